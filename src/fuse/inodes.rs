//! Inode numbers.
//!
//! On the direct route a node's number is its inode in the catalog, so nothing need be remembered. Every other location gets a hash
//! with the top bit set, which is the same in the next mount, and is remembered for as long as the kernel has it.

use std::hash::BuildHasher;

use fuser::{Errno, INodeNo};
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::policy::{Inode, Location, Route, Target};

const HASHED: u64 = 1 << 63;

#[derive(Default)]
pub struct Inodes(Mutex<Hashed>);

#[derive(Default)]
struct Hashed {
    /// With the number of look-ups that the kernel has not forgotten.
    places: FxHashMap<u64, (Location, u64)>,
    numbers: FxHashMap<Location, u64>,
}

pub fn direct(inode: Inode) -> INodeNo {
    INodeNo(inode.0 as u64)
}

impl Inodes {
    pub fn location(&self, inode: INodeNo) -> Result<Location, Errno> {
        if inode.0 & HASHED == 0 {
            return Ok(Location::with_inode(Inode(inode.0 as i64)));
        }
        self.0.lock().places.get(&inode.0).map(|(location, _)| *location).ok_or(Errno::ESTALE)
    }

    /// The number of a place, for a reply that the kernel counts as a look-up.
    pub fn lend(&self, location: Location) -> INodeNo {
        if let Some(inode) = location.inode() {
            return direct(inode);
        }
        let Hashed { places, numbers } = &mut *self.0.lock();
        let number = *numbers.entry(location).or_insert_with(|| {
            let mut number = FxBuildHasher.hash_one(location) | HASHED;
            while places.contains_key(&number) {
                number = number.wrapping_add(1) | HASHED;
            }
            number
        });
        places.entry(number).or_insert((location, 0)).1 += 1;
        INodeNo(number)
    }

    pub fn routes_to(&self, inode: Inode) -> Vec<Route> {
        self.0
            .lock()
            .numbers
            .keys()
            .filter(|location| location.target == Target::Node(inode))
            .map(|location| location.route)
            .collect()
    }

    pub fn forget(&self, inode: INodeNo, look_ups: u64) {
        if inode.0 & HASHED == 0 {
            return;
        }
        let Hashed { places, numbers } = &mut *self.0.lock();
        if let Some((location, count)) = places.get_mut(&inode.0) {
            *count = count.saturating_sub(look_ups);
            if *count == 0 {
                numbers.remove(location);
                places.remove(&inode.0);
            }
        }
    }
}
