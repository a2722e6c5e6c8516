//! `gather`: rank 0 decodes the file from the blocks that the other ranks still have.

use std::num::NonZeroU64;
use std::path::Path;

use anyhow::{Context, Result};

use super::locations::{ShardLocations, ShardServer, StoredShard};
use super::remote::RemoteStore;
use crate::atomic::{Rights, RightsRule};
use crate::cluster::Job;
use crate::sets::ShardRights;
use crate::shard::{Description, Geometry, OnLoss, Sink, decode};

/// Rank 0's part of a gather: a set that the other ranks have opened.
pub(crate) struct Gathering {
    description: Description,
    stored: Vec<Vec<StoredShard>>,
    models: Vec<ShardRights>,
}

impl Gathering {
    /// Has the ranks open the set that the user means. `id` is the start of its id, if one was
    /// given.
    pub fn start(job: &mut Job, id: Option<&str>) -> Result<Self> {
        let locations = ShardLocations::collect(job, id)?;
        let set = locations.choose(job, id)?;
        let (description, sources) =
            ((*set.content).clone(), locations.inventory.lenders(&set.content));
        let (stored, models) = locations.open(job, &description, sources)?;
        Ok(Self { description, stored, models })
    }

    /// The access for the output file, which is no more open than any of the shards.
    pub fn access(&self) -> RightsRule {
        RightsRule::within(self.models.iter().filter_map(|model| model.file).reduce(Rights::within))
    }

    /// Writes the file to `sink`, and then tells the other ranks to stop serving.
    pub fn decode(&self, job: &mut Job, on_loss: OnLoss, sink: Sink<'_>) -> Result<()> {
        let (geometry, size) = (Geometry::of(&self.description)?, job.size());
        let metadata = (&geometry, &self.description);
        let mut remote = RemoteStore::new(job, metadata, &self.stored, None);
        let decoded = decode(metadata, &mut remote, (0..self.description.file_len, on_loss), sink);
        let has_too_few_ranks =
            size <= geometry.n() && matches!(decoded, Err(crate::Error::Unrecoverable { .. }));
        let needed = geometry.n() + 1;
        let hint = format!("the job has {size} ranks, and this set needs {needed}");
        let decoded = remote.with_job_failure(decoded);
        if has_too_few_ranks { decoded.context(hint) } else { decoded }?;
        job.broadcast(&());
        Ok(())
    }
}

/// The part of every other rank in a gather: serves the blocks in `folder` until rank 0 is done.
pub(crate) fn serve_gather(job: &mut Job, folder: &Path, rate: Option<NonZeroU64>) -> Result<()> {
    let Some((mut set, _)) = ShardServer::start(job, &[folder], None).open_next(job, false)? else {
        return Ok(());
    };
    let (metadata, local) = set.parts();
    RemoteStore::new(job, metadata, &[], Some(local)).capped(rate).serve()
}
