//! What the daemon sends while a command runs: its download, and between that one's frames its stage.

use std::io::{self, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::SendFlags;

use super::frame::{self, Kind};
use super::message::encode;
use super::stream::Outgoing;
use crate::policy::Stage;

/// Linux sends so few bytes to a Unix socket all at once or not at all.
const LONGEST_STAGE: usize = 1024;

pub struct Outbox<'a> {
    socket: &'a UnixStream,
    /// Held for the length of a frame.
    writing: Mutex<()>,
    /// The frame of the latest stage, until it is sent.
    unsent: Mutex<Option<Vec<u8>>>,
}

impl<'a> Outbox<'a> {
    pub fn new(socket: &'a UnixStream) -> Self {
        Self { socket, writing: Mutex::default(), unsent: Mutex::default() }
    }

    /// Makes this the stage to send next, in place of any that is still unsent.
    pub fn post(&self, stage: &Stage) {
        let mut frame = Vec::new();
        if let Ok(payload) = encode(stage)
            && payload.len() <= LONGEST_STAGE
            && frame::write(&mut frame, Kind::Stage, &payload).is_ok()
        {
            *self.unsent.lock() = Some(frame);
        }
    }

    /// Sends the stage if that needs no waiting. A socket counts as writable only while most of its buffer is free,
    /// so stages that a client leaves unread never take up the room for its reply.
    pub fn send_if_idle(&self) {
        let Some(_writing) = self.writing.try_lock() else { return };
        let is_writable = poll(&mut [PollFd::new(self.socket, PollFlags::OUT)], Some(&Timespec::default())) == Ok(1);
        if is_writable {
            self.send_stage();
        }
    }

    /// The caller holds `writing`.
    fn send_stage(&self) {
        let mut unsent = self.unsent.lock();
        let Some(frame) = &*unsent else { return };
        match rustix::net::send(self.socket, frame, SendFlags::DONTWAIT | SendFlags::NOSIGNAL) {
            Ok(sent) if sent == frame.len() => *unsent = None,
            // Whatever came after half a frame would be misread.
            Ok(_) => drop(self.socket.shutdown(Shutdown::Write)),
            Err(_) => {}
        }
    }
}

/// The download. A busy one leaves no idle moment, so it takes the stage along.
impl Write for &Outbox<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _writing = self.writing.lock();
        self.send_stage();
        Outgoing(self.socket).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::super::message::decode;
    use super::*;

    fn stage(done: u64) -> Stage {
        Stage { doing: "restoring".to_owned(), done, total: u64::MAX }
    }

    #[test]
    fn stages_come_in_order_and_leave_a_download_whole() {
        let (socket, mut client) = UnixStream::pair().unwrap();
        let (outbox, has_ended) = (Outbox::new(&socket), AtomicBool::new(false));
        let bytes: Vec<u8> = (0..4_000_000).map(|n| (n % 251) as u8).collect();
        let (mut download, mut stages, mut payload) = (Vec::new(), Vec::new(), Vec::new());
        outbox.post(&stage(0));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for done in (1..).take_while(|_| !has_ended.load(Ordering::Relaxed)) {
                    outbox.post(&stage(done));
                    outbox.send_if_idle();
                }
            });
            scope.spawn(|| {
                let sent = bytes.chunks(300_000).try_for_each(|chunk| (&outbox).write_all(chunk));
                has_ended.store(true, Ordering::Relaxed);
                socket.shutdown(Shutdown::Write).and(sent).unwrap();
            });
            while let Ok(kind) = frame::read(&mut client, &mut payload) {
                match kind {
                    Kind::Stage => stages.push(decode::<Stage>(&payload).unwrap().done),
                    _ => download.extend_from_slice(&payload),
                }
            }
            drop(client);
        });
        assert!(download == bytes);
        assert!(!stages.is_empty() && stages.is_sorted());
    }

    #[test]
    fn a_client_that_does_not_read_holds_up_no_stage_and_leaves_room_for_the_reply() {
        let (socket, _client) = UnixStream::pair().unwrap();
        let outbox = Outbox::new(&socket);
        for done in 0..10_000 {
            outbox.post(&stage(done));
            outbox.send_if_idle();
        }
        socket.set_nonblocking(true).unwrap();
        frame::write_message(&mut &socket, Kind::Reply, &[0; 1000]).unwrap();
    }
}
