//! Making parity, checking it, and keeping it up to date.

use itertools::iproduct;

use super::handle::{Codec, check_count};
use super::operation::Operation;
use crate::Result;
use crate::code::Shards;
use crate::kernel::{Buffers, Mode, Scratch, Stripe};

/// About how much parity [`Codec::verify`] makes at a time, so that it stays in the cache.
const VERIFY_BYTES: usize = 32 << 10;

impl Codec {
    /// Makes the m `parity` shards from the k `data` shards.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If a count is wrong, if the lengths differ or the codec does not
    /// [take](Self::takes_len) them, or if this is TIP or a Carousel code with p > k.
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.check_systematic()?;
        check_count("data", self.k(), data.len())?;
        check_count("parity", self.m(), parity.len())?;
        self.encode_stripe(Stripe { readable: data, writable: parity })
    }

    /// Fills in the parity of all k + m `shards`, whose data is where [`split`](Self::split) puts it.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If the count or a length is wrong.
    pub fn encode_shards(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<()> {
        check_count("data and parity", self.n(), shards.len())?;
        self.encode_stripe(Stripe::of_writable(shards))
    }

    #[inline(always)]
    fn encode_stripe(
        &self,
        mut stripe: Stripe<'_, impl AsRef<[u8]>, impl AsMut<[u8]>>,
    ) -> Result<()> {
        if self.has_plain_shards() && self.run_stripe(self.planner.encoder(), &mut stripe) {
            return Ok(());
        }
        stripe.with_buffers(|buffers| self.encode_layers(buffers))
    }

    fn encode_layers(&self, buffers: &mut Buffers<'_>) -> Result<()> {
        let len = self.common_len(buffers.lengths().enumerate())?;
        let plan = self.planner.encoder();
        (0..self.rotation.layers).for_each(|layer| self.run_layer(plan, buffers, layer, len));
        Ok(())
    }

    /// Whether the parity among all k + m `shards` is that of their data.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice may fail the check.**
    ///
    /// # Errors
    /// If the count or a length is wrong.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool> {
        check_count("data and parity", self.n(), shards.len())?;
        let len = self.common_len(shards.iter().map(|shard| shard.as_ref().len()).enumerate())?;
        Ok(self.wrong_parity(&|shard| shards[shard].as_ref(), len).is_empty())
    }

    /// Returns the shards whose parity is not that of the data. Each shard has `len` bytes, which
    /// must suit the code.
    pub(crate) fn wrong_parity<'a>(&self, shard: &dyn Fn(usize) -> &'a [u8], len: usize) -> Shards {
        let (plan, region_len) = (self.planner.encoder(), self.region_len(len));
        let outputs = plan.prepared.regions().1;
        let step = (VERIFY_BYTES / outputs).max(1024).next_multiple_of(plan.prepared.group_len());
        let mut scratch = Scratch::take();
        let made = scratch.bytes(outputs * step.min(region_len));

        let mut wrong = Shards::NONE;
        for (layer, start) in iproduct!(0..self.rotation.layers, (0..region_len).step_by(step)) {
            let len = step.min(region_len - start);
            let locate = |(role, region): (usize, usize)| {
                let (shard, region) = self.locate(layer, role, region);
                (shard, region * region_len + start)
            };
            let mut buffers = Buffers::new();
            (0..self.n()).for_each(|index| buffers.input(shard(index)));
            buffers.output(made);
            let locations = plan
                .inputs()
                .map(locate)
                .chain((0..outputs).map(|output| (self.n(), output * len)));
            buffers.run(&plan.prepared, len, Mode::default(), locations);
            drop(buffers);
            for ((index, offset), made) in plan.outputs().map(locate).zip(made.chunks(len)) {
                if shard(index)[offset..][..len] != *made {
                    wrong.insert(index);
                }
            }
        }
        wrong
    }

    /// Brings the m `parity` shards up to date, when data shard `index` goes from `old` to `new`.
    /// The other data shards are not needed.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If `index` is not below k, if the count is wrong, if the lengths differ or the codec does not
    /// [take](Self::takes_len) them, or if this is TIP or a Carousel code with p > k.
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.contribute(index, &[old, new], parity, true)
    }

    /// Computes the parity of the sum of `versions` of one data shard, with all other data zero. It
    /// adds that to `parity` if `accumulate`, and otherwise overwrites `parity`.
    pub(super) fn contribute(
        &self,
        shard: usize,
        versions: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
        accumulate: bool,
    ) -> Result<()> {
        self.check_systematic()?;
        Shards::checked(&[shard], self.k())?;
        check_count("parity", self.m(), parity.len())?;
        let mut buffers = Buffers::new();
        buffers.inputs(versions);
        buffers.outputs(parity);
        let indices = versions.iter().map(|_| shard).chain(self.k()..);
        let len = self.common_len(indices.zip(buffers.lengths()))?;
        let plan = self.planner.plan(Operation::Contribute { shard, versions: versions.len() });
        let plan = plan.expect("data determines parity");
        self.run(&plan, &mut buffers, len, accumulate, |buffer, region| (buffer, region));
        Ok(())
    }

    /// Whether encoding runs as machine code that was compiled for this very code. If not, it runs
    /// on a general loop: the kernel has no compiler for it, the code is too wide to gain by one, or
    /// the system denies executable memory.
    pub fn is_compiled(&self) -> bool {
        self.planner.encoder().prepared.is_compiled()
    }
}
