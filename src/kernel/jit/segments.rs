//! Cuts a long listing into *segments*, each of which loops over a strip of the regions before the next.
//!
//! A loop that outgrows the CPU's cache of decoded instructions runs at little over half its speed, and
//! one that reads too many regions at once defeats the prefetcher. A segment does neither. The spills
//! must then outlive an iteration, so each iteration of a strip has a *frame* of its own for them.

use rustc_hash::FxHashSet;

use super::listing::{Instruction, Listing, Operand, Register};
use super::parameters::LoopParameters;
use crate::kernel::cpu::lanes::LINE;

/// A listing within both of these limits is not cut. They also bound each segment.
const MOST_INSTRUCTIONS: usize = 2400;
const MOST_REGIONS: usize = 48;
/// A loop for AVX-512 is cut only if it has more regions than this, and no spills. Its frames would
/// otherwise cost more than the cut saves.
const MOST_UNCUT_REGIONS: usize = 128;

/// The segments of `listing`, which is the body of a loop with these `parameters`.
pub(super) fn segments(listing: &Listing, parameters: LoopParameters) -> Vec<Listing> {
    let (all, packets, registers) =
        (&listing.instructions, parameters.packets, parameters.target.registers);
    let has_few_regions = parameters.regions(listing) <= MOST_UNCUT_REGIONS;
    if parameters.width == LINE && (has_few_regions || listing.spills > 0) {
        return vec![listing.clone()];
    }
    let most = all.len().div_ceil(all.len().div_ceil(MOST_INSTRUCTIONS).max(1));
    let (mut starts, mut regions) = (vec![0], FxHashSet::default());
    for (at, instruction) in all.iter().enumerate() {
        let (read, written) = instruction.operands();
        for operand in read.into_iter().chain([written]) {
            if let Operand::Packet(packet) = operand {
                regions.insert(packet / packets);
            }
        }
        if regions.len() > MOST_REGIONS || at - starts[starts.len() - 1] == most {
            starts.push(at);
            regions.clear();
        }
    }
    if starts.len() == 1 {
        return vec![listing.clone()];
    }
    // A register that is live at a cut goes through a slot of its own.
    let slot = |register: Register| Operand::Spill(listing.spills + register);
    let (mut segments, mut is_live, mut end) = (Vec::new(), vec![false; registers], all.len());
    for start in starts.into_iter().rev() {
        let live = |is_live: &[bool]| Vec::from_iter((0..registers).filter(|&it| is_live[it]));
        let stores = live(&is_live).into_iter().map(|it| Instruction::Store(slot(it), it));
        for (read, written) in all[start..end].iter().rev().map(Instruction::operands) {
            let uses = [(written, false)].into_iter().chain(read.into_iter().map(|it| (it, true)));
            for (operand, is_read) in uses {
                if let Operand::Register(register) = operand {
                    is_live[register] = is_read;
                }
            }
        }
        let loads = live(&is_live).into_iter().map(|it| Instruction::Load(it, slot(it)));
        let instructions = loads.chain(all[start..end].iter().cloned()).chain(stores).collect();
        segments.push(Listing { instructions, spills: listing.spills + registers, ..*listing });
        end = start;
    }
    segments.reverse();
    segments
}
