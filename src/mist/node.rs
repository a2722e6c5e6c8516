//! The coding that one node does for each stripe.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use super::check::{ReceiverInputs, needed_shards};
use super::frame::Frame;
use super::topology::{Edge, Node, Payload, Topology};
use crate::Repair;
use crate::code::Shards;
use crate::shard::Geometry;

/// What a node has computed from one stripe.
pub(super) struct CodedStripe {
    /// A frame for each of the node's outgoing edges.
    pub outputs: Vec<Arc<Frame>>,
    /// A receiver's own shard of the stripe. The source has none.
    pub own: Option<Arc<Frame>>,
    /// Whether this is the empty stripe that ends the stream.
    pub is_last: bool,
}

/// Turns one node's inputs into its outputs, a stripe at a time.
pub(super) struct NodeCoder {
    geometry: Geometry,
    own: Option<usize>,
    inputs: Vec<Edge>,
    outputs: Vec<Edge>,
    /// The shards that the node must have, in order to store and send its part.
    needed: Shards,
    /// The repair that makes the node's own shard, if the node gets MSR messages.
    regeneration: Option<Repair>,
    /// The number of the next stripe.
    stripe: u64,
}

impl NodeCoder {
    /// The coder of `node`. `topology` must have passed the checker.
    pub fn new(geometry: &Geometry, topology: &Topology, node: Node) -> Result<Self> {
        let own = (node > 0).then(|| topology.shard_of(node));
        let helpers = own.map_or(Vec::new(), |_| {
            ReceiverInputs::of(topology, node).helpers.iter().collect_vec()
        });
        let regeneration =
            own.filter(|_| !helpers.is_empty()).map(|own| geometry.codec.repair(own, &helpers));
        Ok(Self {
            geometry: geometry.clone(),
            own,
            inputs: topology.inputs(node).copied().collect(),
            outputs: topology.outputs(node).copied().collect(),
            needed: needed_shards(topology, node),
            regeneration: regeneration.transpose()?,
            stripe: 0,
        })
    }

    /// The bytes that each shard has of a stripe with `data_len` bytes of data.
    fn shard_len(&self, data_len: usize) -> usize {
        self.geometry.block_len_for(data_len) * self.geometry.layers()
    }

    /// The source's step: codes `data`, the next stripe of the file.
    pub fn encode(&mut self, data: &[u8]) -> Result<CodedStripe> {
        let (codec, len) = (&self.geometry.codec, self.shard_len(data.len()));
        let is_all_data =
            codec.is_systematic() && self.needed.iter().all(|shard| shard < codec.k());
        let blank =
            |shard: usize| Frame::blank(if is_all_data && shard >= codec.k() { 0 } else { len });
        let mut shards = (0..codec.n()).map(blank).collect_vec();
        codec.copy_data(data, shards.iter_mut().map(Frame::payload_mut));
        if !is_all_data {
            codec.encode_shards(&mut shards.iter_mut().map(Frame::payload_mut).collect_vec())?;
        }
        Ok(self.finish(shards, Shards::NONE, data.len()))
    }

    /// A receiver's step: checks the next frame of each incoming edge, and codes them.
    pub fn relay(&mut self, frames: Vec<Frame>) -> Result<CodedStripe> {
        let codec = &self.geometry.codec;
        let (mut shards, mut has) = (vec![Frame::default(); codec.n()], Shards::NONE);
        let (mut messages, mut agreed) = (Vec::new(), None);
        for (frame, &Edge { from, payload, .. }) in frames.into_iter().zip(&self.inputs) {
            let damaged =
                || format!("stripe {} from rank {from} was damaged on the way", self.stripe);
            let data_len = frame.open(self.stripe, payload).with_context(damaged)?;
            let is_agreed = *agreed.get_or_insert(data_len) == data_len;
            ensure!(is_agreed && data_len <= self.geometry.stripe_len(), damaged());
            ensure!(
                frame.payload().len() as u64 == payload.len(codec, self.shard_len(data_len) as u64),
                damaged()
            );
            match payload {
                Payload::Shard(shard) => {
                    shards[shard] = frame;
                    has.insert(shard);
                }
                Payload::Help { helper, .. } => messages.push((helper, frame)),
            }
        }
        let (data_len, received) = (agreed.unwrap_or(0), has);
        for shard in (self.needed - has).iter() {
            shards[shard] = Frame::blank(self.shard_len(data_len));
        }
        if let (Some(repair), Some(own)) = (&self.regeneration, self.own) {
            messages.sort_by_key(|&(helper, _)| helper);
            let messages = messages.iter().map(|(_, frame)| frame.payload()).collect_vec();
            repair.combine(&messages, shards[own].payload_mut())?;
            has.insert(own);
        }
        let mut payloads = shards.iter_mut().map(Frame::payload_mut).collect_vec();
        codec.rebuild(&mut payloads, &has.others(codec.n()), &(self.needed - has))?;
        Ok(self.finish(shards, received, data_len))
    }

    /// Seals the shards that this node has computed, and makes its outputs. The shards that were
    /// `received` keep the checksums that they came with.
    fn finish(&mut self, mut shards: Vec<Frame>, received: Shards, data_len: usize) -> CodedStripe {
        let (codec, stripe) = (&self.geometry.codec, self.stripe);
        for shard in (self.needed - received).iter() {
            shards[shard].seal(stripe, Payload::Shard(shard), data_len);
        }
        let shards = shards.into_iter().map(Arc::new).collect_vec();
        let frame = |&Edge { payload, .. }: &Edge| match payload {
            Payload::Shard(shard) => Arc::clone(&shards[shard]),
            Payload::Help { helper, lost } => {
                let shard = shards[helper].payload();
                let mut frame = Frame::blank(payload.len(codec, shard.len() as u64) as usize);
                codec.help(lost, helper, shard, frame.payload_mut());
                frame.seal(stripe, payload, data_len);
                Arc::new(frame)
            }
        };
        let outputs = self.outputs.iter().map(frame).collect();
        self.stripe += 1;
        CodedStripe {
            outputs,
            own: self.own.map(|own| Arc::clone(&shards[own])),
            is_last: data_len == 0,
        }
    }
}
