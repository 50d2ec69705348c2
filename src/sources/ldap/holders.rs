//! Which holder an entry is.

use std::collections::HashMap;

use super::dn::{self, Dn};
use super::entry::Entry;
use super::settings::{Query, Settings};
use crate::acl::HolderKind;
use crate::ops::directory::{Listed, Spelling};
use crate::sources::error::{Result, SourceError};
use crate::sources::system::account_uid;

pub(super) struct Found {
    pub entry: Entry,
    pub dn: Dn,
    pub listed: Listed,
}

impl Found {
    pub fn new(entry: Entry, query: &Query, settings: &Settings) -> Result<Self> {
        let lacks = |attribute: &str, key: &str| {
            let hint = format!("let bind-dn read it, set {key}, or leave the entry out with a filter");
            SourceError::new(format!("{:?} has no {attribute}", entry.dn), hint)
        };
        let dn = Dn::parse(&entry.dn).ok_or_else(|| {
            SourceError::new(format!("{:?} is not a distinguished name", entry.dn), "leave the entry out with a filter")
        })?;
        // Values come in no order. Of several names, take the one in the DN, else always the same one.
        let is_alias = |name: &str| dn.labels().next() != Some(&dn::fold(name));
        let name = entry.texts(query.name_attribute).min_by_key(|name| (is_alias(name), *name));
        let name = name.ok_or_else(|| lacks(query.name_attribute, "name-attribute"))?;
        let id = entry.values(settings.id_attribute()).iter().min();
        let id = id.ok_or_else(|| lacks(settings.id_attribute(), "id-attribute"))?;

        let mut listed = Listed::new(query.kind, &Spelling::made_valid(name), format!("{:?}", entry.dn));
        listed.source_id = Some(id.iter().map(|byte| format!("{byte:02x}")).collect());
        if query.kind == HolderKind::User {
            listed.uid = entry.number(settings.uid_attribute());
            // Where the server holds no uids, winbind or SSSD makes them up for this machine.
            listed.account_uid = listed.uid.or_else(|| account_uid(name));
        }
        Ok(Self { entry, dn, listed })
    }
}

/// Gives each entry one type and each holder a name of its own.
///
/// An entry that several searches found has the last one's type, so `[roles]` can pick some of the groups. Units
/// and groups in different branches often share a name; each then gets its branch added, as in `Sales (north)`.
pub(super) fn told_apart(mut found: Vec<Found>) -> Vec<Found> {
    let last_type: HashMap<Dn, HolderKind> = found.iter().map(|it| (it.dn.clone(), it.listed.kind)).collect();
    found.retain(|it| it.listed.kind == HolderKind::User || last_type.get(&it.dn) == Some(&it.listed.kind));

    let mut namesakes: HashMap<_, Vec<&mut Found>> = HashMap::new();
    for it in found.iter_mut().filter(|it| it.listed.kind != HolderKind::User) {
        namesakes.entry((it.listed.kind, Spelling::of(&it.listed.name))).or_default().push(it);
    }
    for namesakes in namesakes.into_values().filter(|namesakes| namesakes.len() > 1) {
        let branch = |it: &Found, levels| it.dn.labels().skip(1).take(levels).collect::<Vec<_>>().join(" ");
        let deepest = namesakes.iter().map(|it| it.dn.labels().count()).max().unwrap_or(0);
        let tells_apart = |&levels: &usize| {
            namesakes.iter().map(|it| branch(it, levels)).collect::<std::collections::HashSet<_>>().len()
                == namesakes.len()
        };
        let levels = (1..deepest).find(tells_apart).unwrap_or(deepest);
        for it in namesakes {
            it.listed.name = Spelling::made_valid(&format!("{} ({})", it.listed.name, branch(it, levels)));
        }
    }
    found
}
