//! The operations that a code can have a plan for.

use crate::code::{Code, Shards};

/// Each operation has a list of buffers, which the region ids of its plan refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// Makes `wanted`, which are among `lost`, from the others. The buffers are the shards.
    Rebuild { lost: Shards, wanted: Shards },
    /// Makes the parity in shards that hold data too. The buffers are the shards.
    Encode,
    /// Computes what the sum of some `versions` of a data shard adds to the parity. The buffers are
    /// those versions, and then the parity shards.
    Contribute { shard: usize, versions: usize },
    /// Makes a helper's message for the repair of `lost`. The buffers are the helper's shard, and
    /// the message.
    Help { lost: usize },
    /// Makes `lost` from the messages of `helpers`. The buffers are the messages, and then the lost
    /// shard.
    Combine { lost: usize, helpers: Shards },
}

impl Operation {
    pub fn encoding(code: &Code) -> Self {
        let parity = (code.k..code.n()).collect();
        if code.is_systematic() {
            Self::Rebuild { lost: parity, wanted: parity }
        } else {
            Self::Encode
        }
    }

    /// Whether this is the rebuild of `wanted` among `lost`, in a code of `n` shards.
    #[inline(always)]
    pub fn rebuilds(&self, lost: &Shards, wanted: &Shards, n: usize) -> bool {
        let Self::Rebuild { lost: own_lost, wanted: own_wanted } = self else { return false };
        own_lost.equals_below(lost, n) && own_wanted.equals_below(wanted, n)
    }
}

/// The number of a buffer, and the number of a region in that buffer.
pub(super) type RegionId = (u16, u16);
