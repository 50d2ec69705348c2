//! How a file is opened.

use jiff::SignedDuration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenMode {
    Read,
    Write,
    ReadWrite,
}

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub mode: OpenMode,
    pub truncate: bool,
    pub exclusive: bool,
}

impl Opening {
    /// `None` for one who only reads.
    pub fn intent(self) -> Option<Intent> {
        if self.truncate { Some(Intent::Replace) } else { (self.mode != OpenMode::Read).then_some(Intent::Alter) }
    }
}

/// For this long after it was begun, its author's changes in place amend a version.
pub const AMENDING: SignedDuration = SignedDuration::from_mins(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// The content is about to be cut to nothing.
    Replace,
    Alter,
}
