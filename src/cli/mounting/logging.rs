//! Where the daemon's log goes.

use std::ffi::CString;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use env_logger::{Builder, Env, Target};
use log::{Level, Record};

use crate::cli::local_file::cannot;
use crate::cli::output::harmless;
use crate::error::Result;

/// fuser warns of every request that a filesystem leaves to the kernel.
const DEFAULT_FILTER: &str = "info,fuser=error";

/// Where the log goes if no file is named.
#[derive(Clone, Copy)]
pub enum Fallback {
    Stderr,
    Syslog,
}

pub fn start(file: Option<&Path>, fallback: Fallback) -> Result<()> {
    let mut builder = Builder::from_env(Env::new().filter_or("DMSFS_LOG", DEFAULT_FILTER));
    builder.format(|out, record| writeln!(out, "{:.3} {} {}", jiff::Timestamp::now(), record.level(), text(record)));
    match (file, fallback) {
        (Some(path), _) => {
            let file = File::options().append(true).create(true).mode(0o600).open(path);
            builder.target(Target::Pipe(Box::new(file.map_err(cannot("log to", path))?)));
        }
        (None, Fallback::Syslog) => {
            // SAFETY: the name is a static string, so it outlives every later call of syslog.
            unsafe { libc::openlog(c"dmsfs".as_ptr(), libc::LOG_PID, libc::LOG_DAEMON) };
            builder.format(|_, record| to_syslog(record));
        }
        (None, Fallback::Stderr) => {}
    }
    builder.try_init().map_err(std::io::Error::other)?;
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    Ok(())
}

/// A file's name must not be able to forge a line of the log.
fn text(record: &Record) -> String {
    harmless(&record.args().to_string()).into_owned()
}

fn to_syslog(record: &Record) -> std::io::Result<()> {
    let priority = match record.level() {
        Level::Error => libc::LOG_ERR,
        Level::Warn => libc::LOG_WARNING,
        Level::Info => libc::LOG_INFO,
        Level::Debug | Level::Trace => libc::LOG_DEBUG,
    };
    let text = CString::new(text(record))?;
    // SAFETY: the format takes one string, and both end in a zero byte.
    unsafe { libc::syslog(priority, c"%s".as_ptr(), text.as_ptr()) };
    Ok(())
}
