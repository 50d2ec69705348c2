# Two hosts of one shared store. The first is drive.bash's. The second, B, has its mount at B_DRIVE, and reaches the
# servers through the relays `database` and `objects`, so that a test can cut it off alone.
# shellcheck shell=bash

# start_hosts [JOIN_OPTION...]
start_hosts() {
  BACK_END=shared start_drive
  export B_STORE=$SCRATCH/b/store B_DRIVE=$SCRATCH/b/drive
  mkdir -p "$B_DRIVE"
  ln -s ../bin ../home ../daemon.log "$SCRATCH/b"
  start_relay database "$DATABASE_PORT"
  start_relay objects "$S3_PORT"
  AWS_ENDPOINT=http://127.0.0.1:$(relay_port objects) \
    dmsfs join "$B_STORE" --catalog "${CATALOG/:$DATABASE_PORT/:$(relay_port database)}" "$@"
  on_b mount_drive
}

# on_b COMMAND...: runs one of drive.bash's functions, or a command, for the second host.
on_b() {
  SCRATCH=$SCRATCH/b STORE=$B_STORE DMSFS_STORE=$B_STORE DRIVE=$B_DRIVE "$@"
}

# Sets A and B to one new folder, as each host has it. Ann and bob may work in it.
new_shared_folder() {
  new_folder
  dmsfs acl set "$DIR" user:{ann,bob}=Write,CreateDoc,Delete,Rename
  export A=$DIR B=$B_DRIVE/${DIR##*/}
}

# write USER PATH TEXT: unlike a shell's redirection, this reports a close that fails.
write() {
  # shellcheck disable=SC2016
  as "$1" perl -e 'open(F, ">", $ARGV[0]) && print(F "$ARGV[1]\n") && close(F) or die "$!\n"' "$2" "$3"
}

# reads USER PATH TEXT
reads() {
  equal "$(as "$1" cat "$2")" "$3"
}

# The content of every version of a document, oldest first, on one line.
history_of() {
  local name
  as root ls -v "$1@dms/versions" | while read -r name; do as root cat "$1@dms/versions/$name"; done | xargs
}

# calls USER PERL ARGUMENT...: for open files. A shell's children would each close a copy, which stores the file.
calls() {
  # shellcheck disable=SC2016
  as "$1" perl -Mautodie -MIO::Handle -e 'sub all { sysseek($_[0], 0, 0); sysread($_[0], my $text, 999); $text }' \
    -e "$2" "${@:3}"
}

# --- For tests that each make a store of their own

certify() {
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650 -subj "/CN=$1" \
    -addext subjectAltName=IP:127.0.0.1 -keyout "$SCRATCH/$1.key" -out "$SCRATCH/$1.pem" 2>/dev/null
  chown nobody "$SCRATCH/$1.key"
}

use_store() {
  export STORE=$1 DMSFS_STORE=$1
}

# init [CATALOG [CONTENT]]
init() {
  dmsfs init "$STORE" --catalog "${1:-$CATALOG}" --content "${2:-$CONTENT}"
}

# refused CODE CAUSE COMMAND...
# shellcheck disable=SC2154 # exits sets output
refused() {
  exits "$1" "${@:3}" && contains "$output" "$2" &&
    lacks "$output" "$DATABASE_PASSWORD" && lacks "$output" "${AWS_SECRET_ACCESS_KEY:-example-secret}"
}
