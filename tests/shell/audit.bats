#!/usr/bin/env bats
# What the audit log records, and who may read what of it.

load drive
load store

setup_file() { start_drive; }
teardown_file() { stop_drive; }
setup() { new_folder; }

# summary USER FIELDS ARGUMENT...: the records that USER gets, as one line of the chosen fields each.
summary() {
  local records
  records=$(as "$1" dmsfs audit --json "${@:3}") || return
  jq -r "[$2] | map(tostring) | join(\" \")" <<<"$records"
}

@test "opening, changing, deleting and denials are recorded, with who did it" {
  dmsfs acl set "$DIR" user:ann=CreateDoc user:bob=Read
  as ann sh -c "echo one >'$DIR/doc'; cat '$DIR/doc'; echo two >'$DIR/doc'"
  denied as bob cat "$DIR/doc"
  as ann mv "$DIR/doc" "$DIR/plan"
  as ann rm "$DIR/plan"
  equal "$(summary root '.user, .action' "$DIR" | xargs)" \
    "root create root acl ann create ann read ann write bob denied ann rename ann delete"
  equal "$(summary root '.path, .uid' "$DIR" --user bob)" "${DIR#"$DRIVE"}/doc $(uid_of bob)"
  equal "$(summary root .action "$DIR/plan" | xargs)" "rename delete"
}

@test "a change of rights or of the directory is recorded with the old and the new" {
  dmsfs acl set "$DIR" user:ann=ReadFile
  dmsfs acl set "$DIR" user:ann=Delete
  change=$(summary root .detail "$DIR" --action acl | tail -n 1)
  contains "$change" ReadFile
  contains "$change" Delete
  dmsfs group add fitters
  dmsfs member add group:fitters user:ann
  contains "$(summary root .detail --action directory | grep fitters | tail -n 1)" ann
}

@test "an administrator's override, acting as a user, and a link's route all show" {
  echo text >"$DIR/doc"
  dmsfs link "$DIR/doc" "$DRIVE/public/lent" user:bob=ReadFile
  cat "$DIR/doc"
  as bob cat "$DRIVE/public/lent"
  equal "$(summary root '.user, .override, .route[:4]' "$DIR/doc" --action read | xargs)" \
    "root true dire bob false link"
  dmsfs acl set "$DIR" user:ann=Admin
  dmsfs --as ann acl set "$DIR" user:cay=Read
  equal "$(summary root '.uid, .override, .by' "$DIR" --user ann)" "0 false root"
  contains "$(dmsfs audit "$DIR" --user root --action acl | tail -n 1)" "ann         acl         [by root]"
  as ann dmsfs acl set "$DIR" user:dan=Read
  equal "$(summary root .by "$DIR" --user "$(uid_of ann)")" null
}

@test "an object that has left a place shows in that place's log" {
  mkdir "$DIR/hr" "$DIR/hr2" "$DIR/open"
  touch "$DIR/hr/draft" "$DIR/hr2/other"
  mv "$DIR/hr/draft" "$DIR/hr/memo"
  mv "$DIR/hr/memo" "$DIR/hr2/other" "$DIR/open"
  equal "$(summary root .detail "$DIR/hr" --action rename)" \
    "its name was draft"$'\n'"moved here from ${DIR#"$DRIVE"}/hr/memo"
  equal "$(summary root .detail "$DIR/hr/draft" --action rename)" "its name was draft"
}

@test "a record says what was changed or copied" {
  dmsfs create "$DIR/doc" --from /dev/null
  chmod 640 "$DIR/doc"
  chown 7:8 "$DIR/doc"
  equal "$(summary root .detail "$DIR" --action attributes)" $'mode 640\nowner 7, group 8'
  dmsfs copy "$DIR/doc" "$DIR/twin"
  equal "$(summary root .detail "$DIR/doc" --action copy)" "was copied; to ${DIR#"$DRIVE"}/twin"
  mv "$DIR/twin" "$DIR/doc"
  equal "$(summary root .detail "$DIR/twin" --action copy,delete)" \
    "objects: 1; from ${DIR#"$DRIVE"}/doc"$'\n'"renamed over another document; that is ${DIR#"$DRIVE"}/doc"
  equal "$(summary root .detail "$DIR/doc" --action save)" "by a rename; from ${DIR#"$DRIVE"}/twin"
  dmsfs setting set keep-days 400
  equal "$(summary root .detail --action setting)" "keep-days = 400; it was 365"
  dmsfs backup "$DRIVE" "$SCRATCH/backup"
  equal "$(summary root .detail --action backup)" $'began a backup\nsent all of a backup'
}

@test "the filters narrow by time, and refuse what they do not know" {
  touch "$DIR/early"
  moment=$(date -u +%Y-%m-%dT%H:%M:%S.%NZ)
  mkdir "$DIR/late"
  equal "$(summary root .path "$DIR" --since "$moment")" "${DIR#"$DRIVE"}/late"
  equal "$(summary root .path "$DIR" --until "$moment" | sort -u | xargs)" "${DIR#"$DRIVE"} ${DIR#"$DRIVE"}/early"
  contains "$(summary root .path "$DIR" --until "$(date +%F)")" late
  equal "$(summary root .path "$DIR" --until 1d)" ""
  exits 4 dmsfs audit --user nobody
  exits 2 dmsfs audit --action fly
  exits 2 dmsfs audit --since soon
}

@test "the log of an object is for its Admins, and the whole log for store administrators" {
  dmsfs acl set "$DIR" user:ann=Admin user:bob=WriteFile
  as ann dmsfs audit "$DIR"
  exits 3 as bob dmsfs audit "$DIR"
  exits 4 as cay dmsfs audit "$DIR"
  exits 3 as ann dmsfs audit
  exits 3 dmsfs --as ann audit
}

@test "an Admin learns no name that is hidden from them" {
  mkdir "$DIR/open" "$DIR/secret-folder"
  echo text | tee "$DIR/open/secret-doc" "$DIR/secret-folder/secret-name" "$DIR/secret-folder/secret-own"
  mv "$DIR/secret-folder/secret-name" "$DIR/secret-folder/moved"
  dmsfs acl set "$DIR" user:ann=Admin user:bob=Read,CreateDoc
  dmsfs acl set "$DIR/open/secret-doc" user:ann=NoAuth user:bob=NoAuth
  dmsfs acl set "$DIR/secret-folder" user:ann=NoAuth
  dmsfs acl set "$DIR/secret-folder/secret-own" user:ann=Admin
  denied as bob mkdir "$DIR/open/secret-doc"
  denied as bob rm -f "$DIR/secret-folder/moved"
  mv "$DIR/secret-folder/moved" "$DIR/open/"
  dmsfs copy "$DIR/open/moved" "$DIR/secret-folder/secret; copy"
  dmsfs copy "$DIR/secret-folder/secret; copy" "$DIR/open/twin"
  mv "$DIR/secret-folder/secret; copy" "$DIR/open/twin"
  dmsfs link "$DIR/open/moved" "$DIR/secret-folder/secret-link" user:cay=ReadFile
  contains "$(dmsfs audit "$DIR")" secret-doc
  for form in "" --json; do
    exits 0 as ann dmsfs audit "$DIR" ${form:+"$form"}
    contains "$output" /open/moved
    contains "$output" "use a name"
    contains "$output" "was copied"
    contains "$output" "user:cay=ReadFile"
    lacks "$output" secret
  done
}

@test "a name cannot forge a line or drive the terminal" {
  mkdir "$DIR/"$'x\n2030-01-01 00:00:00  eve  delete\e[2J\xff'
  exits 0 dmsfs audit "$DIR"
  equal "$(wc -l <<<"$output")" 2
  lacks "$output" $'\e'
  equal "$(summary root '.path[-1]?' "$DIR" | tail -n 1)" 255
  mkdir "$DIR/doc   version 1"
  contains "$(dmsfs audit "$DIR")" '/doc \x20 version 1'
}

@test "a flood of denials is counted, and crowds out nobody else's" {
  echo text >"$DIR/doc"
  dmsfs acl set "$DIR" user:dan=Read user:eve=Read
  # shellcheck disable=SC2016
  as dan perl -e 'for (1 .. 1500) { open(my $file, "<", $ARGV[0]) and die "opened"; $!{EACCES} or die $! }' "$DIR/doc"
  denied as eve cat "$DIR/doc"
  stored=$(summary root .action "$DIR" --user dan | wc -l)
  counted=$(summary root 'select(.id == null) | .detail' --user dan | awk '{ sum += $1 } END { print sum }')
  ((stored >= 500 && stored < 600))
  equal $((stored + counted)) 1500
  equal "$(summary root .action "$DIR" --user eve)" denied
}

@test "records survive the daemon's death, and can be read with nothing mounted" {
  dmsfs acl set "$DIR" user:cay=ReadFile
  as cay ls "$DIR"
  mkdir "$DIR/last"
  kill -KILL "$(daemon_pid)"
  eventually has_ended "$(daemon_pid)"
  umount --lazy --no-canonicalize "$DRIVE"
  equal "$(summary root .action "dms:${DIR#"$DRIVE"}" | xargs)" "create acl create"
  mount_drive
}

# bats test_tags=local-store
@test "records stay until a setting says otherwise, and their removal is recorded" {
  mkdir "$DIR/recent"
  unmount_drive
  # More than one batch of them, ten days old, before all others.
  sql "UPDATE audit SET id = id + 1000000;
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 25000)
    INSERT INTO audit SELECT 974999 + i, (unixepoch() - 10 * 86400) * 1000000000, actor, 0, 'read', NULL, NULL, NULL, 0,
      'old' FROM n, (SELECT actor FROM audit LIMIT 1)"
  mount_drive
  equal "$(dmsfs prune --json | jq .records)" 0
  exits 3 as ann dmsfs setting set audit-days 9
  exits 2 dmsfs setting set audit-days 0
  dmsfs setting set audit-days 11
  equal "$(dmsfs prune --json | jq .records)" 0
  equal "$(dmsfs audit --until 9d | wc -l)" 25000
  dmsfs setting set audit-days 9
  dmsfs prune
  remount
  equal "$(summary root .detail --until 9d)" ""
  equal "$(summary root .detail --action prune | awk '{ sum += $NF } END { print sum }')" 25000
  equal "$(summary root .action "$DIR/recent")" create
}
