ALTER TABLE nodes ADD has_limits INTEGER NOT NULL DEFAULT 0;
ALTER TABLE nodes ADD provisional INTEGER NOT NULL DEFAULT 0; -- a side file that becomes a document if it stays
CREATE INDEX nodes_provisional ON nodes (id) WHERE provisional <> 0;
CREATE INDEX nodes_restricted ON nodes (parent) WHERE has_entries <> 0 OR inherits = 0 OR has_limits <> 0;

-- The protection that a file keeps from other documents.
CREATE TABLE limits (
    node     INTEGER NOT NULL,
    number   INTEGER NOT NULL,
    document INTEGER NOT NULL, -- it may have been purged
    cause    INTEGER NOT NULL, -- 0 named after it, 1 made beside it, 2 its successor
    taken    INTEGER NOT NULL, -- 0 its first ACL, 1 its latest, 2 once
    inherits INTEGER NOT NULL,
    entries  TEXT NOT NULL,    -- JSON: [holder, kind, activities, until] for each, as in `entries`
    PRIMARY KEY (node, number)
) STRICT;
CREATE INDEX limits_by_document ON limits (document);

-- The feed: what each commit changed, and what that replaced. The numbers have no gaps, and the newest row is never
-- removed. Like those of `nodes`, a row is written after its call has returned.
CREATE TABLE changes (
    number INTEGER PRIMARY KEY,
    time   INTEGER NOT NULL,
    actor  INTEGER NOT NULL,
    body   BLOB NOT NULL     -- see encoding.rs
) STRICT;

-- Work that takes many transactions, and is still all or nothing.
CREATE TABLE jobs (
    id      INTEGER PRIMARY KEY,
    host    INTEGER NOT NULL,
    actor   INTEGER NOT NULL,
    uid     INTEGER NOT NULL,
    state   INTEGER NOT NULL, -- 0 staging, 1 committed, 2 abandoned
    tree    INTEGER,          -- the top of a detached tree that it builds
    details BLOB NOT NULL
) STRICT;

CREATE TABLE job_steps (
    job    INTEGER NOT NULL,
    number INTEGER NOT NULL,
    body   BLOB NOT NULL,
    PRIMARY KEY (job, number)
) STRICT;

-- Once its job is committed, a staged row counts in place of the real one, until it is written there.
CREATE TABLE staged_acls (
    job        INTEGER NOT NULL,
    node       INTEGER NOT NULL,
    step       INTEGER NOT NULL,
    inherits   INTEGER NOT NULL,
    has_limits INTEGER NOT NULL,
    acl        BLOB NOT NULL,
    PRIMARY KEY (job, node)
) STRICT;
CREATE INDEX staged_acls_by_step ON staged_acls (job, step);
CREATE INDEX staged_acls_with_limits ON staged_acls (job) WHERE has_limits <> 0;

-- The entries that somebody set in those ACLs once more, for finding the nodes.
CREATE TABLE staged_entries (
    job        INTEGER NOT NULL,
    node       INTEGER NOT NULL,
    number     INTEGER NOT NULL,
    holder     INTEGER NOT NULL,
    activities INTEGER NOT NULL,
    until      INTEGER,
    PRIMARY KEY (job, node, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX staged_entries_by_holder ON staged_entries (job, holder);

-- It begins with the columns of `holders`.
CREATE TABLE staged_holders (
    id         INTEGER NOT NULL,
    kind       TEXT NOT NULL,
    name       TEXT NOT NULL,
    uid        INTEGER,
    personal   INTEGER,
    removed    INTEGER NOT NULL,
    source     TEXT,
    source_id  TEXT,
    containers BLOB NOT NULL,
    job        INTEGER NOT NULL,
    step       INTEGER NOT NULL,
    PRIMARY KEY (job, id)
) STRICT;
CREATE INDEX staged_holders_by_step ON staged_holders (job, step);
CREATE INDEX staged_holders_by_name ON staged_holders (job, kind, name);
CREATE INDEX staged_holders_by_uid ON staged_holders (job, uid);

CREATE INDEX audit_by_object ON audit (node, id) WHERE node IS NOT NULL;
CREATE INDEX audit_by_actor ON audit (actor, id);
CREATE INDEX audit_by_time ON audit (time);

-- Where each folder, document and symlink has stood. The stay that still lasts began at its node's `placed`.
ALTER TABLE nodes ADD placed INTEGER NOT NULL DEFAULT 0;
CREATE TABLE stays (
    node   INTEGER NOT NULL,
    until  INTEGER NOT NULL,
    since  INTEGER NOT NULL,
    parent INTEGER NOT NULL,
    name   BLOB NOT NULL,
    PRIMARY KEY (node, until)
) STRICT, WITHOUT ROWID;
CREATE INDEX stays_by_name ON stays (parent, name);
INSERT INTO stays SELECT id, deleted_at, 0, parent, name FROM nodes WHERE deleted_at IS NOT NULL AND role = 0;
