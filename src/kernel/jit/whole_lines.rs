//! Rewrites a loop whose registers hold half a cache line, so that it touches each line only once.
//!
//! The plain loop comes back to a line for its second half. Where many regions start at one place in a
//! page, as large allocations do, their lines share a set of the first-level cache, and evict one
//! another in between. And a line that is streamed in halves, long after one another, costs more than
//! streaming saves.
//!
//! So the first half of an output's line waits on the stack for the second. Inputs are copied to the
//! stack one *unit* ahead, which is a group of packets or a line of plain bytes. Those copies lie between
//! the other instructions, because in a run of their own they would add a third to the time.

use itertools::iproduct;

use super::allocate::allocate;
use super::listing::{Instruction, Listing, LoopBody, Operand};
use super::parameters::LoopParameters;
use crate::kernel::cpu::target::Target;

/// The rewritten loop for `body`, which is one lane of the `plain` loop.
pub(super) fn in_whole_lines(body: &LoopBody, plain: LoopParameters) -> (Listing, LoopParameters) {
    let LoopParameters { target, width, inputs, packets, policy, .. } = plain;
    let spare = target.registers - 1;
    let lane = allocate(body, Target { registers: spare, ..target }, true);
    // Two buffers of inputs take turns, so an iteration has two units, and reaches into a third.
    let (units, units_ahead) = if policy.copies_inputs { (2, 1) } else { (1, 0) };
    let reach = units + units_ahead;
    let in_region = |unit: usize, packet: usize, half: usize| {
        Operand::Packet(2 * ((packet / packets * reach + unit) * packets + packet % packets) + half)
    };
    let waiting = |packet: usize| Operand::Spill(lane.spills + packet - inputs);
    let copy = |unit: usize, packet: usize, half: usize| {
        Operand::Spill(lane.spills + lane.outputs + 2 * (unit % 2 * inputs + packet) + half)
    };
    let moved = |from: Operand, to: Operand| {
        [Instruction::Load(spare, from), Instruction::Store(to, spare)]
    };
    let copy_line = |unit: usize, packet: usize| {
        [0, 1].map(|half| moved(in_region(unit, packet, half), copy(unit, packet, half))).concat()
    };
    let copied = inputs * units_ahead;
    let mut instructions = Vec::from_iter((0..copied).flat_map(|packet| copy_line(0, packet)));
    let before_loop = instructions.len();
    for unit in 0..units {
        let (count, mut lines) = (2 * lane.instructions.len(), (0..copied).peekable());
        for (at, (half, instruction)) in iproduct!(0..2, &lane.instructions).enumerate() {
            while let Some(packet) = lines.next_if(|&packet| packet * count / copied <= at) {
                instructions.extend(copy_line(unit + 1, packet));
            }
            if let (1, &Instruction::Store(Operand::Packet(packet), _)) = (half, instruction) {
                instructions.extend(moved(waiting(packet), in_region(unit, packet, 0)));
            }
            instructions.push(instruction.map(|operand| match operand {
                Operand::Packet(packet) if packet < copied => copy(unit, packet, half),
                Operand::Packet(packet) if packet >= inputs && half == 0 => waiting(packet),
                Operand::Packet(packet) => in_region(unit, packet, half),
                other => other,
            }));
        }
    }
    let (spills, outputs) = (lane.spills + lane.outputs + 4 * copied, 2 * reach * lane.outputs);
    let parameters = LoopParameters {
        inputs: 2 * reach * inputs,
        packets: 2 * reach * packets,
        packets_ahead: 2 * units_ahead * packets,
        packet_len: Some(width),
        ..plain
    };
    (Listing { instructions, before_loop, spills, outputs }, parameters)
}
