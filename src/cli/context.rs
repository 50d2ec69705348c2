//! What every command is given: the store, the global options and the output.

use std::cell::Cell;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use clap::Args;
use serde::Serialize;

use super::Exit;
use super::locate::{self, LastLink};
use super::output::{self, Output};
use super::waiting::Waiting;
use crate::control::{Client, MountTable};
use crate::error::Result;
use crate::policy::StorePath;

// The ids keep these apart from a command's own arguments of the same name.
#[derive(Args)]
pub(super) struct Global {
    /// The store or its mount point, where no PATH tells [default: $DMSFS_STORE, else the one mounted store]
    #[arg(id = "global-store", long = "store", value_name = "STORE", global = true, help_heading = "Global options")]
    store: Option<PathBuf>,
    /// Print data as JSON
    #[arg(id = "global-json", long = "json", global = true, help_heading = "Global options")]
    json: bool,
    /// Act as this user (for store administrators)
    #[arg(id = "global-as", long = "as", value_name = "USER", global = true, help_heading = "Global options")]
    act_as: Option<String>,
}

pub struct Context {
    /// Runs commands on the store that the located paths lie in, else on the one that the options name.
    pub client: Client,
    pub out: Output,
    pub json: bool,
    pub act_as: Option<String>,
    waiting: Rc<Waiting>,
    exit: Cell<Exit>,
}

impl Context {
    pub(super) fn new(global: Global) -> Context {
        let from_environment = || std::env::var_os("DMSFS_STORE").filter(|store| !store.is_empty()).map(PathBuf::from);
        let waiting = Rc::<Waiting>::default();
        Context {
            client: Client::new(global.store.or_else(from_environment).as_deref(), global.act_as.clone())
                .showing_progress_on(waiting.clone()),
            out: Output::new(Rc::clone(&waiting)),
            waiting,
            json: global.json,
            act_as: global.act_as,
            exit: Cell::new(Exit::Done),
        }
    }

    /// The place in the store of a PATH argument, which need not exist. A link as the last part is not followed.
    pub fn locate(&self, argument: &Path) -> Result<StorePath> {
        self.place(argument, LastLink::Keep)
    }

    /// As `locate`, but follows a link on the drive that is the last part, even one with an absolute target.
    pub fn locate_target(&self, argument: &Path) -> Result<StorePath> {
        self.place(argument, LastLink::Follow)
    }

    fn place(&self, argument: &Path, last: LastLink) -> Result<StorePath> {
        if let Some(inside) = argument.as_os_str().as_bytes().strip_prefix(b"dms:") {
            return locate::in_store(inside);
        }
        let (drive, path) = locate::on_drive(argument, last, &MountTable::read()?)?;
        self.client.select_drive(&drive)?;
        Ok(path)
    }

    /// Prints `data` as JSON if that was asked for, else whatever `text` prints.
    pub fn show(&self, data: &impl Serialize, text: impl FnOnce(&Output)) -> Result<()> {
        if self.json {
            return self.out.json(data);
        }
        text(&self.out);
        Ok(())
    }

    /// For a command that leaves the terminal to somebody else while it runs.
    pub fn hide_progress(&self) {
        self.waiting.turn_off();
    }

    /// Sets the exit code of a command whose answer is no, and which has said so itself.
    pub fn exit_with(&self, exit: Exit) {
        self.exit.set(exit);
    }

    pub(super) fn finish(self, outcome: Result<()>) -> Exit {
        let (closed, printed) = (self.client.close(), self.out.finish());
        match outcome.and(closed).and(printed) {
            Ok(()) => self.exit.get(),
            Err(error) => {
                output::report(&error);
                Exit::from(&error)
            }
        }
    }
}
