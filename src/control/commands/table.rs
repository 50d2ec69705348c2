//! Finding a command by its name.

use std::path::Path;

use super::{Command, activities, directory, history, importing, review, rights, sharing, side_files, space, upkeep};
use crate::control::Client;
use crate::control::call::Call;
use crate::error::{Error, ErrorKind, Result};

const FAMILIES: &[&[Command]] = &[
    activities::COMMANDS,
    directory::COMMANDS,
    history::COMMANDS,
    importing::COMMANDS,
    review::COMMANDS,
    rights::COMMANDS,
    sharing::COMMANDS,
    side_files::COMMANDS,
    space::COMMANDS,
    upkeep::COMMANDS,
];

/// Runs the command called `name`, and returns its encoded reply.
pub fn dispatch(name: &str, call: Call<'_>) -> Result<Vec<u8>> {
    match FAMILIES.iter().copied().flatten().find(|command| command.name == name) {
        Some(command) => (command.run)(call),
        None => Err(Error::new(ErrorKind::Invalid, format!("the daemon knows no command {name:?}"))
            .hint("if dmsfs was upgraded, unmount the drive and mount it again")),
    }
}

impl Client {
    /// A client that runs these commands in its own process if the store is not mounted.
    pub fn new(store: Option<&Path>, act_as: Option<String>) -> Client {
        Client::with_dispatch(dispatch, store, act_as)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_command_is_hidden_by_another_of_its_name() {
        let mut names = HashSet::from([crate::control::message::STATUS]);
        for command in FAMILIES.iter().copied().flatten() {
            assert!(names.insert(command.name), "{} is declared twice", command.name);
        }
    }
}
