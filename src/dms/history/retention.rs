//! The settings that say how long versions, the trash and the audit log are kept.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::dms::audit::Action;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result};

pub(super) struct Key {
    name: &'static str,
    default: u32,
    least: u32,
}

/// The newest so many versions stay, whatever their age.
pub(super) const KEEP_VERSIONS: Key = Key { name: "keep-versions", default: 100, least: 1 };
/// Any version stays for so many days after it was replaced.
pub(super) const KEEP_DAYS: Key = Key { name: "keep-days", default: 365, least: 0 };
pub(super) const TRASH_DAYS: Key = Key { name: "trash-days", default: 90, least: 0 };
pub(super) const AUDIT_DAYS: Key = Key { name: "audit-days", default: 36_500, least: 1 };

const KEYS: [Key; 4] = [KEEP_VERSIONS, KEEP_DAYS, TRASH_DAYS, AUDIT_DAYS];

pub type Settings = BTreeMap<String, u32>;

#[derive(Debug, Serialize, Deserialize)]
pub struct Setting {
    pub key: String,
    pub value: u32,
}

impl Dms {
    /// Every user may know how long their work is kept.
    pub fn settings(&self, caller: &Caller, (): ()) -> Result<Settings> {
        self.read(caller, |tx| {
            if !tx.identity.is_known() {
                let _ = tx.require_administrator("list the settings")?;
            }
            KEYS.iter().map(|key| Ok((key.name.to_owned(), tx.retention(key)?))).collect()
        })
    }

    pub fn change_setting(&self, caller: &Caller, Setting { key, value }: Setting) -> Result<()> {
        self.change(caller, |tx| {
            let permit = tx.require_administrator("change a setting")?;
            let Some(key) = KEYS.iter().find(|known| known.name == key) else {
                return Err(Error::new(ErrorKind::Invalid, format!("there is no setting {key:?}"))
                    .hint(format!("the settings are {}", KEYS.map(|key| key.name).join(", "))));
            };
            if value < key.least {
                return Err(Error::new(ErrorKind::Invalid, format!("{} is at least {}", key.name, key.least)));
            }
            // Setting a value anew is the way to mend one that cannot be read.
            let old = tx.retention(key).map_or_else(|_| "unreadable".to_owned(), |old| old.to_string());
            tx.edit(&permit)?.put_setting(key.name, &value.to_string())?;
            tx.record_general(Action::Setting, format!("{} = {value}; it was {old}", key.name));
            tx.make_durable();
            Ok(())
        })
    }
}

impl Tx<'_> {
    pub(super) fn retention(&self, key: &Key) -> Result<u32> {
        // Falling back on the default could remove what the administrator meant to keep.
        let garbled = || {
            Error::new(ErrorKind::Damaged, format!("the setting {} is garbled", key.name))
                .hint(format!("dmsfs setting set {} NUMBER", key.name))
        };
        let Some(text) = self.setting(key.name)? else { return Ok(key.default) };
        text.parse().ok().filter(|value| *value >= key.least).ok_or_else(garbled)
    }

    /// The moment that lies as many days back as a setting says.
    pub(super) fn horizon(&self, key: &Key) -> Result<Timestamp> {
        let span = SignedDuration::from_hours(24 * i64::from(self.retention(key)?));
        Ok(self.now.checked_sub(span).unwrap_or(Timestamp::MIN))
    }
}
