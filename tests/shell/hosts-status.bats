#!/usr/bin/env bats
# What `status` says on a host that has lost a server.
# shellcheck disable=SC2154

load drive
load hosts
load status

setup_file() {
  start_hosts
  # The store's disk is the machine's, which may be short of space.
  on_b unmount_drive
  mv "$B_STORE" "$B_STORE.old"
  mkdir "$B_STORE"
  mount -t tmpfs -o size=100M,mode=700 tmpfs "$B_STORE"
  cp -a "$B_STORE.old/." "$B_STORE"
  on_b mount_drive
}

teardown_file() {
  on_b unmount_drive
  stop_drive
}

setup() {
  new_shared_folder
  export DMSFS_STORE=$B_STORE
  eventually is_healthy
}

teardown() {
  [[ -e $SERVERS/database.pid ]] || start_relay database "$DATABASE_PORT"
  [[ -e $SERVERS/objects.pid ]] || start_relay objects "$S3_PORT"
  kill -CONT "$(<"$SERVERS/objects.pid")"
}

is_healthy() {
  dmsfs status --check >&2
}

@test "a lost bucket and unsent content need a person until both are mended" {
  write ann "$B/doc" first
  stop_server objects
  eventually needs_a_person bucket
  exits 1 as ann dmsfs status --check
  lacks "$output" 127.0.0.1
  fails_with EIO write ann "$B/doc" second
  exits 1 dmsfs status --check --json
  equal "$(jq -c '[.figures.unsent_documents, any(.problems[]; .kind == "unsent")]' <<<"$output")" '[1,true]'
  start_relay objects "$S3_PORT"
  eventually is_healthy
  reads ann "$A/doc" second
}

@test "a silent bucket does not keep the status waiting" {
  kill -STOP "$(<"$SERVERS/objects.pid")"
  eventually prints bucket problems
}

@test "a lost database needs a person until it is back" {
  stop_server database
  eventually needs_a_person database
  start_relay database "$DATABASE_PORT"
  eventually is_healthy
}
