//! The file that tells `directory sync` where to look.

use std::path::Path;

use serde::Deserialize;

use super::error::{Result, SourceError};
use super::input::{Limit, text_of};
use super::name::SourceName;
use super::{Reading, ldap, system};

/// A source and its settings.
#[derive(Debug)]
pub struct SyncConfig(Settings);

#[derive(Debug)]
enum Settings {
    System(system::Settings),
    Ldap(Box<ldap::Settings>),
}

/// The key that decides which other keys there are.
#[derive(Deserialize)]
struct Head {
    source: SourceName,
}

impl SyncConfig {
    /// The system's accounts, with the default settings.
    pub fn system() -> Self {
        Self(Settings::System(system::Settings::default()))
    }

    /// Reads a configuration file. Relative paths in it start at the file's folder.
    pub fn load(path: &Path) -> Result<Self> {
        let text = Limit::SETTINGS.read_file(path).and_then(|bytes| text_of(&bytes)).map_err(|error| {
            SourceError::new(format!("cannot read {}: {error}", path.display()), "name a TOML file in UTF-8")
        })?;
        let mut config = Self::parse(&text)
            .map_err(|error| SourceError { cause: format!("{}: {}", path.display(), error.cause), ..error })?;
        let files = match &mut config.0 {
            Settings::System(system) => [&mut system.passwd_file, &mut system.group_file],
            Settings::Ldap(ldap) => [&mut ldap.password_file, &mut ldap.ca_file],
        };
        for file in files.into_iter().flatten() {
            *file = path.with_file_name("").join(&file);
        }
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self> {
        let settings = toml::from_str(text).and_then(|head: Head| match head.source {
            SourceName::System => toml::from_str(text).map(Settings::System),
            SourceName::Ldap | SourceName::ActiveDirectory => toml::from_str(text).map(Settings::Ldap),
        });
        // The parser's own rendering quotes the line, which may hold a password that was put there by mistake.
        settings.map(Self).map_err(|error| {
            let failure = SourceError::new(error.message(), "docs/directory.md lists the keys, with examples");
            match error.span().filter(|span| span.end > 0).and_then(|span| text.get(..span.start)) {
                Some(before) => failure.on_line(before.matches('\n').count() + 1),
                None => failure,
            }
        })
    }

    /// Asks the source for everyone. An incomplete answer is an error.
    pub fn read(&self) -> Result<Reading> {
        match &self.0 {
            Settings::System(settings) => system::read(settings),
            Settings::Ldap(settings) => ldap::read(settings),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_in_the_file_is_refused_and_not_repeated() {
        let error = SyncConfig::parse("source = 'ldap'\nurl = 'ldap://h'\nbase = ''\npassword = 'swordfish'");
        let cause = error.unwrap_err().cause;
        assert!(cause.starts_with("line 4: unknown field `password`"), "{cause}");
        assert!(!cause.contains("swordfish"));
    }

    #[test]
    fn a_key_of_another_source_is_refused() {
        assert!(SyncConfig::parse("source = 'system'\nmin-id = 500").is_ok());
        assert!(SyncConfig::parse("source = 'system'\nurl = 'ldap://h'").is_err());
    }
}
