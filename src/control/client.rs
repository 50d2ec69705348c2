//! The caller's end of every command. The typed methods are declared in `commands`.

use std::cell::{OnceCell, RefCell};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustix::process::{getegid, geteuid};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::call::{self, Call, Dispatch};
use super::discovery::{self, Route, Wanted};
use super::drive::Drive;
use super::message::{Condition, Heading, STATUS, decode, encode};
use super::remote::Connection;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::Progress;
use crate::upkeep::{Finding, Health, HealthCheck, OpenStore, give_up_lost_commits};

/// Shows the user how far a command has come.
pub trait ProgressDisplay {
    /// Called before each command. Its stages go to the result, if there is one.
    fn begin(&self) -> Option<Arc<Progress>>;

    /// Returns when nothing of the display is left.
    fn end(&self);
}

/// Runs commands on one store, which it looks for only when the first is run.
pub struct Client {
    wanted: RefCell<Wanted>,
    route: OnceCell<Route>,
    act_as: Option<String>,
    dispatch: Dispatch,
    display: Option<Rc<dyn ProgressDisplay>>,
}

impl Client {
    pub(super) fn with_dispatch(dispatch: Dispatch, store: Option<&Path>, act_as: Option<String>) -> Client {
        let wanted = store.map_or(Wanted::TheMountedOne, |store| Wanted::Named(store.to_owned()));
        Client { wanted: RefCell::new(wanted), route: OnceCell::new(), act_as, dispatch, display: None }
    }

    pub fn showing_progress_on(self, display: Rc<dyn ProgressDisplay>) -> Client {
        Client { display: Some(display), ..self }
    }

    /// Chooses the store by its folder or its mount point.
    pub fn select_store(&self, store: &Path) {
        self.wanted.replace(Wanted::Named(store.to_owned()));
    }

    /// Chooses the store by a drive that an argument lies on. All of a command's arguments must agree.
    pub fn select_drive(&self, drive: &Drive) -> Result<()> {
        let earlier = self.wanted.replace(Wanted::Drive(drive.clone()));
        let chosen = match (self.route.get(), &earlier) {
            (Some(Route::Daemon(other)), _) | (None, Wanted::Drive(other))
                if (&other.address, other.owner) != (&drive.address, drive.owner) =>
            {
                &other.address.store
            }
            (Some(Route::InProcess { store, .. }), _) if *store != drive.address.store => store,
            _ => return Ok(()),
        };
        let (one, other) = (chosen.display(), drive.address.store.display());
        Err(Error::new(ErrorKind::Invalid, format!("the paths are in two stores, {one} and {other}"))
            .hint("a command works within one store; `dmsfs import` copies from one into another"))
    }

    /// The store's folder.
    pub fn store(&self) -> Result<&Path> {
        self.route().map(Route::store)
    }

    /// The store's drive, if it is mounted.
    pub fn drive(&self) -> Result<Option<&Drive>> {
        Ok(match self.route()? {
            Route::Daemon(drive) => Some(drive),
            Route::InProcess { .. } => None,
        })
    }

    /// The store's folder and its drive, dead or alive. It opens no store and calls no daemon.
    pub fn place(&self) -> Result<(PathBuf, Option<Drive>)> {
        discovery::place(&self.wanted.borrow())
    }

    /// A guess at [`Self::place`] that looks up no path on a drive.
    pub fn presumed_place(&self) -> (PathBuf, Option<Drive>) {
        discovery::presumed_place(&self.wanted.borrow()).unwrap_or_default()
    }

    /// What a drive's daemon says of itself; `None` if it has ended.
    pub fn condition(&self, drive: &Drive) -> Result<Option<Condition>> {
        if Connection::open(drive)?.is_none() {
            return Ok(None);
        }
        self.select_drive(drive)?;
        self.call(STATUS, &(), None, &mut io::sink()).map(Some)
    }

    /// For a store that is not mounted. It does not wait for one that is in use.
    pub fn health_at_rest(&self, store: &Path) -> Result<Health> {
        let opened = discovery::open_store(store)?;
        // A shared store's lease is taken up only after it has opened.
        let _ = opened.dms.engine().await_lease();
        let caller = call::identify(&opened.dms, geteuid().as_raw(), getegid().as_raw(), self.act_as.as_deref(), None);
        let health = caller.and_then(|caller| Arc::<HealthCheck>::default().run(&opened.dms, &caller));
        opened.close().and(health)
    }

    /// For a store that does not open because it has lost commits, and so is not mounted.
    pub fn give_up_lost_commits(&self) -> Result<Option<Finding>> {
        match (&*self.wanted.borrow(), &self.act_as) {
            (Wanted::Named(store), None) => give_up_lost_commits(store, geteuid().as_raw(), getegid().as_raw()),
            _ => Ok(None),
        }
    }

    /// Closes the store, if it was opened in this process.
    pub fn close(&self) -> Result<()> {
        match self.route.get() {
            Some(Route::InProcess { opened, .. }) => opened.close(),
            _ => Ok(()),
        }
    }

    pub(super) fn call<Reply: DeserializeOwned>(
        &self,
        command: &str,
        request: &impl Serialize,
        upload: Option<&mut dyn Read>,
        download: &mut dyn Write,
    ) -> Result<Reply> {
        let request = encode(request)?;
        let progress = self.display.as_ref().and_then(|display| display.begin());
        let reply = self.exchange(command, &request, upload, download, progress);
        self.display.iter().for_each(|display| display.end());
        decode(&reply?)
    }

    fn exchange(
        &self,
        command: &str,
        request: &[u8],
        upload: Option<&mut dyn Read>,
        download: &mut dyn Write,
        progress: Option<Arc<Progress>>,
    ) -> Result<Vec<u8>> {
        match self.route()? {
            Route::Daemon(drive) => {
                let heading = Heading {
                    command: command.to_owned(),
                    act_as: self.act_as.clone(),
                    wants_stages: progress.is_some(),
                };
                let connect = || Connection::open(drive)?.ok_or_else(|| drive.daemon_gone());
                Connection::start(connect, heading, request)?.finish(upload, download, progress.as_deref())
            }
            Route::InProcess { opened: OpenStore { dms, .. }, .. } => {
                let (uid, gid) = (geteuid().as_raw(), getegid().as_raw());
                let caller = call::identify(dms, uid, gid, self.act_as.as_deref(), progress)?;
                let mut nothing = io::empty();
                let upload: &mut dyn Read = match upload {
                    Some(upload) => upload,
                    None => &mut nothing,
                };
                (self.dispatch)(command, Call { dms, caller: &caller, request, upload, download })
            }
        }
    }

    fn route(&self) -> Result<&Route> {
        if let Some(route) = self.route.get() {
            return Ok(route);
        }
        let route = discovery::find(&self.wanted.borrow())?;
        Ok(self.route.get_or_init(|| route))
    }
}
