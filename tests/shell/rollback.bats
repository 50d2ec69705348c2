#!/usr/bin/env bats
# Putting a tree back as it was.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables
# shellcheck disable=SC2030,SC2031 # a test may set THEN anew for itself

load drive
load rollback

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

# dan administers the folder, eve has Admin too and misuses it, ann writes, and bob reads.
setup() {
  new_folder
  dmsfs acl set "$DIR" user:dan=Admin user:eve=Admin user:ann=Write,CreateDoc user:bob=ReadFile
  cd "$DIR" || return
  mkdir specs notes
  for name in specs/pump specs/valve notes/monday; do echo "$name" >"$name.txt"; done
  setfattr -n user.status -v draft specs/pump.txt
  BEFORE=$(state "$DIR")
  THEN=$(moment)
}

roll_back() {
  as dan dmsfs rollback "$DIR" --to "$THEN" "$@"
}

ruin() {
  as eve sh -ec 'echo ruined >specs/pump.txt; mv specs/pump.txt specs/pump.locked
    setfattr -n user.status -v lost specs/pump.locked; setfattr -n user.ransom -v 1 specs/pump.locked
    chmod 600 specs/valve.txt; mkdir loot; echo pay >loot/README; mv specs/valve.txt loot; rm -r notes'
}

@test "content, metadata, names, places and deleted objects come back, and what is new goes to the trash" {
  ruin
  exits 0 roll_back
  contains "$output" "4 objects as before, 2 to the trash, 0 not brought back"
  equal "$(state "$DIR")" "$BEFORE"
  contains "$(dmsfs trash list)" "${DIR#"$DRIVE"}/loot/README"
  equal "$(cat specs/pump.txt@dms/versions/*)" $'specs/pump\nruined\nspecs/pump'
  contains "$(dmsfs audit "$DIR" --user dan)" "began a rollback"
  equal "$(roll_back --json | jq -c '[.undone, .left]')" '[[],[]]'
}

@test "a dry run lists the same and changes nothing" {
  ruin
  ruined=$(state "$DIR")
  exits 0 roll_back --dry-run
  contains "$output" "its name, its content, its metadata (now ${DIR#"$DRIVE"}/specs/pump.locked)"
  planned=$(roll_back --dry-run --json | jq .undone)
  equal "$(state "$DIR")" "$ruined"
  equal "$(roll_back --json | jq .undone)" "$planned"
}

@test "a rollback can be rolled back" {
  ruin
  ruined=$(state "$DIR") between=$(moment)
  roll_back
  as dan dmsfs rollback "$DIR" --to "$between" --by dan
  equal "$(state "$DIR")" "$ruined"
}

@test "--by undoes one user's changes, and names what another has changed after them" {
  as ann sh -ec 'echo by ann >specs/valve.txt; echo new >specs/new.txt'
  as eve sh -ec 'echo ruined | tee specs/pump.txt specs/valve.txt notes/monday.txt; mkdir loot'
  as ann sh -ec 'echo mended >notes/monday.txt; : <>specs/pump.txt'
  dmsfs user rename eve former
  exits 1 roll_back --by former
  dmsfs user rename former eve
  contains "$output" "notes/monday.txt  ann has changed it since"
  equal "$(cat specs/pump.txt specs/valve.txt specs/new.txt notes/monday.txt | xargs)" "specs/pump by ann new mended"
  hidden stat loot
}

@test "--by knows a user who has been removed" {
  dmsfs user add intruder --uid 61050
  dmsfs acl set "$DIR" user:intruder=Write
  as 61050 sh -c 'echo ruined >specs/pump.txt'
  dmsfs user remove intruder
  roll_back --by intruder
  equal "$(<specs/pump.txt)" specs/pump
  exits 4 roll_back --by nobody-at-all
}

@test "names that were swapped, and a folder that was made anew, are sorted out" {
  as eve sh -ec 'mv specs/pump.txt specs/x.txt; mv specs/valve.txt specs/pump.txt; mv specs/x.txt specs/valve.txt
    mv notes/monday.txt .; rmdir notes; mkdir notes; mv monday.txt notes'
  lacks "$(roll_back --by eve --dry-run)" rolling-back
  roll_back --by eve
  equal "$(state "$DIR")" "$BEFORE"
}

@test "saves by rename, by deleting first and in place are undone" {
  as eve sh -ec 'sed -i s/pump/ruined/ specs/pump.txt; rm specs/valve.txt; echo ruined >specs/valve.txt
    printf XX 1<>notes/monday.txt'
  roll_back
  equal "$(state "$DIR")" "$BEFORE"
}

@test "further originals and symlinks come back too" {
  echo drawing >specs/pump.txt@dms/originals/pump.dwg
  ln -s specs/pump.txt latest
  THEN=$(moment)
  as eve sh -ec 'echo ruined >specs/pump.txt@dms/originals/pump.dwg; echo x >specs/pump.txt@dms/originals/x
    rm latest specs/pump.txt'
  roll_back
  equal "$(cat latest specs/pump.txt@dms/originals/*)" $'specs/pump\ndrawing'
}

@test "no ACL is changed, and those that others have changed are named" {
  as eve dmsfs acl set specs/pump.txt user:bob=NoAuth
  as eve sh -c 'echo ruined >specs/pump.txt'
  equal "$(roll_back --json | jq -r '.changed_acls[] | .path + " " + .by')" "${DIR#"$DRIVE"}/specs/pump.txt eve"
  hidden as bob cat specs/pump.txt
  equal "$(as ann cat specs/pump.txt)" specs/pump
}

@test "what has been moved to a narrower folder stays there, and still gets its content" {
  dmsfs acl set notes user:bob=NoAuth
  as eve sh -ec 'echo ruined >specs/pump.txt; mv specs/pump.txt notes'
  exits 1 roll_back
  contains "$output" "bob would have more rights on it"
  equal "$(<notes/pump.txt)" specs/pump
  hidden as bob cat specs/pump.txt
  dmsfs acl unset notes user:bob
  roll_back
  equal "$(as bob cat specs/pump.txt)" specs/pump
}

@test "what was taken out of a document before it went to a more open folder stays out" {
  dmsfs acl set notes user:bob=NoAuth
  mkdir notes/offers && echo "salary 90000" | tee notes/offer.txt notes/offers/offer.txt
  THEN=$(moment)
  as eve sh -ec 'echo redacted | tee notes/offer.txt notes/offers/offer.txt; mv notes/offer.txt notes/offers .'
  touch notes/offer.txt notes/offers
  exits 1 roll_back --by eve
  contains "$output" "it has been moved to where more people may read it"
  equal "$(as bob cat offer.txt offers/offer.txt | xargs)" "redacted redacted"
  rm notes/offer.txt notes/offers
  roll_back --by eve
  equal "$(cat notes/offer.txt notes/offers/offer.txt | xargs)" "salary 90000 salary 90000"
}

@test "a document that was renamed over another is named with the version that it has become" {
  as eve mv specs/valve.txt specs/pump.txt
  exits 1 roll_back
  contains "$output" "renamed over ${DIR#"$DRIVE"}/specs/pump.txt, and has become its version 2"
  equal "$(cat specs/pump.txt specs/pump.txt@dms/versions/2.txt | xargs)" "specs/pump specs/valve"
}

@test "a folder is not moved back if somebody would gain on a document deep in it" {
  dmsfs group add first-$$ && dmsfs group add second-$$
  dmsfs member add group:first-$$ user:cay && dmsfs member add group:second-$$ user:cay
  mkdir old new && mv specs old
  dmsfs acl set old group:second-$$=Write
  dmsfs acl set new group:first-$$=Write
  dmsfs acl set old/specs/pump.txt group:first-$$=Read
  THEN=$(moment)
  mv old/specs new
  exits 1 roll_back
  contains "$output" "cay would have more rights on it"
  dmsfs acl unset new/specs/pump.txt group:first-$$
  roll_back
  test -d old/specs
}

@test "it needs Admin, and a refused dry run is logged" {
  ruin
  exits 3 as ann dmsfs rollback "$DIR" --to "$THEN" --dry-run
  exits 3 as ann dmsfs rollback "$DIR" --to "$THEN"
  equal "$(dmsfs audit "$DIR" --user ann --action denied --json | grep -c "roll back")" 2
  exits 4 as cay dmsfs rollback "$DIR" --to "$THEN"
  roll_back
}

@test "what the caller cannot see is neither touched nor named nor counted" {
  dmsfs acl set notes user:dan=NoAuth
  THEN=$(moment)
  quiet=$(roll_back --json)
  as eve sh -ec 'echo ruined >notes/monday.txt; echo x >notes/new; dmsfs acl set notes/new user:cay=Read
    echo x >notes/gone; rm notes/gone; dmsfs trash purge notes/gone'
  equal "$(roll_back --json)" "$quiet"
  equal "$(<notes/monday.txt)" ruined
}

@test "what cannot come back is named with the reason, and the rest is done" {
  echo own >own.txt
  as ann sh -c 'echo first >own.txt'
  dmsfs link notes shortcut
  THEN=$(moment)
  as ann sh -c 'echo more >>own.txt'
  as eve sh -ec 'echo ruined | tee specs/pump.txt notes/monday.txt; dmsfs checkout specs/pump.txt
    rm specs/valve.txt shortcut; dmsfs trash purge specs/valve.txt; dmsfs link notes planted'
  exits 1 roll_back
  for reason in "eve has checked it out" "it has been purged" "went on changing version 2" "it was a link" "a new link"; do
    contains "$output" "$reason"
  done
  equal "$(<notes/monday.txt)" notes/monday
  as dan dmsfs checkout --break specs/pump.txt
  exits 1 roll_back
  equal "$(<specs/pump.txt)" specs/pump
}

@test "content that has been pruned is named" {
  as eve sh -c 'echo ruined >specs/pump.txt'
  dmsfs setting set keep-versions 1 && dmsfs setting set keep-days 0
  pruned() { dmsfs prune >/dev/null && prints 1 version_count specs/pump.txt; }
  eventually pruned
  dmsfs setting set keep-versions 100 && dmsfs setting set keep-days 365
  exits 1 roll_back
  contains "$output" "its content of that time has been pruned"
}

@test "a time in the future, or before the folder was made, is refused" {
  exits 2 as dan dmsfs rollback "$DIR" --to 2999-01-01
  exits 2 as dan dmsfs rollback "$DIR" --to 2001-01-01
  contains "$output" "was not there at that time"
  equal "$(state "$DIR")" "$BEFORE"
}
