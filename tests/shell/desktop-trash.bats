#!/usr/bin/env bats
# The drive's trash as file managers use it: with the real gio, gvfs and trash-cli.
# Runs on both I/O paths.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables
# shellcheck disable=SC2030,SC2031 # each test has its own DOC

load drive
load saves

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  DOC=$DIR/plan.txt
  ANNS=$(trash_of ann)
  dmsfs acl set "$DIR" user:ann=Delete,DeleteFol,CreateDoc,ReadFile user:bob=ReadFile user:dan=Admin user:eve=ReadFile
  echo old >"$DOC"
}

# Every test starts with an empty trash.
teardown() {
  local id
  for id in $(dmsfs trash list --json | jq 'reverse | .[].id'); do
    dmsfs trash purge --id "$id" &>/dev/null || true
  done
}

trash_of() {
  echo "$DRIVE/.Trash-$(uid_of "$1")"
}

# listed USER: what trash-list shows of the drive, as paths from DIR, on one line.
listed() {
  as "$1" trash-list >"$BATS_TEST_TMPDIR/list" || echo "trash-list failed"
  cut -d ' ' -f 3- "$BATS_TEST_TMPDIR/list" | sed "s|^$DIR/||; s|^$DRIVE||" | sort | paste -sd ' '
}

# restore USER PATH: takes the first offer. Of a folder and what it held, that is the one deleted first.
restore() {
  as "$1" trash-restore "$2" <<<0
}

empty() {
  as "$1" trash-empty --trash-dir="$(trash_of "$1")"
}

# item USER NAME: the path in `files` of what has no chosen name.
item() {
  as "$1" find "$(trash_of "$1")/files" -maxdepth 1 -name "*-$2"
}

# rename USER OLD NEW: the bare call, with none of mv's second thoughts.
rename() {
  as "$1" perl -e 'rename $ARGV[0], $ARGV[1] or die "$!\n"' "$2" "$3"
}

# in_session USER SCRIPT ARGUMENT...: with a bus of its own, on which gvfs starts. The bus wants an account.
in_session() {
  echo "$1:x:$(uid_of "$1"):$(uid_of "$1")::$SCRATCH/home/$1:/bin/sh" >"$SCRATCH/passwd"
  as "$1" env LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD="$SCRATCH/passwd" NSS_WRAPPER_GROUP=/etc/group \
    GIO_USE_VOLUME_MONITOR=unix GVFS_DISABLE_FUSE=1 dbus-run-session -- sh -ec "$2" - "${@:3}" 3>&-
}

@test "gio trash and trash-put delete into the drive's trash, and trash-restore brings the same document back" {
  echo new >"$DOC"
  setfattr -n user.status -v draft "$DOC"
  dmsfs acl set "$DOC" user:eve=NoAuth
  before=$(identity)
  for program in 'gio trash' trash-put; do
    # shellcheck disable=SC2086
    as ann $program "$DOC"
    hidden stat "$DOC"
    equal "$(trashed_here ann) $(listed ann)" "plan.txt plan.txt"
    equal "$(as ann cat "$ANNS/files/plan.txt")" new
    restore ann "$DOC"
    equal "$(identity)" "$before"
    equal "$(cat "$DOC@dms/versions/1.txt" "$DOC")" $'old\nnew'
    equal "$(trashed_here)$(as ann find "$ANNS" -mindepth 2)" ""
    hidden as eve stat "$DOC"
  done
  equal "$(dmsfs audit "$DOC" --user ann --json | jq -r .action | xargs)" "delete read restore delete read restore"
}

@test "gvfs lists, restores and empties" {
  id=$(id_of "$DOC")
  mkdir "$DIR/sub"
  echo more >"$DIR/sub/more.txt"
  as dan gio trash "$DOC" "$DIR/sub"
  in_session dan 'gio trash --restore "$(gio trash --list | grep -F "$1" | cut -f 1)"' "$DOC"
  equal "$(id_of "$DOC") $(trashed_here)" "$id sub sub/more.txt"
  in_session dan 'gio trash --empty'
  equal "$(trashed_here)" ""
}

@test "trashing needs the right to delete and nothing else, and GLib knows beforehand" {
  can_trash() { as cay gio info -a access::can-trash "$DOC" | sed -n 's/.*can-trash: //p'; }
  dmsfs acl set "$DIR" user:cay=Write
  equal "$(can_trash)" FALSE
  denied as cay gio trash "$DOC"
  fails_saying "cannot trash" as cay trash-put "$DOC"
  equal "$(cat "$DOC")$(as cay find "$(trash_of cay)" -mindepth 2)" old
  for grant in "$DIR Delete" "$DIR DelChild" "$DOC Delete"; do
    dmsfs acl set "$DIR" user:cay=Read
    dmsfs acl set "${grant% *}" "user:cay=${grant#* }"
    equal "$(can_trash)" TRUE
    as cay gio trash "$DOC"
    dmsfs trash restore "$DOC"
    as cay trash-put "$DOC"
    dmsfs trash restore "$DOC"
  done
}

@test "a trash is unlisted and answers only its own uid" {
  as ann gio trash "$DOC"
  equal "$(as ann stat -c '%u %a' "$ANNS" "$ANNS/files" "$ANNS/info" | uniq)" "$(uid_of ann) 700"
  lacks "$(as ann ls -A "$DRIVE")" Trash
  for other in bob root; do
    as ann stat "$ANNS/files/plan.txt"
    hidden as "$other" stat "$ANNS/files/plan.txt"
    # Not even from inside.
    hidden as root perl -e '$> = $ARGV[1]; chdir $ARGV[0] or die; $> = 0; $> = $ARGV[2]; stat "." or die "$!\n"' \
      "$ANNS/files" "$(uid_of ann)" "$(uid_of "$other")"
  done
  hidden as stranger stat "$(trash_of stranger)"
}

@test "it shows what rm deleted, to those who may see it, and reading needs ReadFile" {
  dmsfs acl set "$DOC" user:eve=NoAuth user:bob=Read
  as ann rm -f "$DOC"
  equal "$(listed ann),$(listed bob),$(listed eve)" plan.txt,plan.txt,
  name=$(basename "$(item ann plan.txt)")
  equal "$(as ann cat "$ANNS/files/$name")" old
  denied as bob cat "$(trash_of bob)/files/$name"
  exits 1 as bob test -r "$(trash_of bob)/files/$name"
  as ann test -r "$ANNS/files/$name"
  hidden as eve stat "$(trash_of eve)/files/$name"
  hidden as eve stat "$(trash_of eve)/info/$name.trashinfo"
  denied as dan sh -c 'echo more >>"$1"' - "$(trash_of dan)/files/$name"
  dmsfs acl set "$DIR" user:ann=NoAuth
  hidden as ann stat "$ANNS/files/$name"
}

@test "the kernel keeps nothing of a folder that has gone to the trash" {
  mkdir "$DIR/sub"
  mv "$DOC" "$DIR/sub"
  as ann ls -l "$DIR/sub"
  as ann gio trash "$DIR/sub"
  dmsfs trash restore "$DIR/sub"
  stat "$DIR/sub/plan.txt"
  hidden as ann stat "$ANNS/files/sub"
  as ann gio trash "$DIR/sub"
  dmsfs acl set "$DIR" user:ann=NoAuth
  hidden as ann stat "$ANNS/files/sub/plan.txt"
}

@test "a path names no hidden folder, and what was shared returns by its route" {
  mkdir -p "$DIR/merger/shared"
  echo one >"$DIR/merger/one.txt"
  echo two >"$DIR/merger/shared/two.txt"
  dmsfs acl set "$DIR/merger/one.txt" user:cay=Admin
  dmsfs acl set "$DIR/merger/shared" user:cay=Delete,CreateDoc
  route=/.dms/granted/$(id_of "$DIR/merger/shared")/shared
  rm "$DIR/merger/one.txt"
  as cay gio trash "$DRIVE$route/two.txt"
  equal "$(listed cay)" "/.../one.txt $route/two.txt"
  restore cay "$DRIVE$route/two.txt"
  equal "$(cat "$DIR/merger/shared/two.txt")" two
  mkdir "$DRIVE/..."
  dmsfs acl set "$DRIVE/..." user:cay=CreateDoc
  denied restore cay "$DRIVE/.../one.txt"
  rename cay "$(item cay one.txt)" "$DRIVE/.../on-purpose.txt"
  rm -r "$DRIVE/..."
}

@test "a folder goes whole and comes back whole, without what was deleted from it earlier" {
  mkdir -p "$DIR/sub/deep"
  mv "$DOC" "$DIR/sub/deep"
  echo earlier >"$DIR/sub/earlier.txt"
  ln -s deep/plan.txt "$DIR/sub/latest"
  rm "$DIR/sub/earlier.txt"
  before=$(find "$DIR/sub" -printf '%p %i\n' | sort)
  as ann gio trash "$DIR/sub"
  equal "$(listed ann)" "sub sub/earlier.txt"
  equal "$(as ann ls "$ANNS/files/sub" | xargs) $(as ann cat "$ANNS/files/sub/latest")" "deep latest old"
  hidden as ann stat "$ANNS/files/sub/earlier.txt"
  remount
  as ann trash-restore "$DIR/sub" <<<1
  equal "$(find "$DIR/sub" -printf '%p %i\n' | sort)" "$before"
  as ann trash-put "$DIR/sub"
  as ann dmsfs trash restore "$DIR/sub"
  equal "$(find "$DIR/sub" -printf '%p %i\n' | sort)" "$before"
  equal "$(trashed_here)" sub/earlier.txt
}

@test "a folder stays whole if anything in it is hidden, checked out or not the user's to delete" {
  mkdir -p "$DIR/sub/deep"
  echo other >"$DIR/sub/other.txt"
  mv "$DOC" "$DIR/sub/deep"
  DOC=$DIR/sub/deep/plan.txt
  dmsfs acl set "$DOC" user:ann=NoAuth
  fails_with ENOTEMPTY as ann gio trash "$DIR/sub"
  fails_saying "cannot trash" as ann trash-put "$DIR/sub"
  dmsfs acl set "$DOC" user:ann=ReadFile
  denied as ann gio trash "$DIR/sub"
  dmsfs acl unset "$DOC" user:ann
  as dan dmsfs checkout "$DOC"
  denied as ann gio trash "$DIR/sub"
  denied as ann gio trash "$DOC"
  equal "$(trashed_here)" ""
  as dan dmsfs checkout "$DOC" --cancel
  as ann gio trash "$DIR/sub"
  equal "$(trashed_here)" "sub sub/deep sub/deep/plan.txt sub/other.txt"
}

@test "what is hidden in a trashed folder stays hidden, and stays behind" {
  mkdir "$DIR/sub"
  echo other >"$DIR/sub/other.txt"
  dmsfs acl set "$DOC" user:ann=NoAuth
  mv "$DOC" "$DIR/sub"
  as dan gio trash "$DIR/sub"
  equal "$(as ann ls "$(item ann sub)")" other.txt
  hidden as ann stat "$(item ann sub)/plan.txt"
  restore ann "$DIR/sub"
  equal "$(listed dan)" sub/plan.txt
}

@test "restoring needs what the command needs, and a refusal leaves no copy" {
  mkdir "$DIR/sub" "$DIR/elsewhere"
  echo other >"$DIR/sub/other.txt"
  dmsfs acl set "$DOC" user:eve=NoAuth
  as ann gio trash "$DOC" "$DIR/sub"
  for too_little in Delete,DeleteFol CreateDoc; do
    dmsfs acl set "$DIR" "user:cay=ReadFile,$too_little"
    denied restore cay "$DOC"
    denied restore cay "$DIR/sub"
    equal "$(ls -A "$DIR")" elsewhere
  done
  equal "$(as cay cat "$(item cay plan.txt)")" old
  denied rename ann "$ANNS/files/plan.txt" "$DIR/elsewhere/plan.txt"
  denied rename ann "$ANNS/files/plan.txt" "$DIR/renamed.txt"
  rename dan "$(item dan plan.txt)" "$DIR/elsewhere/plan.txt"
  rename dan "$(item dan sub)" "$DIR/elsewhere/moved"
  equal "$(cat "$DIR/elsewhere/plan.txt" "$DIR/elsewhere/moved/other.txt")" $'old\nother'
  hidden as eve stat "$DIR/elsewhere/plan.txt"
}

@test "a rename overwrites nothing, neither in the trash nor out of it" {
  as ann gio trash "$DOC"
  as dan sh -c 'echo other >"$1"' - "$DOC"
  fails_with EEXIST rename ann "$ANNS/files/plan.txt" "$DOC"
  fails_with EEXIST rename ann "$DOC" "$ANNS/files/plan.txt"
  as ann gio trash "$DOC"
  equal "$(as ann cat "$ANNS/files/plan.txt" "$ANNS/files/plan.2.txt")" $'old\nother'
  equal "$(listed ann)" "plan.txt plan.txt"
}

@test "a document returns into its real folders, not into those that the program makes in their place" {
  mkdir -p "$DIR/sub/deep"
  dmsfs acl set "$DIR/sub" user:eve=NoAuth
  mv "$DOC" "$DIR/sub/deep"
  DOC=$DIR/sub/deep/plan.txt
  id=$(id_of "$DIR/sub")
  for user in ann dan; do
    as "$user" rm -rf "$DIR/sub"
    restore "$user" "$DOC"
    equal "$(id_of "$DIR/sub") $(as bob cat "$DOC")" "$id old"
    hidden as eve stat "$DOC"
    equal "$(trashed_here)" ""
  done
  as dan rm -rf "$DIR/sub"
  as dan mkdir -p "$DIR/sub/in-use"
  denied restore dan "$DOC"
  hidden stat "$DOC"
  stat "$DIR/sub/in-use"
}

@test "a path that a program read before the folder was renamed does not take a document out of it" {
  mkdir "$DIR/before"
  dmsfs acl set "$DIR/before" user:eve=NoAuth
  mv "$DOC" "$DIR/before"
  as dan gio trash "$DIR/before/plan.txt"
  equal "$(listed dan)" before/plan.txt
  mv "$DIR/before" "$DIR/after"
  as dan mkdir "$DIR/before"
  denied rename dan "$(trash_of dan)/files/plan.txt" "$DIR/before/plan.txt"
  restore dan "$DIR/after/plan.txt"
  equal "$(cat "$DIR/after/plan.txt")" old
}

@test "a further original returns to its document, and shows only while that is there" {
  echo drawing >"$DOC@dms/originals/plan.pdf"
  as dan gio trash "$DOC@dms/originals/plan.pdf" "$DOC"
  equal "$(listed dan)" plan.txt
  restore dan "$DOC"
  restore dan "$DOC@dms/originals/plan.pdf"
  equal "$(cat "$DOC@dms/originals/plan.pdf")" drawing
}

@test "removing from the trash purges, and needs Admin" {
  echo 'text to purge' >"$DOC"
  as ann gio trash "$DOC"
  denied as ann rm -f "$ANNS/files/plan.txt"
  denied as ann rm -f "$ANNS/info/plan.txt.trashinfo"
  contains "$(empty ann 2>&1)" "cannot remove"
  equal "$(listed ann)" plan.txt
  dmsfs acl set "$DIR" user:ann=Admin
  as ann trash-rm "$DOC"
  equal "$(trashed_here)" ""
  eventually content_count_is 'text to purge' 0
  contains "$(dmsfs audit --user ann --action purge)" "${DIR##*/}/plan.txt"
}

@test "emptying purges all that the user deleted, and nothing that a colleague did" {
  mkdir -p "$DIR/"{whole,piecemeal,mixed}/deep
  touch "$DIR/"{whole,piecemeal,mixed}/deep/file
  ln -s nowhere "$DIR/dangling"
  as ann rm -f "$DOC" "$DIR/mixed/deep/file"
  as dan rm -r "$DIR/piecemeal"
  as dan gio trash "$DIR/whole" "$DIR/mixed" "$DIR/dangling"
  contains "$(empty dan 2>&1)" "cannot remove"
  equal "$(trashed_here)" "mixed mixed/deep mixed/deep/file plan.txt"
  contains "$(empty root 2>&1)" "cannot remove"
  equal "$(trashed_here)" "mixed mixed/deep mixed/deep/file plan.txt"
  dmsfs acl set "$DIR" user:ann=Admin
  empty ann
  equal "$(empty dan 2>&1)$(trashed_here)" ""
}

@test "odd names survive the way there and back" {
  long=$(printf 'ä%.0s' {1..127})
  for name in 'a b%41&#=.txt' $'line\nbreak' $'latin-\xe4' 'größe.txt' "$long"; do
    echo odd >"$DIR/$name"
    id=$(id_of "$DIR/$name")
    # Older versions of GLib cannot shorten a name that leaves no room for the info file's.
    if [[ $name == "$long" ]]; then as ann rm -f "$DIR/$name"; else as ann gio trash "$DIR/$name"; fi
    as ann python3 -c '
import os, sys, urllib.parse
drive, trash = map(os.fsencode, sys.argv[1:])
[name] = os.listdir(trash + b"/files")
info = trash + b"/info/" + name + b".trashinfo"
header, path, date = open(info, encoding="ascii").read().split("\n")[:-1]
os.rename(trash + b"/files/" + name, drive + b"/" + urllib.parse.unquote_to_bytes(path.removeprefix("Path=")))
os.unlink(info)' "$DRIVE" "$ANNS"
    equal "$(id_of "$DIR/$name")" "$id"
  done
}

@test "what programs write in info is bounded, unlisted and believed by nothing" {
  as ann sh -ec 'cd "$1"; echo Path=elsewhere >temp; sync temp; mv temp plan.txt.trashinfo' - "$ANNS/info"
  equal "$(as ann cat "$ANNS/info/plan.txt.trashinfo")$(as ann ls -A "$ANNS/info")" Path=elsewhere
  rename ann "$DOC" "$ANNS/files/plan.txt"
  as ann sh -c 'echo Path=elsewhere >"$1"' - "$ANNS/info/plan.txt.trashinfo"
  equal "$(listed ann)" plan.txt
  fails_with EFBIG as ann sh -c 'head -c 20000 /dev/zero >"$1"' - "$ANNS/info/large"
  as ann sh -ec 'cd "$1"; for n in $(seq 200); do echo note >"$n"; done; test -e 200; test ! -e 1' - "$ANNS/info"
  fails_with EPERM as ann touch "$ANNS/files/new"
  fails_with EOPNOTSUPP as ann mkdir "$ANNS/files/new"
}

@test "a document link goes for good and leaves its origin, and a side file is kept" {
  mkdir "$DIR/desk"
  dmsfs link "$DOC" "$DIR/link.txt"
  dmsfs link "$DOC" "$DIR/desk/link.txt" user:cay=ReadFile
  as dan gio trash "$DIR/link.txt"
  equal "$(cat "$DOC")$(trashed_here)" old
  as dan sh -c 'echo backup >"$1~"; echo swap >"$2/.~lock.gone#"' - "$DOC" "$DIR/desk"
  as dan gio trash "$DOC~" "$DIR/desk"
  restore dan "$DOC~"
  restore dan "$DIR/desk"
  equal "$(cat "$DOC~") $(ls -A "$DIR/desk")" "backup .~lock.gone#"
  as dan gio trash "$DIR/desk"
  equal "$(empty dan 2>&1)$(trashed_here)" ""
}

@test "trashing a document and creating its name again is a save" {
  before=$(identity)
  as dan sh -ec 'gio trash "$1"; echo new >"$1"' - "$DOC"
  equal "$(identity)" "$before"
  equal "$(version_count "$DOC") $(listed dan)" "2 "
}

@test "a real folder of that name stays reachable, and only an administrator can make one" {
  dmsfs acl set "$DRIVE" user:bob=CreateDoc
  denied as bob mkdir "$ANNS"
  as bob mkdir "$ANNS-not"
  dmsfs acl unset "$DRIVE" user:bob
  dmsfs create "$ANNS" --folder user:ann=Admin
  echo kept >"$ANNS/real.txt"
  equal "$(as ann cat "$ANNS/real.txt")" kept
  as ann mv "$ANNS" "$DIR/former-trash"
  equal "$(as ann ls "$ANNS" | xargs)" "expunged files info"
}

@test "a long list is complete" {
  mkdir "$DIR/many"
  (cd "$DIR/many" && seq 450 | xargs touch && seq 450 | xargs rm)
  equal "$(as ann ls -l "$ANNS/files" | grep -c '^-') $(as ann ls "$ANNS/info" | sort -u | wc -l)" "450 450"
  equal "$(as cay ls -A "$(trash_of cay)/files")" ""
  rmdir "$DIR/many"
  dmsfs trash purge "$DIR/many"
}

@test "on a mount that acts as a user, root has that user's trash" {
  echo secret >"$DIR/secret.txt"
  dmsfs acl set "$DIR/secret.txt" user:ann=NoAuth
  rm "$DIR/secret.txt"
  remount -o as=ann
  as root gio trash "$DOC"
  equal "$(listed root)" plan.txt
  restore root "$DOC"
  equal "$(cat "$DOC")" old
  remount
}
