//! What the schemes of one shape were searched for.

use serde::{Deserialize, Serialize};

use super::score::Alpha;

/// The settings that decide what a shape's entry should hold. `None` is a setting that nobody has
/// given, which yields to one that somebody has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub alpha: Option<Alpha>,
    pub decode_up_to: Option<usize>,
}

impl Goal {
    /// This goal, with the settings that it lacks taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            alpha: self.alpha.or(other.alpha),
            decode_up_to: self.decode_up_to.or(other.decode_up_to),
        }
    }

    /// The weight by which the schemes are ranked.
    pub fn alpha(self) -> Alpha {
        self.alpha.unwrap_or(Alpha::ENCODING_ONLY)
    }

    /// Losses of up to this many shards should have a stored decoding schedule.
    pub fn decode_up_to(self) -> usize {
        self.decode_up_to.unwrap_or(0)
    }
}
