//! Checking that a topology delivers every shard, independently of how it was built.

use itertools::Itertools;

use super::topology::{Node, Payload, Strategy, Topology};
use crate::Codec;
use crate::code::Shards;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Flaw {
    #[error("its edges form a cycle, or two of them join the same nodes")]
    CycleOrDoubleEdge,
    #[error("no receiver stores shard {0}")]
    ShardNotStored(usize),
    #[error("node {node} cannot compute shard {shard} from what it gets")]
    TooFewInputs { node: Node, shard: usize },
    #[error("node {0} sends more than k shards' worth")]
    Overloaded(Node),
}

/// Finds the first flaw in `topology`. It is enough to check each node alone: without a cycle,
/// every node gets its inputs if each can compute what it stores and sends.
pub(super) fn check(topology: &Topology, codec: &Codec, strategy: Strategy) -> Result<(), Flaw> {
    let is_simple = topology.edges.iter().map(|edge| (edge.from, edge.to)).all_unique();
    if !is_simple || topology.levels().is_none() {
        return Err(Flaw::CycleOrDoubleEdge);
    }
    if let Some(shard) = (0..codec.n()).find(|shard| !topology.shards.contains(shard)) {
        return Err(Flaw::ShardNotStored(shard));
    }
    for node in 1..topology.nodes() {
        let ReceiverInputs { shards, helpers } = ReceiverInputs::of(topology, node);
        let own = topology.shard_of(node);
        let regenerates = codec.code().helpers(own, &helpers.iter().collect_vec()).is_some();
        let has = if regenerates { shards | Shards::one(own) } else { shards };
        let determines = |shard: usize| match codec.code().is_mds() {
            true => has.len() >= codec.k(),
            false => codec.sources(has.others(codec.n()), Shards::one(shard)).is_some(),
        };
        if let Some(shard) =
            (needed_shards(topology, node) - has).iter().find(|&shard| !determines(shard))
        {
            return Err(Flaw::TooFewInputs { node, shard });
        }
    }
    let parts = codec.code().regions as u64;
    match topology.traffic(codec, parts).iter().position(|&sent| sent > codec.k() as u64 * parts) {
        Some(node) if strategy == Strategy::Mist => Err(Flaw::Overloaded(node)),
        _ => Ok(()),
    }
}

/// What one receiver gets.
pub(super) struct ReceiverInputs {
    /// The shards that it gets whole.
    pub shards: Shards,
    /// The shards whose MSR messages it gets, for regenerating its own shard.
    pub helpers: Shards,
}

impl ReceiverInputs {
    pub fn of(topology: &Topology, node: Node) -> Self {
        let (own, mut inputs) =
            (topology.shard_of(node), Self { shards: Shards::NONE, helpers: Shards::NONE });
        for edge in topology.inputs(node) {
            match edge.payload {
                Payload::Shard(shard) => inputs.shards.insert(shard),
                Payload::Help { helper, lost } if lost == own && helper != own => {
                    inputs.helpers.insert(helper)
                }
                Payload::Help { .. } => {}
            }
        }
        inputs
    }
}

/// The shards that `node` must have: the one that it stores, and those that its outputs come from.
pub(super) fn needed_shards(topology: &Topology, node: Node) -> Shards {
    let own = (node > 0).then(|| topology.shard_of(node));
    topology.outputs(node).map(|edge| edge.payload.shard()).chain(own).collect()
}
