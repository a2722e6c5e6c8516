//! A job that cannot go on ends, and one that is only slow does not.

use std::thread::sleep;
use std::time::{Duration, Instant};

use super::{is_mpich, launcher};
use crate::support::{Place, Ran, run, signal, wait_until};

const SEARCH: &str = "search -k 3 -m 2 -w 4 --paper";
const SPREAD: &str = "spread in -k 2 -m 1 -o r{rank}";
/// Twice the timeout that the slow jobs are given.
const LONG: Duration = Duration::from_secs(8);

impl Place {
    /// Preloads faults.c into each of `ranks`, with `fault` switched on.
    fn inject_fault(&self, ranks: impl IntoIterator<Item = usize>, fault: &str) {
        if !self.path("faults.so").exists() {
            self.write("faults.c", include_str!("faults.c"));
            let compiler = launcher().replace("mpirun", "mpicc");
            self.shell(&format!("{compiler} -shared -fPIC faults.c -o faults.so")).exits(0);
        }
        let line = format!("export LD_PRELOAD=./faults.so FAULTS={fault}");
        ranks.into_iter().for_each(|rank| self.write(format!("before.{rank}"), &line));
    }

    /// Runs a job whose ranks exit while some of them wait for the others in `MPI_Init` or
    /// `MPI_Finalize`. Open MPI's launcher then deadlocks in `PMIx_server_finalize` in about one run
    /// of twenty. Every rank has to exit by itself, but that launcher is killed if it stays.
    fn mpirun_with_unfinished_barrier(&self, ranks: usize, line: &str) -> Ran {
        let mut job = self.job(ranks, line).spawn().unwrap();
        if !is_mpich() {
            let has_started = |rank| self.path(format!("pid.{rank}")).metadata();
            wait_until(|| (0..ranks).all(|rank| has_started(rank).is_ok_and(|it| it.len() > 0)));
            self.wait_for_exits(ranks);
            let exited = Instant::now();
            wait_until(|| job.try_wait().unwrap().is_some() || exited.elapsed() > LONG);
            job.kill().unwrap();
        }
        Ran::finish(job, &[])
    }
}

#[test]
fn results_and_status_come_through_when_finalizing_hangs() {
    let place = Place::encoded(100_000, "-k 2 -m 1");
    place.inject_fault([0, 2], "endless-finalize");
    if !is_mpich() {
        // Open MPI's launcher fails such a job, and a rank can do nothing about that.
        let ran = place.mpirun_with_unfinished_barrier(4, &format!("{SPREAD} --timeout 4"));
        ran.prints("3 shards are synced").says("the command has finished");
        return;
    }
    place.mpirun(3, SEARCH).exits(0).prints("XORs");
    place.mpirun(4, SPREAD).exits(0).prints("3 shards are synced");
    place.clear(2);
    let by_port = run(&mut place.launched_by(&launcher(), "-pmi-port -n 4", "repair r{rank}"));
    by_port.exits(0).prints("repaired 1 shard");
    (1..=2).for_each(|rank| place.clear(rank));
    place.mpirun(4, "gather r{rank} -o out").exits(3).says("cannot recover");
}

#[test]
fn a_search_over_tcp_always_ends() {
    let place = Place::new();
    let tcp = [
        ("UCX_TLS", "tcp,self"),
        ("UCX_NET_DEVICES", "lo"),
        ("MPIR_CVAR_NOLOCAL", "1"),
        ("OMPI_MCA_btl", "tcp,self"),
        ("OMPI_MCA_btl_tcp_if_include", "lo"),
    ];
    for _ in 0..4 {
        run(place.job(3, SEARCH).envs(tcp)).exits(0).prints("XORs");
    }
}

#[test]
fn no_message_is_left_on_its_way_when_mpi_is_finalized() {
    let place = Place::new();
    place.inject_fault(0..2, "none");
    place.inject_fault([2], "slow-send");
    place.mpirun(3, SEARCH).exits(0);
    let log = String::from_utf8(place.read("untaken")).unwrap();
    let counts: Vec<i64> = log.lines().map(|count| count.parse().unwrap()).collect();
    assert_eq!((counts.len(), counts.iter().sum::<i64>()), (3, 0), "{counts:?}");
}

#[test]
fn a_job_ends_when_a_rank_never_joins() {
    let place = Place::new();
    place.write("before.0", "exec sleep 1000");
    let ran = place.mpirun_with_unfinished_barrier(3, &format!("{SEARCH} --timeout 1"));
    assert!(!ran.says("not all ranks have joined").0.status.success());
}

#[test]
fn a_job_waits_for_a_late_input_and_a_long_sync() {
    let place = Place::encoded(100_000, "-k 2 -m 1");
    place.inject_fault([2], "slow-sync");
    place.shell("mv in late && mkfifo in").exits(0);
    let job = place.job(4, &format!("{SPREAD} --timeout 4")).spawn().unwrap();
    sleep(LONG);
    let mut writer = place.command("cp").args(["late", "in"]).spawn().unwrap();
    let ran = Ran::finish(job, &[]);
    writer.kill().and_then(|()| writer.wait()).unwrap();
    ran.exits(0);
    assert_eq!(place.stored(4), Vec::from_iter(place.listing("s")));
}

#[test]
fn a_job_waits_for_a_slow_reader() {
    let place = Place::encoded(20_000_000, "-k 2 -m 1");
    place.mpirun(4, SPREAD).exits(0);
    let job = place.job(4, "gather r{rank} -o - --timeout 4").spawn().unwrap();
    sleep(LONG);
    assert!(Ran::finish(job, &[]).exits(0).0.stdout == place.read("in"));
}

/// The file is small enough that rank 0 can write all of it and finish, but too large for the pipe
/// that the launcher passes it on to.
#[test]
fn a_job_whose_launcher_is_held_up_by_its_reader_still_succeeds() {
    let place = Place::encoded(150_000, "-k 2 -m 1");
    place.mpirun(4, SPREAD).exits(0);
    let job = place.job(4, "gather r{rank} -o - --timeout 4").spawn().unwrap();
    sleep(LONG);
    assert!(Ran::finish(job, &[]).exits(0).0.stdout == place.read("in"));
}

#[test]
fn a_job_may_be_suspended_for_longer_than_its_timeout() {
    let place = Place::encoded(6_000_000, "-k 2 -m 1");
    let job = place.job(4, &format!("{SPREAD} --rate 2M --timeout 4")).spawn().unwrap();
    place.wait_for_writing(3);
    (0..4).for_each(|rank| signal("STOP", place.process(rank)));
    sleep(LONG);
    (0..4).for_each(|rank| signal("CONT", place.process(rank)));
    Ran::finish(job, &[]).exits(0);
}
