//! The kernel's requests, each translated to a call and its answer to a reply.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use fuser::*;
use jiff::Timestamp;

use super::commands::Commands;
use super::drive::{Drive, contain_panic, name};
use super::errno::Answer;
use super::files::{Handed, opening};
use super::locks::{Family, Lock};
use super::sender::Sender;
use crate::files::{
    AttributeChange, Attributes, OpenMode, Opening, Overwrite, Probe, close_file, open_file, sync_everything, sync_file,
};
use crate::ops;
use crate::ops::attributes::Expecting;
use crate::policy::limits;

/// Inode numbers are never used twice.
const GENERATION: Generation = Generation(0);
/// The handle of every info file in a desktop's trash. Those of other files count from 1.
const INFO_FILE: FileHandle = FileHandle(0);
const UNCACHED: FopenFlags = FopenFlags::FOPEN_DIRECT_IO;

pub struct Requests(pub Arc<Drive>, pub Arc<Commands>);

/// Replies with the error, or else as `$send` says.
macro_rules! answer {
    ($reply:ident, $answer:expr, $value:pat => $send:expr) => {
        match $answer {
            Ok($value) => $send,
            Err(error) => $reply.error(Errno::from(error)),
        }
    };
    ($reply:ident, $answer:expr) => {
        answer!($reply, $answer, () => $reply.ok())
    };
}

#[rustfmt::skip] // One line for each parameter would bury the translations.
impl Filesystem for Requests {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        // Without the first, O_TRUNC would come too late to spare a copy; without KILLPRIV_V2 each write costs a
        // getxattr.
        let needed = InitFlags::FUSE_ATOMIC_O_TRUNC | InitFlags::FUSE_DO_READDIRPLUS | InitFlags::FUSE_POSIX_LOCKS
            | InitFlags::FUSE_FLOCK_LOCKS;
        let mut welcome = InitFlags::FUSE_HANDLE_KILLPRIV_V2 | InitFlags::FUSE_PARALLEL_DIROPS;
        if self.0.files.wants_passthrough() && config.set_max_stack_depth(1).is_ok() {
            welcome |= InitFlags::FUSE_PASSTHROUGH;
        }
        // Past this many, the kernel holds releases back, and they are what ends locks.
        let _ = config.set_max_background(1024);
        config.add_capabilities(needed | (welcome & config.capabilities()))
            .map_err(|missing| io::Error::other(format!("the kernel lacks {missing:?}")))
    }

    fn interrupt(&self, _: &Request, request: RequestId) -> Result<(), Errno> {
        // Any other request ends soon by itself, and a lock's may not be on record yet.
        if self.0.locks.interrupt(request) { Ok(()) } else { Err(Errno::EAGAIN) }
    }

    fn forget(&self, _: &Request, inode: INodeNo, look_ups: u64) {
        self.0.serve(|drive| drive.forget(inode, look_ups));
    }

    fn batch_forget(&self, _: &Request, forgotten: &[Forget]) {
        self.0.serve(|drive| forgotten.iter().for_each(|one| drive.forget(one.ino(), one.nlookup())));
    }

    fn lookup(&self, request: &Request, folder: INodeNo, child: &OsStr, reply: ReplyEntry) {
        self.0.serve(|drive| answer!(reply, drive.look_up(request.into(), folder, child), entry => {
            reply.entry_with_ttls(&entry.attr_ttl, &entry.entry_ttl, &entry.attr, GENERATION);
        }));
    }

    fn getattr(&self, request: &Request, inode: INodeNo, handle: Option<FileHandle>, reply: ReplyAttr) {
        self.0.serve(|drive| attributes(drive, reply, inode, drive.attributes(request.into(), inode, handle)));
    }

    fn setattr(
        &self, request: &Request, inode: INodeNo, mode: Option<u32>, uid: Option<u32>, gid: Option<u32>,
        size: Option<u64>, accessed: Option<TimeOrNow>, modified: Option<TimeOrNow>, _: Option<SystemTime>,
        handle: Option<FileHandle>, _: Option<SystemTime>, _: Option<SystemTime>, _: Option<SystemTime>,
        _: Option<BsdFileFlags>, _: bool, reply: ReplyAttr,
    ) {
        let change = AttributeChange { mode, uid, gid, accessed: accessed.map(time), modified: modified.map(time) };
        let sender = Sender::from(request);
        self.serve_long(move |drive| attributes(drive, reply, inode, drive.set_attributes(sender, inode, handle, size, change)));
    }

    fn readlink(&self, request: &Request, inode: INodeNo, reply: ReplyData) {
        self.0.serve(|drive| {
            let text = drive.ask_either(request.into(), inode, ops::attributes::read_link, ops::trash::read_link);
            answer!(reply, text, text => reply.data(&text));
        });
    }

    fn mknod(
        &self, request: &Request, folder: INodeNo, child: &OsStr, mode: u32, _: u32, _: u32, _: Owner,
        reply: ReplyEntry,
    ) {
        if mode & libc::S_IFMT != libc::S_IFREG {
            return reply.error(Errno::EPERM);
        }
        let opening = Opening { mode: OpenMode::Write, truncate: false, exclusive: true };
        self.0.serve(|drive| entry(drive, reply, drive.ask(request.into(), folder, |dms, caller, folder| {
            let (attributes, open) = ops::names::create_file(dms, caller, folder, &name(child), mode, opening)?;
            close_file(dms, open).map(|()| attributes)
        })));
    }

    fn mkdir(&self, request: &Request, folder: INodeNo, child: &OsStr, mode: u32, _: u32, _: Owner, reply: ReplyEntry) {
        self.0.serve(|drive| entry(drive, reply, drive.ask(request.into(), folder, |dms, caller, folder| {
            ops::names::create_folder(dms, caller, folder, &name(child), mode)
        })));
    }

    fn symlink(&self, request: &Request, folder: INodeNo, child: &OsStr, text: &Path, _: Owner, reply: ReplyEntry) {
        self.0.serve(|drive| entry(drive, reply, drive.ask(request.into(), folder, |dms, caller, folder| {
            ops::names::create_symlink(dms, caller, folder, &name(child), text.as_os_str().as_bytes())
        })));
    }

    fn link(&self, _: &Request, _: INodeNo, _: INodeNo, _: &OsStr, reply: ReplyEntry) {
        reply.error(Errno::EPERM);
    }

    fn unlink(&self, request: &Request, folder: INodeNo, child: &OsStr, reply: ReplyEmpty) {
        let sender = Sender::from(request);
        let child = name(child);
        self.serve_long(move |drive| answer!(reply, drive.ask_either(
            sender, folder,
            |dms, caller, folder| ops::names::delete(dms, caller, folder, &child),
            |trash, folder| ops::trash::remove(trash, folder, &child),
        )));
    }

    fn rmdir(&self, request: &Request, folder: INodeNo, child: &OsStr, reply: ReplyEmpty) {
        self.unlink(request, folder, child, reply);
    }

    fn rename(
        &self, request: &Request, from: INodeNo, old: &OsStr, to: INodeNo, new: &OsStr, flags: RenameFlags,
        _: Option<Owner>, reply: ReplyEmpty,
    ) {
        let overwrite = match flags {
            RenameFlags::RENAME_NOREPLACE => Overwrite::Refused,
            _ if flags.is_empty() => Overwrite::Allowed,
            _ => return reply.error(Errno::EINVAL),
        };
        let sender = Sender::from(request);
        let (old, new) = (name(old), name(new));
        self.serve_long(move |drive| answer!(reply, drive.rename(sender, (from, &old), (to, &new), overwrite)));
    }

    fn open(&self, request: &Request, inode: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        let opening = opening(flags.0);
        let sender = Sender::from(request);
        self.serve_long(move |drive| {
            let opened = drive.ask_either(
                sender, inode,
                |dms, caller, location| open_file(dms, caller, location, opening).map(Some),
                |trash, target| ops::trash::open_file(trash, target, opening),
            );
            answer!(reply, opened, open => {
                let Some(open) = open else { return reply.opened(INFO_FILE, UNCACHED) };
                let replaced = opening.truncate.then(|| ops::attributes::attributes_by_handle(&drive.dms, &open).ok()).flatten();
                let mut handed = drive.hand_over(inode, open, opening.mode, |file| reply.open_backing(file));
                replaced.inspect(|replaced| drive.owners.begin(sender, inode, replaced.uid, &mut handed));
                match handed {
                    Handed { handle, flags, backing: Some(backing) } => reply.opened_passthrough(handle, flags, &backing),
                    Handed { handle, flags, backing: None } => reply.opened(handle, flags),
                }
            });
        });
    }

    fn create(
        &self, request: &Request, folder: INodeNo, child: &OsStr, mode: u32, _: u32, flags: i32, _: bool, _: Owner,
        reply: ReplyCreate,
    ) {
        let opening = opening(flags);
        let sender = Sender::from(request);
        let child = name(child);
        self.serve_long(move |drive| {
            let created = drive.ask_either(
                sender, folder,
                |dms, caller, folder| {
                    let (attributes, open) = ops::names::create_file(dms, caller, folder, &child, mode, opening)?;
                    Ok((attributes, Some(open)))
                },
                |trash, folder| Ok((ops::trash::create_note(trash, folder, &child)?, None)),
            );
            answer!(reply, created, (attributes, open) => {
                // No other route has the new file open, and opening it there outdates these attributes.
                let entry = drive.entry(&attributes);
                let Some(open) = open else {
                    return reply.created(&entry.entry_ttl, &entry.attr, GENERATION, INFO_FILE, UNCACHED);
                };
                let mut handed = drive.hand_over(entry.attr.ino, open, opening.mode, |file| reply.open_backing(file));
                drive.owners.begin(sender, entry.attr.ino, attributes.uid, &mut handed);
                let (entry, Handed { handle, flags, backing }) = (drive.owners.apply(entry), handed);
                // The reply has one lifetime for the name and the attributes.
                let ttl = if entry.attr.uid == attributes.uid { &entry.entry_ttl } else { &entry.attr_ttl };
                let attr = &entry.attr;
                match backing {
                    Some(backing) => reply.created_passthrough(ttl, attr, GENERATION, handle, flags, &backing),
                    None => reply.created(ttl, attr, GENERATION, handle, flags),
                }
            });
        });
    }

    fn tmpfile(&self, _: &Request, _: INodeNo, _: u32, _: u32, _: i32, _: bool, _: Owner, reply: ReplyCreate) {
        reply.error(Errno::EOPNOTSUPP);
    }

    fn read(
        &self, request: &Request, inode: INodeNo, handle: FileHandle, offset: u64, size: u32, _: OpenFlags,
        _: Option<LockOwner>, reply: ReplyData,
    ) {
        self.0.serve(|drive| answer!(reply, match handle {
            INFO_FILE => drive.ask_trash(request.into(), inode, |trash, target| ops::trash::read_info(trash, target, offset, size)),
            _ => drive.files.read(handle, offset, size),
        }, data => reply.data(&data)));
    }

    fn write(
        &self, request: &Request, inode: INodeNo, handle: FileHandle, offset: u64, data: &[u8], how: WriteFlags,
        flags: OpenFlags, _: Option<LockOwner>, reply: ReplyWrite,
    ) {
        let appends = flags.0 & libc::O_APPEND != 0 && !how.contains(WriteFlags::FUSE_WRITE_CACHE);
        self.0.serve(|drive| answer!(reply, match handle {
            INFO_FILE => drive.ask_trash(request.into(), inode, |trash, target| ops::trash::write_info(trash, target, offset, data)),
            _ => drive.files.write(handle, (!appends).then_some(offset), data),
        }, count => reply.written(count)));
    }

    fn fallocate(
        &self, _: &Request, _: INodeNo, handle: FileHandle, offset: u64, length: u64, mode: i32, reply: ReplyEmpty,
    ) {
        if handle == INFO_FILE {
            return reply.error(Errno::EOPNOTSUPP);
        }
        self.serve_long(move |drive| answer!(reply, drive.files.allocate(handle, offset, length, mode)));
    }

    fn lseek(&self, _: &Request, _: INodeNo, handle: FileHandle, offset: i64, whence: i32, reply: ReplyLseek) {
        self.0.serve(|drive| answer!(reply, drive.files.seek(handle, offset, whence), offset => reply.offset(offset)));
    }

    fn copy_file_range(
        &self, _: &Request, _: INodeNo, source: FileHandle, from: u64, _: INodeNo, target: FileHandle, to: u64,
        length: u64, _: CopyFileRangeFlags, reply: ReplyWrite,
    ) {
        // On this the kernel copies by reading and writing.
        if source == INFO_FILE || target == INFO_FILE {
            return reply.error(Errno::EOPNOTSUPP);
        }
        self.serve_long(move |drive| {
            answer!(reply, drive.files.copy((source, from), (target, to), length), count => reply.written(count));
        });
    }

    fn flush(&self, _: &Request, inode: INodeNo, handle: FileHandle, owner: LockOwner, reply: ReplyEmpty) {
        self.serve_long(move |drive| {
            drive.owners.end(inode, handle);
            answer!(reply, if handle == INFO_FILE { Ok(()) } else { drive.flush(handle, owner) });
        });
    }

    fn release(
        &self, _: &Request, inode: INodeNo, handle: FileHandle, _: OpenFlags, _: Option<LockOwner>, _: bool,
        reply: ReplyEmpty,
    ) {
        self.serve_long(move |drive| {
            drive.owners.end(inode, handle);
            drive.close_file(inode, handle);
            reply.ok();
        });
    }

    fn fsync(&self, _: &Request, _: INodeNo, handle: FileHandle, _: bool, reply: ReplyEmpty) {
        if handle == INFO_FILE {
            return reply.ok();
        }
        self.serve_long(move |drive| {
            drive.pace.hand_over();
            answer!(reply, drive.files.get(handle).and_then(|open| Ok(sync_file(&drive.dms, &open)?)));
        });
    }

    fn fsyncdir(&self, _: &Request, _: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        self.serve_long(move |drive| answer!(reply, drive.dms.engine().sync()));
    }

    fn syncfs(&self, _: &Request, _: INodeNo, reply: ReplyEmpty) {
        self.serve_long(move |drive| answer!(reply, sync_everything(&drive.dms)));
    }

    fn opendir(&self, request: &Request, inode: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        self.0.serve(|drive| answer!(reply, drive.open_folder(request.into(), inode), (handle, flags) => reply.opened(handle, flags)));
    }

    fn readdirplus(
        &self, request: &Request, inode: INodeNo, handle: FileHandle, offset: u64, mut reply: ReplyDirectoryPlus,
    ) {
        let sender = Sender::from(request);
        self.serve_long(move |drive| answer!(reply, drive.list(sender, inode, handle, offset, &mut reply)));
    }

    fn releasedir(&self, _: &Request, inode: INodeNo, handle: FileHandle, _: OpenFlags, reply: ReplyEmpty) {
        self.0.serve(|drive| {
            drive.folders.close(handle);
            self.1.close(inode, handle);
            reply.ok();
        });
    }

    fn ioctl(
        &self, request: &Request, inode: INodeNo, handle: FileHandle, _: IoctlFlags, command: u32, input: &[u8], _: u32,
        reply: ReplyIoctl,
    ) {
        self.0.serve(|_| answer!(reply, self.1.ioctl(request, (inode, handle), command, input), output => reply.ioctl(0, &output)));
    }

    fn statfs(&self, request: &Request, inode: INodeNo, reply: ReplyStatfs) {
        let sender = Sender::from(request);
        self.serve_long(move |drive| answer!(reply, drive.ask(sender, inode, ops::space::free_space)
            .or_else(|_| ops::space::disk_space(&drive.dms)), disk => reply.statfs(
            disk.f_blocks, disk.f_bfree, disk.f_bavail, disk.f_files, disk.f_ffree, disk.f_bsize as u32,
            limits::NAME_BYTES as u32, disk.f_frsize as u32,
        )));
    }

    fn access(&self, request: &Request, inode: INodeNo, mask: AccessFlags, reply: ReplyEmpty) {
        let [read, write, execute] = [AccessFlags::R_OK, AccessFlags::W_OK, AccessFlags::X_OK].map(|bit| mask.contains(bit));
        self.0.serve(|drive| {
            let probe = Probe { read, write, execute };
            let allowed = drive.ask_either(
                request.into(), inode,
                |dms, caller, location| ops::attributes::would_allow(dms, caller, location, probe),
                |trash, target| ops::trash::would_allow(trash, target, probe),
            );
            answer!(reply, allowed.and_then(|allowed| allowed.then_some(()).ok_or(Errno::EACCES)));
        });
    }

    fn getxattr(&self, request: &Request, inode: INodeNo, key: &OsStr, room: u32, reply: ReplyXattr) {
        self.0.serve(|drive| sized(reply, room, drive.ask(request.into(), inode, |dms, caller, location| {
            ops::attributes::metadata_value(dms, caller, location, key.as_bytes())
        })));
    }

    fn listxattr(&self, request: &Request, inode: INodeNo, room: u32, reply: ReplyXattr) {
        let joined = |keys: Vec<Vec<u8>>| keys.into_iter().flat_map(|key| key.into_iter().chain([0])).collect();
        self.0.serve(|drive| sized(reply, room, drive.ask(request.into(), inode, ops::attributes::metadata_keys).map(joined)));
    }

    fn setxattr(
        &self, request: &Request, inode: INodeNo, key: &OsStr, value: &[u8], flags: i32, _: u32, reply: ReplyEmpty,
    ) {
        if let Some(answer) = self.1.set_attribute(request, inode, key.as_bytes(), value) {
            return self.0.serve(|_| answer!(reply, answer));
        }
        let expecting = match flags {
            libc::XATTR_CREATE => Expecting::Absent,
            libc::XATTR_REPLACE => Expecting::Present,
            _ => Expecting::Anything,
        };
        let sender = Sender::from(request);
        let (key, value) = (key.to_owned(), value.to_vec());
        self.serve_long(move |drive| answer!(reply, drive.ask(sender, inode, |dms, caller, location| {
            match key.as_bytes() {
                ops::rights::ACL_KEY => ops::rights::set_acl_attribute(dms, caller, location, &value),
                key => ops::attributes::set_metadata(dms, caller, location, key, Some(&value), expecting),
            }
        })));
    }

    fn removexattr(&self, request: &Request, inode: INodeNo, key: &OsStr, reply: ReplyEmpty) {
        self.0.serve(|drive| answer!(reply, drive.ask(request.into(), inode, |dms, caller, location| {
            ops::attributes::set_metadata(dms, caller, location, key.as_bytes(), None, Expecting::Present)
        })));
    }

    fn getlk(
        &self, _: &Request, _: INodeNo, handle: FileHandle, owner: LockOwner, start: u64, end: u64, kind: i32,
        pid: u32, reply: ReplyLock,
    ) {
        let wanted = Lock { family: Family::Fcntl, owner, handle, start, end, kind, pid };
        self.0.serve(|drive| answer!(reply, drive.files.get(handle), open => {
            let lock = drive.locks.blocker(open.target(), &wanted).unwrap_or(Lock { kind: libc::F_UNLCK, ..wanted });
            reply.locked(lock.start, lock.end, lock.kind, lock.pid);
        }));
    }

    fn setlk(
        &self, request: &Request, _: INodeNo, handle: FileHandle, owner: LockOwner, start: u64, end: u64, kind: i32,
        pid: u32, waits: bool, reply: ReplyEmpty,
    ) {
        self.lock(request, Lock { family: Family::Fcntl, owner, handle, start, end, kind, pid }, waits, reply);
    }

    fn flock(
        &self, request: &Request, _: INodeNo, handle: FileHandle, owner: LockOwner, kind: i32, pid: u32, waits: bool,
        reply: ReplyEmpty,
    ) {
        self.lock(request, Lock { family: Family::Flock, owner, handle, start: 0, end: u64::MAX, kind, pid }, waits, reply);
    }
}

impl Requests {
    fn serve_long(&self, handler: impl FnOnce(&Drive) + Send + 'static) {
        let drive = Arc::clone(&self.0);
        self.0.serve(|it| it.long_requests.run(move || contain_panic(|| handler(&drive))));
    }
    fn lock(&self, request: &Request, lock: Lock, waits: bool, reply: ReplyEmpty) {
        self.0.serve(|drive| {
            let file = drive.files.get(lock.handle).map(|open| open.target());
            answer!(reply, file, file => drive.locks.set(file, lock, waits.then(|| request.request_id()), reply));
        });
    }
}

fn entry(drive: &Drive, reply: ReplyEntry, found: Answer<Attributes>) {
    answer!(reply, found, attributes => {
        let entry = drive.entry(&attributes);
        reply.entry_with_ttls(&entry.attr_ttl, &entry.entry_ttl, &entry.attr, GENERATION);
    });
}

fn attributes(drive: &Drive, reply: ReplyAttr, inode: INodeNo, found: Answer<Attributes>) {
    answer!(reply, found, attributes => {
        let described = drive.describe(&attributes, inode);
        reply.attr(&described.attr_ttl, &described.attr);
    });
}

/// With no room, the caller asks how much it needs.
fn sized(reply: ReplyXattr, room: u32, value: Answer<Vec<u8>>) {
    answer!(reply, value, value => match value.len() as u32 {
        size if room == 0 => reply.size(size),
        size if size > room => reply.error(Errno::ERANGE),
        _ => reply.data(&value),
    });
}

fn time(time: TimeOrNow) -> Timestamp {
    let TimeOrNow::SpecificTime(time) = time else { return Timestamp::now() };
    Timestamp::try_from(time).unwrap_or(if time < SystemTime::UNIX_EPOCH { Timestamp::MIN } else { Timestamp::MAX })
}
