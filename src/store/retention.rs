//! The settings that say how long versions, the trash and the audit log are kept.

use jiff::{SignedDuration, Timestamp};

use crate::catalog;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::View;

pub struct Key {
    pub name: &'static str,
    default: u32,
    pub least: u32,
}

/// The newest so many versions stay, whatever their age.
pub const KEEP_VERSIONS: Key = Key { name: "keep-versions", default: 100, least: 1 };
/// Any version stays for so many days after it was replaced.
pub const KEEP_DAYS: Key = Key { name: "keep-days", default: 365, least: 0 };
pub const TRASH_DAYS: Key = Key { name: "trash-days", default: 90, least: 0 };
pub const AUDIT_DAYS: Key = Key { name: "audit-days", default: 36_500, least: 1 };
pub const KEYS: [Key; 4] = [KEEP_VERSIONS, KEEP_DAYS, TRASH_DAYS, AUDIT_DAYS];

pub fn retention(tx: &View<'_>, key: &Key) -> Result<u32> {
    // Falling back on the default could remove what the administrator meant to keep.
    let garbled = || {
        Error::new(ErrorKind::Damaged, format!("the setting {} is garbled", key.name))
            .hint(format!("dmsfs setting set {} NUMBER", key.name))
    };
    let Some(text) = catalog::setting(tx, key.name)? else { return Ok(key.default) };
    text.parse().ok().filter(|value| *value >= key.least).ok_or_else(garbled)
}

/// The moment that lies as many days back as a setting says.
pub fn horizon_of(tx: &View<'_>, key: &Key) -> Result<Timestamp> {
    let span = SignedDuration::from_hours(24 * i64::from(retention(tx, key)?));
    Ok(tx.now.checked_sub(span).unwrap_or(Timestamp::MIN))
}
