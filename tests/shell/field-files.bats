#!/usr/bin/env bats
# What programs and people leave beside a document is protected like it. field.bash says who the users are.
# shellcheck disable=SC2016,SC2030,SC2031 # the dollar signs are not this shell's; each test has a DIR of its own

load drive
load field

ODD_NAMES=('budget~' 4913 lunch.tmp '~$cash.xlsx')

setup_file() {
  start_field
}

teardown_file() {
  stop_drive
}

setup() {
  team_folder
}

# database JOURNAL_MODE
database() {
  sqlite3 "$SCRATCH/$BATS_TEST_NUMBER-$1.db" "pragma journal_mode = $1; create table visits (name)" >/dev/null
  narrow_document "$1.db" "$SCRATCH/$BATS_TEST_NUMBER-$1.db"
}

# at_once DATABASE USER...: all keep the database open, and write to it in turn while cay looks. The first user makes
# SQLite's files, and the last removes them.
at_once() {
  local user other input inputs=() sessions=()
  for user in "${@:2}"; do
    exec {input}> >(
      for other in "${inputs[@]}"; do exec {other}>&-; done
      as "$user" sqlite3 -bail -cmd '.timeout 60000' "$DIR/$1" >"$BATS_TEST_TMPDIR/$user" 2>&1 3>&-
    )
    inputs+=("$input") sessions+=("$!")
    echo "insert into visits values ('$user'); select 'done';" >&"$input"
    eventually test -s "$BATS_TEST_TMPDIR/$user"
    equal "$(<"$BATS_TEST_TMPDIR/$user")" 'done'
    rm "$BATS_TEST_TMPDIR/$user"
    equal "$(as cay ls -A "$DIR")" ""
  done
  for input in "${inputs[@]}"; do
    echo "begin immediate; insert into visits values ('again'); commit;" >&"$input"
  done
  for user in "${!inputs[@]}"; do
    input=${inputs[user]}
    exec {input}>&-
    wait "${sessions[user]}"
  done
}

# save_with_backups USER: each program finds the backup that its last run has left.
save_with_backups() {
  watched "$1" run "sed -i.bak '\$a $1' sed.txt; perl -pi.1 -e '\$_ .= qq($1\\n) if eof' perl.txt
    { cat cp.txt; echo $1; } >~/new; cp --backup=numbered ~/new cp.txt"
}

saved_in_turn_by() {
  local name
  for name in sed perl cp; do
    equal "$(xargs <"$DIR/$name.txt")" "old $*"
    equal "$(dmsfs versions "$DIR/$name.txt" --json | jq -r 'map(.author) | join(" ")')" "ann $*"
  done
}

@test "the watcher notices a file that lasts for one system call, and one in the trash" {
  exits 1 watched ann run "perl -e 'open F, q(>open.txt); unlink q(open.txt)'"
  contains "$output" "leak: the denied user lists ['open.txt']"
  exits 1 watched ann run 'rm -f absent'
  contains "$output" "cay's trash is"
  dmsfs trash purge "$DIR/open.txt"
}

@test "gzip's archive is hidden like the document, and so is what gunzip makes of it" {
  for user in ann eve; do
    narrow_document "$user.txt"
    watched "$user" run "gzip $user.txt"
    equal "$(as bob zcat "$DIR/$user.txt.gz")" old
    hidden as bob cat "$DIR/$user.txt"
    watched "$user" run "gunzip $user.txt.gz"
    equal "$(as bob cat "$DIR/$user.txt")" old
  done
}

@test "gzip without Delete leaves the document whole, and its archive hidden" {
  for user in dan bob; do
    narrow_document "$user.txt"
    denied watched "$user" run "gzip $user.txt"
    equal "$(as bob cat "$DIR/$user.txt")" old
    watched "$user" run "gzip --keep --suffix .z $user.txt"
    equal "$(as ann zcat "$DIR/$user.txt.z")" old
  done
}

@test "what gunzip makes of a narrower archive is hidden like it" {
  gzip <"$SCRATCH/old" >"$SCRATCH/old.gz"
  for user in ann dan; do
    narrow_document "$user.txt.gz" "$SCRATCH/old.gz"
    watched "$user" run "gunzip --keep $user.txt.gz"
    equal "$(as bob cat "$DIR/$user.txt")" old
  done
}

@test "gunzip keeps the protection of an archive with a short extension" {
  gzip <"$SCRATCH/old" >"$SCRATCH/old.gz"
  narrow_document plans.tgz "$SCRATCH/old.gz"
  watched dan run "gunzip --keep plans.tgz"
  equal "$(as bob cat "$DIR/plans.tar")" old
  contains "$(dmsfs acl show "$DIR/plans.tar")" "named after"
}

@test "each writer uses a SQLite database, in every journal mode" {
  for mode in delete persist wal; do
    database "$mode"
    for user in ann dan bob; do
      watched "$user" run "sqlite3 $mode.db \"pragma journal_mode = $mode; insert into visits values ('$user')\""
    done
    equal "$(as bob sqlite3 "$DIR/$mode.db" 'select group_concat(name) from visits')" ann,dan,bob
  done
}

@test "all writers use a SQLite database at once, whoever comes first" {
  for mode in delete wal; do
    database "$mode"
    at_once "$mode.db" ann dan bob
    at_once "$mode.db" dan bob ann
    at_once "$mode.db" bob ann dan
    equal "$(as bob sqlite3 "$DIR/$mode.db" 'pragma integrity_check; select count(*) from visits')" $'ok\n18'
  done
  equal "$(ls -A "$DIR")" $'delete.db\nwal.db'
}

@test "a colleague rolls back the journal of a SQLite that was killed" {
  database delete
  exits 137 as ann sqlite3 "$DIR/delete.db" 'pragma cache_size = 1' begin \
    'insert into visits select zeroblob(4000) from generate_series(1, 50)' '.system kill -KILL $PPID'
  [ -s "$DIR/delete.db-journal" ]
  watched bob run "sqlite3 delete.db \"insert into visits values ('bob')\""
  equal "$(as dan sqlite3 "$DIR/delete.db" 'pragma integrity_check; select name from visits')" $'ok\nbob'
}

@test "a Mac's ._ file is hidden like the document" {
  for user in ann dan bob; do
    narrow_document "$user.txt"
    watched "$user" replay "write ._$user.txt"
    equal "$(as eve cat "$DIR/._$user.txt")" new
  done
}

@test "a document that is renamed on purpose takes its history and links along, and its successor is hidden too" {
  for user in ann eve; do
    narrow_document "$user.txt"
    echo second >"$DIR/$user.txt"
    dmsfs link "$DIR/$user.txt" "$DRIVE/public/$user"
    id=$(id_of "$DIR/$user.txt")
    watched "$user" run "mv $user.txt $user-2025.txt; cp ~/new $user.txt"
    equal "$(id_of "$DIR/$user-2025.txt")" "$id"
    equal "$(version_count "$DIR/$user-2025.txt") $(version_count "$DIR/$user.txt")" "2 1"
    equal "$(as bob cat "$DRIVE/public/$user" "$DIR/$user.txt")" $'second\nnew'
  done
}

@test "Write alone is no way round CreateDoc, Rename or Delete" {
  narrow_document plan.txt
  for command in 'cp plan.txt new.txt' 'mv plan.txt other.txt' 'rm -f plan.txt'; do
    denied watched bob run "cat plan.txt; $command"
  done
  equal "$(ls -A "$DIR")" plan.txt
  watched eve run 'mv plan.txt other.txt; rm -f other.txt'
}

@test "colleagues save in turn, each over the backups of the last" {
  mv "$DIR" "$DRIVE/turns"
  DIR=$DRIVE/turns
  for name in sed perl cp; do narrow_document "$name.txt"; done
  for user in ann dan bob eve; do save_with_backups "$user"; done
  saved_in_turn_by ann dan bob eve
}

@test "once the drive's timers have run, all that is still hidden, and files with odd names are ordinary documents" {
  # Outside the folders in which cay must find nothing.
  mv "$DIR" "$DRIVE/odd"
  for name in "${ODD_NAMES[@]}"; do as dan cp "$SCRATCH/old" "$DRIVE/odd/$name"; done
  outwait_the_drive
  cay_finds_nothing
  for name in "${ODD_NAMES[@]}"; do
    eventually prints old as cay cat "$DRIVE/odd/$name"
    as bob cp "$SCRATCH/new" "$DRIVE/odd/$name"
    equal "$(version_count "$DRIVE/odd/$name")" 2
    as dan rm "$DRIVE/odd/$name"
    as dan dmsfs trash restore "$DRIVE/odd/$name"
    equal "$(as cay cat "$DRIVE/odd/$name")" new
  done
  dmsfs check "$STORE"
}

@test "colleagues save over backups that have stood for a while" {
  DIR=$DRIVE/turns
  for user in bob dan eve ann; do save_with_backups "$user"; done
  saved_in_turn_by ann dan bob eve bob dan eve ann
}
