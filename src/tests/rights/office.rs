//! A small random store: users in groups, a tree, entries of all sorts, and links.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::dice::Dice;
use crate::acl::{EntryText, HolderName, Scope};
use crate::files::{Dms, LastLink, OpenMode, Opening, close_file, find_object, walk};
use crate::ops::acting::impersonate;
use crate::ops::directory::{AddHolder, ChangeMembers, add_holder, add_members, remove_members};
use crate::ops::names::{create_file, create_folder, create_symlink};
use crate::ops::rights::{
    Explain, Manner, SetAcl, SetInheritance, UnsetAcl, explain, set_acl, set_inheritance, unset_acl,
};
use crate::ops::settings::{ActivityText, add_activity};
use crate::policy::{Caller, Impact, Location, Route, path_of, true_path};
use crate::upkeep::{OpenStore, create_store};

pub const USERS: [&str; 4] = ["ann", "bob", "cay", "dan"];
/// In an order in which each may contain those before it.
const HOLDERS: [&str; 9] =
    ["user:ann", "user:bob", "user:cay", "user:dan", "group:a", "group:b", "org:c", "role:d", "role:everyone"];
const GRANTS: [&str; 10] =
    ["NoAuth", "NoAuth", "Read", "ReadFile", "Write", "CreateDoc", "Write,CreateDoc", "Rename", "Sign", "Admin"];
/// The name of a document in each folder that never gets an entry.
pub const PLAIN: &str = "plain";

pub type Rights = BTreeSet<String>;

#[derive(Clone)]
pub struct Item {
    pub path: String,
    pub is_folder: bool,
    pub creator: Option<&'static str>,
}

/// An item as one route shows it.
pub struct View {
    pub item: Item,
    /// What commands take for it.
    pub path: String,
    /// What answers call it: its own path, or the link's continued.
    pub label: String,
    pub link: Option<String>,
}

#[derive(Debug)]
pub enum Change {
    Set(String, EntryText),
    Unset(String, HolderName, bool),
    Inherit(String, bool),
    Membership(HolderName, HolderName),
}

pub struct Office {
    pub dms: Arc<Dms>,
    pub root: Caller,
    pub dice: Dice,
    pub items: Vec<Item>,
    /// Each with its origin.
    pub links: Vec<(String, String)>,
    memberships: BTreeSet<(HolderName, HolderName)>,
    _store: tempfile::TempDir,
}

impl Office {
    /// With holders, the activity Sign and the folder `/top`.
    pub fn bare(seed: u64) -> Office {
        let store = tempfile::tempdir().unwrap();
        create_store(store.path()).unwrap();
        let dms = OpenStore::open(store.path()).unwrap().dms;
        let root = dms.caller(0, 0);
        for (index, holder) in HOLDERS[..HOLDERS.len() - 1].iter().enumerate() {
            let HolderName { kind, name } = holder.parse().unwrap();
            let uid = (index < USERS.len()).then_some(61001 + index as u32);
            add_holder(&dms, &root, AddHolder { kind, name, uid }).unwrap();
        }
        let sign = ActivityText { name: "Sign".to_owned(), on: Some(Scope::Document), ..ActivityText::default() };
        add_activity(&dms, &root, sign).unwrap();
        let (items, links, memberships) = Default::default();
        let mut office = Office { dms, root, dice: Dice(seed), items, links, memberships, _store: store };
        office.create("", "top", true, None);
        office
    }

    pub fn random(seed: u64) -> Office {
        println!("seed {seed}");
        let mut office = Office::bare(seed);
        office.set("/top", "role:everyone=CreateDoc");
        for number in 0..6 {
            let (folder, is_folder) = (office.some_folder(), !office.dice.one_in(3));
            let creator = office.dice.one_in(4).then(|| office.dice.pick(&USERS));
            office.create(&folder, &format!("n{number}"), is_folder, creator);
        }
        office.make(&Change::Unset("/top".to_owned(), "role:everyone".parse().unwrap(), false), false);
        for number in 0..2 {
            let (folder, origin, name) = (office.some_folder(), office.some_item(), format!("link{number}"));
            let text = "../".repeat(folder.matches('/').count()) + &origin[1..];
            create_symlink(&office.dms, &office.root, office.location(&folder), &name[..].into(), text.as_bytes())
                .unwrap();
            let (link, entry) = (format!("{folder}/{name}"), office.some_entry());
            office.make(&Change::Set(link.clone(), entry), false);
            office.links.push((link, origin));
        }
        for _ in 0..24 {
            let change = office.some_change();
            office.make(&change, false);
        }
        office
    }

    pub fn user(&self, name: &str) -> Caller {
        impersonate(&self.dms, &self.root, name).unwrap()
    }

    pub fn location(&self, path: &str) -> Location {
        self.dms.read(&self.root, |tx| Ok(walk(tx, &path.into(), LastLink::Keep)?.location())).unwrap()
    }

    pub fn set(&mut self, path: &str, entry: &str) {
        self.make(&Change::Set(path.to_owned(), entry.parse().unwrap()), false);
    }

    /// By `explain`.
    pub fn rights(&self, user: &str, path: &str) -> Rights {
        let request = Explain { path: path.into(), user: Some(user.to_owned()) };
        explain(&self.dms, &self.root, request).unwrap().rights.into_iter().collect()
    }

    pub fn has_own_acl(&self, link: &str) -> bool {
        self.dms.read(&self.root, |tx| Ok(find_object(tx, &link.into())?.node.has_own_acl())).unwrap()
    }

    /// Every item directly, and through every link in the store that leads to it.
    pub fn views(&self) -> Vec<View> {
        let views_of = |item: &Item| {
            self.dms.read(&self.root, |tx| {
                let direct = View { item: item.clone(), path: item.path.clone(), label: item.path.clone(), link: None };
                let (node, mut views) = (find_object(tx, &item.path[..].into())?.node, vec![direct]);
                for origin in tx.ancestry(&node)? {
                    let rest = &item.path[true_path(tx, &origin)?.as_bytes().len()..];
                    for link in tx.links_to(origin.id)? {
                        let path = path_of(tx, &tx.object(node.clone(), Route::Link(link.id))?)?.to_string();
                        let link = true_path(tx, &link)?.to_string();
                        views.push(View { item: item.clone(), path, label: format!("{link}{rest}"), link: Some(link) });
                    }
                }
                Ok(views)
            })
        };
        self.items.iter().flat_map(|item| views_of(item).unwrap()).collect()
    }

    pub fn some_folder(&mut self) -> String {
        self.dice.pick(&self.items.iter().filter(|item| item.is_folder).collect::<Vec<_>>()).path.clone()
    }

    pub fn some_item(&mut self) -> String {
        self.dice.pick(&self.items.iter().filter(|item| !item.path.ends_with(PLAIN)).collect::<Vec<_>>()).path.clone()
    }

    pub fn some_entry(&mut self) -> EntryText {
        let here = if self.dice.one_in(5) { "here" } else { "" };
        let until = if self.dice.one_in(5) { "until 2200-01-01T00:00:00Z" } else { "" };
        format!("{}={} {here} {until}", self.dice.pick(&HOLDERS), self.dice.pick(&GRANTS)).parse().unwrap()
    }

    pub fn some_change(&mut self) -> Change {
        let (item, link) = (self.some_item(), self.dice.pick(&self.links).0);
        let path = if self.dice.one_in(4) { link } else { item.clone() };
        let container = USERS.len() + self.dice.below(HOLDERS.len() - USERS.len() - 1);
        let member = self.dice.pick(&HOLDERS[..container]).parse().unwrap();
        match self.dice.below(12) {
            0 => Change::Inherit(item, self.dice.one_in(3)),
            1 | 2 => Change::Unset(path, self.dice.pick(&HOLDERS).parse().unwrap(), self.dice.one_in(2)),
            3..6 => Change::Membership(HOLDERS[container].parse().unwrap(), member),
            _ => Change::Set(path, self.some_entry()),
        }
    }

    /// Returns the impact of a dry run.
    pub fn make(&mut self, change: &Change, dry_run: bool) -> Option<Impact> {
        let (dms, root, manner) = (&self.dms, &self.root, Manner { dry_run, force: true });
        let outcome = match change {
            Change::Set(path, entry) => set_acl(
                dms,
                root,
                SetAcl { path: path[..].into(), leads_to: None, entries: vec![entry.clone()], manner },
            ),
            Change::Unset(path, holder, recursive) => {
                let (path, holders) = (path[..].into(), vec![holder.clone()]);
                unset_acl(dms, root, UnsetAcl { path, holders, recursive: *recursive, manner })
            }
            Change::Inherit(path, inherits) => {
                set_inheritance(dms, root, SetInheritance { path: path[..].into(), inherits: *inherits, manner })
            }
            Change::Membership(holder, member) => return self.toggle(holder, member, dry_run),
        };
        outcome.unwrap().impact
    }

    fn toggle(&mut self, holder: &HolderName, member: &HolderName, dry_run: bool) -> Option<Impact> {
        let pair = (holder.clone(), member.clone());
        let request = ChangeMembers { holder: holder.clone(), members: vec![member.clone()], dry_run };
        let change = if self.memberships.contains(&pair) { remove_members } else { add_members };
        if !dry_run && !self.memberships.remove(&pair) {
            self.memberships.insert(pair);
        }
        change(&self.dms, &self.root, request).unwrap().impact
    }

    fn create(&mut self, folder: &str, name: &str, is_folder: bool, creator: Option<&'static str>) {
        let (caller, location) = (creator.map_or(self.root.clone(), |user| self.user(user)), self.location(folder));
        let path = format!("{folder}/{name}");
        self.items.push(Item { path: path.clone(), is_folder, creator });
        if is_folder {
            create_folder(&self.dms, &caller, location, &name.into(), 0o755).unwrap();
            return self.create(&path, PLAIN, false, None);
        }
        let opening = Opening { mode: OpenMode::Write, truncate: false, exclusive: false };
        let (_, file) = create_file(&self.dms, &caller, location, &name.into(), 0o644, opening).unwrap();
        close_file(&self.dms, file).unwrap();
    }
}
