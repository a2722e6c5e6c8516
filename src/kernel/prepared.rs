//! A matrix that is ready to run, whole, in stages, or through a transform.

use std::ops::Range;

use super::cpu::lanes::LINE;
use super::regions::Regions;
use super::routine::Routine;
use super::shortcut::Hints;
use super::staged::StagedRoutine;
use super::transformed::TransformedRoutine;

#[derive(Debug)]
pub(crate) enum PreparedMatrix {
    Whole(Routine),
    Staged(Box<StagedRoutine>),
    Transformed(Box<TransformedRoutine>),
}

impl PreparedMatrix {
    /// The numbers of input regions and of output regions.
    #[inline]
    pub fn regions(&self) -> (usize, usize) {
        match self {
            Self::Whole(routine) => routine.regions(),
            Self::Staged(staged) => staged.regions(),
            Self::Transformed(transformed) => transformed.regions(),
        }
    }

    /// A region may be cut at any multiple of this, and its parts run one by one.
    pub fn group_len(&self) -> usize {
        match self {
            Self::Whole(routine) => routine.group_len(),
            Self::Staged(_) | Self::Transformed(_) => LINE,
        }
    }

    /// The bytes of memory that the matrix takes now.
    pub fn memory_size(&self) -> usize {
        match self {
            Self::Whole(routine) => routine.memory_size(),
            Self::Staged(staged) => staged.memory_size(),
            Self::Transformed(transformed) => transformed.memory_size(),
        }
    }

    /// Picks and compiles a program for each routine. The `hints` are about the whole matrix.
    pub fn promote(&self, hints: Hints<'_>) {
        match self {
            Self::Whole(routine) => routine.promote(hints),
            Self::Staged(staged) => staged.promote(),
            Self::Transformed(transformed) => transformed.promote(hints),
        }
    }

    /// Runs over `range`, which must start at a whole group. The call that this run is part of reads and
    /// writes `working_set` bytes.
    ///
    /// # Safety
    /// The regions must be the inputs and then the outputs of the matrix. Over `range`, each must be valid
    /// for reads, the outputs for writes too, and no other thread may write there.
    #[inline]
    pub(super) unsafe fn run(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
        accumulate: bool,
    ) {
        // SAFETY: the caller's promises are the same.
        unsafe {
            match self {
                Self::Whole(whole) => whole.run(regions, range, working_set, accumulate),
                Self::Staged(staged) => staged.run(regions, range, accumulate),
                Self::Transformed(transformed) => {
                    assert!(!accumulate, "a transform only rebuilds");
                    transformed.run(regions, range, working_set)
                }
            }
        }
    }

    /// Whether the matrix runs as code that was compiled for it alone.
    pub fn is_compiled(&self) -> bool {
        match self {
            Self::Whole(routine) => routine.is_compiled(),
            Self::Staged(staged) => staged.is_compiled(),
            Self::Transformed(transformed) => transformed.is_promoted(),
        }
    }
}
