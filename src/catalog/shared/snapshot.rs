//! Connections that each stay at one state of the database.

use std::sync::Arc;

use parking_lot::Mutex;

use super::address::Address;
use super::link::{BEGIN_SNAPSHOT, Link};
use crate::catalog::error::Result;
use crate::catalog::statement::Value;

const MOST_IDLE: usize = 2;

pub struct Pool {
    address: Arc<Address>,
    idle: Mutex<Vec<Arc<Link>>>,
}

pub struct Snapshot<'a> {
    pool: &'a Pool,
    link: Arc<Link>,
}

impl Pool {
    pub fn new(address: Arc<Address>) -> Self {
        Self { address, idle: Mutex::default() }
    }

    pub fn begin(&self) -> Result<Snapshot<'_>> {
        let begin = |link: Arc<Link>| {
            // The first read fixes the state, and has to pass the fence.
            link.numbers(&format!("{BEGIN_SNAPSHOT}; SELECT next_id FROM counters"))?;
            Ok(Snapshot { pool: self, link })
        };
        let idle = self.idle.lock().pop();
        // The server may have restarted since an idle link was last used.
        idle.and_then(|link| begin(link).ok()).map_or_else(|| begin(Link::connect(&self.address)?.into()), Ok)
    }
}

impl Snapshot<'_> {
    pub fn query(&self, sql: &str, values: &[Value]) -> Result<Vec<Vec<Value>>> {
        Ok(self.link.run(&[(sql, values)])?.pop().unwrap_or_default())
    }
}

impl Drop for Snapshot<'_> {
    fn drop(&mut self) {
        if self.link.numbers("ROLLBACK").is_ok() {
            let mut idle = self.pool.idle.lock();
            if idle.len() < MOST_IDLE {
                idle.push(Arc::clone(&self.link));
            }
        }
    }
}
