//! The unit of the socket's protocol: one byte for the kind, four for the length (big-endian), and the payload.
//!
//! A connection carries one command:
//!
//! ```text
//! daemon: Hello
//! client: Command  Data* End (the request)
//! daemon: [Stage] (empty, to agree to stages)
//! client: [Data* End] (the upload)
//! daemon: (Data | Stage)* (the download, and progress)  Reply* End
//! ```
//!
//! In place of any of its frames the daemon may send `Failure`, and close. It sends a `Stage` only to a client
//! whose `Command` asks for them, so one that does not know that frame never meets it.
//!
//! The client shuts down its writing side when it has sent all. If it closes the socket, the command is cancelled.

use std::io::{self, Read, Write};

/// The payload of `Hello`. It changes when an older client or daemon could no longer be served.
pub const PROTOCOL: &[u8] = b"dmsfs 1";

/// The longest payload, so that a length from the other side never decides how much is allocated.
pub const MAX_PAYLOAD: usize = 256 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Hello = b'H',
    Command = b'C',
    Data = b'D',
    Reply = b'R',
    Stage = b'S',
    End = b'E',
    Failure = b'F',
}

impl Kind {
    const ALL: [Kind; 7] = [Kind::Hello, Kind::Command, Kind::Data, Kind::Reply, Kind::Stage, Kind::End, Kind::Failure];
}

pub fn malformed(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("malformed message: {cause}"))
}

/// Reads one frame, leaving its payload in `payload`.
pub fn read(from: &mut impl Read, payload: &mut Vec<u8>) -> io::Result<Kind> {
    let mut head = [0; 5];
    from.read_exact(&mut head)?;
    let [tag, length @ ..] = head;
    let kind = Kind::ALL.into_iter().find(|kind| *kind as u8 == tag);
    let kind = kind.ok_or_else(|| malformed(format_args!("no frame is of kind {tag:#04x}")))?;
    let length = u32::from_be_bytes(length) as usize;
    if length > MAX_PAYLOAD {
        return Err(malformed(format_args!("a frame of {length} bytes is over the limit of {MAX_PAYLOAD}")));
    }
    payload.resize(length, 0);
    from.read_exact(payload)?;
    Ok(kind)
}

/// Writes one frame.
pub fn write(to: &mut impl Write, kind: Kind, payload: &[u8]) -> io::Result<()> {
    if payload.len() > MAX_PAYLOAD {
        return Err(malformed(format_args!("a frame of {} bytes is over the limit of {MAX_PAYLOAD}", payload.len())));
    }
    let [a, b, c, d] = (payload.len() as u32).to_be_bytes();
    to.write_all(&[kind as u8, a, b, c, d])?;
    to.write_all(payload)
}

/// Writes a message of any length as frames of one kind, and `End`.
pub fn write_message(to: &mut impl Write, kind: Kind, message: &[u8]) -> io::Result<()> {
    message.chunks(MAX_PAYLOAD).try_for_each(|part| write(to, kind, part))?;
    write(to, Kind::End, &[])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn an_overlong_frame_is_refused_before_anything_is_allocated() {
        let mut payload = Vec::new();
        let error = read(&mut &b"D\xff\xff\xff\xff"[..], &mut payload).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::InvalidData);
        assert_eq!(payload.capacity(), 0);
    }

    proptest! {
        #[test]
        fn what_is_read_from_random_bytes_writes_back_the_same(
            tag in prop_oneof![any::<u8>(), Just(b'D')],
            length in prop_oneof![any::<u32>(), 0..40u32],
            rest: Vec<u8>,
        ) {
            let bytes = [&[tag][..], &length.to_be_bytes(), &rest].concat();
            let (mut payload, mut again) = (Vec::new(), Vec::new());
            match read(&mut &bytes[..], &mut payload) {
                Ok(kind) => {
                    write(&mut again, kind, &payload).unwrap();
                    prop_assert!(bytes.starts_with(&again));
                }
                Err(_) => prop_assert!(tag != b'D' || length as usize > rest.len()),
            }
        }
    }
}
