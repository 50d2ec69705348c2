//! Reading a file that a user names. Each kind has a limit, so that a device or a disk image, named by mistake, is
//! refused before it fills the memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

/// In MiB.
#[derive(Clone, Copy)]
pub struct Limit(u64);

impl Limit {
    /// As much as a store administrator's request may hold.
    pub const ACL_TEXT: Limit = Limit(256);
    /// A staff list, or a file of accounts or groups.
    pub const PEOPLE: Limit = Limit(64);
    /// A configuration, a password or certificates.
    pub const SETTINGS: Limit = Limit(4);

    pub fn read(self, input: impl Read) -> io::Result<Vec<u8>> {
        let (mut bytes, limit) = (Vec::new(), self.0 << 20);
        if input.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
            let cause = format!("it is longer than the limit of {} MiB", self.0);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
        }
        Ok(bytes)
    }

    pub fn read_file(self, path: &Path) -> io::Result<Vec<u8>> {
        self.read(File::open(path)?)
    }
}

/// Text in UTF-8, or in UTF-16 with its mark, with every kind of line end made a line feed.
pub fn text_of(bytes: &[u8]) -> io::Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = with_line_feeds(&text);
    let Some(at) = text.find('\0').or_else(|| text.find(char::REPLACEMENT_CHARACTER).filter(|_| is_malformed)) else {
        return Ok(text);
    };
    let line = text[..at].matches('\n').count() + 1;
    Err(io::Error::other(format!("line {line} is not text in {}; save the file as UTF-8", encoding.name())))
}

pub(super) fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
