//! Counting the memory that matrices take, which grows as their code is compiled.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// What the allocator takes for each allocation, besides the bytes that were asked for.
const ALLOCATION_OVERHEAD: usize = 16;

static GROWTHS: AtomicUsize = AtomicUsize::new(0);

/// The bytes of the heap that `items` take, apart from what each of them owns.
pub(super) fn heap_size<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>() + ALLOCATION_OVERHEAD
}

/// Notes that a matrix has taken more memory.
pub(super) fn note_growth() {
    GROWTHS.fetch_add(1, Relaxed);
}

/// How often any matrix of this process has grown. While this stays the same, so does every matrix's
/// [`memory_size`](super::PreparedMatrix::memory_size), which takes far longer to find.
#[inline]
pub(crate) fn growths() -> usize {
    GROWTHS.load(Relaxed)
}
