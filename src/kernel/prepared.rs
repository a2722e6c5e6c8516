//! A matrix that is ready to run, whole or in stages.

use super::cpu::lanes::LINE;
use super::routine::Routine;
use super::shortcut::Hints;
use super::staged::StagedRoutine;

#[derive(Debug)]
pub(crate) enum PreparedMatrix {
    Whole(Routine),
    Staged(Box<StagedRoutine>),
}

impl PreparedMatrix {
    /// The numbers of input regions and of output regions.
    #[inline]
    pub fn regions(&self) -> (usize, usize) {
        match self {
            Self::Whole(routine) => routine.regions(),
            Self::Staged(staged) => staged.regions(),
        }
    }

    /// A region may be cut at any multiple of this, and its parts run one by one.
    pub fn group_len(&self) -> usize {
        match self {
            Self::Whole(routine) => routine.group_len(),
            Self::Staged(_) => LINE,
        }
    }

    /// Estimates the bytes of memory that the matrix takes once it has been compiled.
    pub fn memory_size(&self) -> usize {
        match self {
            Self::Whole(routine) => routine.memory_size(),
            Self::Staged(staged) => staged.memory_size(),
        }
    }

    /// Picks and compiles a program for each routine. The `hints` are about the whole matrix.
    pub fn promote(&self, hints: Hints<'_>) {
        match self {
            Self::Whole(routine) => routine.promote(hints),
            Self::Staged(staged) => staged.promote(),
        }
    }

    pub fn is_compiled(&self) -> bool {
        match self {
            Self::Whole(routine) => routine.is_compiled(),
            Self::Staged(staged) => staged.is_compiled(),
        }
    }
}
