//! The caller's tables: 32 bytes for each coefficient, in ISA-L's classic layout.
//!
//! An entry holds a coefficient's products with the 16 low nibbles and then with the 16 high ones,
//! so byte 1 is the coefficient itself. Only that byte is read here. The rest is filled in for any
//! of ISA-L's own functions that the program still calls.

use std::ffi::c_int;
use std::slice;

use once_cell::race::OnceBox;

use crate::field::times;

pub(crate) type TableEntry = [u8; 32];

/// The entry of each coefficient.
fn entries() -> &'static [TableEntry] {
    static ENTRIES: OnceBox<Vec<TableEntry>> = OnceBox::new();
    let nibble = |at: usize| (if at < 16 { at } else { at << 4 }) as u8;
    let entry = |element: u8| std::array::from_fn(|at| times(element, nibble(at)));
    ENTRIES.get_or_init(|| Box::new((0..=255).map(entry).collect()))
}

/// Converts a count from C. A negative count is zero, as in ISA-L's loops.
pub(crate) fn count(value: c_int) -> usize {
    value.try_into().unwrap_or(0)
}

/// # Safety
/// There must be `len` items at `start`, which may be null if `len` is zero.
pub(crate) unsafe fn items<'a, T>(start: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller vouches for `len` items at `start`.
    if len == 0 { &[] } else { unsafe { slice::from_raw_parts(start, len) } }
}

/// # Safety
/// There must be `len` items at `start`, which nothing else uses while the slice lives. `start` may
/// be null if `len` is zero.
pub(crate) unsafe fn items_mut<'a, T>(start: *mut T, len: usize) -> &'a mut [T] {
    // SAFETY: the caller vouches for sole use of `len` items at `start`.
    if len == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(start, len) } }
}

/// # Safety
/// There must be `k` · `rows` coefficients, and room for as many entries.
pub(crate) unsafe fn init(k: c_int, rows: c_int, coefficients: *const u8, tables: *mut TableEntry) {
    let (len, entries) = (count(k) * count(rows), entries());
    // SAFETY: the caller vouches for `len` coefficients and `len` entries.
    let (coefficients, tables) = unsafe { (items(coefficients, len), items_mut(tables, len)) };
    for (entry, &coefficient) in tables.iter_mut().zip(coefficients) {
        *entry = entries[usize::from(coefficient)];
    }
}
