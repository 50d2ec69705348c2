#!/usr/bin/env bats
# Commands from other namespaces, in which the drive is bind-mounted.
# shellcheck disable=SC2016,SC2154

load drive

setup_file() {
  start_drive
  mkdir "$SCRATCH/bound"
  install -m 644 "$BATS_TEST_DIRNAME/raw_client.py" "$SCRATCH/raw_client.py"
}
teardown_file() { stop_drive; }

setup() {
  new_folder
  BOUND=$SCRATCH/bound INSIDE=$SCRATCH/bound/${DIR##*/}
}

# contained USER PROGRAM...: with its own network and pids, no store, and the drive's PART at BOUND alone.
contained() {
  timeout --kill-after 10 "$COMMAND_LIMIT" unshare --mount --net --pid --kill-child --mount-proc sh -ec '
    mount --bind -o "${ACCESS:-rw}" "$DRIVE${PART:-}" "$SCRATCH/bound"
    umount --lazy "$DRIVE"
    mount -t tmpfs -o mode=0 tmpfs "$STORE"
    uid=$1 && shift
    exec setpriv --reuid "$uid" --regid "$uid" --clear-groups env -u DMSFS_STORE "$@"' sh "$(uid_of "$1")" "${@:2}"
}

@test "commands work from another network or pid namespace" {
  for flags in --net '--pid --fork' '--pid --fork --mount-proc'; do
    # shellcheck disable=SC2086
    equal "$(as root unshare $flags dmsfs status --json | jq -c '[.state, .pid]')" "[\"serving\",$(daemon_pid)]"
  done
  equal "$(contained ann dmsfs status --json | jq -r '"\(.state) \(.mountpoint)"')" "serving $BOUND"
  contains "$(contained ann dmsfs --store "$STORE" user list)" bob
}

@test "a caller in a container has their own rights" {
  dmsfs acl set "$DIR" user:ann=CreateDoc user:bob=Read
  exits 3 contained bob dmsfs create "$INSIDE/doc"
  exits 3 contained bob dmsfs --as ann create "$INSIDE/doc"
  exits 4 contained stranger dmsfs create "$INSIDE/doc"
  contained ann dmsfs create "$INSIDE/doc"
  equal "$(stat -c %u "$DIR/doc")" "$(uid_of ann)"
}

@test "root in a user namespace is the user who made it" {
  dmsfs acl set "$DIR" user:ann=CreateDoc user:bob=Read
  for flags in --map-root-user '--map-root-user --net'; do
    rm -f "$DIR/doc"
    # shellcheck disable=SC2086
    {
      exits 3 as bob unshare $flags dmsfs create "$DIR/doc"
      exits 3 as ann unshare $flags dmsfs user add intruder --uid 61070
      as ann unshare $flags dmsfs create "$DIR/doc"
    }
    equal "$(stat -c %u "$DIR/doc")" "$(uid_of ann)"
  done
}

@test "whoever holds the socket's name in a container is told nothing" {
  local listen=(python3 "$SCRATCH/raw_client.py" "$DRIVE" listen)
  exits 0 as root unshare --net "${listen[@]}" "$(uid_of eve)" dmsfs create "$DIR/one"
  contains "$output" "received 0 bytes"
  stat "$DIR/one"

  # Here the listener has the uid 0, as the drive's owner has.
  dmsfs acl set "$DIR" user:ann=CreateDoc
  as ann unshare --map-root-user --net python3 -c '
import socket, subprocess, sys
listener = socket.socket(socket.AF_UNIX)
listener.bind("\0dmsfs/" + sys.argv[1])
listener.listen()
subprocess.run(sys.argv[2:], check=True)
listener.setblocking(False)
try:
    listener.accept()
except BlockingIOError:
    sys.exit()
sys.exit("the command connected")' "$(findmnt -no SOURCE "$DRIVE" | sed 's/.*#//')" dmsfs create "$DIR/two"
}

@test "a descriptor that changes hands does not lend its first user's rights" {
  exits 0 as root python3 -c '
import fcntl, os, sys
EXCHANGE = 3 << 30 | 8000 << 16 | ord("D") << 8 | 0xD5
def attempt(call):
    try:
        call()
        print("done")
    except OSError as error:
        print(error.strerror)
top, below = (os.open(path, os.O_RDONLY) for path in sys.argv[1:3])
attempt(lambda: fcntl.ioctl(top, EXCHANGE, bytearray(8000)))
attempt(lambda: fcntl.ioctl(top, EXCHANGE, bytearray(b"\xff" * 8000)))
attempt(lambda: fcntl.ioctl(below, EXCHANGE, bytearray(8000)))
os.setuid(int(sys.argv[3]))
attempt(lambda: fcntl.ioctl(top, EXCHANGE, bytearray(8000)))' "$DRIVE" "$DIR" "$(uid_of ann)"
  equal "$output" $'done\nInvalid argument\nInappropriate ioctl for device\nOperation not permitted'
}

@test "a read-only mount allows only status, and a mount of a subfolder nothing" {
  ACCESS=ro contained root dmsfs status
  ACCESS=ro exits 3 contained root dmsfs create "$INSIDE/doc"
  contains "$output" read-only
  PART=/public exits 3 contained root dmsfs create "dms:/${DIR##*/}/doc"
  contains "$output" "only a part of the drive"
  hidden stat "$DIR/doc"
  contained root dmsfs create "dms:/${DIR##*/}/doc"
}

@test "large content goes in and out whole, and a refused upload gets its reason" {
  head -c 20M /dev/urandom >"$SCRATCH/large"
  contained root dmsfs create "$INSIDE/large" --from "$SCRATCH/large"
  cmp "$SCRATCH/large" "$DIR/large"
  exits 4 contained ann dmsfs create "$INSIDE/other" --from "$SCRATCH/large"
  contained root dmsfs backup "$BOUND" "$SCRATCH/backup"
  dmsfs check "$SCRATCH/backup"
  grep -q . < <(find "$SCRATCH/backup" -size 20M -exec cmp "$SCRATCH/large" {} \; -print)
}

@test "from a container too a dead daemon is called dead" {
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  exits 1 as ann unshare --map-root-user --net dmsfs status --json
  equal "$(jq -r .state <<<"$output")" dead
  exits 1 as ann unshare --map-root-user --net dmsfs create "$DRIVE/public/doc"
  contains "$output" "is not running"
  mount_drive
}
