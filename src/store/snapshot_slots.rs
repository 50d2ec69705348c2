//! Each snapshot has a connection and a cache of its own, so there are only so many at once.

use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::error::Result;
use crate::policy::Caller;

const PER_USER: usize = 2;
/// Store administrators get theirs beyond this.
const IN_ALL: usize = 12;
/// How often one who waits looks whether their caller is still there.
const GLANCE: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct SnapshotSlots {
    /// The uid of each snapshot.
    taken: Mutex<Vec<u32>>,
    freed: Condvar,
}

pub struct SnapshotSlot<'a> {
    slots: &'a SnapshotSlots,
    uid: u32,
}

impl SnapshotSlots {
    /// Waits for a free one.
    pub fn take(&self, caller: &Caller) -> Result<SnapshotSlot<'_>> {
        let mut taken = self.taken.lock();
        while taken.iter().filter(|uid| **uid == caller.uid).count() >= PER_USER
            || (taken.len() >= IN_ALL && !caller.is_administrator())
        {
            self.freed.wait_for(&mut taken, GLANCE);
            caller.progress.iter().try_for_each(|progress| progress.require_wanted())?;
        }
        taken.push(caller.uid);
        Ok(SnapshotSlot { slots: self, uid: caller.uid })
    }
}

impl Drop for SnapshotSlot<'_> {
    fn drop(&mut self) {
        let mut taken = self.slots.taken.lock();
        if let Some(at) = taken.iter().position(|uid| *uid == self.uid) {
            taken.swap_remove(at);
        }
        self.slots.freed.notify_all();
    }
}
