//! A task that is done again and again, and whose failures must neither end the daemon nor fill its log.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::error::Result;

/// A chore that has failed rests for this long.
const REST: Duration = Duration::from_secs(3);
const BETWEEN_WARNINGS: Duration = Duration::from_secs(600);
/// So many failures in a row need a person.
const LASTING: u32 = 3;

/// The last failure of each chore that keeps failing. A process keeps house for one store.
static FAILING: Mutex<BTreeMap<&str, String>> = Mutex::new(BTreeMap::new());

pub fn lasting_failures() -> Option<String> {
    let failures = Vec::from_iter(FAILING.lock().iter().map(|(name, failure)| format!("cannot {name}: {failure}")));
    (!failures.is_empty()).then(|| failures.join("; "))
}

pub struct Chore {
    /// Completes "cannot …".
    name: &'static str,
    period: Duration,
    due: Instant,
    warned: Option<Instant>,
    failures: u32,
}

impl Chore {
    /// The first time is one period from now.
    pub fn new(name: &'static str, period: Duration) -> Self {
        Self { name, period, due: Instant::now() + period, warned: None, failures: 0 }
    }

    pub fn first_after(self, wait: Duration) -> Self {
        Self { due: Instant::now() + wait, ..self }
    }

    /// Does the work if it is due, and returns whether it was done well.
    pub fn attend(&mut self, work: impl FnOnce() -> Result<()>) -> bool {
        if Instant::now() < self.due {
            return false;
        }
        let (rest, failure) = match catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(())) => (Duration::ZERO, None),
            Ok(Err(error)) => (REST, Some(error.message)),
            // A panic prints its own message, so only a long rest keeps the log short.
            Err(_) => (REST * 20, Some("it met a bug in dmsfs".to_owned())),
        };
        self.due = Instant::now() + self.period.max(rest);
        let Some(failure) = failure else {
            if std::mem::take(&mut self.failures) >= LASTING {
                FAILING.lock().remove(self.name);
            }
            return true;
        };
        self.failures = self.failures.saturating_add(1);
        if self.failures >= LASTING {
            FAILING.lock().insert(self.name, failure.clone());
        }
        if self.warned.is_none_or(|warned| warned.elapsed() > BETWEEN_WARNINGS) {
            log::warn!("cannot {}, and will try again: {failure}", self.name);
            self.warned = Some(Instant::now());
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::{Error, ErrorKind};

    #[test]
    fn a_chore_rests_after_a_panic_and_then_goes_on() {
        let (mut chore, start) = (Chore::new("test", Duration::ZERO), Instant::now());
        assert!(!chore.attend(|| panic!("a bug")));
        assert!(chore.due >= start + REST);
        chore.due = start;
        assert!(chore.attend(|| Ok(())));
    }

    #[test]
    fn a_failure_needs_a_person_from_the_third_in_a_row_until_it_ends() {
        let mut chore = Chore::new("sweep", Duration::ZERO);
        let broken = Err(Error::new(ErrorKind::Io, "broken"));
        let reported = [&broken, &broken, &broken, &Ok(()), &broken].map(|outcome| {
            chore.due = Instant::now();
            chore.attend(|| outcome.clone());
            lasting_failures().is_some_and(|text| text.contains("cannot sweep: broken"))
        });
        assert_eq!(reported, [false, false, true, false, false]);
    }

    #[test]
    fn a_lasting_failure_is_logged_once() {
        let mut chore = Chore::new("test", Duration::ZERO);
        let mut fail = || {
            chore.due = Instant::now();
            assert!(!chore.attend(|| Err(Error::new(ErrorKind::Io, "broken"))));
            chore.warned.unwrap()
        };
        assert_eq!(fail(), fail());
    }
}
