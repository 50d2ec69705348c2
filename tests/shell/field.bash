# What the tests of real programs' saves share. Load it after drive.bash.
#
# ann creates each document, and so is its Admin. dan has Write and CreateDoc, bob has Write alone, and eve has all that
# dan has and may also delete and rename. cay may read the folder, but has NoAuth on the document.
# shellcheck shell=bash

start_field() {
  start_drive
  echo old >"$SCRATCH/old"
  echo new >"$SCRATCH/new"
}

team_folder() {
  new_folder
  dmsfs acl set "$DIR" user:ann=Write,CreateDoc user:dan=Write,CreateDoc user:bob=Write user:cay=ReadFile \
    user:eve=Write,CreateDoc,Delete,Rename
}

# narrow_document NAME [SOURCE]: made by a command, so that the drive has not seen ann open it.
narrow_document() {
  as ann dmsfs create "$DIR/$1" --from "${2:-$SCRATCH/old}" user:cay=NoAuth >/dev/null
}

field_driver() {
  timeout --kill-after 10 "$COMMAND_LIMIT" "$BATS_TEST_DIRNAME/field_driver.py" "$@"
}

# saves WAY PROGRAM [OPTION...]: ann, dan, bob and eve each save a plan.txt that they have checked out. It must keep its
# id, ACL, metadata, link and check-out and gain one version, and cay must see nothing at any step.
saves() {
  field_driver save "$@"
}

# watched USER WAY PROGRAM: fails if cay sees anything in DIR, or in its trash, at any step.
watched() {
  field_driver watch "$@"
}

# The drive acts on its own 2 s and 10 s after a program's last step.
outwait_the_drive() {
  sleep 12
}

cay_finds_nothing() {
  equal "$(as cay find "$DRIVE"/t* -type f 2>&1)" ""
  equal "$(as cay dmsfs trash list --json)" "[]"
}

every_save_still_holds() {
  outwait_the_drive
  field_driver verify
  cay_finds_nothing
  dmsfs check "$STORE"
}
