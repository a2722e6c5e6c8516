//! The graph that says which node sends what to which other.

use serde::{Deserialize, Serialize};

use crate::Codec;

/// Node 0 is the source, and the others are receivers. Under MPI, a node is a rank.
pub(crate) type Node = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Strategy {
    /// The source sends k shards, and the receivers make the rest
    Mist,
    /// The source sends every shard
    Star,
}

/// What an edge carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Payload {
    /// The whole shard of this index.
    Shard(usize),
    /// The MSR message of shard `helper` for the repair of shard `lost`.
    Help { helper: usize, lost: usize },
}

impl Payload {
    /// The shard that the sender must have in order to send this payload.
    pub fn shard(self) -> usize {
        let (Self::Shard(shard) | Self::Help { helper: shard, .. }) = self;
        shard
    }

    /// The payload's length, if a shard has `shard_len` bytes.
    pub fn len(self, codec: &Codec, shard_len: u64) -> u64 {
        match self {
            Self::Shard(_) => shard_len,
            Self::Help { .. } => {
                let regions = codec.code().regions;
                shard_len / (regions / codec.code().message_len(regions)) as u64
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    pub payload: Payload,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Topology {
    /// The shard that each receiver stores, from node 1 on.
    pub shards: Vec<usize>,
    pub edges: Vec<Edge>,
}

impl Topology {
    /// The number of nodes, including the source.
    pub fn nodes(&self) -> usize {
        self.shards.len() + 1
    }

    pub fn shard_of(&self, receiver: Node) -> usize {
        self.shards[receiver - 1]
    }

    pub fn inputs(&self, node: Node) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.to == node)
    }

    pub fn outputs(&self, node: Node) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.from == node)
    }

    /// The bytes that each node sends, if a shard has `shard_len` bytes.
    pub fn traffic(&self, codec: &Codec, shard_len: u64) -> Vec<u64> {
        let mut sent = vec![0; self.nodes()];
        self.edges.iter().for_each(|edge| sent[edge.from] += edge.payload.len(codec, shard_len));
        sent
    }

    /// The most hops from the source to each node. `None` if the edges form a cycle.
    pub fn levels(&self) -> Option<Vec<usize>> {
        let mut levels = vec![0; self.nodes()];
        for _ in 0..self.nodes() {
            let before = levels.clone();
            self.edges
                .iter()
                .for_each(|edge| levels[edge.to] = levels[edge.to].max(levels[edge.from] + 1));
            if levels == before {
                return Some(levels);
            }
        }
        None
    }
}
