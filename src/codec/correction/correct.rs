//! The call that corrects a stripe.

use std::cell::Cell;

use itertools::Itertools;

use super::corrector::{Corrector, Patch};
use crate::code::{Family, Shards};
use crate::codec::handle::{Codec, check_count};
use crate::{Error, Result};

impl Codec {
    /// Mends errors at unknown places in all k + m `shards`, and rebuilds those that are known to be
    /// `lost`, whose buffers must have the others' length. Returns the shards that it has written, in
    /// ascending order: the lost ones, and those that had errors. The shards are then a stripe, as
    /// [`verify`](Self::verify) would find.
    ///
    /// With r = m − `lost.len()` shards to spare, it mends:
    /// - any damage that has at most ⌊r/2⌋ wrong shards in each *column*, however many shards it
    ///   touches. A column is one element of each shard: a byte, or in a code on packets one bit of each
    ///   packet of a group;
    /// - usually, up to r − 1 shards that are wrong in many columns, if their errors are linearly independent.
    ///   Noise is, and so are zeros in place of shards of varied data. The same bits flipped in two shards
    ///   are not, nor are zeros in place of more shards than hold data.
    ///
    /// **Damage beyond the first bound may be mended to the wrong stripe.** Such damage is likelier to be
    /// refused the more columns it spoils, and the larger r and w are. With r = 1 the call can only refuse,
    /// and with r = 0 it notices nothing. So name every shard that you know to be bad, and confirm the
    /// result by a checksum.
    ///
    /// ```
    /// let codec = caco::Codec::new(4, 4)?;
    /// let mut shards = codec.split(&b"bit rot ".repeat(500));
    /// codec.encode_shards(&mut shards)?;
    /// let sound = shards.clone();
    ///
    /// shards[7].fill(0);
    /// (0..6).for_each(|shard| shards[shard][10 * shard] ^= 1);
    /// assert_eq!(codec.correct(&mut shards, &[7])?, [0, 1, 2, 3, 4, 5, 7]);
    /// assert_eq!(shards, sound);
    /// # Ok::<(), caco::Error>(())
    /// ```
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// [`Error::Uncorrectable`] if the errors cannot be located. Also if more than m shards are lost, if an
    /// index, the count or a length is wrong, or if this is not a Reed-Solomon code, a Carousel code over
    /// one, or a matrix whose [`tolerance`](Self::tolerance) is m. A call that fails changes nothing.
    pub fn correct(&self, shards: &mut [impl AsMut<[u8]>], lost: &[usize]) -> Result<Vec<usize>> {
        check_count("data and parity", self.n(), shards.len())?;
        let lost = Shards::checked(lost, self.n())?;
        self.correct_slices(&mut shards.iter_mut().map(AsMut::as_mut).collect_vec(), lost)
    }

    fn correct_slices(&self, shards: &mut [&mut [u8]], lost: Shards) -> Result<Vec<usize>> {
        let survivors_first = lost.others(self.n()).iter().chain(lost.iter());
        let len = self.common_len(survivors_first.map(|index| (index, shards[index].len())))?;
        if !self.can_correct() {
            return Err(Error::parameters(format!(
                "errors at unknown places are corrected only in Reed-Solomon codes, and in a matrix on \
                 bytes that survives every loss of m shards; for {self}, name the bad shards to reconstruct"
            )));
        }
        let spare = self.m().checked_sub(lost.len()).ok_or_else(|| self.too_many(lost))?;
        let (base, region_len, unlimited) =
            (self.base(), self.region_len(len), Cell::new(u64::MAX));
        let mut patches = Vec::new();
        for layer in 0..self.rotation.layers {
            let place = |role: usize| {
                let (shard, region) = self.locate(layer, role, 0);
                (shard, region * region_len)
            };
            let by_role = (0..self.n()).map(place).map(|(shard, at)| &shards[shard][at..]);
            let corrector = Corrector::new(&base, self.rotation.roles(layer, lost), &unlimited);
            let found = corrector.patches(&by_role.collect_vec(), 0..region_len);
            for patch in found.ok_or(Error::Uncorrectable { spare })? {
                let (shard, at) = place(patch.shard);
                patches.push(Patch { shard, start: at + patch.start, ..patch });
            }
        }
        patches.iter().for_each(|patch| patch.apply(shards[patch.shard]));
        self.rebuild(shards, &lost, &lost)?;
        Ok((lost | patches.iter().map(|patch| patch.shard).collect()).iter().collect())
    }

    /// Whether [`correct`](Self::correct) takes this code.
    pub(crate) fn can_correct(&self) -> bool {
        match self.code().family {
            Family::ReedSolomon => true,
            Family::Arbitrary => self.tolerance() == self.m(),
            _ => false,
        }
    }
}
