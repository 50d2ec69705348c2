#!/usr/bin/env bats
# A shared store and its PostgreSQL server: URLs as libpq reads them, a server's own defaults, and a failover.
# shellcheck disable=SC2119,SC2154 # drive.bash sets the variables

load drive
load hosts

setup_file() {
  make_scratch
  mkdir "$DRIVE"
  export SOCKETS=$SCRATCH/sockets
  install -d -o nobody "$SOCKETS"
  certify server
  certify other
  cat other.pem server.pem >bundle.pem
  start_servers ssl=on "ssl_cert_file='$SCRATCH/server.pem'" "ssl_key_file='$SCRATCH/server.key'" \
    "unix_socket_directories='$SOCKETS'"
}

teardown_file() { stop_drive; }

setup() {
  new_place
  use_store "$SCRATCH/$PLACE"
  LOGIN=postgres://example:$DATABASE_PASSWORD@ PRIMARY=127.0.0.1:$DATABASE_PORT
}

teardown() {
  [[ ! -e $SCRATCH/daemon.pid ]] || unmount_drive
  stop_server standby QUIT
}

psql_at() {
  timeout "$COMMAND_LIMIT" "$(postgres_program psql)" -XqAtw -c "$2" "$1"
}

both_connect() {
  equal "$(psql_at "$1" 'SELECT current_database()')" "$PLACE"
  dmsfs join "$SCRATCH/host$SRANDOM" --catalog "$1"
}

# both_refuse CODE CAUSE URL
both_refuse() {
  exits 2 psql_at "$3" 'SELECT 1'
  refused "$1" "$2" dmsfs join "$SCRATCH/refused" --catalog "$3"
}

@test "sslrootcert may hold several certificates, and verify-ca trusts only those, under any name" {
  init
  misnamed=${CATALOG/127.0.0.1/localhost}
  both_connect "$CATALOG?sslmode=verify-full&sslrootcert=$SCRATCH/bundle.pem"
  both_connect "$misnamed?sslmode=verify-ca&sslrootcert=$SCRATCH/bundle.pem"
  both_refuse 1 certificate "$misnamed?sslmode=verify-full&sslrootcert=$SCRATCH/bundle.pem"
  both_refuse 2 'no certificate' "$CATALOG?sslmode=verify-ca&sslrootcert=$SCRATCH/server.key"
  export SSL_CERT_FILE=$SCRATCH/server.pem
  both_refuse 1 certificate "$CATALOG?sslmode=verify-ca&sslrootcert=$SCRATCH/other.pem"
  both_refuse 2 sslrootcert "$CATALOG?sslmode=verify-ca"
  both_refuse 2 verify-full "$CATALOG?sslmode=verify-ca&sslrootcert=system"
  dmsfs join "$SCRATCH/by-system" --catalog "$CATALOG?sslrootcert=system"
  SSL_CERT_FILE=$SCRATCH/other.pem both_refuse 1 certificate "$CATALOG?sslrootcert=system&sslmode=verify-full"
}

@test "a Unix socket can be named in each of libpq's ways, and needs no TLS" {
  init "$LOGIN/$PLACE?host=$SOCKETS&port=$DATABASE_PORT"
  mount_drive
  write root "$DRIVE/doc" text
  equal "$(postgres_sql postgres "SELECT DISTINCT client_port FROM pg_stat_activity
    WHERE datname = '$PLACE' AND application_name = 'dmsfs'")" -1
  both_connect "$LOGIN${SOCKETS//\//%2F}:$DATABASE_PORT/$PLACE"
  both_connect "$LOGIN:$DATABASE_PORT/$PLACE?host=$SOCKETS&sslmode=verify-full"
  both_connect "postgresql://?host=$SOCKETS&port=$DATABASE_PORT&dbname=$PLACE&user=example&password=$DATABASE_PASSWORD"
}

@test "of several hosts, those that are down or frozen are passed over" {
  init
  start_relay down "$DATABASE_PORT"
  stop_server down
  start_relay frozen "$DATABASE_PORT"
  kill -STOP "$(<"$SERVERS/frozen.pid")"
  down=$(relay_port down)
  both_connect "${LOGIN}127.0.0.1:$down,$PRIMARY/$PLACE"
  both_connect "$LOGIN/$PLACE?host=127.0.0.1,$SOCKETS&port=$down,$DATABASE_PORT"
  both_connect "$LOGIN/$PLACE?hostaddr=127.0.0.1,127.0.0.1&port=$down,$DATABASE_PORT"
  both_connect "${LOGIN}127.0.0.1:$(relay_port frozen),$PRIMARY/$PLACE?connect_timeout=3"
  both_refuse 1 'host 2: ' "${LOGIN}127.0.0.1:$down,$PRIMARY/absent"
  both_refuse 2 'one port' "$LOGIN/$PLACE?host=127.0.0.1,127.0.0.1,127.0.0.1&port=$down,$DATABASE_PORT"
}

@test "two hosts make changes side by side, whatever defaults the database has" {
  for setting in "default_transaction_isolation = serializable" "synchronous_commit = off" "lock_timeout = 1" \
    "statement_timeout = '1min'" "idle_in_transaction_session_timeout = 50"; do
    postgres_sql postgres "ALTER DATABASE $PLACE SET $setting"
  done
  init
  postgres_sql "$PLACE" "SET lock_timeout = 0; CREATE TABLE seen (settings text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN
      INSERT INTO seen SELECT string_agg(current_setting(name), ', ') FROM unnest(ARRAY['transaction_isolation',
        'synchronous_commit', 'statement_timeout']) name;
      RETURN NULL;
    END \$\$;
    CREATE TRIGGER note AFTER INSERT ON audit EXECUTE FUNCTION note()"
  mount_drive
  B_STORE=$SCRATCH/b/store B_DRIVE=$SCRATCH/b/drive
  mkdir -p "$B_DRIVE"
  dmsfs join "$B_STORE" --catalog "$CATALOG"
  on_b mount_drive
  as root mkdir "$B_DRIVE"/made-b{1..25} 3>&- &
  as root mkdir "$DRIVE"/made-a{1..25}
  wait $!
  equal "$(find "$DRIVE" -maxdepth 1 -name 'made-*' | wc -l)" 50
  on_b unmount_drive
  equal "$(postgres_sql "$PLACE" 'SELECT DISTINCT settings FROM seen')" 'read committed, on, 0'
}

@test "a standby is passed over until it is promoted, and the drive then goes on there" {
  standby=$SERVERS/standby port=$(lasting_port)
  install -d -o nobody -m 700 "$standby"
  "${AS_NOBODY[@]}" "$(postgres_program pg_basebackup)" -d "$CATALOG_SERVER" -D "$standby" -R -c fast --no-sync
  detach "$standby.log" "${AS_NOBODY[@]}" "$(postgres_program postgres)" -D "$standby" -p "$port" >"$standby.pid"
  eventually psql_at "${LOGIN}127.0.0.1:$port/$PLACE" 'SELECT 1'
  postgres_sql postgres "ALTER SYSTEM SET synchronous_standby_names = '*'"
  postgres_sql postgres 'SELECT pg_reload_conf()'
  init "${LOGIN}127.0.0.1:$port,$PRIMARY/$PLACE"
  mount_drive
  write root "$DRIVE/doc" before
  stop_server postgres QUIT
  psql_at "${LOGIN}127.0.0.1:$port/$PLACE" 'SELECT pg_promote()'
  eventually mkdir -p "$DRIVE/after"
  reads root "$DRIVE/doc" before
  dmsfs check "$DRIVE"
}
