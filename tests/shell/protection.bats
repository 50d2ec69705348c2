#!/usr/bin/env bats
# The protection that a document passes on to the files made from it, whatever their names, and how an Admin sees and
# changes it. Ann and dan have Write and CreateDoc, bob has Write, and cay may read all but the document.
# shellcheck disable=SC2016,SC2154 # inner shells expand their own arguments; drive.bash sets the variables

load drive
load saves

setup_file() {
  start_drive
}

teardown_file() {
  stop_drive
}

setup() {
  new_folder
  DOC=$DIR/plan.txt
  dmsfs acl set "$DIR" user:ann=Write,CreateDoc user:dan=Write,CreateDoc user:bob=Write user:cay=ReadFile
  run_as ann 'echo secret >plan.txt'
  as ann dmsfs acl set "$DOC" user:cay=NoAuth
  remember_document
}

# run_as USER SCRIPT: in DIR.
run_as() {
  as "$1" env -C "$DIR" bash -ec "$2"
}

# Files that are closed now are due before this one, which is known to be released in the end.
await_release() {
  run_as dan 'cat plan.txt* >/dev/null 2>&1 || true; echo >last.txt'
  eventually as cay cat "$DIR/last.txt" >/dev/null
  sleep 1
  rm "$DIR/last.txt"
}

@test "a file named after a narrower document is hidden for good, and tells why" {
  run_as dan 'gzip -k plan.txt; cp plan.txt "Copy of plan.txt"'
  await_release
  equal "$(as cay ls -A "$DIR")" ""
  equal "$(as bob zcat "$DOC.gz")" secret
  contains "$(as dan dmsfs acl show "$DOC.gz")" "protection of ${DOC#"$DRIVE"}, which it was named after"
  equal "$(dmsfs acl show "$DOC.gz" --json | jq -c '.limits[0] | [.from, .cause]')" "[\"${DOC#"$DRIVE"}\",\"named-after\"]"
  exits 0 as dan dmsfs explain "$DOC.gz" --user cay
  contains "$output" "user:cay=NoAuth (limit)"
  contains "$output" "takes Read,ReadFile away from cay"
  equal "$(dmsfs who "$DOC.gz" --json | jq -r 'map(.user) | join(" ")')" "ann bob dan"
  contains "$(dmsfs audit "$DOC.gz" --action create)" "limit from object $(id_of "$DOC")"

  dmsfs acl unset "$DOC" user:cay
  rm "$DOC"
  dmsfs trash purge "$DOC"
  remount
  hidden as cay cat "$DOC.gz"
  rm "$DOC.gz"
  equal "$(trashed_here cay)" last.txt
  contains "$(trashed_here dan)" plan.txt.gz
  dmsfs check "$STORE"
}

@test "a limit gives nobody more than the folder does, and follows when the document is closed further" {
  as ann dmsfs acl set "$DOC" user:eve=Write user:bob=ReadFile
  dmsfs acl set "$DIR" user:eve=Read
  run_as ann 'cp plan.txt plan.txt.1'
  denied as eve cat "$DOC.1"
  denied run_as bob 'echo more >>plan.txt.1'
  as bob cat "$DOC.1"
  as dan cat "$DOC.1"
  contains "$(dmsfs acl set "$DOC" user:dan=NoAuth --dry-run)" plan.txt.1
  as ann dmsfs acl set "$DOC" user:dan=NoAuth
  hidden as dan cat "$DOC.1"
}

@test "a limit holds whatever makes the document narrower" {
  dmsfs acl unset "$DOC" user:cay
  dmsfs acl inherit "$DOC" off
  run_as ann 'cp plan.txt plan.txt.closed'
  dmsfs acl inherit "$DOC" on
  dmsfs acl set "$DOC" user:cay=Read
  run_as ann 'cp plan.txt plan.txt.lower'
  dmsfs acl set "$DOC" user:cay=Write
  remount
  run_as ann 'cp plan.txt plan.txt.wider'
  hidden as bob cat "$DOC.closed"
  denied as cay cat "$DOC.lower"
  equal "$(as cay cat "$DOC.wider")" secret
  equal "$(dmsfs acl show "$DOC.wider" --json | jq -c .limits)" "[]"
}

@test "the file's Admin makes an exception, takes a holder out of the limit, or lifts it" {
  run_as dan 'for copy in a b c; do cp plan.txt plan.txt.$copy; done'
  exits 3 as bob dmsfs acl inherit "$DOC.c" on
  as dan dmsfs acl set "$DOC.a" role:everyone=ReadFile
  hidden as cay cat "$DOC.a"
  as dan dmsfs acl set "$DOC.a" user:cay=ReadFile
  as dan dmsfs acl unset "$DOC.b" user:cay
  as dan dmsfs acl inherit "$DOC.c" on
  equal "$(as cay cat "$DOC".{a,b,c} | xargs)" "secret secret secret"
  lacks "$(as cay dmsfs acl show "$DOC.a"; as cay dmsfs explain "$DOC.a")" "${DOC#"$DRIVE"},"
}

@test "a limit is in the review, goes with a copy of the ACL, and is named where a copy loses it" {
  run_as ann 'cp plan.txt plan.txt.1'
  dmsfs report "$DIR" --csv "$SCRATCH/review.csv"
  contains "$(grep -F plan.txt.1 "$SCRATCH/review.csv")" bob
  lacks "$(grep -F plan.txt.1 "$SCRATCH/review.csv")" cay
  as ann dmsfs copy "$DOC.1" "$DIR/kept" --with-acl
  hidden as cay cat "$DIR/kept"
  contains "$(as ann dmsfs copy "$DOC.1" "$DIR/open" 2>&1)" plan.txt.1
}

@test "a name tells nothing of a document that its maker may not see" {
  dmsfs acl set "$DIR" user:cay=CreateDoc,ReadFile
  run_as cay 'echo mine >plan.txt.notes'
  equal "$(dmsfs acl show "$DOC.notes" --json | jq -c .limits)" "[]"
}

@test "any other new file is hidden while it may be a next version, and only from those who may not read" {
  run_as dan 'cat plan.txt; exec 3>notes.md; echo notes >&3; touch ready; until test -e done; do sleep 0.1; done' 3>&- &
  eventually test -e "$DIR/ready"
  eventually as cay stat "$DIR/ready"
  hidden as cay stat "$DIR/notes.md"
  equal "$(as bob cat "$DIR/notes.md")" notes
  touch "$DIR/done"
  wait $!
  eventually prints notes as cay cat "$DIR/notes.md"
  equal "$(dmsfs acl show "$DIR/notes.md" --json | jq -c .limits)" "[]"
}

@test "who has no narrower document open makes files that all see at once" {
  run_as dan 'echo notes >notes.md'
  equal "$(as cay cat "$DIR/notes.md")" notes
}

@test "a file that is deleted while it may be a next version stays out of their trash" {
  run_as dan 'cat plan.txt; exec 3>next; cat plan.txt >&3; rm next'
  await_release
  equal "$(trashed_here cay)" "last.txt"
  contains "$(trashed_here bob)" next
}

@test "what mkstemp made from a document, or has a temp name, stays hidden; put in place, it does not" {
  run_as dan 'cat plan.txt >/dev/null; cat plan.txt >"$(mktemp -p . jobXXXXXX)"; cat plan.txt >lunch.temp
    python3 -c "import os, tempfile; os.rename(tempfile.mkstemp(dir=\".\")[1], \"menu.md\")"'
  await_release
  equal "$(as cay ls -A "$DIR")" menu.md
  equal "$(as bob cat "$DIR"/job* "$DIR/lunch.temp" | xargs)" "secret secret"
}

@test "a kill lifts no protection, and a clean stop lifts what was only passing" {
  exec 7<"$DOC"
  echo one >"$DIR/closed.md"
  exec 7<&-
  remount
  equal "$(as cay cat "$DIR/closed.md")" one

  exec 7<"$DOC" 8>"$DIR/open.md"
  echo two >&8
  run_as dan 'echo three >budget~'
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  exec 7<&- 8>&-
  umount --lazy "$DRIVE"
  mount_drive
  eventually prints three as cay cat "$DIR/budget~"
  hidden as cay stat "$DIR/open.md"
  as bob stat "$DIR/open.md"
}

@test "a name keeps its document under any name that it is renamed aside to" {
  for aside in plan.txt.1 x7Qa.zz plan.md; do
    run_as ann "mv plan.txt $aside; echo new >plan.txt"
    equal "$(identity)" "$IDENTITY"
    hidden as cay stat "$DIR/$aside"
    as bob cat "$DIR/$aside"
  done
  equal "$(version_count "$DOC")" 4
  equal "$(cat "$DOC.1")" secret
  # A person may have meant this one.
  eventually prints 1 version_count "$DIR/plan.md"
  hidden as cay stat "$DIR/plan.md"
  run_as bob 'echo more >>plan.md'
  equal "$(cat "$DOC@dms/versions/3.txt")" new
  exits 1 dmsfs versions "$DOC.1"
}

@test "a rename that no new file follows lasts" {
  id=$(id_of "$DOC")
  run_as ann 'mv plan.txt plan.txt.bak'
  remount
  equal "$(ls "$DIR")" plan.txt.bak
  equal "$(id_of "$DOC.bak")" "$id"
}

@test "after a rename on purpose the history goes along, and the new document starts with the old protection" {
  id=$(id_of "$DOC")
  run_as ann 'mkdir old; mv plan.txt plan-2025.txt; echo new >plan.txt'
  equal "$(id_of "$DIR/plan-2025.txt")" "$id"
  second=$(id_of "$DOC")
  run_as ann 'mv plan.txt old/; echo newer >plan.txt'
  equal "$(id_of "$DIR/old/plan.txt")" "$second"
  await_release
  equal "$(as cay ls -A "$DIR")" old
  equal "$(as bob cat "$DOC")" newer
  contains "$(dmsfs acl show "$DOC")" "whose name it took"
}

@test "who may delete a document but not write it gets a new one with its protection" {
  dmsfs acl set "$DIR" user:eve=CreateDoc,DelChild
  run_as eve 'rm -f plan.txt; echo other >plan.txt'
  equal "$(trashed_here)" plan.txt
  hidden as cay stat "$DOC"
  equal "$(as bob cat "$DOC")" other
}

@test "a program that puts several files in place from one name saves none of them over another" {
  run_as dan 'for name in a.csv b.csv; do for from in out out.tmp ${name}.lock; do echo $from >$from; mv $from $from-$name; done; done
    for name in index config; do echo $name >index.lock; mv index.lock $name; done'
  for file in "$DIR"/*.csv "$DIR/index" "$DIR/config"; do equal "$(version_count "$file")" 1; done
}

@test "an older backup that all can read does not get the document's bytes" {
  dmsfs create "$DOC.bak"
  denied run_as ann 'sed -i.bak s/secret/new/ plan.txt'
  dmsfs acl set "$DOC.bak" user:ann=Delete
  run_as ann 'sed -i.bak s/secret/new/ plan.txt'
  equal "$(identity)" "$IDENTITY"
  hidden as cay cat "$DOC.bak"
  equal "$(as bob cat "$DOC.bak")" secret
  equal "$(trashed_here)" plan.txt.bak
}

@test "a backup that is given an ordinary name keeps the protection" {
  run_as dan 'sed -i.bak s/secret/new/ plan.txt; mv plan.txt.bak earlier.md'
  await_release
  hidden as cay stat "$DIR/earlier.md"
  equal "$(as bob cat "$DIR/earlier.md")" secret
}

@test "Write alone is no way round CreateDoc, Rename or Delete" {
  run_as bob 'cat plan.txt; echo x >~/x; chmod 600 ~/x'
  for attempt in 'cp ~/x new.txt' 'cp -p ~/x Minutes' 'cp plan.txt my-plan.txt' 'mv plan.txt b.txt' 'mv plan.txt plan.md' \
    'rm -f plan.txt'; do
    denied run_as bob "$attempt"
  done
  equal "$(ls -A "$DIR")" plan.txt
  run_as ann 'cp plan.txt my-plan.txt; mv plan.txt b.txt; rm b.txt'
}

@test "mkstemp needs a document that its maker has just opened and may write" {
  denied run_as bob 'mktemp -p .'
  dmsfs acl set "$DIR" user:eve=ReadFile
  remember_document
  denied run_as eve 'cat plan.txt; mktemp -p .'
  run_as bob 'cat plan.txt; temp=$(mktemp -p .); echo new >"$temp"; mv "$temp" plan.txt'
  equal "$(identity)" "$IDENTITY"
  equal "$(cat "$DOC")" new
}

@test "a file that is a side file by its name alone becomes a document" {
  run_as ann 'cp plan.txt secret~'
  remount
  run_as dan 'echo x >budget~; echo x >"~\$cash.xlsx"; set -C; echo x >4913; echo x >lunch.tmp'
  run_as bob 'echo x >bobs~'
  eventually prints '4913 budget~ lunch.tmp ~$cash.xlsx' run_as cay 'ls | xargs'
  equal "$(as bob cat "$DIR/secret~")" secret
  hidden as ann stat "$DIR/bobs~"
  run_as dan 'echo y >budget~'
  equal "$(version_count "$DIR/budget~")" 2
  run_as dan 'rm budget~'
  equal "$(trashed_here cay)" budget~
}

@test "with very many narrower documents a temp file is left to its maker, and then released" {
  for number in $(seq 20); do dmsfs create "$DIR/$number" user:cay=NoAuth "user:bob=Read until 22$((number + 10))-01-01T00:00:00Z"; done
  run_as dan 'install -m 600 /dev/null ~/empty; cp -p ~/empty copy.md'
  eventually as cay stat "$DIR/copy.md"
  contains "$(dmsfs audit "$DIR/copy.md" --action create)" "[inherit off]"
}

@test "a colleague's chown and POSIX ACL change nobody's rights, and setfacl is still refused" {
  run_as dan 'echo new >next; chown "$(stat -c %u plan.txt)" next'
  equal "$(stat -c %u "$DIR/next")" "$(uid_of dan)"
  fails_with EPERM as dan chown "$(uid_of eve)" "$DIR/next"
  fails_with EPERM as dan chown "$(uid_of dan)" "$DOC"
  run_as bob "echo new >~/new; setfacl -m u:$(uid_of cay):rw ~/new; cp -p ~/new plan.txt"
  equal "$(stat -c '%u %a' "$DOC")" "$(uid_of ann) 664"
  equal "$(identity)" "$IDENTITY"
  hidden as cay cat "$DOC"
  fails_with EOPNOTSUPP as ann setfacl -m "u:$(uid_of bob):-" "$DOC"
}

@test "a colleague's save by rename or by creating anew puts no set-id bits on the owner's document" {
  dmsfs acl set "$DOC" user:dan=Write,Delete
  run_as dan 'echo new >next; chmod 6755 next; mv next plan.txt'
  equal "$(stat -c %a "$DOC")" 755
  run_as dan 'rm plan.txt; python3 -c "import os; os.open(\"plan.txt\", os.O_CREAT | os.O_WRONLY, 0o6755)"'
  equal "$(stat -c '%u %a' "$DOC")" "$(uid_of ann) 755"
  run_as ann 'echo new >next; chmod 6755 next; mv next plan.txt'
  equal "$(stat -c %a "$DOC")" 6755
}

@test "a file that the shell has opened before the program reads the document is covered too" {
  run_as dan 'exec 3>sorted; touch ready; until test -e go; do sleep 0.1; done; sort plan.txt >&3; touch sorted.done
    until test -e done; do sleep 0.1; done; mv sorted plan.txt' 3>&- &
  eventually test -e "$DIR/ready"
  as cay stat "$DIR/sorted"
  touch "$DIR/go"
  eventually test -e "$DIR/sorted.done"
  hidden as cay cat "$DIR/sorted"
  hidden as cay stat "$DIR/sorted"
  equal "$(as bob cat "$DIR/sorted")" secret
  touch "$DIR/done"
  wait $!
  equal "$(identity)" "$IDENTITY"
}

@test "a database has one journal, however it is reached" {
  run_as ann 'sqlite3 data.db "pragma journal_mode = wal; create table t (n)"'
  dmsfs link "$DIR/data.db" "$DRIVE/public/linked.db" user:eve=Write
  run_as ann 'sqlite3 data.db "insert into t values (1)" ".system touch ready; until test -e done; do sleep 0.1; done"' 3>&- &
  eventually test -e "$DIR/ready"
  equal "$(as eve sqlite3 "$DRIVE/public/linked.db" "insert into t values (2); select count(*) from t")" 2
  route=$(realpath "$DRIVE/public/linked.db")
  equal "$(id_of "$route-wal")" "$(id_of "$DIR/data.db-wal")"
  lacks "$(as eve dmsfs explain "$route-wal" 2>&1)" data.db
  touch "$DIR/done"
  wait $!
  as eve sqlite3 "$DRIVE/public/linked.db" "pragma journal_mode = delete; insert into t values (3)"
  equal "$(as bob sqlite3 "$DIR/data.db" "pragma integrity_check; select sum(n) from t" | xargs)" "ok 6"
}

@test "a document that was renamed over another on purpose does not come back with its old name" {
  id=$(id_of "$DOC")
  run_as ann 'echo second >plan.txt; echo old >final.txt; mv plan.txt final.txt; echo third >plan.txt'
  [ "$(id_of "$DOC")" != "$id" ]
  equal "$(trashed_here)" plan.txt
  contains "$(dmsfs acl show "$DOC")" "whose name it took"
}

@test "a rename that is refused does not count as having had the document open" {
  dmsfs acl set "$DIR" user:eve=ReadFile,CreateDoc
  denied run_as eve 'mv plan.txt other.txt'
  run_as eve 'echo open >menu.txt'
  lacks "$(dmsfs audit "$DIR/menu.txt" --action create)" NoAuth
  equal "$(as cay cat "$DIR/menu.txt")" open
}
