#!/usr/bin/env bats
# check and --repair, sealing, and what a store makes of the state that a power cut leaves.
# bats file_tags=local-store

load drive
load store

setup_file() {
  start_drive
  mkdir -p "$DRIVE/specs/inner"
  echo first >"$DRIVE/specs/plan"
  echo second >"$DRIVE/specs/plan"
  echo single >"$DRIVE/specs/inner/memo"
  setfattr -n user.status -v draft "$DRIVE/specs/plan"
  dmsfs acl set "$DRIVE/specs" user:ann=ReadFile user:bob=NoAuth
  dmsfs acl set "$DRIVE/specs/inner" role:everyone=ReadFile
  keep_as_template
}
teardown_file() { stop_drive; }
setup() { fresh_copy; }
teardown() {
  if is_mounted "$SCRATCH/old"; then dmsfs unmount "$SCRATCH/old"; fi
  let_go && unmount_drive
}

id_named() { sql "SELECT id FROM nodes WHERE name = CAST('$1' AS BLOB)"; }

# repaired FAULT: check names the fault and changes nothing, and --repair ends it.
repaired() {
  exits 1 dmsfs check "$STORE"
  exits 1 dmsfs check "$STORE"
  contains "$output" "$1"
  exits 0 dmsfs check "$STORE" --repair
  contains "$output" mended
  dmsfs check "$STORE"
}

has_unsealed() { equal "$(dmsfs check "$STORE" --json | jq .unsealed)" "$1"; }

backup_leaves_unsealed() { dmsfs backup "$STORE" "$SCRATCH/copy-$SRANDOM" && has_unsealed "$1"; }

unseal() { sql "UPDATE nodes SET checksum = NULL; UPDATE versions SET checksum = NULL"; }

@test "a sound store passes, mounted or not, and only its administrators may check it" {
  equal "$(dmsfs check "$STORE" --json | jq -c '[.versions, .unsealed, .bytes, .findings]')" '[3,0,20,[]]'
  mount_drive
  contains "$(dmsfs check "$DRIVE")" sound
  exits 3 as ann dmsfs check "$DRIVE"
  exits 3 as ann dmsfs check "$DRIVE" --repair
}

@test "a changed byte is found in any version, and a copy of the file mends it" {
  blob=$(blob_with first)
  echo fir5t >"$blob"
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "/specs/plan: version 1: ${blob#"$STORE/"} does not match"
  equal "$(cat "$blob")" fir5t
  echo first >"$blob"
  dmsfs check "$STORE"
}

@test "opening a damaged version for writing does not make it pass for sound" {
  dmsfs acl set dms:/specs user:ann=Write
  echo sing1e >"$(blob_with single)"
  mount_drive
  # Root would amend the version, which is its own and new, and ann would begin another.
  for user in root ann; do
    as "$user" sh -c ": >>'$DRIVE/specs/inner/memo'"
    remount
    exits 1 dmsfs check "$STORE"
    contains "$output" "memo: version 1"
    equal "$(version_count "$DRIVE/specs/inner/memo")" 1
  done
  echo more >>"$DRIVE/specs/inner/memo"
  echo amended >>"$DRIVE/specs/plan"
  remount
  equal "$(version_count "$DRIVE/specs/inner/memo") $(version_count "$DRIVE/specs/plan")" "2 2"
  exits 1 dmsfs check "$STORE"
  contains "$output" "memo: version 1"
}

@test "a store that other users can read is told of, and closed" {
  chmod 755 "$STORE"
  chmod -R go= "$STORE"/*
  dmsfs check "$STORE"
  chmod -R a+rX "$STORE"
  as bob cat "$(blob_with single)"
  exits 0 dmsfs mount "$STORE" "$DRIVE" 3>&- 4>&-
  contains "$output" "other users can get at"
  repaired "other users can get at"
  denied as bob cat "$(blob_with single)"
}

@test "a damaged version is mended from a mounted backup, though its file has another name by now" {
  echo sing1e >"$(blob_with single)"
  mount_drive
  echo more >>"$DRIVE/specs/inner/memo"
  exits 1 dmsfs check "$STORE"
  mkdir "$SCRATCH/old"
  cp -a "$SCRATCH/template" "$SCRATCH/backup"
  dmsfs mount "$SCRATCH/backup" "$SCRATCH/old" -o ro 3>&- 4>&-
  as root cp "$SCRATCH/old/specs/inner/memo@dms/versions/1" "$STORE/$(grep -o 'content/[0-9a-f/]*' <<<"$output")"
  dmsfs unmount "$SCRATCH/old"
  dmsfs check "$STORE"
}

@test "a journal that is deleted under a mounted drive is missed, and unmounting loses nothing" {
  mount_drive
  rm "$STORE/catalog.journal"
  dmsfs acl set "$DRIVE/specs" user:ann=NoAuth
  exits 1 dmsfs check "$STORE"
  contains "$output" "catalog.journal has been deleted"
  remount
  hidden as ann ls "$DRIVE/specs"
  dmsfs check "$STORE"
}

@test "missing content is named, gives EIO, and is given up only on request" {
  blob=$(blob_with second)
  rm "$blob"
  mount_drive
  fails_with EIO as ann cat "$DRIVE/specs/plan"
  hidden as bob cat "$DRIVE/specs/plan"
  equal "$(as ann cat "$DRIVE/specs/inner/memo")" single
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "/specs/plan: version 2: ${blob#"$STORE/"} is missing"
  equal "$(version_count "$DRIVE/specs/plan")" 2
  dmsfs check "$STORE" --repair --accept-loss
  equal "$(as ann cat "$DRIVE/specs/plan")" first
  dmsfs check "$STORE"
}

@test "a content file of no version is put aside, never deleted" {
  mkdir "$STORE/content/0000000000001"
  echo stray >"$STORE/content/0000000000001/00a"
  mount_drive
  exits 0 dmsfs check "$STORE"
  contains "$output" "note: content/0000000000001/00a"
  dmsfs check "$STORE" --repair
  equal "$(cat "$STORE"/lost+found/*)" stray
  lacks "$(dmsfs check "$STORE")" note
}

@test "a folder whose parent is lost is rescued, and the lost NoAuth opens nothing" {
  sql "DELETE FROM nodes WHERE id = $(id_named specs)"
  inner=$(id_named inner)
  repaired "its folder is missing"
  mount_drive
  equal "$(cat "$DRIVE"/lost+found-*/inner/memo "$DRIVE"/lost+found-*/plan)" $'single\nsecond'
  equal "$(as bob ls "$DRIVE" | xargs)" "personal public"
  hidden as bob cat "$DRIVE/.dms/granted/$inner/inner/memo"
}

@test "a folder that lies inside itself is rescued, on a mounted store too" {
  sql "UPDATE nodes SET parent = $(id_named inner) WHERE id = $(id_named specs)"
  mount_drive
  repaired "it lies inside itself"
  equal "$(find "$DRIVE"/lost+found-* -type f -printf '%f\n' | sort | xargs)" "memo plan"
}

@test "of two objects with one name, both are kept" {
  memo=$(id_named memo)
  sql "UPDATE nodes SET parent = $(id_named specs), name = CAST('plan' AS BLOB) WHERE id = $memo"
  mount_drive
  repaired "the same name"
  equal "$(cat "$DRIVE/specs/plan" "$DRIVE/specs/($memo) plan")" $'second\nsingle'
}

@test "hidden metadata and a counter that lags are mended" {
  sql "UPDATE nodes SET has_metadata = 0; UPDATE counters SET next_id = 3"
  repaired "given out again"
  mount_drive
  equal "$(getfattr --absolute-names --only-values -n user.status "$DRIVE/specs/plan")" draft
  contains "$(dmsfs audit --action repair)" "its metadata is not shown"
}

@test "the versions of a lost document are kept as files" {
  sql "DELETE FROM nodes WHERE id = $(id_named plan)"
  repaired "it is missing"
  equal "$(sort "$STORE"/lost+found/* | xargs)" "first second"
}

@test "a lost NoAuth opens nothing, before the repair or after" {
  specs=$(id_named specs) inner=$(id_named inner)
  sql "DELETE FROM entries WHERE node = $specs"
  mount_drive
  fails_with EIO as bob cat "$DRIVE/.dms/granted/$inner/inner/memo"
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "id $specs: its ACL is not as it was stored"
  dmsfs check "$STORE" --repair --accept-loss
  hidden as bob cat "$DRIVE/.dms/granted/$inner/inner/memo"
  equal "$(cat "$DRIVE/specs/inner/memo")" single
  dmsfs check "$STORE"
}

@test "a file that has lost its limits is closed to all, and check says so" {
  mount_drive
  echo secret >"$DRIVE/public/plan"
  dmsfs acl set "$DRIVE/public/plan" user:bob=NoAuth
  cp "$DRIVE/public/plan" "$DRIVE/public/plan.1"
  as ann cat "$DRIVE/public/plan.1"
  id=$(id_of "$DRIVE/public/plan.1")
  unmount_drive
  sql "DELETE FROM limits"
  mount_drive
  fails_with EIO as bob cat "$DRIVE/public/plan.1"
  exits 1 dmsfs check "$STORE" --repair
  contains "$output" "id $id: its ACL is not as it was stored"
  dmsfs check "$STORE" --repair --accept-loss
  hidden as bob cat "$DRIVE/public/plan.1"
  equal "$(cat "$DRIVE/public/plan.1")" secret
}

@test "a quiet store seals what is at rest, with the size that an old handle gave it" {
  mount_drive
  hold root "$DRIVE/public/log" line
  echo saved >"$DRIVE/public/new"
  mv "$DRIVE/public/new" "$DRIVE/public/log"
  eventually backup_leaves_unsealed 1
  let_go
  eventually has_unsealed 0
  equal "$(dmsfs versions "$DRIVE/public/log" --json | jq -c 'map(.size)')" '[16,6]'
  echo more >>"$DRIVE/public/log"
  dmsfs check "$STORE"
}

@test "a file of terabytes of holes delays neither unmounting nor check" {
  mount_drive
  truncate -s 1T "$DRIVE/public/holes"
  unmount_drive
  has_unsealed 1
}

@test "after a power cut, a version that never reached the disk gives way to the one before" {
  unseal
  : >"$(blob_with second)"
  rm "$(blob_with single)"
  mount_drive
  equal "$(cat "$DRIVE/specs/plan")" first
  equal "$(version_count "$DRIVE/specs/plan")" 1
  equal "$(wc -c <"$DRIVE/specs/inner/memo")" 0
  contains "$(dmsfs audit "$DRIVE/specs/plan")" "all of version 2 was not on the disk"
  dmsfs check "$STORE"
}

@test "after a power cut, what is left of a version is kept, and the numbers stay" {
  unseal
  rm "$(blob_with first)"
  truncate -s 3 "$(blob_with second)"
  mount_drive
  equal "$(cat "$DRIVE/specs/plan")" sec
  equal "$(dmsfs versions "$DRIVE/specs/plan" --json | jq -c 'map([.number, .size])')" '[[1,0],[2,3]]'
  dmsfs check "$STORE"
}

@test "a file that cannot be recovered does not stop the mount" {
  sql "UPDATE nodes SET checksum = NULL, writing = 1 WHERE kind = 1"
  blob=$(blob_with second)
  rm "$blob"
  ln -s "$blob" "$blob"
  mount_drive
  equal "$(cat "$DRIVE/specs/inner/memo")" single
  fails_with EIO cat "$DRIVE/specs/plan"
  exits 1 dmsfs check "$STORE"
  contains "$output" "/specs/plan: version 2"
}
