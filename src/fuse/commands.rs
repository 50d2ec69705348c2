//! The requests on the drive's top folder that carry commands. The drive only passes them on.

use std::io;
use std::sync::OnceLock;

use fuser::{Errno, FileHandle, INodeNo, Request};

use super::errno::Answer;

/// Who takes them. No method may wait, and `None` means that the request is not one of theirs.
pub trait CommandCarrier: Send + Sync {
    fn ioctl(&self, ids: (u32, u32), handle: u64, command: u32, input: &[u8]) -> Option<io::Result<Vec<u8>>>;

    fn set_attribute(&self, uid: u32, key: &[u8], value: &[u8]) -> Option<io::Result<()>>;

    /// A handle of the folder has been closed.
    fn close(&self, handle: u64);
}

#[derive(Default)]
pub struct Commands(pub OnceLock<Box<dyn CommandCarrier>>);

impl Commands {
    pub fn ioctl(&self, from: &Request, at: (INodeNo, FileHandle), command: u32, input: &[u8]) -> Answer<Vec<u8>> {
        let answer = || self.carrier(at.0)?.ioctl(from.uid().zip(from.gid())?, at.1.0, command, input);
        // Programs get ENOTTY for this.
        answer().ok_or(Errno::ENOSYS)?.map_err(Errno::from)
    }

    pub fn set_attribute(&self, from: &Request, inode: INodeNo, key: &[u8], value: &[u8]) -> Option<Answer<()>> {
        Some(self.carrier(inode)?.set_attribute(from.uid()?, key, value)?.map_err(Errno::from))
    }

    pub fn close(&self, inode: INodeNo, handle: FileHandle) {
        self.carrier(inode).inspect(|carrier| carrier.close(handle.0));
    }

    fn carrier(&self, inode: INodeNo) -> Option<&dyn CommandCarrier> {
        self.0.get().filter(|_| inode == INodeNo::ROOT).map(Box::as_ref)
    }
}
