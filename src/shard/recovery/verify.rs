//! Reading every block of a set, to find out which shards are damaged and what is lost.

use std::io::{Read, Seek};
use std::ops::Range;

use super::layer::Layer;
use super::losses::Losses;
use super::rebuild::{Rebuilder, SourcePolicy};
use crate::code::Shards;
use crate::shard::format::{Description, Geometry};
use crate::shard::pipeline;
use crate::shard::read::{BlockStore, LocalStore, ShardReader};
use crate::shard::stripe::Stripe;
use crate::{Error, Result};

/// The state of one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// The shard is byte for byte as it was written.
    Sound,
    /// The shard is there, but something in it has changed. Its sound blocks still count.
    Damaged,
    /// No reader has the shard.
    Missing,
}

/// What was found in one file of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileHealth {
    /// The file's position among the readers that the set was opened with.
    pub source: usize,
    pub index: usize,
    pub bad_blocks: u64,
    pub is_sound: bool,
}

/// What [`Set::verify`](crate::shard::Set::verify) found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Health {
    k: usize,
    n: usize,
    /// The number of blocks that each shard should have.
    pub(crate) blocks: u64,
    /// The health of each file, in order of shard index.
    pub(crate) findings: Vec<FileHealth>,
    margin: usize,
    losses: Losses,
}

impl Health {
    /// The state of shard `index`. If it has several copies, the best one counts.
    pub fn state(&self, index: usize) -> State {
        let copies = self.findings.iter().filter(|file| file.index == index);
        match copies.map(|file| file.is_sound).max() {
            Some(true) => State::Sound,
            Some(false) => State::Damaged,
            None => State::Missing,
        }
    }

    /// Whether every shard is there, and every copy of each is sound.
    pub fn is_sound(&self) -> bool {
        (0..self.n).all(|index| self.state(index) == State::Sound)
            && self.findings.iter().all(|file| file.is_sound)
    }

    /// How many more shards may be lost, whichever they are. `None` if the file is beyond recovery.
    pub fn margin(&self) -> Option<usize> {
        self.losses.is_empty().then_some(self.margin)
    }

    /// The parts of the file that are beyond recovery.
    pub fn lost_ranges(&self) -> &[Range<u64>] {
        &self.losses.ranges
    }

    /// Fails with [`Error::Unrecoverable`] if any of the file is beyond recovery.
    pub(crate) fn check(&self) -> Result<()> {
        self.losses.check(self.k)
    }
}

/// Reads every block, and checks the checksums, the parity, the padding and the digest. Calls
/// `progress` with the bytes of the file in each stripe that is done.
pub(crate) fn verify_set<R: Read + Seek>(
    (geometry, description): (&Geometry, &Description),
    store: &mut LocalStore<'_, R>,
    mut progress: impl FnMut(u64) + Send,
) -> Result<Health> {
    let (base, file_len) = (&geometry.base, description.file_len);
    let stored = store.stripes();
    let (mut numbers, mut losses) = (0..stored, Losses::default());
    let mut most_lost = store.files.iter().filter(|copies| copies.is_empty()).count();
    let mut is_padded = true;
    let fill = |stripe: &mut Stripe<'_>| -> Result<bool> {
        let Some(number) = numbers.next() else { return Ok(false) };
        stripe.reset(number, file_len);
        for index in 0..geometry.layers() {
            let layer = &mut load_every_copy(stripe, index, store);
            if Rebuilder::new(store, SourcePolicy::AllLoaded).recover_output(layer, stripe)? {
                most_lost = most_lost.max(check_parity(layer, stripe, store));
            } else {
                losses.add_layer(stripe, layer, layer.loaded.len());
            }
        }
        is_padded &= stripe.padding().iter().all(|&byte| byte == 0);
        Ok(true)
    };
    let digest = pipeline::run((geometry, file_len), fill, |stripe| {
        progress(stripe.data_len as u64);
        Ok(())
    })?;
    losses.add(geometry.pieces(stored..u64::MAX, file_len), 0);
    if losses.is_empty() && (digest != description.digest || !is_padded) {
        return Err(Error::Digest);
    }
    let finding = |file: &ShardReader<R>| {
        let (source, index, bad_blocks) = (file.source, file.label.index, file.damage.count());
        FileHealth { source, index, bad_blocks, is_sound: file.is_sound() }
    };
    Ok(Health {
        k: base.k(),
        n: base.n(),
        blocks: geometry.blocks(file_len),
        findings: store.files.iter().flatten().map(finding).collect(),
        margin: base.tolerance().saturating_sub(most_lost),
        losses,
    })
}

/// Reads every copy of every block of layer `index`, and leaves a sound copy of each in the stripe.
fn load_every_copy<'a, R: Read + Seek>(
    stripe: &mut Stripe<'a>,
    index: usize,
    store: &mut LocalStore<'_, R>,
) -> Layer<'a> {
    let geometry = stripe.geometry;
    let is_sound = |&role: &usize| {
        let (shard, number) = stripe.address(index, role);
        store.read_every_copy(shard, number, stripe.block_mut(index, role))
    };
    let loaded: Shards = (0..geometry.n()).filter(is_sound).collect();
    Layer { geometry, index, lost: loaded.others(geometry.n()), loaded, corrected: Shards::NONE }
}

/// Checks the parity of a layer whose output has been recovered. Marks the blocks that disagree
/// with the data as lost, and returns how many of the layer's blocks are then not sound in the store.
///
/// It may be the data that is wrong instead. But then the digest fails, and the marks do not matter.
fn check_parity<R: Read + Seek>(
    layer: &Layer<'_>,
    stripe: &mut Stripe<'_>,
    store: &mut LocalStore<'_, R>,
) -> usize {
    let (base, index) = (&layer.geometry.base, layer.index);
    let padding = (0..base.data_shards()).collect::<Shards>() - stripe.output_roles(index);
    (padding & layer.lost).iter().for_each(|role| stripe.block_mut(index, role).fill(0));
    stripe.extract_data(index, padding);
    let blocks = stripe.layer_mut(index);
    let wrong = base.wrong_parity(&|role| blocks[role], blocks[0].len()) - layer.lost;
    for (shard, number) in wrong.iter().map(|role| stripe.address(index, role)) {
        store.files[shard].iter_mut().for_each(|file| file.mark_wrong(number));
    }
    (wrong | layer.lost | layer.corrected).len()
}
