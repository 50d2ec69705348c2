#!/usr/bin/env bats
# What versions cost on disk.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  DOC=$DIR/plan.txt
  dmsfs acl set "$DIR" user:ann=Write user:bob=Write user:cay=ReadFile
  echo one >"$DOC"
}

teardown() {
  if [ -n "${XFS:-}" ]; then
    timeout 60 dmsfs unmount "$XFS.drive" || umount -l "$XFS.drive" || true
    umount -l "$XFS"
  fi
}

replace() {
  as "$1" sh -c 'echo "$2" >"$1"' - "$DOC" "$2"
}

column() {
  dmsfs versions "$DOC" --json | jq -r "map(.$1) | join(\" \")"
}

# The inodes of the store's content files that hold the text.
inodes_holding() {
  { grep -rlsF "$1" "$STORE/content" || true; } | xargs -r stat -c %i
}

setting() {
  dmsfs setting list --json | jq -er --arg key "$1" \
    'if type == "array" then .[] | select((.key // .name) == $key).value else .[$key] end'
}

# A shared store uploads the whole file at each close; hosts-setup.bats has fewer appends.
# bats test_tags=local-store
@test "10,000 appends make one version and take linear space" {
  as ann bash -c 'for ((n = 0; n < 10000; n++)); do printf "log line %06d\n" "$n" >>"$1"; done' - "$DOC"
  equal "$(column size)" "4 160004"
  equal "$(tail -n 1 "$DOC")" "log line 009999"
  equal "$(inodes_holding 'log line 000000' | wc -l)" 1
}

# A shared store has no inodes to compare.
# bats test_tags=local-store
@test "replacing a document copies no bytes" {
  replace ann 'before the overwrite'
  overwritten=$(inodes_holding 'before the overwrite')
  [ -n "$overwritten" ]
  # The kernel reports a close late, and until then the document counts as open.
  remount
  replace ann 'before the rename'
  renamed_over=$(inodes_holding 'before the rename')
  as ann bash -c 'umask 077; set -C; echo "in the temp file" >"$1"' - "$DIR/sedAb12Cd"
  temporary=$(inodes_holding 'in the temp file')
  as ann mv "$DIR/sedAb12Cd" "$DOC"
  equal "$(inodes_holding 'before the overwrite')" "$overwritten"
  equal "$(inodes_holding 'before the rename')" "$renamed_over"
  equal "$(inodes_holding 'in the temp file')" "$temporary"
}

@test "prune drops versions beyond the retention and gives their space back" {
  for n in 2 3 4 5; do replace ann "retained text $n"; done
  dmsfs prune
  equal "$(version_count "$DOC")" 5
  versions=$(setting keep-versions)
  days=$(setting keep-days)
  exits 3 as ann dmsfs setting set keep-versions 2
  dmsfs setting set keep-versions 2
  dmsfs setting set keep-days 0
  dmsfs prune
  dmsfs setting set keep-versions "$versions"
  dmsfs setting set keep-days "$days"
  equal "$(column number)" "4 5"
  hidden cat "$DOC@dms/versions/2.txt"
  eventually content_count_is 'retained text 2' 0
  content_count_is 'retained text 4' 1
  equal "$(cat "$DOC@dms/versions/4.txt" "$DOC")" $'retained text 4\nretained text 5'
}

# bats test_tags=local-store
@test "on a disk with reflinks a small change shares the rest with the old version" {
  if ! grep -qw xfs /proc/filesystems || ! losetup --find >/dev/null; then
    skip "this kernel offers no XFS on a loop device, so reflinks are untested"
  fi
  mkdir "$SCRATCH/xfs" "$SCRATCH/xfs.drive"
  truncate -s 320M "$SCRATCH/xfs.img"
  mkfs.xfs -q -m reflink=1 "$SCRATCH/xfs.img"
  mount -o loop "$SCRATCH/xfs.img" "$SCRATCH/xfs"
  XFS=$SCRATCH/xfs
  dmsfs init "$XFS/store"
  timeout "$COMMAND_LIMIT" dmsfs mount "$XFS/store" "$XFS.drive" 3>&-
  dmsfs --store "$XFS/store" user add ann --uid "$(uid_of ann)"
  big=$XFS.drive/public/big.bin
  head -c 8M /dev/urandom >"$big"
  dmsfs acl set "$big" user:ann=Write
  as ann sh -c 'echo more >>"$1"' - "$big"
  equal "$(version_count "$big")" 2
  equal "$(stat -c %s "$big@dms/versions/1.bin")" 8388608
  shared=0
  while read -r file; do
    # 0x2000 is FIEMAP_EXTENT_SHARED.
    if xfs_io -r -c 'fiemap -v' "$file" | grep -qE ' 0x2[0-9a-f]{3}$'; then shared=$((shared + 1)); fi
  done < <(find "$XFS/store/content" -type f -size +7M)
  equal "$shared" 2
}

# bats test_tags=local-store
@test "a backup that a save leaves shares its bytes with the version, until it is written" {
  echo 'to be shared' >"$DOC"
  as ann sed -i.bak s/shared/saved/ "$DOC"
  equal "$(grep -rlx 'to be shared' "$STORE/content" | xargs stat -c %h | xargs)" "2 2"
  as ann sh -c 'echo more >>"$1"' - "$DOC.bak"
  equal "$(cat "$DOC@dms/versions/2.txt")" 'to be shared'
}
