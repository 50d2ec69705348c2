//! The steps of finding out how a store is. Any of them may hang, so before each the report for that case is told.

use std::{fs, io};

use rustix::io::Errno;

use super::report::Report;
use crate::control::{Client, Condition, Drive};
use crate::error::Result;
use crate::upkeep::Trouble;

/// What to say if not even the store's path can be looked up. This touches no drive.
pub fn presume(client: &Client) -> Report {
    let (store, drive) = client.presumed_place();
    Report::new(&store, drive.as_ref()).with(Trouble::Frozen.problem(None))
}

pub fn examine(client: &Client, tell: &dyn Fn(Result<Report>)) {
    tell(ask(client, tell));
}

fn ask(client: &Client, tell: &dyn Fn(Result<Report>)) -> Result<Report> {
    let (store, drive) = client.place()?;
    let report = Report::new(&store, drive.as_ref());
    let Some(drive) = drive else {
        let report = report.with(Trouble::Unmounted.problem(None));
        tell(Ok(report.clone().with(Trouble::Unknown.problem(Some("it takes long to open")))));
        let health = client.health_at_rest(&store)?;
        return Ok(Report { health, ..report }.with(Trouble::Unmounted.problem(None)));
    };
    tell(Ok(report.clone().with(Trouble::Frozen.problem(None))));
    let report = match client.condition(&drive)? {
        None => return Ok(report.with(Trouble::Dead.problem(None))),
        Some(Condition { status, health: Some(health) }) => Report { daemon: Some(status), health, ..report },
        Some(Condition { status, health: None }) => Report { daemon: Some(status), ..report }
            .with(Trouble::Unknown.problem(Some("the daemon is an older dmsfs, until it is restarted"))),
    };
    tell(Ok(report.clone().with(Trouble::Frozen.problem(Some("it takes commands, but the drive hangs")))));
    Ok(try_drive(&drive, report))
}

/// No cache answers the opening of a folder, and the daemon needs its catalog for it.
fn try_drive(drive: &Drive, report: Report) -> Report {
    let failure: Option<io::Error> = fs::read_dir(&drive.mountpoint).err();
    match failure.as_ref().and_then(Errno::from_io_error) {
        Some(Errno::NOTCONN | Errno::CONNABORTED) => report.with(Trouble::Dead.problem(Some("its drive is cut off"))),
        Some(Errno::IO) if report.health.problems.is_empty() => {
            report.with(Trouble::Unknown.problem(Some("the drive gives I/O errors")))
        }
        _ => report,
    }
}
