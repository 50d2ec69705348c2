#!/usr/bin/env bats
# What a save leaves is true: whole versions, their authors, and the set-uid and set-gid bits.
# Runs on both I/O paths.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154 # inner shells expand their arguments; setup sets the variables

load drive
load writers

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  export DOC=$DIR/plan.txt
  dmsfs acl set "$DIR" user:ann=Write,CreateDoc user:bob=Write,CreateDoc user:cay=Write
  echo one >"$DOC"
}

# on USER SCRIPT [ARGUMENT...]: runs a shell script that has the document as $1.
on() {
  as "$1" bash -ec "$2" - "$DOC" "${@:3}"
}

# python_on USER CODE: runs Python code that has the document as `doc`.
python_on() {
  as "$1" python3 -c "import fcntl, mmap, os, sys; doc = sys.argv[1]; $2" "$DOC"
}

# Asks for the mode alone, which the kernel answers from its cache if it can.
mode() {
  stat -c %a "${1:-$DOC}"
}

@test "users who overwrite a document at once, while another reads it, each leave whole versions" {
  on cay 'until [[ -e $2 ]]; do read -r _ <"$1" || [[ -e $1 ]]; done' "$SCRATCH/done" 2>"$SCRATCH/reader.log" &
  reader=$!
  # Each save to a shared store is several uploads.
  if [[ ${BACK_END:-} == shared ]]; then count=100; else count=300; fi
  saves_often ann "$DOC" "$count" &
  ann=$!
  failed=0
  saves_often bob "$DOC" "$count" || failed=1
  wait "$ann" || failed=1
  touch "$SCRATCH/done"
  wait "$reader"
  equal "$failed$(<"$SCRATCH/reader.log")" 0
  eventually each_save_is_a_version "$count" ann bob
  [[ $(<"$DOC") == @(ann|bob)-"$count" ]]
  dmsfs check "$STORE"
}

@test "so do three, of whom one comes through a link" {
  dmsfs link "$DOC" "$DIR/link.txt"
  saves_often ann "$DOC" 40 &
  ann=$!
  saves_often bob "$DIR/link.txt" 40 &
  bob=$!
  saves_often cay "$DOC" 40
  wait "$ann"
  wait "$bob"
  eventually each_save_is_a_version 40 ann bob cay
}

@test "a save that is left open holds nobody up, and is whole when it ends" {
  equal "$(steps 'ann >' 'ann write an' 'bob >' 'bob write bobby' 'bob size' 'ann size' 'bob date 1000' 'bob close' \
    '!cat $DOC; stat -c " %Y" $DOC' 'ann write n' 'ann sync' 'ann close')" "5 2 bobby 1000"
  history_is "root:one ann:ann bob:bobby"
  equal "$(steps 'ann >' 'bob >' 'cay >' 'cay write c' 'ann write a' 'bob write b' {cay,bob,ann}' close')" ""
  remount
  history_is "root:one ann:ann bob:bobby ann:a bob:b cay:c"
}

@test "a save that cuts into another can read and map its own bytes" {
  equal "$(steps 'ann w+' 'ann write an' 'bob w+' 'bob map bob' 'ann write n' {ann,bob}' read' {ann,bob}' close')" "ann bob"
  history_is "root:one ann:ann bob:bob"
}

@test "two who make a document at once leave a version each" {
  DOC=$DIR/new.txt
  equal "$(steps 'ann >' 'bob >' 'ann write ann' 'bob write bob' {ann,bob}' close')" ""
  history_is "ann:ann bob:bob"
}

@test "a lock file that is opened with > still excludes" {
  equal "$(steps 'ann >' 'ann lock' 'bob >' 'bob lock' 'bob close' 'cay >' 'cay lock' 'ann close' 'cay lock')" \
    "locked EAGAIN EAGAIN locked"
}

@test "writers in place share the file, and each one's work is their version" {
  equal "$(steps 'ann >>' 'bob <>' 'ann write A' 'bob write B' 'bob read' 'bob close' 'ann write C' 'ann close')" "Bne A"
  history_is "root:one ann:oneA bob:BneA ann:BneAC"
  equal "$(steps 'ann >>' 'bob >' 'bob close' 'ann write log' 'ann close')$(<"$DOC")" log
}

@test "a colleague who keeps appending beside an idle writer does not make a version each time" {
  local appends=()
  for _ in {1..20}; do appends+=('bob >>' 'bob write b' 'bob close'); done
  equal "$(steps 'ann >>' "${appends[@]}" 'ann close')" ""
  equal "$(versions | tail -n 1)" bob:onebbbbbbbbbbbbbbbb
  (($(version_count "$DOC") <= 3))
}

@test "who only opens for writing and closes, while another writes, is no author" {
  for idle in '>>' '<>'; do
    for busy in '>' '>>'; do
      for order in "ann $busy,bob $idle,ann write a,bob close" "ann $busy,ann write a,bob $idle,bob close" \
        "bob $idle,ann $busy,ann write a,bob close" "bob $idle,ann $busy,bob close,ann write a"; do
        DOC=$DIR/$SRANDOM.txt
        : >"$DOC"
        IFS=, read -ra order <<<"$order"
        equal "$(steps "${order[@]}" 'ann write b' 'ann close')" ""
        equal "${order[*]}: $(versions | xargs)" "${order[*]}: root: ann:ab"
      done
    done
  done
  equal "$(steps 'bob >>' 'ann >' 'ann write c' 'ann close' 'bob close')" ""
  history_is "root: ann:ab ann:c"
}

@test "each version is shown under its author, and a removed author as nobody" {
  dmsfs user add leaver --uid 61050
  dmsfs acl set "$DIR" user:leaver=Write
  on ann 'echo two >"$1"'
  on 61050 'echo three >>"$1"'
  on bob 'echo four >"$1"'
  equal "$(as ann stat -c %u "$DOC@dms/versions/"* | xargs)" "0 61001 61050 61002"
  dmsfs user remove leaver
  equal "$(as ann ls -ln "$DOC@dms/versions" | awk 'NR > 1 { print $3 }' | xargs)" "0 61001 65534 61002"
  equal "$(stat -c %u "$DOC")" 0
}

@test "a change of content clears the set-id bits, while the file is still open" {
  for change in 'exec 3>>"$1"; echo more >&3' 'exec 3>"$1"' 'echo new >"$1"' 'truncate -s 2 "$1"' \
    'exec 3<>"$1"; printf X >&3' 'fallocate -l 100 "$1"' 'dmsfs restore "$1" 1 >/dev/null'; do
    for user in bob root; do
      echo "by root" >"$DOC"
      chmod 6755 "$DOC"
      equal "$(mode)" 6755
      equal "$change: $(on "$user" "$change"'; stat -c %a "$1"')" "$change: 755"
      equal "$(mode)" 755
    done
  done
  chmod 6755 "$DOC"
  equal "$(stat -c %a "$DOC@dms/versions/"* | sort -u)" 555
}

@test "so does a write through a mapping" {
  chmod 6755 "$DOC"
  equal "$(mode)" 6755
  equal "$(python_on bob 'file = os.open(doc, os.O_RDWR); map = mmap.mmap(file, 0); os.close(file)
map[0]; map[:3] = b"bob"; os.system("stat -c %a " + doc)')" 755
  remount
  equal "$(mode) $(<"$DOC")" "755 bob"
}

@test "opening for writing with no change keeps the set-id bits" {
  chmod 6755 "$DOC"
  on bob ': >>"$1"; : <>"$1"; touch "$1"'
  on root ': <>"$1"'
  eventually prints 6755 mode
  equal "$(version_count "$DOC")" 1
}

@test "a change of owner or group clears the set-id bits of a file, and not of a folder" {
  chmod 6755 "$DOC" "$DIR"
  as bob chgrp 4321 "$DOC" "$DIR"
  equal "$(mode) $(mode "$DIR")" "755 6755"
  chmod 6755 "$DOC"
  chown "$(uid_of ann)" "$DOC"
  equal "$(mode)" 755
}

@test "only the owner shown sets the set-id bits, and set-gid only for their own group" {
  as bob chmod 6755 "$DOC" "$DIR"
  equal "$(mode) $(mode "$DIR")" "755 755"
  chmod 4700 "$DOC"
  as bob chmod 4755 "$DOC"
  equal "$(mode)" 755
  chown "$(uid_of ann):$(uid_of ann)" "$DOC"
  as ann chmod 6755 "$DOC"
  equal "$(mode)" 6755
  as ann chgrp 0 "$DOC"
  as ann chmod 6755 "$DOC"
  equal "$(mode)" 4755
}

@test "the owner's cp -p keeps the set-id bits, and a later write through the same handle clears them" {
  as ann sh -c 'echo program >~/tool; chmod 6755 ~/tool; cp -p ~/tool "$1"; cp -p ~/tool "$1"' - "$DIR/tool"
  DOC=$DIR/written
  equal "$(on ann 'exec 3>"$1"; echo a >&3; chmod 4755 "$1"; stat -c %a "$1"; echo b >&3; stat -c %a "$1"' | xargs)" \
    "4755 755"
  DOC=$DIR/made
  python_on ann 'os.close(os.open(doc, os.O_CREAT | os.O_WRONLY, 0o4755))'
  remount
  equal "$(mode "$DIR/tool") $(mode "$DIR/written") $(mode "$DIR/made")" "6755 755 4755"
}

@test "a colleague who writes a set-id file and puts its mode back succeeds without the bits" {
  chmod 6755 "$DOC"
  on bob 'exec 3>"$1"; echo bob >&3; chmod 6755 "$1"'
  equal "$(mode) $(<"$DOC")" "755 bob"
}

@test "a colleague's save by rename, or by deleting and creating, leaves no set-id bits, and the owner's keeps them" {
  dmsfs acl set "$DIR" user:bob=Write,CreateDoc,Delete
  for save in 'sed -i s/o/0/ "$1"' 'echo bob >~/tool; chmod 6755 ~/tool; cp -p ~/tool "$1"' \
    'echo bob >"$1.new"; chmod 6755 "$1.new"; mv "$1.new" "$1"' \
    'rm "$1"; perl -MFcntl -e "sysopen(F, shift, O_CREAT | O_WRONLY, 06755) or die" "$1"'; do
    chmod 6755 "$DOC"
    on bob "$save"
    equal "$save: $(stat -c '%a %u' "$DOC")" "$save: 755 0"
  done
  chown "$(uid_of ann):$(uid_of ann)" "$DOC"
  on ann 'chmod 6755 "$1"; sed -i s/0/o/ "$1"'
  equal "$(mode)" 6755
}
