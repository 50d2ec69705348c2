#!/usr/bin/env bats
# The space that is used, and the quotas that limit it.
# Runs on both I/O paths.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive

MIB=1048576

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  dmsfs acl set "$DIR" user:ann=Admin user:bob=Write,CreateDoc
  cd "$DIR" || return
}

# put USER FILE BYTES
put() {
  as "$1" dd if=/dev/urandom of="$2" bs=64K count="$3" iflag=count_bytes,fullblock status=none
}

over() {
  fails_with EDQUOT "$@"
}

# usage USER FILTER
usage() {
  as "$1" dmsfs usage "$DIR" --json | jq -c "$2"
}

@test "usage tells current content, versions and the trash apart, and by user" {
  put ann plan 1000 && put bob plan 200 && put ann old 30 && put ann old 4 && as ann rm old
  put ann plan@dms/originals/scan 5
  equal "$(usage ann '[.current, .versions, .trash, .total]')" "[205,1000,34,1239]"
  equal "$(usage ann '[.users[] | [.user, .total]]')" '[["ann",1039],["bob",200]]'
  contains "$(as ann dmsfs usage . --by user | xargs)" "bob 200 B 0 B 0 B 200 B"
  equal "$(as ann dmsfs usage plan --json | jq .total)" 1205
  exits 4 as cay dmsfs usage "$DIR"
}

@test "no figure has the size of what the caller cannot see" {
  dmsfs quota set "$DIR" 8M
  put bob open 4096
  seen() { usage bob . && as bob stat -f -c '%b %f %a' "$DIR"; }
  before=$(seen)
  mkdir closed
  for name in secret deleted closed; do touch "$name" && dmsfs acl set "$name" user:bob=NoAuth; done
  for name in secret secret deleted closed/plan secret@dms/originals/scan; do put ann "$name" $MIB; done
  rm deleted
  eventually prints $((3 * MIB - 4096)) as ann sh -c 'echo $(($(stat -f -c "%f * %S" .)))'
  equal "$(seen)" "$before"
}

@test "past a quota nothing is created or opened for writing, and the rest works" {
  dmsfs quota set "$DIR" 1M
  put ann small 10 && put ann large $MIB
  over put ann new 1
  over put bob small 1
  over as ann sh -c 'echo more >>small'
  over as ann mkdir folder
  over as ann truncate -s 0 small
  exits 1 as ann dmsfs copy small copied
  contains "$output" "the folder's quota has no room"
  exits 1 as ann dmsfs restore small 1
  equal "$(as bob cat small | wc -c) $(version_count small)" "10 1"
  equal "$(as ann stat -f -c %a .)" 0
  put root by-root 1
  as ann sh -ec 'mv small renamed; setfattr -n user.a -v b renamed; rm large'
  over put ann new 1
  as ann dmsfs trash purge large
  put ann new 1
}

@test "files that are open overshoot by a tenth of the quota, or 1 MiB, all together" {
  dmsfs quota set "$DIR" 2M
  over as ann bash -c 'exec 3>a 4>b; head -c 2M /dev/zero >&3 && head -c 9M /dev/zero >&4'
  total=$(usage ann .total)
  ((total > 2 * MIB && total <= 3 * MIB))
}

@test "growing a file in any other way is held to the quota too" {
  head -c 4M /dev/zero >"$DIR-source" && dmsfs acl set "$DIR-source" user:ann=ReadFile
  dmsfs quota set "$DIR" 1M
  over as ann truncate -s 4M sparse
  over as ann fallocate -l 4M allocated
  fails_saying "support" as ann fallocate -n -l 4M allocated
  over as ann dd if=/dev/zero of=far bs=1 count=1 seek=4M
  exits 1 as ann dmsfs copy "$DIR-source" copied
  head -c 4M /dev/zero >"$SCRATCH/large"
  exits 1 as ann dmsfs create uploaded --from "$SCRATCH/large"
  contains "$output" "quota"
  equal "$(usage ann .total)" 0
  over as ann cp "$DIR-source" copied
  (($(usage ann .total) <= 2 * MIB))
}

@test "a save that the quota cuts short leaves the document as it was" {
  dmsfs quota set "$DIR" 1M
  echo old >plan
  over put bob plan $((4 * MIB))
  lacks "$output" "No space left"
  equal "$(<plan)" old
  put bob plan 10
}

@test "a user's quota counts what they have written, wherever it lies" {
  dmsfs user add writer --uid 61050
  dmsfs acl set "$DIR" user:writer=Write,CreateDoc
  dmsfs quota set user:writer 1M
  put 61050 "$DRIVE/personal/writer/own" $MIB
  over put 61050 new 1
  equal "$(usage 61050 .user_quota)" $MIB
  put bob new 1
  equal "$(dmsfs quota list --json | jq -c '.[] | select(.user == "writer")')" "{\"user\":\"writer\",\"quota\":$MIB,\"used\":$MIB}"
  dmsfs quota unset user:writer
  put 61050 new 1
}

@test "a full folder takes nothing by a move, but lets things move within it and out" {
  mkdir full full/inner
  put ann outside 1 && put ann full/large $MIB
  dmsfs quota set full 1M
  over as ann mv outside full
  as ann mv full/large full/inner
  as ann mv full/inner .
  as ann mv outside full
}

@test "quotas are for store administrators, are audited, and outlast a remount and a backup" {
  exits 3 as ann dmsfs quota set "$DIR" 1G
  exits 3 as ann dmsfs quota list
  put ann large $MIB
  exits 0 dmsfs quota set "$DIR" 1M
  contains "$output" "used up already"
  exits 3 as ann dmsfs quota unset "$DIR"
  contains "$(dmsfs audit "$DIR" --action setting)" "quota = $MIB bytes; it was none"
  cd /
  remount
  over put ann "$DIR/new" 1
  equal "$(($(as ann stat -f -c '%b * %S' "$DIR")))" $MIB
  dmsfs backup "$STORE" "$SCRATCH/backup"
  equal "$(DMSFS_STORE=$SCRATCH/backup dmsfs quota list)" "$(dmsfs quota list)"
  exits 2 dmsfs quota set "$DIR" lots
  exits 1 dmsfs quota set "$DIR/large" 1M
  dmsfs quota unset "$DIR"
  exits 4 dmsfs quota unset "$DIR"
}
