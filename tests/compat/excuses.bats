#!/usr/bin/env bats
# scripts/compat fails when it should, and lets off only the tests that are excused.
# shellcheck disable=SC2154 # drive.bash sets the variables

load drive
load faulty

setup_file() {
  make_scratch
  local today=$BATS_TEST_DIRNAME/../../target/today
  mkdir tests
  cp -r "$today/scripts" .
  cp -r "$today/tests/compat" tests
  GIT_DIR=$(git -c safe.directory='*' -C "$today" rev-parse --absolute-git-dir)
  export GIT_DIR
}

teardown_file() { stop_drive; }

excuse() {
  local IFS=$'\t'
  echo "$*" >"$SCRATCH/tests/compat/excuses.tsv"
}

# The inner bats must take nothing for its own that the outer one has exported.
compat() {
  env -i PATH="${PATH//"$BATS_LIBEXEC:"/}" GIT_DIR="$GIT_DIR" DMSFS_BIN="$DMSFS_BIN" "$SCRATCH/scripts/compat" "$@" 3>&-
}

NEWER='a newer format is refused by name, and left as it is'
OLDER='a store of format 1 that crashed opens with its content, rights and history'

@test "a clone without the released commit is an error" {
  git init --quiet --bare "$SCRATCH/other.git"
  GIT_DIR=$SCRATCH/other.git exits 1 compat format
  contains "$output" "is not in this clone"
}

@test "an excuse must name a test, a kind and a reason" {
  excuse format "${NEWER% is}" private 'a reason'
  exits 1 compat format
  contains "$output" "names no test"
  excuse absent "$NEWER" private 'a reason'
  exits 1 compat format
  contains "$output" "names no test"
  excuse format "$NEWER" slow 'a reason'
  exits 1 compat format
  contains "$output" "does not say why"
  excuse format "$NEWER" corrected
  exits 1 compat format
  contains "$output" "does not say why"
}

@test "a broken command fails the run, unless its test is excused" {
  DMSFS_BIN=$(ignoring side-file list)
  excuse '# none'
  exits 1 compat format
  contains "$output" "not ok 1 $OLDER"
  excuse format "$OLDER" corrected 'a reason'
  exits 0 compat format
  contains "$output" "1 passed, 0 failed, 1 skipped"
}
