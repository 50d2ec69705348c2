//! A host's session with the server, which its cache keeps in step with.

use std::sync::Arc;

use parking_lot::Mutex;

use super::address::Address;
use super::incoming::{self, Incoming};
use super::lease::Lease;
use super::link::{BEGIN_SNAPSHOT, BEGIN_WRITE, Link, lost};
use super::snapshot::{Pool, Snapshot};
use super::{schema, upgrade};
use crate::catalog::cache::Cache;
use crate::catalog::error::{Error, Result};
use crate::catalog::feed_rows::NEWEST;
use crate::catalog::schema::FORMAT;
use crate::catalog::statement::{Statement, Value};

/// Audit records that wait for a database that is away. The lease ends long before there are this many.
const WAITING_RECORDS: usize = 1_000_000;

pub struct Server {
    address: Arc<Address>,
    session: Mutex<Session>,
    /// The audit records of reading transactions, which a snapshot cannot take.
    records: Mutex<Vec<Statement>>,
    /// Held while records are on their way.
    sending: Mutex<()>,
    snapshots: Pool,
    pub lease: Lease,
}

#[derive(Default)]
struct Session {
    /// In a snapshot, or in a change. `None` after it has failed.
    link: Option<Arc<Link>>,
    is_changing: bool,
    /// The number of the last change record that the cache has.
    seen: Option<i64>,
    /// Other hosts' changes that the cache has, and this host's kernel not yet.
    inbox: Vec<Incoming>,
}

impl Server {
    pub fn create(address: &Address) -> Result<()> {
        schema::create(&Link::connect(address)?)
    }

    pub fn destroy(address: &Address) -> Result<()> {
        schema::destroy(&Link::connect(address)?)
    }

    pub(in crate::catalog) fn open(address: Address, host: i64) -> Result<Self> {
        let link = Link::connect(&address)?;
        if schema::known_format(&link)? < FORMAT {
            upgrade::upgrade(&address)?;
        }
        let address = Arc::new(address);
        let session = Session { link: Some(Arc::new(link)), ..Session::default() }.into();
        Ok(Self {
            lease: Lease::new(Arc::clone(&address), host),
            snapshots: Pool::new(Arc::clone(&address)),
            address,
            session,
            records: Mutex::default(),
            sending: ().into(),
        })
    }

    pub(in crate::catalog) fn snapshot(&self) -> Result<Snapshot<'_>> {
        self.snapshots.begin()
    }

    /// Runs `statements`, and then the query.
    pub(in crate::catalog) fn query(
        &self,
        statements: &[Statement],
        sql: &str,
        values: &[Value],
    ) -> Result<Vec<Vec<Value>>> {
        let link = self.session.lock().link.clone().ok_or_else(lost)?;
        let all: Vec<_> = statements.iter().map(Statement::parts).chain([(sql, values)]).collect();
        let answer = link.run(&all).map(|mut answers| answers.pop().unwrap_or_default());
        // After an error PostgreSQL refuses all else in the transaction.
        answer.inspect_err(|_| self.drop_link(&mut self.session.lock()))
    }

    /// Takes the write lock of all hosts. This and the next three need the host's own.
    pub(in crate::catalog) fn begin_change(&self, cache: &Mutex<Cache>) -> Result<()> {
        // So that the audit log has this host's records in their order.
        self.send_records()?;
        let mut session = self.session.lock();
        // The number needs a statement of its own: one that has waited for the lock sees the feed as it was before.
        let opening = format!("ROLLBACK; {BEGIN_WRITE}; SELECT 1 FROM counters FOR UPDATE; {NEWEST}");
        self.restart(&mut session, cache, &opening)?;
        session.is_changing = true;
        Ok(())
    }

    /// `number` is that of the change record among the statements. It is returned if another host has yet to
    /// confirm it.
    pub(in crate::catalog) fn commit(
        &self,
        cache: &Mutex<Cache>,
        statements: &[Statement],
        number: Option<i64>,
    ) -> Result<Option<i64>> {
        let mut session = self.session.lock();
        let link = session.link.clone().filter(|_| session.is_changing).ok_or_else(lost)?;
        let mut all: Vec<_> = statements.iter().map(Statement::parts).collect();
        all.extend([("NOTIFY dmsfs", [].as_slice()), ("COMMIT", &[])]);
        link.run(&all).inspect_err(|_| self.drop_link(&mut session))?;
        (session.seen, session.is_changing) = (number.or(session.seen), false);
        cache.lock().newest_change = session.seen;
        // Whether others are there counts only now: one who comes later will see the change.
        let others = self.restart(&mut session, cache, &self.snapshot_query(""));
        Ok(number.filter(|_| !matches!(others.as_deref(), Ok([0]))))
    }

    /// Takes back a change that was not committed, if there is one.
    pub(in crate::catalog) fn end_change(&self, cache: &Mutex<Cache>) {
        if self.session.lock().is_changing
            && let Err(error) = self.refresh(cache)
        {
            log::warn!("cannot end a change: {error}");
        }
    }

    /// Moves on to a new snapshot, and brings the cache up to it.
    pub(in crate::catalog) fn refresh(&self, cache: &Mutex<Cache>) -> Result<()> {
        self.restart(&mut self.session.lock(), cache, &self.snapshot_query("ROLLBACK;")).map(drop)
    }

    /// Other hosts' changes that have not been taken yet, and the number of the last record that the cache has.
    pub fn take_changes(&self) -> (Vec<Incoming>, i64) {
        let mut session = self.session.lock();
        (std::mem::take(&mut session.inbox), session.seen.unwrap_or(0))
    }

    pub fn has_seen(&self, number: i64) -> bool {
        let session = self.session.lock();
        session.link.is_some() && session.seen == Some(number)
    }

    pub(in crate::catalog) fn keep_records(&self, statements: Vec<Statement>) -> Result<()> {
        let mut records = self.records.lock();
        if records.len() > WAITING_RECORDS {
            return Err(lost());
        }
        records.extend(statements);
        Ok(())
    }

    pub(in crate::catalog) fn send_records(&self) -> Result<()> {
        let _sending = self.sending.lock();
        let records = std::mem::take(&mut *self.records.lock());
        if records.is_empty() {
            return Ok(());
        }
        let mut all = vec![("BEGIN", [].as_slice())];
        all.extend(records.iter().map(Statement::parts).chain([("COMMIT", [].as_slice())]));
        let sent = self.lease.invalidator.run(&all).map(drop);
        sent.inspect_err(|_| drop(self.records.lock().splice(..0, records)))
    }

    fn snapshot_query(&self, first: &str) -> String {
        let others =
            format!("SELECT count(*) FROM hosts WHERE id <> {} AND lease > clock_timestamp()", self.lease.host);
        format!("{first} {BEGIN_SNAPSHOT}; SELECT ({NEWEST}), ({others}) FROM counters")
    }

    /// Begins a transaction by `opening`, whose last statement gives the number of the newest change record, and then
    /// perhaps other numbers, which are returned.
    fn restart(&self, session: &mut Session, cache: &Mutex<Cache>, opening: &str) -> Result<Vec<i64>> {
        session.is_changing = false;
        let link = match session.link.take().filter(|link| !link.is_closed()) {
            Some(link) => link,
            None => Arc::new(Link::connect(&self.address)?),
        };
        let mut numbers = link.numbers(opening).inspect_err(|_| self.lease.wake())?.into_iter();
        let newest = numbers.next().ok_or_else(|| Error::Damaged("it has no counters".to_owned()))?;
        if let Some(seen) = session.seen.filter(|seen| *seen != newest) {
            session.inbox.extend(incoming::follow(&link, cache, seen, newest)?);
            self.lease.wake();
        }
        cache.lock().newest_change = Some(newest);
        (session.link, session.seen) = (Some(link), Some(newest));
        Ok(numbers.collect())
    }

    fn drop_link(&self, session: &mut Session) {
        (session.link, session.is_changing) = (None, false);
        self.lease.wake();
    }
}
