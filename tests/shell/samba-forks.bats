#!/usr/bin/env bats
# A Mac's resource forks, which can be larger than a value of metadata.

load drive
load samba

setup_file() {
  start_drive
  start_samba ann bob
  # As many guides to serving Macs advise. Each new connection reads the file again.
  sed -i 's/^\[global\]$/&\nfruit:resource = stream/' "$SAMBA/smb.conf"
  head -c 300K /dev/urandom >"$SCRATCH/fork"
}

teardown_file() {
  stop_samba || true
  stop_drive
}

setup() {
  new_folder
  cd "$SCRATCH" || return
  dmsfs acl set "$DIR" user:ann=CreateDoc,Write user:bob=ReadFile
  as ann sh -c "echo text >'$DIR/font'"
}

has_fork() {
  rm -f fetched
  smb "$1" "$DIR" "get $2:AFP_Resource fetched" && cmp fork fetched
}

@test "a large fork is kept whole, and follows its document" {
  smb ann "$DIR" "put fork font:AFP_Resource"
  has_fork bob font
  refused ACCESS_DENIED bob "$DIR" "put fork font:AFP_Resource"
  smb ann "$DIR" "rename font typeface"
  has_fork bob typeface
  smb ann "$DIR" "del typeface"
  equal "$(ls -A "$DIR")" ""
}

@test "the fork of a hidden document is hidden too" {
  dmsfs acl set "$DIR/font" user:bob=NoAuth
  smb ann "$DIR" "put fork font:AFP_Resource"
  # A new file is hidden for 2 s in any case.
  sleep 3
  has_fork ann font
  hidden as bob stat "$DIR/._font"
}
