#!/usr/bin/env bats
# That `scripts/bench stalls` has a row for every command. Its figures are not judged here.
# bats file_tags=local-store

load drive

setup_file() { make_scratch; }
teardown_file() { stop_drive; }

check_rows() {
  python3 -B "$BATS_TEST_DIRNAME/../../benches/subcommands.py"
}

# check_rows_with_help SED_SCRIPT: against a dmsfs whose help is edited.
check_rows_with_help() {
  cat >"$SCRATCH/edited" <<END
#!/usr/bin/env bash
[[ \$* == *shred* ]] || "$DMSFS_BIN" "\$@" | sed '$1'
END
  chmod +x "$SCRATCH/edited"
  DMSFS_BIN=$SCRATCH/edited check_rows
}

@test "every command has a row in the benchmark of stalls, or a reason to have none" {
  check_rows
}

@test "a new command without a row is named, at either level" {
  exits 1 check_rows_with_help '/^  backup \|^  purge /i\  shred  Destroy a document'
  contains "$output" "dmsfs shred"
  contains "$output" "dmsfs trash shred"
}

@test "a reason for a command that is gone is refused" {
  exits 1 check_rows_with_help '/^  migrate /d'
  contains "$output" "leaves out \`migrate\`"
}
