#!/usr/bin/env bats
# A shared store and its S3 server: slow and failed uploads, certificates, and where the keys come from.
# shellcheck disable=SC2030,SC2031,SC2119,SC2154 # each test has its own variables; drive.bash sets the others

load drive
load hosts

setup_file() {
  make_scratch
  export RULES=$SCRATCH/rules
  mkdir "$DRIVE" "$RULES"
  start_servers
  start_listener cloud cloud_stand_in.py "$S3_PORT" "$RULES"
}

teardown_file() { stop_drive; }

setup() {
  new_place
  use_store "$SCRATCH/$PLACE"
  BUCKET=$AWS_ENDPOINT/example CLOUD=http://127.0.0.1:$(relay_port cloud)
  # Whatever goes wrong, a request for any other address ends at the stand-in.
  export AWS_ENDPOINT=$CLOUD http_proxy=$CLOUD no_proxy=127.0.0.1
  : >"$SERVERS/cloud.log"
}

teardown() {
  rm -f "$RULES"/*
  [[ ! -e $SCRATCH/daemon.pid ]] || unmount_drive
}

requests() {
  grep -c "$1" "$SERVERS/cloud.log" || true
}

# upload SIZE: writes that many random bytes to SCRATCH/sent and to the drive, and reports a close that fails.
upload() {
  head -c "$1" /dev/urandom >"$SCRATCH/sent"
  as root cp "$SCRATCH/sent" "$DRIVE/doc"
}

has_nothing_unsent() {
  equal "$(find "$STORE/unsent" -type f)" ''
}

open_uploads() {
  s3 "$BUCKET?prefix=$PLACE&uploads=" | { grep -oP '<Key>\K[^<]*' || true; } | sort | xargs
}

open_uploads_are() {
  equal "$(open_uploads)" "$1"
}

has_listed_parts() {
  (($(requests '^GET .*uploadId=') > 0))
}

# Begins an upload as another program would, and leaves it after one part.
begin_upload() {
  local id
  id=$(s3 -X POST "$BUCKET/$1?uploads=" | grep -oP '<UploadId>\K[^<]*')
  s3 -X PUT -H 'Content-Type: text/plain' --data-binary part "$BUCKET/$1?partNumber=1&uploadId=$id"
}

@test "the servers listen on loopback only" {
  for name in s3 postgres cloud; do
    addresses=$(ss -Hlntup | grep -F "pid=$(<"$SERVERS/$name.pid")," | awk '{ sub(/:[0-9]+$/, "", $5); print $5 }')
    equal "$(sort -u <<<"$addresses")" 127.0.0.1
  done
}

@test "an upload may take longer than the limit on silence, and is tried again however late it fails" {
  AWS_READ_TIMEOUT=10s init
  mount_drive
  echo 21 >"$RULES/slow"
  upload 1M
  equal "$(requests ^PUT)" 2
  remount
  cmp "$SCRATCH/sent" "$DRIVE/doc"
}

@test "a silent server is given up on after one wait, and the bytes are sent later" {
  echo GET >"$RULES/silent"
  AWS_READ_TIMEOUT=1s refused 1 'does not answer' init
  equal "$(requests ^GET)" 1
  echo PUT >"$RULES/silent"
  AWS_READ_TIMEOUT=3s init
  mount_drive
  fails_with EIO write root "$DRIVE/doc" late
  rm "$RULES/silent"
  eventually has_nothing_unsent
  equal "$(objects_with late | grep -c .)" 1
}

@test "the parts of a failed upload are removed when they are a day old, and nobody else's are" {
  init
  mount_drive
  touch "$RULES/stuck"
  fails_with EIO upload 9M
  unmount_drive
  rm "$RULES/stuck"
  left=$(open_uploads)
  contains "$left" "$PLACE/"
  begin_upload "$PLACE/not-a-blob"
  begin_upload "${PLACE}0/${left##*"$PLACE"/}"

  : >"$SERVERS/cloud.log"
  mount_drive
  eventually has_listed_parts
  eventually has_nothing_unsent
  contains "$(open_uploads)" "$left"

  touch "$RULES/aged"
  remount
  eventually open_uploads_are "$PLACE/not-a-blob ${PLACE}0/${left##*"$PLACE"/}"
  cmp "$SCRATCH/sent" "$DRIVE/doc"
}

@test "a folder that a console has made is empty, and one with a file in it is not" {
  for folder in "$PLACE" "$PLACE/inner" "$PLACE-used"; do s3 -X PUT -H 'Content-Length: 0' "$BUCKET/$folder/"; done
  s3 -X PUT -H 'Content-Type: text/plain' --data-binary text "$BUCKET/$PLACE-used/file"
  refused 1 'not empty' init "$CATALOG" "$CONTENT-used"
  init "$CATALOG" "$CONTENT/"
  mount_drive
  write root "$DRIVE/doc" text
  dmsfs check "$DRIVE"
}

@test "every certificate of AWS_CA_BUNDLE is trusted, from whichever folder the drive is mounted" {
  certify server
  certify other
  start_relay secure "$S3_PORT" "$SCRATCH/server.pem" "$SCRATCH/server.key"
  AWS_ENDPOINT=https://127.0.0.1:$(relay_port secure)
  AWS_CA_BUNDLE=other.pem refused 1 'object store' init
  cat other.pem server.pem | sed 's/$/\r/' >bundle.pem
  AWS_CA_BUNDLE=bundle.pem init
  mount_drive
  write root "$DRIVE/doc" text
  dmsfs check "$DRIVE"
}

@test "a host whose AWS_CA_BUNDLE was never there still mounts" {
  init
  jq '.content_options.AWS_CA_BUNDLE = "/absent.pem"' "$STORE/host.json" >edited && cat edited >"$STORE/host.json"
  mount_drive
  write root "$DRIVE/doc" text
  grep -q 'AWS_CA_BUNDLE.*absent.pem' "$SCRATCH/daemon.log"
}

@test "half a key pair is refused, and the metadata service is asked only when it is the one source named" {
  export AWS_METADATA_ENDPOINT=$CLOUD
  echo 'INSTANCE token' >"$RULES/keys"
  AWS_SECRET_ACCESS_KEY='' refused 2 'AWS_SECRET_ACCESS_KEY is not' init
  AWS_ACCESS_KEY_ID='' refused 2 'AWS_ACCESS_KEY_ID is not' init
  refused 1 403 init
  equal "$(requests /latest/)" 0
  unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
  init
  mount_drive
  write root "$DRIVE/doc" text
}

@test "a container's credentials are fetched with its token" {
  unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
  export AWS_METADATA_ENDPOINT=$CLOUD AWS_CONTAINER_CREDENTIALS_FULL_URI=$CLOUD/pod
  echo 'POD token' >"$RULES/keys"
  printf example >token
  AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE=/dev/zero refused 2 'not a regular file' init
  AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE=token init
  mount_drive
  write root "$DRIVE/doc" text
  equal "$(requests /latest/)" 0
}

# outlives_its_token COMMAND...: the command hands out the keys SECOND, with the token `second`.
outlives_its_token() {
  mount_drive
  write root "$DRIVE/doc" first
  echo 'SECOND second' >"$RULES/keys"
  fails_with EIO write root "$DRIVE/doc" second
  "$@"
  eventually has_nothing_unsent
  write root "$DRIVE/doc" third
  equal "$(history_of "$DRIVE/doc")" 'first second third'
}

@test "a session token in host.json is warned of, and can be replaced while the drive is mounted" {
  echo 'FIRST first' >"$RULES/keys"
  AWS_ACCESS_KEY_ID=FIRST AWS_SESSION_TOKEN=first exits 0 init
  contains "$output" 'AWS_SESSION_TOKEN will expire'
  outlives_its_token sed -i 's/"FIRST"/"SECOND"/; s/"first"/"second"/' "$STORE/host.json"
}

@test "keys from a credentials file stay out of host.json, and follow the file" {
  unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
  echo 'FIRST first' >"$RULES/keys"
  printf '%s\n' '[dms]' aws_{access_key_id=FIRST,secret_access_key=example-secret,session_token=first} >keys
  AWS_SHARED_CREDENTIALS_FILE=keys refused 2 '[default]' init
  AWS_SHARED_CREDENTIALS_FILE=keys AWS_PROFILE=dms init
  lacks "$(<"$STORE/host.json")" example-secret
  outlives_its_token sed -i 's/FIRST/SECOND/; s/first/second/' keys
  : >keys
  sleep 1.1
  write root "$DRIVE/doc" fourth
  grep -q 'earlier keys' "$SCRATCH/daemon.log"
}

@test "a device, a pipe, a folder or a huge file is refused wherever a file of settings is read" {
  mkfifo pipe
  truncate -s 100G huge
  init
  for file in /dev/zero "$SCRATCH"/{pipe,home,huge}; do
    cause='not a regular file'
    if [[ $file == *huge ]]; then cause='larger than 4 MiB'; fi
    AWS_CA_BUNDLE=$file STORE=new refused 2 "$cause" init
    AWS_ACCESS_KEY_ID='' AWS_SECRET_ACCESS_KEY='' AWS_SHARED_CREDENTIALS_FILE=$file STORE=new refused 2 "$cause" init
    refused 2 "$cause" dmsfs join new --catalog "$CATALOG?sslrootcert=$file"
    ln -sfn "$file" "$STORE/host.json"
    refused 1 "$cause" dmsfs mount "$STORE" "$DRIVE"
  done
}
