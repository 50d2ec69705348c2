#!/usr/bin/env bats
# A host, the database or the object store fails. Nothing that was closed is lost, and nothing is wrongly granted.
# shellcheck disable=SC2016,SC2154 # inner programs expand their own arguments; drive.bash sets the variables

load drive
load hosts

setup_file() { start_hosts; }
teardown_file() { stop_drive; }

setup() {
  new_shared_folder
  # The kernel may keep only what everybody sees.
  dmsfs acl set "$A" role:everyone=Read
  write root "$A/doc" first
  as bob ls -lR "$B" >/dev/null
  reads bob "$B/doc" first
}

# Mends whatever a failed test has left broken.
teardown() {
  [[ -e $SERVERS/postgres.pid ]] || start_database_server
  [[ -e $SERVERS/database.pid ]] || start_relay database "$DATABASE_PORT"
  [[ -e $SERVERS/objects.pid ]] || start_relay objects "$S3_PORT"
  kill -CONT "$(<"$SERVERS/database.pid")"
  if has_ended "$(on_b daemon_pid)"; then restart_b; else kill -CONT "$(on_b daemon_pid)"; fi
  eventually mkdir -p "$A/a-works" "$B/b-works"
}

restart_b() {
  eventually has_ended "$(on_b daemon_pid)"
  umount --lazy --no-canonicalize "$B_DRIVE"
  on_b mount_drive
}

has_nothing_unsent() {
  equal "$(find "$B_STORE/unsent" -type f)" ''
}

# Starts PROGRAM as bob, and gives it time to get an answer from the kernel's caches. `answer NAME` waits for it.
ask() {
  as bob "${@:2}" >"$SCRATCH/$1.answer" 2>&1 3>&- &
  echo $! >"$SCRATCH/$1.asker"
  sleep 0.5
}

answer() {
  local code=0
  wait "$(<"$SCRATCH/$1.asker")" || code=$?
  output=$(<"$SCRATCH/$1.answer")
  ((code != 0)) || complain "bob's $1 was granted: $output" || return
  [[ $output == *'No such file'* || $output == *'Input/output error'* ]] || complain "bob's $1 got: $output"
}

@test "a killed host loses nothing that was closed or synced, and holds nobody up for good" {
  write ann "$B/closed" closed
  calls root 'open(my $file, ">", $ARGV[0]); syswrite($file, "synced\n"); $file->sync or die $!;
    syswrite($file, "not synced\n"); CORE::kill("KILL", $ARGV[1]); CORE::close($file)' "$B/open" "$(on_b daemon_pid)"
  dmsfs acl set "$A/doc" user:bob=NoAuth
  reads ann "$A/closed" closed
  equal "$(head -n 1 "$A/open")" synced
  restart_b
  hidden as bob cat "$B/doc"
  reads ann "$B/doc" first
  dmsfs check "$B_DRIVE"
}

@test "a frozen host grants nothing that was revoked meanwhile, from the kernel's caches or when it wakes" {
  as bob stat "$B/doc"
  kill -STOP "$(on_b daemon_pid)"
  dmsfs acl set "$A/doc" user:bob=NoAuth
  ask stat stat "$B/doc"
  ask read cat "$B/doc"
  kill -CONT "$(on_b daemon_pid)"
  answer stat
  answer read
  eventually reads ann "$B/doc" first
  hidden as bob cat "$B/doc"
}

@test "a host that has lost the database stops serving, the kernel's caches included, and recovers by itself" {
  stop_server database
  dmsfs acl set "$A/doc" user:bob=NoAuth
  fails_with EIO as bob stat "$B/doc"
  fails_with EIO as bob cat "$B/doc"
  fails_with EIO as bob ls "$B"
  fails_with EIO write ann "$B/new" text
  write ann "$A/doc" second
  start_relay database "$DATABASE_PORT"
  eventually reads ann "$B/doc" second
  hidden as bob cat "$B/doc"
}

@test "so does a host whose line to the database has only gone silent" {
  kill -STOP "$(<"$SERVERS/database.pid")"
  dmsfs acl set "$A/doc" user:bob=NoAuth
  ask stat stat "$B/doc"
  ask read cat "$B/doc"
  kill -CONT "$(<"$SERVERS/database.pid")"
  answer stat
  answer read
  eventually reads ann "$B/doc" first
  hidden as bob cat "$B/doc"
}

@test "both hosts go on after the database has crashed and restarted" {
  write ann "$B/doc" second
  dmsfs acl set "$A/doc" user:bob=Read
  stop_server postgres QUIT
  fails_with EIO mkdir "$A/during"
  start_database_server
  eventually mkdir -p "$A/after-a" "$B/after-b"
  eventually reads ann "$A/doc" second
  denied as bob cat "$B/doc"
  dmsfs acl set "$A/doc" user:bob=NoAuth
  hidden as bob cat "$B/doc"
  equal "$(as ann ls "$B" | xargs)" 'after-a after-b doc'
  dmsfs check "$DRIVE"
}

@test "a file that is closed while the database is away fails to close, and is committed later" {
  fails_with EIO calls root 'open(my $file, ">", $ARGV[0]); syswrite($file, "late\n");
    kill("KILL", $ARGV[1]); select(undef, undef, undef, 0.05) while kill(0, $ARGV[1]) && readlink("/proc/$ARGV[1]/exe");
    CORE::close($file) or die "$!\n"' "$B/doc" "$(<"$SERVERS/database.pid")"
  stop_server database
  start_relay database "$DATABASE_PORT"
  eventually reads ann "$A/doc" late
  equal "$(history_of "$A/doc")" 'first late'
}

@test "without the object store close and fsync fail, and the bytes are sent when it is back" {
  write root "$A/uncached" uncached
  write root "$A/log" start
  reads ann "$B/log" start
  stop_server objects
  fails_with EIO write ann "$B/doc" second
  fails_with EIO calls ann 'open(my $file, ">>", $ARGV[0]); syswrite($file, "more\n"); $file->sync or die "$!\n"' \
    "$B/log"
  fails_with EIO as ann cat "$B/uncached"
  reads ann "$A/doc" first
  grep -rqx second "$B_STORE/unsent"

  start_relay objects "$S3_PORT"
  eventually reads ann "$A/doc" second
  eventually reads ann "$A/log" $'start\nmore'
  reads ann "$B/uncached" uncached
  eventually has_nothing_unsent
  equal "$(history_of "$A/doc")" 'first second'
}

@test "bytes that could not be sent outlive the daemon, and replace no version made meanwhile" {
  stop_server objects
  fails_with EIO write ann "$B/doc" kept
  kill -KILL "$(on_b daemon_pid)"
  write bob "$A/doc" meanwhile
  start_relay objects "$S3_PORT"
  restart_b
  eventually has_nothing_unsent
  equal "$(history_of "$A/doc")" 'first kept meanwhile'
  equal "$(dmsfs versions "$A/doc" --json | jq -r '.[-2].author')" ann
}

@test "bytes that are sent late do not become current once their writer has lost Write" {
  stop_server objects
  fails_with EIO write ann "$B/doc" kept
  kill -KILL "$(on_b daemon_pid)"
  dmsfs acl set "$A/doc" user:ann=ReadFile
  start_relay objects "$S3_PORT"
  restart_b
  eventually has_nothing_unsent
  equal "$(history_of "$A/doc")" 'kept first'
}

@test "none of these failures has put a credential in the log, the mount table or the status" {
  shown=$(cat "$SCRATCH/daemon.log" /proc/self/mountinfo && on_b dmsfs status --json && dmsfs audit)
  contains "$shown" "$B_DRIVE"
  for secret in "$DATABASE_PASSWORD" "$AWS_SECRET_ACCESS_KEY" "$AWS_ACCESS_KEY_ID"; do lacks "$shown" "$secret"; done
  equal "$(stat -c %a "$B_STORE" "$B_STORE/host.json" | xargs)" '700 600'
}

@test "a shell's save without the object store leaves the old content current, and check calls it no damage" {
  stop_server objects
  as ann sh -c 'echo second >"$1"' sh "$B/doc" || true
  reads ann "$A/doc" first
  exits 1 on_b dmsfs check "$B_STORE"
  contains "$output" "nothing was checked"

  start_relay objects "$S3_PORT"
  eventually reads ann "$A/doc" second
}

@test "what is closed during a check-out on another host is kept, and is not current" {
  calls root 'open(my $file, "+<", $ARGV[0]); system("dmsfs", "--as", "ann", "checkout", $ARGV[1]) == 0 or die;
    syswrite($file, "overtaken\n"); close($file)' "$B/doc" "$A/doc"
  reads ann "$A/doc" first
  contains "$(history_of "$A/doc")" overtaken
}
