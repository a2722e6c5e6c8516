//! The system calls of the command that differ between Unix and Windows.

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

#[cfg(unix)]
mod unix {
    use std::ffi::OsStr;
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::fd::AsFd;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
    use std::path::Path;
    use std::time::{Duration, SystemTime};

    use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_OMIT, utimensat};
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// Duplicates a standard stream as a file.
    pub fn file_of(stream: impl AsFd) -> io::Result<File> {
        stream.as_fd().try_clone_to_owned().map(File::from)
    }

    /// Whether the file is a block device.
    pub fn is_disk(metadata: &Metadata) -> bool {
        metadata.file_type().is_block_device()
    }

    /// The time of the inode's last change. No program can set it back, unlike the time of
    /// modification.
    pub fn last_change(metadata: &Metadata) -> Option<SystemTime> {
        let since = Duration::new(
            metadata.ctime().try_into().ok()?,
            metadata.ctime_nsec().try_into().ok()?,
        );
        SystemTime::UNIX_EPOCH.checked_add(since)
    }

    /// The device and inode numbers, which tell a file from every other on this host.
    pub fn inode(metadata: &Metadata) -> (u64, u64) {
        (metadata.dev(), metadata.ino())
    }

    /// The device that `folder` is on, or would be on if it were made.
    pub fn device(folder: &Path) -> Option<u64> {
        folder.ancestors().find_map(|folder| Some(folder.metadata().ok()?.dev()))
    }

    pub fn open_file_limit() -> Option<u64> {
        getrlimit(Resource::Nofile).current
    }

    pub fn link_count(metadata: &Metadata) -> u64 {
        metadata.nlink()
    }

    /// The set-user-ID, set-group-ID and sticky bits.
    pub fn special_mode_bits(metadata: &Metadata) -> u32 {
        metadata.mode() & 0o7000
    }

    pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
        std::fs::set_permissions(path, Permissions::from_mode(mode & 0o7777))
    }

    pub fn make_link(target: &Path, link: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(target, link)
    }

    /// Sets the time of modification of the link itself.
    pub fn set_link_time(link: &Path, (seconds, nanoseconds): (i64, u32)) -> io::Result<()> {
        let last_access = Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT };
        let last_modification = Timespec { tv_sec: seconds, tv_nsec: nanoseconds as _ };
        let times = Timestamps { last_access, last_modification };
        Ok(utimensat(CWD, link, &times, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    pub fn name_to_bytes(name: &OsStr) -> Vec<u8> {
        name.as_bytes().into()
    }

    pub fn name_from_bytes(bytes: &[u8]) -> Option<&OsStr> {
        Some(OsStr::from_bytes(bytes))
    }

    /// Raises the soft limit on open files. A set has up to 256 shards, which are all open at once,
    /// and some systems start a process with room for only that many files. If the limit cannot be
    /// raised, a later `open` reports the error.
    pub fn allow_many_open_files() {
        /// The highest limit that macOS grants.
        const WANTED: u64 = 10_240;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let raised = maximum.map_or(WANTED, |most| most.min(WANTED));
        if current.is_some_and(|current| current < raised) {
            let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(raised), maximum });
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::ffi::OsStr;
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::windows::io::AsHandle;
    use std::path::Path;
    use std::time::SystemTime;

    pub fn file_of(stream: impl AsHandle) -> io::Result<File> {
        stream.as_handle().try_clone_to_owned().map(File::from)
    }

    pub fn is_disk(_: &Metadata) -> bool {
        false
    }

    pub fn last_change(_: &Metadata) -> Option<SystemTime> {
        None
    }

    pub fn inode(_: &Metadata) -> (u64, u64) {
        (0, 0)
    }

    pub fn device(_: &Path) -> Option<u64> {
        None
    }

    pub fn open_file_limit() -> Option<u64> {
        None
    }

    pub fn link_count(_: &Metadata) -> u64 {
        1
    }

    pub fn special_mode_bits(_: &Metadata) -> u32 {
        0
    }

    pub fn set_mode(_: &Path, _: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn make_link(target: &Path, link: &Path) -> io::Result<()> {
        std::os::windows::fs::symlink_file(target, link)
    }

    pub fn set_link_time(_: &Path, _: (i64, u32)) -> io::Result<()> {
        Ok(())
    }

    pub fn name_to_bytes(name: &OsStr) -> Vec<u8> {
        name.as_encoded_bytes().into()
    }

    /// `None` unless `bytes` are UTF-8.
    pub fn name_from_bytes(bytes: &[u8]) -> Option<&OsStr> {
        str::from_utf8(bytes).ok().map(OsStr::new)
    }

    pub fn allow_many_open_files() {}
}
