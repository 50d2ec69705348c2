//! Paths inside the store.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::byte_text::ByteText;
use crate::catalog::Name;

/// An absolute path inside the store. In JSON it is a string, or the array of its bytes where these are not UTF-8.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "ByteText", into = "ByteText")]
pub struct StorePath(Vec<u8>);

impl StorePath {
    pub fn root() -> Self {
        Self(b"/".to_vec())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub fn join(mut self, name: &[u8]) -> Self {
        if !self.0.ends_with(b"/") {
            self.0.push(b'/');
        }
        self.0.extend_from_slice(name);
        self
    }

    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &[u8]> {
        path_parts(&self.0)
    }

    /// The folder and the last name, unless the path is the top or ends in `..`.
    pub fn split(&self) -> Option<(Self, Name)> {
        let mut parts = self.parts();
        let name = parts.next_back().filter(|name| *name != b"..")?;
        Some((parts.fold(Self::root(), Self::join), name.into()))
    }
}

pub fn path_parts(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|byte| *byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

impl From<Vec<u8>> for StorePath {
    fn from(bytes: Vec<u8>) -> Self {
        if bytes.starts_with(b"/") { Self(bytes) } else { Self::root().join(&bytes) }
    }
}

impl From<&str> for StorePath {
    fn from(text: &str) -> Self {
        text.as_bytes().to_vec().into()
    }
}

impl From<ByteText> for StorePath {
    fn from(text: ByteText) -> Self {
        text.as_bytes().to_vec().into()
    }
}

impl From<StorePath> for ByteText {
    fn from(path: StorePath) -> Self {
        path.0.into()
    }
}

impl fmt::Display for StorePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Name::from(self.as_bytes()).to_string())
    }
}

impl StorePath {
    /// The path as a hint shows it, ready to be pasted into a shell.
    pub fn as_argument(&self) -> String {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-+@,".contains(byte);
        if self.0.iter().all(is_plain) {
            return format!("dms:{self}");
        }
        format!("'dms:{}'", self.to_string().replace('\'', r"'\''"))
    }
}
