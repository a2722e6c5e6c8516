//! What a dry run of `caco spread` prints.

use anyhow::Result;
use itertools::Itertools;
use serde_json::json;

use super::json;
use super::output::{counted, print};
use crate::mist::{Payload, Topology};
use crate::shard::Geometry;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    /// For Graphviz
    #[value(alias = "graphviz")]
    Dot,
    Json,
}

/// The topology that would spread a file of `file_len` bytes, and its traffic.
pub(super) struct DryRunReport {
    pub geometry: Geometry,
    pub topology: Topology,
    pub file_len: u64,
}

fn payload_name(payload: Payload) -> String {
    match payload {
        Payload::Shard(shard) => format!("shard {shard}"),
        Payload::Help { helper, .. } => format!("help of shard {helper}"),
    }
}

impl DryRunReport {
    /// The bytes that an edge with `payload` carries for the whole file.
    fn bytes(&self, payload: Payload) -> u64 {
        payload.len(&self.geometry.codec, self.geometry.payload_len(self.file_len))
    }

    /// The bytes that each rank sends for the whole file.
    fn traffic(&self) -> Vec<u64> {
        self.topology.traffic(&self.geometry.codec, self.geometry.payload_len(self.file_len))
    }

    pub fn print(&self, format: Format) -> Result<()> {
        match format {
            Format::Text => print(self.text()),
            Format::Dot => print(self.dot()),
            Format::Json => {
                let edges = self.topology.edges.iter().map(|edge| {
                    json!({ "from": edge.from, "to": edge.to, "shard": edge.payload.shard(), "bytes": self.bytes(edge.payload) })
                });
                let shards =
                    [None].into_iter().chain(self.topology.shards.iter().map(Some)).collect_vec();
                json::print(
                    &json!({ "shards": shards, "edges": edges.collect_vec(), "bytes_sent": self.traffic() }),
                )
            }
        }
    }

    fn text(&self) -> String {
        let (topology, sent) = (&self.topology, self.traffic());
        let levels = topology.levels().unwrap_or_default();
        let line = |rank: usize| {
            let shard = if rank == 0 { "-".into() } else { topology.shard_of(rank).to_string() };
            let gets = topology
                .inputs(rank)
                .map(|edge| format!("{} from {}", payload_name(edge.payload), edge.from))
                .join(", ");
            let gets = if rank == 0 { "the file" } else { &gets };
            format!("{rank:>4} {:>6} {shard:>6} {:>14}  {gets}\n", levels[rank], sent[rank])
        };
        format!(
            "{} as {}, on {} ranks\nrank  level  shard     bytes sent  gets\n{}{:>33} in all\n",
            counted(self.file_len, "byte"),
            self.geometry.codec,
            topology.nodes(),
            (0..topology.nodes()).map(line).join(""),
            sent.iter().sum::<u64>()
        )
    }

    fn dot(&self) -> String {
        let (topology, sent) = (&self.topology, self.traffic());
        let node = |rank: usize| {
            let role = if rank == 0 {
                "source".into()
            } else {
                format!("shard {}", topology.shard_of(rank))
            };
            format!("  {rank} [label=\"rank {rank}\\n{role}\\nsends {} bytes\"];\n", sent[rank])
        };
        let edges = topology.edges.iter().map(|edge| {
            format!("  {} -> {} [label=\"{}\"];\n", edge.from, edge.to, payload_name(edge.payload))
        });
        format!(
            "digraph spread {{\n  node [shape=box];\n{}}}\n",
            (0..topology.nodes()).map(node).chain(edges).join("")
        )
    }
}
