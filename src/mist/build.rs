//! Building the topologies of the Mist paper, whose sections the comments name.
//!
//! Receiver i + 1 stores shard i and the replicas come last, unless speeds reorder the receivers.

use std::cmp::Reverse;
use std::ops::Range;

use anyhow::{Result, anyhow, bail, ensure};
use itertools::{Itertools, iproduct};

use super::check::check;
use super::topology::{Edge, Node, Payload, Strategy, Topology};
use crate::Codec;
use crate::code::{Code, Family, Shards};

/// The user's choices from which a topology is built.
#[derive(Clone, Debug)]
pub(crate) struct TopologyOptions {
    pub strategy: Strategy,
    /// How many receivers store each of the `replicated` shards.
    pub replicas: usize,
    /// The shards that have replicas, or nothing for the first k.
    pub replicated: Vec<usize>,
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
        for (_, shard) in iproduct!(1..self.replicas, self.replicated_shards(code)?) {
            topology.replicate(shard, codec, self.strategy);
        }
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

    fn replicated_shards(&self, code: &Code) -> Result<Vec<usize>> {
        let last = code.n() - 1;
        if let Some(shard) = self.replicated.iter().find(|&&shard| shard > last) {
            bail!("--replicate names shard {shard}, but the shards are numbered from 0 to {last}");
        }
        Ok(match self.replicated.is_empty() {
            true => (0..code.k).collect(),
            false => self.replicated.iter().copied().sorted().dedup().collect(),
        })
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

    /// Section III.C: adds one more copy of `shard`. In Mist, no node sends more than k shards for it.
    fn replicate(&mut self, shard: usize, codec: &Codec, strategy: Strategy) {
        let (holder, copy, payload) = (shard + 1, self.nodes(), Payload::Shard(shard));
        let others = self.outputs(holder).filter(|edge| edge.payload.shard() != shard).count();
        // Of the copies of a shard that the source sends, the newest is nearest to the source.
        let brings_shard = |edge: &Edge| {
            edge.payload == payload
                && if shard < codec.k() { edge.from == 0 } else { edge.to == holder }
        };
        if strategy == Strategy::Star {
            self.edges.push(Edge { from: 0, to: copy, payload });
        } else if let Some(at) = self.edges.iter().position(brings_shard) {
            // The holder is sent its shard, so the copy goes above it and relays that.
            self.edges.push(Edge { to: copy, ..self.edges[at] });
            self.edges[at].from = copy;
        } else if others < codec.k() {
            // The holder computes its shard, and has room to send it once. The copy takes over all
            // that the holder has sent of that shard.
            let is_own = |edge: &&mut Edge| edge.from == holder && edge.payload.shard() == shard;
            self.edges.iter_mut().filter(is_own).for_each(|edge| edge.from = copy);
            self.edges.push(Edge { from: holder, to: copy, payload });
        } else {
            self.feed_from_spare_capacity(copy, shard, codec);
        }
        self.shards.push(shard);
    }

    /// Sends the new node `copy` its `shard`, or shards that determine it, from receivers that have
    /// room to send their own shards once more.
    fn feed_from_spare_capacity(&mut self, copy: Node, shard: usize, codec: &Codec) {
        let parts = codec.code().regions as u64;
        let sent = self.traffic(codec, parts);
        let idle = (1..copy).filter(|&node| sent[node] + parts <= codec.k() as u64 * parts);
        let idle = idle.sorted_by_key(|&node| sent[node]).unique_by(|&node| self.shard_of(node));
        let senders = idle.map(|node| (node, self.shard_of(node))).collect_vec();
        let offered: Shards = senders.iter().map(|sender| sender.1).collect();
        let sources = match offered.has(shard) {
            true => Shards::one(shard),
            false if codec.code().is_mds() => offered.iter().take(codec.k()).collect(),
            false => {
                codec.sources(offered.others(codec.n()), Shards::one(shard)).unwrap_or_default()
            }
        };
        for (from, source) in senders.into_iter().filter(|sender| sources.has(sender.1)) {
            self.edges.push(Edge { from, to: copy, payload: Payload::Shard(source) });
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
