#!/usr/bin/env bats
# What counts as a save or a side file, and that neither is a way round a right.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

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
  protected_document plan.txt
}

# private_file USER PATH: as mkstemp makes one, with O_EXCL and no bits for others.
private_file() {
  as "$1" bash -c 'umask 077; set -C; echo new >"$1"' - "$2"
}

write() {
  as "$1" sh -c 'echo "$2" >"$1"' - "$2" "$3"
}

@test "a user without Write who deletes and creates gets a new document" {
  dmsfs acl set "$DIR" user:cay=CreateDoc,DelChild
  id=$(id_of "$DOC")
  as cay rm -f "$DOC"
  write cay "$DOC" other
  [ "$(id_of "$DOC")" != "$id" ]
  equal "$(version_count "$DOC")" 1
  equal "$(trashed_here)" plan.txt
}

@test "another user who takes a deleted document's name gets a new document" {
  dmsfs acl set "$DIR" user:cay=CreateDoc,Write
  id=$(id_of "$DOC")
  rm "$DOC"
  write cay "$DOC" other
  [ "$(id_of "$DOC")" != "$id" ]
  equal "$(trashed_here)" plan.txt
}

@test "after 10 s half a save is undone, and a deleted name is free" {
  echo first >"$DIR/late.txt"
  late=$(id_of "$DIR/late.txt")
  rm "$DIR/late.txt"
  as ann mv "$DOC" "$DOC~"
  sleep 11
  eventually test -e "$DOC"
  equal "$(identity)" "$IDENTITY"
  equal "$(version_count "$DOC")" "$VERSIONS"
  equal "$(as ann cat "$DOC")" old

  echo second >"$DIR/late.txt"
  [ "$(id_of "$DIR/late.txt")" != "$late" ]
  equal "$(trashed_here)" late.txt
}

@test "half a save does not outlast a remount" {
  as ann mv "$DOC" "$DOC~"
  remount
  eventually test -e "$DOC"
  equal "$(identity)" "$IDENTITY"
  equal "$(cat "$DOC")" old
}

@test "a side file is no way round Delete" {
  denied as ann rm -f "$DOC"
  as ann mv "$DOC" "$DOC~"
  # Whether the removal is refused or undone, the document must return.
  as ann rm -f "$DOC~" || true
  eventually test -e "$DOC"
  equal "$(identity)" "$IDENTITY"
  equal "$(cat "$DOC")" old
  dmsfs acl set "$DOC" user:ann=Delete
  as ann rm -f "$DOC"
}

@test "a side file is no way round Rename" {
  denied as ann mv "$DOC" "$DIR/other.txt"
  # In one process, to be well within the time for which a document stays aside.
  as ann perl -e '($document, $other) = @ARGV;
    rename $document, "$document~" or die "aside: $!";
    !rename("$document~", $other) and $!{EACCES} or die "onwards: $!";
    rename "$document~", $document or die "back: $!"' "$DOC" "$DIR/other.txt"
  equal "$(identity)" "$IDENTITY"
  dmsfs acl set "$DOC" user:ann=Rename
  as ann mv "$DOC" "$DIR/other.txt"
}

@test "a side file is no way round CreateDoc" {
  private_file ann "$DIR/sedAb12Cd"
  private_file ann "$DIR/.plan.txt.swp"
  denied as ann mv "$DIR/sedAb12Cd" "$DIR/mine.txt"
  denied as ann mv "$DIR/.plan.txt.swp" "$DIR/mine.txt"
  dmsfs acl set "$DIR" user:ann=CreateDoc
  as ann mv "$DIR/sedAb12Cd" "$DIR/mine.txt"
  equal "$(version_count "$DIR/mine.txt")" 1
  equal "$(as bob cat "$DIR/mine.txt")" new
  dmsfs can ann Admin "$DIR/mine.txt"
}

@test "a side file that names its document is protected like it" {
  dmsfs acl set "$DIR" user:cay=Read
  side=$DIR/.plan.txt.swp
  denied private_file bob "$side"
  private_file ann "$side"
  equal "$(as bob cat "$side")" new
  denied write bob "$side" forged
  denied as bob rm -f "$side"
  denied as cay cat "$side"
  hidden as eve stat "$side"
  dmsfs acl set "$DOC" user:bob=NoAuth
  hidden as bob stat "$side"
}

@test "a side file stays bound to its document when another takes the name" {
  private_file ann "$DIR/.plan.txt.swp"
  mv "$DOC" "$DIR/renamed.txt"
  echo public >"$DOC"
  dmsfs acl inherit "$DOC" on
  as eve cat "$DOC"
  hidden as eve cat "$DIR/.plan.txt.swp"
  as ann cat "$DIR/.plan.txt.swp"
}

@test "a side file that names no document is private, and skips the trash" {
  denied private_file bob "$DIR/lu123abc.tmp"
  private_file ann "$DIR/lu123abc.tmp"
  as ann cat "$DIR/lu123abc.tmp"
  hidden as bob stat "$DIR/lu123abc.tmp"
  equal "$(as bob ls -A "$DIR")" plan.txt
  as ann rm "$DIR/lu123abc.tmp"
  equal "$(trashed_here)" ""
}

@test "Write through a link to a document allows a private side file beside the link, and no more" {
  mkdir "$DIR/folder"
  linked_route ReadFile
  side=${LINK%/*}/lu123abc.tmp
  dmsfs link "$DIR/folder" "${LINK%/*}/folder" user:ann=Write
  denied private_file ann "$side"
  dmsfs acl set "$LINK" user:ann=Write
  private_file ann "$side"
  hidden as eve stat "$side"
  denied as ann mv "$side" "${LINK%/*}/mine.txt"
}

@test "an ordinary file with a name like a temp file is a document" {
  denied write ann "$DIR/sedan2024" car
  dmsfs acl set "$DIR" user:ann=CreateDoc
  write ann "$DIR/sedan2024" car
  equal "$(as bob cat "$DIR/sedan2024")" car
  as ann rm "$DIR/sedan2024"
  equal "$(trashed_here)" sedan2024
}

@test "a leftover side file survives a remount, and check lists it" {
  private_file ann "$DIR/sedLeft01"
  remount
  equal "$(as ann cat "$DIR/sedLeft01")" new
  contains "$(dmsfs check "$STORE" 2>&1)" sedLeft01
}

@test "an administrator adds and removes a side-file pattern" {
  denied write ann "$DIR/saving-1" new
  exits 3 as ann dmsfs side-file add 'saving-?'
  dmsfs side-file add 'saving-?'
  contains "$(dmsfs side-file list)" 'saving-?'
  write ann "$DIR/saving-1" new
  hidden as eve stat "$DIR/saving-1"
  as ann mv "$DIR/saving-1" "$DOC"
  saved_cleanly
  dmsfs side-file remove 'saving-?'
  denied write ann "$DIR/saving-1" new
}

@test "renaming a document over another needs ReadFile on the source and the right to delete it" {
  echo new >"$DIR/draft.txt"
  for too_little in ReadFile Delete; do
    dmsfs acl set "$DIR/draft.txt" "user:ann=$too_little"
    denied as ann mv -f "$DIR/draft.txt" "$DOC"
  done
  dmsfs acl set "$DIR/draft.txt" user:ann=ReadFile,Delete
  as ann mv -f "$DIR/draft.txt" "$DOC"
  saved_cleanly
}

@test "renaming over a document needs Write on it" {
  dmsfs acl set "$DIR" user:cay=CreateDoc,DelChild,ReadFile
  write cay "$DIR/draft.txt" new
  denied as cay mv -f "$DIR/draft.txt" "$DOC"
  equal "$(cat "$DOC")" old
  dmsfs acl set "$DOC" user:cay=Write
  as cay mv -f "$DIR/draft.txt" "$DOC"
  equal "$(cat "$DOC")" new
  exits 3 dmsfs can cay Admin "$DOC"
}

@test "a source with a link goes to the trash, and leaves no link that nobody sees or can remove" {
  mkdir "$DIR/links"
  echo new >"$DIR/draft.txt"
  dmsfs link "$DIR/draft.txt" "$DIR/links/draft"
  dmsfs acl set "$DIR" user:ann=Admin
  mv "$DIR/draft.txt" "$DOC"
  equal "$(as ann ls "$DIR/links")" draft
  fails_with ENOENT as ann cat "$DIR/links/draft"
  as ann dmsfs trash purge "$DIR/draft.txt"
  as ann rmdir "$DIR/links"
  equal "$(cat "$DOC")" new
}

@test "a source with a history goes to the trash with it" {
  echo rough >"$DIR/draft.txt"
  echo new >"$DIR/draft.txt"
  mv "$DIR/draft.txt" "$DOC"
  equal "$(identity)" "$IDENTITY"
  equal "$(cat "$DOC")" new
  dmsfs trash restore "$DIR/draft.txt"
  equal "$(cat "$DIR/draft.txt@dms/versions/1.txt")" rough
}
