//! What a forked process must let go of, if it may outlive its command.

use std::fs::File;
use std::io;
use std::os::fd::RawFd;

/// A pipe or a lock that the caller's shell left open would otherwise be held for as long as this process lives.
/// It must have one thread, and own no other descriptor.
pub fn close_inherited(keep: RawFd) -> io::Result<()> {
    let number = |entry: io::Result<std::fs::DirEntry>| entry.ok()?.file_name().to_str()?.parse().ok();
    let open: Vec<RawFd> = std::fs::read_dir("/proc/self/fd")?.filter_map(number).collect();
    for descriptor in open.into_iter().filter(|descriptor| *descriptor > 2 && *descriptor != keep) {
        // SAFETY: nothing in this process owns these. The listing's own is closed already, and with one thread its
        // number has not been reused.
        unsafe { libc::close(descriptor) };
    }
    Ok(())
}

pub fn silence_standard_streams() -> io::Result<()> {
    let null = File::options().read(true).write(true).open("/dev/null")?;
    rustix::stdio::dup2_stdin(&null)?;
    rustix::stdio::dup2_stdout(&null)?;
    Ok(rustix::stdio::dup2_stderr(&null)?)
}
