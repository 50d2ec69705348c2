//! A mounted store as the mount table shows it, and the name of its socket.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use rustix::io::Errno;
use rustix::rand::{GetRandomFlags, getrandom};

use crate::error::{Error, ErrorKind};

/// What a drive gives as its source: `STORE#TOKEN`. The token names the socket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub store: PathBuf,
    token: u64,
}

impl Address {
    pub fn random(store: &Path) -> io::Result<Address> {
        let mut token = [0; 8];
        getrandom(&mut token, GetRandomFlags::empty())?;
        Ok(Address { store: store.to_owned(), token: u64::from_be_bytes(token) })
    }

    pub fn parse(source: &[u8]) -> Option<Address> {
        let (store, token) = str::from_utf8(source).ok()?.rsplit_once('#')?;
        let mut parts = store.split('%');
        let mut bytes = parts.next()?.as_bytes().to_vec();
        for part in parts {
            let (code, rest) = part.split_at_checked(2)?;
            bytes.push(u8::from_str_radix(code, 16).ok()?);
            bytes.extend(rest.as_bytes());
        }
        Some(Address { store: OsString::from_vec(bytes).into(), token: u64::from_str_radix(token, 16).ok()? })
    }

    pub(super) fn socket_name(&self) -> String {
        format!("dmsfs/{:016x}", self.token)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The source passes through fusermount3's list of options, where commas and backslashes have a meaning.
        for &byte in self.store.as_os_str().as_bytes() {
            if byte.is_ascii_alphanumeric() || b"/._-+@".contains(&byte) {
                write!(out, "{}", char::from(byte))?;
            } else {
                write!(out, "%{byte:02X}")?;
            }
        }
        write!(out, "#{:016x}", self.token)
    }
}

#[derive(Clone, Debug)]
pub struct Drive {
    pub address: Address,
    pub mountpoint: PathBuf,
    /// The folder of the store that is shown at the mount point: `/`, except in a bind mount.
    pub root: PathBuf,
    /// The uid that mounted it. The kernel vouches for this, but not for the address.
    pub owner: u32,
    /// Major and minor. All mounts of one drive have the same.
    pub device: (u32, u32),
}

impl Drive {
    /// Whether the daemon has ended and left the mount behind. No cache answers `statfs`.
    pub fn is_dead(&self) -> bool {
        matches!(rustix::fs::statfs(&self.mountpoint), Err(Errno::NOTCONN | Errno::CONNABORTED))
    }

    /// Whether to believe that this drive serves the store it names, since anyone may mount under any source.
    pub fn is_genuine(&self) -> bool {
        self.is_ours_or_roots() || self.address.store.metadata().is_ok_and(|store| store.uid() == self.owner)
    }

    pub(super) fn is_ours_or_roots(&self) -> bool {
        self.owner == 0 || self.owner == rustix::process::geteuid().as_raw()
    }

    pub(super) fn daemon_gone(&self) -> Error {
        let (store, mountpoint) = (self.address.store.display(), self.mountpoint.display());
        Error::new(ErrorKind::Io, format!("the daemon of the drive at {mountpoint} is not running"))
            .hint(format!("dmsfs mount {store} {mountpoint}"))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_store_path_survives_the_mount_table(store: Vec<u8>, token: u64) {
            let address = Address { store: OsString::from_vec(store).into(), token };
            let source = address.to_string();
            prop_assert!(!source.contains([',', ' ', '\\', '\n']));
            prop_assert_eq!(Address::parse(source.as_bytes()), Some(address));
        }

        #[test]
        fn a_random_source_is_refused_or_has_a_plain_form(source in "[%#a-f0-9/é+]{0,12}") {
            if let Some(address) = Address::parse(source.as_bytes()) {
                prop_assert_eq!(Address::parse(address.to_string().as_bytes()), Some(address));
            }
        }
    }
}
