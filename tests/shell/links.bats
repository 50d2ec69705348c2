#!/usr/bin/env bats
# Plain symlinks, document links, their own ACLs, and /.dms/shared.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

# Ann administers the vault, bob writes in it and cay reads. Everybody may put things on the desk.
setup() {
  new_folder
  VAULT=$DIR/vault DESK=$DIR/desk
  DOC=$VAULT/plan.txt LINK=$DESK/linked.txt
  mkdir -p "$VAULT/specs/deep" "$DESK"
  echo plan >"$DOC"
  echo pump >"$VAULT/specs/pump.txt"
  echo valve >"$VAULT/specs/deep/valve.txt"
  dmsfs acl set "$DIR" role:everyone=Read --here
  dmsfs acl set "$VAULT" user:ann=Admin user:bob=Write user:cay=ReadFile
  dmsfs acl set "$DESK" role:everyone=ReadFile,CreateDoc
}

write() {
  as "$1" sh -c 'echo "$2" >"$1"' - "$2" "$3"
}

@test "a plain symlink keeps its text, and following it meets the origin's ACL" {
  as dan ln -s ../vault/./plan.txt "$LINK"
  equal "$(as dan readlink "$LINK")" ../vault/./plan.txt
  hidden as dan cat "$LINK"
  equal "$(as cay cat "$LINK")" plan
  denied write cay "$LINK" changed
  write bob "$LINK" changed
}

@test "a document link has the origin's ACL, and inherits nothing from its folder" {
  as cay dmsfs link "$DOC" "$LINK"
  dmsfs acl set "$DESK" user:dan=Admin user:cay=Write,CreateDoc
  equal "$(as cay cat "$LINK")" plan
  denied write cay "$LINK" changed
  write bob "$LINK" changed
  equal "$(as dan ls -A "$DESK")" ""
  hidden as dan stat "$LINK"
  hidden as dan cat "$(readlink -e "$LINK")"
  dmsfs acl set "$DOC" user:dan=ReadFile user:cay=NoAuth
  equal "$(as dan cat "$LINK")" changed
  hidden as cay stat "$LINK"
}

@test "linking needs sight of the origin and CreateDoc, and overwrites nothing" {
  exits 4 as dan dmsfs link "$DOC" "$LINK"
  exits 3 as cay dmsfs link "$DOC" "$VAULT/linked.txt"
  contains "$output" CreateDoc
  echo mine >"$DESK/taken.txt"
  exits 1 as cay dmsfs link "$DOC" "$DESK/taken.txt"
  equal "$(cat "$DESK/taken.txt")" mine
  as cay dmsfs link "$DOC" "$LINK"
}

@test "a link into an existing folder takes the origin's name" {
  as cay dmsfs link "$DOC" "$DESK"
  equal "$(as cay cat "$DESK/plan.txt")" plan
}

@test "making a link grants nothing" {
  as cay dmsfs link "$DOC" "$LINK"
  exits 3 dmsfs can cay Write "$LINK"
  exits 3 as cay dmsfs acl set "$LINK" user:cay=Write
  exits 3 as bob dmsfs link "$DOC" "$DESK/wide.txt" user:dan=ReadFile
  contains "$output" Admin
  hidden stat "$DESK/wide.txt"
  as ann dmsfs link "$DOC" "$DESK/wide.txt" user:dan=ReadFile
}

@test "a bad entry leaves no link behind" {
  run as ann dmsfs link "$DOC" "$LINK" user:dan=ReadFile user:nobody-here=Read
  [ "$status" -ne 0 ]
  contains "$output" nobody-here
  equal "$(ls -A "$DESK")" ""
}

@test "cat, cd and cp -L follow document links" {
  dmsfs link "$DOC" "$LINK"
  dmsfs link "$VAULT/specs" "$DESK/specs"
  equal "$(as cay sh -c 'cd "$1" && cat pump.txt deep/valve.txt' - "$DESK/specs")" $'pump\nvalve'
  copy=$SCRATCH/home/cay/desk-$SRANDOM
  as cay cp -rL "$DESK" "$copy"
  equal "$(cd "$copy" && find . -type f | sort | xargs)" "./linked.txt ./specs/deep/valve.txt ./specs/pump.txt"
}

@test "a link survives the origin's rename and move, its own move, and a remount" {
  dmsfs link "$DOC" "$LINK"
  equal "$(as cay cat "$LINK")" plan
  mv "$DOC" "$VAULT/specs/deep/renamed.txt"
  echo impostor >"$DOC"
  equal "$(as cay cat "$LINK")" plan
  mkdir "$DESK/drawer"
  mv "$LINK" "$DESK/drawer/moved.txt"
  equal "$(as cay cat "$DESK/drawer/moved.txt")" plan
  mv "$DESK/drawer" "$DIR/drawer"
  equal "$(cat "$DIR/drawer/moved.txt")" plan
  remount
  equal "$(cat "$DIR/drawer/moved.txt")" plan
}

@test "a link dangles while its origin is in the trash, and goes when that is purged" {
  dmsfs link "$DOC" "$LINK" user:dan=ReadFile
  equal "$(as dan cat "$LINK")" plan
  rm "$DOC"
  hidden as dan cat "$LINK"
  dmsfs trash restore "$DOC"
  equal "$(as dan cat "$LINK")" plan
  rm "$DOC"
  dmsfs trash purge "$DOC"
  hidden as dan cat "$LINK"
  equal "$(ls -A "$DESK")" ""
}

@test "a wider own ACL opens the link and not the origin" {
  as ann dmsfs link "$DOC" "$LINK" user:dan=Write user:eve=Read
  write dan "$LINK" changed
  equal "$(as cay cat "$DOC")" changed
  hidden as dan cat "$DOC"
  as eve stat -L "$LINK"
  denied as eve cat "$LINK"
}

@test "a narrower own ACL closes the link and not the origin" {
  as ann dmsfs link "$DOC" "$LINK" user:bob=ReadFile
  equal "$(as bob cat "$LINK")" plan
  denied write bob "$LINK" changed
  hidden as cay stat "$LINK"
  write bob "$DOC" changed
  equal "$(as cay cat "$DOC")" changed
}

@test "acl set gives a link an own ACL, and unsetting the last entry takes it away" {
  as cay dmsfs link "$DOC" "$LINK"
  before=$(dmsfs acl show "$DOC" --json | jq -c '.entries? // .')
  as ann dmsfs acl set "$LINK" user:dan=ReadFile
  equal "$(as dan cat "$LINK")" plan
  hidden as bob cat "$LINK"
  equal "$(dmsfs acl show "$DOC" --json | jq -c '.entries? // .')" "$before"
  as ann dmsfs acl unset "$LINK" user:dan
  hidden as dan cat "$LINK"
  equal "$(as bob cat "$LINK")" plan
}

@test "acl set turns a plain symlink into a document link, for an Admin of the origin" {
  as bob ln -s ../vault/plan.txt "$LINK"
  exits 3 as bob dmsfs acl set "$LINK" user:dan=ReadFile
  as ann dmsfs acl set "$LINK" user:dan=ReadFile
  mv "$DOC" "$VAULT/renamed.txt"
  equal "$(as dan cat "$LINK")" plan
}

@test "an Admin of the origin sees and governs a link that shuts them out" {
  dmsfs link "$DOC" "$LINK" user:dan=ReadFile user:ann=NoAuth
  equal "$(as ann ls "$DESK")" linked.txt
  as ann dmsfs acl set "$LINK" user:dan=Read
  denied as dan cat "$LINK"
}

@test "a folder link's own ACL stands in for all above, and entries below still apply" {
  dmsfs acl set "$VAULT" user:dan=NoAuth
  dmsfs acl set "$VAULT/specs/deep" user:eve=NoAuth
  as ann dmsfs link "$VAULT/specs" "$DESK/specs" user:dan=ReadFile user:eve=ReadFile
  equal "$(as dan cat "$DESK/specs/deep/valve.txt")" valve
  equal "$(as eve ls "$DESK/specs/")" pump.txt
  hidden as eve cat "$DESK/specs/deep/valve.txt"
  hidden as bob cat "$DESK/specs/pump.txt"
}

@test "a link reveals neither the origin's path nor its neighbours" {
  dmsfs link "$DOC" "$LINK" user:dan=ReadFile
  dmsfs link "$VAULT/specs" "$DESK/folder" user:dan=ReadFile
  target=$(as dan readlink "$LINK")
  [[ $target == ../*/.dms/links/*/linked.txt ]]
  route=$(as dan readlink -e "$LINK")
  equal "$(as dan ls -A "${route%/*}")" linked.txt
  equal "$(as dan ls -A "$DESK/folder/..")" folder
  hidden as dan cat "$DESK/folder/../plan.txt"
  lacks "$(as dan ls -A "$DRIVE")" .dms
  for path in "$LINK" "$route" "$DESK/folder/pump.txt"; do
    said=$(as dan dmsfs explain "$path" && as dan dmsfs acl show "$path" --json)
    lacks "$said" vault
    exits 3 as dan dmsfs checkout "$path"
    lacks "$output" vault
    lacks "$output" plan.txt
  done
}

@test "Admin from an own ACL changes no ACL and grants nothing" {
  dmsfs link "$VAULT/specs" "$DESK/specs" user:dan=Admin
  write dan "$DESK/specs/pump.txt" changed
  exits 3 as dan dmsfs acl set "$DESK/specs" user:eve=ReadFile
  exits 3 as dan dmsfs acl set "$DESK/specs/pump.txt" user:dan=Admin
  exits 3 as dan dmsfs link "$DESK/specs/pump.txt" "$LINK" user:eve=ReadFile
  exits 3 as dan dmsfs link "$DESK/specs/pump.txt" "$LINK"
  exits 3 as dan dmsfs send "$DESK/specs/pump.txt" eve --grant ReadFile
  exits 3 as dan dmsfs copy "$DESK/specs/pump.txt" "$DESK/copy.txt" --with-acl
  as ann dmsfs link "$VAULT/specs/pump.txt" "$LINK" user:eve=ReadFile
}

@test "not even root changes the origin's ACL through a link" {
  dmsfs link "$DOC" "$LINK" user:dan=ReadFile
  denied setfattr -n user.dms.acl -v user:cay=NoAuth "$LINK"
  exits 3 dmsfs acl set "$(readlink -e "$LINK")" user:cay=NoAuth
  as cay cat "$DOC"
  setfattr -n user.dms.acl -v user:cay=NoAuth "$DOC"
  hidden as cay cat "$DOC"
}

@test "nothing done through a link moves or deletes the origin, or moves anything out of it" {
  dmsfs link "$DOC" "$LINK" user:dan=Admin
  dmsfs link "$VAULT/specs" "$DESK/specs" user:dan=Admin
  rename() { as dan perl -e 'rename $ARGV[0], $ARGV[1] or die "$!\n"' "$@"; }
  route=$(as dan readlink -e "$LINK")
  denied rename "$route" "$DESK/taken.txt"
  denied rename "$DESK/specs/pump.txt" "$DESK/taken.txt"
  rename "$DESK/specs/pump.txt" "$DESK/specs/renamed.txt"
  # This may be the first half of a save, so the call itself may pass.
  as dan rm -f "$route" || true
  eventually test -f "$DOC"
  equal "$(cat "$DOC" "$VAULT/specs/renamed.txt")" $'plan\npump'
}

@test "rights from an own ACL end with the link" {
  as ann dmsfs link "$VAULT/specs" "$DESK/specs" user:dan=Write,CreateDoc
  route=$(as dan readlink -e "$DESK/specs")
  equal "$(as dan cat "$route/pump.txt")" pump
  as ann rm "$DESK/specs"
  hidden as dan cat "$route/pump.txt"
  equal "$(cat "$VAULT/specs/pump.txt")" pump
  exits 4 dmsfs trash restore "$DESK/specs"
}

@test "a link is removed by its maker, an Admin of the origin, or with DelChild" {
  dmsfs acl set "$DOC" user:dan=ReadFile user:bob=Write,Delete
  dmsfs acl set "$DESK" user:dan=DelChild
  for remover in cay ann dan; do
    as cay dmsfs link "$DOC" "$LINK"
    denied as bob rm -f "$LINK"
    as "$remover" rm -f "$LINK"
    hidden stat "$LINK"
  done
  equal "$(cat "$DOC")" plan
}

@test "renaming a file over the link itself is refused" {
  as ann dmsfs link "$DOC" "$LINK"
  write ann "$DESK/draft.txt" draft
  denied as ann mv -fT "$DESK/draft.txt" "$LINK"
  equal "$(cat "$LINK" "$DESK/draft.txt")" $'plan\ndraft'
  as ann sed -i --follow-symlinks s/plan/edited/ "$LINK"
  equal "$(cat "$DOC")" edited
}

@test "what one route has closed, the next open by another reads" {
  dmsfs link "$DOC" "$LINK" user:dan=Write
  dmsfs link "$VAULT" "$DESK/all" user:dan=Write
  for text in 'a longer text' short 'as long' 'so long'; do
    write bob "$DOC" "$text"
    equal "$(as dan cat "$LINK" "$DESK/all/plan.txt")" "$text"$'\n'"$text"
    as dan sh -c 'echo more >>"$1"' - "$LINK"
    equal "$(as bob cat "$DOC")" "$text"$'\nmore'
    equal "$(as dan cat "$DESK/all/plan.txt")" "$text"$'\nmore'
  done
}

@test "a link to a link binds to the origin, unless an own ACL is in between" {
  as cay dmsfs link "$DOC" "$LINK"
  as cay ln -s linked.txt "$DESK/plain.txt"
  as cay dmsfs link "$DESK/plain.txt" "$DESK/second.txt"
  as cay rm "$LINK"
  equal "$(as cay cat "$DESK/second.txt")" plan
  dmsfs link "$DOC" "$LINK" user:dan=ReadFile
  exits 3 as dan dmsfs link "$LINK" "$DESK/third.txt"
  contains "$output" "own ACL"
  hidden stat "$DESK/third.txt"
}

@test "cycles end" {
  ln -s two "$DESK/one"
  ln -s one "$DESK/two"
  fails_with ELOOP cat "$DESK/one"
  exits 1 dmsfs link "$DESK/one" "$LINK"
  exits 1 dmsfs link "dms:${DESK#"$DRIVE"}/one" "$LINK"
  dmsfs link "$VAULT/specs" "$VAULT/specs/deep/up"
  equal "$(as cay cat "$VAULT/specs/deep/up/deep/up/pump.txt")" pump
  fails_with ELOOP cat "$VAULT/specs$(printf '/deep/up%.0s' {1..41})/pump.txt"
  dmsfs copy "$VAULT/specs" "$DESK/copy"
  equal "$(find "$DESK/copy" | wc -l)" 5
}

@test "/.dms/shared lists what was granted inside a hidden folder, until it is taken back" {
  mv "$DOC" "$VAULT/granted-plan.txt"
  dmsfs acl set "$VAULT/granted-plan.txt" user:eve=ReadFile
  hidden as eve cat "$VAULT/granted-plan.txt"
  equal "$(as eve cat "$DRIVE/.dms/shared/granted-plan.txt")" plan
  denied write eve "$DRIVE/.dms/shared/granted-plan.txt" changed
  route=$(as eve readlink -e "$DRIVE/.dms/shared/granted-plan.txt")
  equal "$(as eve ls -A "${route%/*}")" granted-plan.txt
  lacks "$(as dan ls "$DRIVE/.dms/shared")" granted-plan.txt
  hidden as dan cat "$route"
  dmsfs acl unset "$VAULT/granted-plan.txt" user:eve
  lacks "$(as eve ls "$DRIVE/.dms/shared")" granted-plan.txt
  hidden as eve cat "$route"
}

@test "a creator's entry alone puts nothing in /.dms/shared" {
  dmsfs acl set "$VAULT" user:eve=CreateDoc
  write eve "$VAULT/made-by-eve.txt" text
  dmsfs acl unset "$VAULT" user:eve
  lacks "$(as eve ls "$DRIVE/.dms/shared")" made-by-eve.txt
  dmsfs acl set "$VAULT/made-by-eve.txt" user:eve=ReadFile
  contains "$(as eve ls "$DRIVE/.dms/shared")" made-by-eve.txt
}

@test "/.dms/shared numbers objects of one name, and a listing keeps none that has been taken back" {
  for folder in one two; do
    mkdir "$DIR/$folder"
    dmsfs acl inherit "$DIR/$folder" off
    echo "$folder" >"$DIR/$folder/twin.txt"
    dmsfs acl set "$DIR/$folder/twin.txt" user:eve=ReadFile
  done
  shared=$DRIVE/.dms/shared second="($(id_of "$DIR/two/twin.txt")) twin.txt"
  equal "$(as eve cat "$shared/twin.txt" "$shared/$second" | xargs)" "one two"
  equal "$(as eve ls "$shared" | grep twin)" "$second"$'\n'twin.txt
  hidden as dan stat "$shared/$second"
  dmsfs acl unset "$DIR/one/twin.txt" user:eve
  equal "$(as eve cat "$shared/twin.txt")" two
  dmsfs acl unset "$DIR/two/twin.txt" user:eve
  hidden as eve stat "$shared/twin.txt"
  hidden as eve stat "$shared/$second"
}
