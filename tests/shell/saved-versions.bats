#!/usr/bin/env bats
# What a save leaves is true: whole versions, their authors, and the set-uid and set-gid bits.
# Runs on both I/O paths.
# shellcheck disable=SC2016,SC2030,SC2031,SC2154 # inner shells expand their arguments; setup sets the variables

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
