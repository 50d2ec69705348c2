//! What keeps a host of another format out of the store.
//!
//! A host looks at the format only when it opens the store. One that was frozen or cut off during an upgrade would go on
//! afterwards, by rules that no longer hold, and a released program cannot be taught to look again. So the server
//! refuses it. Each session states its format, which a host of format 1 never does, and needs the right one for the
//! three ways in:
//!
//! - `counters`, which every snapshot and every change reads first. No trigger fires on reading, so it is a view.
//! - `hosts`, for a lease, without which a host serves nothing from its caches.
//! - `audit`, which takes the records of reads outside any change.

use crate::catalog::schema::FORMAT;

/// Whatever a host does, it locks one of these first.
pub const GUARDED: &str = "counters, hosts, audit";

/// Leaves the tables as the migrations know them. The view and the triggers go with their functions.
pub const REMOVE: &str = "
    DROP FUNCTION IF EXISTS dmsfs_require_format, dmsfs_guard CASCADE;
    ALTER TABLE IF EXISTS dmsfs_counters RENAME TO counters;";

/// What a session says to be let through.
pub fn pass() -> String {
    format!("SET dmsfs.format = {FORMAT}")
}

pub fn erect() -> String {
    format!(
        "CREATE FUNCTION dmsfs_require_format() RETURNS boolean STABLE LANGUAGE plpgsql AS $$
         DECLARE
             stated text := coalesce(nullif(current_setting('dmsfs.format', true), ''), '1');
         BEGIN
             IF stated <> '{FORMAT}' THEN
                 RAISE 'the store has format {FORMAT}, and this dmsfs has format %: unmount, and use a newer dmsfs',
                     stated;
             END IF;
             RETURN true;
         END $$;
         CREATE FUNCTION dmsfs_guard() RETURNS trigger LANGUAGE plpgsql AS $$
         BEGIN
             PERFORM dmsfs_require_format();
             RETURN NULL;
         END $$;
         ALTER TABLE counters RENAME TO dmsfs_counters;
         CREATE VIEW counters AS SELECT * FROM dmsfs_counters WHERE dmsfs_require_format();
         CREATE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE ON hosts EXECUTE FUNCTION dmsfs_guard();
         CREATE TRIGGER guard BEFORE INSERT ON audit EXECUTE FUNCTION dmsfs_guard();"
    )
}
