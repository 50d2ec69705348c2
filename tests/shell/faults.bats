#!/usr/bin/env bats
# A full disk, a failing disk and a damaged catalog.
# Runs on both I/O paths.
# bats file_tags=local-store

load drive
load store

setup_file() {
  start_drive
  echo secret >"$DRIVE/doc"
  echo first >"$DRIVE/public/plan"
  head -c 3M /dev/urandom >"$DRIVE/public/large"
  dmsfs acl set "$DRIVE/public" user:ann=Admin
  keep_as_template
}
teardown_file() { stop_drive; }

setup() {
  DISK=$SCRATCH/disk-$BATS_TEST_NUMBER
  export STORE=$DISK/store DMSFS_STORE=$DISK/store
  mkdir "$DISK"
}

teardown() {
  unmount_drive
  if is_mounted "$DISK"; then umount --lazy "$DISK"; fi
}

# Without the reserve, which the store makes anew to suit the disk.
small_disk() {
  mount -t tmpfs -o size=16m tmpfs "$DISK"
  tar -C "$SCRATCH" -c --exclude reserve template | tar -C "$DISK" -x
  mv "$DISK/template" "$STORE"
  mount_drive
}

fill_disk() {
  fails_with ENOSPC sh -c "cat /dev/zero >>'$DISK/filler'"
}

@test "a full disk gives ENOSPC, and reading, deleting and purging free it again" {
  small_disk
  fails_with ENOSPC as ann sh -c "cat /dev/zero >'$DRIVE/public/flood'"
  fill_disk
  fails_with ENOSPC as ann cp "$DRIVE/public/large" "$DRIVE/public/plan"
  equal "$(as ann cat "$DRIVE/public/plan@dms/versions/1")" first
  # Their records in the audit log need far more than the journal's last page.
  # shellcheck disable=SC2016
  as ann perl -e 'open(my $file, "<", $ARGV[0]) or die $! for 1 .. 1000' "$DRIVE/public/large"
  contains "$(<"$SCRATCH/daemon.log")" "disk is full"
  as ann dmsfs acl set "$DRIVE/public/plan" user:bob=NoAuth
  dmsfs prune
  as ann rm "$DRIVE/public/flood"
  as ann dmsfs trash purge "$DRIVE/public/flood"
  as ann cp "$DRIVE/public/large" "$DRIVE/public/again"
  remount
  cmp "$DRIVE/public/large" "$DRIVE/public/again"
  hidden as bob cat "$DRIVE/public/plan"
  dmsfs check "$STORE"
}

@test "new objects cannot use up the room for deleting" {
  small_disk
  fill_disk
  # shellcheck disable=SC2016
  fails_with ENOSPC as ann perl -e 'mkdir "$ARGV[0]/$_" or die $! for 1 .. 20000' "$DRIVE/public"
  (($(stat -c %s "$STORE/reserve") > 500000))
  as ann rm "$DRIVE/public/large"
  as ann dmsfs trash purge "$DRIVE/public/large"
  as ann mkdir "$DRIVE/public/again"
}

@test "a store on a full disk closes, opens, is backed up and loses nothing" {
  small_disk
  echo late >"$DRIVE/public/late"
  fill_disk
  dmsfs acl set "$DRIVE/public/late" user:bob=NoAuth
  unmount_drive
  fill_disk
  mount_drive
  equal "$(as ann cat "$DRIVE/public/late")" late
  hidden as bob cat "$DRIVE/public/late"
  dmsfs backup "$STORE" "$SCRATCH/rescued"
  rm "$DISK/filler"
  echo more >>"$DRIVE/public/late"
  unmount_drive
  equal "$(stat -c %s "$STORE/catalog.journal" "$STORE/reserve" | xargs)" "0 1048576"
  dmsfs check "$STORE"
}

@test "a failing disk gives EIO, and the store works once the disk does" {
  truncate -s 64M "$DISK.image"
  mkfs.ext4 -q "$DISK.image"
  mount -o loop "$DISK.image" "$DISK"
  fresh_copy
  sync --file-system "$DISK"
  mount_drive
  echo synced >"$DRIVE/public/late"
  sync "$DRIVE/public/late"
  # EXT4_IOC_SHUTDOWN, with nothing flushed.
  # shellcheck disable=SC2016
  perl -e 'open(my $disk, "<", $ARGV[0]) or die $!; ioctl($disk, 0x8004587d, my $how = pack("L", 2)) or die $!' "$DISK"
  fails_with EIO as ann cat "$DRIVE/public/plan"
  fails_with EIO as ann mkdir "$DRIVE/public/new"
  exits 1 dmsfs --store "$DRIVE" acl set "$DRIVE/doc" user:bob=ReadFile
  exits 1 as bob cat "$DRIVE/doc"
  umount "$DRIVE"
  eventually has_ended "$(daemon_pid)"
  # The filesystem itself must be mounted anew; a loop device may be slow to let its image go.
  umount "$DISK"
  cp "$DISK.image" "$DISK.later"
  mount -o loop "$DISK.later" "$DISK"
  mount_drive
  equal "$(as ann cat "$DRIVE/public/late")" synced
  hidden as bob cat "$DRIVE/doc"
  as ann mkdir "$DRIVE/public/new"
  dmsfs check "$STORE"
}

# Fails if the daemon was quick enough to fold the withdrawn right into the database.
crashes_after_revocation() {
  fresh_copy
  mount_drive
  dmsfs acl set "$DRIVE/public/plan" user:bob=NoAuth
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  dmsfs unmount "$DRIVE"
  grep -qa NoAuth "$STORE/catalog.journal"
}

@test "a journal that has lost a withdrawn right is named, and opens only when the loss is accepted" {
  eventually crashes_after_revocation
  at=$(grep -abo NoAuth "$STORE/catalog.journal" | head -n 1 | cut -d : -f 1)
  printf X | dd of="$STORE/catalog.journal" bs=1 seek="$at" conv=notrunc status=none
  cp "$STORE/catalog.journal" "$SCRATCH/garbled"
  exits 1 dmsfs mount "$STORE" "$DRIVE" 3>&- 4>&-
  contains "$output" "catalog.journal"
  contains "$output" --accept-loss
  exits 1 dmsfs can bob ReadFile dms:/public/plan
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" --accept-loss
  cmp "$STORE/catalog.journal" "$SCRATCH/garbled"

  exits 0 dmsfs check "$STORE" --repair --accept-loss
  contains "$output" "withdraw again"
  cmp "$STORE"/lost+found/journal-* "$SCRATCH/garbled"
  contains "$(dmsfs audit --action repair)" "has lost changes"
  mount_drive
  equal "$(as bob cat "$DRIVE/public/plan")" first
  dmsfs check "$STORE"
}

@test "a journal that was deleted after a crash is missed" {
  eventually crashes_after_revocation
  mv "$STORE/catalog.journal" "$SCRATCH/journal"
  exits 1 dmsfs can bob ReadFile dms:/public/plan
  contains "$output" "catalog.journal"
  mv "$SCRATCH/journal" "$STORE/catalog.journal"
  exits 3 dmsfs can bob ReadFile dms:/public/plan
}

@test "so is one that was deleted together with the mark" {
  eventually crashes_after_revocation
  rm "$STORE/catalog.journal" "$STORE/catalog.mark"
  for _ in 1 2; do
    exits 1 dmsfs can bob ReadFile dms:/public/plan
    contains "$output" --accept-loss
  done
  dmsfs check "$STORE" --repair --accept-loss
  dmsfs can bob ReadFile dms:/public/plan
}

@test "a store that lacks a part, or cannot be written, says so" {
  fresh_copy
  for part in content catalog.db; do
    mv "$STORE/$part" "$DISK"
    exits 1 dmsfs check "$STORE"
    contains "$output" "has no $part"
    mv "$DISK/$part" "$STORE"
  done
  mount -o bind,ro "$DISK" "$DISK"
  exits 1 dmsfs mount "$STORE" "$DRIVE" -o ro 3>&- 4>&-
  contains "$output" "cp -a"
  umount "$DISK"
  dmsfs check "$STORE"
}

@test "a catalog that has lost the top folder is not mounted" {
  fresh_copy
  page=$(sql "SELECT rootpage - 1 FROM sqlite_schema WHERE name = 'nodes'")
  dd if=/dev/zero of="$STORE/catalog.db" bs="$(sql 'PRAGMA page_size')" seek="$page" count=1 conv=notrunc status=none
  exits 1 dmsfs mount "$STORE" "$DRIVE" 3>&- 4>&-
  contains "$output" "catalog.db) is damaged"
  exits 1 is_mounted "$DRIVE"
}

@test "a catalog that is no database is named, and left as it is" {
  fresh_copy
  head -c 8192 /dev/zero | tr '\0' x >"$STORE/catalog.db"
  exits 1 dmsfs mount "$STORE" "$DRIVE" 3>&- 4>&-
  contains "$output" "catalog.db) is damaged"
  contains "$output" "use a backup"
  exits 1 is_mounted "$DRIVE"
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "catalog.db) is damaged"
  equal "$(tr -d x <"$STORE/catalog.db" | wc -c)" 0
}

@test "a damaged page of entries grants nothing, and no repair is tried on it" {
  fresh_copy
  dmsfs acl set dms:/public/plan user:bob=NoAuth
  page=$(sql "SELECT rootpage - 1 FROM sqlite_schema WHERE name = 'entries'")
  dd if=/dev/zero of="$STORE/catalog.db" bs="$(sql 'PRAGMA page_size')" seek="$page" count=1 conv=notrunc status=none
  mkdir "$STORE/content/0000000000001"
  echo stray >"$STORE/content/0000000000001/000"
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "catalog.db) is damaged"
  [[ -e $STORE/content/0000000000001/000 ]]
  exits 1 dmsfs can bob ReadFile dms:/public/plan
  contains "$output" "catalog.db) is damaged"
}
