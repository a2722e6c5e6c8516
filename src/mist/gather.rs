//! `gather`: rank 0 decodes the file from the blocks that the other ranks still have.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

use super::custody::{Keeper, census};
use super::remote::Remote;
use crate::cluster::Job;
use crate::shard::{Geometry, decode};

/// Rank 0's part. `id` is the start of a set's id. Returns the length of the file.
pub(crate) fn gather(job: &mut Job, id: Option<&str>, output: impl Write + Send) -> Result<u64> {
    let (description, holdings, _) = census(job, id)?;
    let (geometry, size) = (Geometry::of(&description)?, job.size());
    let about = (&geometry, &description);
    let mut remote = Remote::new(job, about, &holdings, None);
    let decoded = decode(about, &mut remote, 0..description.file_len, output);
    let is_short_handed =
        size <= geometry.n() && matches!(decoded, Err(crate::Error::Unrecoverable { .. }));
    match remote.outcome(decoded) {
        failed if is_short_handed => failed
            .context(format!("the job has {size} ranks, and this set needs {}", geometry.n() + 1)),
        other => other,
    }?;
    job.announce(&());
    Ok(description.file_len)
}

impl Keeper {
    /// Any other rank's part in a gather.
    pub fn lend(job: &mut Job, folder: &Path) -> Result<()> {
        let mut keeper = Self::report(job, &[folder], false)?;
        let (about, local) = keeper.set.parts();
        Remote::new(job, about, &[], Some(local)).serve()
    }
}
