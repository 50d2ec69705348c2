//! The account that a change of the directory gives.

use serde::{Deserialize, Serialize};

use crate::acl::HolderName;
use crate::catalog::Holder;
use crate::policy::Impact;
use crate::store::DirectoryDeed;

/// What a command changed, or with a dry run would change.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct DirectoryChange {
    pub added: Vec<HolderName>,
    pub removed: Vec<HolderName>,
    pub renamed: Vec<Renaming>,
    pub new_uids: Vec<NewUid>,
    pub joined: Vec<Membership>,
    pub left: Vec<Membership>,
    /// Holders that were there already, and that a sync now follows.
    pub taken_over: Vec<HolderName>,
    pub warnings: Vec<String>,
    /// Who would gain and lose what. Only a dry run works it out.
    pub impact: Option<Impact>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Renaming {
    pub from: HolderName,
    pub to: HolderName,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct NewUid {
    pub user: HolderName,
    pub uid: u32,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Membership {
    pub holder: HolderName,
    pub member: HolderName,
}

impl DirectoryChange {
    /// Each thing changed, as the command prints it and the audit log keeps it.
    pub fn deeds(&self) -> Vec<DirectoryDeed> {
        use DirectoryDeed::{Added, GaveUid, Joined, Left, Removed, Renamed, TookOver};
        let mut deeds = Vec::from_iter(self.removed.iter().cloned().map(Removed));
        deeds.extend(self.renamed.iter().map(|it| Renamed { from: it.from.clone(), to: it.to.clone() }));
        deeds.extend(self.new_uids.iter().map(|it| GaveUid { user: it.user.clone(), uid: it.uid }));
        deeds.extend(self.taken_over.iter().cloned().map(TookOver));
        deeds.extend(self.added.iter().cloned().map(Added));
        deeds.extend(self.left.iter().map(|it| Left { holder: it.holder.clone(), member: it.member.clone() }));
        deeds.extend(self.joined.iter().map(|it| Joined { holder: it.holder.clone(), member: it.member.clone() }));
        deeds
    }

    pub(super) fn note(&mut self, old: Option<&Holder>, new: &Holder) {
        let name = || new.name.clone();
        let Some(old) = old else { return self.added.push(name()) };
        if new.removed {
            return self.removed.push(name());
        }
        self.renamed.extend((old.name != new.name).then(|| Renaming { from: old.name.clone(), to: name() }));
        self.new_uids.extend(new.uid.filter(|_| old.uid != new.uid).map(|uid| NewUid { user: name(), uid }));
        self.taken_over.extend((old.source != new.source).then(name));
    }
}
