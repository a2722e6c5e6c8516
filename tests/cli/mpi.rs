//! Real jobs under the launcher that `CACO_MPIRUN` names, which is `mpirun` by default.

mod data;
mod endings;
mod hosts;
mod slurm;

use std::process::{Child, Command};

use itertools::Itertools;

use crate::search::BATCH;
use crate::support::{CACO, Place, Ran, noise, run, signal, wait_until};

/// The shell script that starts each rank. It writes the process id to `pid.RANK`, and sources the
/// file `before.RANK` if there is one.
const RANK_SCRIPT: &str = r#"rank=${PMI_RANK:-${PMI_ID:-${PMIX_RANK:-$SLURM_PROCID}}}; echo $$ > pid.$rank
    [ -e before.$rank ] && . ./before.$rank; exec "$0" "$@""#;

/// These variables let Open MPI run as root and on few cores, and keep both MPIs on this machine.
const SETTINGS: [(&str, &str); 9] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("HYDRA_IFACE", "lo"),
    ("UCX_TLS", "self,sm"),
    ("MPIEXEC_TIMEOUT", "240"),
];

const LONG_SEARCH: &str = "search -k 10 -m 4 -w 4 --effort 1000 --timeout 5";

fn launcher() -> String {
    std::env::var("CACO_MPIRUN").unwrap_or("mpirun".into())
}

fn is_mpich() -> bool {
    let version = Command::new(launcher()).arg("--version").output().unwrap();
    String::from_utf8_lossy(&version.stdout).contains("HYDRA")
}

impl Ran {
    /// Asserts that the errors name `rank` as the cause, and no other rank.
    #[track_caller]
    fn blames(self, rank: usize) {
        let errors = self.err();
        let named = errors.lines().filter_map(|line| line.strip_prefix("error: rank "));
        let named = named.filter_map(|rest| rest.split(' ').next()).unique().collect_vec();
        assert_eq!(named, [rank.to_string()], "{errors}");
    }
}

impl Place {
    fn ranks(&self, launcher: &str, options: &str, line: &str) -> Command {
        let mut command = self.command(launcher);
        command.args(options.split_whitespace()).args(["sh", "-c", RANK_SCRIPT, CACO]);
        // Two of Open MPI's launchers can fail if they share a temporary folder.
        command.args(line.split_whitespace()).env("OMPI_MCA_orte_tmpdir_base", self.path("."));
        command
    }

    fn launched_by(&self, launcher: &str, options: &str, line: &str) -> Command {
        let mut command = self.ranks(launcher, options, line);
        command.envs(SETTINGS);
        command
    }

    fn job(&self, ranks: usize, line: &str) -> Command {
        self.launched_by(&launcher(), &format!("-n {ranks}"), line)
    }

    fn mpirun(&self, ranks: usize, line: &str) -> Ran {
        run(&mut self.job(ranks, line))
    }

    /// The process id of `rank`.
    fn process(&self, rank: usize) -> String {
        String::from_utf8(self.read(format!("pid.{rank}"))).unwrap().trim().into()
    }

    fn wait_for_writing(&self, rank: usize) {
        let is_written =
            |entry: std::fs::DirEntry| entry.metadata().is_ok_and(|file| file.len() > 1000);
        let folder = self.path(format!("r{rank}"));
        wait_until(|| folder.read_dir().into_iter().flatten().flatten().any(is_written));
    }

    fn wait_for_checkpoint(&self) {
        let is_checkpoint =
            |entry: std::fs::DirEntry| entry.file_name().to_string_lossy().ends_with("checkpoint");
        wait_until(|| self.path(".").read_dir().unwrap().flatten().any(is_checkpoint));
    }

    fn wait_for_exits(&self, ranks: usize) {
        for rank in 0..ranks {
            let stat = format!("/proc/{}/stat", self.process(rank));
            wait_until(|| std::fs::read_to_string(&stat).map_or(true, |it| it.contains(") Z ")));
        }
    }

    /// Expects that each rank of `job` ends, and then its launcher, with a failure.
    fn failure_of(&self, mut job: Child, ranks: usize) -> Ran {
        self.wait_for_exits(ranks);
        wait_until(|| job.try_wait().unwrap().is_some());
        let ran = Ran::finish(job, &[]);
        assert!(!ran.0.status.success());
        ran
    }

    /// The name and the hash of each file in the folders of ranks `1..ranks`.
    fn stored(&self, ranks: usize) -> Vec<(String, String)> {
        (1..ranks).flat_map(|rank| self.listing(&format!("r{rank}"))).collect()
    }

    /// Removes the folder of `rank`, with its shards.
    fn clear(&self, rank: usize) {
        std::fs::remove_dir_all(self.path(format!("r{rank}"))).unwrap();
    }
}

#[test]
fn a_search_writes_the_same_table_on_any_ranks_and_only_from_rank_0() {
    let place = Place::new();
    let expected = place.ok(&format!("{BATCH} --json")).json();
    place.shell("mkdir elsewhere; echo cd elsewhere | tee before.1 > before.2").exits(0);
    for (ranks, threads) in [(1, 2), (3, 1), (2, 2)] {
        let ran =
            place.mpirun(ranks, &format!("{BATCH} --json --threads {threads} --table on{ranks}"));
        assert_eq!(ran.exits(0).json(), expected);
        assert!(place.read(format!("on{ranks}")) == place.read("caco.table"));
    }
    assert!(place.listing("elsewhere").is_empty());

    place.write("in", noise(1_000_000, 5));
    place.ok("encode in -k 5 -m 3 --table on3 -o s");
    place.lose(0..3);
    place.assert_decodes();
    assert_eq!(
        place.mpirun(3, "search -k 16 -m 4 -w 4").exits(2).err().matches("do not fit").count(),
        1
    );
}

#[test]
fn old_parity_is_rebuilt_by_its_id_after_an_upgrade_on_ranks() {
    let place = Place::new();
    crate::upgrades::whole_round(&place, |line| place.mpirun(3, line));
}

#[test]
fn a_search_ends_when_a_worker_dies_or_stalls() {
    for name in ["KILL", "STOP"] {
        let place = Place::new();
        let job = place.job(3, LONG_SEARCH).spawn().unwrap();
        place.wait_for_checkpoint();
        signal(name, place.process(2));
        place.failure_of(job, 3).blames(2);
    }
}

/// If `CACO_OTHER_MPIRUN` names no second launcher, the test sets the variables that one would set.
#[test]
fn the_other_mpis_launcher_is_refused() {
    let place = Place::new();
    let ran = match std::env::var("CACO_OTHER_MPIRUN") {
        Ok(other) => run(&mut place.launched_by(&other, "-n 2", BATCH)),
        Err(_) if is_mpich() => run(place.caco(BATCH).env("OMPI_COMM_WORLD_SIZE", "2")),
        Err(_) => run(place.caco(BATCH).env("PMI_SIZE", "2")),
    };
    ran.exits(2).says("MPICC=");
    assert!(!place.path("caco.table").exists());
}

#[test]
fn each_topology_stores_what_encode_writes_and_sends_what_the_dry_run_says() {
    for (len, code, design) in [
        (3_000_001, "-k 4 -m 8", ""),
        (0, "-k 2 -m 1", ""),
        (1_200_000, "-k 2 -m 3", "--topology star"),
        (1_200_000, "-k 2 -m 2", "--replicas 3 --speeds 1,2,3,4,5,6,7,8"),
        (1_200_000, "-k 2 -m 5", "--replicas 2 --replicate 1,2,4"),
        (2_000_000, "-k 4 -m 4 --code lrc --local 2", ""),
        (2_000_000, "-k 4 -m 5 --code msr -d 6", ""),
        (1_000_000, "-k 3 -m 3 --code msr -d 4", ""),
        (3_000_000, "-k 2 -m 2 --code carousel -d 3 -p 4", ""),
        (1_000_000, "-k 3 -m 2 --code rdp", ""),
        (1_000_000, "-k 3 -m 2 --code blaum-roth", ""),
        (2_000_000, "-k 4 -m 2 --code clay", ""),
        (2_000_000, "-k 3 -m 3 --code tip", ""),
        (1_000_000, "-k 7 -m 3 --code tip", ""),
        (1_000_000, "-k 3 -m 4 --code hsrc", ""),
    ] {
        let (place, line) =
            (Place::encoded(len, code), format!("spread in {code} {design} --json -o r{{rank}}"));
        let dry_run = place.ok(&format!("{line} --dry-run")).json();
        let shards = dry_run["shards"].as_array().unwrap();
        assert_eq!(
            place.mpirun(shards.len(), &line).exits(0).json()["bytes_sent"],
            dry_run["bytes_sent"]
        );
        let encoded = place.listing("s").into_iter().collect_vec();
        let expected =
            shards[1..].iter().map(|shard| encoded[shard.as_u64().unwrap() as usize].clone());
        assert_eq!(place.stored(shards.len()), expected.collect_vec(), "{code} {design}");
        let from_source = dry_run["bytes_sent"][0].as_u64().unwrap() as usize;
        assert!(design.contains("star") || (len..len + 100).contains(&from_source));
    }
}

#[test]
fn the_stripe_size_is_the_length_of_the_shards_blocks() {
    let place = Place::new();
    place.write("in", noise(3_000_001, 7));
    for (design, size) in [("", 4096), ("--layout contiguous", 1 << 20)] {
        let line = format!("spread in -k 2 -m 3 {design} --stripe-size {size} -f -o r{{rank}}");
        place.mpirun(6, &line).exits(0);
        let shard = place.read("r5/in.004.caco");
        let blocks = 1_500_001_usize.div_ceil(size);
        // Each block has a checksum of 8 bytes, and each end a short description.
        assert!((100..400).contains(&(shard.len() - 1_500_001 - 8 * blocks)), "{}", shard.len());
        place.ok("verify r1 r2 r3 r4 r5");
        place.ok("decode r3 r5 -f -o out");
        assert!(place.read("out") == place.read("in"));
    }
    place.run("spread in -k 2 -m 3 --stripe-size 2M --dry-run").exits(2).says("64 to 1048576");
}

#[test]
fn gather_and_repair_work_from_what_the_ranks_still_have() {
    for (code, n, traffic) in [
        ("-k 3 -m 3", 6, 3.0),
        ("-k 4 -m 3 --code lrc --local 2", 7, 2.0),
        ("-k 3 -m 3 --code msr -d 4", 6, 2.0),
        ("-k 3 -m 3 --code clay", 6, 5.0 / 3.0),
        ("-k 3 -m 3 --code tip", 6, 3.0),
        ("-k 3 -m 4 --code hsrc", 7, 2.0),
    ] {
        let place = Place::new();
        place.write("in", noise(2_400_000, 6));
        place.mpirun(n + 1, &format!("spread in {code} -o r{{rank}}")).exits(0);
        let before = place.stored(n + 1);
        place.clear(2);
        let moved =
            place.mpirun(n + 1, "repair r{rank} --json").exits(0).json()["bytes_transferred"]
                .as_f64()
                .unwrap();
        assert!(
            (moved / place.read("r2/in.001.caco").len() as f64 - traffic).abs() < 0.01,
            "{code}: {moved}"
        );

        place.clear(1);
        place.edit("r2/in.001.caco", |bytes| bytes[1000] ^= 1);
        place.edit("r3/in.002.caco", |bytes| bytes.truncate(400_000));
        place.mpirun(n + 1, "gather r{rank} -o out").exits(0);
        assert!(place.read("out") == place.read("in"));
        place.mpirun(n + 1, "repair r{rank}").exits(0);
        assert_eq!(place.stored(n + 1), before);

        (1..=n - 2).for_each(|rank| place.clear(rank));
        place
            .mpirun(n + 1, "gather r{rank} -o none")
            .exits(3)
            .says("cannot recover bytes 0-2400000");
        assert!(!place.path("none").exists());
    }
}

#[test]
fn a_file_that_fits_its_first_shard_is_repaired_from_that_rank_alone() {
    let place = Place::new();
    place.write("in", b"x");
    place.mpirun(5, "spread in -k 3 -m 1 -o r{rank}").exits(0);
    let before = place.stored(5);
    (2..=4).for_each(|rank| place.clear(rank));
    place.mpirun(5, "repair r{rank}").exits(0);
    assert_eq!(place.stored(5), before);

    (1..=2).for_each(|rank| place.clear(rank));
    place.mpirun(5, "repair r{rank}").exits(3).says("cannot recover bytes 0-1");
}

#[test]
fn a_rank_that_dies_or_stalls_is_named_and_a_second_run_completes() {
    for (name, rank) in [("KILL", 3), ("STOP", 2), ("STOP", 0)] {
        let (place, line) =
            (Place::encoded(30_000_000, "-k 2 -m 2"), "spread in -k 2 -m 2 -o r{rank}");
        let job = place.job(5, &format!("{line} --rate 1M --timeout 5")).spawn().unwrap();
        place.wait_for_writing(4);
        signal(name, place.process(rank));
        place.failure_of(job, 5).blames(rank);
        place.run("verify r1 r2 r3 r4").exits(2).says("no shard");
        place.mpirun(5, line).exits(0);
        assert_eq!(place.stored(5), place.listing("s").into_iter().collect_vec());
    }
}

#[test]
fn a_rank_that_cannot_write_is_named_and_no_shard_appears() {
    let (place, line) = (Place::new(), "spread in -k 1 -m 2 -o r{rank}");
    place.write("in", noise(40_000_000, 7));
    place.write("r2", "a file where the folder should be");
    place.mpirun(4, line).exits(2).says("rank 2: cannot");
    // The limit leaves room for MPI's own files.
    place.shell("rm r2; echo ulimit -f 32000 > before.3").exits(0);
    place.mpirun(4, line).exits(2).says("rank 3: cannot write");
    assert_eq!(place.stored(4), []);
}

#[test]
fn a_wrong_number_of_ranks_or_an_old_set_is_refused() {
    let (place, line) = (Place::new(), "spread in -k 2 -m 1 -o r{rank}");
    place.write("in", "old");
    place.mpirun(3, line).exits(2).says("mpirun -n 4");
    place.mpirun(4, line).exits(0);
    let before = place.stored(4);
    place.write("in", "new");
    place.mpirun(4, line).exits(2).says("--force");
    assert_eq!(place.stored(4), before);
    place.mpirun(4, &format!("{line} --force")).exits(0);
    assert_eq!(place.ok("decode r1 r3 -o -").out(), "new");
}

#[test]
fn ranks_find_the_schedule_that_threads_find() {
    let place = Place::new();
    place.write(
        "m",
        noise(144, 9).chunks(12).map(|row| row.iter().map(|it| it & 1).join("")).join("\n"),
    );
    place.shell("mkdir elsewhere; echo cd elsewhere > before.2").exits(0);
    let line = "schedule m --seed 3 --json";
    assert_eq!(place.mpirun(3, line).exits(0).out(), place.ok(line).out());
    assert_eq!(
        place.mpirun(2, "schedule m --time 0.2").exits(0).out().matches("matrix").count(),
        1
    );
    assert_eq!(
        place.mpirun(2, "schedule m --depth 1").exits(2).err().matches("the least").count(),
        1
    );
}

#[test]
fn ranks_with_matrices_of_their_own_each_schedule_theirs() {
    let place = Place::new();
    place.write("m", "111");
    place.shell("mkdir own; echo 11111 > own/m").exits(0);
    place.write("before.1", "cd own");
    place.mpirun(2, "schedule m").exits(0).prints("2 XORs").prints("4 XORs");
}
