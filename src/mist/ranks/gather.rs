//! `gather`: rank 0 decodes the file from the blocks that the other ranks still have.

use std::num::NonZeroU64;
use std::path::Path;

use anyhow::{Context, Result};

use super::locations::{Census, Holding, Keeper};
use super::remote::Remote;
use crate::atomic::{Access, Rights};
use crate::cluster::Job;
use crate::sets::Model;
use crate::shard::{Description, Geometry, OnLoss, Sink, decode};

/// Rank 0's part.
pub(crate) struct Gathering {
    description: Description,
    holdings: Vec<Vec<Holding>>,
    models: Vec<Model>,
}

impl Gathering {
    /// `id` is the start of a set's id.
    pub fn start(job: &mut Job, id: Option<&str>) -> Result<Self> {
        let census = Census::take(job, id)?;
        let set = census.choose(job, id)?;
        let (description, sources) =
            ((*set.content).clone(), census.inventory.lenders(&set.content));
        let (holdings, models) = census.summon(job, &description, sources)?;
        Ok(Self { description, holdings, models })
    }

    /// No more open than any of the shards.
    pub fn access(&self) -> Access {
        Access::within(self.models.iter().filter_map(|model| model.file).reduce(Rights::within))
    }

    pub fn decode(&self, job: &mut Job, on_loss: OnLoss, sink: Sink<'_>) -> Result<()> {
        let (geometry, size) = (Geometry::of(&self.description)?, job.size());
        let about = (&geometry, &self.description);
        let mut remote = Remote::new(job, about, &self.holdings, None);
        let decoded = decode(about, &mut remote, (0..self.description.file_len, on_loss), sink);
        let is_short_handed =
            size <= geometry.n() && matches!(decoded, Err(crate::Error::Unrecoverable { .. }));
        match remote.outcome(decoded) {
            failed if is_short_handed => failed.context(format!(
                "the job has {size} ranks, and this set needs {}",
                geometry.n() + 1
            )),
            other => other,
        }?;
        job.announce(&());
        Ok(())
    }
}

/// Any other rank's part.
pub(crate) fn lend(job: &mut Job, folder: &Path, rate: Option<NonZeroU64>) -> Result<()> {
    let Some((mut set, _)) = Keeper::report(job, &[folder], None).answer(job, false)? else {
        return Ok(());
    };
    let (about, local) = set.parts();
    Remote::new(job, about, &[], Some(local)).capped(rate).serve()
}
