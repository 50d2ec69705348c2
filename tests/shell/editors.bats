#!/usr/bin/env bats
# Real programs save as a user with Write alone, while a denied user looks for their side files.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive
load saves

setup_file() {
  start_drive
  install_save_driver
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  ANNS_HOME=$SCRATCH/home-$BATS_TEST_NUMBER
  install -d -o "$(uid_of ann)" "$ANNS_HOME"
}

# watched COMMAND...: runs it as ann, in an environment that owes nothing to the caller's. Eve watches the folder of
# the document, or that of the link once there is one.
watched() {
  "$SCRATCH/save_driver.py" watch "$(uid_of ann)" "$(uid_of eve)" "$(dirname "${LINK:-$DIR/.}")" \
    env -i -C "$ANNS_HOME" HOME="$ANNS_HOME" PATH=/usr/bin:/bin LC_ALL=C.UTF-8 "$@"
}

saved_new_text() {
  saved_once_by_ann
  equal "$(as bob cat "$DOC")" new
  equal "$(cat "$DOC@dms/versions/$VERSIONS.txt")" old
}

# vim_saves PATH BACKUPCOPY. By default vim makes no backup below /tmp, and in batch mode no swap file.
vim_saves() {
  watched vim -u NONE -i NONE -N -e -s -c "set writebackup backupskip= backupcopy=$2 updatecount=200" \
    -c "edit $1" -c 's/old/new/' -c preserve -c wq
}

# emacs_saves PATH [LISP]. By default Emacs makes no backup below /tmp, and in batch mode no auto-save file.
emacs_saves() {
  watched emacs -Q --batch --eval "(progn (setq backup-enable-predicate (lambda (_) t)) ${2:-}
    (find-file \"$1\") (auto-save-mode 1) (erase-buffer) (insert \"new\\n\") (do-auto-save) (save-buffer))"
}

office() {
  watched soffice "-env:UserInstallation=file://$ANNS_HOME/office" --headless --norestore "$@"
}

@test "LibreOffice opens, changes and saves, directly and through a link" {
  echo old >"$ANNS_HOME/plan.txt"
  chmod 644 "$ANNS_HOME/plan.txt"
  office --convert-to odt plan.txt
  cat "$BATS_TEST_DIRNAME/append_and_save.xba" >"$ANNS_HOME/office/user/basic/Standard/Module1.xba"
  protected_document plan.odt "$ANNS_HOME/plan.odt"

  office "macro:///Standard.Module1.AppendAndSave(\"$DOC\",\"-direct\")"
  contains "$(unzip -p "$DOC" content.xml)" old-direct
  saved_once_by_ann

  # As a colleague who may create documents, and with a creator's rights.
  dmsfs acl set "$DIR" user:ann=CreateDoc
  for rights in Write Admin; do
    dmsfs acl set "$DOC" "user:ann=$rights"
    remember_document
    office "macro:///Standard.Module1.AppendAndSave(\"$DOC\",\"-$rights\")"
    equal "$(identity) $(version_count "$DOC")" "$IDENTITY $((VERSIONS + 1))"
  done

  linked_route Write
  office "macro:///Standard.Module1.AppendAndSave(\"$LINK\",\"-linked\")"
  contains "$(unzip -p "$DOC" content.xml)" old-direct-Write-Admin-linked
  saved_once_by_ann
  equal "$(ls -A "$DIR")" plan.odt
  equal "$(ls -A "${LINK%/*}")" linked.odt
}

@test "vim saves by the method it picks" {
  protected_document plan.txt
  vim_saves "$DOC" auto
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
}

@test "vim saves by renaming the document aside" {
  protected_document plan.txt
  vim_saves "$DOC" no
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
}

@test "vim saves by copying the document aside" {
  protected_document plan.txt
  vim_saves "$DOC" yes
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
}

@test "vim saves through a link" {
  protected_document plan.txt
  linked_route Write
  vim_saves "$LINK" auto
  saved_new_text
}

@test "Emacs saves, and its backup is protected like the document" {
  protected_document plan.txt
  emacs_saves "$DOC"
  saved_new_text
  equal "$(as ann cat "$DOC~")" old
  hidden as eve cat "$DOC~"
}

@test "Emacs saves by renaming the document aside" {
  protected_document plan.txt
  emacs_saves "$DOC" '(setq backup-by-copying-when-mismatch nil backup-by-copying-when-privileged-mismatch nil)'
  saved_new_text
  equal "$(as ann cat "$DOC~")" old
}

@test "Emacs saves through a link" {
  protected_document plan.txt
  linked_route Write
  emacs_saves "$LINK"
  saved_new_text
}

@test "sed -i saves with no warning and leaves nothing behind" {
  protected_document plan.txt
  exits 0 watched sed -i s/old/new/ "$DOC"
  equal "$output" ""
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
  equal "$(stat -c %a "$DOC")" 666
}

@test "sed -i saves through a link if it follows it, and never replaces the link" {
  protected_document plan.txt
  linked_route Write
  denied watched sed -i s/old/lost/ "$LINK"
  watched sed -i --follow-symlinks s/old/new/ "$LINK"
  saved_new_text
  [ -L "$LINK" ]
}

@test "gio save saves" {
  protected_document plan.txt
  watched sh -c 'echo new | gio save "$1"' - "$DOC"
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
}

@test "gio save keeps a backup" {
  protected_document plan.txt
  watched sh -c 'echo new | gio save --backup "$1"' - "$DOC"
  saved_new_text
  equal "$(as ann cat "$DOC~")" old
}

@test "rsync saves" {
  protected_document plan.txt
  watched sh -c 'echo new >plan.txt && rsync --ignore-times --times plan.txt "$1"' - "$DOC"
  saved_new_text
  equal "$(ls -A "$DIR")" plan.txt
}

@test "the watcher notices a file that it can see" {
  echo open >"$DIR/open.txt"
  protected_document plan.txt
  exits 1 watched true
  contains "$output" "leak:"
}
