//! The kinds of source that a configuration file can name.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub(super) enum SourceName {
    #[default]
    System,
    Ldap,
    ActiveDirectory,
}
