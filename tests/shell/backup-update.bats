#!/usr/bin/env bats
# backup --update makes of an earlier backup what a fresh one would be, or leaves it alone.

load drive
load store
load format
load backup

setup_file() { start_drive; }
teardown_file() { stop_drive; }

setup() {
  new_folder
  COPY=$SCRATCH/copy-$BATS_TEST_NUMBER
  VIEW=$SCRATCH/view
  COPIED=$VIEW${DIR#"$DRIVE"}
}

teardown() {
  let_go
  end_view
  if is_mounted "$COPY"; then umount "$COPY"; fi
  rm -rf "$COPY"
}

# in_store STATEMENT: on either back end.
in_store() {
  unmount_drive
  if [[ ${BACK_END:-} == shared ]]; then postgres_sql "$PLACE" "$1"; else sql "$1"; fi
  mount_drive
}

# refused_saying TEXT [STORE]
refused_saying() {
  local before
  before=$(holdings "$COPY" 1e18)
  exits 1 dmsfs backup "${2:-$STORE}" "$COPY" --update
  contains "$output" "$1"
  equal "$(holdings "$COPY" 1e18)" "$before"
}

in_copy() {
  grep -rlxF "$1" "$COPY/content"
}

@test "one line makes the first backup and each later one, which equals a fresh one after every kind of change" {
  mkdir "$DIR/folder"
  for name in appended replaced saved renamed deleted purged tagged secret; do echo "$name" >"$DIR/$name"; done
  echo earlier >>"$DIR/purged"
  setfattr -n user.gone -v soon "$DIR/tagged"
  dmsfs group add one
  dmsfs member add group:one user:ann
  dmsfs acl set "$DIR" user:{ann,bob}=Write,CreateDoc user:cay=Read
  equal "$(update --json | jq .updated)" false

  as ann tee -a "$DIR/appended" <<<more
  echo new >"$DIR/replaced"
  sed -i s/saved/again/ "$DIR/saved"
  mv "$DIR/renamed" "$DIR/folder/"$'odd \xff\n name'
  rm "$DIR/deleted" "$DIR/purged"
  dmsfs trash purge "$DIR/purged"
  setfattr -x user.gone "$DIR/tagged"
  setfattr -n user.status -v draft "$DIR/tagged"
  dmsfs acl set "$DIR/secret" user:bob=NoAuth
  gzip "$DIR/secret"
  dmsfs acl unset "$DIR" user:cay
  dmsfs link "$DIR/tagged" "$DIR/link"
  dmsfs checkout "$DIR/saved"
  touch "$DIR/empty"
  ln -s empty "$DIR/symlink"
  dmsfs member remove group:one user:ann
  dmsfs group remove one
  dmsfs group add one
  dmsfs member add group:one user:bob
  dmsfs activity add Approve
  dmsfs setting set audit-days 9
  # The drive would otherwise change the new files by itself, a moment later.
  remount
  equal "$(update --json | jq -c '[.updated, .reread, .findings]')" '[true,null,[]]'
  equals_a_fresh_backup
  exits 1 in_copy earlier

  dmsfs activity remove Approve
  dmsfs trash restore "$DIR/deleted"
  dmsfs restore "$DIR/appended" 1
  contains "$(update)" "Updated $COPY"
  equals_a_fresh_backup
  equal "$(dmsfs audit --action backup --json | jq -r .detail | tail -n 4 | xargs)" \
    "began a backup sent all of a backup began a backup sent all of a backup"
}

@test "only the bytes that are new are sent" {
  head -c 1M /dev/urandom >"$DIR/untouched"
  head -c 1M /dev/urandom >"$DIR/moved"
  head -c 1M /dev/urandom >"$DIR/appended"
  dmsfs acl set "$DIR" user:ann=Write
  dmsfs backup "$STORE" "$COPY"
  mv "$DIR/moved" "$DIR/elsewhere"
  (($(update --json | jq .transferred) < 10000))
  as ann tee -a "$DIR/appended" <<<more
  (($(update --json | jq .transferred) < 1100000))
  equals_a_fresh_backup
  rm -r "$DIR"
  dmsfs trash purge "$DIR"
}

@test "updates that meet writes and long commands are sound, and the last equals a fresh backup" {
  mkdir "$SCRATCH/tree"
  touch "$SCRATCH/tree/"{1..600}
  printf 'user,uid,groups\nann,61001,%s\n' "$(seq -s '|' -f 'team%g' 600)" >"$SCRATCH/staff.csv"
  update
  # shellcheck disable=SC2016,SC2034
  HOLDER=$(detach "$SCRATCH/writer.log" timeout 400 bash -ec '
    cd "$1"
    dmsfs import "$2/tree" tree
    for user in ann bob; do
      for file in {1..10}; do echo "$user" >>"log$file"; sed -i s/ann/cay/ "log$file"; done
      printf "[%s]\nuser:$user=Read\n" {1..600} | dmsfs acl apply tree -
    done
    dmsfs directory import "$2/staff.csv"
    touch done' writer "$DIR" "$SCRATCH")
  until has_ended "$HOLDER"; do update --verify; done
  [[ -e $DIR/done ]] || complain "the writer failed" "$(cat "$SCRATCH/writer.log")"
  remount
  update
  equals_a_fresh_backup
  rm -r "$DIR/tree"
  dmsfs trash purge "$DIR/tree"
  update
  equals_a_fresh_backup
}

@test "what was purged in a mounted backup comes back, if the store still has it" {
  echo discarded >"$DIR/gone"
  rm "$DIR/gone"
  update
  view_copy
  dmsfs trash purge "$COPIED/gone"
  end_view
  exits 1 in_copy discarded
  update
  equals_a_fresh_backup
}

# A shared store holds only what was closed or synced.
# bats test_tags=local-store
@test "documents that were open at the earlier backup are sent again, also if they have no checksum" {
  truncate -s 1G "$DIR/holes"
  hold root "$DIR/log" line
  exits 0 update
  contains "$output" "/log was open for writing"
  exits 0 update
  contains "$output" "/log was open for writing"
  let_go
  printf x | dd of="$DIR/holes" conv=notrunc
  update
  view_copy
  equal "$(cat "$COPIED/log")" $'line\nline again'
  equal "$(head -c 1 "$COPIED/holes")" x
  end_view
  rm "$DIR/holes"
  dmsfs trash purge "$DIR/holes"
  update
  equals_a_fresh_backup
}

@test "a backup that is mounted is refused, one that was read is updated, and one that was worked in is refused" {
  echo one >"$DIR/doc"
  update
  view_copy
  equal "$(cat "$COPIED/doc")" one
  exits 1 update
  contains "$output" "unmount it"
  end_view
  echo two >"$DIR/doc"
  update
  equals_a_fresh_backup
  view_copy
  echo work >>"$COPIED/doc"
  end_view
  refused_saying "has been changed since it was made"
}

@test "another store, its backup, and a backup that is ahead of the store are refused" {
  dmsfs init "$COPY"
  refused_saying "no backup"
  rm -r "$COPY"
  dmsfs backup "$STORE" "$SCRATCH/restored"
  echo later >"$DIR/doc"
  update
  dmsfs init "$SCRATCH/other"
  refused_saying "of another store" "$SCRATCH/other"
  refused_saying "holds changes that this store does not" "$SCRATCH/restored"
  exits 3 as ann dmsfs backup "$DRIVE" "$SCRATCH/anns" --update
  [[ ! -e $SCRATCH/anns ]]
}

@test "a store of format 1 is refused, and not upgraded" {
  unpack 1 "$COPY"
  exits 1 update
  contains "$output" "no backup that this dmsfs has made"
  equal "$(ask "$COPY" "PRAGMA user_version")" 1
}

@test "--verify mends damaged and missing content, also from a store that is not mounted, and a damaged catalog is refused" {
  echo rotten >"$DIR/one"
  echo missing >"$DIR/two"
  update
  echo r0tten >"$(in_copy rotten)"
  rm "$(in_copy missing)"
  unmount_drive
  update --verify
  equals_a_fresh_backup
  mount_drive
  head -c 8192 /dev/zero | dd of="$COPY/catalog.db" conv=notrunc
  exits 1 update
  contains "$output" "cannot update $COPY"
}

# It damages a content file.
# bats test_tags=local-store
@test "damage that comes from the store is told, until the store is mended" {
  update
  echo precious >"$DIR/doc"
  remount
  echo prec1ous >"$(blob_with precious)"
  for _ in 1 2; do
    exits 1 update
    contains "$output" "/doc: version 1"
  done
  exits 1 dmsfs backup "$STORE" "$COPY-full"
  echo precious >"$(blob_with prec1ous)"
  COPY=$COPY-full update
  update
  equals_a_fresh_backup
}

@test "an update that does not fit leaves the earlier backup, and takes no room" {
  mkdir "$COPY"
  mount -t tmpfs -o size=32m tmpfs "$COPY"
  update
  before=$(holdings "$COPY" 1e18)
  head -c 2M /dev/urandom >"$DIR/doc"
  mount -o remount,size="$(($(df -k --output=used "$COPY" | tail -n 1) + 500))k" "$COPY"
  fails_with ENOSPC update
  contains "$output" "$COPY"
  equal "$(holdings "$COPY" 1e18)" "$before"
  mount -o remount,size=32m "$COPY"
  eventually update
  equals_a_fresh_backup
  rm "$DIR/doc"
  dmsfs trash purge "$DIR/doc"
}

@test "audit records that are committed late, or pruned out of order, are followed" {
  update
  last=$(ask "$COPY" "SELECT max(id) FROM audit")
  in_store "UPDATE audit SET id = -id WHERE id = $((last - 1))"
  rm -r "$COPY"
  update
  in_store "UPDATE audit SET id = -id WHERE id < 0; DELETE FROM audit WHERE id IN (1, 2, 5)"
  update
  equals_a_fresh_backup
}

@test "when the feed has been pruned past the backup, all is read and the user is told" {
  echo kept >"$DIR/kept"
  echo vanishing >"$DIR/purged"
  update
  echo new >"$DIR/new"
  rm "$DIR/purged"
  dmsfs trash purge "$DIR/purged"
  dmsfs setting set audit-days 9
  in_store "UPDATE changes SET time = time - 864000000000000"
  dmsfs prune
  exits 0 update
  contains "$output" "has been pruned, so all of the store was read"
  equals_a_fresh_backup
  exits 1 in_copy vanishing
  equal "$(update --json | jq .reread)" null
}

@test "a repair of the store makes all be read" {
  in_store "INSERT INTO metadata VALUES (999999999, $(blob_literal), $(blob_literal))"
  dmsfs backup "$STORE" "$COPY" || true
  dmsfs check "$STORE" --repair
  equal "$(update --json | jq -r .reread)" store_repaired
  equals_a_fresh_backup
}

blob_literal() {
  if [[ ${BACK_END:-} == shared ]]; then echo "'a'"; else echo "x'61'"; fi
}
