#!/usr/bin/env bats
# A disk that fails for a while under a mounted drive. strace makes the daemon's system calls give EIO.
# Runs on both I/O paths.
# bats file_tags=local-store
# shellcheck disable=SC2016

load drive

setup_file() { start_drive; }
teardown_file() { stop_drive; }

setup() {
  new_folder
  dmsfs acl set "$DIR" user:ann=Admin user:bob=Write
  for name in plan memo offer; do echo first >"$DIR/$name"; done
}

teardown() { mend_disk; }

is_traced() { ! grep -qx $'TracerPid:\t0' "/proc/$(daemon_pid)"/task/*/status; }

# break_disk CALLS [WHEN]: CALLS are separated by commas, and WHEN is strace's, counted for each thread.
break_disk() {
  TRACER=$(detach "$SCRATCH/strace.log" strace -qq -f -o /dev/null -p "$(daemon_pid)" -e "trace=$1" \
    -e "inject=$1:error=EIO:when=${2:-1+}")
  eventually is_traced
}

mend_disk() {
  if [[ -n ${TRACER:-} ]]; then
    kill "$TRACER"
    eventually has_ended "$TRACER"
    TRACER=
  fi
}

# Prints the message of each step that fails.
work() {
  as ann bash -c '
    cd "$1" || exit
    echo appended >>plan
    echo replaced >memo
    sed -i s/^/saved/ offer
    echo new >"new-$2" && sync "new-$2"
    mkdir "folder-$2" && mv "folder-$2" "moved-$2"
    setfattr -n user.round -v "$2" plan
    cat plan >/dev/null' work "$DIR" "$1" 2>&1 || true
}

# The same daemon serves on, no handle is left behind, and every first version is whole.
works_again() {
  mend_disk
  equal "$(work again)" ""
  for name in plan memo offer; do
    equal "$(as ann cat "$DIR/$name@dms/versions/1")" first
    # This is refused while somebody else has the document open for writing.
    eventually as bob dmsfs checkout "$DIR/$name"
  done
  dmsfs check "$STORE"
}

# survives CALLS: all such calls fail, and then every second and every third one.
survives() {
  local when complaints=
  for when in 1+ 2+2 3+3; do
    break_disk "$1" "$when"
    complaints+=$(work "$when")$'\n'
    mend_disk
  done
  contains "$complaints" "Input/output error"
  equal "$(grep -v -e '^$' -e 'Input/output error$' <<<"$complaints")" ""
  works_again
}

@test "failed writes give EIO, and the drive goes on" {
  survives pwrite64,pwritev2,copy_file_range
}

@test "failed syncs give EIO, and the drive goes on" {
  survives fsync,fdatasync,syncfs
}

@test "files that cannot be opened give EIO, and the drive goes on" {
  survives openat
}

@test "files that cannot be looked at give EIO, and the drive goes on" {
  survives statx,newfstatat,fstat,utimensat
}

@test "an opening that fails after its commit leaves no handle behind" {
  break_disk fdatasync
  fails_with EIO as ann sh -c "echo more >>'$DIR/plan'"
  works_again
}

@test "after a failed sync the journal is not trusted, and the next change of rights reaches the database" {
  # With the database's syncs failing too, housekeeping cannot fold in between.
  break_disk fsync,fdatasync
  exits 1 dmsfs acl set "$DIR/plan" user:bob=NoAuth
  contains "$output" "Input/output error"
  mend_disk
  break_disk fsync
  exits 1 dmsfs acl set "$DIR/plan" user:bob=NoAuth user:cay=NoAuth
  mend_disk
  dmsfs acl set "$DIR/plan" user:bob=NoAuth user:dan=NoAuth
  hidden as bob cat "$DIR/plan"
  equal "$(as ann cat "$DIR/plan")" first
}
