//! A redundancy configuration (k, m, w).

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{BitMatrix, Field};
use crate::{Error, Result};

/// k data shards and m parity shards over GF(2^w).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub k: usize,
    pub m: usize,
    pub w: usize,
}

impl Shape {
    /// The most shards that any code has.
    pub const MAX_SHARDS: usize = 256;

    /// Refuses shard counts that no code has.
    pub fn check_counts(k: usize, m: usize) -> Result<()> {
        if k == 0 || m == 0 {
            return Err(Error::parameters(format!(
                "k is {k} and m is {m}, but both must be at least 1"
            )));
        }
        if k.saturating_add(m) > Self::MAX_SHARDS {
            return Err(Error::parameters(format!(
                "k + m is {k} + {m}, but must be at most {}",
                Self::MAX_SHARDS
            )));
        }
        Ok(())
    }

    /// Refuses a number of coefficients that do not fill an m × k matrix.
    pub fn check_coefficients(k: usize, m: usize, found: usize) -> Result<()> {
        if found != k * m {
            return Err(Error::parameters(format!(
                "got {found} coefficients, but {m} rows of {k} take {}",
                k * m
            )));
        }
        Ok(())
    }

    /// Refuses a shape that has no generalised Cauchy matrix, or one too large to schedule.
    pub fn check(self) -> Result<()> {
        self.check_schedulable(1)
    }

    /// Refuses a shape that has no classic Cauchy matrix, or one too large to schedule. A classic
    /// matrix lacks the point at infinity, so it allows one shard fewer than a generalised one.
    pub fn check_classic(self) -> Result<()> {
        self.check_schedulable(0)
    }

    /// Refuses more than 2^w + `extra_points` shards, and any k, m or w that no code has.
    pub fn check_fit(self, extra_points: usize) -> Result<()> {
        let Self { k, m, w } = self;
        let allowed = Field::checked(w)?.size() + extra_points;
        Self::check_counts(k, m)?;
        let shards = k + m;
        if shards > allowed {
            let enough = (shards - extra_points).next_power_of_two().ilog2();
            return Err(Error::advising(|reader| {
                let w_enough = reader.settings(&[("w", enough as usize)]);
                format!(
                    "{shards} shards do not fit GF(2^{w}), which allows {allowed}; use {w_enough} or more"
                )
            }));
        }
        Ok(())
    }

    /// The least w from 4 up whose field, with `extra_points`, has a point for each of k + m shards.
    pub fn usual_w(k: usize, m: usize, extra_points: usize) -> usize {
        (k + m).saturating_sub(extra_points).next_power_of_two().ilog2().max(4) as usize
    }

    /// The shape with k and m swapped.
    pub fn transposed(self) -> Self {
        Self { k: self.m, m: self.k, ..self }
    }

    /// The number of entries in the bit matrix.
    pub fn bits(self) -> usize {
        self.k * self.m * self.w * self.w
    }

    fn check_schedulable(self, extra_points: usize) -> Result<()> {
        self.check_fit(extra_points)?;
        let (rows, columns, side) = (self.m * self.w, self.k * self.w, BitMatrix::MAX_SIDE);
        if rows.max(columns) > side {
            return Err(Error::parameters(format!(
                "the bit matrix of {self} is {rows} × {columns}, and the limit is {side} × {side}"
            )));
        }
        Ok(())
    }

    pub fn field(self) -> &'static Field {
        Field::of(self.w)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("({},{},{})", self.k, self.m, self.w))
    }
}
