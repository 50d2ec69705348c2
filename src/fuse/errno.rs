//! The store's errors as errnos.

use fuser::Errno;

use crate::error::{Error, ErrorKind};

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        match error.kind {
            ErrorKind::NotFound => Self::ENOENT,
            ErrorKind::Denied => Self::EACCES,
            ErrorKind::NotPermitted => Self::EPERM,
            ErrorKind::Invalid => Self::EINVAL,
            ErrorKind::Exists => Self::EEXIST,
            ErrorKind::NotEmpty => Self::ENOTEMPTY,
            ErrorKind::NotAFolder => Self::ENOTDIR,
            ErrorKind::IsAFolder => Self::EISDIR,
            ErrorKind::NameTooLong => Self::ENAMETOOLONG,
            ErrorKind::Loop => Self::ELOOP,
            ErrorKind::CrossRoute => Self::EXDEV,
            // On this the kernel looks the path up afresh, and tries once more.
            ErrorKind::Stale => Self::ESTALE,
            ErrorKind::NoSuchKey => Self::ENODATA,
            ErrorKind::Unsupported => Self::EOPNOTSUPP,
            ErrorKind::Busy | ErrorKind::NotReady => Self::EBUSY,
            ErrorKind::Limit | ErrorKind::OverQuota => Self::EDQUOT,
            ErrorKind::TooManyOpen => Self::EMFILE,
            ErrorKind::TooLarge => Self::EFBIG,
            ErrorKind::NoSpace => Self::ENOSPC,
            ErrorKind::Damaged | ErrorKind::LostCommits | ErrorKind::Io => {
                // An errno names no cause, so the log must.
                log::error!("{error}");
                Self::EIO
            }
        }
    }
}

pub type Answer<T> = Result<T, Errno>;
