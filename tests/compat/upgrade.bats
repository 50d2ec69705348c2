#!/usr/bin/env bats
# The released program and today's meet on one store. Host B runs the released one, and reaches the database by a relay.
# scripts/compat runs this file among the release's tests, so it loads the release's helpers.
# shellcheck disable=SC2016,SC2154 # inner programs expand their own arguments; drive.bash sets the variables

load drive
load hosts
load ../../target/today/tests/shell/format

setup_file() {
  make_scratch
  start_servers
  start_relay database "$DATABASE_PORT"
  export B_DRIVE=$SCRATCH/b/drive
  mkdir -p "$DRIVE" "$B_DRIVE" "$SCRATCH/released"
  ln -s ../bin ../home ../daemon.log "$SCRATCH/b"
  install -m 755 "$BATS_TEST_DIRNAME/../../target/released" "$SCRATCH/released/dmsfs"
}

teardown_file() { stop_drive; }

setup() {
  new_place
  use_store "$SCRATCH/$PLACE"
  B_STORE=$STORE-b
  : >"$SCRATCH/daemon.log"
}

teardown() {
  kill -CONT "$(<"$SERVERS/database.pid")"
  touch "$STORE-back"
  if is_mounted "$B_DRIVE"; then kill -CONT "$(on_b daemon_pid)" && released unmount_drive; fi
  if is_mounted "$DRIVE"; then unmount_drive; fi
  lacks "$(<"$SCRATCH/daemon.log")" panicked
}

# released COMMAND...: as on_b, with the released program.
released() {
  PATH=$SCRATCH/released:$PATH on_b "$@"
}

# start_released [INIT_OPTION...]: bob may read and write doc, and every cache has it.
start_released() {
  released dmsfs init "$B_STORE" "$@"
  released mount_drive
  for user in ann bob; do released dmsfs user add "$user" --uid "$(uid_of "$user")"; done
  released dmsfs create "$B_DRIVE/specs" --folder role:everyone=Write,CreateDoc
  write root "$B_DRIVE/specs/doc" first
  released dmsfs acl set "$B_DRIVE/specs/doc" user:ann=Write
  as bob ls -l "$B_DRIVE/specs"
  reads bob "$B_DRIVE/specs/doc" first
}

start_released_host() {
  start_released --catalog "${CATALOG/:$DATABASE_PORT/:$(relay_port database)}" --content "$CONTENT"
}

upgrade_and_revoke() {
  dmsfs join "$STORE" --catalog "$CATALOG"
  mount_drive
  dmsfs acl set "$DRIVE/specs/doc" user:bob=NoAuth
  reads ann "$DRIVE/specs/doc" first
  unmount_drive
  before=$(written)
}

# What any change, lease or record would alter.
written() {
  postgres_sql "$PLACE" 'SELECT (SELECT max(number) FROM changes), (SELECT count(*) FROM hosts), count(*) FROM audit'
}

is_shut_out() {
  eventually grep -q 'the store has format [0-9]*, and this dmsfs has format 1' "$SCRATCH/daemon.log"
  fails_with EIO as bob stat "$B_DRIVE/specs/doc"
  fails_with EIO as bob cat "$B_DRIVE/specs/doc"
  fails_with EIO as bob ls "$B_DRIVE/specs"
  fails_with EIO write ann "$B_DRIVE/specs/new" text
  exits 1 released dmsfs acl set dms:/specs/doc user:bob=Write
  # A dry run asks for no lease.
  exits 1 released dmsfs acl set dms:/specs/doc user:bob=Write --dry-run
  contains "$output" 'this dmsfs has format 1'
  released unmount_drive
  equal "$(written)" "$before"
  on_b mount_drive
  hidden as bob cat "$B_DRIVE/specs/doc"
  equal "$(as ann ls "$B_DRIVE/specs")" doc
}

# opens_and_migrates BACKUP
opens_and_migrates() {
  use_store "$1"
  dmsfs check "$STORE"
  exits 1 released dmsfs check "$STORE"
  contains "$output" 'this dmsfs knows formats up to 1'
  new_place
  dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  mount_drive
  reads bob "$DRIVE/specs/doc" first
  unmount_drive
}

@test "a store is not upgraded under a released host, and is closed to it afterwards" {
  start_released_host
  exits 1 dmsfs join "$STORE" --catalog "$CATALOG"
  contains "$output" 'the store has format 1'
  contains "$output" 'unmount the store on every host'
  write ann "$B_DRIVE/specs/doc" second
  released unmount_drive

  on_b mount_drive
  equal "$(history_of "$B_DRIVE/specs/doc")" 'first second'
  on_b unmount_drive
  exits 1 released dmsfs mount "$B_STORE" "$B_DRIVE" 3>&- 4>&-
  contains "$output" 'this dmsfs knows formats up to 1'
  exits 1 released dmsfs join "$STORE" --catalog "$CATALOG"
  contains "$output" 'this dmsfs knows formats up to 1'
}

@test "a released host that was frozen in the middle of a change neither serves nor writes when it wakes" {
  start_released_host
  # The host waits for the turn, and is frozen before it gets it.
  begin_session 'SELECT * FROM counters FOR UPDATE'
  fails_with EIO as root mkdir "$B_DRIVE/late" 3>&- &
  maker=$!
  eventually sessions_are 1 "wait_event_type = 'Lock'"
  kill -STOP "$(on_b daemon_pid)"
  end_session
  upgrade_and_revoke
  kill -CONT "$(on_b daemon_pid)"
  wait "$maker"
  is_shut_out
}

@test "nor does one that was cut off, and what it could not send arrives once it has today's program" {
  start_released_host
  fails_with EIO calls root 'open(my $file, ">>", $ARGV[0]); syswrite($file, "late\n"); kill("STOP", $ARGV[1]);
    mkdir("$ARGV[2]-cut"); select(undef, undef, undef, 0.05) until -e "$ARGV[2]-back";
    CORE::close($file) or die "$!\n"' "$B_DRIVE/specs/doc" "$(<"$SERVERS/database.pid")" "$STORE" 3>&- &
  writer=$!
  eventually test -e "$STORE-cut"
  upgrade_and_revoke
  kill -CONT "$(<"$SERVERS/database.pid")"
  touch "$STORE-back"
  wait "$writer"
  is_shut_out
  eventually reads ann "$B_DRIVE/specs/doc" $'first\nlate'
}

@test "the release's backups of a local and of a shared store open, and can be made shared" {
  start_released_host
  released dmsfs backup "$B_STORE" "$SCRATCH/of-shared"
  released unmount_drive
  B_STORE=$B_STORE-local
  start_released
  released dmsfs backup "$B_STORE" "$SCRATCH/of-local"
  opens_and_migrates "$SCRATCH/of-shared"
  opens_and_migrates "$SCRATCH/of-local"
}

@test "today's backup of a drive that the release still serves leaves that store at its format" {
  start_released_host
  dmsfs backup "$B_DRIVE" "$SCRATCH/of-running"
  write ann "$B_DRIVE/specs/doc" second
  equal "$(postgres_sql "$PLACE" 'SELECT format FROM dmsfs_format')" 1
  use_store "$SCRATCH/of-running"
  mount_drive
  reads bob "$DRIVE/specs/doc" first
}
