//! What a shortcut is told, and what it answers.

use super::cost::OperationCounts;
use crate::field::BitMatrix;
use crate::kernel::cpu::target::Target;
use crate::kernel::program::Program;
use crate::schedule::{Schedule, Steps};

/// What a matrix's code knows about it. A wrong hint can cost time, but never gives a wrong byte.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints<'a> {
    /// The likeliest points of the columns and then of the rows, if the matrix is a Cauchy matrix.
    pub points: &'a [usize],
    /// Schedules that a search has found, one of which may be for this matrix.
    pub stored: &'a [&'a Schedule],
    /// Computes the matrix as a product.
    pub by_syndromes: Option<&'a dyn Fn() -> Option<SyndromeFactors>>,
    /// Whether the matrix comes from an array code with two parities, whose checks are very sparse.
    pub is_raid6: bool,
    /// Whether the matrix makes a code's parity, and so repays a longer compilation.
    pub is_encoder: bool,
}

pub(crate) struct SyndromeFactors {
    /// The first factor makes syndromes, and the second solves for the outputs from those.
    pub factors: [BitMatrix; 2],
    /// Steps for the first factor, if the code has a searched schedule to take them from.
    pub first_steps: Option<Steps>,
}

pub(super) struct Offer {
    /// On plain bytes, the time of one lane, in vector operations. On packets, the XORs.
    pub cost: usize,
    /// `None` offers the precompiled loop.
    pub program: Option<Program>,
}

impl Offer {
    pub fn on_bytes(program: Program, target: Target) -> Self {
        let cost = OperationCounts::of(&program, target).cost(target, program.lanes);
        Self { cost, program: Some(program) }
    }
}

/// What a shortcut on plain bytes is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub hints: Hints<'a>,
    pub target: Target,
    /// The cost of the best offer so far. A shortcut that cannot beat it need not make one.
    pub to_beat: usize,
}
