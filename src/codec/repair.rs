//! The repair of one shard, in steps that can run on different machines.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::handle::{Codec, check_count};
use super::operation::Operation;
use super::plan::Plan;
use crate::code::Shards;
use crate::kernel::Buffers;
use crate::{Error, Result};

/// The cheapest way to repair one shard from those that are left.
///
/// Each helper makes a [`message`](Self::message) where its shard is, and the newcomer
/// [`combine`](Self::combine)s them. Machines that call [`Codec::repair`] with the same arguments
/// get the same repair.
///
/// ```
/// let codec = caco::Codec::msr(3, 3, 4)?;
/// let mut shards = codec.split(&[7; 600]);
/// codec.encode_shards(&mut shards)?;
///
/// let repair = codec.repair(0, &[1, 2, 3, 4, 5])?;
/// let mut messages = Vec::new();
/// for &helper in repair.helpers() {
///     let mut message = vec![0; repair.message_len(200)];
///     repair.message(helper, &shards[helper], &mut message)?;
///     messages.push(message);
/// }
/// let mut rebuilt = vec![0; 200];
/// repair.combine(&messages, &mut rebuilt)?;
/// assert_eq!(rebuilt, shards[0]);
/// assert_eq!(messages.concat().len(), 400); // Reed-Solomon would move 600
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Repair {
    codec: Codec,
    lost: usize,
    helpers: Vec<usize>,
    /// Whether a message is smaller than a shard. Otherwise it is the helper's shard.
    regenerates: bool,
}

impl Codec {
    /// Chooses helpers among the `available` shards to repair shard `lost`. Of helpers that would do
    /// as well, an MDS code takes those listed first. Clay always needs the others of the lost shard's
    /// row, and without them falls back on k whole shards.
    ///
    /// # Errors
    /// If an index is wrong, or the available shards do not determine the lost one.
    pub fn repair(&self, lost: usize, available: &[usize]) -> Result<Repair> {
        let wanted = Shards::checked(&[lost], self.n())?;
        let missing = (Shards::checked(available, self.n())? - wanted).others(self.n());
        let others = available.iter().copied().filter(|&shard| shard != lost).unique();
        let regenerating = self.code().helpers(lost, available);
        let regenerates = regenerating.is_some();
        let helpers = regenerating.or_else(|| match self.code().is_mds() {
            true => (missing.len() <= self.m()).then(|| others.take(self.k()).collect()),
            false => self.sources(missing, wanted),
        });
        let helpers = helpers.ok_or_else(|| self.too_many(missing))?;
        Ok(Repair { codec: self.clone(), lost, helpers: helpers.iter().collect(), regenerates })
    }

    /// Makes a helper's `message` for the repair of `lost`. The lengths must suit the code.
    pub(crate) fn help(&self, lost: usize, helper: usize, shard: &[u8], message: &mut [u8]) {
        let mut buffers = Buffers::new();
        buffers.input(shard);
        buffers.output(message);
        let sent = self.code().message_len(self.code().regions);
        for layer in 0..self.rotation.layers {
            let first = self.rotation.slot(layer, helper) * self.code().regions;
            let locate = |buffer: usize, region: usize| {
                if buffer == 0 { (0, first + region) } else { (1, layer * sent + region) }
            };
            self.run(&self.helping(layer, lost), &mut buffers, shard.len(), false, locate);
        }
    }

    fn helping(&self, layer: usize, lost: usize) -> Arc<Plan> {
        let operation = Operation::Help { lost: self.rotation.role(layer, lost) };
        self.planner.plan(operation).expect("the code regenerates")
    }
}

impl Repair {
    /// The shards that must send a message, in ascending order.
    pub fn helpers(&self) -> &[usize] {
        &self.helpers
    }

    /// The length of each helper's message, for shards of `shard_len` bytes.
    pub fn message_len(&self, shard_len: usize) -> usize {
        if self.regenerates { self.codec.code().message_len(shard_len) } else { shard_len }
    }

    pub(crate) fn regenerates(&self) -> bool {
        self.regenerates
    }

    /// The bytes of its shard that `helper` has to read, in ascending order. Its message does not
    /// depend on the others.
    ///
    /// # Errors
    /// If it is not one of the [`helpers`](Self::helpers), or the length does not suit the code.
    pub fn ranges(&self, helper: usize, shard_len: usize) -> Result<Vec<Range<usize>>> {
        self.check_helper(helper, shard_len)?;
        let Self { codec, lost, .. } = self;
        if !self.regenerates {
            return Ok(std::iter::once(0..shard_len).collect());
        }
        let len = codec.region_len(shard_len);
        let regions = (0..codec.rotation.layers).flat_map(|layer| {
            let first = codec.rotation.slot(layer, helper) * codec.code().regions;
            codec.helping(layer, *lost).inputs().map(|(_, region)| first + region).collect_vec()
        });
        let join = |a: Range<usize>, b: Range<usize>| {
            if a.end == b.start { Ok(a.start..b.end) } else { Err((a, b)) }
        };
        Ok(regions.sorted().map(|region| region * len..(region + 1) * len).coalesce(join).collect())
    }

    /// Makes the `message` of `helper` from its `shard`.
    ///
    /// The shard must be whole, or a [`window`](Codec::window) of it. **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If it is not one of the [`helpers`](Self::helpers), or a length is wrong.
    pub fn message(&self, helper: usize, shard: &[u8], message: &mut [u8]) -> Result<()> {
        self.check_helper(helper, shard.len())?;
        self.check_message(helper, message.len(), shard.len())?;
        if self.regenerates {
            self.codec.help(self.lost, helper, shard, message);
        } else {
            message.copy_from_slice(shard);
        }
        Ok(())
    }

    /// Makes the lost `shard` from the `messages`, which are in the order of the helpers.
    ///
    /// Messages that were made from a [`window`](Codec::window) give that window of the lost shard.
    ///
    /// # Errors
    /// If the count or a length is wrong.
    pub fn combine(&self, messages: &[impl AsRef<[u8]>], shard: &mut [u8]) -> Result<()> {
        let Self { ref codec, lost, ref helpers, regenerates } = *self;
        check_count("helper", helpers.len(), messages.len())?;
        let len = codec.common_len([(lost, shard.len())].into_iter())?;
        let mut buffers = Buffers::new();
        buffers.inputs(messages);
        for (&helper, found) in helpers.iter().zip(buffers.lengths()) {
            self.check_message(helper, found, len)?;
        }
        buffers.output(shard);

        let set: Shards = helpers.iter().copied().collect();
        let sent = codec.code().message_len(codec.code().regions);
        let buffer_of = |shard: usize| helpers.binary_search(&shard).unwrap_or(helpers.len());
        for layer in 0..codec.rotation.layers {
            let in_shard = |role: usize, region: usize| {
                let (shard, region) = codec.locate(layer, role, region);
                (buffer_of(shard), region)
            };
            if !regenerates {
                let plan = codec.rebuilding(layer, set.others(codec.n()), Shards::one(lost))?;
                codec.run(&plan, &mut buffers, len, false, in_shard);
                continue;
            }
            let (role, roles) =
                (codec.rotation.role(layer, lost), codec.rotation.roles(layer, set));
            let plan = codec.planner.plan(Operation::Combine { lost: role, helpers: roles });
            let locate = |buffer: usize, region: usize| match roles.iter().nth(buffer) {
                Some(helper) => {
                    (buffer_of(codec.rotation.shard(layer, helper)), layer * sent + region)
                }
                None => in_shard(role, region),
            };
            let plan = plan.expect("the code chose these helpers");
            codec.run(&plan, &mut buffers, len, false, locate);
        }
        Ok(())
    }

    fn check_helper(&self, helper: usize, shard_len: usize) -> Result<()> {
        if !self.helpers.contains(&helper) {
            let helpers = &self.helpers;
            return Err(Error::parameters(format!(
                "shard {helper} is not one of the helpers, {helpers:?}"
            )));
        }
        self.codec.common_len([(helper, shard_len)].into_iter()).map(drop)
    }

    fn check_message(&self, helper: usize, found: usize, shard_len: usize) -> Result<()> {
        match self.message_len(shard_len) {
            expected if expected == found => Ok(()),
            expected => Err(Error::UnequalLengths { index: helper, expected, found }),
        }
    }
}
