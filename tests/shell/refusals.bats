#!/usr/bin/env bats
# The checks that another check usually comes before, or that guard a rare path. scripts/mutants finds such checks.
# shellcheck disable=SC2016,SC2154 # Python reads its own arguments; drive.bash sets the variables

load drive

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  DOC=$DIR/plan.txt
  dmsfs acl set "$DIR" user:ann=Admin user:bob=ReadFile
  echo text >"$DOC"
}

# call USER PYTHON PATH...: one system call, without the stat by which a tool would stop short of it.
call() {
  local program='from os import *; from sys import argv; _, code, a, b, *_ = argv + [""]; exec(code)'
  as "$1" python3 -I -S -c "$program" "${@:2}"
}

move() {
  call "$1" 'rename(a, b)' "$2" "$3"
}

may_write() {
  call "$1" 'print(access(a, W_OK))' "$2"
}

# A path that leads to an object with no look-up, as a working directory does. Descriptor 7 must be open on it.
HELD=/proc/self/fd/7

# while_aside PATH COMMAND...: runs COMMAND between the halves of a save. If the drive's patience ran out first, as it
# can on a busy machine, the attempt does not count.
while_aside() {
  local began
  for _ in 1 2 3 4 5; do
    began=$SECONDS
    move root "$1" "$1~"
    if "${@:2}"; then
      move root "$1~" "$1" 2>/dev/null || eventually test -e "$1"
      return
    fi
    ((SECONDS - began >= 7)) || return
    eventually test -e "$1"
  done
  return 1
}

# Prints the folder in which a document link's route begins.
gate_of() {
  dirname "$(readlink -e "$1")"
}

# --- Objects that are hidden, yet known to the kernel

@test "a hidden document is absent even by another user's descriptor" {
  dmsfs acl set "$DOC" user:bob=NoAuth
  for code in 'open(a, O_RDONLY)' 'open(a, O_WRONLY)' 'chmod(a, 0o600)' 'setxattr(a, "user.k", b"v")' \
    'getxattr(a, "user.k")' 'listxattr(a)'; do
    hidden call bob "$code" "$HELD" 7<"$DOC"
    call ann "$code" "$HELD" 7<"$DOC"
  done
  equal "$(call bob 'print(access(a, F_OK))' "$HELD" 7<"$DOC")" False
  equal "$(call ann 'print(access(a, F_OK))' "$HELD" 7<"$DOC")" True
}

@test "stat by another user's descriptor finds no hidden document, and is recorded" {
  dmsfs acl set "$DOC" user:bob=NoAuth
  call ann 'stat(a)' "$HELD" 7<"$DOC"
  hidden call bob 'stat(a)' "$HELD" 7<"$DOC"
  contains "$(dmsfs audit "$DOC" --user bob)" denied
}

@test "a hidden symlink is not read by a descriptor" {
  ln -s nowhere "$DIR/alias"
  dmsfs acl set "$DIR/alias" user:ann=NoAuth
  code='link = open(a, O_PATH | O_NOFOLLOW); setuid(int(b)); print(readlink("", dir_fd=link))'
  hidden call root "$code" "$DIR/alias" "$(uid_of ann)"
  equal "$(call root "$code" "$DIR/alias" "$(uid_of bob)")" nowhere
}

@test "nothing is listed, made or moved in a hidden folder by a descriptor" {
  mkdir "$DIR/sub"
  dmsfs acl set "$DIR" user:bob=Admin
  dmsfs acl set "$DIR/sub" user:bob=NoAuth
  for code in 'open(a, O_RDONLY)' 'open(a + "/file", O_CREAT)' 'mkdir(a + "/folder")' 'symlink("x", a + "/symlink")' \
    'rename(b, a + "/moved")'; do
    hidden call bob "$code" "$HELD" "$DOC" 7<"$DIR/sub"
    call ann "$code" "$HELD" "$DOC" 7<"$DIR/sub"
  done
}

@test "a name that the kernel remembers is not deleted in a hidden folder" {
  dmsfs acl set "$DIR" user:bob=NoAuth
  stat "$DOC"
  hidden call bob 'unlink(a)' "$HELD/plan.txt" 7<"$DIR"
  call ann 'unlink(a)' "$HELD/plan.txt" 7<"$DIR"
}

# shellcheck disable=SC2094 # the descriptor is meant to outlive the name
@test "a document that was just replaced is hidden like its successor" {
  mkdir "$DIR/sub"
  echo new >"$DIR/sub/next"
  dmsfs acl set "$DOC" user:bob=NoAuth
  {
    move root "$DIR/sub/next" "$DOC"
    if output=$(call bob 'stat(a)' "$HELD" 2>&1); then complain "bob saw the old document"; fi
    # The drive forgets the old one after a moment.
    [[ $output == *"No such file"* || $output == *"Stale file handle"* ]]
    call root 'stat(a)' "$HELD"
  } 7<"$DOC"
}

@test "a route that has ended for a user gives them nothing below it" {
  mkdir -p "$DIR/area/inner"
  dmsfs acl set "$DIR/area/inner" user:cay=ReadFile
  dmsfs link "$DIR/area" "$DIR/link" user:cay=Read user:dan=Read
  call cay 'listdir(a)' "$HELD" 7<"$DIR/link/inner"
  dmsfs can cay ReadFile "$DIR/link/inner"
  dmsfs acl unset "$DIR/link" user:cay
  hidden call cay 'listdir(a)' "$HELD" 7<"$DIR/link/inner"
  exits 3 dmsfs can cay ReadFile "$DIR/link/inner"
}

@test "an unknown uid learns nothing of the top, of /.dms or of the store's settings" {
  setfattr -n user.note -v text "$DRIVE"
  equal "$(call ann 'print(listxattr(a))' "$DRIVE")" "['user.note']"
  equal "$(call stranger 'print(listxattr(a))' "$DRIVE")" "[]"
  as ann stat "$DRIVE/.dms"
  hidden as stranger stat "$DRIVE/.dms"
  hidden call stranger 'stat(a)' "$HELD" 7<"$DRIVE/.dms"
  as ann dmsfs acl show dms:/
  exits 4 as stranger dmsfs acl show dms:/
  for family in activity setting user; do
    as ann dmsfs "$family" list
    exits 3 as stranger dmsfs "$family" list
  done
}

# --- Names

@test "DelChild replaces nothing hidden, and replacing needs the right to delete" {
  dmsfs acl set "$DIR" user:bob=CreateDoc user:cay=CreateDoc,DelChild
  dmsfs acl set "$DOC" user:cay=NoAuth
  as bob ln -s x "$DIR/bobs"
  as cay ln -s x "$DIR/cays"
  denied move bob "$DIR/bobs" "$DOC"
  denied move cay "$DIR/cays" "$DOC"
  move ann "$DIR/bobs" "$DOC"
}

@test "the trash does not say that a hidden object has taken a name" {
  rm "$DOC"
  mkdir "$DOC"
  exits 1 as ann dmsfs trash restore "$DOC"
  dmsfs acl set "$DOC" user:ann=NoAuth
  exits 3 as ann dmsfs trash restore "$DOC"
}

@test "restoring elsewhere needs CreateDoc there" {
  dmsfs acl set "$DOC" user:bob=Admin
  rm "$DOC"
  exits 3 as bob dmsfs trash restore "$DOC" --to "$DIR/other.txt"
  as ann dmsfs trash restore "$DOC" --to "$DIR/other.txt"
}

@test "nobody renames, moves or deletes /personal" {
  denied move root "$DRIVE/personal" "$DRIVE/private"
  denied move root "$DRIVE/personal" "$DIR/personal"
  denied call root 'rmdir(a)' "$DRIVE/personal"
}

@test "a view is not changed, deleted or added to" {
  for code in 'chmod(a, 0o600)' 'setxattr(a, "user.k", b"v")' 'open(a, O_WRONLY)' 'unlink(a)'; do
    denied call ann "$code" "$DOC@dms/versions/1.txt"
  done
  denied move ann "$DOC" "$DOC@dms/versions/2.txt"
  call ann 'chmod(a, 0o600); setxattr(a, "user.k", b"v"); open(a, O_WRONLY); unlink(a)' "$DOC"
}

@test "ReadFile reads no version" {
  denied as bob cat "$DOC@dms/versions/1.txt"
  as ann cat "$DOC@dms/versions/1.txt"
}

@test "only a store administrator sets the owner" {
  fails_with EPERM call ann 'chown(a, int(b), -1)' "$DOC" "$(uid_of bob)"
  call root 'chown(a, int(b), -1)' "$DOC" "$(uid_of bob)"
}

# --- Links and shared objects

@test "a link is renamed or moved by its maker or an Admin of its origin, and renamed with Rename" {
  mkdir "$DIR/desk"
  dmsfs acl set "$DIR" user:bob=ReadFile,CreateDoc user:cay=Rename
  dmsfs link "$DOC" "$DIR/one"
  denied move bob "$DIR/one" "$DIR/two"
  denied move bob "$DIR/one" "$DIR/desk/one"
  denied move ann "$DIR/one" "$DIR/one~"
  move cay "$DIR/one" "$DIR/two"
  move ann "$DIR/two" "$DIR/desk/two"
}

@test "a reader of the origin does not remove its link, and others do not see the link" {
  dmsfs acl set "$DIR" user:cay=Read --here
  dmsfs link "$DOC" "$DIR/link"
  hidden as cay readlink -v "$DIR/link"
  denied call bob 'unlink(a)' "$DIR/link"
  call ann 'unlink(a)' "$DIR/link"
}

@test "an origin does not leave through its link" {
  dmsfs link "$DOC" "$DIR/link"
  denied move ann "$(gate_of "$DIR/link")/link" "$DIR/taken"
  move ann "$DOC" "$DIR/taken"
}

@test "what is shared out of a hidden folder is not renamed there" {
  dmsfs acl set "$DOC" user:cay=Admin
  gate=$DRIVE/.dms/granted/$(id_of "$DOC")
  as cay cat "$gate/plan.txt"
  denied move cay "$gate/plan.txt" "$gate/other.txt"
}

@test "Admin by a link's own ACL breaks no check-out, and brings no ACL into the folder" {
  mkdir "$DIR/area" "$DIR/desk"
  echo text | tee "$DIR/area/doc" "$DIR/desk/own" "$DIR/desk/old"
  dmsfs acl set "$DIR" user:cay=Read --here
  dmsfs acl set "$DIR/desk" user:cay=Admin
  dmsfs link "$DIR/area" "$DIR/link" user:cay=Admin
  rm "$DIR/desk/old"
  as ann dmsfs checkout "$DIR/area/doc"
  exits 3 as cay dmsfs checkout "$DIR/link/doc" --break
  exits 3 as cay dmsfs copy "$DIR/desk/own" "$DIR/link/copy" --with-acl
  exits 3 as cay dmsfs trash restore "$DIR/desk/old" --to "$DIR/link/old"
  as cay dmsfs copy "$DIR/desk/own" "$DIR/link/copy"
  as cay dmsfs trash restore "$DIR/desk/old" --to "$DIR/desk/new"
}

@test "whoever shuts themselves out of a link is warned" {
  exits 0 as ann dmsfs link "$DOC" "$DIR/link" user:bob=ReadFile
  contains "$output" "does not let you open it"
  hidden as ann cat "$DIR/link"
  as bob cat "$DIR/link"
}

@test "a symlink in a lent folder gets no own ACL" {
  mkdir "$DIR/area"
  ln -s "$DOC" "$DIR/area/alias"
  dmsfs link "$DIR/area" "$DIR/link" user:ann=Admin
  exits 3 as ann dmsfs acl set "$DIR/link/alias" user:cay=Read
  as ann dmsfs acl set "$DIR/area/alias" user:cay=Read
}

@test "user.dms.acl through a link shows its own ACL, not the origin's" {
  dmsfs acl set "$DOC" user:eve=Write
  dmsfs link "$DOC" "$DIR/link" user:bob=Read
  equal "$(as bob getfattr --absolute-names --only-values -n user.dms.acl "$DIR/link")" user:bob=Read
}

# --- Saves and side files

@test "only a writer finishes, takes back or ends another's half save" {
  dmsfs acl set "$DIR" user:bob=ReadFile,CreateDoc
  while_aside "$DOC" denied call bob 'open(a, O_CREAT | O_WRONLY)' "$DOC"
  while_aside "$DOC" denied move bob "$DOC~" "$DOC"
  while_aside "$DOC" denied call bob 'unlink(a)' "$DOC~"
  while_aside "$DOC" move ann "$DOC~" "$DOC"
}

@test "a hidden document's name is not available in the middle of its save" {
  mkdir "$DIR/folder"
  dmsfs create "$DOC~" --from /dev/null user:ann=NoAuth
  while_aside "$DOC~" denied move ann "$DIR/folder" "$DOC~"
  while_aside "$DOC~" denied move ann "$DOC" "$DOC~"
  move ann "$DIR/folder" "$DIR/free"
}

@test "Rename without Write may give a document a backup's name" {
  dmsfs acl set "$DOC" user:bob=Rename
  move bob "$DOC" "$DOC~"
  equal "$(ls "$DIR")" plan.txt~
}

@test "a reader does not take over a document's side file" {
  dmsfs acl set "$DIR" user:bob=ReadFile,CreateDoc
  as ann touch "$DIR/.plan.txt.swp"
  denied move bob "$DIR/.plan.txt.swp" "$DIR/taken"
  move ann "$DIR/.plan.txt.swp" "$DIR/taken"
}

@test "a side file does not become a document without CreateDoc" {
  dmsfs acl set "$DOC" user:bob=Write
  as bob touch "$DOC~"
  denied move bob "$DOC~" "$DIR/new.txt"
  dmsfs acl set "$DIR" user:bob=CreateDoc
  move bob "$DOC~" "$DIR/new.txt"
}

@test "renaming a document over another needs the rights to read it and to delete it" {
  echo other >"$DIR/source"
  dmsfs acl set "$DOC" user:bob=Write
  denied move bob "$DIR/source" "$DOC"
  dmsfs acl set "$DIR" user:bob=DelChild
  dmsfs acl set "$DIR/source" user:bob=Read
  denied move bob "$DIR/source" "$DOC"
  dmsfs acl set "$DIR/source" user:bob=ReadFile
  move bob "$DIR/source" "$DOC"
}

@test "a side file's name says nothing of a hidden document" {
  dmsfs acl set "$DIR" user:bob=CreateDoc
  dmsfs acl set "$DOC" user:bob=NoAuth
  as bob touch "$DIR/.plan.txt.swp"
  hidden as ann stat "$DIR/.plan.txt.swp"
}

@test "a side file needs CreateDoc or Write on a document, and a dated-back one CreateDoc to last" {
  code='file = open(a, O_CREAT | O_EXCL | O_WRONLY, 0o600); utime(file, (1, 1))'
  denied call bob "$code" "$DIR/sedAB12cd"
  dmsfs acl set "$DOC" user:bob=Write
  call bob "$code" "$DIR/sedAB12cd"
  hidden as ann stat "$DIR/sedAB12cd"
  call ann "$code" "$DIR/sedEF34gh"
  as bob stat "$DIR/sedEF34gh"
}

@test "deleting and creating is no save for one who had no Write at either moment" {
  dmsfs acl set "$DIR" user:bob=CreateDoc,Delete user:cay=CreateDoc,Delete,Write
  id=$(id_of "$DOC")
  as bob rm -f "$DOC"
  dmsfs acl set "$DIR" user:bob=CreateDoc,Delete,Write
  as bob touch "$DOC"
  [[ $(id_of "$DOC") != "$id" ]]
  id=$(id_of "$DOC")
  as cay rm -f "$DOC"
  dmsfs acl set "$DIR" user:cay=CreateDoc
  as cay touch "$DOC"
  [[ $(id_of "$DOC") != "$id" ]]
}

@test "a guarded key does not come in on a temp file" {
  dmsfs acl set "$DIR" user:bob=Write
  as bob touch "$DIR/.goutputstream-AB12CD"
  as bob setfattr -n user.stamped -v yes "$DIR/.goutputstream-AB12CD"
  dmsfs activity add Stamp --guards user.stamped
  denied move bob "$DIR/.goutputstream-AB12CD" "$DOC"
  dmsfs acl set "$DIR" user:bob=Write,Stamp
  move bob "$DIR/.goutputstream-AB12CD" "$DOC"
}

# --- Check-outs

@test "a check-out stops changes of attributes, metadata, originals and place" {
  mkdir "$DIR/sub"
  dmsfs acl set "$DIR" user:bob=Admin
  as ann dmsfs checkout "$DOC"
  equal "$(may_write bob "$DOC@dms/originals") $(may_write ann "$DOC@dms/originals")" "False True"
  for code in 'chmod(a, 0o600)' 'setxattr(a, "user.k", b"v")' 'open(a + "@dms/originals/x", O_CREAT)' 'rename(a, b)'; do
    denied call bob "$code" "$DOC" "$DIR/sub/moved"
    call ann "$code" "$DOC" "$DIR/sub/moved"
  done
}

@test "checking in needs Write, even for the holder" {
  dmsfs acl set "$DOC" user:bob=Write
  as bob dmsfs checkout "$DOC"
  dmsfs acl unset "$DOC" user:bob
  exits 3 as bob dmsfs checkin "$DOC"
  dmsfs acl set "$DOC" user:bob=Write
  as bob dmsfs checkin "$DOC"
}

# --- Answers

@test "access says who may add a document or an original, and who may save through a link" {
  dmsfs link "$DOC" "$DIR/link"
  for folder in "$DIR" "$DOC@dms/originals" "$(gate_of "$DIR/link")"; do
    equal "$(may_write ann "$folder") $(may_write bob "$folder")" "True False"
  done
}

@test "the ACL for Samba has the caller's rights and no more" {
  dmsfs acl set "$DIR" user:cay=Read
  # Of the mask: READ_DATA, WRITE_DATA and DELETE.
  code='print(hex(int.from_bytes(getxattr(a, "user.dms.nfs4acl")[12:16], "big") & 0x10003))'
  equal "$(call ann "$code" "$DOC") $(call bob "$code" "$DOC") $(call cay "$code" "$DOC")" "0x10003 0x1 0x0"
}

@test "can mentions DelChild and Admin only to whom they apply" {
  dmsfs link "$DOC" "$DIR/link" user:bob=Read user:cay=Admin
  dmsfs acl set "$DIR" user:dan=DelChild user:eve=DelChild
  dmsfs acl set "$DOC" user:eve=NoAuth
  exits 3 dmsfs can dan Delete "$DOC"
  contains "$output" DelChild
  for user in bob eve; do
    exits 3 dmsfs can "$user" Delete "$DOC"
    lacks "$output" DelChild
  done
  contains "$(dmsfs can ann Read "$DIR/link")" "Admin of the origin"
  contains "$(dmsfs can cay Read "$DIR/link")" "Admin through a link"
  lacks "$(dmsfs can bob Read "$DIR/link")" Admin
}

@test "can tells a user of no link whose way they cannot walk" {
  mkdir -p "$DIR/lent/between/deep" "$DIR/closed"
  mv "$DOC" "$DIR/lent/between/deep"
  dmsfs link "$DIR/lent/between/deep" "$DIR/shortcut"
  dmsfs link "$DIR/lent" "$DIR/closed/window" user:bob=Write
  for obstacle in "$DIR/closed" "$DIR/lent/between"; do
    dmsfs acl set "$obstacle" user:bob=NoAuth --here
    exits 3 as bob dmsfs can bob Write "$DIR/shortcut/plan.txt"
    lacks "$output" note:
    dmsfs acl unset "$obstacle" user:bob
  done
  exits 3 as bob dmsfs can bob Write "$DIR/shortcut/plan.txt"
  contains "$output" closed/window
}

@test "a copy through a link's own ACL does not tell that the origin shuts somebody out" {
  mkdir "$DIR/lent" "$DIR/mine"
  dmsfs acl set "$DIR/lent" user:cay=NoAuth
  dmsfs acl set "$DIR/mine" user:bob=CreateDoc
  dmsfs link "$DIR/lent" "$DIR/window" user:bob=ReadFile
  equal "$(as bob dmsfs copy "$DIR/window" "$DIR/mine/one" --json | jq '.unprotected | length')" 0
  equal "$(as bob dmsfs copy "$DIR/lent" "$DIR/mine/two" --json | jq '.unprotected | length')" 1
}

@test "a user's places are shown to them and to store administrators alone" {
  dmsfs acl set "$DIR" user:cay=Read
  dmsfs acl set "$DOC" user:cay=Write
  contains "$(as cay dmsfs user show cay)" "${DIR##*/}/plan.txt"
  lacks "$(as ann dmsfs user show cay)" "${DIR##*/}/plan.txt"
}

@test "a user's places have no path that the user cannot follow" {
  dmsfs acl set "$DIR" user:eve=CreateDoc
  as eve mkdir "$DIR/made"
  dmsfs link "$DOC" "$DIR/link" user:eve=Read
  gate=$(gate_of "$DIR/link")
  contains "$(as eve dmsfs user show eve)" "${DIR##*/}/made"
  dmsfs acl unset "$DIR" user:eve
  exits 0 as eve dmsfs user show eve
  lacks "$output" /made
  lacks "$output" "/links/${gate##*/} "
}

@test "asking about another's rights needs Admin" {
  exits 3 as bob dmsfs explain "$DOC" --user ann
  as ann dmsfs explain "$DOC" --user bob
}

@test "a review is for an Admin, has nothing hidden, and no rights where they are no Admin" {
  mkdir -p "$DIR/secret-above/area/"{secret-folder,foreign}
  area=$DIR/secret-above/area
  dmsfs acl set "$DIR/secret-above" user:cay=Write
  dmsfs acl set "$area" user:dan=Admin user:eve=Read
  dmsfs acl set "$area/secret-folder" user:dan=NoAuth
  dmsfs acl set "$area/foreign" user:dan=Read
  shared=$DRIVE/.dms/granted/$(id_of "$area")/area
  exits 3 as eve dmsfs report "$shared" --csv "$SCRATCH/eve.csv"
  as dan dmsfs report "$shared" --csv "$SCRATCH/dan.csv" --html "$SCRATCH/dan.html"
  contains "$(<"$SCRATCH/dan.csv")" user:cay=Write
  lacks "$(cat "$SCRATCH"/dan.{csv,html})" secret-
  lacks "$(<"$SCRATCH/dan.csv")" foreign
}

@test "the audit log of a folder leaves out what its Admin only reads" {
  mkdir "$DIR/foreign"
  touch "$DOC@dms/originals/drawing"
  dmsfs acl set "$DIR/foreign" user:ann=Read
  contains "$(as ann dmsfs audit "$DIR")" drawing
  dmsfs acl set "$DOC" user:ann=Write
  exits 0 as ann dmsfs audit "$DIR"
  lacks "$output" foreign
  lacks "$output" drawing
}

@test "Admin by a link's own ACL does not open the audit log of its side files" {
  mkdir "$DIR/desk"
  dmsfs acl set "$DIR/desk" user:cay=Admin
  dmsfs acl set "$DIR" user:cay=Read --here
  dmsfs link "$DOC" "$DIR/desk/link" user:cay=Admin
  touch "$DIR/desk/.link.swp"
  contains "$(dmsfs audit "$DIR/desk")" .link.swp
  exits 0 as cay dmsfs audit "$DIR/desk"
  lacks "$output" .link.swp
}

@test "a dry run tells an Admin nothing of others' rights where they are no Admin" {
  mkdir "$DIR/foreign"
  dmsfs acl set "$DIR/foreign" user:ann=Read user:bob=Write
  contains "$(dmsfs acl set "$DIR" user:bob=NoAuth --dry-run 2>&1)" foreign
  exits 0 as ann dmsfs acl set "$DIR" user:bob=NoAuth --dry-run
  lacks "$output" foreign
}

@test "a dry run names no hidden folder on the way through a link" {
  mkdir -p "$DIR/area/secret-folder/inner"
  inner=$DIR/area/secret-folder/inner
  dmsfs acl set "$DIR/area/secret-folder" user:ann=NoAuth
  dmsfs acl set "$inner" user:ann=Admin user:cay=Write
  dmsfs link "$DIR/area" "$DIR/link" user:cay=Read
  contains "$(dmsfs acl set "$DIR/link" user:cay=NoAuth --dry-run 2>&1)" link/secret-folder
  exits 0 as ann dmsfs acl set "$DIR/link" user:cay=NoAuth --dry-run
  lacks "$output" secret-folder
}

# --- Commands

@test "switching inheritance and applying ACLs need Admin on each object" {
  exits 3 as bob dmsfs acl inherit "$DOC" off
  printf '[.]\n' >"$SCRATCH/nothing.acl"
  exits 3 as bob dmsfs acl apply "$DIR" "$SCRATCH/nothing.acl"
  as ann dmsfs acl apply "$DIR" "$SCRATCH/nothing.acl"
  printf '[plan.txt]\nuser:cay=Read\n' >"$SCRATCH/below.acl"
  dmsfs acl set "$DOC" user:ann=Write
  exits 3 as ann dmsfs acl apply "$DIR" "$SCRATCH/below.acl"
  dmsfs acl apply "$DIR" "$SCRATCH/below.acl"
  # Now it changes nothing.
  as ann dmsfs acl apply "$DIR" "$SCRATCH/below.acl"
}

@test "setting user.dms.acl needs Admin" {
  dmsfs acl set "$DOC" user:bob=Write
  denied as bob setfattr -n user.dms.acl -v user:cay=Read "$DOC"
  as ann setfattr -n user.dms.acl -v user:cay=Read "$DOC"
}

@test "create asks for CreateDoc again when the content has arrived" {
  dmsfs acl set "$DIR" user:bob=CreateDoc
  as bob dmsfs create "$DIR/early" --from /dev/null
  {
    # More than the pipe and the socket hold, so the first check has passed when this has been written.
    head -c 3000000 /dev/zero
    dmsfs acl set "$DIR" user:bob=Read >&2
  } | exits 3 as bob dmsfs create "$DIR/late" --from -
}

@test "the store's own commands are for store administrators" {
  for command in "activity add Archive" "activity remove Archive" "side-file add {}.bk" "side-file remove {}.bk" \
    "setting set keep-days 400" prune "group add clerks" "directory export" "--as bob status" "check $DRIVE"; do
    read -ra words <<<"$command"
    exits 3 as ann dmsfs "${words[@]}"
    dmsfs "${words[@]}"
  done
}

@test "a refused backup is not recorded as begun" {
  exits 3 as ann dmsfs backup "$DRIVE" "$SCRATCH/anns-backup"
  lacks "$(dmsfs audit --user ann)" "began a backup"
  dmsfs backup "$DRIVE" "$SCRATCH/backup"
  contains "$(dmsfs audit --user root)" "began a backup"
}
