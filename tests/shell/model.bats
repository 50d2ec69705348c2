#!/usr/bin/env bats
# The quick form of scripts/model: random operations against the reference model, and random programs that must not leak.

load drive
load faulty

setup_file() {
  make_scratch
}

teardown_file() {
  stop_drive
}

model() {
  "$BATS_TEST_DIRNAME/../../scripts/model" "$@"
}

@test "the drive agrees with the model" {
  model --seed 3 --operations 1800 --shrink 30
}

@test "the drive agrees with the model on the ordinary I/O path" {
  model --seed 101 --operations 1000 --shrink 30 --no-passthrough
}

@test "no sequence of a program's calls lets a denied user read a narrower document" {
  model --secrecy 45 --seed 1
}

@test "a product that lets a denied user read is caught" {
  # With this seed a group's NoAuth is all that keeps the watcher out.
  DMSFS_BIN=$(ignoring member add) exits 1 model --secrecy 1 --seed 12
  contains "$output" "# Leak: cay read <12:1>"
}

@test "usage, a quota, the past and a rollback follow the manual for a user who sees only a part" {
  cat >trace <<END
root mkdir /work
root acl-set /work user:ann=Admin user:bob=ReadFile
root create /work/plan.txt first
root create /work/secret.txt hidden
root acl-set /work/secret.txt user:ann=NoAuth
root remount
root mark /work
ann overwrite /work/plan.txt second
root rename /work/secret.txt /work/renamed.txt
ann usage /work
bob usage /work
ann list-then /work
ann read-then /work/secret.txt
ann read-then /work/plan.txt
bob read-then /work/plan.txt
bob read-then /work/secret.txt
root quota-zero user:ann
ann create /work/new.txt text
ann append /work/plan.txt more
ann rename /work/plan.txt /work/old.txt
root quota-unset user:ann
bob rollback /work
ann rollback /work --by ann
root rollback /work
END
  exits 0 model --replay trace
  contains "$output" "# 24 operations"
  contains "$output" "# 5 refused"
}

@test "a product that ignores a revocation is caught, with a trace that replays" {
  faulty=$(ignoring acl unset)
  cat >trace <<END
root create /plan.txt text
root acl-set /plan.txt user:ann=ReadFile
ann read /plan.txt
root acl-unset /plan.txt user:ann
ann read /plan.txt
END
  exits 0 model --replay trace
  DMSFS_BIN=$faulty exits 1 model --replay trace
  contains "$output" "# model: 'ENOENT'"
  contains "$output" "# drive: 'text'"

  DMSFS_BIN=$faulty exits 1 model --seed 38 --operations 5000 --shrink 4
  contains "$output" "# Seed "
  echo "$output" >found
  DMSFS_BIN=$faulty exits 1 model --replay found
  exits 0 model --replay found
}
