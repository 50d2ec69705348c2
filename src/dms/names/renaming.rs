//! `rename`, which may be a rename, a move, a save, or half of one.

use crate::acl::Activity;
use crate::catalog::Role;
use crate::dms::access::Object;
use crate::dms::audit::{Action, moved_from, renamed_from};
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::saving::patterns::{self, Making};
use crate::dms::saving::{Saving, databases, guessing, new_files, protection, side_files, vacancies};
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Name, Place, Result, Spot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    Allowed,
    Refused,
}

/// One end of a rename.
struct End<'a> {
    folder: Found,
    name: &'a Name,
}

/// Whether a rename is the first half of a save.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    /// Not so far. The second half can still make it one.
    No,
    /// Nothing is left to do.
    Done,
    /// It is to be done as a rename, even if a document has the new name.
    ByRename,
}

impl Dms {
    pub fn rename(
        &self,
        caller: &Caller,
        from: (Place, &Name),
        to: (Place, &Name),
        overwrite: Overwrite,
    ) -> Result<()> {
        self.flush_named(caller, from.0, from.1)?;
        self.change(caller, |tx| {
            let from = End { folder: tx.locate(from.0)?, name: from.1 };
            let source = tx.visible_node(&from.folder, from.name, "rename")?;
            let to = End { folder: tx.locate(to.0)?, name: to.1 };
            tx.require_one_route(&from.folder, &source, &to.folder)?;
            let target = tx.stored_child(&to.folder, to.name)?;
            if target.as_ref().is_some_and(|target| overwrite == Overwrite::Refused || !target.rights.sees()) {
                return tx.require_free(&to.folder, to.name);
            }
            tx.rename(&from, &source, &to, target.as_ref()).inspect_err(|_| {
                target.iter().chain([&source]).for_each(|object| new_files::note_refused_save(tx, &object.node));
            })
        })
    }
}

impl Tx<'_> {
    fn rename(&self, from: &End<'_>, source: &Object, to: &End<'_>, target: Option<&Object>) -> Result<()> {
        let half = self.rename_aside(from, source, to, target)?;
        let saving = match target {
            _ if half == Half::Done => return Ok(()),
            _ if half == Half::ByRename || source.node.version().is_none() => None,
            Some(target) if target.node.version().is_none() || target.node.is_side_file() => None,
            Some(target) => Some(Saving::of(target.clone())),
            None => self.half_saved(&to.folder, to.name, Some(source))?,
        };
        if let Some(saving) = saving {
            return self.save_from(&from.folder, source, &to.folder, &saving);
        }
        self.clear_name(to, source, target)?;
        self.carry(from, source, to, target)
    }

    fn require_one_route(&self, from: &Found, source: &Object, to: &Found) -> Result<()> {
        if to.container().is_none() {
            return Err(self.refuse(source, "move", "the new folder is only a view"));
        }
        if source.route == to.object.route {
            return Ok(());
        }
        // On the other error `mv` would copy and delete, which comes to the same as the move.
        self.require_loose(source, "move")?;
        if from.object.rights.lent && !source.node.is_side_file() {
            return Err(self.refuse(source, "move", "a link's own ACL lets nothing leave the linked folder"));
        }
        Err(cross_route())
    }

    /// Shows the document under the other name, if that is how a save begins here, or takes that back.
    fn rename_aside(&self, from: &End<'_>, source: &Object, to: &End<'_>, target: Option<&Object>) -> Result<Half> {
        let node = &source.node;
        let aside = self.aside_in(&from.folder, from.name)?.map(|(aside, _)| aside);
        aside.iter().for_each(|aside| self.end_aside(aside));
        let home = aside.as_ref().map_or(from.name, |aside| &aside.home);
        let is_saved = (node.version().is_some() && !node.is_side_file()) || node.origin().is_some();
        let container = from.folder.container().filter(|container| to.folder.container() == Some(*container));
        let Some(container) = container.filter(|_| is_saved) else { return Ok(Half::No) };
        if aside.is_some() && to.name == home {
            return self.require_saving(source).map(|_| Half::Done);
        }
        let document = target.filter(|target| !target.node.is_side_file());
        if let Some(document) = document
            && !guessing::makes_way(self, node, home, &document.node)?
        {
            return Ok(Half::No);
        }
        let is_backup = guessing::is_backup_name(self, home, to.name)?;
        if is_backup && node.origin().is_some() {
            return Err(self.refuse(source, "rename aside the link", "its origin would miss the edit"));
        }
        let renaming = if node.role == Role::Original { Activity::WRITE_FILE } else { Activity::RENAME };
        let is_shown_aside = if node.origin().is_some() {
            false
        } else if source.rights.has(renaming) && from.folder.spot != Spot::Gate {
            // Under any other name the rename must last if no second half follows.
            source.rights.has(Activity::WRITE) && patterns::is_listed_backup(self, to.name, home)?
        } else {
            is_backup
                || (guessing::may_be_aside(self, node, home, to.name)? && guessing::has_temp_file(self, container)?)
        };
        if !is_shown_aside {
            return Ok(if document.is_some() { Half::ByRename } else { Half::No });
        }
        let _ = self.require_saving(source)?;
        self.clear_name(to, source, target)?;
        self.set_aside(&from.folder, from.name, node, to.name).map(|()| Half::Done)
    }

    fn clear_name(&self, to: &End<'_>, source: &Object, target: Option<&Object>) -> Result<()> {
        match target {
            Some(target) => self.make_way(&to.folder, source, target),
            None => self.require_free(&to.folder, to.name),
        }
    }

    /// Deletes what a rename replaces.
    fn make_way(&self, folder: &Found, source: &Object, target: &Object) -> Result<()> {
        if target.node.origin().is_some() {
            return Err(self.refuse(target, "replace the link", "its origin would miss the edit"));
        }
        match (source.node.is_folder(), target.node.is_folder()) {
            (true, false) => Err(Error::new(ErrorKind::NotAFolder, "a folder can only replace a folder")),
            (false, true) => Err(Error::new(ErrorKind::IsAFolder, "only a folder can replace a folder")),
            _ => self.delete(&self.require_deleting(folder, target)?, target),
        }
    }

    /// Gives the source its new name, which is free.
    fn carry(&self, from: &End<'_>, source: &Object, to: &End<'_>, replaced: Option<&Object>) -> Result<()> {
        let parent = to.folder.container().ok_or_else(Error::stale)?;
        let is_move = from.folder.container() != Some(parent);
        if is_move {
            let _ = self.require_visible(&to.folder.object)?;
        }
        let (permit, role) = match source.node.role {
            Role::Side(_) => {
                let _ = self.require(source, Activity::WRITE, "rename")?;
                self.require_creating(&to.folder, to.name, Making::UNOPENED)?
            }
            role if is_move => (self.require_moving(source, &to.folder)?, role),
            role => (self.require_renaming(&from.folder, source)?, role),
        };
        self.require_not_checked_out(source, "rename")?;
        let limits = protection::of_renamed_file(self, source, (&to.folder, to.name), replaced)?;
        vacancies::note(self, source)?;
        let (parent, name) = databases::location(self, &to.folder, to.name)?;
        let mut node = self.relocate(&permit, &source.node, parent, name)?;
        if role != node.role {
            node = side_files::recast(self, &permit, &node, role)?;
        }
        if !limits.is_empty() {
            node = self.edit(&permit)?.update(node.id, |node| node.acl.add_limits(limits))?;
        }
        if node.is_provisional {
            new_files::watch(self, &node, source.route, Vec::new());
        }
        if is_move {
            // What it inherits has changed.
            self.make_durable();
        }
        let detail = if is_move { moved_from(&self.true_path(&source.node)?) } else { renamed_from(from.name) };
        self.record(Action::Rename, &source.beside(node), Some(detail))
    }

    fn require_renaming(&self, folder: &Found, source: &Object) -> Result<Permit> {
        self.require_loose(source, "rename")?;
        if folder.spot == Spot::Gate {
            return Err(self.refuse(source, "rename", "its own folder is hidden"));
        }
        if source.node.origin().is_some() {
            let allowed = self.keeps_link(source) || source.rights.held.contains(Activity::RENAME);
            return self.require_that(allowed, source, "rename the link", "that is for its maker, or needs Rename");
        }
        let is_original = source.node.role == Role::Original;
        self.require(source, if is_original { Activity::WRITE_FILE } else { Activity::RENAME }, "rename")
    }

    fn require_moving(&self, source: &Object, to: &Found) -> Result<Permit> {
        self.require_loose(source, "move")?;
        if source.node.role == Role::Original || matches!(to.spot, Spot::Originals(_)) {
            return Err(cross_route());
        }
        let _ = if source.node.origin().is_some() {
            let reason = "that is for its maker, or an Admin of its origin";
            self.require_that(self.keeps_link(source), source, "move the link", reason)?
        } else {
            self.require(source, Activity::ADMIN, "move")?
        };
        Ok(self.require_adding(to)?.0)
    }
}

fn cross_route() -> Error {
    Error::new(ErrorKind::CrossRoute, "that takes a copy, not a move")
}
