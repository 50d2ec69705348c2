#!/usr/bin/env bats
# The drill of docs/undo.md: an attack, a dry run, a rollback that is cut off, and a restore from an updated backup.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive
load rollback

: "${DRILL_DOCUMENTS:=600}"

setup() {
  start_drive
}

teardown() {
  stop_drive
}

# each_document USER CODE: runs Perl with $_ set to the path of each document and $n to its number.
each_document() {
  as "$1" perl -e 'use autodie; my ($dir, $count, $code) = @ARGV; my $work = eval "sub { $code }" or die;
    for our $n (1 .. $count) { $_ = sprintf "%s/%d/%d.txt", $dir, $n / 200, $n; $work->() }' "$DIR" "$DRILL_DOCUMENTS" "$2"
}

note() {
  echo "# $SECONDS s: $1" >&3
}

@test "after the drill every byte and every right is as before" {
  DIR=$DRIVE/projects
  mkdir "$DIR"
  dmsfs acl set "$DIR" user:dan=Admin user:ann=Write,CreateDoc user:eve=Write,CreateDoc,Rename,Delete user:bob=ReadFile
  each_document ann 'mkdir s|/[^/]*$||r if $n == 1 || $n % 200 == 0; open my $file, ">", $_; print $file "plan $n\n"'
  dmsfs acl set "$DIR/0/7.txt" user:bob=NoAuth
  setfattr -n user.status -v approved "$DIR/0/8.txt"
  dmsfs backup "$STORE" "$SCRATCH/backup" --update
  before=$(state "$DIR") then=$(moment)
  note "$DRILL_DOCUMENTS documents are written and backed up"

  each_document eve 'open my $file, ">", $_; print $file "locked $n\n"; close $file; rename $_, "$_.locked";
    unlink "$_.locked" if $n % 3 == 0'
  as eve sh -c 'echo pay >"$1/README"' - "$DIR"
  note "they are ruined"

  rollback=(as dan dmsfs rollback "$DIR" --to "$then" --by eve)
  contains "$("${rollback[@]}" --dry-run | tail -n 1)" "$DRILL_DOCUMENTS objects as before, 1 to the trash, 0 not"
  note "the dry run is done"

  killer=$(detach "$SCRATCH/killer.log" timeout "$COMMAND_LIMIT" perl -e 'select undef, undef, undef, 0.002 until -e $ARGV[0];
    kill KILL => $ARGV[1]' "$DIR/$((DRILL_DOCUMENTS / 400))/$((DRILL_DOCUMENTS / 2)).txt" "$(daemon_pid)")
  exits 1 "${rollback[@]}"
  eventually has_ended "$killer" && eventually has_ended "$(daemon_pid)"
  umount --lazy --no-canonicalize "$DRIVE"
  mount_drive
  note "the daemon was killed half-way"

  left=$("${rollback[@]}" --json | jq '.undone | length')
  ((left > 0 && left <= DRILL_DOCUMENTS / 2))
  note "the other $left are rolled back"
  [[ $(state "$DIR") == "$before" ]]
  dmsfs check "$STORE"

  dmsfs backup "$STORE" "$SCRATCH/backup" --update
  unmount_drive
  export STORE=$SCRATCH/backup DMSFS_STORE=$SCRATCH/backup
  mount_drive
  [[ $(state "$DIR") == "$before" ]]
  hidden as bob cat "$DIR/0/7.txt"
  equal "$(as bob cat "$DIR/0/8.txt")" "plan 8"
  note "the updated backup is in use"
}
