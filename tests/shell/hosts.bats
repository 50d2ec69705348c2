#!/usr/bin/env bats
# Two hosts serve one store. What one host has finished, the other knows at once.
# shellcheck disable=SC2016,SC2154 # inner programs expand their own arguments; drive.bash sets the variables

load drive
load hosts

setup_file() { start_hosts --cache-size 1; }
teardown_file() { stop_drive; }

setup() {
  new_shared_folder
  write root "$A/doc" first
}

warm_b() {
  as "$1" ls -lR "$B" >/dev/null
  reads "$1" "$B/doc" first
}

@test "what one host has closed, the next open on the other reads" {
  warm_b bob
  for text in second 'a longer third' 4; do
    write ann "$A/doc" "$text"
    equal "$(as bob stat -c %s "$B/doc")" $((${#text} + 1))
    reads bob "$B/doc" "$text"
  done
  as bob sh -c 'echo more >>"$1"' - "$B/doc"
  reads ann "$A/doc" $'4\nmore'
  as ann sed -i s/more/saved/ "$A/doc"
  reads bob "$B/doc" $'4\nsaved'
  equal "$(id_of "$B/doc")" "$(id_of "$A/doc")"
}

@test "a new open reads the new content while an older one keeps the old" {
  equal "$(calls bob 'open(my $old, "<", $ARGV[1]); print all($old);
    open(my $writer, ">", $ARGV[0]); syswrite($writer, "the second\n"); close($writer);
    open(my $new, "<", $ARGV[1]); print all($new), all($old)' "$A/doc" "$B/doc")" $'first\nthe second\nfirst'
}

@test "fsync shows the other host a file that stays open" {
  equal "$(calls ann 'open(my $writer, ">>", $ARGV[0]); syswrite($writer, "synced\n"); $writer->sync or die $!;
    open(my $reader, "<", $ARGV[1]); print all($reader)' "$A/doc" "$B/doc")" $'first\nsynced'
}

@test "names, metadata and modes follow, whatever the other host has cached" {
  warm_b bob
  hidden as bob stat "$B/new"
  write ann "$A/new" text
  reads bob "$B/new" text
  as ann mv "$A/doc" "$A/moved"
  hidden as bob cat "$B/doc"
  reads bob "$B/moved" first
  as ann setfattr -n user.status -v released "$A/moved"
  equal "$(as bob getfattr --absolute-names --only-values -n user.status "$B/moved")" released
  chmod 755 "$A/moved"
  equal "$(as bob stat -c %a "$B/moved")" 755
  as ann rm "$A/new"
  hidden as bob cat "$B/new"
  equal "$(as bob ls "$B")" moved
}

@test "the very next open finds a file that was created or saved, though the kernel may cache all names" {
  dmsfs acl set "$A" role:everyone=ReadFile
  calls ann 'my ($here, $there) = @ARGV;
    sub put { open(my $file, ">", "$here/$_[0]"); syswrite($file, $_[1]); close($file) }
    sub has { open(my $file, "<", "$there/$_[0]"); all($file) eq $_[1] or die "$_[0] does not hold $_[1]\n" }
    for my $n (1 .. 10) {
      -e "$there/new$n" and die;
      put("new$n", "made $n"); has("new$n", "made $n");
      put("doc", "written $n"); has("doc", "written $n");
      put("doc.tmp", "saved $n"); rename("$here/doc.tmp", "$here/doc"); has("doc", "saved $n");
    }' "$A" "$B"
}

@test "once a revocation has returned, the other host refuses" {
  dmsfs acl set "$A" role:everyone=ReadFile
  for _ in 1 2 3 4 5; do
    warm_b cay
    dmsfs acl set "$A/doc" user:cay=NoAuth
    hidden as cay stat --cached=always "$B/doc"
    hidden as cay cat "$B/doc"
    equal "$(as cay ls "$B")" ''
    reads dan "$B/doc" first
    dmsfs acl unset "$A/doc" user:cay
  done
}

@test "so it does after a lesser entry, a change by setfattr, and a move" {
  dmsfs acl set "$A" user:{cay,dan}=ReadFile
  warm_b cay
  dmsfs acl set "$A/doc" user:cay=Read
  denied as cay cat "$B/doc"
  warm_b dan
  setfattr -n user.dms.acl -v user:dan=Read "$A/doc"
  denied as dan cat "$B/doc"
  warm_b bob
  mkdir "$A/closed"
  dmsfs acl inherit "$A/closed" off
  mv "$A/doc" "$A/closed"
  hidden as bob cat "$B/doc"
  hidden as bob cat "$B/closed/doc"
  reads root "$B/closed/doc" first
}

@test "so it does after the end of a membership, and of a user" {
  dmsfs group add readers
  dmsfs user add leaver --uid 61050
  on_b dmsfs member add group:readers user:cay user:leaver
  dmsfs acl set "$A" group:readers=ReadFile
  warm_b cay
  dmsfs member remove group:readers user:cay
  hidden as cay cat "$B/doc"
  warm_b 61050
  dmsfs user remove leaver
  exits 1 as 61050 cat "$B/doc"
  [[ $output == *'No such file'* || $output == *'Permission denied'* ]]
}

@test "two hosts that write one document at once both make a version" {
  calls ann 'open(my $one, ">", $ARGV[0]); open(my $two, ">", $ARGV[1]);
    syswrite($one, "one\n"); syswrite($two, "two\n"); close($one); close($two)' "$A/doc" "$B/doc"
  equal "$(history_of "$A/doc")" 'first one two'
  reads bob "$A/doc" two
  reads bob "$B/doc" two
}

@test "so do two that write in place, though the user is the same" {
  write ann "$A/doc" ....
  calls ann 'open(my $one, "+<", $ARGV[0]); open(my $two, "+<", $ARGV[1]);
    syswrite($one, "1"); syswrite($two, "22"); close($one); close($two)' "$A/doc" "$B/doc"
  contains "$(history_of "$B/doc")" '1... 22..'
}

@test "of racing saves, in place and by rename, none is lost" {
  save='for n in 1 2 3 4 5 6; do
    echo "$USER$n" >"$1/doc"
    echo "$USER$n-renamed" >"$1/$USER.tmp"; mv "$1/$USER.tmp" "$1/doc"
  done'
  as ann sh -ec "$save" - "$A" 3>&- &
  as bob sh -ec "$save" - "$B"
  wait $!
  equal "$(history_of "$A/doc" | xargs -n 1 | sort)" "$(printf '%s\n' first {ann,bob}{1..6}{,-renamed} | sort)"
  equal "$(cat "$A/doc")" "$(cat "$B/doc")"
}

@test "of two hosts that race for a name, one gets it" {
  race='for (1 .. 30) { mkdir("$ARGV[0]/$_") ? print "$_\n" : $!{EEXIST} || die "$!\n" }'
  as root perl -e "$race" "$A" >"$SCRATCH/won-a" 3>&- &
  as root perl -e "$race" "$B" >"$SCRATCH/won-b"
  wait $!
  equal "$(sort -n "$SCRATCH"/won-[ab])" "$(seq 30)"
}

@test "hosts that move two folders into each other make no cycle and no orphan" {
  mkdir "$A"/{x,y}
  touch "$A"/{x/in-x,y/in-y}
  race='my ($top, $mine, $other) = @ARGV;
    sub lost { $!{ENOENT} || $!{EINVAL} || $!{ESTALE} || $!{ELOOP} or die "$!\n"; select(undef, undef, undef, 0.002) }
    for (my $moves = 0; $moves < 25;) {
      if (rename("$top/$mine", "$top/$other/$mine")) {
        lost() until rename("$top/$other/$mine", "$top/$mine");
        $moves++;
      } else {
        lost();
      }
    }'
  as root perl -e "$race" "$A" x y 3>&- &
  as root perl -e "$race" "$B" y x
  wait $!
  for top in "$A" "$B"; do
    equal "$(as root find "$top" -mindepth 1 -printf '%P\n' | sort | xargs)" 'doc x x/in-x y y/in-y'
  done
  dmsfs check "$DRIVE"
}

@test "a check-out holds on the other host" {
  warm_b bob
  as ann dmsfs checkout "$A/doc"
  denied write bob "$B/doc" mine
  denied as bob mv "$B/doc" "$B/other"
  run as bob dmsfs checkout "$B/doc"
  ((status != 0))
  contains "$output" ann
  write ann "$B/doc" second
  as ann dmsfs checkin "$B/doc"
  write bob "$A/doc" third
}

@test "pruning on one host takes nothing that the other is storing" {
  dmsfs setting set keep-versions 1
  dmsfs setting set keep-days 0
  as ann sh -ec 'for n in $(seq 15); do echo "round $n" >"$1/doc"; echo "$n" >"$1/new$n"; done' - "$B" 3>&- &
  writer=$!
  until has_ended "$writer"; do dmsfs prune >/dev/null; done
  wait "$writer"
  dmsfs prune
  dmsfs setting set keep-versions 1000
  (($(version_count "$A/doc") < 16))
  reads bob "$A/doc" 'round 15'
  equal "$(cat "$A"/new{1..15})" "$(seq 15)"
  dmsfs check "$DRIVE"
}

@test "a host's cache stays within its size, and fetches again what it has dropped" {
  head -c 400K /dev/urandom >"$SCRATCH/part"
  for n in 1 2 3 4 5 6; do cp "$SCRATCH/part" "$A/part$n"; done
  for n in 1 2 3 4 5 6 1; do cmp "$SCRATCH/part" "$B/part$n"; done
  cached=$(find "$B_STORE/cache" -type f -printf '%s\n' | jq -s add)
  ((cached >= 400 << 10 && cached <= 1 << 20))
}

@test "a file that is larger than the cache, and than one part of an upload, arrives whole" {
  head -c 9M /dev/urandom >"$SCRATCH/large"
  cp "$SCRATCH/large" "$B/large"
  cmp "$SCRATCH/large" "$A/large"
  cmp "$SCRATCH/large" "$B/large"
}

@test "content from the object store is read by passthrough, where the kernel has it" {
  dmsfs init "$SCRATCH/local" >/dev/null
  mkdir "$SCRATCH/local-drive"
  dmsfs mount "$SCRATCH/local" "$SCRATCH/local-drive"
  has_it=$(dmsfs --store "$SCRATCH/local-drive" status --json | jq .passthrough)
  dmsfs unmount "$SCRATCH/local-drive"
  equal "$(on_b dmsfs status --json | jq .passthrough)" "$has_it"

  # Only a read that passes the daemon and the page cache by shows a change of the cached file.
  write root "$A/marked" "mark $BATS_TEST_NUMBER"
  reads root "$B/marked" "mark $BATS_TEST_NUMBER"
  cached=$(grep -rlxF "mark $BATS_TEST_NUMBER" "$B_STORE/cache")
  seen=$(calls root 'open(my $file, "<", $ARGV[0]); all($file);
    open(my $behind, "+<", $ARGV[1]); syswrite($behind, "M"); print all($file);
    sysseek($behind, 0, 0); syswrite($behind, "m")' "$B/marked" "$cached")
  if [[ $has_it == true ]]; then contains "$seen" Mark; else contains "${seen,}" mark; fi
}

@test "the audit log has both hosts' records" {
  write bob "$B/doc" second
  reads ann "$B/doc" second
  has_records() {
    equal "$(dmsfs audit "$A/doc" --json | jq -r 'select(.user != "root") | .user + ":" + .action' | sort -u | xargs)" \
      'ann:read bob:write'
  }
  eventually has_records
}

@test "one host prunes the old audit records, and both go on recording" {
  postgres_sql "$PLACE" "UPDATE audit SET time = time - 10 * 86400 * 1000000000::bigint WHERE id <= 3"
  equal "$(dmsfs audit --until 9d | wc -l)" 3
  dmsfs setting set audit-days 9
  equal "$(dmsfs prune --json | jq .records)" 3
  equal "$(dmsfs audit --until 9d)" ""
  mkdir "$B/later"
  contains "$(dmsfs audit "$A/later")" create
}

@test "what a save on one host leaves is protected on the other" {
  dmsfs acl set "$A" user:cay=ReadFile
  dmsfs acl set "$A/doc" user:cay=NoAuth
  as cay ls -l "$B"
  as ann env -C "$A" sh -c 'sed -i.bak s/first/second/ doc && gzip -k doc && echo notes >notes.md'
  reads bob "$B/doc.bak" first
  equal "$(as bob zcat "$B/doc.gz")" second
  eventually prints notes.md as cay ls -A "$B"
  as ann rm "$B/doc.bak"
  equal "$(history_of "$B/doc")" "first second"
  dmsfs check "$STORE"
}
