#!/usr/bin/env bats
# A save that fills the store's disk leaves the document as it was.
# Runs on both I/O paths.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive
load writers

setup_file() {
  start_drive
  dmsfs acl set "$DRIVE/public" user:ann=Write user:bob=Write
  unmount_drive
  mv "$STORE" "$SCRATCH/template"
  head -c 60M /dev/urandom >"$SCRATCH/large"
  # One write, but more than what a slice of the reserve can leave free.
  head -c 100000 /dev/urandom >"$SCRATCH/small"
}

teardown_file() { stop_drive; }

setup() {
  DISK=$SCRATCH/disk-$BATS_TEST_NUMBER
  export STORE=$DISK/store DMSFS_STORE=$DISK/store DOC=$DRIVE/public/$BATS_TEST_NUMBER.txt
  mkdir "$DISK"
}

teardown() {
  unmount_drive
  if is_mounted "$DISK"; then umount --lazy "$DISK"; fi
  rm -f "$DISK.image"
}

# store_on FILESYSTEM SIZE
store_on() {
  if [[ $1 == tmpfs ]]; then
    mount -t tmpfs -o "size=$2" tmpfs "$DISK"
  else
    truncate -s "$2" "$DISK.image"
    "mkfs.$1" -q "$DISK.image"
    mount -o loop "$DISK.image" "$DISK"
  fi
  tar -C "$SCRATCH" -c --exclude reserve template | tar -C "$DISK" -x
  mv "$DISK/template" "$STORE"
  mount_drive
  echo before >"$DOC"
  touch -d @1000 "$DOC"
}

leave_free() {
  fallocate -l $(($(df -B 1 --output=avail "$DISK" | tail -n 1) - ($1 << 20))) "$DISK/filler"
}

# every_program_fails SOURCE [COMMAND]: the command runs before each attempt.
every_program_fails() {
  local program
  for program in 'cp "$1" "$2"' 'cat "$1" >"$2"' 'dd if="$1" of="$2" bs=100000' \
    'python3 -c "import sys; _, a, b = sys.argv; f = open(b, \"wb\"); f.write(open(a, \"rb\").read()); f.close()" "$@"'; do
    "${2:-true}"
    fails_with ENOSPC as ann sh -c "$program" - "$1" "$DOC"
    equal "$program: $(as bob head -c 20 "$DOC") $(stat -c %Y "$DOC")" "$program: before 1000"
  done
}

# Writing back frees some of the blocks that a filesystem had set aside, so it takes several rounds.
fill_disk() {
  for _ in 1 2 3; do
    sync --file-system "$DISK"
    fails_with ENOSPC dd if=/dev/zero of="$DISK/filler" bs=1k oflag=append conv=notrunc
  done
}

large_and_small_saves_fail() {
  every_program_fails "$SCRATCH/large"
  # The failed saves have given their space back.
  as ann sh -c 'head -c 1M /dev/zero >"$1"' - "$DRIVE/public/other-$BATS_TEST_NUMBER"
  every_program_fails "$SCRATCH/small" fill_disk
  rm "$DISK/filler"
  remount
  history_is root:before
  contains "$(dmsfs audit --action restore)" "the disk was full"
  as ann cp "$SCRATCH/small" "$DOC"
  cmp "$SCRATCH/small" "$DOC"
  dmsfs check "$STORE"
}

@test "on tmpfs" {
  store_on tmpfs 16m
  large_and_small_saves_fail
}

@test "on ext4" {
  store_on ext4 40M
  large_and_small_saves_fail
}

@test "on XFS" {
  store_on xfs 320M
  leave_free 16
  large_and_small_saves_fail
}

@test "while a colleague reads the document, or saves it too" {
  store_on tmpfs 16m
  equal "$(steps 'bob <' 'ann >' 'ann fill' 'ann close' '!cat $DOC')" "ENOSPC ENOSPC before"
  equal "$(steps 'ann >' 'bob >' 'bob write bob' 'bob close' 'ann fill' 'ann close' '!cat $DOC')" "ENOSPC ENOSPC bob"
  history_is "root:before bob:bob"
}

@test "what a failed save had synced stays as a version" {
  store_on tmpfs 16m
  leave_free 4
  equal "$(steps 'ann >' 'ann write synced' 'ann sync' 'ann fill' 'ann close' "!rm $DISK/filler; cat $DOC")" \
    "ENOSPC before"
  eventually history_is "ann:syncedxxxxxxxxxxxxxx root:before"
  equal "$(dmsfs versions "$DOC" --json | jq -r '.[0].comment')" "the disk was full"
  dmsfs check "$STORE"
}

@test "a save that just fits, or that goes on once there is room, stands" {
  store_on tmpfs 16m
  head -c 10M "$SCRATCH/large" >"$SCRATCH/fitting"
  as ann cp "$SCRATCH/fitting" "$DOC"
  cmp "$SCRATCH/fitting" "$DOC"
  fill="!cat /dev/zero >$DISK/filler 2>/dev/null || true"
  equal "$(steps 'bob >' 'bob write fits' "$fill" 'bob close' "!rm $DISK/filler; cat $DOC")" fits
  equal "$(steps 'ann >' "$fill" 'ann write lost' "-$DISK/filler" 'ann write late' 'ann close')" ENOSPC
  equal "$(<"$DOC")" late
}

@test "a log that has been synced goes on after the disk was full, though a child has closed it" {
  store_on tmpfs 16m
  equal "$(steps 'ann >' 'ann sync' "!cat /dev/zero >$DISK/filler 2>/dev/null || true" 'ann write lost' \
    "!rm $DISK/filler" 'ann write log' 'ann close')" ENOSPC
  history_is "root:before ann:log"
}

@test "a disk that had plenty of room when the save began" {
  store_on ext4 1500M
  free='$(df -B 1 --output=avail '$DISK' | tail -n 1)'
  # The daemon may use the blocks that ext4 reserves for root, so this leaves it some tens of megabytes.
  contains "$(steps 'ann >' "!fallocate -l $free $DISK/filler" 'ann fill' 'ann close')" ENOSPC
  rm "$DISK/filler"
  equal "$(head -c 20 "$DOC")" before
  # Unless the daemon has seen the write fail, the save may have been complete.
  if [[ $(dmsfs status --json | jq .passthrough) == true ]]; then
    history_is "ann:xxxxxxxxxxxxxxxxxxxx root:before"
  else
    history_is root:before
  fi
}
