//! Getting an answer in time from work that may hang.
//!
//! A thread will not do. Once a daemon has taken a request, not even SIGKILL ends the wait for its answer, and a
//! process cannot end before all its threads have.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cli::descriptors::{close_inherited, silence_standard_streams};

/// This leaves a second of the five that are promised.
const LIMIT: Duration = Duration::from_secs(4);

/// Runs `work` in a child process, and returns the last thing that it told before it ended or its time did.
pub fn last_word<T: Serialize + DeserializeOwned>(work: impl FnOnce(&dyn Fn(T))) -> io::Result<Option<T>> {
    let (from_child, to_parent) = io::pipe()?;
    // SAFETY: no thread has been started yet, so the child finds no lock held and may run any code.
    let child = match unsafe { libc::fork() } {
        -1 => return Err(io::Error::last_os_error()),
        pid => Pid::from_raw(pid),
    };
    let Some(child) = child else {
        drop(from_child);
        std::process::exit(be_the_child(work, &to_parent).is_err().into())
    };
    drop(to_parent);
    let mut told = Vec::new();
    if !read_in_time(from_child, &mut told)? {
        kill_process(child, Signal::KILL)?;
    } else if let Ok(Some((_, status))) = waitpid(Some(child), WaitOptions::empty())
        && status.exit_status() != Some(0)
    {
        return Err(io::Error::other("the process that looks at the store has failed"));
    }
    Ok(serde_json::Deserializer::from_slice(&told).into_iter().map_while(Result::ok).last())
}

fn be_the_child<T: Serialize>(work: impl FnOnce(&dyn Fn(T)), to_parent: &PipeWriter) -> io::Result<()> {
    close_inherited(to_parent.as_raw_fd())?;
    silence_standard_streams()?;
    // This fails only once the parent has stopped listening.
    work(&|word| drop(serde_json::to_vec(&word).map(|bytes| (&mut &*to_parent).write_all(&bytes))));
    Ok(())
}

/// Returns whether the pipe has ended.
fn read_in_time(mut pipe: PipeReader, bytes: &mut Vec<u8>) -> io::Result<bool> {
    let (deadline, mut part) = (Instant::now() + LIMIT, [0; 4096]);
    loop {
        let left = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).unwrap_or_default();
        if retry_on_intr(|| poll(&mut [PollFd::new(&pipe, PollFlags::IN)], Some(&left)))? == 0 {
            return Ok(false);
        }
        match pipe.read(&mut part)? {
            0 => return Ok(true),
            count => bytes.extend_from_slice(&part[..count]),
        }
    }
}
