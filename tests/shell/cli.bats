#!/usr/bin/env bats
# What all commands have in common: finding the store, paths, output, and being run by mount(8).
# shellcheck disable=SC2016,SC2030,SC2031

load drive

setup_file() { start_drive; }
teardown_file() { stop_drive; }
setup() { new_folder; }

# Sets OTHER to a new store that is not mounted, and makes the folder $OTHER.drive.
other_store() {
  OTHER=$SCRATCH/other$BATS_TEST_NUMBER${1:-}
  dmsfs init "$OTHER"
  mkdir "$OTHER.drive"
}

@test "a path may be relative, or lead through dots and symlinks" {
  mkdir "$DIR/sub"
  ln -s "$DIR/sub" "$SCRATCH/shortcut"
  ln -s "$DIR/sub" "$DIR/absolute"
  (cd "$DIR/sub" && dmsfs create a && dmsfs create ../sub/./b)
  dmsfs create "$SCRATCH/shortcut/c"
  dmsfs create "$DIR/absolute/d"
  dmsfs create "dms:${DIR#"$DRIVE"}/sub/e"
  equal "$(ls "$DIR/sub")" $'a\nb\nc\nd\ne'
}

@test "a path on a bind mount means the folder that is bound" {
  mkdir "$SCRATCH/bound"
  mount --bind "$DIR" "$SCRATCH/bound"
  dmsfs create "$SCRATCH/bound/doc"
  exits 0 dmsfs unmount "$SCRATCH/bound"
  contains "$output" "also mounted at $DRIVE"
  stat "$DIR/doc"
}

@test "a path off the drive is refused, and a hidden one reads like a missing one" {
  exits 2 dmsfs acl show /etc
  contains "$output" "not on a dmsfs drive"
  exits 2 dmsfs acl show dms:public
  mkdir "$DIR/sub"
  exits 4 as ann dmsfs create "$DIR/sub/doc"
  local when_hidden=$output
  rm -r "$DIR"
  exits 4 as ann dmsfs create "$DIR/sub/doc"
  equal "$output" "$when_hidden"
}

@test "the store is the path's, else --store, else DMSFS_STORE, else the one that is mounted" {
  other_store
  dmsfs --store "$OTHER" create "$DIR/doc"
  stat "$DIR/doc"
  equal "$(dmsfs --store "$OTHER" status --json | jq -r '"\(.store) \(.mounted)"')" "$OTHER false"
  equal "$(as ann env DMSFS_STORE="$DIR/../public" dmsfs status --json | jq -r .store)" "$STORE"
  equal "$(as ann env -u DMSFS_STORE dmsfs status --json | jq -r .mountpoint)" "$DRIVE"
  exits 3 as ann dmsfs status "$OTHER"
  contains "$output" "not mounted"

  dmsfs mount "$OTHER" "$OTHER.drive"
  exits 2 as ann env -u DMSFS_STORE dmsfs status
  contains "$output" "$DRIVE, $OTHER.drive"
  exits 2 dmsfs copy "$DIR/doc" "$OTHER.drive/public/doc"
  contains "$output" "two stores"
  dmsfs unmount "$OTHER.drive"
}

@test "commands on a store that is not mounted take turns" {
  local n pids=()
  other_store
  for n in 1 2 3; do
    dmsfs --store "$OTHER" create "dms:/public/$n" &
    pids+=($!)
  done
  for n in 1 2 3; do wait "${pids[n - 1]}"; done
  for n in 1 2 3; do dmsfs --store "$OTHER" acl show "dms:/public/$n"; done
}

@test "a store and a mount point may have awkward names" {
  other_store $' a,b#c%\\\xff'
  dmsfs mount "$OTHER" "$OTHER.drive"
  dmsfs create "$OTHER.drive/public/doc"
  equal "$(dmsfs status "$OTHER" --json | jq .mounted)" true
  dmsfs unmount "$OTHER.drive"
  equal "$(ls -A "$OTHER.drive")" ""
}

@test "a drive in use is unmounted only by force, and only by its owner" {
  other_store
  dmsfs mount "$OTHER" "$OTHER.drive"
  exec {held}>"$OTHER.drive/public/doc"
  echo text >&"$held"
  exits 3 as ann dmsfs unmount --force "$OTHER.drive"
  exits 1 dmsfs unmount "$OTHER.drive"
  contains "$output" "is busy"
  dmsfs unmount --force "$OTHER.drive"
  flock --nonblock "$OTHER/lock" true
  exec {held}>&-
  dmsfs mount "$OTHER" "$OTHER.drive"
  equal "$(cat "$OTHER.drive/public/doc")" text
  dmsfs unmount "$OTHER.drive"
}

@test "a mount that cannot be made says why, and leaves the store free" {
  other_store
  exits 2 dmsfs mount "$OTHER" "$OTHER.drive" -o ro,bogus
  contains "$output" bogus
  exits 2 dmsfs mount "$OTHER" "$OTHER/content"
  exits 1 dmsfs mount "$OTHER" "$OTHER.missing"
  exits 4 dmsfs mount "$OTHER" "$OTHER.drive" --as nobody-we-know
  touch "$OTHER.drive/stray"
  exits 1 dmsfs mount "$OTHER" "$OTHER.drive"
  contains "$output" "not empty"
  dmsfs mount "$OTHER" "$OTHER.drive" -o nonempty,log="$OTHER.log"
  dmsfs unmount "$OTHER.drive"
  contains "$(cat "$OTHER.log")" "closed $OTHER"
}

@test "one user's view is not served to the others" {
  other_store
  dmsfs --store "$OTHER" user add ann --uid "$(uid_of ann)"
  exits 2 dmsfs mount "$OTHER" "$OTHER.drive" --as ann -o allow_other
  dmsfs mount "$OTHER" "$OTHER.drive" --as ann
  ls "$OTHER.drive/personal/ann"
  denied as bob ls "$OTHER.drive/personal/ann"
  exits 3 as bob dmsfs status "$OTHER"
  dmsfs unmount "$OTHER.drive"
}

@test "as mount.dmsfs it takes what mount(8) passes on from fstab" {
  local helper=$SCRATCH/bin/mount.dmsfs
  other_store
  ln -s dmsfs "$helper"
  exits 1 timeout "$COMMAND_LIMIT" "$helper" "$OTHER" "$OTHER.drive" -o bogus
  exits 32 timeout "$COMMAND_LIMIT" "$helper" "$OTHER" "$OTHER.missing"
  timeout "$COMMAND_LIMIT" "$helper" "$OTHER" "$OTHER.drive" -f -s -o bogus
  exits 1 is_mounted "$OTHER.drive"
  for _ in "at boot" "again for mount -a"; do
    timeout "$COMMAND_LIMIT" "$helper" "$OTHER" "$OTHER.drive" -n -o ro,noatime,nofail,_netdev,x-systemd.after=a
  done
  equal "$(grep -cF " $OTHER.drive " /proc/self/mountinfo)" 1
  fails_with EROFS touch "$OTHER.drive/public/doc"
  dmsfs unmount "$OTHER.drive"
}

@test "systemd is told when the drive is usable" {
  other_store
  exits 0 timeout "$COMMAND_LIMIT" /usr/bin/python3 - "$OTHER" <<'PYTHON'
import os, socket, subprocess, sys
store = sys.argv[1]
manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind(store + ".notify")
command = ["dmsfs", "mount", store, store + ".drive", "--foreground"]
with subprocess.Popen(command, env={**os.environ, "NOTIFY_SOCKET": store + ".notify"}) as daemon:
    print(manager.recv(99).decode().strip(), sorted(os.listdir(store + ".drive")))
    daemon.terminate()
    print(manager.recv(99).decode().strip(), daemon.wait())
PYTHON
  contains "$output" "READY=1 ['personal', 'public']"
  contains "$output" "STOPPING=1 0"
}

@test "a closed pipe is no failure, but a full disk is" {
  local closed_pipe='pipe(R, W); close R; open(STDOUT, ">&W"); exec @ARGV'
  exits 0 as ann perl -e "$closed_pipe" dmsfs status
  equal "$output" ""
  exits 0 as ann perl -e "$closed_pipe" dmsfs completions bash
  equal "$output" ""
  exits 1 as ann sh -c 'dmsfs status >/dev/full'
  contains "$output" "No space left"
}

@test "there is colour on a terminal only, and no name can drive it" {
  local on_terminal=(/usr/bin/python3 -c 'import pty, sys; pty.spawn(sys.argv[1:])')
  exits 0 as ann env -u NO_COLOR TERM=xterm "${on_terminal[@]}" dmsfs acl show /etc </dev/null
  contains "$output" $'\e[1;31merror:'
  exits 0 as ann env NO_COLOR=1 TERM=xterm "${on_terminal[@]}" dmsfs acl show /etc </dev/null
  contains "$output" "error: /etc"
  exits 4 as ann env TERM=xterm dmsfs acl show "$SCRATCH/"$'\e[2J'
  lacks "$output" $'\e'
}

@test "every command has a man page and completes" {
  dmsfs man "$SCRATCH/man1"
  contains "$(cat "$SCRATCH/man1/dmsfs-mount.1")" no_passthrough
  contains "$(cat "$SCRATCH/man1/dmsfs-acl-set.1")" until
  exits 0 bash -c 'eval "$(dmsfs completions bash)"; COMP_WORDS=(dmsfs unm) COMP_CWORD=1; _dmsfs dmsfs unm dmsfs
    echo "${COMPREPLY[*]}"'
  equal "$output" unmount
}

@test "a command that takes a while shows a sign of life on a terminal" {
  local on_terminal=(/usr/bin/python3 -c 'import pty, sys; pty.spawn(sys.argv[1:])') feed client
  mkfifo "$SCRATCH/slow"
  exec {feed}<>"$SCRATCH/slow"
  TERM=xterm timeout 60 "${on_terminal[@]}" dmsfs --json create "$DIR/doc" --from "$SCRATCH/slow" \
    </dev/null >"$SCRATCH/screen" {feed}>&- 3>&- &
  client=$!
  eventually grep -q Working "$SCRATCH/screen"
  echo content >&"$feed"
  exec {feed}>&-
  wait "$client"
  equal "$(cat "$DIR/doc")" content
  # The line is cleared before the reply is printed.
  contains "$(cat "$SCRATCH/screen")" $'\e[2K{'
}
