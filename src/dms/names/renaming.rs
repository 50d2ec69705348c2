//! `rename`, which may be a rename, a move, a save, or half of one.

use crate::acl::Activity;
use crate::catalog::Role;
use crate::dms::access::Object;
use crate::dms::audit::{Action, moved_from, renamed_from};
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::saving::{Creation, Saving};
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
            if tx.rename_aside(&from, &source, &to, target.as_ref())? {
                return Ok(());
            }
            let saving = match &target {
                _ if source.node.version().is_none() => None,
                Some(target) if target.node.version().is_none() || target.node.is_side_file() => None,
                Some(target) => Some(Saving::of(target.clone())),
                None => tx.half_saved(&to.folder, to.name)?,
            };
            if let Some(saving) = saving {
                return tx.save_from(&from.folder, &source, &to.folder, &saving);
            }
            match target {
                Some(target) => tx.make_way(&to.folder, &source, &target)?,
                None => tx.require_free(&to.folder, to.name)?,
            }
            tx.carry(&from, &source, &to)
        })
    }
}

impl Tx<'_> {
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

    /// Does the rename if it is the first half of a save, or takes that half back.
    fn rename_aside(&self, from: &End<'_>, source: &Object, to: &End<'_>, target: Option<&Object>) -> Result<bool> {
        let node = &source.node;
        let aside = self.aside_in(&from.folder, from.name)?.map(|(aside, _)| aside);
        aside.iter().for_each(|aside| self.end_aside(aside));
        let home = aside.as_ref().map_or(from.name, |aside| &aside.home);
        let is_saved = (node.version().is_some() && !node.is_side_file()) || node.origin().is_some();
        if !is_saved || from.folder.container() != to.folder.container() {
            return Ok(false);
        }
        if aside.is_some() && to.name == home {
            return self.require_saving(source).map(|_| true);
        }
        if !self.is_backup_name(to.name, home)? || target.is_some_and(|target| !target.node.is_side_file()) {
            return Ok(false);
        }
        if node.origin().is_some() {
            return Err(self.refuse(source, "rename aside the link", "its origin would miss the edit"));
        }
        if !source.rights.has(Activity::WRITE) && source.rights.has(Activity::RENAME) {
            return Ok(false);
        }
        let _ = self.require_saving(source)?;
        match target {
            Some(target) => self.make_way(&to.folder, source, target)?,
            None => self.require_free(&to.folder, to.name)?,
        }
        self.set_aside(&from.folder, from.name, node, to.name).map(|()| true)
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
    fn carry(&self, from: &End<'_>, source: &Object, to: &End<'_>) -> Result<()> {
        let parent = to.folder.container().ok_or_else(Error::stale)?;
        let is_move = from.folder.container() != Some(parent);
        if is_move {
            let _ = self.require_visible(&to.folder.object)?;
        }
        let (permit, role) = match source.node.role {
            Role::Side(_) => {
                let _ = self.require(source, Activity::WRITE, "rename")?;
                self.require_creating(&to.folder, to.name, Creation::Any)?
            }
            role if is_move => (self.require_moving(source, &to.folder)?, role),
            role => (self.require_renaming(&from.folder, source)?, role),
        };
        self.require_not_checked_out(source, "rename")?;
        let mut node = self.relocate(&permit, &source.node, parent, to.name.clone())?;
        if role != node.role {
            node = self.recast(&permit, &node, role)?;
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
