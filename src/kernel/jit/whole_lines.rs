//! Rewrites a loop whose registers hold half a cache line, so that it touches each line only once.
//!
//! The plain loop comes back to a line for its second half. Where many regions start at one place in a
//! page, as large allocations do, their lines share a set of the first-level cache, and evict one
//! another in between.
//!
//! So the first half of an output's line waits on the stack for the second. Inputs are copied to the
//! stack one *unit* ahead, which is a group of packets or a line of plain bytes. Those copies lie between
//! the other instructions, because in a run of their own they would add a third to the time.

use itertools::iproduct;

use super::allocate::allocate;
use super::listing::{Instruction, Listing, LoopBody, Operand};
use super::parameters::LoopParameters;
use crate::kernel::cpu::target::Target;

/// Two buffers of inputs take turns, so an iteration has two units, and reaches into a third.
const UNITS: usize = 2;
const REACH: usize = UNITS + 1;

/// The rewritten loop for `body`, which is one lane of the `plain` loop.
pub(super) fn in_whole_lines(body: &LoopBody, plain: LoopParameters) -> (Listing, LoopParameters) {
    let LoopParameters { target, width, inputs, packets, .. } = plain;
    let spare = target.registers - 1;
    let lane = allocate(body, Target { registers: spare, ..target }, true);
    let in_region = |unit: usize, packet: usize, half: usize| {
        Operand::Packet(2 * ((packet / packets * REACH + unit) * packets + packet % packets) + half)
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
    let mut instructions = Vec::from_iter((0..inputs).flat_map(|packet| copy_line(0, packet)));
    let before_loop = instructions.len();
    for unit in 0..UNITS {
        let (count, mut lines) = (2 * lane.instructions.len(), (0..inputs).peekable());
        for (at, (half, instruction)) in iproduct!(0..2, &lane.instructions).enumerate() {
            while let Some(packet) = lines.next_if(|&packet| packet * count / inputs <= at) {
                instructions.extend(copy_line(unit + 1, packet));
            }
            if let (1, &Instruction::Store(Operand::Packet(packet), _)) = (half, instruction) {
                instructions.extend(moved(waiting(packet), in_region(unit, packet, 0)));
            }
            instructions.push(instruction.map(|operand| match operand {
                Operand::Packet(packet) if packet < inputs => copy(unit, packet, half),
                Operand::Packet(packet) if half == 0 => waiting(packet),
                Operand::Packet(packet) => in_region(unit, packet, half),
                other => other,
            }));
        }
    }
    let (spills, outputs) = (lane.spills + lane.outputs + 4 * inputs, 2 * REACH * lane.outputs);
    let parameters = LoopParameters {
        inputs: 2 * REACH * inputs,
        packets: 2 * REACH * packets,
        packets_ahead: 2 * packets,
        packet_len: Some(width),
        ..plain
    };
    (Listing { instructions, before_loop, spills, outputs }, parameters)
}
