//! Where a decoded file goes, which may be standard output or a device.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::status::Salvaged;
use crate::Error;
use crate::atomic::{
    AtomicFile, RightsRule, exists, folder_of, remove_abandoned, resolved, with_writeback,
};
use crate::shard::{OnLoss, Sink};
use crate::shown::Show;
use crate::system::{file_of, is_disk};

#[derive(clap::Args)]
pub(super) struct OutputArgs {
    /// The file to write; - is standard output
    #[arg(short, long = "output", value_name = "FILE")]
    pub output: PathBuf,
    /// Replace FILE if it exists
    #[arg(short, long)]
    pub force: bool,
    /// If some bytes cannot be recovered, write zeros for them, name their ranges, and exit 3
    #[arg(long)]
    salvage: bool,
}

impl OutputArgs {
    /// Opens the output, and calls `decode` with a sink for it. A regular file appears only if
    /// decoding succeeds or is salvaged. A stream, a pipe or a device keeps whatever was written.
    pub fn write(
        &self,
        access: RightsRule,
        decode: impl FnOnce(Sink<'_>, OnLoss) -> Result<()>,
    ) -> Result<()> {
        let path = if self.is_standard() { Path::new("standard output") } else { &self.output };
        let on_loss = if self.salvage { OnLoss::Salvage } else { OnLoss::Stop };
        let mut salvaged = None;
        self.open((path, access), |sink| {
            let Err(error) = decode(sink, on_loss) else { return Ok(()) };
            salvaged = Some(match error.downcast_ref() {
                Some(Error::Unrecoverable { ranges, .. }) if self.salvage => {
                    Salvaged::Ranges(ranges.clone())
                }
                Some(Error::Digest) if self.salvage => Salvaged::WrongDigest,
                Some(Error::Output { .. }) => bail!(error.downcast::<Error>()?.writing(|_| path)),
                _ => return Err(error),
            });
            Ok(())
        })?;
        let Some(salvaged) = salvaged else { return Ok(()) };
        Err(anyhow!(salvaged).context(format!("salvaged to {}", path.shown())))
    }

    fn is_standard(&self) -> bool {
        self.output == Path::new("-")
    }

    /// Calls `write` with a sink for `path`, and then syncs or commits the output.
    fn open(
        &self,
        (path, access): (&Path, RightsRule),
        write: impl FnOnce(Sink<'_>) -> Result<()>,
    ) -> Result<()> {
        let (failed, place) = (Error::io("write", path), resolved(path));
        let refuse_if_taken =
            || if !self.force && exists(&place) { Err(Error::exists(path)) } else { Ok(()) };
        let stream = match path.metadata() {
            _ if self.is_standard() => file_of(io::stdout()),
            Ok(special) if !special.is_file() => {
                if is_disk(&special) {
                    refuse_if_taken()?;
                }
                File::options().write(true).open(path)
            }
            _ => {
                refuse_if_taken()?;
                let file = AtomicFile::create_at(place.clone(), access)?;
                remove_abandoned(folder_of(&place));
                with_writeback([&file], None, || write(Sink::seeking(file.file())))?;
                return Ok(file.commit(self.force)?);
            }
        };
        let stream = stream.map_err(&failed)?;
        write(Sink::stream(&stream))?;
        if stream.metadata().is_ok_and(|metadata| metadata.is_file() || is_disk(&metadata)) {
            stream.sync_all().map_err(failed)?;
        }
        Ok(())
    }
}
