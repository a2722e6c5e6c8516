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
use super::extent::Extent;
use super::jit::{MANY_REGIONS, MOST_STRIDED, NARROWEST};
use super::layout::Layout;
use super::loops::bounce;
use super::regions::Regions;

/// A range shorter than this is not worth aligning for compiled code.
const SHORT: usize = 32 * LINE;
/// The sets of a first-level cache repeat after this many bytes.
const PAGE: usize = 4096;
/// A CPU's own prefetcher follows only about this many regions, and this many packets in them.
const MOST_PREFETCHED_REGIONS: usize = 32;
const MOST_PREFETCHED_PACKETS: usize = 80;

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
    /// Table lookups or the byte code, for the bytes that are in no packet.
    LastBytes,
}

/// Everything that the split of a range depends on.
#[derive(Clone, Copy)]
pub(super) struct Splitter<'a> {
    pub layout: Layout,
    /// Whether the bytes that are in no packet have a code of their own.
    pub has_byte_code: bool,
    pub kernel: Kernel,
    /// The bytes of each region that one iteration of the compiled loop covers, if there is one.
    pub iteration_len: Option<usize>,
    /// Whether the compiled loop works on half lines, and has a variant that touches whole ones.
    pub can_join_halves: bool,
    /// The splitter reads only the number of the regions, and where they start.
    pub regions: Regions<'a>,
    pub inputs: usize,
    /// The bytes that the whole call reads and writes.
    pub working_set: usize,
    pub accumulate: bool,
}

impl Splitter<'_> {
    /// Splits `range`, which must start at a whole group, and passes each extent to `each` in the
    /// order in which they must run.
    ///
    /// A list of the extents would go through memory, which shows in a call on 64 bytes.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn split(mut self, range: Range<usize>, each: impl Fn(Method, Extent)) {
        self.iteration_len = self.iteration_len.filter(|_| !self.accumulate);
        let shortest = if self.iteration_len.is_some() { NARROWEST } else { LINE };
        match self.layout {
            Layout::Bytes if !self.accumulate && range.len() >= shortest => {
                self.with_overlaps(range, each)
            }
            // CaCo's usual layout gets a copy in which the divisions are shifts.
            Layout::Packets { count: 4, len: LINE } => self.by_groups(range, (4, LINE), each),
            layout => self.by_groups(range, layout.packets(), each),
        }
    }

    /// Plain bytes can be cut anywhere, and written twice. So the body starts where the first output
    /// meets a cache line, and a head and a tail of whole lines overlap it.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn with_overlaps(self, range: Range<usize>, each: impl Fn(Method, Extent)) {
        let (Range { start, end }, step) = (range.clone(), self.iteration_len.unwrap_or(LINE));
        let is_short = range.len() < if self.iteration_len.is_some() { SHORT } else { SHORT / 2 };
        // The last iteration of compiled code may overlap the one before, unless it would repeat much.
        let overlaps = is_short && self.iteration_len.is_some();
        if range.len() < step {
            return each(Method::Narrow, Extent::one_group(start, 1, range.len()));
        } else if overlaps && step <= LINE {
            return each(Method::Compiled, Extent::one_group(start, 1, range.len()));
        }
        let head = match self.regions.0.get(self.inputs) {
            Some(output) if !is_short => (output.addr() + start).wrapping_neg() % LINE,
            _ => 0,
        };
        let len = range.len() - head;
        let tail = match step > LINE && len % step <= step / 2 {
            true => len % step,
            false if overlaps => 0,
            false => len % LINE,
        };
        let edge = if step > LINE { Method::Narrow } else { self.main_loop() };
        if head > 0 {
            each(edge, Extent::one_group(start, 1, LINE));
        }
        if overlaps {
            each(Method::Compiled, Extent::one_group(start, 1, len - tail));
        } else {
            let first_line = Extent::one_group(start + head, 1, LINE);
            let (method, body) = self.body(Extent { groups: (len - tail) / LINE, ..first_line });
            each(method, body);
        }
        if tail > 0 {
            let len = tail.next_multiple_of(LINE);
            each(edge, Extent::one_group(end - len, 1, len));
        }
    }

    /// A range holds whole groups, then perhaps one group of shorter packets, and then its last bytes.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn by_groups(
        self,
        range: Range<usize>,
        (packets, stride): (usize, usize),
        each: impl Fn(Method, Extent),
    ) {
        let Self { accumulate, iteration_len, .. } = self;
        let group = |start, len| Extent { accumulate, ..Extent::one_group(start, packets, len) };
        let (groups, width) = (range.len() / (packets * stride), stride - stride % LINE);
        let whole_groups = Extent { groups, width, ..group(range.start, stride) };
        let short_start = whole_groups.range().end;
        let rest = range.end - short_start;
        let short_len = Layout::short_packet_len(rest, packets, self.has_byte_code);
        if iteration_len.is_some() && packets <= MOST_STRIDED && short_len >= NARROWEST {
            each(Method::Narrow, group(short_start, short_len));
        } else if short_len > 0 && groups > 0 && stride == LINE && !accumulate {
            // This spoils the end of the last whole group, so it must run before that group.
            each(Method::Precompiled, Extent::reaching_back(short_start, packets, short_len));
        } else if short_len > 0 {
            each(Method::Padded, group(short_start, short_len));
        }
        if groups > 0 && width > 0 {
            let (method, body) = self.body(whole_groups);
            each(method, body);
        }
        if groups > 0 && width < stride {
            let (start, width) = (range.start + width, stride - width);
            each(Method::Padded, Extent { start, width, ..whole_groups });
        }
        let last = short_start + short_len * packets;
        if last < range.end {
            each(Method::LastBytes, Extent { packets: 1, ..group(last, range.end - last) });
        }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    fn main_loop(self) -> Method {
        if self.iteration_len.is_some() { Method::Compiled } else { Method::Precompiled }
    }

    /// How many of the regions start within a group of the middle input's place in a page.
    fn count_near(self) -> usize {
        let Some(middle) = self.regions.0.get(self.inputs / 2) else { return 0 };
        let group_len = self.layout.group_len().min(PAGE);
        let lowest = middle.addr().wrapping_sub(group_len / 2);
        let is_near = |start: &&*mut u8| start.addr().wrapping_sub(lowest) % PAGE < group_len;
        self.regions.0.iter().filter(is_near).count()
    }

    /// Chooses how to run the body of a range: it is prefetched and streamed as suits the working set.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn body(self, mut extent: Extent) -> (Method, Extent) {
        let (method, tuning) = (self.main_loop(), self.kernel.tuning);
        let can_join_halves = self.can_join_halves && method == Method::Compiled;
        let (regions, first_level_len) = (self.regions.0.len(), PAGE * tuning.first_level_ways);
        let takes_lines = method == Method::Compiled && self.kernel.has_whole_lines();
        let prefetch_above = match method {
            // Compiled code on half lines computes for long enough to hide the latency of many regions.
            Method::Precompiled if regions > MOST_PREFETCHED_REGIONS => tuning.second_level_len,
            // The CPU cannot foresee the lines of so many packets, since a schedule reads them in any order.
            _ if takes_lines
                && regions * extent.packets > MOST_PREFETCHED_PACKETS
                && extent.packets > 1 =>
            {
                first_level_len
            }
            _ if takes_lines && regions > MANY_REGIONS => tuning.second_level_len,
            // A loop on half lines reads a group's lines twice and out of order, which the CPU cannot foresee.
            _ if can_join_halves && extent.packets > 1 => tuning.prefetch_above / 4,
            // On plain bytes, a loop on half lines reads all its inputs first, and would wait for them.
            _ if can_join_halves => first_level_len,
            _ => tuning.prefetch_above,
        };
        extent.policy.prefetch = self.working_set > prefetch_above.min(tuning.prefetch_above);
        // One region more than a set of the first-level cache holds does little harm.
        let near =
            if can_join_halves && extent.range().len() >= SHORT { self.count_near() } else { 0 };
        let is_crowded = near > tuning.first_level_ways + 1;
        // Where the sets are crowded, streaming beats copying only on packets, and only while
        // there are at most twice as many regions as a set holds.
        let keeps_to_caches =
            is_crowded && (extent.packets == 1 || near > 2 * tuning.first_level_ways);
        if self.working_set <= tuning.stream_above || self.accumulate || keeps_to_caches {
            extent.policy.copies_inputs = is_crowded;
            return (method, extent);
        }
        let starts = self.regions.0[self.inputs..].iter().map(|it| it.addr() + extent.start);
        let is_aligned = starts.chain([extent.stride]).all(|at| at.is_multiple_of(LINE));
        // Half a line that is streamed long before its other half costs more than it saves.
        let writes_whole_lines = extent.packets == 1 || self.kernel.has_whole_lines();
        extent.policy.stream = is_aligned && writes_whole_lines && !can_join_halves;
        let is_bounced = !extent.policy.stream && bounce::fits(self.regions, self.inputs, extent);
        extent.policy.is_bounced = is_bounced;
        (if is_bounced { Method::Bounced } else { method }, extent)
    }
}
