//! This crate beside the real reed-solomon-erasure. `scripts/bench reed-solomon-erasure` runs it.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const TURNS: usize = 15;
const TURN: Duration = Duration::from_millis(30);

#[derive(Clone, Copy)]
enum Job {
    Encode,
    NewCodeAndEncode,
    Verify,
    SameLoss,
    NewLoss,
}

/// Defines a function that repeats a job on one of the two crates for a turn, and returns the seconds
/// for each call. A rebuild has lost m shards, chosen from data and parity alike.
macro_rules! turn {
    ($name:ident, $library:ident) => {
        fn $name(job: Job, k: usize, stripe: &mut [Vec<u8>], seed: u64) -> f64 {
            let (n, new) = (stripe.len(), $library::galois_8::ReedSolomon::new);
            let (code, mut random) =
                (new(k, n - k).unwrap(), Xoshiro256PlusPlus::seed_from_u64(seed));
            let mut flagged: Vec<_> = stripe.iter().map(|shard| (shard.clone(), true)).collect();
            flagged[..n - k].iter_mut().for_each(|shard| shard.1 = false);
            let (start, mut calls) = (Instant::now(), 0);
            while start.elapsed() < TURN {
                for _ in 0..8 {
                    match job {
                        Job::Encode => code.encode(&mut *stripe).unwrap(),
                        Job::NewCodeAndEncode => {
                            new(k, n - k).unwrap().encode(&mut *stripe).unwrap()
                        }
                        Job::Verify => assert!(code.verify(black_box(stripe)).unwrap()),
                        Job::SameLoss => code.reconstruct(&mut flagged).unwrap(),
                        Job::NewLoss => {
                            shuffle_flags(&mut flagged, &mut random);
                            code.reconstruct(&mut flagged).unwrap();
                        }
                    }
                }
                calls += 8;
            }
            let seconds = start.elapsed().as_secs_f64() / f64::from(calls);
            assert!(flagged.iter().map(|shard| &shard.0).eq(&*stripe), "a shard is wrong");
            seconds
        }
    };
}
turn!(our_turn, caco_reed_solomon_erasure);
turn!(real_turn, reed_solomon_erasure);

fn shuffle_flags(shards: &mut [(Vec<u8>, bool)], random: &mut impl Rng) {
    for last in 1..shards.len() {
        let other = random.next_u32() as usize % (last + 1);
        (shards[last].1, shards[other].1) = (shards[other].1, shards[last].1);
    }
}

/// The median, over the turns, of the real crate's time divided by this crate's.
fn ratio(job: Job, k: usize, stripe: &mut [Vec<u8>]) -> f64 {
    let turn = |seed| real_turn(job, k, stripe, seed) / our_turn(job, k, stripe, seed);
    let mut ratios: Vec<_> = (0..TURNS as u64).map(turn).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[TURNS / 2]
}

fn main() {
    println!(
        "| case | encode | `new` and encode | verify | the same loss | a new loss in each call |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    for (k, m, len) in
        [(4, 2, 64), (10, 4, 1024), (10, 4, 65_536), (32, 32, 1024), (32, 32, 65_536)]
    {
        let mut stripe = vec![vec![0; len]; k + m];
        stripe.iter_mut().for_each(|shard| random.fill_bytes(shard));
        reed_solomon_erasure::galois_8::ReedSolomon::new(k, m)
            .unwrap()
            .encode(&mut stripe)
            .unwrap();
        print!("| {k}+{m}, {len} B |");
        for job in [Job::Encode, Job::NewCodeAndEncode, Job::Verify, Job::SameLoss, Job::NewLoss] {
            print!(" {:.1} |", ratio(job, k, &mut stripe));
        }
        println!();
    }
}
