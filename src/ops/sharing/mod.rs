//! Putting a document somewhere else too: as a link, in an inbox, in a mail, or as a copy.

mod copying;
mod linking;
mod mailing;
mod origin;
mod sending;
mod survey;

pub use copying::{Copied, CopyObject, copy_object};
pub use linking::{LinkInfo, Linked, MakeLink, RemoveLink, list_links, make_link, remove_link};
pub use mailing::{Attachment, attachments};
pub use sending::{SendLink, Sent, send_link};
