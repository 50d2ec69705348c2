//! The `AWS_*` variables that say how to reach an object store.

use std::collections::BTreeMap;
use std::io;

use object_store::aws::AmazonS3ConfigKey as Key;

pub type Variables = BTreeMap<String, String>;

pub enum Origin {
    /// Just given to a command, so whoever gave them can still correct them.
    Given,
    /// Kept in a file, which this reads again.
    Kept(Box<dyn Fn() -> io::Result<Variables> + Send + Sync>),
}

/// An empty variable counts as unset.
pub struct Options(Variables);

impl Options {
    pub fn new<K: AsRef<str>, V: AsRef<str>>(variables: impl IntoIterator<Item = (K, V)>) -> Self {
        let set = variables.into_iter().filter(|(_, value)| !value.as_ref().is_empty());
        Self(set.map(|(name, value)| (name.as_ref().to_lowercase(), value.as_ref().to_owned())).collect())
    }

    /// Those that the client knows, some of them by several names. The last one counts.
    pub fn known(&self) -> impl Iterator<Item = (Key, &str)> {
        self.0.iter().filter_map(|(name, value)| Some((name.parse().ok()?, value.as_str())))
    }

    pub fn get(&self, key: Key) -> Option<&str> {
        self.known().filter(|known| known.0 == key).last().map(|(_, value)| value)
    }

    /// For those that the client does not know.
    pub fn named(&self, name: &str) -> Option<&str> {
        self.0.get(&name.to_lowercase()).map(String::as_str)
    }
}

pub fn invalid(why: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, why.to_string())
}
