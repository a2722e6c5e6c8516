//! Jobs across the hosts of `scripts/hosts 20`. Each test has four hosts to itself.

use std::process::{Child, Command};

use itertools::Itertools;

use crate::support::{Place, Ran, run};

const SPREAD: &str = "spread in -k 2 -m 1 -o r{rank}";

/// A job with rank r on host `first + r`.
fn job(place: &Place, first: usize, line: &str) -> Command {
    let hosts = (first..first + 4).map(|host| format!("h{host}")).join(",");
    place.ranks(&super::launcher(), &format!("-host {hosts} -n 4"), line)
}

/// Runs the shell line `cut`, and expects `job` to end everywhere.
fn cut_network(place: &Place, job: Child, cut: &str) -> Ran {
    place.shell(cut).exits(0);
    place.wait_for_exits(4);
    if !super::is_mpich() {
        // Open MPI's launcher waits for its own daemon on the host that is cut off.
        place.shell(&cut.replace("down", "up")).exits(0);
    }
    place.failure_of(job, 4)
}

fn spread_until(first: usize, cut: &str) -> Ran {
    let place = Place::encoded(30_000_000, "-k 2 -m 1");
    let job = job(&place, first, &format!("{SPREAD} --rate 1M --timeout 5")).spawn().unwrap();
    (1..4).for_each(|rank| place.wait_for_writing(rank));
    let ran = cut_network(&place, job, cut);
    assert_eq!(place.stored(4), []);
    ran
}

#[test]
#[ignore = "needs scripts/hosts"]
fn a_file_is_spread_repaired_and_gathered_across_hosts() {
    let place = Place::encoded(5_000_000, "-k 2 -m 1");
    run(&mut job(&place, 0, SPREAD)).exits(0).prints("3 shards are synced");
    place.clear(1);
    run(&mut job(&place, 0, "repair r{rank}")).exits(0).prints("repaired 1 shard");
    assert_eq!(place.stored(4), Vec::from_iter(place.listing("s")));
    run(&mut job(&place, 0, "gather r{rank} -o out")).exits(0);
    assert!(place.read("out") == place.read("in"));
}

#[test]
#[ignore = "needs scripts/hosts"]
fn a_cut_at_rank_0_ends_every_rank_and_is_blamed_on_it() {
    spread_until(4, "ip link set h4 down").blames(0);
}

#[test]
#[ignore = "needs scripts/hosts"]
fn a_cut_at_a_receiver_ends_every_rank_and_is_blamed_on_it() {
    spread_until(8, "ip link set h9 down").blames(1);
}

#[test]
#[ignore = "needs scripts/hosts"]
fn a_cut_between_two_receivers_alone_ends_every_rank() {
    // The bridge passes nothing between two ports that are both isolated.
    let cut = "for h in h13 h14 h15; do bridge link set dev $h isolated on; done";
    spread_until(12, cut).says("has not been able to reach rank");
}

#[test]
#[ignore = "needs scripts/hosts"]
fn a_cut_at_a_worker_ends_every_rank_of_a_search() {
    let place = Place::new();
    let job = job(&place, 16, super::LONG_SEARCH).spawn().unwrap();
    place.wait_for_checkpoint();
    cut_network(&place, job, "ip link set h19 down").blames(3);
}
