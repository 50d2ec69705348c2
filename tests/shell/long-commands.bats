#!/usr/bin/env bats
# Commands that take many steps: interrupted, killed half-way, and as the kernel's caches meet them.
# src/tests/jobs stops them at every step, with no mount.

load drive

# A job takes 64 in a step, and a step takes longer on a shared store.
if [[ ${BACK_END:-} == shared ]]; then FOLDERS=200; else FOLDERS=640; fi

setup_file() {
  start_drive
  mkdir "$SCRATCH/tree"
  (cd "$SCRATCH/tree" && seq -f 'n%03g' "$FOLDERS" | xargs mkdir)
  seq -f $'[n%03g]\nuser:bob=NoAuth' "$FOLDERS" >"$SCRATCH/shut-out.acl"
}
teardown_file() { stop_drive; }

setup() {
  new_folder
  dmsfs acl set "$DIR" user:bob=ReadFile
  TREE=$DIR/tree
}
teardown() { kill -CONT "$(daemon_pid)"; }

# freeze_half_way ARGUMENT...: starts `dmsfs ARGUMENT...` as CLIENT, and stops the daemon once the job has begun.
freeze_half_way() {
  if [[ ${BACK_END:-} == shared ]]; then freeze_by_the_server "$@"; else freeze_by_the_journal "$@"; fi
  is_waiting
}

# The daemon runs for a moment at a time, until the job's first commit shows.
freeze_by_the_journal() {
  local daemon before deadline=$((SECONDS + POLL_LIMIT))
  daemon=$(daemon_pid)
  kill -STOP "$daemon"
  before=$(cksum <"$STORE/catalog.journal")
  CLIENT=$(detach "$SCRATCH/client.log" dmsfs "$@")
  while [[ $(cksum <"$STORE/catalog.journal") == "$before" ]]; do
    ((SECONDS < deadline)) && is_waiting || complain "no job began: $*" || return
    perl -e 'kill CONT => @ARGV; select undef, undef, undef, 0.01; kill STOP => @ARGV' "$daemon"
  done
}

# The lock keeps the job from being decided before the daemon has stopped.
freeze_by_the_server() {
  CLIENT=$(detach "$SCRATCH/client.log" dmsfs "$@")
  timeout "$POLL_LIMIT" "$(postgres_program psql)" -Xq -v ON_ERROR_STOP=1 "$CATALOG" <<SQL
BEGIN;
DO 'BEGIN
  WHILE NOT EXISTS (SELECT FROM jobs) LOOP PERFORM pg_sleep(0.002); END LOOP;
  LOCK TABLE jobs IN EXCLUSIVE MODE;
END';
\\! kill -STOP $(daemon_pid)
COMMIT;
SQL
}

is_waiting() {
  ! has_ended "$CLIENT" || complain "the command has ended already" "$(<"$SCRATCH/client.log")"
}

press_ctrl_c() {
  kill -INT "$CLIENT"
  eventually has_ended "$CLIENT"
  kill -CONT "$(daemon_pid)"
}

kill_and_mount_again() {
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  eventually has_ended "$CLIENT"
  umount --lazy --no-canonicalize "$DRIVE"
  mount_drive
}

is_sound() {
  if [[ ${BACK_END:-} == shared ]]; then eventually prints 0 postgres_sql "$PLACE" "SELECT count(*) FROM jobs"; fi
  dmsfs check --json | jq -e '.findings == []'
}

seen_by() { as "$1" ls "$TREE" | wc -l; }

@test "rights have changed for the kernel's caches when a long command returns" {
  dmsfs import "$SCRATCH/tree" "$TREE"
  as bob stat "$TREE"/n{001,100,"$FOLDERS"}
  equal "$(seen_by bob)" "$FOLDERS"
  dmsfs acl apply "$TREE" "$SCRATCH/shut-out.acl"
  for name in "n$FOLDERS" n100 n001; do hidden as bob stat "$TREE/$name"; done
  equal "$(seen_by bob)" 0
  dmsfs acl unset --recursive "$TREE" user:bob
  as bob stat "$TREE"/n{"$FOLDERS",100,001}
  equal "$(seen_by bob)" "$FOLDERS"
  is_sound
}

@test "Ctrl-C takes back a change of ACLs" {
  dmsfs import "$SCRATCH/tree" "$TREE"
  freeze_half_way acl apply "dms:${TREE#"$DRIVE"}" "$SCRATCH/shut-out.acl"
  press_ctrl_c
  equal "$(seen_by bob)" "$FOLDERS"
  equal "$(dmsfs acl apply "$TREE" "$SCRATCH/shut-out.acl" --json | jq .changed)" "$FOLDERS"
  is_sound
}

@test "Ctrl-C takes back an import" {
  freeze_half_way import "$SCRATCH/tree" "dms:${TREE#"$DRIVE"}"
  press_ctrl_c
  hidden stat "$TREE"
  dmsfs import "$SCRATCH/tree" "$TREE"
  equal "$(seen_by bob)" "$FOLDERS"
  is_sound
}

@test "kill -9 before a change of ACLs is decided leaves every right as it was" {
  dmsfs import "$SCRATCH/tree" "$TREE"
  freeze_half_way acl apply "dms:${TREE#"$DRIVE"}" "$SCRATCH/shut-out.acl"
  kill_and_mount_again
  equal "$(seen_by bob)" "$FOLDERS"
  is_sound
}

@test "kill -9 during a copy leaves nothing of it" {
  local objects
  dmsfs import "$SCRATCH/tree" "$TREE"
  objects=$(dmsfs check --json | jq -e .objects)
  freeze_half_way copy "dms:${TREE#"$DRIVE"}" "dms:${DIR#"$DRIVE"}/copy"
  kill_and_mount_again
  hidden stat "$DIR/copy"
  is_sound
  equal "$(dmsfs check --json | jq .objects)" "$objects"
}

@test "a restore that has begun to show is finished after kill -9" {
  dmsfs import "$SCRATCH/tree" "$TREE"
  timeout "$COMMAND_LIMIT" rm -r "$TREE"
  CLIENT=$(detach "$SCRATCH/client.log" dmsfs trash restore -r "$TREE")
  # shellcheck disable=SC2016
  timeout "$POLL_LIMIT" perl -e '1 until -e $ARGV[0]; kill STOP => $ARGV[1]' "$TREE" "$(daemon_pid)"
  is_waiting
  kill_and_mount_again
  equal "$(seen_by bob)" "$FOLDERS"
  equal "$(dmsfs trash list --json | jq length)" 0
  is_sound
}
