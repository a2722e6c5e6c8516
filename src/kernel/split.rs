//! Splits a range of the regions into extents, and chooses the method that runs each.
//!
//! The code here is safe and touches no memory. It makes every decision about a run, so that the
//! unsafe dispatcher in [`Routine`](super::Routine) only carries them out. The dispatcher relies on
//! these properties, which the tests check for every length:
//!
//! - No extent reaches outside the range, and together they cover it.
//! - When a run accumulates, no two extents overlap, and none is compiled.
//! - A [`Method::Compiled`] extent is at least one iteration long.
//! - An extent is streamed only if it is aligned to cache lines in every output.

use std::ops::Range;

use super::cpu::kernel::Kernel;
use super::cpu::lanes::LINE;
use super::extent::{CachePolicy, Extent};
use super::jit::{MOST_STRIDED, NARROWEST};
use super::layout::Layout;
use super::loops::bounce;
use super::regions::Regions;

/// A range shorter than this is not worth prefetching or streaming, nor aligning for compiled code.
const SHORT: usize = 32 * LINE;
/// A CPU's own prefetcher follows only about this many regions.
const MOST_PREFETCHED_REGIONS: usize = 32;
/// A working set of more bytes than this outgrows the second-level cache.
const SECOND_LEVEL_CACHE: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// The main loop of the compiled code.
    Compiled,
    /// Compiled code for one group of short packets, on registers as narrow as they need.
    Narrow,
    /// The precompiled loop, on whole cache lines.
    Precompiled,
    /// The compiled or the precompiled loop, through a buffer from which the outputs are streamed.
    Bounced,
    /// The precompiled loop, on copies of the packets that are padded to cache lines.
    Padded,
    /// A table lookup for each byte.
    Scalar,
}

/// The extents of a range, in the order in which they must run.
pub(super) type Parts = [Option<(Method, Extent)>; 4];

/// Everything that the split of a range depends on.
#[derive(Clone, Copy)]
pub(super) struct Splitter<'a> {
    pub layout: Layout,
    pub kernel: Kernel,
    /// The bytes of each region that one iteration of the compiled loop covers, if there is one.
    pub iteration_len: Option<usize>,
    /// The splitter reads only the number of the regions, and the alignment of the outputs.
    pub regions: Regions<'a>,
    pub inputs: usize,
    /// The bytes that the whole call reads and writes.
    pub working_set: usize,
    pub accumulate: bool,
}

impl Splitter<'_> {
    /// Splits `range`, which must start at a whole group.
    #[inline(always)]
    pub fn split(mut self, range: Range<usize>) -> Parts {
        self.iteration_len = self.iteration_len.filter(|_| !self.accumulate);
        let shortest = if self.iteration_len.is_some() { NARROWEST } else { LINE };
        if self.layout == Layout::Bytes && !self.accumulate && range.len() >= shortest {
            self.with_overlaps(range)
        } else {
            self.by_groups(range)
        }
    }

    /// Plain bytes can be cut anywhere, and written twice. So the body starts where the first output
    /// meets a cache line, and a head and a tail of whole lines overlap it.
    #[inline(always)]
    fn with_overlaps(self, range: Range<usize>) -> Parts {
        let Range { start, end } = range;
        let is_short = range.len() < if self.iteration_len.is_some() { SHORT } else { SHORT / 2 };
        let head = match self.regions.0.get(self.inputs) {
            Some(output) if !is_short => (output.addr() + start).wrapping_neg() % LINE,
            _ => 0,
        };
        let len = range.len() - head;
        let tail = match self.iteration_len {
            // The last iteration may overlap the one before, unless it would repeat much work.
            Some(step) if step > LINE && len > step && len % step <= step / 2 => len % step,
            Some(_) if is_short => 0,
            _ => len % LINE,
        };
        let part = |start: usize, len: usize| match self.iteration_len {
            Some(step) if len < step => (Method::Narrow, Extent::one_group(start, 1, len)),
            Some(_) if is_short => (Method::Compiled, Extent::one_group(start, 1, len)),
            _ => (
                self.main_loop(),
                Extent { groups: len / LINE, ..Extent::one_group(start, 1, LINE) },
            ),
        };
        let tail_len = tail.next_multiple_of(LINE);
        [
            (head > 0).then(|| part(start, LINE)),
            Some(self.with_cache_policy(part(start + head, len - tail), range.len())),
            (tail > 0).then(|| part(end - tail_len, tail_len)),
            None,
        ]
    }

    /// A range holds whole groups, then perhaps one group of shorter packets, and then fewer bytes
    /// than a group has packets.
    #[inline(always)]
    fn by_groups(self, range: Range<usize>) -> Parts {
        let (packets, stride) = self.layout.packets();
        let extent = |start: usize, len: usize| Extent {
            accumulate: self.accumulate,
            ..Extent::one_group(start, packets, len)
        };
        let (groups, width) = (quotient(range.len(), packets * stride), stride - stride % LINE);
        let whole_groups = Extent { groups, width, ..extent(range.start, stride) };
        let packet_ends =
            Extent { start: range.start + width, width: stride % LINE, ..whole_groups };
        let after_groups = range.start + groups * packets * stride;
        let short_len = quotient(range.end - after_groups, packets);
        let last = after_groups + short_len * packets;
        let last_bytes = Extent { packets: 1, ..extent(last, range.end - last) };
        let has_narrow_code = self.iteration_len.is_some() && packets <= MOST_STRIDED;
        let short_group = if has_narrow_code && short_len >= NARROWEST {
            (Method::Narrow, extent(after_groups, short_len))
        } else if groups > 0 && stride == LINE && !self.accumulate {
            // This spoils the end of the last whole group, so it must run before that group.
            (Method::Precompiled, Extent::reaching_back(after_groups, packets, short_len))
        } else {
            (Method::Padded, extent(after_groups, short_len))
        };
        let body = || self.with_cache_policy((self.main_loop(), whole_groups), range.len());
        [
            (short_len > 0).then_some(short_group),
            (groups > 0 && width > 0).then(body),
            (groups > 0 && width < stride).then_some((Method::Padded, packet_ends)),
            (last < range.end).then_some((Method::Scalar, last_bytes)),
        ]
    }

    #[inline(always)]
    fn main_loop(self) -> Method {
        if self.iteration_len.is_some() { Method::Compiled } else { Method::Precompiled }
    }

    /// Prefetches and streams the body of a range of `len` bytes, as suits the working set.
    #[inline(always)]
    fn with_cache_policy(self, body: (Method, Extent), len: usize) -> (Method, Extent) {
        let ((method, mut extent), tuning) = (body, self.kernel.tuning);
        if len < SHORT {
            return body;
        }
        // Compiled code on many regions computes for long enough to hide the latency of memory.
        let outruns_prefetcher = self.regions.0.len() > MOST_PREFETCHED_REGIONS
            && self.working_set > SECOND_LEVEL_CACHE
            && method == Method::Precompiled;
        extent.policy.prefetch = outruns_prefetcher || self.working_set > tuning.prefetch_above;
        if self.working_set <= tuning.stream_above || self.accumulate {
            return (method, extent);
        }
        let starts =
            self.regions.0[self.inputs..].iter().map(|output| output.addr() + extent.start);
        let is_aligned = starts.chain([extent.stride]).all(|at| at.is_multiple_of(LINE));
        // Half a line that is streamed long before its other half costs more than it saves.
        if is_aligned && (extent.packets == 1 || self.kernel.has_whole_lines()) {
            (method, Extent { policy: CachePolicy { stream: true, ..extent.policy }, ..extent })
        } else if bounce::fits(self.regions, self.inputs, extent) {
            (Method::Bounced, extent)
        } else {
            (method, extent)
        }
    }
}

/// Divides by a shift where that is possible, since a division shows in a call on 64 bytes.
#[inline(always)]
fn quotient(len: usize, divisor: usize) -> usize {
    if divisor.is_power_of_two() { len >> divisor.trailing_zeros() } else { len / divisor }
}
