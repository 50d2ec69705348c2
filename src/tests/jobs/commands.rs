//! The long commands, each with a store in which it takes several steps.

use jiff::Timestamp;

use crate::acl::HolderKind;
use crate::catalog::{self, NodeId};
use crate::error::Result;
use crate::ops::directory::{ApplyRoster, Listed, Missing, Roster, Source, apply_roster, export_roster};
use crate::ops::importing::{Import, Item, Shape, import};
use crate::ops::rights::{ApplyAcls, ExportAcls, UnsetAcl, apply_acls, export_acls, unset_acl};
use crate::ops::sharing::{CopyObject, copy_object};
use crate::policy::true_path;
use crate::store::Deed;

/// A step of a local store.
const STEP: usize = 64;
use crate::tests::door::{FORCED, User, everything_at, example_store};
use crate::tests::new_store::NewStore;
use crate::upkeep::{Check, Mending, Severity, check_and_note};

pub const OBJECTS: usize = 2 * STEP + 1;
pub const TREE: &str = "/specs/tree";
pub const NEW: &str = "/specs/new";

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Restore,
    Unset,
    Apply,
    ImportStaff,
    Copy,
    Import,
}

impl Command {
    /// All in it is root's work, so ann has her rights by her one entry on `/specs`.
    pub fn store(self) -> NewStore {
        let store = example_store();
        let root = User::named(&store, "root");
        import_tree(&root, TREE).unwrap();
        match self {
            Self::Restore => names().for_each(|name| root.delete(&format!("{TREE}/{name}")).unwrap()),
            Self::Unset => let_bob_read_each(&root).unwrap(),
            _ => {}
        }
        store.reopened(|_| ())
    }

    pub fn user(self, store: &NewStore) -> User<'_> {
        User::named(store, if matches!(self, Self::ImportStaff) { "root" } else { "ann" })
    }

    pub fn run(self, user: &User<'_>) -> Result<()> {
        let User { dms, caller } = user;
        match self {
            Self::Restore => user.restore(TREE).map(drop),
            Self::Unset => {
                let holders = vec!["user:bob".parse().unwrap()];
                unset_acl(dms, caller, UnsetAcl { path: TREE.into(), holders, recursive: true, manner: FORCED })
                    .map(drop)
            }
            Self::Apply => let_bob_read_each(user),
            Self::ImportStaff => {
                apply_roster(dms, caller, ApplyRoster { roster: staff(), dry_run: false, force: true }).map(drop)
            }
            Self::Copy => {
                let request = CopyObject { source: TREE.into(), destination: NEW.into(), with_acl: false };
                copy_object(dms, caller, request).map(drop)
            }
            Self::Import => import_tree(user, NEW),
        }
    }
}

/// All that a long command could change, as lines, once the store has proved sound and has no job left.
pub fn contents(store: &NewStore) -> Vec<String> {
    let root = User::named(store, "root");
    let User { dms, caller } = &root;
    let report = check_and_note(dms, caller, Check { mending: Mending::Nothing }).unwrap();
    assert!(report.findings.iter().all(|finding| finding.severity == Severity::Note), "{:?}", report.findings);
    let mut lines = vec![format!("{} objects, {} versions", report.objects, report.versions)];
    dms.read(caller, |tx| {
        assert_eq!(catalog::jobs(tx)?.len(), 0);
        let mut waiting = tx.children(NodeId::ROOT)?;
        while let Some(node) = waiting.pop() {
            lines.push(true_path(tx, &node)?.to_string());
            waiting.extend(tx.children(node.id)?);
        }
        Ok(())
    })
    .unwrap();
    lines.extend(root.trash().iter().map(|path| format!("deleted {path}")));
    lines.extend(export_roster(dms, caller, ()).unwrap().outline());
    lines.extend(rights(&root).lines().map(str::to_owned));
    let log = root.log(everything_at(None)).unwrap().into_iter();
    // A copy has read its sources even if it ends there, and a refusal changes nothing.
    let changes = log.filter(|entry| !matches!(entry.deed, Deed::ReadForCopy | Deed::Denied(_)));
    lines.extend(changes.map(|entry| format!("{} {} {:?}", entry.user, entry.deed.action(), entry.path)));
    lines.sort();
    lines
}

pub fn rights(root: &User<'_>) -> String {
    export_acls(root.dms, &root.caller, ExportAcls { path: "/specs".into() }).unwrap().text
}

fn names() -> impl Iterator<Item = String> {
    (0..OBJECTS).map(|number| format!("n{number:03}"))
}

/// Most objects are folders, which keeps the many copies of the store cheap.
fn import_tree(user: &User<'_>, path: &str) -> Result<()> {
    let item = |depth, name: &str, shape| {
        let (accessed, modified) = (Timestamp::UNIX_EPOCH, Timestamp::UNIX_EPOCH);
        Item { depth, name: name.into(), shape, mode: 0o755, accessed, modified, metadata: Vec::new() }
            .encode()
            .unwrap()
    };
    let mut upload = item(0, "top", Shape::Folder);
    for (number, name) in names().enumerate() {
        upload.extend(match number % (STEP / 2) {
            0 => [item(1, &name, Shape::File { size: name.len() as u64 }), name.into_bytes()].concat(),
            _ => item(1, &name, Shape::Folder),
        });
    }
    upload.extend(Item::END);
    import(user.dms, &user.caller, Import { path: path.into() }, &mut &upload[..]).map(drop)
}

fn let_bob_read_each(user: &User<'_>) -> Result<()> {
    let text = names().map(|name| format!("[{name}]\nuser:bob=ReadFile\n")).collect();
    apply_acls(user.dms, &user.caller, ApplyAcls { path: TREE.into(), text, prune: false, manner: FORCED }).map(drop)
}

fn staff() -> Roster {
    let mut roster = Roster::new(Source::StaffList { columns: vec![HolderKind::Group], missing: Missing::Keep });
    let group = roster.add(Listed::new(HolderKind::Group, "fitters", "line 1".to_owned()));
    for (uid, name) in (62000..).zip(names().take(STEP + 1)) {
        let user = roster.add(Listed { uid: Some(uid), ..Listed::new(HolderKind::User, &name, name.clone()) });
        roster.add_member(group, user);
    }
    roster
}
