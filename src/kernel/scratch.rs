//! Each thread's scratch space, which is kept between calls so that a warm call allocates nothing.

use std::cell::Cell;

use super::cpu::lanes::LINE;

#[derive(Default)]
struct Space {
    bytes: Vec<u8>,
    pointers: Vec<*mut u8>,
    next: Option<Box<Space>>,
}

thread_local! {
    /// A stack of the spaces that are not in use. Functions that need one call each other, so a
    /// thread has as many spaces as those calls have ever been deep.
    static FREE: Cell<Option<Box<Space>>> = const { Cell::new(None) };
}

/// The sole use of one space, until this is dropped. The space holds whatever its last user left.
pub(crate) struct Scratch(Option<Box<Space>>);

impl Scratch {
    #[inline]
    pub fn take() -> Self {
        let pop = |free: &Cell<Option<Box<Space>>>| {
            let mut space = free.take()?;
            free.set(space.next.take());
            Some(space)
        };
        Self(FREE.try_with(pop).ok().flatten())
    }

    /// The distance at which to lay out rows of `len` bytes. It is an odd number of lines, which spreads the
    /// rows over the cache's sets.
    #[inline]
    pub fn stride(len: usize) -> usize {
        len.next_multiple_of(LINE) | LINE
    }

    /// Returns `len` bytes that start on a cache line.
    #[inline]
    pub fn bytes(&mut self, len: usize) -> &mut [u8] {
        let bytes = at_least(&mut self.0.get_or_insert_default().bytes, len + LINE, 0);
        let start = bytes.as_ptr().addr().wrapping_neg() % LINE;
        &mut bytes[start..][..len]
    }

    /// Returns a table of `count` pointers. Pointers into [`bytes`](Self::bytes) stay valid.
    #[inline]
    pub fn pointers(&mut self, count: usize) -> &mut [*mut u8] {
        at_least(&mut self.0.get_or_insert_default().pointers, count, std::ptr::null_mut())
    }
}

#[inline]
fn at_least<T: Clone>(items: &mut Vec<T>, len: usize, filler: T) -> &mut [T] {
    if items.len() < len {
        items.resize(len, filler);
    }
    &mut items[..len]
}

impl Drop for Scratch {
    #[inline]
    fn drop(&mut self) {
        let Some(mut space) = self.0.take() else { return };
        // A thread that is ending may have lost its stack of spaces. The space is then freed.
        let _ = FREE.try_with(|free| {
            space.next = free.take();
            free.set(Some(space));
        });
    }
}
