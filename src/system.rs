//! What the command asks of the system, where Unix and Windows differ.

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    use std::path::Path;
    use std::time::{Duration, SystemTime};

    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// A standard stream as a file.
    pub fn file_of(stream: impl AsFd) -> io::Result<File> {
        stream.as_fd().try_clone_to_owned().map(File::from)
    }

    pub fn is_disk(about: &Metadata) -> bool {
        about.file_type().is_block_device()
    }

    /// Unlike the time of modification, no program can set this back.
    pub fn last_change(about: &Metadata) -> Option<SystemTime> {
        let since =
            Duration::new(about.ctime().try_into().ok()?, about.ctime_nsec().try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since)
    }

    /// What tells a file from every other on this host.
    pub fn inode(about: &Metadata) -> (u64, u64) {
        (about.dev(), about.ino())
    }

    /// That of `folder`, or of where it would be made.
    pub fn device(folder: &Path) -> Option<u64> {
        folder.ancestors().find_map(|folder| Some(folder.metadata().ok()?.dev()))
    }

    pub fn open_file_limit() -> Option<u64> {
        getrlimit(Resource::Nofile).current
    }

    /// A set has up to 256 shards, which are all open at once, and some systems start a process
    /// with room for only that many files. If the limit cannot be raised, a failed `open` says so.
    pub fn allow_many_open_files() {
        /// The most that macOS grants.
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

    pub fn allow_many_open_files() {}
}
