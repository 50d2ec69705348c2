#!/usr/bin/env bats
# Killed at any point, backup --update leaves the earlier backup or the new one, and the next run completes it.
#
# strace kills at the Nth system call of a kind. N grows fourfold; with KILL_EVERYWHERE=1 it takes every value.

load drive
load backup

CALLS=(pwrite64 linkat syncfs rename fsync unlinkat)

setup_file() {
  start_drive
  export COPY=$SCRATCH/copy EARLIER=$SCRATCH/earlier
  for name in appended replaced purged; do echo "$name" >"$DRIVE/$name"; done
  dmsfs acl set "$DRIVE/appended" user:ann=Write
  dmsfs backup "$STORE" "$EARLIER"
  as ann tee -a "$DRIVE/appended" <<<more
  echo new >"$DRIVE/replaced"
  head -c 600K /dev/urandom >"$DRIVE/new"
  rm "$DRIVE/purged"
  dmsfs trash purge "$DRIVE/purged"
  dmsfs backup "$STORE" "$SCRATCH/later"
  BEFORE=$(documents "$EARLIER") AFTER=$(documents "$SCRATCH/later")
  FILES=$(files_of "$SCRATCH/later")
  export BEFORE AFTER FILES
}

teardown_file() { stop_drive; }

files_of() {
  (cd "$1" && ls && find content -type f | sort)
}

next() {
  if [[ -n ${KILL_EVERYWHERE:-} ]]; then echo $(($1 + 1)); else echo $(($1 * 4)); fi
}

# is_killed_at CALL N: fails if the update makes fewer such calls.
is_killed_at() {
  local code=0
  timeout "$COMMAND_LIMIT" strace -f -o /dev/null -e "trace=$1" -e "inject=$1:signal=KILL:when=$2" \
    dmsfs backup "$STORE" "$COPY" --update &>"$SCRATCH/killed.log" || code=$?
  ((code == 0 || code == 137)) || cat "$SCRATCH/killed.log"
  echo "$1 $2: exit code $code"
  ((code != 0))
}

from_earlier() {
  rm -rf "$COPY"
  cp -a "$EARLIER" "$COPY"
}

# The check has a copy, so that the next update meets just what the kill has left.
is_whole() {
  rm -rf "$SCRATCH/checked"
  cp -a "$COPY" "$SCRATCH/checked"
  dmsfs check "$SCRATCH/checked"
  found=$(documents "$SCRATCH/checked")
  [[ $found == "$BEFORE" ]] || equal "$found" "$AFTER"
}

is_completed() {
  # The daemon may not have noticed yet that its client is gone.
  update || POLL_LIMIT=10 eventually update
  equal "$(documents "$COPY")" "$AFTER"
  equal "$(files_of "$COPY")" "$FILES"
  dmsfs check "$COPY"
}

@test "the client is killed during an update" {
  local kills=0 earlier=0
  for call in "${CALLS[@]}"; do
    for ((n = 1; ; n = $(next "$n"))); do
      from_earlier
      is_killed_at "$call" "$n" || break
      is_whole
      if [[ $found == "$BEFORE" ]]; then earlier=$((earlier + 1)); fi
      is_completed
      kills=$((kills + 1))
    done
  done
  echo "# $kills kills, of which $earlier left the earlier backup" >&3
  ((earlier > 0 && earlier < kills))
}

@test "the client is killed during the first backup" {
  local kills=0
  for call in syncfs rename ${KILL_EVERYWHERE:+mkdir rmdir fsync}; do
    for ((n = 1; ; n = $(next "$n"))); do
      rm -rf "$COPY"
      is_killed_at "$call" "$n" || break
      if [[ -e $COPY/catalog.db ]]; then is_whole; fi
      is_completed
      kills=$((kills + 1))
    done
  done
  echo "# $kills kills" >&3
  ((kills > 1))
}

@test "the daemon is killed during an update" {
  local kills=0 tracer
  for ((n = 1; ; n = $(next "$n"))); do
    from_earlier
    : >"$SCRATCH/strace.log"
    tracer=$(detach "$SCRATCH/strace.log" strace -f -o /dev/null -p "$(daemon_pid)" \
      -e trace=lseek,sendto,sendmsg,writev -e "inject=lseek,sendto,sendmsg,writev:signal=KILL:when=$n")
    eventually grep -q attached "$SCRATCH/strace.log"
    if update; then
      kill "$tracer"
      break
    fi
    eventually has_ended "$(daemon_pid)"
    umount --lazy --no-canonicalize "$DRIVE"
    is_whole
    mount_drive
    is_completed
    kills=$((kills + 1))
  done
  echo "# $kills kills" >&3
  ((kills > 1))
}
