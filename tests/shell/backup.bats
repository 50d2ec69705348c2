#!/usr/bin/env bats
# A backup is a store, as the original was at one moment.

load drive
load store

setup_file() { start_drive; }
teardown_file() { stop_drive; }

setup() {
  new_folder
  COPY=$SCRATCH/copy-$BATS_TEST_NUMBER
  VIEW=$SCRATCH/view-$BATS_TEST_NUMBER
  COPIED=$VIEW${DIR#"$DRIVE"}
}

teardown() {
  let_go
  if is_mounted "$VIEW"; then dmsfs unmount "$VIEW"; fi
}

mount_copy() {
  dmsfs check "$COPY"
  mkdir "$VIEW"
  detach "$SCRATCH/daemon.log" dmsfs mount "$COPY" "$VIEW" --foreground >/dev/null
  eventually is_serving "$VIEW"
}

# An object store keeps no holes; hosts-setup.bats has the rest of this.
# bats test_tags=local-store
@test "the copy has content, versions, metadata, rights, holes, the trash and the log" {
  echo one >"$DIR/doc"
  echo two >"$DIR/doc"
  setfattr -n user.status -v draft "$DIR/doc"
  truncate -s 100G "$DIR/holes"
  echo end >>"$DIR/holes"
  touch "$DIR/gone"
  rm "$DIR/gone"
  dmsfs acl set "$DIR" user:ann=ReadFile
  dmsfs backup "$STORE" "$COPY"
  equal "$(stat -c %a "$COPY")" 700
  mount_copy
  equal "$(as ann cat "$COPIED/doc")" two
  hidden as bob cat "$COPIED/doc"
  equal "$(cat "$COPIED/doc@dms/versions/1")" one
  equal "$(getfattr --absolute-names --only-values -n user.status "$COPIED/doc")" draft
  equal "$(tail -c 4 "$COPIED/holes")" end
  (($(du -sm "$COPY" | cut -f 1) < 100))
  contains "$(dmsfs --store "$VIEW" trash list)" gone
  contains "$(dmsfs audit "$COPIED")" user:ann
}

@test "under writes, saves and purges the copy shows one moment" {
  # Each round adds a line to every file in turn, so at any moment their lengths fall by at most one line in all.
  head -c 20M /dev/urandom >"$DIR/large"
  rm -f "$SCRATCH/let-go"
  # shellcheck disable=SC2016,SC2034
  HOLDER=$(detach "$SCRATCH/writer.log" timeout 400 bash -ec '
    cd "$1"
    until [[ -e $2/let-go ]]; do
      for file in {10..29}; do echo line >>"log$file"; done
      echo "$RANDOM" >"draft$((++round))"
      if ((round > 1)); then rm "draft$((round - 1))" && dmsfs trash purge "draft$((round - 1))"; fi
    done
    touch done' writer "$DIR" "$SCRATCH")
  eventually test -e "$DIR/log29"
  report=$(dmsfs backup "$STORE" "$COPY" --json)
  let_go
  [[ -e $DIR/done ]] || complain "the writer failed" "$(cat "$SCRATCH/writer.log")"
  mount_copy
  cmp "$DIR/large" "$COPIED/large"
  lengths=$(for file in "$COPIED"/log*; do
    if [[ $report != *"${file#"$VIEW"}"* ]]; then wc -l <"$file"; fi
  done | uniq)
  equal "$lengths" "$(sort -rnu <<<"$lengths")"
  (($(head -n 1 <<<"$lengths") - $(tail -n 1 <<<"$lengths") <= 1))
  # A daemon takes none of its own files for strays.
  remount
  exits 0 dmsfs check "$STORE"
  lacks "$output" "belongs to no version"
}

# A shared store holds only what was closed or synced, so there is nothing half written to warn of.
# bats test_tags=local-store
@test "a document that is open for writing is copied as far as it got, with a warning" {
  hold root "$DIR/log" line
  exits 0 dmsfs backup "$DRIVE" "$COPY"
  contains "$output" "/log was open for writing"
  let_go
  mount_copy
  equal "$(cat "$COPIED/log")" line
}

@test "only a store administrator gets a copy, and a refusal leaves nothing" {
  exits 3 as ann dmsfs backup "$DRIVE" "$COPY"
  [[ ! -e $COPY ]]
  dmsfs backup "$DRIVE" "$COPY"
}

@test "a folder that is in use or inside the store is refused" {
  mkdir "$COPY"
  echo mine >"$COPY/file"
  exits 1 dmsfs backup "$STORE" "$COPY"
  equal "$(ls "$COPY")" file
  exits 2 dmsfs backup "$STORE" "$STORE/inside"
  exits 2 dmsfs backup "$STORE" "$DIR/inside"
}

@test "a backup that does not fit fails, leaves nothing, and harms nothing" {
  head -c 2M /dev/urandom >"$DIR/doc"
  mkdir "$COPY"
  mount -t tmpfs -o size=1m tmpfs "$COPY"
  fails_with ENOSPC dmsfs backup "$STORE" "$COPY/copy"
  contains "$output" "$COPY/copy"
  equal "$(ls -A "$COPY")" ""
  umount "$COPY"
  eventually dmsfs backup "$STORE" "$COPY"
}

# It damages a content file; hosts-setup.bats damages an object.
# bats test_tags=local-store
@test "a store that is not mounted is copied too, and damage is told" {
  echo precious >"$DIR/doc"
  unmount_drive
  dmsfs backup "$STORE" "$COPY"
  echo prec1ous >"$(blob_with precious)"
  exits 1 dmsfs backup "$STORE" "$COPY-damaged"
  contains "$output" "/doc: version 1"
  echo precious >"$(blob_with prec1ous)"
  mount_drive
  mount_copy
  equal "$(cat "$COPIED/doc")" precious
}

@test "a backup keeps the protection that a file has from another document" {
  dmsfs acl set "$DIR" user:ann=ReadFile user:bob=ReadFile
  echo secret >"$DIR/plan"
  dmsfs acl set "$DIR/plan" user:bob=NoAuth
  gzip "$DIR/plan"
  dmsfs backup "$STORE" "$COPY"
  mount_copy
  equal "$(as ann zcat "$COPIED/plan.gz")" secret
  hidden as bob stat "$COPIED/plan.gz"
}
