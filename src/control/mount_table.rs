//! The kernel's table of mounts, which is where drives and their sockets are found.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use super::drive::{Address, Drive};
use crate::error::{Error, ErrorKind, Result};

const TABLE: &str = "/proc/self/mountinfo";
const DRIVE_TYPE: &str = "fuse.dmsfs";

pub struct MountTable(Vec<Mounted>);

/// One mount, of any type.
pub struct Mounted {
    id: u64,
    parent: u64,
    pub mountpoint: PathBuf,
    pub filesystem: String,
    pub drive: Option<Drive>,
}

impl MountTable {
    pub fn read() -> Result<MountTable> {
        let text = std::fs::read(TABLE).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot read {TABLE}: {error}")).hint("dmsfs needs /proc to be mounted")
        })?;
        Ok(MountTable::parse(&text))
    }

    pub fn parse(text: &[u8]) -> MountTable {
        MountTable(text.split(|byte| *byte == b'\n').filter_map(Mounted::parse).collect())
    }

    /// Every mount of a store, bind mounts included, oldest first.
    pub fn drives(&self) -> impl Iterator<Item = &Drive> {
        self.0.iter().filter_map(|mounted| mounted.drive.as_ref())
    }

    /// The mount that `path` lies on. The path is absolute and has no symlinks.
    pub fn holding(&self, path: &Path) -> Option<&Mounted> {
        let above: Vec<&Mounted> = self.0.iter().filter(|mounted| path.starts_with(&mounted.mountpoint)).collect();
        // As in the kernel's walk, the first mount met on the way down covers the deeper mounts of the same parent.
        let first = |wanted: &dyn Fn(&Mounted) -> bool| {
            above.iter().copied().filter(|mounted| wanted(mounted)).min_by_key(|m| m.mountpoint.as_os_str().len())
        };
        let top = first(&|mounted| !above.iter().any(|other| mounted.is_on(other)));
        std::iter::successors(top, |current| first(&|mounted| mounted.is_on(current))).take(above.len()).last()
    }

    /// The mount on top of exactly this folder.
    pub fn at(&self, path: &Path) -> Option<&Mounted> {
        self.holding(path).filter(|mounted| mounted.mountpoint == path)
    }
}

impl Mounted {
    fn parse(line: &[u8]) -> Option<Mounted> {
        let fields: Vec<&[u8]> = line.split(|byte| *byte == b' ').collect();
        let [id, parent, device, root, mountpoint, rest @ ..] = &fields[..] else { return None };
        let separator = rest.iter().position(|field| *field == b"-")?;
        let [filesystem, source, options, ..] = &rest[separator + 1..] else { return None };
        let mountpoint = PathBuf::from(OsString::from_vec(unescape(mountpoint)));
        let filesystem = String::from_utf8_lossy(filesystem).into_owned();
        let drive = || {
            let owner = options.split(|byte| *byte == b',').find_map(|option| option.strip_prefix(b"user_id="))?;
            let (major, minor) = str::from_utf8(device).ok()?.split_once(':')?;
            Some(Drive {
                address: Address::parse(&unescape(source))?,
                mountpoint: mountpoint.clone(),
                root: PathBuf::from(OsString::from_vec(unescape(root))),
                owner: number(owner)?,
                device: (major.parse().ok()?, minor.parse().ok()?),
            })
        };
        let drive = if filesystem == DRIVE_TYPE { drive() } else { None };
        Some(Mounted { id: number(id)?, parent: number(parent)?, mountpoint, filesystem, drive })
    }

    fn is_on(&self, other: &Mounted) -> bool {
        self.parent == other.id && self.id != other.id
    }
}

fn number<T: std::str::FromStr>(field: &[u8]) -> Option<T> {
    str::from_utf8(field).ok()?.parse().ok()
}

/// The kernel writes the bytes that would break a line's form as `\ooo`.
fn unescape(mut field: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(field.len());
    loop {
        let (byte, rest) = match field {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', rest @ ..] => {
                (((a - b'0') << 6) | ((b - b'0') << 3) | (c - b'0'), rest)
            }
            [byte, rest @ ..] => (*byte, rest),
            [] => return bytes,
        };
        bytes.push(byte);
        field = rest;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SAMPLE: &[u8] = br"1 1 8:1 / / rw - ext4 /dev/sda1 rw
2 1 0:40 / /mnt/our\040drive rw shared:5 - fuse.dmsfs /srv/store\0430123456789abcdef rw,user_id=7,group_id=7
3 1 0:40 /public /srv/public rw - fuse.dmsfs /srv/store#0123456789abcdef rw,user_id=7,group_id=7
4 1 0:41 / /old/drive rw - fuse.dmsfs /srv/old#0123456789abcdee rw,user_id=0,group_id=0
5 1 0:42 / /old rw - tmpfs tmpfs rw
6 3 0:43 / /srv/public/scratch rw - tmpfs tmpfs rw
";

    fn drive_of(path: &str) -> Option<Drive> {
        MountTable::parse(SAMPLE).holding(Path::new(path)).unwrap().drive.clone()
    }

    #[test]
    fn a_path_finds_its_drive_and_the_drive_its_store() {
        let drive = drive_of("/mnt/our drive/a/b").unwrap();
        assert_eq!((drive.address.store.as_path(), drive.owner), (Path::new("/srv/store"), 7));
        assert!(drive_of("/mnt/our drive2").is_none());
    }

    #[test]
    fn a_bind_mount_knows_the_folder_that_it_shows() {
        assert_eq!(drive_of("/srv/public/x").unwrap().root, Path::new("/public"));
    }

    #[test]
    fn a_covered_drive_holds_nothing() {
        assert!(drive_of("/old/drive/x").is_none());
        assert!(drive_of("/srv/public/scratch/x").is_none());
    }

    proptest! {
        #[test]
        fn a_damaged_table_never_puts_a_path_on_a_mount_beside_it(
            damage in prop::collection::vec((0..SAMPLE.len(), any::<u8>()), 0..12),
        ) {
            let mut text = SAMPLE.to_vec();
            damage.into_iter().for_each(|(at, byte)| text[at] = byte);
            let (table, path) = (MountTable::parse(&text), Path::new("/srv/public/scratch/x"));
            prop_assert!(table.holding(path).is_none_or(|mounted| path.starts_with(&mounted.mountpoint)));
        }
    }
}
