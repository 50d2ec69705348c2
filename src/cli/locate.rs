//! From a PATH argument to a drive and a path inside its store.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::control::{Drive, MountTable};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::StorePath;

/// The kernel's limit too.
const MAX_LINKS: usize = 40;

/// What a link on a drive means as the last part of a path. A symlink outside a drive is always followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LastLink {
    Keep,
    Follow,
}

/// The path written after `dms:`.
pub fn in_store(path: &[u8]) -> Result<StorePath> {
    if !path.starts_with(b"/") {
        let path = String::from_utf8_lossy(path);
        return Err(Error::new(ErrorKind::Invalid, format!("dms:{path} does not start at the top of the store"))
            .hint(format!("write dms:/{path}")));
    }
    let parts: Vec<&[u8]> = path.split(|byte| *byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
    Ok([b"/".to_vec(), parts.join(&b'/')].concat().into())
}

pub fn on_drive(argument: &Path, last: LastLink, table: &MountTable) -> Result<(Drive, StorePath)> {
    let path = physical(argument, last, table)?;
    let drive = table.holding(&path).and_then(|mounted| mounted.drive.as_ref());
    let Some((drive, Ok(below))) = drive.map(|drive| (drive, path.strip_prefix(&drive.mountpoint))) else {
        let kind = if path.symlink_metadata().is_ok() { ErrorKind::Invalid } else { ErrorKind::NotFound };
        return Err(Error::new(kind, format!("{} is not on a dmsfs drive", argument.display()))
            .hint("give a path below a drive's mount point, or dms:/PATH for a path inside the store"));
    };
    let inside: PathBuf = drive.root.components().chain(below.components()).collect();
    Ok((drive.clone(), inside.into_os_string().into_vec().into()))
}

/// A mount point as the mount table spells it. This works on a dead mount, where `realpath` fails.
pub fn mountpoint(argument: &Path) -> Result<PathBuf> {
    physical(argument, LastLink::Follow, &MountTable::read()?)
}

/// The absolute path without symlinks, `.` and `..`.
///
/// Unlike `realpath` it goes on past a part that cannot be looked up. That part may be yet to be made, or hidden, or
/// on a dead mount, and the daemon or its absence gives the better message.
pub fn physical(argument: &Path, last: LastLink, table: &MountTable) -> Result<PathBuf> {
    let failure = |kind, cause: &str| Error::new(kind, format!("cannot find {}: {cause}", argument.display()));
    let mut path = PathBuf::from("/");
    if argument.as_os_str().is_empty() {
        return Err(Error::new(ErrorKind::Invalid, "a path cannot be empty"));
    } else if argument.is_relative() {
        path = std::env::current_dir().map_err(|_| failure(ErrorKind::NotFound, "the working directory is gone"))?;
    }
    let mut pending = parts_in_reverse(argument);
    let (mut links, mut missing) = (0, false);
    while let Some(part) = pending.pop() {
        match &part[..] {
            b"." => continue,
            b".." if missing => return Err(failure(ErrorKind::NotFound, "a folder on the way does not exist")),
            b".." => {
                path.pop();
                continue;
            }
            name => path.push(OsStr::from_bytes(name)),
        }
        let on_drive = || table.holding(&path).is_some_and(|mounted| mounted.drive.is_some());
        if missing || (pending.is_empty() && last == LastLink::Keep && on_drive()) {
            continue;
        }
        match path.read_link() {
            Ok(_) if links == MAX_LINKS => return Err(failure(ErrorKind::Io, "too many levels of symbolic links")),
            Ok(target) => {
                links += 1;
                path.pop();
                if target.is_absolute() {
                    path = PathBuf::from("/");
                }
                pending.extend(parts_in_reverse(&target));
            }
            Err(error) => missing = matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory),
        }
    }
    Ok(path)
}

/// A final `.` is kept, since `link/.` is the folder behind a link. A final slash, which shells add, is not.
fn parts_in_reverse(path: &Path) -> Vec<Vec<u8>> {
    path.as_os_str().as_bytes().rsplit(|byte| *byte == b'/').filter(|part| !part.is_empty()).map(Vec::from).collect()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use proptest::prelude::*;

    use super::*;

    /// A folder in which `drive` passes for a drive, and `bound` for a bind mount of its `/a/b`.
    struct Scene {
        top: PathBuf,
        table: MountTable,
        _folder: tempfile::TempDir,
    }

    impl Scene {
        fn new() -> Scene {
            let folder = tempfile::tempdir().unwrap();
            let top = folder.path().canonicalize().unwrap();
            std::fs::create_dir_all(top.join("drive/a/b")).unwrap();
            symlink("drive/a", top.join("outside")).unwrap();
            symlink("a/b", top.join("drive/relative")).unwrap();
            symlink(top.join("drive/a"), top.join("drive/absolute")).unwrap();
            symlink("loop", top.join("drive/loop")).unwrap();
            let place = top.to_str().unwrap().replace(' ', "\\040");
            let table = format!(
                "2 1 0:9 / {place}/drive rw - fuse.dmsfs /s#1 rw,user_id=0\n\
                 3 1 0:9 /a/b {place}/bound rw - fuse.dmsfs /s#1 rw,user_id=0\n"
            );
            Scene { top, table: MountTable::parse(table.as_bytes()), _folder: folder }
        }

        fn locate(&self, path: &str, last: LastLink) -> Result<String> {
            on_drive(&self.top.join(path), last, &self.table).map(|(_, path)| path.to_string())
        }
    }

    #[test]
    fn every_spelling_leads_to_its_place_in_the_store() {
        let scene = Scene::new();
        for (path, place) in [
            ("drive", "/"),
            ("drive/a/./b/..//new", "/a/new"),
            ("drive/not/yet", "/not/yet"),
            ("outside", "/a"),
            ("drive/relative", "/relative"),
            ("drive/relative/", "/relative"),
            ("drive/relative/.", "/a/b"),
            ("drive/relative/..", "/a"),
            ("drive/absolute/b", "/a/b"),
            ("bound", "/a/b"),
            ("bound/x", "/a/b/x"),
        ] {
            assert_eq!(scene.locate(path, LastLink::Keep).unwrap(), place, "{path}");
        }
        assert_eq!(scene.locate("drive/absolute", LastLink::Follow).unwrap(), "/a");
    }

    #[test]
    fn a_path_that_leads_nowhere_says_why() {
        let scene = Scene::new();
        for (path, cause) in
            [("drive/..", "not on a dmsfs"), ("drive/loop/x", "too many"), ("drive/no/../a", "the way")]
        {
            assert!(scene.locate(path, LastLink::Keep).unwrap_err().message.contains(cause), "{path}");
        }
    }

    #[test]
    fn a_store_path_is_absolute() {
        assert_eq!(in_store(b"//a/./b/").unwrap().as_bytes(), b"/a/b");
        assert_eq!(in_store(b"/").unwrap().as_bytes(), b"/");
        assert_eq!(in_store(b"a").unwrap_err().kind, ErrorKind::Invalid);
    }

    #[test]
    fn random_paths_that_exist_resolve_as_realpath_does() {
        let scene = Scene::new();
        let part = prop::sample::select(vec!["a", "b", ".", "..", "drive", "relative", "absolute", "outside"]);
        proptest!(|(parts in prop::collection::vec(part, 0..5))| {
            let path = scene.top.join("drive").join(parts.join("/"));
            if let Ok(real) = path.canonicalize() {
                prop_assert_eq!(physical(&path, LastLink::Follow, &scene.table).unwrap(), real);
            }
        });
    }
}
