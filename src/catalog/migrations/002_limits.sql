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
