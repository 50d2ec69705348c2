//! What `/.dms/shared` has last listed.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::catalog::{Actor, Name, NodeId};

const KEPT: Duration = Duration::from_mins(1);

pub type Names = BTreeMap<Name, NodeId>;

/// Each user's last listing. `ls -l` looks every name of it up, and searching all of a user's grants each time would
/// take quadratic time. It only says where to look: the rights are decided anew.
#[derive(Default)]
pub struct Shortcuts(pub Mutex<FxHashMap<Actor, (Instant, Names)>>);

impl Shortcuts {
    pub fn forget_old(&self) {
        self.0.lock().retain(|_, (listed, _)| listed.elapsed() < KEPT);
    }
}
