//! Reading all of a set, to find out what state it is in.

use std::io::{Read, Seek};
use std::ops::Range;

use itertools::{Itertools, iproduct};

use super::losses::Losses;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry};
use crate::shard::pipeline;
use crate::shard::read::{Member, Radius, Readers, Store};
use crate::shard::stripe::Stripe;
use crate::{Error, Result};

/// The state of one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Byte for byte as it was written.
    Sound,
    /// It is there, but something in it has changed. Its sound blocks still count.
    Damaged,
    /// No reader has it.
    Missing,
}

/// What was found in one file of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Finding {
    /// Its place among the readers that were offered.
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
    /// The blocks that each shard should have.
    pub(crate) blocks: u64,
    /// In order of index.
    pub(crate) findings: Vec<Finding>,
    margin: usize,
    losses: Losses,
}

impl Health {
    /// The state of shard `index`. Of several copies, that of the best.
    pub fn state(&self, index: usize) -> State {
        match self
            .findings
            .iter()
            .filter(|file| file.index == index)
            .map(|file| file.is_sound)
            .max()
        {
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

    /// The error, if the file is beyond recovery.
    pub(crate) fn check(&self) -> Result<()> {
        self.losses.check(self.k)
    }
}

pub(crate) fn survey<R: Read + Seek>(
    (geometry, description): (&Geometry, &Description),
    readers: &mut Readers<'_, R>,
    mut progress: impl FnMut(u64) + Send,
) -> Result<Health> {
    let (base, file_len) = (&geometry.base, description.file_len);
    let held = readers.stripes();
    let (mut numbers, mut losses, mut spare) = (0..held, Losses::default(), Vec::new());
    let mut most_lost = readers.members.iter().filter(|copies| copies.is_empty()).count();
    let mut is_padded = true;
    let fill = |stripe: &mut Stripe<'_>| -> Result<bool> {
        let Some(number) = numbers.next() else { return Ok(false) };
        stripe.reset(number, file_len);
        spare.resize(stripe.block_len, 0);
        for layer in 0..geometry.layers() {
            let (mut lost, is_whole) = rebuild(geometry, readers, (stripe, layer), &mut spare);
            if !is_whole {
                losses.add(stripe.lost_ranges(layer, lost), base.n() - lost.len());
                continue;
            }
            stripe.gather(layer, (0..base.data_shards()).collect());
            // Once the digest has vouched for the data, parity that differs from this is wrong.
            let blocks = stripe.layer_mut(layer);
            for role in (base.wrong_parity(&|role| blocks[role], blocks[0].len()) - lost).iter() {
                let (shard, number) = stripe.home(layer, role);
                readers.members[shard].iter_mut().for_each(|member| member.refute(number));
                lost.insert(role);
            }
            most_lost = most_lost.max(lost.len());
        }
        is_padded &= stripe.padding().iter().all(|&byte| byte == 0);
        Ok(true)
    };
    let digest = pipeline::run((geometry, file_len), fill, |stripe| {
        progress(stripe.data_len as u64);
        Ok(())
    })?;
    losses.add(geometry.pieces(held..u64::MAX, file_len), 0);
    if losses.is_empty() && (digest != description.digest || !is_padded) {
        return Err(Error::Digest);
    }
    let finding = |member: &Member<R>| {
        let (source, index, bad_blocks) =
            (member.source, member.label.index, member.damage.count());
        Finding { source, index, bad_blocks, is_sound: member.is_sound() }
    };
    let (findings, margin) = (
        readers.members.iter().flatten().map(finding).collect(),
        base.tolerance().saturating_sub(most_lost),
    );
    Ok(Health {
        k: base.k(),
        n: base.n(),
        blocks: geometry.blocks(file_len),
        findings,
        margin,
        losses,
    })
}

/// Gets a layer's data into the stripe. Returns the roles that have no sound block, and whether
/// that could be done without them.
fn rebuild<R: Read + Seek>(
    geometry: &Geometry,
    readers: &mut Readers<'_, R>,
    (stripe, layer): (&mut Stripe<'_>, usize),
    spare: &mut [u8],
) -> (Shards, bool) {
    // Each turn but the last finds a block, unless the disk then fails to read it again.
    let mut turns = 0..geometry.n();
    loop {
        let lost = read_layer(geometry, readers.members, (stripe, layer), spare);
        let wanted = lost & stripe.output_roles(layer);
        for padding in (lost - wanted).iter().filter(|&role| role < geometry.base.data_shards()) {
            stripe.block_mut(layer, padding).fill(0);
        }
        let is_whole = geometry.base.rebuild(&mut stripe.layer_mut(layer), lost, wanted).is_ok();
        let homes = lost.iter().map(|role| stripe.home(layer, role)).collect_vec();
        let is_found = |(radius, (shard, number))| readers.search(shard, number, radius);
        if is_whole || turns.next().is_none() || !iproduct!(Radius::ALL, homes).any(is_found) {
            return (lost, is_whole);
        }
    }
}

/// Reads every copy of every block of a layer. Returns the roles that have no sound one.
fn read_layer<R: Read + Seek>(
    geometry: &Geometry,
    members: &mut [Vec<Member<R>>],
    (stripe, layer): (&mut Stripe<'_>, usize),
    spare: &mut [u8],
) -> Shards {
    let is_lost = |&role: &usize| {
        let (shard, number) = stripe.home(layer, role);
        let mut is_found = false;
        for member in &mut members[shard] {
            is_found |= member.read(
                geometry,
                number,
                if is_found { spare } else { stripe.block_mut(layer, role) },
            );
        }
        !is_found
    };
    (0..geometry.n()).filter(is_lost).collect()
}
