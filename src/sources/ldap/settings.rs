//! What to ask which server, with the defaults for OpenLDAP and for Active Directory.

use std::num::NonZeroU16;
use std::path::PathBuf;

use serde::Deserialize;

use crate::acl::HolderKind;
use crate::sources::name::SourceName;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(in crate::sources) struct Settings {
    source: SourceName,
    /// Tells this server's holders from another's, in a store that follows several.
    name: Option<String>,
    pub(super) url: String,
    base: String,
    pub(super) bind_dn: Option<String>,
    pub password_file: Option<PathBuf>,
    #[serde(default)]
    pub(super) tls: Tls,
    pub ca_file: Option<PathBuf>,
    pub(super) page_size: Option<NonZeroU16>,
    pub(super) timeout: Option<NonZeroU16>,
    ignore_referrals: Option<bool>,
    id_attribute: Option<String>,
    uid_attribute: Option<String>,
    #[serde(default)]
    users: Section,
    #[serde(default)]
    groups: Section,
    orgs: Option<Section>,
    roles: Option<Section>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Tls {
    #[default]
    Verified,
    Unverified,
    Off,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Section {
    base: Option<String>,
    filter: Option<String>,
    name_attribute: Option<String>,
}

/// The search for the holders of one type.
pub(super) struct Query<'a> {
    pub kind: HolderKind,
    pub base: &'a str,
    pub filter: &'a str,
    pub name_attribute: &'a str,
}

/// People whose account is enabled. The matching rule is a bitwise AND, and bit 2 means "disabled".
const ENABLED_PEOPLE: &str =
    "(&(objectCategory=person)(objectClass=user)(!(userAccountControl:1.2.840.113556.1.4.803:=2)))";
const GROUPS: &str = "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";

impl Settings {
    fn is_active_directory(&self) -> bool {
        self.source == SourceName::ActiveDirectory
    }

    pub(super) fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("ldap")
    }

    pub(super) fn id_attribute(&self) -> &str {
        self.id_attribute.as_deref().unwrap_or(if self.is_active_directory() { "objectGUID" } else { "entryUUID" })
    }

    pub(super) fn uid_attribute(&self) -> &str {
        self.uid_attribute.as_deref().unwrap_or("uidNumber")
    }

    /// Active Directory refers every search from a domain's top to its DNS and configuration partitions.
    pub(super) fn ignores_referrals(&self) -> bool {
        self.ignore_referrals.unwrap_or(self.is_active_directory())
    }

    pub(super) fn queries(&self) -> impl Iterator<Item = Query<'_>> {
        let sections = [
            (HolderKind::User, Some(&self.users)),
            (HolderKind::Group, Some(&self.groups)),
            (HolderKind::Org, self.orgs.as_ref()),
            (HolderKind::Role, self.roles.as_ref()),
        ];
        sections.into_iter().filter_map(|(kind, section)| {
            let section = section?;
            let (filter, name_attribute) = match (kind, self.is_active_directory()) {
                (HolderKind::User, true) => (ENABLED_PEOPLE, "sAMAccountName"),
                (HolderKind::User, false) => ("(objectClass=posixAccount)", "uid"),
                (HolderKind::Group | HolderKind::Role, true) => ("(objectClass=group)", "sAMAccountName"),
                (HolderKind::Group, false) => (GROUPS, "cn"),
                (HolderKind::Org, _) => ("(objectClass=organizationalUnit)", "ou"),
                (HolderKind::Role, false) => ("(objectClass=organizationalRole)", "cn"),
            };
            Some(Query {
                kind,
                base: section.base.as_deref().unwrap_or(&self.base),
                filter: section.filter.as_deref().unwrap_or(filter),
                name_attribute: section.name_attribute.as_deref().unwrap_or(name_attribute),
            })
        })
    }
}
