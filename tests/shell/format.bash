# For tests of upgrades: the stores of released formats in tests/data, and a view of a shared store's database.
# shellcheck shell=bash disable=SC2154 # drive.bash sets the variables

# unpack NAME [FOLDER]
unpack() {
  local folder=${2:-$STORE}
  rm -rf "$folder"
  mkdir -m 700 "$folder"
  tar -C "$folder" --touch -xzf "$BATS_TEST_DIRNAME/../data/format-$1.tar.gz"
}

# dump_database [OPTION...]: the database CATALOG as SQL, without the comments and psql commands, which vary.
dump_database() {
  local dump
  dump=$(timeout "$COMMAND_LIMIT" "$(postgres_program pg_dump)" --no-owner --inserts "$@" "$CATALOG") || return
  grep -vE '^(--|\\|$)' <<<"$dump"
}

use_store() {
  export STORE=$1 DMSFS_STORE=$1
}

# Starts another program's transaction, which lasts until `end_session`.
begin_session() {
  PGAPPNAME=other detach "$SCRATCH/session.log" "$(postgres_program psql)" -X "$CATALOG" \
    -c "BEGIN; $1; SELECT pg_sleep(1000)" >/dev/null
  eventually sessions_are 1 "wait_event = 'PgSleep'"
}

end_session() {
  equal "$(postgres_sql "$PLACE" "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE application_name = 'other' AND datname = '$PLACE'")" t
}

# sessions_are COUNT CONDITION
sessions_are() {
  equal "$(postgres_sql "$PLACE" "SELECT count(*) FROM pg_stat_activity WHERE datname = '$PLACE' AND $2")" "$1"
}

# The mounted drive has all that the fixture was given, and takes a change. It is unmounted in the end.
holds_the_fixture() {
  local pump=$DRIVE/specs/pump.txt
  equal "$(as ann cat "$pump@dms/versions/1.txt" "$pump" "$pump@dms/originals/pump.dwg" | xargs)" "first second drawing"
  equal "$(as ann cat "$DRIVE/specs/latest" "$DRIVE/public/pump" "$pump~" | xargs)" "second second draft"
  equal "$(as bob cat "$DRIVE/specs/"$'caf\xe9')" bytes
  equal "$(getfattr --absolute-names --only-values -n user.status "$pump")" released

  hidden as bob cat "$pump"
  hidden as bob cat "$pump~"
  denied as eve cat "$pump"
  dmsfs can cay ReadFile "$pump"
  dmsfs can ann Approve "$pump"
  equal "$(as eve cat "$DRIVE/public/pay")" pay
  hidden as eve stat "$DRIVE/vault"
  equal "$(as bob ls "$DRIVE/vault")" ""
  exits 3 dmsfs checkout "$pump"
  contains "$output" "ann has checked it out"

  contains "$(dmsfs trash list)" /public/old.txt
  contains "$(dmsfs audit --user dan --action delete)" /public/old.txt
  contains "$(dmsfs side-file list)" '{}.saving-?'
  contains "$(dmsfs setting list | grep keep-versions)" 50

  # In a local store, these were only in the journal.
  equal "$(as bob cat "$DRIVE/specs/late.txt" "$DRIVE/specs/open.txt" | xargs)" "late unfinished"
  hidden as ann cat "$DRIVE/specs/late.txt"

  as ann sh -c "echo third >'$pump'"
  equal "$(version_count "$pump")" 3
  unmount_drive
  dmsfs check "$STORE"
}
