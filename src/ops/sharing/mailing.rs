//! Handing out a document's originals for a mail file, which the client writes.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

use crate::catalog;
use crate::content::Access;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, explain_unreadable, resolve_file};
use crate::policy::{Caller, SendByMail, StorePath, limits, shown_name};
use crate::store::{Deed, current};

#[derive(Debug, Serialize, Deserialize)]
pub struct Attachment {
    /// With control characters and bytes that are no text spelled out.
    pub name: String,
    pub size: u64,
}

/// Writes the originals one after another, the primary first, and says where each ends.
pub fn attachments(dms: &Dms, caller: &Caller, path: StorePath, download: &mut dyn Write) -> Result<Vec<Attachment>> {
    let too_large = || {
        let message = format!("{path} is too large for a mail: it takes {} MiB", limits::MAIL_BYTES >> 20);
        Error::new(ErrorKind::TooLarge, message).hint("send a link instead")
    };
    let files = dms.read(caller, |tx| {
        let document = resolve_file(tx, &path)?;
        tx.require(SendByMail, &document)?;
        let mut files = vec![(shown_name(tx, &document)?, document.node.clone())];
        files.extend(catalog::originals_of(tx, document.node.id)?.into_iter().map(|node| (node.name.clone(), node)));
        let sizes = files.iter().filter_map(|(_, node)| node.version()).map(|version| version.size);
        if sizes.fold(0, u64::saturating_add) > limits::MAIL_BYTES {
            return Err(too_large());
        }
        tx.record(Deed::SentByMail, &document)?;
        Ok(files)
    })?;
    let (mut attachments, mut room) = (Vec::new(), limits::MAIL_BYTES);
    for (name, node) in files {
        let blob = current(&node)?.blob;
        let file = dms.content.open_blob(blob, Access::Read);
        let file = file.map_err(|error| explain_unreadable(dms, node.id, blob, error))?;
        // A file that is being written may have outgrown its row.
        let size = io::copy(&mut file.take(room + 1), download)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
        attachments.push(Attachment { name: name.to_string(), size });
    }
    Ok(attachments)
}
