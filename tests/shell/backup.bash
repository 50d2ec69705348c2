# For tests of backup --update. COPY is the backup.
# shellcheck shell=bash disable=SC2154 # drive.bash sets the variables

update() {
  dmsfs backup "$STORE" "$COPY" --update "$@"
}

# ask BACKUP QUERY...
ask() {
  sqlite3 -batch -init /dev/null -quote "$1/catalog.db" "${@:2}" </dev/null
}

# holdings BACKUP LAST_AUDIT_RECORD: every row, and every file's bytes.
holdings() {
  local table queries=()
  for table in $(ask "$1" "SELECT name FROM sqlite_schema WHERE type = 'table'" | tr -d "'"); do
    case $table in
      audit) queries+=("SELECT * FROM audit WHERE id <= $2") ;;
      counters) queries+=("SELECT next_id, deepest FROM counters") ;;
      entries) queries+=("SELECT * FROM entries ORDER BY node, rowid") ;;
      settings) queries+=("SELECT * FROM settings WHERE key NOT IN ('journal-chain', 'backup-of') ORDER BY key") ;;
      *) queries+=("SELECT '$table', * FROM $table ORDER BY 2, 3") ;;
    esac
  done
  ask "$1" "${queries[@]}"
  (cd "$1" && ls && find content -type f -exec sha1sum {} + | sort -k 2)
}

# Its audit log lacks only the end of its own backup, and the beginning of the fresh one.
equals_a_fresh_backup() {
  local fresh=$SCRATCH/fresh last
  rm -rf "$fresh"
  dmsfs backup "$STORE" "$fresh" >/dev/null
  last=$(ask "$COPY" "SELECT max(id) FROM audit")
  equal "$(ask "$fresh" "SELECT action FROM audit WHERE id > $last" | xargs)" "EndedBackup BeganBackup"
  diff <(holdings "$fresh" "$last") <(holdings "$COPY" "$last")
}

# documents BACKUP: what a user would find in it, whatever the content files are called.
documents() {
  ask "$1" "SELECT id, parent, name, number, checksum, deleted_at FROM nodes" \
    "SELECT node, number, checksum FROM versions" \
    "SELECT * FROM entries ORDER BY node, rowid" "SELECT max(number) FROM changes"
}

view_copy() {
  mkdir -p "$VIEW"
  VIEWER=$(detach "$SCRATCH/daemon.log" dmsfs mount "$COPY" "$VIEW" --foreground)
  eventually is_serving "$VIEW"
}

end_view() {
  if is_mounted "$VIEW"; then
    eventually dmsfs unmount "$VIEW"
    eventually has_ended "$VIEWER"
  fi
}
