//! Bwoken a shared store of an older format to the newest: in one transaction, while no host holds a lease.

use super::address::Address;
use super::lease::LEASE;
use super::link::{BEGIN_WRITE, Link};
use super::{fence, schema};
use crate::catalog::error::{Error, Result};
use crate::catalog::schema::FORMAT;

pub fn upgrade(address: &Address) -> Result<()> {
    match attempt(address) {
        // The lease of a host that has died, or is frozen, outlives it by this much.
        Err(Error::OlderHosts { .. }) => {
            std::thread::sleep(LEASE);
            attempt(address)
        }
        outcome => outcome,
    }
}

/// Whatever is not committed is taken back when the link is dropped.
fn attempt(address: &Address) -> Result<()> {
    let link = Link::connect_patiently(address)?;
    // Of several new hosts, one upgrades, and the others wait here and find it done.
    link.numbers(BEGIN_WRITE)?;
    link.numbers("SELECT format FROM dmsfs_format FOR UPDATE")?;
    let found = schema::known_format(&link)?;
    if found == FORMAT {
        return Ok(());
    }
    let run = |sql: &str| {
        link.numbers(sql).map_err(|cause| Error::NotUpgraded { found, needed: FORMAT, cause: cause.into() })
    };
    // From here on nobody gets a lease. The lock lets readers be, so the hosts that have one are not disturbed.
    run("SET LOCAL lock_timeout = '10s'; LOCK TABLE hosts IN SHARE ROW EXCLUSIVE MODE")?;
    let hosts = run("SELECT count(*) FROM hosts WHERE lease > clock_timestamp()")?;
    if hosts != [0] {
        return Err(Error::OlderHosts { found, needed: FORMAT, hosts: hosts.iter().sum() });
    }
    run(&take_tables())?;
    run(&format!("{} DELETE FROM hosts; COMMIT", schema::steps_from(found)))?;
    log::info!("upgraded the store from format {found} to format {FORMAT}");
    Ok(())
}

/// A host that is frozen or cut off still has its snapshot, and perhaps half a change, whose locks would be in the way
/// for good. So its sessions are ended, again and again if it comes back meanwhile. Those of other programs are not.
fn take_tables() -> String {
    let tables = fence::GUARDED;
    format!(
        "DO $$ BEGIN
             SET LOCAL lock_timeout = '2s';
             FOR attempt IN 1..5 LOOP
                 PERFORM pg_stat_clear_snapshot();
                 PERFORM pg_terminate_backend(pid) FROM pg_stat_activity
                 WHERE datname = current_database() AND application_name LIKE 'dmsfs%' AND pid <> pg_backend_pid()
                     AND pid IN (SELECT pid FROM pg_locks WHERE granted AND relation = ANY ('{{{tables}}}'::regclass[]));
                 BEGIN
                     LOCK TABLE {tables} IN ACCESS EXCLUSIVE MODE;
                     RETURN;
                 EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
                 END;
             END LOOP;
             RAISE 'another program, such as pg_dump, is using the store''s tables';
         END $$"
    )
}
