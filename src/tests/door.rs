//! A door for tests: it takes paths, and calls the operations as the drive and the commands do.

use std::fmt::Debug;
use std::os::unix::fs::FileExt;

use super::new_store::NewStore;
use crate::acl::HolderKind;
use crate::error::{ErrorKind, Result};
use crate::files::{
    Dms, LastLink, OpenFile, OpenMode, Opening, Overwrite, Span, close_file, flush, open_file, walk, write_through,
};
use crate::ops::audit::{AuditEntry, AuditQuery, read_audit_log};
use crate::ops::directory::{AddHolder, add_holder};
use crate::ops::history::versions;
use crate::ops::names::{create_file, create_folder, delete, rename};
use crate::ops::rights::{Manner, SetAcl, set_acl};
use crate::ops::trash::{RestoreTrashed, TrashKey, Untrashed, list_trash, restore_trashed};
use crate::policy::{Caller, Door, Location, Name};

pub const READ: Opening = Opening { mode: OpenMode::Read, truncate: false, exclusive: false };
pub const ALTER: Opening = Opening { mode: OpenMode::ReadWrite, truncate: false, exclusive: false };
pub const REPLACE: Opening = Opening { mode: OpenMode::Write, truncate: true, exclusive: false };
pub const FORCED: Manner = Manner { dry_run: false, force: true };
const USERS: [(&str, u32); 3] = [("ann", 61001), ("bob", 61002), ("cay", 61003)];

/// A store with three example users and the folder `/specs`, of which ann is the Admin.
pub fn example_store() -> NewStore {
    let store = NewStore::make();
    let root = User::named(&store, "root");
    for (name, uid) in USERS {
        let user = AddHolder { kind: HolderKind::User, name: name.to_owned(), uid: Some(uid) };
        add_holder(root.dms, &root.caller, user).unwrap();
    }
    root.make_folder("/specs").unwrap();
    root.grant("/specs", "user:ann=Admin");
    store
}

#[track_caller]
pub fn assert_fails(outcome: Result<impl Debug>, kind: ErrorKind) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind, kind, "{error}");
}

pub fn everything_at(path: Option<&str>) -> AuditQuery {
    AuditQuery { path: path.map(Into::into), user: None, since: None, until: None, actions: Vec::new() }
}

pub struct User<'a> {
    pub dms: &'a Dms,
    pub caller: Caller,
}

impl<'a> User<'a> {
    pub fn named(store: &'a NewStore, name: &str) -> Self {
        let uid = if name == "root" { 0 } else { USERS.iter().find(|(user, _)| *user == name).unwrap().1 };
        Self { dms: store.dms(), caller: store.dms().caller(uid, uid) }
    }

    /// ann, bob and cay.
    pub fn all(store: &'a NewStore) -> [Self; 3] {
        USERS.map(|(name, _)| Self::named(store, name))
    }

    pub fn locate(&self, path: &str) -> Result<Location> {
        self.dms.read(&self.on_drive(), |tx| Ok(walk(tx, &path.into(), LastLink::Keep)?.location()))
    }

    pub fn open(&self, path: &str, opening: Opening) -> Result<OpenFile> {
        open_file(self.dms, &self.on_drive(), self.locate(path)?, opening)
    }

    pub fn read(&self, path: &str) -> Result<String> {
        self.read_and_close(self.open(path, READ)?)
    }

    pub fn read_and_close(&self, open: OpenFile) -> Result<String> {
        let mut bytes = vec![0; open.file().metadata()?.len() as usize];
        open.file().read_exact_at(&mut bytes, 0)?;
        close_file(self.dms, open).map(|()| String::from_utf8(bytes).unwrap())
    }

    pub fn write_and_close(&self, open: OpenFile, text: &str) -> Result<()> {
        write_through(self.dms, &open, Span { offset: Some(0), length: text.len() as u64 }, |file| {
            file.write_all_at(text.as_bytes(), 0)
        })??;
        flush(self.dms, &open)?;
        close_file(self.dms, open)
    }

    pub fn overwrite(&self, path: &str, text: &str) -> Result<()> {
        self.write_and_close(self.open(path, REPLACE)?, text)
    }

    pub fn create(&self, path: &str, text: &str) -> Result<()> {
        let ((folder, name), opening) = (self.place(path)?, Opening { exclusive: true, ..ALTER });
        self.write_and_close(create_file(self.dms, &self.on_drive(), folder, &name, 0o644, opening)?.1, text)
    }

    pub fn make_folder(&self, path: &str) -> Result<()> {
        let (folder, name) = self.place(path)?;
        create_folder(self.dms, &self.on_drive(), folder, &name, 0o755).map(drop)
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let (from, to) = (self.place(from)?, self.place(to)?);
        rename(self.dms, &self.on_drive(), (from.0, &from.1), (to.0, &to.1), Overwrite::Allowed)
    }

    pub fn delete(&self, path: &str) -> Result<()> {
        let (folder, name) = self.place(path)?;
        delete(self.dms, &self.on_drive(), folder, &name)
    }

    pub fn set_entry(&self, path: &str, entry: &str, manner: Manner) -> Result<()> {
        let request = SetAcl { path: path.into(), leads_to: None, entries: vec![entry.parse().unwrap()], manner };
        set_acl(self.dms, &self.caller, request).map(drop)
    }

    #[track_caller]
    pub fn grant(&self, path: &str, entry: &str) {
        self.set_entry(path, entry, FORCED).unwrap();
    }

    /// Of each version, oldest first.
    pub fn authors(&self, path: &str) -> Vec<String> {
        versions(self.dms, &self.caller, path.into()).unwrap().into_iter().map(|version| version.author).collect()
    }

    pub fn trash(&self) -> Vec<String> {
        list_trash(self.dms, &self.caller, ()).unwrap().iter().map(|item| item.path.to_string()).collect()
    }

    /// With all that a folder held.
    pub fn restore(&self, path: &str) -> Result<Untrashed> {
        let request = RestoreTrashed { key: TrashKey::Path(path.into()), to: None, recursive: true };
        restore_trashed(self.dms, &self.caller, request)
    }

    pub fn log(&self, query: AuditQuery) -> Result<Vec<AuditEntry>> {
        let mut entries = Vec::new();
        read_audit_log(self.dms, &self.caller, query, |entry| {
            entries.push(entry);
            Ok(())
        })?;
        Ok(entries)
    }

    fn on_drive(&self) -> Caller {
        self.caller.clone().through(Door::Drive)
    }

    fn place(&self, path: &str) -> Result<(Location, Name)> {
        let (folder, name) = path.rsplit_once('/').unwrap();
        Ok((self.locate(&format!("{folder}/"))?, name.into()))
    }
}
