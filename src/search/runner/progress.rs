//! What a caller is told while a search runs.

use std::ops::ControlFlow;

/// How a search stands. A watcher gets one about ten times a second, on the thread that called.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the work that is done, from 0 to 1.
    pub done: f64,
    /// The fewest XORs so far, for the matrix or the shape that was last worked on.
    pub xors: Option<usize>,
    /// The shapes that are finished.
    pub shapes: usize,
    /// The tasks that an earlier run had finished, and that this one skips.
    pub resumed: usize,
}

/// The caller's function that is told the progress. It cancels the search by returning `Break`.
pub(crate) type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;
