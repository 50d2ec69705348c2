//! Listing and changing how long versions, the trash and the audit log are kept.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;
use crate::policy::{Caller, ChangeSettings, ListSettings, WholeStore};
use crate::store::{Deed, KEYS, put_setting, retention};

pub type Settings = BTreeMap<String, u32>;

#[derive(Debug, Serialize, Deserialize)]
pub struct Setting {
    pub key: String,
    pub value: u32,
}

/// Every user may know how long their work is kept.
pub fn settings(dms: &Dms, caller: &Caller, (): ()) -> Result<Settings> {
    dms.read(caller, |tx| {
        tx.require(ListSettings, &WholeStore)?;
        KEYS.iter().map(|key| Ok((key.name.to_owned(), retention(tx, key)?))).collect()
    })
}

pub fn change_setting(dms: &Dms, caller: &Caller, Setting { key, value }: Setting) -> Result<()> {
    dms.write(caller, |tx| {
        let permit = tx.authorize(ChangeSettings, &WholeStore)?;
        let Some(key) = KEYS.iter().find(|known| known.name == key) else {
            return Err(Error::new(ErrorKind::Invalid, format!("there is no setting {key:?}"))
                .hint(format!("the settings are {}", KEYS.map(|key| key.name).join(", "))));
        };
        if value < key.least {
            return Err(Error::new(ErrorKind::Invalid, format!("{} is at least {}", key.name, key.least)));
        }
        // Setting a value anew is the way to mend one that cannot be read.
        let old = retention(tx, key).ok();
        put_setting(tx, permit, key.name, &value.to_string())?;
        tx.record_general(Deed::ChangedSetting { key: key.name.to_owned(), old, new: value })
    })
}
