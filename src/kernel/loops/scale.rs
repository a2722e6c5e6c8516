//! The precompiled loop that copies plain bytes, times one factor.

use crate::kernel::cpu::lanes::{Lane, Multiplier, MultiplyLoop, PRODUCTS};

/// The two runs of `len` bytes must not overlap.
pub(in crate::kernel) struct Scale {
    pub from: *const u8,
    pub to: *mut u8,
    pub len: usize,
    pub factor: u8,
}

impl MultiplyLoop for Scale {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<M: Multiplier>(self) {
        let Self { from, to, len, factor } = self;
        // SAFETY: the caller vouches for the instruction set and for `len` bytes of each run, and no
        // lane starts after `last`.
        unsafe {
            let Some(last) = len.checked_sub(M::Lane::BYTES) else {
                let products = &PRODUCTS[usize::from(factor)];
                return (0..len).for_each(|at| *to.add(at) = products[usize::from(*from.add(at))]);
            };
            let (factor, mut at) = (M::factor(factor), 0);
            while at < last {
                M::multiply(M::prepare(M::Lane::load(from.add(at))), factor).store(to.add(at));
                at += M::Lane::BYTES;
            }
            M::multiply(M::prepare(M::Lane::load(from.add(last))), factor).store(to.add(last));
        }
    }
}
