# A real PostgreSQL server and a real S3 server on loopback, for stores that several hosts share.
# drive.bash loads this. Both keep their files in SERVERS. S3_SERVER=moto takes moto in place of SeaweedFS.
# shellcheck shell=bash

SHELL_TESTS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
DATABASE_PASSWORD=example-database-password

# Exports CATALOG_SERVER, a URL that lacks only the database, and the AWS_* variables. The bucket is `example`.
# start_servers [POSTGRESQL_SETTING...]
start_servers() {
  export SERVERS=$SCRATCH/servers
  mkdir "$SERVERS"
  # No setting of the machine's may lead a test to another server.
  unset "${!AWS_@}" "${!PG@}" DMSFS_CATALOG {http,https,all}_proxy {HTTP,HTTPS,ALL}_PROXY
  export AWS_ACCESS_KEY_ID=EXAMPLEACCESSKEY AWS_SECRET_ACCESS_KEY=example-secret-key
  export AWS_ALLOW_HTTP=true AWS_REGION=us-east-1
  launch_object_server || return
  make_database_server "$@" || return
  # Another program may take a port between our choosing it and the server's binding it.
  for _ in 1 2 3 4 5; do
    eventually has_bucket_or_ended || break
    has_ended "$(<"$SERVERS/s3.pid")" || return 0
    launch_object_server || return
  done
  complain "the S3 server did not start" "$(tail -n 30 "$SERVERS/s3.log")"
}

stop_servers() {
  local file name
  [[ -d ${SERVERS:-} ]] || return 0
  for file in "$SERVERS"/*.pid; do
    name=$(basename "$file" .pid)
    # PostgreSQL must end its children, and free its shared memory.
    if [[ $name == postgres ]]; then stop_server postgres QUIT; else stop_server "$name"; fi
  done
  if [[ -e $SERVERS/s3.sockets ]]; then xargs rm -f <"$SERVERS/s3.sockets"; fi
}

# stop_server NAME [SIGNAL]
stop_server() {
  local pid
  pid=$(cat "$SERVERS/$1.pid" 2>/dev/null) || return 0
  rm "$SERVERS/$1.pid"
  has_ended "$pid" || kill "-${2:-KILL}" "$pid" || true
  eventually has_ended "$pid"
}

has_said_or_ended() {
  grep -qs "$2" "$SERVERS/$1.log" || has_ended "$(<"$SERVERS/$1.pid")"
}

# Below the ports that outgoing connections get, so that none takes it while its server restarts.
lasting_port() {
  local port
  while port=$((10000 + SRANDOM % 20000)); grep -qs ":$(printf %04X "$port") " /proc/net/tcp{,6}; do :; done
  echo "$port"
}

# --- PostgreSQL

postgres_program() {
  printf '%s\n' /usr/lib/postgresql/*/bin/"$1" | sort --version-sort | tail -n 1
}

# The server refuses to run as root.
AS_NOBODY=(setpriv --reuid nobody --regid nogroup --clear-groups env -C /)

make_database_server() {
  local data=$SERVERS/postgres
  install -d -o nobody -m 700 "$data"
  install -o nobody -m 600 /dev/null "$SERVERS/password"
  echo "$DATABASE_PASSWORD" >>"$SERVERS/password"
  "${AS_NOBODY[@]}" "$(postgres_program initdb)" --no-sync --no-locale --encoding UTF8 --auth scram-sha-256 \
    --username example --pwfile "$SERVERS/password" "$data" >/dev/null || return
  printf '%s\n' "listen_addresses = '127.0.0.1'" "unix_socket_directories = ''" "fsync = off" "jit = off" \
    "dynamic_shared_memory_type = mmap" "$@" >>"$data/postgresql.conf"
  # Another program may take the port between our choosing it and the server's binding it.
  for _ in 1 2 3 4 5; do
    DATABASE_PORT=$(lasting_port)
    export DATABASE_PORT CATALOG_SERVER=postgres://example:$DATABASE_PASSWORD@127.0.0.1:$DATABASE_PORT
    if start_database_server; then return 0; fi
  done
  return 1
}

start_database_server() {
  local ready='ready to accept connections'
  : >"$SERVERS/postgres.log"
  detach "$SERVERS/postgres.log" "${AS_NOBODY[@]}" "$(postgres_program postgres)" -D "$SERVERS/postgres" \
    -p "$DATABASE_PORT" >"$SERVERS/postgres.pid"
  eventually has_said_or_ended postgres "$ready" || return
  grep -q "$ready" "$SERVERS/postgres.log" || complain "PostgreSQL did not start" "$(<"$SERVERS/postgres.log")"
}

# postgres_sql DATABASE STATEMENT
postgres_sql() {
  timeout "$COMMAND_LIMIT" "$(postgres_program psql)" -XqAt -v ON_ERROR_STOP=1 -c "$2" "$CATALOG_SERVER/$1"
}

# Makes an empty database, and sets PLACE to its name, and CATALOG and CONTENT to the URLs for a new store.
new_place() {
  PLACE=store$SRANDOM
  export PLACE CATALOG=$CATALOG_SERVER/$PLACE CONTENT=s3://example/$PLACE
  postgres_sql postgres "CREATE DATABASE $PLACE"
}

# --- The object store

launch_object_server() {
  local tools=$SHELL_TESTS/../../target/tools
  S3_PORT=$(lasting_port)
  export S3_PORT AWS_ENDPOINT=http://127.0.0.1:$S3_PORT
  if [[ ${S3_SERVER:-} != moto && -e $tools/seaweedfs/installed ]]; then
    launch_seaweedfs "$tools/seaweedfs/bin/weed"
  elif [[ -x $tools/moto/bin/moto_server ]]; then
    detach "$SERVERS/s3.log" env MOTO_SERVICE=s3 "$tools/moto/bin/moto_server" -H 127.0.0.1 -p "$S3_PORT"
  else
    complain "there is no S3 server in $tools: run scripts/test"
  fi >"$SERVERS/s3.pid"
}

# It takes the key pair in its environment for its only one, and checks every signature.
launch_seaweedfs() {
  local data=$SERVERS/seaweedfs part port options=("-s3.port=$S3_PORT")
  rm -rf "$data"
  mkdir "$data"
  for part in master volume filer; do options+=("-$part.port=$(lasting_port)"); done
  for part in master volume filer s3; do
    port=$(lasting_port)
    options+=("-$part.port.grpc=$port")
    # No option moves these.
    echo "/tmp/seaweedfs-$part-grpc-$port.sock" >>"$SERVERS/s3.sockets"
  done
  detach "$SERVERS/s3.log" env -i HOME="$data" AWS_ACCESS_KEY_ID="$AWS_ACCESS_KEY_ID" \
    AWS_SECRET_ACCESS_KEY="$AWS_SECRET_ACCESS_KEY" "$1" -logtostderr server -dir="$data" \
    -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none -master.volumeSizeLimitMB=4096 \
    -volume.max=64 -volume.minFreeSpace=64MiB -filer -filer.localSocket="$data/filer.sock" \
    -s3 -s3.localSocket="$data/s3.sock" -s3.iam=false -s3.port.iceberg=0 "${options[@]}"
}

# SeaweedFS answers before it has room for content, so an object is the proof.
has_bucket_or_ended() {
  has_ended "$(<"$SERVERS/s3.pid")" && return
  s3 -X PUT "$AWS_ENDPOINT/example" &>/dev/null || true
  s3 -X PUT -H 'Content-Type: text/plain' --data-binary ready "$AWS_ENDPOINT/example/ready" &>/dev/null
}

# An old curl signs a query as it stands, so give its parameters in order, and encoded.
s3() {
  curl --disable --silent --show-error --fail --max-time "$COMMAND_LIMIT" --aws-sigv4 "aws:amz:$AWS_REGION:s3" \
    --user "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' "$@"
}

# The URLs of the objects under CONTENT.
object_urls() {
  local listing keys after=
  while :; do
    listing=$(s3 "$AWS_ENDPOINT/example?list-type=2&prefix=$PLACE%2F${after:+&start-after=${after//\//%2F}}") || return
    keys=$(grep -oP '<Key>\K[^<]*[^</](?=<)' <<<"$listing") || return 0
    xargs printf "$AWS_ENDPOINT/example/%s\n" <<<"$keys"
    [[ $listing == *'<IsTruncated>true'* ]] || return 0
    after=${keys##*$'\n'}
  done
}

# The URLs of the objects that hold this text.
objects_with() {
  local urls url
  urls=$(object_urls) || return
  for url in $urls; do
    if grep -qaF "$1" <(s3 "$url" 2>/dev/null); then echo "$url"; fi
  done
}

# --- The drive's content, on either back end

content_files() {
  if [[ ${BACK_END:-} == shared ]]; then object_urls; else find "$STORE/content" -type f; fi | sort
}

content_files_with() {
  if [[ ${BACK_END:-} == shared ]]; then objects_with "$1"; else grep -rlsF "$1" "$STORE/content" || true; fi
}

lose_content() {
  if [[ ${BACK_END:-} != shared ]]; then
    rm "$(content_files_with "$1")"
  else
    # A new mount has an empty cache.
    # shellcheck disable=SC2119
    s3 -X DELETE "$(objects_with "$1")" && remount
  fi
}

# content_count_is TEXT COUNT: poll for a count that falls, since an object store's files are deleted a moment later.
content_count_is() {
  local found
  found=$(content_files_with "$1") && equal "$(grep -c . <<<"$found")" "$2"
}

# --- A line between one host and a server, which a test can cut

# start_relay NAME SERVER_PORT [CERTIFICATE KEY]: listens on `relay_port NAME`, the same after a `stop_server NAME`.
start_relay() {
  start_listener "$1" relay.py "${@:2}"
}

# start_listener NAME PROGRAM ARGUMENT...: the program gets its port before the other arguments.
start_listener() {
  for _ in 1 2 3 4 5; do
    [[ -s $SERVERS/$1.port ]] || lasting_port >"$SERVERS/$1.port"
    : >"$SERVERS/$1.log"
    detach "$SERVERS/$1.log" python3 "$SHELL_TESTS/$2" "$(relay_port "$1")" "${@:3}" >"$SERVERS/$1.pid"
    eventually has_said_or_ended "$1" '^listening' || return
    if grep -q '^listening' "$SERVERS/$1.log"; then return 0; fi
    rm "$SERVERS/$1.port"
  done
  complain "$1 did not start" "$(<"$SERVERS/$1.log")"
}

relay_port() {
  cat "$SERVERS/$1.port"
}
