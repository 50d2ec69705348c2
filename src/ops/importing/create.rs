//! Creating one object together with its ACL.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::item::MODE_BITS;
use crate::acl::EntryText;
use crate::catalog::Body;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, Staging, require_new};
use crate::policy::{Caller, ChangeAcl, StorePath, entries_from, path_of, warnings_for};
use crate::store::{Outfit, add_object, apply_entries};

#[derive(Serialize, Deserialize)]
pub struct Create {
    pub path: StorePath,
    pub kind: NewKind,
    pub mode: u32,
    pub entries: Vec<EntryText>,
    /// The entries may take away the creator's own Admin.
    #[serde(default)]
    pub force: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum NewKind {
    Document,
    Folder,
}

#[derive(Serialize, Deserialize)]
pub struct Created {
    pub id: i64,
    pub path: StorePath,
    pub warnings: Vec<String>,
}

/// Makes a folder, or a document with the upload as its content.
pub fn create_object(dms: &Dms, caller: &Caller, request: Create, upload: &mut dyn Read) -> Result<Created> {
    let mut staging = Staging::new(dms, caller, |tx| {
        let (_, folder) = require_new(tx, &request.path)?;
        entries_from(tx, &request.entries).map(|_| folder.node)
    })?;
    let is_document = request.kind == NewKind::Document;
    is_document.then(|| staging.receive(upload)).transpose()?;
    staging.sync()?;
    let (object, path, entries) = dms.write(caller, |tx| {
        let (addition, _) = require_new(tx, &request.path)?;
        let body = if is_document { Body::File(staging.hand_over(tx)?) } else { Body::Folder };
        let made =
            add_object(tx, addition, body, Outfit { mode: Some(request.mode & MODE_BITS), ..Outfit::default() })?;
        let (object, entries) = (tx.object(made.node, made.route)?, entries_from(tx, &request.entries)?);
        let path = path_of(tx, &object)?;
        tx.make_durable();
        // A creator has Admin, but one who came by a link's own ACL may still grant nothing.
        if !entries.is_empty()
            && !apply_entries(tx, tx.authorize(ChangeAcl, &object)?, &entries)?.rights.has_control()
            && !request.force
        {
            let error = Error::new(ErrorKind::NotPermitted, format!("this takes away your own Admin on {path}"));
            return Err(error.hint("add --force if you mean it"));
        }
        Ok((object, path, entries))
    })?;
    // The warnings that `acl set` would give. The object is there, so a failure to find them is none of the command.
    let warnings = (!entries.is_empty()).then(|| dms.snapshot(caller, |tx| warnings_for(tx, &object, &path, &entries)));
    Ok(Created { id: object.node.id.0, path, warnings: warnings.and_then(Result::ok).unwrap_or_default() })
}
