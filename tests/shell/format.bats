#!/usr/bin/env bats
# Stores of every released format open with all that they hold. scripts/make-fixture made them.
# hosts-format.bats has the same for shared stores.
# bats file_tags=local-store

load drive
load format
load store

setup_file() { make_scratch && mkdir "$DRIVE"; }
teardown_file() { stop_drive; }

crash_and_mount() {
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  umount --lazy --no-canonicalize "$DRIVE"
  mount_drive
}

@test "a store of format 1 that crashed opens with its content, rights and history" {
  unpack 1
  mount_drive
  holds_the_fixture
}

@test "a newer format is refused by name, and left as it is" {
  unpack 1
  sql "PRAGMA user_version = 999"
  before=$(cat "$STORE/catalog.db" "$STORE/catalog.journal" | cksum)
  exits 1 dmsfs mount "$STORE" "$DRIVE" 3>&- 4>&-
  contains "$output" "format 999"
  contains "$output" "newer dmsfs"
  exits 1 dmsfs check "$STORE" --repair
  equal "$(cat "$STORE/catalog.db" "$STORE/catalog.journal" | cksum)" "$before"
}

@test "an upgraded store's journal is replayed after the next crash too" {
  unpack 1
  mount_drive
  dmsfs acl set "$DRIVE/specs/late.txt" user:bob=NoAuth user:ann=ReadFile
  crash_and_mount
  hidden as bob cat "$DRIVE/specs/late.txt"
  equal "$(as ann cat "$DRIVE/specs/late.txt")" late
  unmount_drive
}

@test "what a failed commit has written to the journal is cut off, and the next commit survives a crash" {
  unpack 1
  mount_drive
  eventually prints 0 stat -c %s "$STORE/catalog.journal"
  # The limit lets the write begin, and also keeps the journal from being folded.
  prlimit --pid "$(daemon_pid)" --fsize=3000:
  fails_with EFBIG setfattr -n user.note -v "$(printf 'refused %.0s' {1..450})" "$DRIVE/specs/late.txt"
  equal "$(grep -ac refused "$STORE/catalog.journal")" 0
  setfattr -n user.note -v kept "$DRIVE/specs/late.txt"
  grep -qa kept "$STORE/catalog.journal"
  crash_and_mount
  equal "$(getfattr --absolute-names --only-values -n user.note "$DRIVE/specs/late.txt")" kept
  unmount_drive
}
