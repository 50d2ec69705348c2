//! Inode numbers.
//!
//! On the direct route a node's number is its serial, so nothing need be remembered. Every other place gets a hash
//! with the top bit set, which is the same in the next mount, and is remembered for as long as the kernel has it.

use std::hash::BuildHasher;

use fuser::{Errno, INodeNo};
use parking_lot::Mutex;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::dms::{Place, Route, Serial, Spot};

const HASHED: u64 = 1 << 63;

#[derive(Default)]
pub struct Inodes(Mutex<Hashed>);

#[derive(Default)]
struct Hashed {
    /// With the number of look-ups that the kernel has not forgotten.
    places: FxHashMap<u64, (Place, u64)>,
    numbers: FxHashMap<Place, u64>,
}

pub fn direct(serial: Serial) -> INodeNo {
    INodeNo(serial.0 as u64)
}

impl Inodes {
    pub fn place(&self, inode: INodeNo) -> Result<Place, Errno> {
        if inode.0 & HASHED == 0 {
            return Ok(Place::with_serial(Serial(inode.0 as i64)));
        }
        self.0.lock().places.get(&inode.0).map(|(place, _)| *place).ok_or(Errno::ESTALE)
    }

    /// The number of a place, for a reply that the kernel counts as a look-up.
    pub fn lend(&self, place: Place) -> INodeNo {
        if let Some(serial) = place.serial() {
            return direct(serial);
        }
        let Hashed { places, numbers } = &mut *self.0.lock();
        let number = *numbers.entry(place).or_insert_with(|| {
            let mut number = FxBuildHasher.hash_one(place) | HASHED;
            while places.contains_key(&number) {
                number = number.wrapping_add(1) | HASHED;
            }
            number
        });
        places.entry(number).or_insert((place, 0)).1 += 1;
        INodeNo(number)
    }

    pub fn routes_to(&self, serial: Serial) -> Vec<Route> {
        self.0.lock().numbers.keys().filter(|place| place.spot == Spot::Node(serial)).map(|place| place.route).collect()
    }

    pub fn forget(&self, inode: INodeNo, look_ups: u64) {
        if inode.0 & HASHED == 0 {
            return;
        }
        let Hashed { places, numbers } = &mut *self.0.lock();
        if let Some((place, count)) = places.get_mut(&inode.0) {
            *count = count.saturating_sub(look_ups);
            if *count == 0 {
                numbers.remove(place);
                places.remove(&inode.0);
            }
        }
    }
}
