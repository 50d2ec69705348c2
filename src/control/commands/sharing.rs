//! Commands that link, send and copy.

use crate::ops::sharing::{
    Attachment, Copied, CopyObject, LinkInfo, Linked, MakeLink, RemoveLink, SendLink, Sent, attachments, copy_object,
    list_links, make_link, remove_link, send_link,
};
use crate::policy::StorePath;

commands! {
    make_link(MakeLink) -> Linked;
    list_links(StorePath) -> Vec<LinkInfo>;
    remove_link(RemoveLink) -> ();
    send_link(SendLink) -> Sent;
    attachments(StorePath, download) -> Vec<Attachment>;
    copy_object(CopyObject) -> Copied;
}
