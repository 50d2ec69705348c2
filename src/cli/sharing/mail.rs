//! Writing a document as a mail file.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use mail_builder::MessageBuilder;
use mail_builder::headers::raw::Raw;

use crate::cli::local_file::cannot;
use crate::cli::{Context, units};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::StorePath;

/// Mail programs go by the name for all others.
const MEDIA_TYPES: [(&str, &str); 13] = [
    ("csv", "text/csv"),
    ("docx", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    ("jpeg", "image/jpeg"),
    ("jpg", "image/jpeg"),
    ("odp", "application/vnd.oasis.opendocument.presentation"),
    ("ods", "application/vnd.oasis.opendocument.spreadsheet"),
    ("odt", "application/vnd.oasis.opendocument.text"),
    ("pdf", "application/pdf"),
    ("png", "image/png"),
    ("pptx", "application/vnd.openxmlformats-officedocument.presentationml.presentation"),
    ("txt", "text/plain"),
    ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ("zip", "application/zip"),
];

pub fn write(document: StorePath, file: &Path, context: &Context) -> Result<()> {
    let mut bytes = Vec::new();
    let attachments = context.client.attachments(document, &mut bytes)?;
    let subject = attachments.first().map_or("", |primary| &primary.name);
    // With this header a mail program opens the file as a draft, to which the user adds the addresses.
    let mut mail = MessageBuilder::new().header("X-Unsent", Raw::new("1")).subject(subject);
    mail = mail.text_body(format!("Attached: {subject}\n"));
    let mut rest = bytes.as_slice();
    for attachment in &attachments {
        let cut_short = || Error::new(ErrorKind::Io, "the document did not arrive whole");
        let (content, after) = rest.split_at_checked(attachment.size as usize).ok_or_else(cut_short)?;
        (mail, rest) = (mail.attachment(media_type(&attachment.name), attachment.name.as_str(), content), after);
    }
    let output = open_unused(file).map_err(cannot("write", file))?;
    if let Err(error) = mail.write_to(&output) {
        // Half a mail must not pass for a whole one.
        let _ = output.set_len(0);
        return Err(cannot("write", file)(error));
    }
    let count = units::count(attachments.len() as u64, "attachment");
    context.show(&attachments, |out| out.line(format!("Wrote {}, with {count}", file.display())))
}

/// Takes a file that is new or empty. A new one is the user's alone, since no ACL protects it.
fn open_unused(path: &Path) -> io::Result<File> {
    let file = File::options().write(true).create(true).truncate(false).mode(0o600).open(path)?;
    if file.metadata()?.len() > 0 {
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it exists; remove it, or give another name"));
    }
    Ok(file)
}

fn media_type(name: &str) -> &'static str {
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let known = MEDIA_TYPES.iter().find(|(known, _)| known.eq_ignore_ascii_case(extension));
    known.map_or("application/octet-stream", |(_, media_type)| media_type)
}
