"""What `stalls` times: shell commands that run in a store's working folder."""

from dataclasses import dataclass

from stall_stores import BYTES, COLLEAGUE, EVERYBODY, GRANTS, HOLDER_TYPES, OBJECTS, OWNER, ROOT, USERS, VERSIONS, Kind


@dataclass(frozen=True)
class Row:
    name: str
    script: str
    uid: int = OWNER
    before: str = ":"
    after: str = ":"
    """Checks the work and undoes it. Like `before`, it is run by root and not timed."""


def counts(command: str, pattern: str, number: str = "SIZE") -> str:
    """A row that did less than its work would look fast."""
    return (f'''found=$({command} | {{ grep -c '{pattern}' || :; }}); ((found == {number})) || '''
            f'''{{ echo "found $found, not $(({number}))" >&2; exit 1; }}''')


def printed(pattern: str, number: str = "SIZE") -> str:
    return counts('cat "$OUT/printed"', pattern, number)


def is_whole(tree: str) -> str:
    return counts(f"find {tree}", "txt$")


def discard(path: str) -> str:
    return f"rm -r {path}; dmsfs trash purge {path}"


RESTORE = "dmsfs trash restore -r tree"
APPLY = 'dmsfs acl apply tree "$IN/acl"'
UNSET = "dmsfs acl unset --recursive tree group:team5"
EXPORT = "dmsfs acl export tree"
REPORT = '--html "$OUT/review.html"'
BACKUP = 'dmsfs backup "$TOP" "$OUT/backup"'
RUIN = """date -u +%FT%T.%NZ >"$OUT/then"; find tree -name '*.txt' >"$OUT/names"
perl -lne 'open F, ">", $_ or die; print F "ruined"; close F or die; rename $_, "$_.locked" or die' "$OUT/names\""""
TO_THEN = '--to "$(<"$OUT/then")"'
# The daemon prunes by itself too, so the settings change with the command and not before it.
PRUNE_TRASH = "dmsfs setting set trash-days 0; dmsfs prune"
PRUNE_VERSIONS = "dmsfs setting set keep-versions 1; dmsfs setting set keep-days 0; dmsfs prune"
KEEP_VERSIONS = "dmsfs setting set keep-versions 100; dmsfs setting set keep-days 365"
DROP_VERSIONS = f"{PRUNE_VERSIONS}; {KEEP_VERSIONS}"
# A save of the same bytes might make no version.
CHANGE_INPUT = 'echo $SRANDOM >>"$IN/large"'

OBJECT_ROWS = [
    Row("trash-restore", RESTORE, before="rm -r tree", after=is_whole("tree")),
    Row("trash-list", "dmsfs trash list", before="rm -r tree", after=f"{printed('txt$')}; {RESTORE}"),
    Row("trash-purge", "dmsfs trash purge old", before="dmsfs copy tree old; rm -r old"),
    # A deletion of the last 10 s may be half of a save, and is not pruned.
    Row("prune-trash", PRUNE_TRASH, ROOT, "dmsfs copy tree old; rm -r old; sleep 10",
        f"{counts('dmsfs trash list', 'txt$', '0')}; dmsfs setting set trash-days 90"),
    Row("acl-apply", APPLY, after=f"{counts(EXPORT, 'team5')}; {UNSET}"),
    Row("acl-unset", UNSET, before=APPLY, after=counts(EXPORT, "team5", "0")),
    Row("acl-export", EXPORT, before=APPLY, after=f"{printed('team5')}; {UNSET}"),
    Row("acl-set", "dmsfs acl set tree group:team6=Read --here", after="dmsfs acl unset tree group:team6"),
    Row("acl-set-dry-run", "dmsfs acl set tree group:team6=Write --dry-run"),
    Row("acl-inherit", "dmsfs acl inherit tree off", before="dmsfs acl set tree user:example0=Admin",
        after="dmsfs acl inherit tree on; dmsfs acl unset tree user:example0"),
    Row("acl-show", "dmsfs acl show tree"),
    Row("user-show", "dmsfs user show example0"),
    Row("member-dry-run", "dmsfs member remove group:design user:example1 --dry-run", ROOT),
    Row("activity-add", "dmsfs activity add Approve --includes Write", ROOT, after="dmsfs activity remove Approve"),
    Row("activity-remove", "dmsfs activity remove Approve", ROOT, "dmsfs activity add Approve"),
    Row("activity-list", "dmsfs activity list"),
    Row("side-file-add", "dmsfs side-file add 'saving-????'", ROOT, after="dmsfs side-file remove 'saving-????'"),
    Row("side-file-remove", "dmsfs side-file remove 'saving-????'", ROOT, "dmsfs side-file add 'saving-????'"),
    Row("side-file-list", "dmsfs side-file list"),
    Row("setting-list", "dmsfs setting list"),
    Row("status", 'dmsfs status "$TOP"'),
    Row("rollback", f"dmsfs rollback tree {TO_THEN}", before=RUIN, after=is_whole("tree")),
    Row("rollback-dry-run", f"dmsfs rollback tree {TO_THEN} --dry-run", before=RUIN,
        after=f"dmsfs rollback tree {TO_THEN}"),
    Row("find-past", 'find "$TOP/.dms/at/$(date -u +%FT%TZ)${PWD#"$TOP"}/tree"', before="sleep 1",
        after=printed("txt$")),
    Row("backup-update", f"{BACKUP} --update", ROOT, f'{BACKUP}; dmsfs import "$IN/tree" more', discard("more")),
    Row("usage", "dmsfs usage tree --by user"),
    Row("quota-set", 'dmsfs quota set "$TOP" 1T', ROOT, after='dmsfs quota unset "$TOP"'),
    Row("quota-list", "dmsfs quota list", ROOT, 'dmsfs quota set "$TOP" 1T', 'dmsfs quota unset "$TOP"'),
    Row("quota-unset", 'dmsfs quota unset "$TOP"', ROOT, 'dmsfs quota set "$TOP" 1T'),
    Row("link", "dmsfs link tree shortcut group:team6=ReadFile", after="rm shortcut"),
    Row("copy", "dmsfs copy tree new", after=f"{is_whole('new')}; {discard('new')}"),
    Row("import", 'dmsfs import "$IN/tree" new', after=f"{is_whole('new')}; {discard('new')}"),
    Row("report-tree", f"dmsfs report tree {REPORT}"),
    Row("audit", "dmsfs audit tree"),
    Row("check", 'dmsfs check "$TOP"', ROOT),
    Row("backup", BACKUP, ROOT),
]

BYTE_ROWS = [
    Row("open-unchanged", ": <>large", COLLEAGUE),
    Row("open-holes", ": <>holes", COLLEAGUE, "truncate --size $((5 * SIZE))MB holes", discard("holes")),
    Row("write-into", "echo more >>large", COLLEAGUE, after=DROP_VERSIONS),
    Row("rename-over", 'cp "$IN/large" new.tmp; mv new.tmp large', COLLEAGUE, CHANGE_INPUT, DROP_VERSIONS),
    Row("save-with-backup", 'cp --backup "$IN/large" large', COLLEAGUE, CHANGE_INPUT, f"rm large~; {DROP_VERSIONS}"),
    Row("restore-large", 'dmsfs restore large "$(<"$OUT/number")"',
        before='''echo small >large; dmsfs versions large | awk 'NR == 2 { print $1 }' >"$OUT/number"''',
        after=f"(($(stat -c %s large) >= SIZE * 10 ** 6)); {DROP_VERSIONS}"),
    Row("checkout", "dmsfs checkout large", after="dmsfs checkout large --break"),
    Row("checkin", "dmsfs checkout large; echo more >>large; dmsfs checkin large -m done", after=DROP_VERSIONS),
    Row("copy-large", "dmsfs copy large new", after=discard("new")),
    Row("create-large", 'dmsfs create new --from "$IN/large"', after=discard("new")),
    Row("purge-large", "dmsfs trash purge old", before='cp "$IN/large" old; rm old'),
    # A mail holds 256 MiB at most.
    Row("send-mail", 'dmsfs send part --eml "$OUT/part.eml"',
        before='head -c $((SIZE * 10 ** 6 / 20)) "$IN/large" >part', after=discard("part")),
    Row("check-large", 'dmsfs check "$TOP"', ROOT),
    Row("backup-large", BACKUP, ROOT),
]

GRANT_ROWS = [
    Row("ls-shared", 'ls -l "$TOP/.dms/shared"', COLLEAGUE, after=printed("^l")),
    Row("user-show-grants", "dmsfs user show example1", COLLEAGUE),
    Row("report-grants", f"dmsfs report tree {REPORT}"),
]

VERSION_ROWS = [
    Row("list-versions", "dmsfs versions plan.txt", after=printed("example0")),
    Row("restore", "dmsfs restore plan.txt 1"),
    Row("prune-versions", PRUNE_VERSIONS, ROOT,
        after=f"{counts('dmsfs versions plan.txt', 'example0', '1')}; {KEEP_VERSIONS}"),
]


def holder_rows(kind: str) -> list[Row]:
    """The holder `all` contains every user."""
    return [
        Row(f"{kind}-add", f"dmsfs {kind} add new", ROOT, after=f"dmsfs {kind} remove new"),
        Row(f"{kind}-rename", f"dmsfs {kind} rename all new", ROOT, after=f"dmsfs {kind} rename new all"),
        Row(f"{kind}-list", f"dmsfs {kind} list"),
        Row(f"{kind}-show", f"dmsfs {kind} show all"),
        Row(f"{kind}-remove", f"dmsfs {kind} remove old", ROOT, f"dmsfs {kind} add old; {add_all(f'{kind}:old')}"),
    ]


def add_all(holder: str) -> str:
    return f"dmsfs member add {holder} {EVERYBODY}"


ADD_USER = "dmsfs user add new --uid 199999"
SEND = 'dmsfs send sent.txt $(<"$IN/names") --grant ReadFile'

USER_ROWS = [
    Row("report", f'dmsfs report "$TOP" {REPORT}', ROOT),
    Row("report-csv", 'dmsfs report news --csv "$OUT/review.csv"'),
    Row("who", "dmsfs who news/plan.txt"),
    Row("can", "dmsfs can example9 ReadFile news/plan.txt"),
    Row("explain", "dmsfs explain news/plan.txt --user example9"),
    Row("acl-dry-run-users", "dmsfs acl set news group:all=Write --dry-run"),
    Row("user-add", ADD_USER, ROOT, after="dmsfs user remove new"),
    Row("user-set-uid", "dmsfs user set-uid new 199998", ROOT, ADD_USER, "dmsfs user remove new"),
    Row("user-rename", "dmsfs user rename example9 new", ROOT, after="dmsfs user rename new example9"),
    Row("user-remove", "dmsfs user remove new", ROOT, ADD_USER),
    Row("user-list", "dmsfs user list", after=printed("example")),
    *(row for kind in HOLDER_TYPES for row in holder_rows(kind)),
    Row("member-add", add_all("group:new"), ROOT, "dmsfs group add new", "dmsfs group remove new"),
    Row("member-remove", f"dmsfs member remove group:all {EVERYBODY}", ROOT, after=add_all("group:all")),
    Row("directory-export", "dmsfs directory export", ROOT, after=printed("^example")),
    Row("directory-import", 'dmsfs directory import "$OUT/staff.csv"', ROOT,
        'sed s/team/squad/g "$IN/staff.csv" >"$OUT/staff.csv"', 'dmsfs directory import "$IN/staff.csv"'),
    # These come last, since the inboxes stay and so does the source that the users follow.
    Row("send", SEND, before="echo example >sent.txt", after=discard("sent.txt")),
    Row("links", "dmsfs links sent.txt", before=f"echo example >sent.txt; {SEND}",
        after=f"{printed('example[0-9]')}; {discard('sent.txt')}"),
    Row("directory-sync", 'dmsfs directory sync --config "$IN/sync.toml"', ROOT),
]

ROWS: dict[Kind, list[Row]] = {
    OBJECTS: OBJECT_ROWS, BYTES: BYTE_ROWS, GRANTS: GRANT_ROWS, VERSIONS: VERSION_ROWS, USERS: USER_ROWS,
}
