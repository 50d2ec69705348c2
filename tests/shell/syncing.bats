#!/usr/bin/env bats
# The kernel passes no syncfs on to the daemon, which therefore syncs by itself.
# shellcheck disable=SC2016
# bats file_tags=local-store

load drive

teardown() { stop_drive; }

@test "on a drive that is never quiet, what nobody has synced survives a power cut after 15 s" {
  make_scratch
  export STORE=$SCRATCH/disk/store DMSFS_STORE=$SCRATCH/disk/store
  mkdir disk "$DRIVE"
  truncate -s 200M image
  mkfs.ext4 -q image
  mount -o loop,commit=600 image disk
  dmsfs init "$STORE"
  mount_drive
  sync -f disk

  echo closed >"$DRIVE/public/closed"
  as root bash -ec 'exec 5>"$DRIVE/public/open"; echo open >&5
    for n in {1..75}; do mkdir "$DRIVE/public/$n"; sleep 0.2; done
    xfs_io -x -c shutdown disk; kill -KILL "$1"' bash "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  umount --lazy --no-canonicalize "$DRIVE"
  eventually umount disk
  mount -o loop image disk
  mount_drive
  equal "$(cat "$DRIVE/public/closed" "$DRIVE/public/open")" $'closed\nopen'
  unmount_drive
}
