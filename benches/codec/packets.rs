//! One plain loop that runs any schedule on packets, as it is given and one XOR at a time.

use caco::search::Schedule;
use itertools::Itertools;

pub const PACKET: usize = 1024;
pub type Packet = [u8; PACKET];

/// Where a value is: the index of a packet in the first block, and how far it moves for each block.
type Place = (usize, usize);

pub struct PacketProgram {
    /// The place of each sum, and then those of its operands.
    xors: Vec<[Place; 3]>,
    blocks: usize,
}

impl PacketProgram {
    /// The schedule makes the shards `made` from the shards `read`. The memory holds one shard after
    /// another, each of `blocks` blocks of `w` packets, and spare packets from the index `spare` on.
    pub fn new(
        schedule: &Schedule,
        [read, made]: [&[usize]; 2],
        [w, blocks, spare]: [usize; 3],
    ) -> Self {
        let packets = |shards: &[usize]| {
            let each = shards.iter().cartesian_product(0..w);
            each.map(|(shard, bit)| (shard * blocks * w + bit, w)).collect_vec()
        };
        let (mut places, outputs) = (packets(read), packets(made));
        let (mut free, mut fresh, mut xors) = (Vec::new(), spare.., Vec::new());
        for (index, step) in schedule.steps().iter().enumerate() {
            let operands = step.map(|value| places[value as usize]);
            let later = schedule.steps()[index + 1..].as_flattened();
            let ended = step.iter().zip(operands).filter(|(value, _)| !later.contains(value));
            free.extend(ended.map(|(_, place)| place).filter(|place| place.0 >= spare));
            let row = schedule.outputs().iter().position(|&it| it == Some(places.len() as u32));
            let sum = row.map(|row| outputs[row]).or_else(|| free.pop());
            let sum = sum.unwrap_or_else(|| (fresh.next().expect("it has no end"), 0));
            xors.push([sum, operands[0], operands[1]]);
            places.push(sum);
        }
        let distinct = schedule.outputs().iter().flatten().unique();
        let computed = distinct.filter(|&&value| value as usize >= schedule.columns());
        assert_eq!(computed.count(), outputs.len(), "no row of these codes is a copy");
        Self { xors, blocks }
    }

    pub fn run(&self, memory: &mut [Packet]) {
        for (block, xor) in (0..self.blocks).cartesian_product(&self.xors) {
            let [sum, a, b] = xor.map(|(first, stride)| first + block * stride);
            if sum == a || sum == b {
                let [sum, other] =
                    memory.get_disjoint_mut([sum, a + b - sum]).expect("they differ");
                add_into(sum, other);
            } else {
                let [sum, a, b] = memory.get_disjoint_mut([sum, a, b]).expect("they differ");
                add(sum, a, b);
            }
        }
    }
}

// As functions of their own, these two loops know that their packets do not overlap.
#[inline(never)]
fn add_into(sum: &mut Packet, other: &Packet) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum ^= other);
}

#[inline(never)]
fn add(sum: &mut Packet, a: &Packet, b: &Packet) {
    sum.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum = a ^ b);
}
