//! The precompiled loop for any w. It interprets a program, one cache line of each packet at a
//! time.

use crate::kernel::cpu::lanes::{LINE, Lane, XorLoop};
use crate::kernel::extent::Extent;
use crate::kernel::program::Program;
use crate::kernel::regions::Regions;
use crate::kernel::scratch::Scratch;

pub(in crate::kernel) struct Interpreter<'a> {
    pub program: &'a Program,
    pub regions: Regions<'a>,
    pub extent: Extent,
}

impl Interpreter<'_> {
    /// Runs the extent. `L` lanes make a cache line, and `values` has a line for each value of the
    /// program.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn lines<V: Lane, const L: usize>(&self, values: *mut u8) {
        let Self { program, regions, extent: extent @ Extent { packets, .. } } = *self;
        let (inputs, outputs) = regions.0.split_at(program.inputs() / packets);
        for group in 0..extent.groups {
            for line in (0..extent.width).step_by(LINE) {
                let offset = extent.start + group * packets * extent.stride + line;
                // SAFETY: the packets are those of a group of the extent, in regions that the caller
                // vouches for, and a program names only its own values.
                unsafe {
                    let at = |region: *mut u8, packet: usize| {
                        region.add(offset + packet * extent.stride)
                    };
                    let lane =
                        |value: usize, lane: usize| values.add(value * LINE + lane * V::BYTES);
                    // The inputs are copied side by side, where they cannot evict one another from
                    // the cache.
                    for (j, &input) in inputs.iter().enumerate() {
                        for c in 0..packets {
                            for l in 0..L {
                                V::load(at(input, c).add(l * V::BYTES))
                                    .store(lane(j * packets + c, l));
                            }
                        }
                    }
                    for (value, terms) in (program.inputs()..).zip(program.sums()) {
                        let mut sums = [V::zero(); L];
                        for &term in terms {
                            for (l, sum) in sums.iter_mut().enumerate() {
                                *sum = sum.xor(V::load(lane(term.value as usize, l)));
                            }
                        }
                        for (l, sum) in sums.into_iter().enumerate() {
                            sum.store(lane(value, l));
                        }
                    }
                    for (&output, rows) in outputs.iter().zip(program.outputs.chunks_exact(packets))
                    {
                        // The packets are written from last to first, as `Extent::reaching_back`
                        // needs.
                        for (r, &value) in rows.iter().enumerate().rev() {
                            for l in 0..L {
                                let to = at(output, r).add(l * V::BYTES);
                                extent.put(V::load(lane(value as usize, l)), to);
                            }
                        }
                    }
                }
            }
        }
    }
}

impl XorLoop for Interpreter<'_> {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<V: Lane>(self) {
        let mut scratch = Scratch::take();
        let start = scratch.bytes(self.program.values() * LINE).as_mut_ptr();
        // SAFETY: the scratch space has a line for each value, and `L` lanes fill a line.
        unsafe {
            match V::BYTES {
                64 => self.lines::<V, 1>(start),
                32 => self.lines::<V, 2>(start),
                _ => self.lines::<V, 4>(start),
            }
        }
    }
}
