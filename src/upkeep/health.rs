//! What is wrong with an open store. Finding it out takes no lock that a request may hold, and at most a few seconds.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use parking_lot::{Condvar, Mutex};
use rustix::fs::StatVfs;
use serde::{Deserialize, Serialize};

use super::{chore, damage};
use crate::error::Result;
use crate::files::{Dms, UNSENT_FOLDER};
use crate::policy::Caller;

/// Space is low when less than a tenth is free, and less than this.
const AMPLE_BYTES: u64 = 10 << 30;
const AMPLE_INODES: u64 = 100_000;
const BUCKET_TIME: Duration = Duration::from_secs(2);
/// However many ask, the object store is asked no more often than this.
const BETWEEN_PROBES: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trouble {
    Unmounted,
    Dead,
    Frozen,
    Space,
    Damage,
    Unsent,
    Database,
    Bucket,
    Upkeep,
    #[serde(other)]
    Unknown,
}

/// Something that needs a person.
#[derive(Clone, Serialize, Deserialize)]
pub struct Problem {
    pub kind: Trouble,
    pub message: String,
    pub hint: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Health {
    pub problems: Vec<Problem>,
    /// Only for a store administrator.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub figures: Option<Figures>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Figures {
    pub disk_bytes: u64,
    pub free_bytes: u64,
    pub unsent_documents: u64,
}

#[derive(Default)]
pub struct HealthCheck {
    probe: Mutex<Probe>,
    probed: Condvar,
}

#[derive(Default)]
struct Probe {
    is_running: bool,
    ended: Option<Instant>,
    failure: Option<String>,
}

impl Trouble {
    pub const ALL: [Trouble; 10] = {
        use Trouble::*;
        [Unmounted, Dead, Frozen, Space, Damage, Unsent, Database, Bucket, Upkeep, Unknown]
    };

    /// What anybody may be told, and the way out.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Unmounted => ("the store is not mounted", "start the service, or run dmsfs mount"),
            Self::Dead => ("the daemon is not running", "restart the service, or run dmsfs mount again"),
            Self::Frozen => ("the daemon does not answer", "see its log and its disk; if it stays so, restart it"),
            Self::Space => ("the store's disk is short of space", "dmsfs trash purge and dmsfs prune free some"),
            Self::Damage => ("the store is damaged", "dmsfs check tells what is affected; a clean check clears this"),
            Self::Unsent => ("content waits on this host to be sent", "keep the store's folder until it has gone"),
            Self::Database => ("the database cannot be reached", "the drive serves nothing until it is back"),
            Self::Bucket => ("the object store cannot be reached", "saves wait on this host until it is back"),
            Self::Upkeep => ("background work keeps failing", "see the daemon's log"),
            Self::Unknown => ("the store's health is unknown", "see the daemon's log"),
        }
    }

    pub fn problem(self, detail: Option<&str>) -> Problem {
        let (summary, hint) = self.words();
        let message = detail.map_or_else(|| summary.to_owned(), |detail| format!("{summary}: {detail}"));
        Problem { kind: self, message, hint: Some(hint.to_owned()) }
    }
}

impl HealthCheck {
    /// Any user learns which kinds of trouble there are. Details can name documents and servers, so only a store
    /// administrator gets them.
    pub fn run(self: &Arc<Self>, dms: &Arc<Dms>, caller: &Caller) -> Result<Health> {
        let (disk, unsent_documents) = (dms.content.space()?, count_unsent(dms)?);
        let catalogs_disk = rustix::fs::statvfs(&dms.path).map_err(io::Error::from)?;
        let has_no_lease = dms.engine().server().is_some_and(|server| !server.lease.is_held());
        let found = [
            (Trouble::Space, shortage(&disk).or_else(|| shortage(&catalogs_disk))),
            (Trouble::Damage, damage::noted(dms)?),
            (Trouble::Unsent, (unsent_documents > 0).then(|| format!("{unsent_documents} in {UNSENT_FOLDER}/"))),
            (Trouble::Database, has_no_lease.then(|| "this host's lease has ended".to_owned())),
            (Trouble::Bucket, self.bucket_failure(dms)?),
            (Trouble::Upkeep, chore::lasting_failures()),
        ];
        let is_trusted = caller.is_administrator();
        let problem = |(kind, detail): (Trouble, Option<String>)| match detail? {
            detail if is_trusted => Some(kind.problem(Some(&detail))),
            _ => Some(Problem { hint: Some("tell a store administrator".to_owned()), ..kind.problem(None) }),
        };
        let (disk_bytes, free_bytes) = bytes(&disk);
        let figures = is_trusted.then_some(Figures { disk_bytes, free_bytes, unsent_documents });
        Ok(Health { problems: found.into_iter().filter_map(problem).collect(), figures })
    }

    /// A request to a silent server takes minutes to fail, so one thread makes it and all who ask wait for that.
    fn bucket_failure(self: &Arc<Self>, dms: &Arc<Dms>) -> Result<Option<String>> {
        if !dms.content.is_remote() {
            return Ok(None);
        }
        let mut probe = self.probe.lock();
        if !probe.is_running && probe.ended.is_none_or(|ended| ended.elapsed() > BETWEEN_PROBES) {
            let (own, dms) = (Arc::clone(self), Arc::clone(dms));
            thread::Builder::new().name("bucket probe".to_owned()).spawn(move || {
                let failure = dms.content.require_reachable().err().map(|error| error.to_string());
                *own.probe.lock() = Probe { is_running: false, ended: Some(Instant::now()), failure };
                own.probed.notify_all();
            })?;
            probe.is_running = true;
        }
        self.probed.wait_while_for(&mut probe, |probe| probe.is_running, BUCKET_TIME);
        let silence = probe.is_running.then(|| format!("no answer within {} s", BUCKET_TIME.as_secs()));
        Ok(silence.or_else(|| probe.failure.clone()))
    }
}

/// The size, and what is free.
fn bytes(disk: &StatVfs) -> (u64, u64) {
    (disk.f_blocks.saturating_mul(disk.f_frsize), disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// A filesystem that does not count one of the two says 0 of 0, which is no shortage.
fn shortage(disk: &StatVfs) -> Option<String> {
    let (size, free) = bytes(disk);
    if free < AMPLE_BYTES.min(size / 10) {
        return Some(format!("{} of {} MiB are free", free >> 20, size >> 20));
    }
    (disk.f_favail < AMPLE_INODES.min(disk.f_files / 10))
        .then(|| format!("{} of {} inodes are free", disk.f_favail, disk.f_files))
}

fn count_unsent(dms: &Dms) -> io::Result<u64> {
    match fs::read_dir(dms.path.join(UNSENT_FOLDER)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(0),
        folders => Ok(folders?.count() as u64),
    }
}
