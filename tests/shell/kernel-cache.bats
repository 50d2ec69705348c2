#!/usr/bin/env bats
# The kernel's caches are shared by all users of a mount. Nothing may leak through them.
# Runs on both I/O paths.
# shellcheck disable=SC2016

load drive

setup_file() { start_drive; }
teardown_file() { stop_drive; }

setup() {
  new_folder
  mkdir -p "$DIR/sub/deep"
  echo text | tee "$DIR/doc" "$DIR/sub/deep/doc" >/dev/null
  dmsfs acl set "$DIR" role:everyone=ReadFile
}

# Ann fills the caches, by listing and by name, before each of bob's attempts.
only_ann_sees() {
  as ann ls -lR "$DIR" >/dev/null
  hidden as bob stat "$1"
  as ann stat "$1" >/dev/null
  hidden as bob stat --cached=always "$1"
  equal "$(as ann cat "$1")" text
  hidden as bob cat "$1"
}

# racer USER RIVAL PATH ERRNO: stats and opens PATH until both users have had their rounds, so that they overlap.
racer() {
  as "$1" perl -e '
    my ($mine, $rivals, $path, $expected) = @ARGV;
    for (my $round = 1; $round <= 500 || !-e $rivals; $round++) {
      $wrong{"stat: $!"}++ if (stat($path) ? 0 : $! + 0) != $expected;
      $wrong{"open: $!"}++ if (open(F, "<", $path) ? 0 : $! + 0) != $expected;
      close F;
      open(DONE, ">", $mine) or die $! if $round == 500;
    }
    die "$ENV{USER}: @{[%wrong]}\n" if %wrong' "$SCRATCH/${DIR##*/}.$1" "$SCRATCH/${DIR##*/}.$2" "$3" "$4"
}

race_for() {
  local result=0
  racer ann bob "$1" 0 3>&- &
  racer bob ann "$1" 2 || result=1
  wait $! && return "$result"
}

@test "a warm cache does not show a document with a NoAuth" {
  dmsfs acl set "$DIR/doc" user:bob=NoAuth
  only_ann_sees "$DIR/doc"
}

@test "a warm cache does not show what lies in a folder with a NoAuth" {
  dmsfs acl set "$DIR/sub" user:bob=NoAuth
  only_ann_sees "$DIR/sub/deep/doc"
}

@test "a warm cache does not show what lies below inheritance off" {
  dmsfs acl set "$DIR/sub" user:ann=ReadFile
  as bob ls -lR "$DIR"
  dmsfs acl inherit "$DIR/sub" off
  only_ann_sees "$DIR/sub/deep/doc"
}

@test "a warm cache does not show what lies below a --here entry" {
  as bob ls -lR "$DIR"
  dmsfs acl set "$DIR" user:ann=ReadFile
  dmsfs acl set "$DIR" role:everyone=Read --here
  as bob stat "$DIR"
  only_ann_sees "$DIR/doc"
}

@test "two users racing for a hidden document each get their own answer every time" {
  dmsfs acl set "$DIR/doc" user:bob=NoAuth
  race_for "$DIR/doc"
}

@test "two users racing through a hidden folder each get their own answer every time" {
  dmsfs acl set "$DIR/sub" user:bob=NoAuth
  race_for "$DIR/sub/deep/doc"
}

working_in() {
  equal "$(readlink /proc/self/cwd)" "$1"
}

@test "a working directory that a refused look-up has dropped comes back by itself" {
  dmsfs acl set "$DIR/sub" user:bob=NoAuth
  cd "$DIR/sub/deep"
  for _ in 1 2 3; do
    hidden as bob stat "$DIR/sub"
    # Reading /proc looks nothing up on the drive, so only the daemon can have restored the entry.
    eventually working_in "$DIR/sub/deep"
  done
  equal "$(as ann cat doc)" text
}

# moves_and_goes_on ONE OTHER: two routes to one folder. Unlike mv, perl does not look at a name before it renames.
moves_and_goes_on() {
  timeout "$COMMAND_LIMIT" perl -e '
    my ($one, $other) = @ARGV;
    for my $n (1 .. 50) {
      mkdir "$other/$n" and mkdir "$other/$n/inner" and mkdir "$other/new$n" or die "mkdir: $!";
      rename "$one/$n", "$one/deep/$n" or die "move $n: $!";
      rename "$other/new$n", "$other/deep/$n" and die "a full folder was replaced";
      $!{ENOTEMPTY} or die "rename onto $n: $!";
      rename "$one/deep/$n", "$one/$n" or die "move $n back: $!";
      rename "$other/$n", "$other/deep/$n" or die "move $n on: $!";
    }' "$@"
}

@test "a folder that was moved through a link can be renamed directly at once" {
  dmsfs link "$DIR/sub" "$DIR/link"
  moves_and_goes_on "$DIR/link" "$DIR/sub"
}

@test "a folder that was moved directly can be renamed through a link at once" {
  dmsfs link "$DIR/sub" "$DIR/link"
  moves_and_goes_on "$DIR/sub" "$DIR/link"
}

@test "a folder that was restored elsewhere can be renamed at once" {
  dmsfs link "$DIR/sub" "$DIR/link"
  mkdir "$DIR/sub/gone"
  exec {held}<"$DIR/sub/gone"
  rmdir "$DIR/link/gone"
  dmsfs trash restore "$DIR/sub/gone" --to "$DIR/sub/deep/back"
  timeout "$COMMAND_LIMIT" perl -e 'rename $ARGV[0], $ARGV[1] or die $!' "$DIR/sub/deep/back" "$DIR/back"
  exec {held}<&-
  [[ -d $DIR/back ]]
}

@test "a change of rights holds as soon as its command returns" {
  for _ in 1 2 3; do
    for node in "$DIR" "$DIR/sub" "$DIR/sub/deep/doc"; do
      as bob stat "$DIR/sub/deep/doc"
      dmsfs acl set "$node" user:bob=NoAuth
      hidden as bob stat "$DIR/sub/deep/doc"
      dmsfs acl unset "$node" user:bob
    done
  done
}

@test "cached content is not read without ReadFile" {
  as bob cat "$DIR/doc"
  dmsfs acl set "$DIR" role:everyone=Read user:ann=ReadFile
  as ann cat "$DIR/doc"
  denied as bob cat "$DIR/doc"
}

@test "each user gets their own listing, before and after a change" {
  for _ in 1 2; do equal "$(as bob ls "$DIR" | xargs)" "doc sub"; done
  dmsfs acl set "$DIR/doc" user:bob=NoAuth
  for _ in 1 2; do
    equal "$(as ann ls "$DIR" | xargs)" "doc sub"
    equal "$(as bob ls "$DIR")" sub
  done
  dmsfs acl unset "$DIR/doc" user:bob
  equal "$(as bob ls "$DIR" | xargs)" "doc sub"
}

@test "one user's ENOENT is not served to another" {
  dmsfs acl set "$DIR/doc" user:bob=NoAuth
  hidden as bob stat "$DIR/doc"
  as ann stat "$DIR/doc"
  hidden as ann stat "$DIR/later"
  dmsfs create "$DIR/later"
  as ann stat "$DIR/later"
}

@test "a cached entry that moves into a narrower place does not take its audience along" {
  mkdir "$DIR/narrow"
  dmsfs acl set "$DIR/narrow" user:ann=ReadFile
  dmsfs acl set "$DIR/narrow" user:bob=Read --here
  dmsfs acl inherit "$DIR/narrow" off
  as bob ls -lR "$DIR"
  as bob stat "$DIR/doc" "$DIR/sub/deep/doc"
  mv "$DIR/doc" "$DIR/sub" "$DIR/narrow"
  hidden as bob stat "$DIR/narrow/doc" "$DIR/narrow/sub"
  lacks "$output" Inode
  only_ann_sees "$DIR/narrow/doc"
  only_ann_sees "$DIR/narrow/sub/deep/doc"
}

@test "an unknown uid sees an empty drive, however warm the cache" {
  as ann ls -lR "$DRIVE" >/dev/null
  as ann stat "$DRIVE/public" "$DIR/doc"
  exits 0 as stranger ls -A "$DRIVE"
  equal "$output" ""
  for path in "$DRIVE/public" "$DRIVE/personal" "$DIR/doc"; do hidden as stranger stat "$path"; done
}

@test "a hidden document that is deleted and saved anew by a rename stays hidden" {
  dmsfs acl set "$DIR/doc" user:bob=NoAuth
  echo text >"$DIR/draft"
  eventually as bob stat "$DIR/draft"
  rm "$DIR/doc"
  mv "$DIR/draft" "$DIR/doc"
  only_ann_sees "$DIR/doc"
}
