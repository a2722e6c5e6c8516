//! Building the topologies of the Mist paper, whose sections the comments name.
//!
//! Receiver i + 1 stores shard i and the replicas come last, unless speeds reorder the receivers.

use std::cmp::Reverse;
use std::ops::Range;

use anyhow::{Result, anyhow, ensure};
use itertools::Itertools;

use super::check::check;
use super::topology::{Edge, Node, Payload, Strategy, Topology};
use crate::Codec;
use crate::code::{Code, Family};

/// The user's choices from which a topology is built.
#[derive(Clone, Debug)]
pub(crate) struct TopologyOptions {
    pub strategy: Strategy,
    /// How many receivers store each of the first k shards.
    pub replicas: usize,
    /// The CPU speed of each receiver, or nothing if all are alike.
    pub speeds: Vec<f64>,
}

impl TopologyOptions {
    /// Builds the topology for `codec`, and checks it.
    pub fn build(&self, codec: &Codec) -> Result<Topology> {
        let code = codec.code();
        let mut topology = Topology { shards: (0..code.n()).collect(), edges: Vec::new() };
        match (self.strategy, &code.family) {
            (Strategy::Star, _) => topology.send_own_shards(&[0], 0..code.n()),
            (Strategy::Mist, &Family::Lrc { local }) if code.k > 1 => topology.lrc(code, local),
            (Strategy::Mist, Family::Msr(msr)) => topology.msr(code, msr.d()),
            (Strategy::Mist, Family::Hsrc) => topology.hsrc(code),
            (Strategy::Mist, _) => topology.general(code.k, code.n(), code.k),
        }
        (1..self.replicas).for_each(|_| topology.replicate(code.k, self.strategy));
        if !self.speeds.is_empty() {
            let (given, receivers) = (self.speeds.len(), topology.shards.len());
            ensure!(
                given == receivers,
                "--speeds has {given} numbers, but there are {receivers} receivers"
            );
            topology.assign_by_speed(&self.speeds);
        }
        check(&topology, codec, self.strategy)
            .map_err(|flaw| anyhow!("the topology for {codec} is unsound: {flaw}"))?;
        Ok(topology)
    }
}

/// The least capacity x that an MSR topology can reserve (section IV.B), if any is valid.
pub(super) fn reserved_capacity(k: usize, d: usize) -> Option<usize> {
    Some(d.div_ceil(d - k + 1)).filter(|&x| x < k && (k - x).pow(2) >= k)
}

/// The `count` shards that follow `level`, cut off at `end`.
fn next_level(level: &Range<usize>, count: usize, end: usize) -> Range<usize> {
    level.end..end.min(level.end + count)
}

impl Topology {
    /// Adds an edge from the receiver of shard `from` to the receiver of shard `to`.
    fn connect(&mut self, from: usize, to: usize, payload: Payload) {
        self.edges.push(Edge { from: from + 1, to: to + 1, payload });
    }

    /// Sends each of `shards` to the receiver that stores it. The `senders` take turns.
    fn send_own_shards(&mut self, senders: &[Node], shards: Range<usize>) {
        for (shard, &from) in shards.zip(senders.iter().cycle()) {
            self.edges.push(Edge { from, to: shard + 1, payload: Payload::Shard(shard) });
        }
    }

    /// Gives the receiver of each of `shards` edges from `count` receivers of `level`, which take
    /// turns. `payload` is given the sender's shard and the receiver's.
    fn connect_levels(
        &mut self,
        level: &Range<usize>,
        shards: &Range<usize>,
        count: usize,
        payload: fn(usize, usize) -> Payload,
    ) {
        let receivers = shards.clone().flat_map(|shard| std::iter::repeat_n(shard, count));
        for (shard, sender) in receivers.zip(level.clone().cycle()) {
            self.connect(sender, shard, payload(sender, shard));
        }
    }

    /// Section III.B: the topology for any MDS code, over shards `0..end`. Each receiver sends at
    /// most `capacity` shards.
    fn general(&mut self, k: usize, end: usize, capacity: usize) {
        self.send_own_shards(&[0], 0..k);
        self.add_levels(0..k, next_level(&(0..k), capacity, end), k, end, capacity);
    }

    /// Adds levels of two alternating kinds, up to shard `end`. Each of the `decoders` gets k
    /// shards from the `relays` above it, and so can compute any shard. Each relay of the next
    /// level gets only its own shard, from a decoder.
    fn add_levels(
        &mut self,
        mut relays: Range<usize>,
        mut decoders: Range<usize>,
        k: usize,
        end: usize,
        capacity: usize,
    ) {
        while !decoders.is_empty() {
            self.connect_levels(&relays, &decoders, k, |sender, _| Payload::Shard(sender));
            relays = next_level(&decoders, decoders.len() * capacity, end);
            self.send_own_shards(&decoders.map(|shard| shard + 1).collect_vec(), relays.clone());
            decoders = next_level(&relays, relays.len() * capacity / k, end);
        }
    }

    /// Section IV.A: a local parity gets only the shards of its group. That takes one shard of each
    /// data receiver's capacity, so the first level of decoders has k − 1 nodes.
    fn lrc(&mut self, code: &Code, local: usize) {
        let (k, n) = (code.k, code.n());
        self.send_own_shards(&[0], 0..k);
        for parity in k..k + local {
            for shard in code.local_group(parity).unwrap_or_default().iter() {
                self.connect(shard, parity, Payload::Shard(shard));
            }
        }
        self.add_levels(0..k, next_level(&(0..k + local), k - 1, n), k, n, k);
    }

    /// Section IV.B: the first d shards are made as for any MDS code, and the others by
    /// regeneration.
    fn msr(&mut self, code: &Code, d: usize) {
        let (k, n, alpha) = (code.k, code.n(), code.regions);
        let Some(reserved) = reserved_capacity(k, d) else { return self.general(k, n, k) };
        self.general(k, d, k - reserved);
        let (mut helpers, mut capacity) = (0..d, reserved);
        while helpers.end < n {
            let newcomers = next_level(&helpers, helpers.len() * capacity * alpha / d, n);
            self.connect_levels(&helpers, &newcomers, d, |helper, lost| Payload::Help {
                helper,
                lost,
            });
            (helpers, capacity) = (newcomers, k);
        }
    }

    /// Section VII: each shard after the first k is made from two earlier ones. Of the pairs that
    /// determine it, the one that has sent least is used.
    fn hsrc(&mut self, code: &Code) {
        self.send_own_shards(&[0], 0..code.k);
        let (pairs, mut sent) = (code.pairs(), vec![0; code.n()]);
        for shard in code.k..code.n() {
            let earlier = pairs(shard).into_iter().filter(|&[_, b]| b < shard);
            let least_busy = earlier.min_by_key(|&[a, b]| (sent[a].max(sent[b]), b));
            for sender in least_busy.into_iter().flatten() {
                sent[sender] += 1;
                self.connect(sender, shard, Payload::Shard(sender));
            }
        }
    }

    /// Section III.C: adds one more copy of each of the first k shards. In Mist the copies become a
    /// new first level, so that the source sends no more than before.
    fn replicate(&mut self, k: usize, strategy: Strategy) {
        for shard in 0..k {
            let (copy, payload) = (self.nodes(), Payload::Shard(shard));
            let relayed =
                self.edges.iter_mut().find(|edge| (edge.from, edge.payload) == (0, payload));
            if let (Some(edge), Strategy::Mist) = (relayed, strategy) {
                edge.from = copy;
            }
            self.edges.push(Edge { from: 0, to: copy, payload });
            self.shards.push(shard);
        }
    }

    /// The size of the matrix that `receiver` may have to apply.
    pub(super) fn complexity(&self, receiver: Node) -> usize {
        (self.outputs(receiver).count() + 1) * self.inputs(receiver).count()
    }

    /// Section V: gives the most complex positions to the fastest receivers. Each position keeps
    /// its shard.
    fn assign_by_speed(&mut self, speeds: &[f64]) {
        let positions =
            (1..self.nodes()).sorted_by_cached_key(|&position| Reverse(self.complexity(position)));
        let fastest = (1..self.nodes()).sorted_by(|&a, &b| speeds[b - 1].total_cmp(&speeds[a - 1]));
        let (mut moved, shards) = (vec![0; self.nodes()], self.shards.clone());
        for (position, receiver) in positions.zip(fastest) {
            (moved[position], self.shards[receiver - 1]) = (receiver, shards[position - 1]);
        }
        self.edges
            .iter_mut()
            .for_each(|edge| (edge.from, edge.to) = (moved[edge.from], moved[edge.to]));
    }
}
