#!/usr/bin/env bats
# Desktops reach the drive through Samba: a real smbd with the share that is shipped, and smbclient as two users.

load drive
load rollback
load samba

setup_file() {
  start_drive
  start_samba ann bob
  echo first >"$SCRATCH/first"
  echo second >"$SCRATCH/second"
}

teardown_file() {
  stop_samba || true
  stop_drive
}

setup() {
  new_folder
  cd "$SCRATCH" || return
  cp first "$DIR/plan.docx"
}

# fetch USER FOLDER NAME: prints a document.
fetch() {
  smb "$1" "$2" "get $3 fetched" >&2 && cat fetched
}

# word_save USER FOLDER NAME: Word's steps, from opening a document to closing it.
word_save() {
  smb "$1" "$2" "put first ~\$$3; setmode ~\$$3 +h; put second ~WRD0001.tmp; rename $3 ~WRL0002.tmp;
    rename ~WRD0001.tmp $3; del ~WRL0002.tmp; del ~\$$3"
}

@test "each user sees and reads what their own rights allow" {
  cp first "$DIR/salaries.xlsx"
  dmsfs acl set "$DIR" user:ann=ReadFile user:bob=Read
  dmsfs acl set "$DIR/salaries.xlsx" user:bob=NoAuth

  contains "$(smb ann "$DIR" ls)" salaries.xlsx
  exits 0 smb bob "$DIR" ls
  contains "$output" plan.docx
  lacks "$output" salaries
  equal "$(fetch ann "$DIR" salaries.xlsx)" first
  refused OBJECT_NAME_NOT_FOUND bob "$DIR" "get salaries.xlsx fetched"
  refused OBJECT_NAME_NOT_FOUND bob "$DIR" "get SALARIES.XLSX fetched"
  refused ACCESS_DENIED bob "$DIR" "get plan.docx fetched"
}

@test "the ACL decides who may write, and the mode bits do not" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=ReadFile
  chmod 666 "$DIR/plan.docx"
  refused ACCESS_DENIED bob "$DIR" "put second plan.docx"
  equal "$(<"$DIR/plan.docx")" first

  chmod 600 "$DIR/plan.docx"
  smb ann "$DIR" "put second plan.docx"
  equal "$(fetch bob "$DIR" plan.docx)" second
  equal "$(dmsfs versions "$DIR/plan.docx" --json | jq -r '.[-1].author')" ann
}

@test "a reader cannot have Samba set attributes, times or streams for them" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=ReadFile
  for change in "setmode plan.docx +h" "utimes plan.docx -1 -1 2020:01:02-03:04:05 -1" "put second plan.docx:note"; do
    before=$(stat -c %y "$DIR/plan.docx" && getfattr --absolute-names -d "$DIR/plan.docx")
    refused ACCESS_DENIED bob "$DIR" "$change"
    equal "$(stat -c %y "$DIR/plan.docx" && getfattr --absolute-names -d "$DIR/plan.docx")" "$before"
    smb ann "$DIR" "$change"
    [[ $(stat -c %y "$DIR/plan.docx" && getfattr --absolute-names -d "$DIR/plan.docx") != "$before" ]]
  done
}

@test "creating needs CreateDoc, and makes the user the Admin" {
  dmsfs acl set "$DIR" user:ann=CreateDoc user:bob=Write
  refused ACCESS_DENIED bob "$DIR" "put first notes.txt"
  refused ACCESS_DENIED bob "$DIR" "mkdir drafts"
  smb ann "$DIR" "put first notes.txt; mkdir drafts; rename notes.txt drafts/notes.txt"
  dmsfs can ann Admin "$DIR/drafts/notes.txt"
  equal "$(version_count "$DIR/drafts/notes.txt")" 1
}

@test "deleting needs Delete, and the document goes to the trash under the user's name" {
  dmsfs acl set "$DIR" user:ann=Delete user:bob=ReadFile
  refused ACCESS_DENIED bob "$DIR" "del plan.docx"
  dmsfs acl set "$DIR" user:bob=Write
  refused ACCESS_DENIED bob "$DIR" "del plan.docx"
  equal "$(<"$DIR/plan.docx")" first
  smb ann "$DIR" "del plan.docx"
  trash=$(dmsfs trash list --json)
  equal "$(jq -r --arg path "${DIR#"$DRIVE"}/plan.docx" '.[] | select(.path == $path).by' <<<"$trash")" ann
}

@test "Word's save needs only Write, and keeps the document's id, ACL and history" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=Write
  dmsfs acl set "$DIR/plan.docx" user:bob=NoAuth
  id=$(id_of "$DIR/plan.docx")

  word_save ann "$DIR" plan.docx
  equal "$(<"$DIR/plan.docx")" second
  equal "$(id_of "$DIR/plan.docx")" "$id"
  equal "$(version_count "$DIR/plan.docx")" 2
  equal "$(ls -A "$DIR")" plan.docx
  exits 3 dmsfs can ann Admin "$DIR/plan.docx"
  refused OBJECT_NAME_NOT_FOUND bob "$DIR" "get plan.docx fetched"
  lacks "$(dmsfs trash list --json)" "${DIR#"$DRIVE"}"
}

@test "Word's save is refused to a reader" {
  dmsfs acl set "$DIR" user:bob=ReadFile
  exits 1 word_save bob "$DIR" plan.docx
  contains "$output" NT_STATUS_ACCESS_DENIED
  equal "$(ls -A "$DIR")" plan.docx
  equal "$(<"$DIR/plan.docx")" first
}

@test "a document link works with its own ACL, and shows nothing of its origin's folder" {
  mkdir "$DIR/hidden" "$DIR/desk"
  mv "$DIR/plan.docx" "$DIR/hidden"
  dmsfs acl set "$DIR" role:everyone=Read --here
  dmsfs acl set "$DIR/desk" user:ann=Read user:bob=Read
  dmsfs link "$DIR/hidden/plan.docx" "$DIR/desk/plan.docx" user:ann=Write user:bob=ReadFile

  refused ACCESS_DENIED bob "$DIR/desk" "put second plan.docx"
  smb ann "$DIR/desk" "put second plan.docx"
  equal "$(<"$DIR/hidden/plan.docx")" second
  equal "$(fetch bob "$DIR/desk" plan.docx)" second
  refused OBJECT_PATH_NOT_FOUND ann / "get ${DIR#"$DRIVE"}/hidden/plan.docx fetched"
}

@test "Word saves inside a linked folder" {
  dmsfs link "$DIR" "$DRIVE/public/project" user:ann=Write
  word_save ann /public/project plan.docx
  equal "$(<"$DIR/plan.docx")" second
  equal "$(version_count "$DIR/plan.docx")" 2
}

@test "Word's save never turns a link to a document into a copy" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=Admin
  for user in ann bob; do
    as "$user" dmsfs link "$DIR/plan.docx" "$DRIVE/personal/$user/plan.docx"
    exits 1 word_save "$user" "/personal/$user" plan.docx
    contains "$output" NT_STATUS_ACCESS_DENIED
    [[ -L $DRIVE/personal/$user/plan.docx ]]
  done
}

@test "Word saves a linked document in the link's route" {
  dmsfs link "$DIR/plan.docx" "$DRIVE/public/plan.docx" user:ann=Write
  word_save ann "$(dirname "$(realpath "$DRIVE/public/plan.docx")")" plan.docx
  equal "$(<"$DIR/plan.docx")" second
}

@test "earlier versions are in the companion folder" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=ReadFile
  smb ann "$DIR" "put second plan.docx"
  equal "$(fetch ann "$DIR" plan.docx@dms/versions/1.docx)" first
  exits 1 fetch bob "$DIR" plan.docx@dms/versions/1.docx
  contains "$output" NT_STATUS_
}

@test "Previous Versions shows the drive as it was, and replaced content to those who have Write" {
  dmsfs acl set "$DIR" user:ann=Write user:bob=ReadFile
  cp first "$DIR/kept.docx" && cp first "$DIR/deleted.docx" && cp first "$DIR/hidden.docx"
  token=@GMT-$(date -u -d "$(whole_second)" +%Y.%m.%d-%H.%M.%S)
  cp second "$DIR/plan.docx" && rm "$DIR/deleted.docx"
  dmsfs acl set "$DIR/hidden.docx" user:bob=NoAuth
  past=$token${DIR#"$DRIVE"}

  equal "$(fetch ann "$DRIVE" "$past/plan.docx")" first
  equal "$(fetch ann "$DRIVE" "$past/hidden.docx")" first
  equal "$(fetch bob "$DRIVE" "$past/deleted.docx")" first
  refused ACCESS_DENIED bob "$DRIVE" "get $past/plan.docx fetched"
  refused OBJECT_NAME_NOT_FOUND bob "$DRIVE" "get $past/hidden.docx fetched"
  exits 1 smb ann "$DRIVE" "put second $past/kept.docx"
  equal "$(<"$DIR/kept.docx")" first
  contains "$(smb ann "$DRIVE" "allinfo /")" "@GMT-$(date -u -d '2 hours ago' +%Y.%m.%d-%H.00.00)"
}
