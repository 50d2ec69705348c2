#!/usr/bin/env bats
# Making, joining, migrating, checking and backing up a shared store; TLS; and bad input.
# shellcheck disable=SC2016,SC2154 # inner programs expand their own arguments; drive.bash sets the variables

load drive
load hosts

setup_file() {
  make_scratch
  mkdir "$DRIVE"
  certify server
  certify other
  start_servers ssl=on "ssl_cert_file='$SCRATCH/server.pem'" "ssl_key_file='$SCRATCH/server.key'"
}

teardown_file() { stop_drive; }

setup() {
  new_place
  use_store "$SCRATCH/$PLACE"
}

teardown() {
  [[ ! -e $SCRATCH/daemon.pid ]] || unmount_drive
}

# Goes on as a second host.
join_anew() {
  unmount_drive
  use_store "$STORE-joined"
  DMSFS_CATALOG=$CATALOG dmsfs join "$STORE"
  mount_drive
}

fill() {
  mount_drive
  for user in ann bob; do dmsfs user add "$user" --uid "$(uid_of "$user")"; done
  dmsfs group add eng
  dmsfs member add group:eng user:ann user:bob
  dmsfs create "$DRIVE/specs" --folder group:eng=Write,CreateDoc
  for text in first second; do write ann "$DRIVE/specs/plan" "$text"; done
  dmsfs acl set "$DRIVE/specs/plan" group:eng=Read
  setfattr -n user.status -v released "$DRIVE/specs/plan"
  touch "$DRIVE/specs/"$'empty-\xe9'
  dmsfs link "$DRIVE/specs/plan" "$DRIVE/public/plan" user:bob=ReadFile
  write root "$DRIVE/specs/gone" deleted
  rm "$DRIVE/specs/gone"
}

describe() {
  find "$DRIVE/specs" "$DRIVE/public" -printf '%p %y %s %T@ %l\n' | sort
  getfattr --absolute-names -d "$DRIVE/specs/plan"
  id_of "$DRIVE/specs/plan"
  history_of "$DRIVE/specs/plan"
  dmsfs acl show "$DRIVE/specs/plan" --json
  dmsfs versions "$DRIVE/specs/plan" --json
  dmsfs trash list --json
  dmsfs directory export
}

holds_the_same() {
  equal "$(describe)" "$1"
  denied as bob cat "$DRIVE/specs/plan"
  reads bob "$DRIVE/public/plan" second
  dmsfs check "$DRIVE"
}

@test "migrate keeps ids, ACLs, versions, the trash and the audit log" {
  dmsfs init "$STORE"
  fill
  before=$(describe) log=$(dmsfs audit --json)
  refused 1 "$STORE" dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  unmount_drive
  dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  refused 1 'shared already' dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  dmsfs check "$STORE"
  join_anew
  holds_the_same "$before"
  equal "$(dmsfs audit --json | head -n "$(wc -l <<<"$log")")" "$log"
  write ann "$DRIVE/specs/plan" third
  dmsfs trash restore "$DRIVE/specs/gone"
  reads ann "$DRIVE/specs/gone" deleted
  equal "$(history_of "$DRIVE/specs/plan")" 'first second third'
}

@test "a migration that fails leaves the store as it was, and can be repeated" {
  dmsfs init "$STORE"
  fill
  before=$(describe)
  unmount_drive
  blob=$(grep -rlx first "$STORE/content")
  mv "$blob" "$SCRATCH/aside"
  exits 1 dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  mv "$SCRATCH/aside" "$blob"
  dmsfs check "$STORE"
  dmsfs migrate "$STORE" --catalog "$CATALOG" --content "$CONTENT"
  mount_drive
  holds_the_same "$before"
}

@test "the backup of a shared store is a local store that holds the same" {
  init
  fill
  before=$(describe)
  dmsfs backup "$DRIVE" "$SCRATCH/backup"
  unmount_drive
  use_store "$SCRATCH/backup"
  [[ -s $STORE/catalog.db && ! -e $STORE/host.json ]]
  mount_drive
  holds_the_same "$before"
}

@test "check finds an object that is changed or missing, though the host has it cached" {
  init
  fill
  dmsfs check "$DRIVE"
  url=$(objects_with first)
  s3 -X PUT -H 'Content-Type: text/plain' --data-binary $'fir5t\n' "$url"
  refused 1 '/specs/plan: version 1' dmsfs check "$DRIVE"
  refused 1 '/specs/plan: version 1' dmsfs backup "$DRIVE" "$SCRATCH/damaged"
  s3 -X DELETE "$url"
  refused 1 '/specs/plan: version 1' dmsfs check "$DRIVE"
  s3 -X PUT -H 'Content-Type: text/plain' --data-binary $'first\n' "$url"
  dmsfs check "$DRIVE"
}

@test "appends leave one version and one object, and purging leaves none" {
  init
  mount_drive
  echo other >"$DRIVE/other"
  for n in {1..20}; do echo "line $n" >>"$DRIVE/log"; done
  equal "$(version_count "$DRIVE/log")" 1
  BACK_END=shared eventually content_count_is line 1
  rm "$DRIVE/log"
  dmsfs trash purge "$DRIVE/log"
  BACK_END=shared eventually content_count_is line 0
  BACK_END=shared content_count_is other 1
}

@test "the content can be in a folder that the hosts share" {
  mkdir "$SCRATCH/objects"
  init "$CATALOG" "file://$SCRATCH/objects"
  fill
  before=$(describe)
  grep -rqx second "$SCRATCH/objects"
  denied as bob ls "$SCRATCH/objects"
  join_anew
  holds_the_same "$before"
  echo 'first draft' >"$DRIVE/draft"
  sed -i.bak s/first/last/ "$DRIVE/draft"
  equal "$(grep -rlx 'first draft' "$SCRATCH/objects" | xargs stat -c %h | xargs)" "2 2"
}

@test "the database's certificate is verified, and every connection is encrypted" {
  refused 1 certificate init "$CATALOG?sslmode=verify-full&sslrootcert=$SCRATCH/other.pem"
  refused 1 certificate init "$CATALOG?sslmode=require"
  refused 1 certificate init "${CATALOG/127.0.0.1/localhost}?sslmode=verify-full&sslrootcert=$SCRATCH/server.pem"
  init "$CATALOG?sslmode=verify-full&sslrootcert=$SCRATCH/server.pem"
  mount_drive
  equal "$(postgres_sql postgres "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
    WHERE datname = '$PLACE'")" t
}

@test "the object store's certificate is verified" {
  start_relay secure "$S3_PORT" "$SCRATCH/server.pem" "$SCRATCH/server.key"
  AWS_ALLOW_HTTP=false exits 1 init
  port=$(relay_port secure)
  export AWS_ENDPOINT=https://127.0.0.1:$port AWS_ALLOW_HTTP=false
  SSL_CERT_FILE=$SCRATCH/other.pem refused 1 'object store' init
  export SSL_CERT_FILE=$SCRATCH/server.pem
  init
  fill
  join_anew
  reads ann "$DRIVE/specs/plan" second
}

@test "a malformed URL is wrong usage, is not quoted, and makes nothing" {
  refused 2 postgres:// init "${CATALOG/postgres:/mysql:}"
  refused 2 sslmode init "$CATALOG?sslmode=perhaps"
  refused 2 option init "$CATALOG?colour=blue"
  refused 2 missing.pem init "$CATALOG?sslrootcert=$SCRATCH/missing.pem"
  refused 2 s3:// init "$CATALOG" "$SCRATCH"
  refused 2 credentials init "$CATALOG" "s3://$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY@example/$PLACE"
  refused 2 --content dmsfs init "$STORE" --catalog "$CATALOG"
  refused 2 --catalog dmsfs init "$STORE" --content "$CONTENT"
  refused 2 --catalog dmsfs join "$STORE"
  [[ ! -e $STORE ]]
  init
}

@test "a wrong password, database or bucket is named, and the next attempt succeeds" {
  refused 1 password init "${CATALOG/$DATABASE_PASSWORD/$DATABASE_PASSWORD-mistyped}"
  refused 1 "${PLACE}x" init "${CATALOG}x"
  refused 1 'object store' init "$CATALOG" s3://absent/prefix
  refused 1 'no store' dmsfs join "$STORE" --catalog "$CATALOG"
  init
}

@test "init takes no database, content or folder that is in use" {
  init
  fill
  before=$(describe) used_catalog=$CATALOG used_content=$CONTENT
  new_place
  STORE=$SCRATCH/second refused 1 'store already' init "$used_catalog" "$CONTENT"
  STORE=$SCRATCH/second refused 1 'not empty' init "$CATALOG" "$used_content"
  refused 1 "$STORE" init
  refused 1 "$STORE" dmsfs join "$STORE" --catalog "$used_catalog"
  holds_the_same "$before"
}

@test "a malformed host.json, and a newer format, are refused" {
  init
  cp "$STORE/host.json" "$SCRATCH/host.json"
  jq '.cache_mib = .catalog' "$SCRATCH/host.json" >"$STORE/host.json"
  refused 1 host.json dmsfs mount "$STORE" "$DRIVE"
  cat "$SCRATCH/host.json" >"$STORE/host.json"
  dmsfs check "$STORE"
  postgres_sql "$PLACE" 'UPDATE dmsfs_format SET format = 99'
  refused 1 99 dmsfs mount "$STORE" "$DRIVE"
}
