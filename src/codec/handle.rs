//! The `Codec` type, and the steps that all of its calls share.

use std::fmt;
use std::sync::Arc;

use super::plan::Plan;
use super::planner::Planner;
use crate::code::{Code, Name, Rotation, ShardSlot};
use crate::kernel::{Buffers, Kernel, Mode, Stripe};
use crate::{Error, Result};

/// An erasure code, ready to run on buffers.
///
/// A codec is `Send` and `Sync`, and its clones share what it has compiled. Shards may have any
/// alignment. Outputs are overwritten whatever they held, and a call that fails changes nothing.
/// To work on a part of each shard, cut out a [`window`](Self::window), and no other slice.
///
/// ```
/// let codec = caco::Codec::new(4, 2)?;
/// let mut shards = codec.split(b"any four of the six shards will do");
/// codec.encode_shards(&mut shards)?;
///
/// shards[0].fill(0);
/// shards[3].fill(0);
/// codec.reconstruct(&mut shards, &[0, 3])?;
/// assert_eq!(codec.join(&shards, 34)?, b"any four of the six shards will do");
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Clone)]
pub struct Codec {
    pub(super) planner: Arc<Planner>,
    pub(super) rotation: Rotation,
    pub(super) len_multiple: usize,
    /// A call refuses shards whose length is no multiple of this divisor of `len_multiple`.
    pub(super) required_multiple: usize,
    pub(super) parallel: bool,
    /// The constructor that the codec came from, as a spec names it.
    pub(super) name: Name,
}

impl Codec {
    /// The number of shards that the data fills.
    #[inline]
    pub fn k(&self) -> usize {
        self.code().k
    }

    /// The number of shards that the code adds.
    #[inline]
    pub fn m(&self) -> usize {
        self.code().m
    }

    /// The number of shards that hold data: k, the p of a Carousel code, or k + 2 in TIP. They come
    /// first, and each starts with [its part](Self::data_range), which may be unequal only in TIP.
    pub fn data_shards(&self) -> usize {
        if self.code().is_systematic() { self.rotation.p } else { self.n() - 1 }
    }

    /// The number of lost shards that the code always survives. It is m, except for an LRC, an HSRC
    /// and a matrix that is not a Cauchy matrix.
    ///
    /// For the last two, the first call searches, for a fraction of a second at most. If that is too
    /// short to try every loss, the result is the most that has been proved, and may be too low.
    pub fn tolerance(&self) -> usize {
        self.planner.tolerance()
    }

    /// What [`split`](Self::split) rounds the length of a shard up to a multiple of. Every such length
    /// suits the codec, and [`takes_len`](Self::takes_len) says whether another does.
    ///
    /// It is 1 for [`new`](Self::new), [`lrc`](Self::lrc), [`hsrc`](Self::hsrc) and the other
    /// libraries' codes, apart from Jerasure's Cauchy codes and Clay. It is w for a
    /// [scheme](Self::from_scheme) whose w is not 2, 4 or 8, as some of [edition 2](Self::with_edition)
    /// are, although a scheme takes any length.
    pub fn len_multiple(&self) -> usize {
        self.len_multiple
    }

    /// Whether the codec takes shards of `shard_len` bytes.
    ///
    /// ```
    /// assert!(caco::Codec::with_edition(17, 3, 2)?.takes_len(1001));
    /// assert!(!caco::Codec::clay(4, 2, 5)?.takes_len(1001));
    /// # Ok::<(), caco::Error>(())
    /// ```
    #[inline]
    pub fn takes_len(&self, shard_len: usize) -> bool {
        // The comparison spares most codes a division in every call.
        self.required_multiple < 2 || shard_len.is_multiple_of(self.required_multiple)
    }

    /// The instruction set that this codec runs on.
    pub fn kernel(&self) -> Kernel {
        self.planner.solver.kernel
    }

    /// Returns a codec for the same code on another instruction set.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { planner: Arc::new(self.planner.on(kernel)), ..self }
    }

    /// Returns this codec, changed so that the threads of the current
    /// [rayon](https://docs.rs/rayon) pool share each call on megabytes of data. The bytes are the
    /// same. A forked child has none of the pool's threads, and must not use such a codec.
    #[must_use]
    pub fn parallel(self) -> Self {
        Self { parallel: true, ..self }
    }

    #[inline]
    pub(crate) fn code(&self) -> &Code {
        &self.planner.solver.code
    }

    pub(crate) fn rotation(&self) -> &Rotation {
        &self.rotation
    }

    #[inline]
    pub(crate) fn n(&self) -> usize {
        self.code().n()
    }

    /// Returns the codec of one layer of a Carousel code. Its shards are that layer's roles.
    pub(crate) fn base(&self) -> Self {
        Self { parallel: self.parallel, ..Self::on(Arc::clone(&self.planner)) }
    }

    pub(super) fn on(planner: Arc<Planner>) -> Self {
        let code = &planner.solver.code;
        let (name, rotation, len_multiple) =
            (code.name(), Rotation::none(code), code.len_multiple());
        let required_multiple = if code.has_last_bytes() { 1 } else { len_multiple };
        Self { name, planner, rotation, len_multiple, required_multiple, parallel: false }
    }

    /// Returns the length that all the shards have. Each length comes with the index that an error
    /// names.
    #[inline]
    pub(super) fn common_len(
        &self,
        mut lengths: impl Iterator<Item = (usize, usize)>,
    ) -> Result<usize> {
        let len = lengths.next().map_or(0, |(_, len)| len);
        if let Some((index, found)) = lengths.find(|&(_, found)| found != len) {
            return Err(Error::UnequalLengths { index, expected: len, found });
        }
        if !self.takes_len(len) {
            return Err(Error::ShardLength { len, multiple: self.required_multiple });
        }
        Ok(len)
    }

    /// The length of a region, in shards of `len` bytes.
    #[inline]
    pub(super) fn region_len(&self, len: usize) -> usize {
        match self.rotation.layers * self.code().regions {
            1 => len,
            regions => len / regions,
        }
    }

    /// The shard that has `region` of `role` in `layer`, and the region's number within that shard.
    #[inline]
    pub(super) fn locate(&self, layer: usize, role: usize, region: usize) -> (usize, usize) {
        let shard = self.rotation.shard(layer, role);
        (shard, self.rotation.slot(layer, shard) * self.code().regions + region)
    }

    /// Whether each shard is a single region of any length, as [`run_stripe`](Self::run_stripe) needs.
    #[inline(always)]
    pub(super) fn has_plain_shards(&self) -> bool {
        // Any code with several layers, or several regions in a shard, needs a multiple of that number.
        self.required_multiple == 1
    }

    /// Runs `plan` on the shards in `stripe`, unless it returns `false`. The call must then take the
    /// general way, which also names any error.
    #[inline(always)]
    pub(super) fn run_stripe(
        &self,
        plan: &Plan,
        stripe: &mut Stripe<'_, impl AsRef<[u8]>, impl AsMut<[u8]>>,
    ) -> bool {
        let is_in_order = plan.is_in_order && plan.region_ids().len() == self.n();
        let numbers = (!is_in_order).then(|| plan.region_ids().map(|(shard, _)| shard));
        let len = stripe.run(&plan.prepared, numbers, self.parallel);
        len.inspect(|&len| self.planner.count_bytes(plan, len)).is_some()
    }

    /// Runs `plan` on one layer of `buffers`, which are the shards, of `len` bytes each.
    #[inline]
    pub(super) fn run_layer(
        &self,
        plan: &Plan,
        buffers: &mut Buffers<'_>,
        layer: usize,
        len: usize,
    ) {
        match (self.rotation.layers, self.code().regions) {
            // This is the usual case, in which the compiler can drop all the arithmetic on offsets.
            (1, 1) => self.run(plan, buffers, len, false, |role, _| (role, 0)),
            (1, _) => self.run(plan, buffers, len, false, |role, region| (role, region)),
            (_, regions) => {
                let shard_slots = self.rotation.shard_slots(layer);
                self.run(plan, buffers, len, false, |role, region| {
                    let ShardSlot { shard, slot } = shard_slots[role];
                    (shard.into(), usize::from(slot) * regions + region)
                });
            }
        }
    }

    /// Runs `plan` on `buffers`. `locate` turns each of the plan's region ids into a buffer, and
    /// the number of a region in that buffer.
    #[inline]
    pub(super) fn run(
        &self,
        plan: &Plan,
        buffers: &mut Buffers<'_>,
        shard_len: usize,
        accumulate: bool,
        locate: impl Fn(usize, usize) -> (usize, usize),
    ) {
        let len = self.region_len(shard_len);
        self.planner.count_bytes(plan, len);
        let regions = plan.region_ids().map(|(buffer, region)| locate(buffer, region));
        let locations = regions.map(|(buffer, region)| (buffer, region * len));
        let other_layers = self.rotation.layers - 1;
        let mode = Mode { accumulate, parallel: self.parallel, other_layers };
        buffers.run(&plan.prepared, len, mode, locations);
        self.planner.count_memory(plan);
    }

    /// Whether the first k shards are the data.
    #[inline]
    pub(crate) fn is_systematic(&self) -> bool {
        self.rotation.layers == 1 && self.code().is_systematic()
    }

    /// Refuses a call that needs the data to be in the first k shards.
    #[inline]
    pub(super) fn check_systematic(&self) -> Result<()> {
        if !self.is_systematic() {
            let code = if self.rotation.layers > 1 { "a Carousel code" } else { "TIP" };
            return Err(Error::parameters(format!(
                "{code} has no separate data and parity shards; use split and encode_shards, or overwrite"
            )));
        }
        Ok(())
    }
}

#[inline]
pub(super) fn check_count(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::ShardCount { what, expected, found }) }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rotation.layers {
            1 => write!(f, "{}", self.code()),
            _ => write!(f, "carousel (p = {}) over {}", self.rotation.p, self.code()),
        }
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Codec({self} on {})", self.kernel())
    }
}
