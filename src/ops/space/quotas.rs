//! Listing, setting and removing quotas.

use serde::{Deserialize, Serialize};

use crate::catalog::{self, Quota, QuotaScope};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, count_ahead, count_quotas, resolve};
use crate::policy::{Caller, ChangeQuotas, ListQuotas, StorePath, WholeStore, true_path, user_named};
use crate::store::put_quota;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum QuotaOn {
    Path(StorePath),
    User(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ChangeQuota {
    pub on: QuotaOn,
    /// `None` removes it.
    pub bytes: Option<u64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct QuotaInfo {
    #[serde(flatten)]
    pub on: QuotaOn,
    pub quota: u64,
    pub used: u64,
}

/// But for those of deleted folders and removed users.
pub fn quotas(dms: &Dms, caller: &Caller, (): ()) -> Result<Vec<QuotaInfo>> {
    dms.read(caller, |tx| tx.require(ListQuotas, &WholeStore))?;
    count_quotas(dms)?;
    dms.snapshot(caller, |tx| {
        catalog::quotas(tx)?.iter().filter_map(|quota| describe_quota(tx, quota).transpose()).collect()
    })
}

/// Returns the quota that has been set.
pub fn change_quota(dms: &Dms, caller: &Caller, ChangeQuota { on, bytes }: ChangeQuota) -> Result<Option<QuotaInfo>> {
    let scope = dms.read(caller, |tx| tx.require(ChangeQuotas, &WholeStore).and_then(|()| scope_of(tx, &on)))?;
    // A garbled quota fails the count, and must not keep this from mending it.
    bytes.inspect(|_| drop(count_ahead(dms, scope)));
    let scope = dms.write(caller, |tx| {
        let (permit, scope) = (tx.authorize(ChangeQuotas, &WholeStore)?, scope_of(tx, &on)?);
        match put_quota(tx, permit, scope, bytes)?.or(bytes) {
            Some(_) => Ok(scope),
            None => Err(Error::new(ErrorKind::NotFound, "there is no such quota").hint("dmsfs quota list")),
        }
    })?;
    count_quotas(dms)?;
    bytes.map_or(Ok(None), |bytes| dms.read(caller, |tx| describe_quota(tx, &Quota { scope, bytes })))
}

fn scope_of(tx: &ReadTx<'_>, on: &QuotaOn) -> Result<QuotaScope> {
    match on {
        QuotaOn::User(name) => Ok(QuotaScope::User(user_named(tx, name)?.id)),
        QuotaOn::Path(path) => match resolve(tx, path, LastLink::Follow)?.node {
            folder if folder.is_folder() => Ok(QuotaScope::Folder(folder.id)),
            _ => Err(Error::new(ErrorKind::NotAFolder, format!("{path} is no folder, so it cannot have a quota"))),
        },
    }
}

fn describe_quota(tx: &ReadTx<'_>, quota: &Quota) -> Result<Option<QuotaInfo>> {
    let on = match quota.scope {
        QuotaScope::User(id) => {
            Some(catalog::holder(tx, id)?).filter(|user| !user.removed).map(|user| QuotaOn::User(user.name.name))
        }
        QuotaScope::Folder(id) => {
            let folder = tx.find_node(id)?.filter(|folder| folder.is_live());
            folder.map(|folder| true_path(tx, &folder)).transpose()?.map(QuotaOn::Path)
        }
    };
    Ok(on.map(|on| QuotaInfo { on, quota: quota.bytes, used: tx.files.meter.used(quota.scope).unwrap_or(0) }))
}
