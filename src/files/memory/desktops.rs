//! What is kept of each user's desktop: in memory alone, bounded, and never needed to find or restore anything.

use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;

use crate::catalog::{Name, Recent};
use crate::policy::{Deletion, StorePath, limits};

/// How long a thread that could not restore something cannot open it either.
const NO_COPY: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Desktops(Mutex<HashMap<u32, Desktop>>);

impl Desktops {
    pub fn with<T>(&self, uid: u32, work: impl FnOnce(&mut Desktop) -> T) -> T {
        work(self.0.lock().entry(uid).or_default())
    }
}

#[derive(Default)]
pub struct Desktop {
    /// The names that programs chose in `files`, both ways round.
    pub named: Recent<Name, Deletion, { limits::TRASH_NAMES }>,
    pub names: Recent<Deletion, Name, { limits::TRASH_NAMES }>,
    /// The items whose info file a program has removed.
    pub orphans: Recent<Deletion, (), { limits::TRASH_NAMES }>,
    /// The paths that programs have read for items, as hashes. A collision costs a refusal.
    told: Recent<u64, (), { limits::TRASH_PATHS }>,
    /// By thread: its last restore that failed.
    refusals: Recent<u32, (Deletion, Instant), 64>,
    /// The oldest first.
    notes: VecDeque<Note>,
    last_note: u64,
}

/// A file that a program has made in `info`. Nothing ever goes by its text.
pub struct Note {
    pub number: u64,
    pub name: Name,
    pub text: Vec<u8>,
    pub made: Timestamp,
}

impl Desktop {
    /// The oldest note makes room: `trash-put` answers any refusal by trying the next name, for ever.
    pub fn add_note(&mut self, name: &Name) -> u64 {
        self.remove_note(name);
        if self.notes.len() == limits::TRASH_NOTES {
            self.notes.pop_front();
        }
        self.last_note += 1;
        let (number, name) = (self.last_note, name.clone());
        self.notes.push_back(Note { number, name, text: Vec::new(), made: Timestamp::now() });
        number
    }

    pub fn note(&mut self, number: u64) -> Option<&mut Note> {
        self.notes.iter_mut().find(|note| note.number == number)
    }

    pub fn note_named(&mut self, name: &Name) -> Option<&mut Note> {
        self.notes.iter_mut().find(|note| note.name == *name)
    }

    pub fn remove_note(&mut self, name: &Name) {
        self.notes.retain(|note| note.name != *name);
    }

    pub fn note_told(&mut self, item: Deletion, path: &StorePath) {
        self.told.insert(FxBuildHasher.hash_one((item, path)), ());
    }

    pub fn was_told(&mut self, item: Deletion, path: &StorePath) -> bool {
        self.told.get(&FxBuildHasher.hash_one((item, path))).is_some()
    }

    pub fn note_refusal(&mut self, thread: u32, item: Deletion) {
        self.refusals.insert(thread, (item, Instant::now()));
    }

    pub fn was_just_refused(&mut self, thread: u32, item: Deletion) -> bool {
        self.refusals.get(&thread).is_some_and(|(refused, at)| refused == item && at.elapsed() < NO_COPY)
    }
}
