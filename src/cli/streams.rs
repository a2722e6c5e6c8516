//! The file that a command reads or writes, which may be a standard stream.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::atomic::{AtomicFile, exists, folder_of, sweep, with_writeback};
use crate::{Error, Result};

fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) struct Input {
    pub reader: Box<dyn Read + Send>,
    pub len: Option<u64>,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self { reader: Box::new(io::stdin()), len: None });
        }
        let file = File::open(path).map_err(Error::io("open", path))?;
        let metadata = file.metadata().map_err(Error::io("open", path))?;
        if metadata.is_dir() {
            return Err(Error::io("read", path)(io::Error::other(
                "it is a folder; pipe `tar -c` into `caco encode -`",
            )));
        }
        Ok(Self { reader: Box::new(file), len: metadata.is_file().then_some(metadata.len()) })
    }
}

/// Where a decoded file goes.
#[derive(clap::Args)]
pub(super) struct Output {
    /// The file to write; - is standard output
    #[arg(short, long = "output", value_name = "FILE")]
    pub output: PathBuf,
    /// Replace FILE if it exists
    #[arg(short, long)]
    force: bool,
}

impl Output {
    /// Calls `write`. A file appears only if that succeeds; a stream, a pipe or a device keeps
    /// whatever was written.
    pub fn write<T>(
        &self,
        write: impl FnOnce(&mut (dyn Write + Send)) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let path =
            if is_standard(&self.output) { Path::new("standard output") } else { &self.output };
        self.open(write).map_err(|error| match error.downcast_ref() {
            Some(Error::Output { .. }) => error
                .downcast()
                .map_or_else(|other| other, |error: Error| error.writing(|_| path).into()),
            _ => error,
        })
    }

    fn open<T>(
        &self,
        write: impl FnOnce(&mut (dyn Write + Send)) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let path = &self.output;
        if is_standard(path) {
            return write(&mut io::stdout());
        }
        let refuse_if_taken =
            || if !self.force && exists(path) { Err(Error::exists(path)) } else { Ok(()) };
        if let Some(special) = fs::metadata(path).ok().filter(|metadata| !metadata.is_file()) {
            let mut file =
                File::options().write(true).open(path).map_err(Error::io("write", path))?;
            if is_disk(special.file_type()) {
                refuse_if_taken()?;
            }
            return write(&mut file);
        }
        refuse_if_taken()?;
        let file = AtomicFile::create(path)?;
        sweep(folder_of(file.destination()));
        let value = with_writeback(std::slice::from_ref(&file), || write(&mut file.file()))?;
        refuse_if_taken()?;
        file.commit()?;
        Ok(value)
    }
}

#[cfg(unix)]
fn is_disk(kind: fs::FileType) -> bool {
    std::os::unix::fs::FileTypeExt::is_block_device(&kind)
}

#[cfg(not(unix))]
fn is_disk(_: fs::FileType) -> bool {
    false
}
