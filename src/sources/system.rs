//! The accounts and groups of this machine, as the name service lists them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use super::Reading;
use super::error::{Result, SourceError};
use super::input::{Limit, with_line_feeds};
use super::name::SourceName;
use crate::acl::HolderKind;
use crate::ops::directory::{Listed, Roster, Source};

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    #[serde(rename = "source")]
    _source: SourceName,
    min_id: u32,
    max_id: u32,
    extra_groups: Vec<String>,
    pub passwd_file: Option<PathBuf>,
    pub group_file: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            _source: SourceName::System,
            // The range that `useradd` gives to people; services lie below it and `nobody` above.
            min_id: 1000,
            max_id: 60000,
            extra_groups: Vec::new(),
            passwd_file: None,
            group_file: None,
        }
    }
}

/// The uid of the system account with this name.
pub fn account_uid(name: &str) -> Option<u32> {
    uzers::get_user_by_name(name).map(|account| account.uid())
}

pub(super) fn read(settings: &Settings) -> Result<Reading> {
    let passwd = database("passwd", settings.passwd_file.as_deref())?;
    let group = database("group", settings.group_file.as_deref())?;
    Ok(Reading { roster: roster(settings, &passwd, &group)?, warnings: Vec::new() })
}

/// Goes through `getent`, whose exit status tells a failure from a short list, which `getpwent` does not.
fn database(name: &str, file: Option<&Path>) -> Result<String> {
    let bytes = match file {
        Some(file) => Limit::PEOPLE.read_file(file).map_err(|error| format!("cannot read {}: {error}", file.display())),
        None => match Command::new("getent").arg(name).output() {
            Ok(output) if output.status.success() => Ok(output.stdout),
            Ok(output) => Err(format!("`getent {name}` failed: {}", output.status)),
            Err(error) => Err(format!("cannot run getent: {error}")),
        },
    };
    let bytes =
        bytes.map_err(|cause| SourceError::new(cause, format!("set {name}-file to a file that can be read")))?;
    Ok(with_line_feeds(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}')))
}

/// The fields that both databases share, by position.
struct Record<'a> {
    name: &'a str,
    id: u32,
    /// A user's primary gid, or a group's members.
    fourth: &'a str,
}

fn records<'a>(database: &str, text: &'a str) -> Result<Vec<Record<'a>>> {
    let mut seen = std::collections::HashSet::new();
    let mut records = Vec::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
        let record = match line.split(':').collect::<Vec<_>>()[..] {
            [name, _, id, fourth, ..] => id.parse().ok().map(|id| Record { name, id, fourth }),
            _ => None,
        };
        let record = record.ok_or_else(|| {
            let cause = format!("line {} of the {database} database is malformed", index + 1);
            SourceError::new(cause, format!("`man 5 {database}` describes its fields"))
        })?;
        // The name service lists a name once for each backend that knows it, and the first one counts.
        if seen.insert(record.name) {
            records.push(record);
        }
    }
    Ok(records)
}

fn roster(settings: &Settings, passwd: &str, group: &str) -> Result<Roster> {
    let in_range = |record: &Record| (settings.min_id..=settings.max_id).contains(&record.id);
    let mut roster = Roster::new(Source::System);
    let mut users = HashMap::new();
    let mut by_primary_group: HashMap<&str, Vec<usize>> = HashMap::new();
    for account in records("passwd", passwd)?.into_iter().filter(in_range) {
        let listed = Listed::new(HolderKind::User, account.name, format!("account {:?}", account.name));
        let user = roster.add(Listed { uid: Some(account.id), ..listed });
        users.insert(account.name, user);
        by_primary_group.entry(account.fourth).or_default().push(user);
    }
    for group in records("group", group)? {
        let mut members = by_primary_group.get(group.id.to_string().as_str()).cloned().unwrap_or_default();
        members.extend(group.fourth.split(',').filter_map(|name| users.get(name)));
        let is_private = users.get(group.name).is_some_and(|user| members.iter().all(|member| member == user));
        if (in_range(&group) && !is_private) || settings.extra_groups.iter().any(|name| name == group.name) {
            let listed = Listed::new(HolderKind::Group, group.name, format!("system group {:?}", group.name));
            let container = roster.add(Listed { source_id: Some(group.id.to_string()), ..listed });
            members.into_iter().for_each(|member| roster.add_member(container, member));
        }
    }
    Ok(roster)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PASSWD: &str = "root:x:0:0::/root:/bin/sh\nann:x:1001:1001:::\nbob:x:1002:2000:::\nann:x:1009:1009:::\n";
    const GROUP: &str = "sudo:x:27:ann\nann:x:1001:\neng:x:2000:ann,root\n";

    #[test]
    fn people_are_taken_with_their_primary_groups_and_without_private_ones() {
        let roster = roster(&Settings::default(), PASSWD, GROUP).unwrap();
        assert_eq!(roster.outline(), ["group:eng", "user:ann 1001 group:eng", "user:bob 1002 group:eng"]);
    }

    #[test]
    fn a_service_group_is_taken_when_it_is_named() {
        let settings = Settings { extra_groups: vec!["sudo".into()], ..Settings::default() };
        assert!(roster(&settings, PASSWD, GROUP).unwrap().outline().contains(&"group:sudo".to_owned()));
    }

    proptest! {
        #[test]
        fn any_text_gives_users_in_range_or_names_a_line(passwd in "[a-c01:,#\n]{0,80}", group in "[a-c01:,\n]{0,80}") {
            match roster(&Settings::default(), &passwd, &group) {
                Ok(roster) => prop_assert!(roster.holders.iter().filter_map(|user| user.uid).all(|uid| uid >= 1000)),
                Err(error) => prop_assert!(error.cause.starts_with("line ")),
            }
        }
    }
}
