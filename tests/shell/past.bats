#!/usr/bin/env bats
# /.dms/at/TIME: the drive as it was, under today's rights.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive
load rollback

setup_file() {
  start_drive
  new_folder
  dmsfs acl set "$DIR" user:ann=Write,CreateDoc user:bob=ReadFile user:cay=Read user:dan=ReadFile
  cd "$DIR" || return
  mkdir specs vault
  for name in kept changed renamed deleted moved hidden; do echo "$name then" >"specs/$name.txt"; done
  ln -s specs/kept.txt latest
  touch specs/earlier.txt && rm specs/earlier.txt
  THEN=$(whole_second)
  export THEN PAST=$DRIVE/.dms/at/$THEN${DIR#"$DRIVE"}
  echo now >specs/changed.txt
  mv specs/renamed.txt specs/other.txt
  mv specs/moved.txt vault
  rm specs/deleted.txt
  echo new >specs/new.txt
  mv specs drawings
  dmsfs acl set drawings/hidden.txt user:bob=NoAuth
  dmsfs acl set vault user:bob=NoAuth
  cd / || return
}

teardown_file() {
  stop_drive
}

@test "it has the names and the content of that time" {
  equal "$(as ann ls "$PAST" | xargs)" "latest specs vault"
  equal "$(as ann ls "$PAST/specs" | xargs)" "changed.txt deleted.txt hidden.txt kept.txt moved.txt renamed.txt"
  for name in kept changed renamed deleted moved hidden; do
    equal "$(as ann cat "$PAST/specs/$name.txt")" "$name then"
  done
  equal "$(as ann cat "$PAST/latest")" "kept then"
  equal "$(stat -c %s "$PAST/specs/changed.txt")" 13
  equal "$(as ann ls -A "$PAST/vault")" ""
  hidden stat "$PAST/specs/new.txt" && hidden stat "$PAST/specs/earlier.txt" && hidden stat "$PAST/drawings"
}

@test "content that has been replaced needs Write, and other content ReadFile" {
  denied as bob cat "$PAST/specs/changed.txt"
  equal "$(as ann cat "$PAST/specs/changed.txt")" "changed then"
  equal "$(as bob cat "$PAST"/specs/{kept,deleted}.txt)" $'kept then\ndeleted then'
  denied as cay cat "$PAST/specs/kept.txt"
  contains "$(dmsfs audit "$DIR/drawings/changed.txt" --user ann --action read)" "version 1"
}

@test "what is hidden today is hidden there, also from one who could see it then" {
  as ann ls -lR "$PAST" >/dev/null
  equal "$(as bob ls "$PAST/specs" | xargs)" "changed.txt deleted.txt kept.txt renamed.txt"
  for name in specs/hidden.txt specs/moved.txt vault; do
    hidden as bob stat "$PAST/$name"
    as dan stat "$PAST/$name"
  done
  hidden as eve stat "$PAST"
  hidden as stranger stat "$DRIVE/.dms/at/$THEN"
}

@test "a creator does not reach their document there once it lies in a folder that is hidden from them" {
  as ann sh -c "echo mine >'$DIR/mine.txt'"
  past=$DRIVE/.dms/at/$(whole_second)${DIR#"$DRIVE"}
  equal "$(as ann cat "$past/mine.txt")" mine
  mkdir "$DIR/closed" && dmsfs acl set "$DIR/closed" user:ann=NoAuth && mv "$DIR/mine.txt" "$DIR/closed"
  hidden as ann cat "$past/mine.txt"
}

@test "nothing can be changed there, not even by root" {
  denied sh -c 'echo x >"$1"' - "$PAST/specs/kept.txt"
  for command in "touch new" "touch kept.txt" "mkdir new" "rm -f kept.txt" "mv kept.txt k.txt" "chmod 600 kept.txt" \
    "setfattr -n user.a -v b kept.txt" "ln -s a b" "mv kept.txt $DIR/k.txt" "mv $DIR/drawings/new.txt ."; do
    denied sh -c "cd '$PAST/specs' && $command"
  done
  equal "$(cat "$DIR"/drawings/{kept,new}.txt)" $'kept then\nnew'
}

@test "a time has one spelling, and lies in the past" {
  for name in 2999-01-01T00:00:00Z "${THEN%Z}+00:00" "${THEN%Z}.5Z" 2031-03-31 yesterday; do
    hidden stat "$DRIVE/.dms/at/$name"
  done
  equal "$(ls -A "$DRIVE/.dms/at/2001-01-01T00:00:00Z")" ""
  contains "$(ls "$DRIVE/.dms/at")" "$(date -u -d '2 hours ago' +%FT%H:00:00Z)"
}

@test "it is the same after a remount, and a purge takes a document out of it" {
  remount
  equal "$(as ann cat "$PAST/specs/deleted.txt")" "deleted then"
  dmsfs trash purge "$DIR/drawings/deleted.txt"
  hidden stat "$PAST/specs/deleted.txt"
  dmsfs check "$STORE"
}
