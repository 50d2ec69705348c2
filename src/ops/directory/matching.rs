//! Which of the store's holders each one in a roster is. A wrong answer gives one person another's rights, so
//! whatever is in doubt is refused.

use std::collections::{HashMap, HashSet};

use super::register::Register;
use super::roster::{Listed, Roster, Source};
use super::spelling::Spelling;
use crate::acl::{HolderId, HolderKind};
use crate::catalog::Holder;
use crate::error::{Error, ErrorKind, Result};

/// For each listed holder, the store's, if it has one. With `force`, a sync takes over another source's holders.
pub fn known_holders<'r>(register: &'r Register, roster: &Roster, force: bool) -> Result<Vec<Option<&'r Holder>>> {
    require_no_doubles(roster)?;
    let index = Index::new(register, &roster.source);
    let mut known: Vec<_> = roster.holders.iter().map(|listed| index.by_permanent_id(listed)).collect();
    let mut taken: HashSet<_> = known.iter().flatten().map(|holder| holder.id).collect();
    for (listed, known) in roster.holders.iter().zip(&mut known).filter(|(_, known)| known.is_none()) {
        *known = index.by_name(listed, force).map_err(|error| blame(listed, error))?.filter(|it| taken.insert(it.id));
    }
    for (listed, _) in roster.holders.iter().zip(&known).filter(|(_, known)| known.is_none()) {
        if let Some(holder) = index.by_number(listed).filter(|holder| !taken.contains(&holder.id)) {
            let (kind, old, new) = (listed.kind.word(), &holder.name.name, &listed.name);
            let number = if listed.kind == HolderKind::User { "uid" } else { "gid" };
            let hint =
                format!("if it is the same {kind}: dmsfs {kind} rename {old} {new}; if not: dmsfs {kind} remove {old}");
            let error = Error::new(ErrorKind::Exists, format!("{listed} has the {number} of {}", holder.name));
            return Err(blame(listed, error.hint(hint)));
        }
    }
    Ok(known)
}

/// Says where in the source the fault is. It is no longer one of usage, whatever it would be on the command line.
pub fn blame(listed: &Listed, error: Error) -> Error {
    Error { kind: ErrorKind::NotPermitted, message: format!("{}: {}", listed.place, error.message), ..error }
}

fn require_no_doubles(roster: &Roster) -> Result<()> {
    let (mut names, mut ids) = (HashMap::new(), HashMap::new());
    for listed in &roster.holders {
        let id = listed.source_id.as_ref().filter(|_| matches!(roster.source, Source::Server(_)));
        let same_id = id.and_then(|id| ids.insert((listed.kind, id), listed)).map(|other| (other, "id"));
        let namesake = names.insert((listed.kind, Spelling::of(&listed.name)), listed).map(|other| (other, "name"));
        if let Some((other, what)) = namesake.or(same_id) {
            let error = Error::new(ErrorKind::Exists, format!("{listed} has the same {what} as {}", other.place));
            return Err(blame(listed, error.hint("change one of them at the source, or leave it out")));
        }
    }
    Ok(())
}

struct Index<'r, 's> {
    source: &'s Source,
    label: Option<String>,
    names: HashMap<(HolderKind, Spelling), &'r Holder>,
    uids: HashMap<u32, &'r Holder>,
    /// This source's holders, removed ones too.
    source_ids: HashMap<(HolderKind, String), &'r Holder>,
}

impl<'r, 's> Index<'r, 's> {
    fn new(register: &'r Register, source: &'s Source) -> Self {
        let label = source.label();
        let followed = register.holders.values().filter(|holder| holder.source == label);
        Self {
            names: register.living().map(|it| ((it.name.kind, Spelling::of(&it.name.name)), it)).collect(),
            uids: register.living().filter_map(|it| Some((it.uid?, it))).collect(),
            source_ids: followed.filter_map(|it| Some(((it.name.kind, it.source_id.clone()?), it))).collect(),
            source,
            label,
        }
    }

    fn has_permanent_ids(&self) -> bool {
        matches!(self.source, Source::Server(_))
    }

    fn by_source_id(&self, listed: &Listed) -> Option<&'r Holder> {
        self.source_ids.get(&(listed.kind, listed.source_id.clone()?)).copied()
    }

    /// Also finds one that an earlier sync removed, such as an account that was disabled for a while.
    fn by_permanent_id(&self, listed: &Listed) -> Option<&'r Holder> {
        self.by_source_id(listed).filter(|_| self.has_permanent_ids())
    }

    fn by_name(&self, listed: &Listed, force: bool) -> Result<Option<&'r Holder>> {
        let Some(&holder) = self.names.get(&(listed.kind, Spelling::of(&listed.name))) else { return Ok(None) };
        let is_synced = self.label.is_some();
        // The server has given the name to another entry.
        let is_successor = self.has_permanent_ids() && holder.source == self.label;
        if is_successor || (is_synced && holder.id == HolderId::EVERYONE) {
            return Ok(None);
        }
        let stated = listed.uid.or(listed.account_uid.filter(|_| is_synced));
        if let Some((new, old)) = stated.zip(holder.uid).filter(|(new, old)| new != old) {
            let name = &holder.name.name;
            let hint =
                format!("if it is the same user: dmsfs user set-uid {name} {new}; if not: dmsfs user remove {name}");
            let message = format!("{listed} has uid {new} here and {old} in the store");
            return Err(Error::new(ErrorKind::Exists, message).hint(hint));
        }
        match &holder.source {
            Some(other) if is_synced && holder.source != self.label && !force => {
                let error = Error::new(ErrorKind::Exists, format!("{} follows another source, {other}", holder.name));
                Err(error.hint("leave it out of one of them; --force moves it, with its rights, to this one"))
            }
            _ => Ok(Some(holder)),
        }
    }

    /// The holder that has the listed one's uid or gid. It may have been renamed, or its number used again.
    fn by_number(&self, listed: &Listed) -> Option<&'r Holder> {
        let by_uid = listed.uid.or(listed.account_uid).and_then(|uid| self.uids.get(&uid).copied());
        let holder = by_uid.or(self.by_source_id(listed)).filter(|holder| !holder.removed)?;
        (!self.has_permanent_ids() || holder.source != self.label).then_some(holder)
    }
}
