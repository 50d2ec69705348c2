//! Joins the two doors, so that commands can travel over the mount.

use std::io;

use crate::control::Tunnels;
use crate::fuse::CommandCarrier;

pub struct Carrier(pub Tunnels);

impl CommandCarrier for Carrier {
    fn ioctl(&self, ids: (u32, u32), handle: u64, command: u32, input: &[u8]) -> Option<io::Result<Vec<u8>>> {
        self.0.ioctl(ids, handle, command, input)
    }

    fn set_attribute(&self, uid: u32, key: &[u8], value: &[u8]) -> Option<io::Result<()>> {
        self.0.set_attribute(uid, key, value)
    }

    fn close(&self, handle: u64) {
        self.0.close(handle);
    }
}
