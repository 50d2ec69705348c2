#!/usr/bin/env bats
# `status` tells the truth, in time. Each test has a store on a small disk of its own.
# shellcheck disable=SC2016,SC2154
# bats file_tags=local-store

load drive
load status

setup() {
  make_scratch
  export STORE=$SCRATCH/disk/store DMSFS_STORE=$SCRATCH/disk/store
  mkdir "$SCRATCH/disk" "$DRIVE"
  mount -t tmpfs -o size=100M,nr_inodes=5000 tmpfs "$SCRATCH/disk"
  dmsfs init "$STORE"
  mount_drive
  dmsfs user add ann --uid "$(uid_of ann)"
}

teardown() {
  fsfreeze --unfreeze "$SCRATCH/disk" 2>/dev/null || true
  kill -CONT "$(daemon_pid)" || true
  unmount_drive
  stop_drive
}

@test "a healthy drive has no problem, and only an administrator gets figures" {
  dmsfs status --check
  equal "$(dmsfs status --json | jq -c '[.state, .mounted, .problems, .figures.disk_bytes]')" \
    "[\"serving\",true,[],$((100 << 20))]"
  equal "$(metric dmsfs_up) $(metric dmsfs_disk_size_bytes)" "1 $((100 << 20))"
  equal "$(metric dmsfs_problem | sort -u)" 0
  as ann dmsfs status --check
  equal "$(as ann dmsfs status --json | jq .figures) $(dmsfs --as ann status --json | jq .figures)" "null null"
  lacks "$(as ann dmsfs status --metrics)" bytes
  exits 2 dmsfs status --metrics --json
}

@test "a dead daemon is called dead, however the store is named and whoever asks" {
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  for name in "$STORE" "$DRIVE" "$DRIVE/public" ""; do
    for user in root ann; do
      exits 1 as "$user" env DMSFS_STORE="$name" dmsfs status --json
      equal "$(jq -r '"\(.state) \(.mounted) \(.mountpoint)"' <<<"$output")" "dead false $DRIVE"
    done
  done
  needs_a_person dead
  equal "$(metric dmsfs_up)" 0
  mount_drive
  dmsfs status --check
}

@test "a frozen daemon is called frozen, however the store is named" {
  local name n askers=()
  kill -STOP "$(daemon_pid)"
  # Without its own limit of 4 s each would wait for a minute, or for ever.
  for name in "$STORE" "$DRIVE" "$DRIVE/personal/ann"; do
    COMMAND_LIMIT=20 exits 1 dmsfs status "$name" --json && echo "$output" >"answer-${#askers[@]}" &
    askers+=($!)
  done
  equal "$(COMMAND_LIMIT=20 metric dmsfs_up)" 0
  for n in 0 1 2; do
    wait "${askers[n]}"
    equal "$(jq -r '"\(.state) \(.store) \(.mountpoint)"' "answer-$n")" "frozen $STORE $DRIVE"
  done
  kill -CONT "$(daemon_pid)"
  dmsfs status --check
}

@test "a daemon that takes commands while its drive hangs on the disk is frozen too" {
  unmount_drive
  umount disk
  truncate -s 200M image
  mkfs.ext4 -q image
  mount -o loop image disk
  dmsfs init "$STORE"
  mount_drive
  fsfreeze --freeze disk
  as root mkdir "$DRIVE/public/stuck" 3>&- &
  COMMAND_LIMIT=20 eventually exits 1 dmsfs status
  contains "$output" "the drive hangs"
  fsfreeze --unfreeze disk
  wait $!
  dmsfs status --check
}

@test "a store that is not mounted, or not found, fails only the check" {
  unmount_drive
  equal "$(problems)" unmounted
  dmsfs status
  needs_a_person unmounted
  DMSFS_STORE='' exits 2 dmsfs status
  DMSFS_STORE='' needs_a_person unknown
  equal "$(DMSFS_STORE='' metric dmsfs_up)" 0

  dmsfs init $'odd "name\\\n'
  equal "$(DMSFS_STORE=$'odd "name\\\n' metric dmsfs_up)" 0
}

@test "low space, a full disk and too few inodes need a person" {
  fallocate -l 85M disk/filler
  needs_a_person space
  fails_with ENOSPC dd if=/dev/zero of=disk/rest bs=4k
  exits 0 dmsfs status
  contains "$output" "short of space: 0 of 100 MiB are free"
  exits 1 as ann dmsfs status --check
  contains "$output" "short of space"
  lacks "$output" MiB
  rm disk/filler disk/rest
  dmsfs status --check

  touch disk/{1..4600}
  needs_a_person space
  contains "$output" inodes
}

@test "damage that a check or a reader has met is remembered until a check is clean" {
  local blob
  echo unmistakable >"$DRIVE/public/secret-name"
  remount
  blob=$(grep -rl unmistakable "$STORE/content")
  echo UNMISTAKABLE >"$blob"
  exits 1 dmsfs check "$STORE"
  remount
  needs_a_person damage
  equal "$(problems as ann)" damage
  exits 3 as ann dmsfs check "$STORE"
  echo unmistakable >"$blob"
  needs_a_person damage
  dmsfs check "$STORE"
  dmsfs status --check

  rm "$blob"
  fails_with EIO cat "$DRIVE/public/secret-name"
  needs_a_person damage
}
