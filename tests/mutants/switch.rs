//! Compiled into the instrumented copy only. `MUTANT_SITE` is the number of the check that always passes, and
//! `MUTANT_LOG` a file that gets the number of each check that says no.

use std::cell::RefCell;
use std::env;
use std::fs::File;
use std::io::Write;
use std::sync::LazyLock;

use crate::error::{ErrorKind, Result};

static REMOVED: LazyLock<Option<u32>> = LazyLock::new(|| env::var("MUTANT_SITE").ok()?.parse().ok());
// Opened each time, since some tests count the daemon's descriptors.
static LOG: LazyLock<Option<String>> = LazyLock::new(|| env::var("MUTANT_LOG").ok());

thread_local! {
    /// The calls of checks that are under way, outermost first.
    static CALLS: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

pub struct Call;

impl Drop for Call {
    fn drop(&mut self) {
        CALLS.with_borrow_mut(Vec::pop);
    }
}

pub fn enter(site: u32) -> Call {
    CALLS.with_borrow_mut(|calls| calls.push(site));
    Call
}

pub fn leave<T>(_call: Call, outcome: T) -> T {
    outcome
}

/// Notes that these sites say no, and tells whether one of them is the removed one.
fn is_removed(sites: &[u32]) -> bool {
    if let Some(mut log) = LOG.as_ref().and_then(|path| File::options().append(true).open(path).ok()) {
        let _ = log.write_all(sites.iter().map(|site| format!("{site}\n")).collect::<String>().as_bytes());
    }
    REMOVED.is_some_and(|site| sites.contains(&site))
}

/// For a check that has failed: whether one of the calls that have led to it is the removed one.
pub fn passes() -> bool {
    CALLS.with_borrow(|calls| is_removed(calls))
}

pub fn pardon(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| if error.kind == ErrorKind::Denied && passes() { Ok(()) } else { Err(error) })
}

pub fn refuses(site: u32) -> bool {
    let _call = enter(site);
    !passes()
}

/// The sites of a line of the table: its needs, and then its stops.
pub struct Row<'a>(&'a str);

/// Parts the sites from the verb, before which `table.py` has put them.
pub fn row(verb: &str) -> (Row<'_>, &str) {
    let (sites, verb) = verb.split_once(':').unwrap();
    (Row(sites), verb)
}

impl Row<'_> {
    pub fn refuses(&self, column: usize) -> bool {
        !is_removed(&[self.0.split(' ').nth(column).unwrap().parse().unwrap()])
    }
}

pub trait Switch {
    fn or_removed(self, site: u32) -> bool;
    fn unless_removed(self, site: u32) -> bool;
}

impl Switch for bool {
    fn or_removed(self, site: u32) -> bool {
        self || is_removed(&[site])
    }

    fn unless_removed(self, site: u32) -> bool {
        self && !is_removed(&[site])
    }
}
