//! Who is in what. Directories say it in five ways: by DN, by login name, by a POSIX primary group, by a Windows
//! primary group, and by standing below a unit.

use std::collections::HashMap;

use super::dn::Dn;
use super::entry::Entry;
use super::holders::Found;
use crate::acl::HolderKind;
use crate::ops::directory::Roster;

const BY_DN: [&str; 3] = ["member", "uniqueMember", "roleOccupant"];
pub(super) const ATTRIBUTES: [&str; 8] =
    [BY_DN[0], BY_DN[1], BY_DN[2], "memberUid", "uid", "gidNumber", "objectSid", "primaryGroupID"];

/// Adds the memberships among `found`, which is in the roster's order. Returns warnings about those left out.
pub(super) fn add_all(found: &[Found], roster: &mut Roster) -> Vec<String> {
    let index = Index::new(found);
    let mut left_out = Vec::new();
    for (place, it) in found.iter().enumerate() {
        let units = it.dn.ancestors().filter_map(|above| index.by_dn.get(&above).copied());
        let unit = { units }.find(|&above| found[above].listed.kind == HolderKind::Org);
        // Where a group's entry is filed says nothing about where its members work.
        if let (Some(unit), HolderKind::User | HolderKind::Org) = (unit, it.listed.kind) {
            roster.add_member(unit, place);
        }
        if it.listed.kind == HolderKind::User {
            continue;
        }
        for (written, member) in index.named_members(&it.entry) {
            match member.filter(|&member| found[member].listed.kind <= it.listed.kind) {
                Some(member) if member == place => {}
                Some(member) => roster.add_member(place, member),
                None => left_out.push((written, &it.listed)),
            }
        }
        for key in primary_keys_of_group(&it.entry) {
            index.by_primary_group.get(&key).into_iter().flatten().for_each(|&user| roster.add_member(place, user));
        }
    }
    let summary = left_out.first().map(|(member, container)| {
        format!(
            "members that no search found, or of a type that cannot be one, are left out: {} in all, such as \
             {member:?} in {container}",
            left_out.len()
        )
    });
    summary.into_iter().collect()
}

/// How a user's entry points at a group that does not list the user.
#[derive(Eq, Hash, PartialEq)]
enum PrimaryGroup {
    Gid(u32),
    Sid(Vec<u8>),
}

fn primary_keys_of_group(group: &Entry) -> impl Iterator<Item = PrimaryGroup> {
    let sid = group.values("objectSid").first().cloned();
    group.number("gidNumber").map(PrimaryGroup::Gid).into_iter().chain(sid.map(PrimaryGroup::Sid))
}

fn primary_keys_of_user(user: &Entry) -> impl Iterator<Item = PrimaryGroup> {
    // A SID ends in the entry's number within its domain, in four little-endian bytes.
    let sid = user.values("objectSid").first().zip(user.number("primaryGroupID")).and_then(|(own, group)| {
        let (domain, _) = own.split_last_chunk::<4>()?;
        Some([domain, &group.to_le_bytes()].concat())
    });
    user.number("gidNumber").map(PrimaryGroup::Gid).into_iter().chain(sid.map(PrimaryGroup::Sid))
}

#[derive(Default)]
struct Index<'a> {
    by_dn: HashMap<&'a Dn, usize>,
    by_login: HashMap<&'a str, usize>,
    by_primary_group: HashMap<PrimaryGroup, Vec<usize>>,
}

impl<'a> Index<'a> {
    fn new(found: &'a [Found]) -> Self {
        let mut index = Self::default();
        for (place, it) in found.iter().enumerate() {
            index.by_dn.entry(&it.dn).or_insert(place);
            if it.listed.kind == HolderKind::User {
                index.by_login.entry(&it.listed.name).or_insert(place);
                index.by_login.extend(it.entry.texts("uid").map(|login| (login, place)));
                primary_keys_of_user(&it.entry)
                    .for_each(|key| index.by_primary_group.entry(key).or_default().push(place));
            }
        }
        index
    }

    /// Each member as the entry writes it, and who that is.
    fn named_members<'e>(&self, entry: &'e Entry) -> impl Iterator<Item = (&'e str, Option<usize>)> {
        // A `groupOfNames` must have a member, so an empty one holds the empty DN.
        let dns = BY_DN.into_iter().flat_map(|attribute| entry.texts(attribute)).filter(|text| !text.is_empty());
        let by_dn = dns.map(|text| (text, Dn::parse(text).and_then(|dn| self.by_dn.get(&dn).copied())));
        by_dn.chain(entry.texts("memberUid").map(|login| (login, self.by_login.get(login).copied())))
    }
}
