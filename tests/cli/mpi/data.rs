//! A job takes the same care of data as the local commands do.

use crate::support::{Place, Ran, noise};

const SPREAD: &str = "spread in -k 2 -m 1 -o r{rank}";

fn spread(len: usize) -> Place {
    let place = Place::new();
    place.write("in", noise(len, 0));
    place.mpirun(4, SPREAD).exits(0);
    place
}

#[test]
fn an_input_that_changes_leaves_no_set() {
    let place = Place::new();
    place.shell("truncate -s 40M in").exits(0);
    let job = place.job(4, &format!("{SPREAD} --rate 8M")).spawn().unwrap();
    place.wait_for_writing(1);
    place.shell("printf x | dd of=in conv=notrunc").exits(0);
    Ran::finish(job, &[]).exits(2).says("it changed");
    assert_eq!(place.stored(4), []);
}

#[test]
fn private_data_stays_private_on_every_rank() {
    let place = Place::new();
    place.shell("echo private > in; chmod 600 in").exits(0);
    place.mpirun(4, SPREAD).exits(0);
    place.clear(2);
    place.mpirun(4, "repair r{rank}").exits(0);
    place.mpirun(4, "gather r{rank} -o out").exits(0);
    assert_eq!(place.shell("stat -c %a r?/* out").out(), "600\n".repeat(4));
}

#[test]
fn a_repair_goes_through_every_set_and_past_an_unrecoverable_one() {
    let place = spread(20_000);
    let first = place.stored(4);
    place.write("b", noise(5000, 1));
    place.mpirun(4, &SPREAD.replace(" in ", " b ")).exits(0);
    let both = place.stored(4);
    place.shell("rm r1/in.* r2/b.*").exits(0);
    place.mpirun(4, "repair r{rank}").exits(0);
    assert_eq!(place.stored(4), both);

    place.shell("rm r3/in.* r[12]/b.*").exits(0);
    place.mpirun(4, "repair r{rank}").exits(3).says("cannot recover");
    place.shell("rm r3/b.*").exits(0);
    assert_eq!(place.stored(4), first);
}

#[test]
fn a_rank_that_cannot_write_does_not_hold_up_the_repair_of_others() {
    let place = Place::encoded(20_000, "-k 2 -m 2");
    place.mpirun(5, "spread in -k 2 -m 2 -o r{rank}").exits(0);
    place.shell("rm -r r1 r3; echo a file where the folder should be > r3").exits(0);
    let ran = place.mpirun(5, "repair r{rank}").exits(2);
    ran.prints("wrote shard 0").says("shard 2 on rank 3");
    assert!(place.read("r1/in.000.caco") == place.read(place.shard(0)));
}

#[test]
fn shifted_blocks_are_gathered_and_put_back() {
    let place = spread(2_000_000);
    let before = place.stored(4);
    for shard in ["r1/in.000.caco", "r2/in.001.caco"] {
        place.edit(shard, |bytes| bytes.insert(0, 7));
    }
    place.mpirun(4, "gather r{rank} -o out").exits(0);
    assert!(place.read("out") == place.read("in"));
    place.mpirun(4, "repair r{rank}").exits(0);
    assert_eq!(place.stored(4), before);
}

#[test]
fn flipped_bits_on_every_rank_are_gathered_and_repaired() {
    let place = Place::new();
    place.write("in", noise(20_000, 0));
    place.mpirun(5, "spread in -k 2 -m 2 -o r{rank}").exits(0);
    let before = place.stored(5);
    for index in 0..4 {
        let shard = format!("r{}/in.00{index}.caco", index + 1);
        place.edit(shard, |bytes| bytes[1000 + index] ^= 1);
    }
    place.mpirun(5, "gather r{rank} -o out").exits(0);
    assert!(place.read("out") == place.read("in"));
    place.mpirun(5, "repair r{rank}").exits(0);
    assert_eq!(place.stored(5), before);
}

#[test]
fn gather_salvages_what_survives() {
    let place = spread(20_000);
    (2..=3).for_each(|rank| place.clear(rank));
    place.mpirun(4, "gather r{rank} -o out").exits(3).says("--salvage");
    place.mpirun(4, "gather r{rank} -o out --salvage").exits(3).says("bytes 10000-20000");
    assert!(place.read("out") == [&place.read("in")[..10_000], &[0; 10_000]].concat());
}

#[test]
fn the_contiguous_layout_is_spread_gathered_and_repaired() {
    let options = "-k 2 -m 2 --code carousel --layout contiguous";
    let place = Place::encoded(1_500_001, options);
    let expected: Vec<_> = place.listing("s").into_iter().collect();
    place.mpirun(5, &format!("spread in {options} -o r{{rank}}")).exits(0);
    assert_eq!(place.stored(5), expected);
    place.clear(2);
    place.mpirun(5, "gather r{rank} --rate 50M -o out").exits(0);
    assert!(place.read("out") == place.read("in"));
    place.mpirun(5, "repair r{rank}").exits(0);
    assert_eq!(place.stored(5), expected);
}

#[test]
fn a_spread_does_not_replace_a_set_that_appeared_meanwhile() {
    let place = Place::new();
    place.shell("truncate -s 16M in; mkdir other; echo other > other/in").exits(0);
    let job = place.job(4, &format!("{SPREAD} --rate 1M")).spawn().unwrap();
    place.wait_for_writing(1);
    place.ok("encode other/in -k 2 -m 1 -o r1 -o r2 -o r3");
    Ran::finish(job, &[]).exits(2).says("--force");
    assert_eq!(place.ok("decode r1 r2 r3 -o -").out(), "other\n");
    place.ok("verify r1 r2 r3");
}

#[test]
fn a_job_puts_back_the_set_that_a_killed_spread_was_replacing() {
    let place = spread(20_000);
    let before = place.stored(4);
    place.shell("for shard in r?/*; do mv $shard $shard.previous; done").exits(0);
    place.mpirun(4, "gather r{rank} -o out").exits(0);
    assert!(place.read("out") == place.read("in"));
    place.mpirun(4, "repair r{rank}").exits(0);
    assert_eq!(place.stored(4), before);
}

#[test]
fn a_job_copies_a_shard_off_a_crowded_rank() {
    let place = spread(20_000);
    place.shell("mv r2/* r1").exits(0);
    place.mpirun(4, "repair r{rank}").exits(0);
    place.clear(1);
    place.mpirun(4, "gather r{rank} -o out").exits(0);
    assert!(place.read("out") == place.read("in"));
}
