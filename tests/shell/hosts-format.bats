#!/usr/bin/env bats
# A shared store of a released format is upgraded with all that it holds. tests/compat/upgrade.bats has the cases in
# which the released program runs beside today's.
# shellcheck disable=SC2154 # drive.bash sets the variables

load drive
load format

setup_file() { make_scratch && mkdir "$DRIVE" && start_servers; }
teardown_file() { stop_drive; }

setup() {
  new_place
  use_store "$SCRATCH/$PLACE"
}

teardown() {
  [[ ! -e $SCRATCH/daemon.pid ]] || unmount_drive
}

load_fixture() {
  local object
  unpack 1-shared "$STORE-fixture"
  for object in "$STORE-fixture"/content/*/*; do
    s3 --upload-file "$object" "$AWS_ENDPOINT/example/$PLACE/${object#*-fixture/content/}"
  done
  timeout "$COMMAND_LIMIT" "$(postgres_program psql)" -Xq -v ON_ERROR_STOP=1 -f "$STORE-fixture/catalog.sql" "$CATALOG"
  postgres_sql "$PLACE" "UPDATE settings SET value = '$CONTENT' WHERE key = 'content-url'"
  equal "$(postgres_sql "$PLACE" 'SELECT format FROM dmsfs_format')" 1
}

join() {
  dmsfs join "${1:-$STORE}" --catalog "$CATALOG"
}

@test "a shared store of format 1 opens with its content, rights and history, and gets the tables of a new one" {
  load_fixture
  join
  mount_drive
  holds_the_fixture
  upgraded=$(dump_database --schema-only)
  new_place
  dmsfs init "$SCRATCH/$PLACE" --catalog "$CATALOG" --content "$CONTENT"
  equal "$upgraded" "$(dump_database --schema-only)"
}

@test "of the hosts that find the old format at once, one upgrades it, and all go on" {
  load_fixture
  begin_session 'SELECT * FROM dmsfs_format FOR UPDATE'
  joiners=()
  for host in a b c; do
    join "$STORE-$host" 3>&- &
    joiners+=($!)
  done
  eventually sessions_are 3 "wait_event_type = 'Lock'"
  end_session
  for joiner in "${joiners[@]}"; do wait "$joiner"; done
  dmsfs check "$STORE-b"
}

@test "an upgrade that fails at its end changes nothing, and can be repeated" {
  load_fixture
  # The last step makes a trigger of this name.
  postgres_sql "$PLACE" \
    'CREATE TRIGGER guard BEFORE UPDATE ON audit FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()'
  before=$(dump_database)
  exits 1 join
  contains "$output" 'cannot upgrade the store from format 1'
  contains "$output" '"guard"'
  equal "$(dump_database)" "$before"
  postgres_sql "$PLACE" 'DROP TRIGGER guard ON audit'
  join
  dmsfs check "$STORE"
}

@test "an upgrade ends no other program's session, and says that it is in the way" {
  load_fixture
  begin_session 'SELECT * FROM audit'
  exits 1 join
  contains "$output" 'another program'
  end_session
  join
}

@test "the backup of an upgraded shared store holds the same" {
  load_fixture
  join
  dmsfs backup "$STORE" "$STORE-backup"
  use_store "$STORE-backup"
  mount_drive
  holds_the_fixture
}

@test "a local store of format 1 that crashed can be made shared, and the database's own dump restores that" {
  unpack 1
  dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  dump=$(dump_database)
  new_place
  timeout "$COMMAND_LIMIT" "$(postgres_program psql)" -Xq -v ON_ERROR_STOP=1 "$CATALOG" <<<"$dump"
  use_store "$SCRATCH/$PLACE"
  join
  mount_drive
  holds_the_fixture
}
