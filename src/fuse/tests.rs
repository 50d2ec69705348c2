//! What only a fault planted in the daemon can show. These tests mount a real drive.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Options, mount};
use crate::error::Result;
use crate::policy::{Door, NodeChange, View};
use crate::store::{Notice, Observer};
use crate::upkeep::{OpenStore, create_store};

/// It is asked in the middle of the transaction that moves a folder, after the change and before the commit.
struct Panicking;

impl Observer for Panicking {
    fn examine(&self, _: &View<'_>, changes: &[NodeChange], _: bool) -> Result<Vec<Notice>> {
        let moves_a_folder = |NodeChange { before, after }: &NodeChange| matches!((before, after), (Some(before), Some(after)) if after.is_folder() && before.parent != after.parent);
        assert!(!changes.iter().any(moves_a_folder), "planted by the test");
        Ok(Vec::new())
    }

    fn deliver(&self, _: Vec<Notice>, _: Door) {}
}

struct Unmounting(PathBuf);

impl Drop for Unmounting {
    fn drop(&mut self) {
        let _ = Command::new("timeout").args(["60", "fusermount3", "-uz"]).arg(&self.0).status();
    }
}

/// All that the script prints, and whether it succeeded.
fn shell(drive: &Path, script: &str) -> (String, bool) {
    let mut command = Command::new("timeout");
    command.args(["-k", "5", "120", "sh", "-ec", &format!("exec 2>&1; cd \"$0/public\"; {script}")]).arg(drive);
    let output = command.env("LC_ALL", "C").output().unwrap();
    (String::from_utf8_lossy(&output.stdout).into_owned(), output.status.success())
}

#[test]
fn a_panic_in_a_request_gives_eio_changes_nothing_and_leaves_the_drive_serving() {
    let (store, drive) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    create_store(store.path()).unwrap();
    let open = OpenStore::open(store.path()).unwrap();
    let dms = open.dms.clone();
    dms.observe(Box::new(Panicking));
    let source = "test".to_owned();
    let options =
        Options { source, allow_other: false, passthrough: false, read_only: false, noexec: false, act_as: None };
    let mounted = mount(dms.clone(), drive.path(), options).unwrap();
    let unmounting = Unmounting(drive.path().to_owned());

    assert_eq!(shell(drive.path(), "mkdir from to; echo kept >from/doc"), (String::new(), true));
    // More often than the drive has threads.
    for _ in 0..40 {
        let (complaint, moved) = shell(drive.path(), "mv from to/");
        assert!(!moved && complaint.contains("Input/output error"), "{complaint}");
    }
    let afterwards = shell(drive.path(), "ls -A to; mv from/doc to/; cat to/doc; ls");
    assert_eq!(afterwards, ("kept\nfrom\nto\n".to_owned(), true));

    drop(unmounting);
    mounted.wait().unwrap();
    open.close().unwrap();
}
