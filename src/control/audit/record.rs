//! One line of `dmsfs audit --json`.

use std::io::{self, Write};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::words::detail_of;
use crate::error::Result;
use crate::files::Dms;
use crate::ops::audit::{AuditEntry, AuditQuery, read_audit_log};
use crate::policy::{ByteText, Caller, NodeId, Route, StorePath};
use crate::store::Deed;

#[derive(Serialize, Deserialize)]
pub struct AuditRecord {
    pub time: Timestamp,
    pub user: String,
    /// Who really called. It is not the user's where a store administrator acted as them.
    pub uid: u32,
    /// The name of that store administrator.
    pub by: Option<String>,
    pub action: String,
    pub id: Option<NodeId>,
    pub path: Option<StorePath>,
    /// `direct`, `link ID` or `shared ID`.
    pub route: Option<String>,
    /// It was allowed only because the caller is a store administrator.
    #[serde(rename = "override")]
    pub is_override: bool,
    pub detail: Option<String>,
    /// Only for `metadata`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub metadata: Option<MetadataChange>,
}

/// A value is `None` where the key was not set.
#[derive(Serialize, Deserialize)]
pub struct MetadataChange {
    pub key: ByteText,
    pub old: Option<ByteText>,
    pub new: Option<ByteText>,
}

/// Writes the records, one a line and oldest first, and returns how many.
pub fn audit(dms: &Dms, caller: &Caller, query: AuditQuery, out: &mut dyn Write) -> Result<u64> {
    let mut count = 0;
    read_audit_log(dms, caller, query, |entry| {
        count += 1;
        serde_json::to_writer(&mut *out, &AuditRecord::from(entry)).map_err(io::Error::from)?;
        Ok(out.write_all(b"\n")?)
    })?;
    Ok(count)
}

impl From<AuditEntry> for AuditRecord {
    fn from(AuditEntry { time, user, uid, by, deed, id, path, route, is_override }: AuditEntry) -> Self {
        let route = route.map(|route| match route {
            Route::Direct => "direct".to_owned(),
            Route::Link(link) => format!("link {}", link.0),
            Route::Grant(shared) => format!("shared {}", shared.0),
        });
        let (action, detail) = (deed.action().to_owned(), detail_of(&deed));
        let metadata = if let Deed::ChangedMetadata { key, old, new } = deed {
            Some(MetadataChange { key, old, new })
        } else {
            None
        };
        Self { time, user, uid, by, action, id, path, route, is_override, detail, metadata }
    }
}
