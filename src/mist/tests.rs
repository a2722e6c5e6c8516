//! The topologies, checked and then run in one process without MPI.

use std::collections::HashMap;

use itertools::{Itertools, iproduct};

use super::check::{Flaw, check};
use super::frame::Frame;
use super::node::NodeCoder;
use super::*;
use crate::Codec;
use crate::codec::tests::all_kinds;
use crate::rng::Rng;
use crate::shard::Geometry;

fn options(strategy: Strategy, replicas: usize) -> TopologyOptions {
    TopologyOptions { strategy, replicas, replicated: Vec::new(), speeds: Vec::new() }
}

/// The Mist topology for `codec`, which `build` has checked.
fn mist(codec: &Codec) -> Topology {
    options(Strategy::Mist, 1).build(codec).unwrap()
}

/// Sends one stripe of `data` down the topology, and lets `tamper` change each frame on the way.
/// Returns what each receiver stores.
fn run(
    codec: &Codec,
    topology: &Topology,
    data: &[u8],
    tamper: impl Fn(&mut Frame),
) -> anyhow::Result<Vec<Vec<u8>>> {
    let (geometry, levels) = (Geometry::for_codec(codec).unwrap(), topology.levels().unwrap());
    let (mut wires, mut stored) = (HashMap::new(), vec![Vec::new(); topology.shards.len()]);
    for node in (0..topology.nodes()).sorted_by_key(|&node| levels[node]) {
        let mut coder = NodeCoder::new(&geometry, topology, node)?;
        let inputs =
            topology.inputs(node).map(|edge| wires.remove(&(edge.from, node)).unwrap()).collect();
        let coded = if node == 0 { coder.encode(data) } else { coder.relay(inputs) }?;
        assert_eq!(coded.is_last, data.is_empty());
        for (edge, frame) in topology.outputs(node).zip_eq(coded.outputs) {
            tamper(wires.entry((node, edge.to)).or_insert(Frame::clone(&frame)));
        }
        coded.own.inspect(|own| stored[node - 1] = own.payload().to_vec());
    }
    Ok(stored)
}

#[test]
fn every_receiver_ends_with_the_shard_that_encode_makes() {
    let mut rng = Rng::new(70);
    let deep = [
        Codec::new(2, 15),
        Codec::new(1, 5),
        Codec::lrc(4, 14, 2),
        Codec::msr(6, 30, 10),
        Codec::carousel(6, 9, 11, 8),
    ];
    let codecs = all_kinds().into_iter().chain(deep.map(Result::unwrap));
    // Each codec is built again from a description, as a receiver would build it.
    let codecs = codecs.map(|codec| {
        Geometry::of(&Geometry::for_codec(&codec).unwrap().describe(0, [0; 32])).unwrap().codec
    });
    for (codec, strategy, replicas) in
        iproduct!(codecs, [Strategy::Mist, Strategy::Star], [1, 2, 3])
    {
        let replicated = (0..codec.n()).filter(|_| replicas == 2).collect_vec();
        let copies = (replicas - 1) * replicated.len().max(codec.k());
        let speeds = (0..codec.n() + copies).map(|_| 1.0 + rng.fraction());
        let speeds = speeds.filter(|_| replicas > 1).collect();
        let topology =
            TopologyOptions { strategy, replicas, replicated, speeds }.build(&codec).unwrap();
        for data in [Vec::new(), rng.bytes(5000)] {
            let mut shards = codec.split(&data);
            codec.encode_shards(&mut shards).unwrap();
            let stored = run(&codec, &topology, &data, |_| {}).unwrap();
            assert!(
                stored.iter().eq(topology.shards.iter().map(|&shard| &shards[shard])),
                "{codec}"
            );
        }
    }
}

#[test]
fn a_frame_that_is_damaged_on_the_way_stops_its_receiver() {
    let codec = Codec::new(3, 5).unwrap();
    let harms: [fn(&mut Frame); 3] =
        [|frame| frame.0[7] ^= 1, |frame| frame.0.clear(), |frame| frame.0.rotate_left(1)];
    for harm in harms {
        let error = run(&codec, &mist(&codec), &Rng::new(71).bytes(999), harm).unwrap_err();
        assert_eq!(error.to_string(), "stripe 0 from rank 0 was damaged on the way");
    }
}

#[test]
fn the_checker_passes_topologies_of_up_to_256_receivers() {
    let mut built = 0;
    for (k, n) in iproduct!([1, 2, 3, 4, 6, 10, 17, 100, 255], [2, 5, 12, 16, 33, 100, 256])
        .filter(|(k, n)| k < n)
    {
        let m = n - k;
        let lrcs = [1, 2, 5].map(|local| Codec::lrc(k, m, local));
        let msrs = [2 * k - 2, 2 * k]
            .into_iter()
            .filter(|_| k <= 4 || n <= 33)
            .map(|d| Codec::msr(k, m, d));
        for codec in
            [Codec::new(k, m), Codec::hsrc(k, m)].into_iter().chain(lrcs).chain(msrs).flatten()
        {
            let parts = codec.code().regions as u64;
            assert_eq!(mist(&codec).traffic(&codec, parts)[0], k as u64 * parts);
            built += 1;
        }
    }
    assert!(built > 150, "{built}");
}

#[test]
fn the_checker_finds_each_kind_of_flaw() {
    let codec = Codec::new(3, 6).unwrap();
    let flaw_after = |change: fn(&mut Topology)| {
        let mut topology = mist(&codec);
        change(&mut topology);
        check(&topology, &codec, Strategy::Mist).unwrap_err()
    };
    assert_eq!(
        flaw_after(|topology| _ = topology.edges.remove(3)),
        Flaw::TooFewInputs { node: 4, shard: 3 }
    );
    assert_eq!(flaw_after(|topology| topology.edges[0].from = 4), Flaw::CycleOrDoubleEdge);
    assert_eq!(flaw_after(|topology| topology.shards[8] = 0), Flaw::ShardNotStored(8));
    let star = options(Strategy::Star, 1).build(&codec).unwrap();
    assert_eq!(check(&star, &codec, Strategy::Mist), Err(Flaw::Overloaded(0)));
}

#[test]
fn twelve_shards_of_which_four_are_data_move_twice_what_the_star_does() {
    let codec = Codec::new(4, 8).unwrap();
    let total = |strategy| {
        options(strategy, 1).build(&codec).unwrap().traffic(&codec, 1).iter().sum::<u64>()
    };
    assert_eq!([total(Strategy::Mist), total(Strategy::Star)], [24, 12]);
}

#[test]
fn an_msr_topology_regenerates_where_a_capacity_can_be_reserved() {
    for (k, m, d, reserved) in
        [(6, 6, 10, Some(2)), (4, 8, 6, Some(2)), (3, 3, 4, None), (2, 4, 2, None)]
    {
        assert_eq!(build::reserved_capacity(k, d), reserved);
        let edges = mist(&Codec::msr(k, m, d).unwrap()).edges;
        let helps =
            edges.iter().filter(|edge| matches!(edge.payload, Payload::Help { .. })).count();
        assert_eq!(helps, reserved.map_or(0, |_| (k + m - d) * d));
    }
}

#[test]
fn each_receiver_of_an_hsrc_after_the_first_k_hears_from_two() {
    let shapes = iproduct!(2..=9_usize, 1..=60).chain([(8, 247), (9, 247), (16, 240), (170, 86)]);
    for codec in shapes.filter_map(|(k, m)| Codec::hsrc(k, m).ok()) {
        let topology = mist(&codec);
        let senders = |node: usize| topology.inputs(node).filter(|edge| edge.from > 0).count();
        assert!((1..=codec.n()).all(|node| senders(node) == if node > codec.k() { 2 } else { 0 }));
    }
}

#[test]
fn the_faster_a_receiver_the_more_it_computes() {
    let speeds = (1..=12).map(f64::from).collect();
    let topology = TopologyOptions { speeds, ..options(Strategy::Mist, 1) }
        .build(&Codec::new(4, 8).unwrap())
        .unwrap();
    let loads = (1..=12).map(|receiver| topology.complexity(receiver)).collect_vec();
    assert!(loads.is_sorted() && loads[0] < loads[11], "{loads:?}");
}

/// `build` runs the checker, which proves the inputs and the limit on what a node sends.
#[test]
fn any_shard_can_have_replicas() {
    let specs = ["rs k=1 m=4", "hsrc k=4 m=11"];
    let others = ["msr k=4 m=12 d=6", "msr k=5 m=14 d=8"].map(String::from);
    let sweep =
        iproduct!(["rs", "lrc"], 2..6, 3..32).map(|(name, k, m)| format!("{name} k={k} m={m}"));
    for spec in specs.map(String::from).into_iter().chain(others).chain(sweep) {
        let codec: Codec = spec.parse().unwrap();
        let lone = (0..codec.n()).map(|shard| vec![shard]);
        for replicated in lone.chain([(0..codec.n()).collect()]) {
            let options =
                TopologyOptions { replicated: replicated.clone(), ..options(Strategy::Mist, 3) };
            let topology = options.build(&codec).unwrap();
            assert_eq!(topology.shards[codec.n()..], replicated.repeat(2));
            assert_eq!(topology.outputs(0).count(), codec.k());
        }
        let beyond = TopologyOptions { replicated: vec![codec.n()], ..options(Strategy::Mist, 2) };
        assert!(beyond.build(&codec).unwrap_err().to_string().contains("numbered from 0"));
    }
}
