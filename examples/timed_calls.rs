//! The Rust side of `scripts/bench python`. For each line `K M LEN LOST CALLS THREADS` of standard
//! input, each thread makes that many calls on shards of LEN bytes, and the seconds are printed.
//! A call rebuilds the first LOST shards, or encodes if LOST is 0.

use std::collections::HashMap;
use std::error::Error;
use std::io::stdin;
use std::thread;
use std::time::Instant;

use caco::Codec;

/// Shards start on a page, and are this much further apart than their length, as they are in Python.
const GAP: usize = 192;
const PAGE: usize = 4096;

fn main() -> Result<(), Box<dyn Error>> {
    let mut codecs = HashMap::new();
    for line in stdin().lines() {
        let numbers: Vec<usize> = line?.split(' ').map(str::parse).collect::<Result<_, _>>()?;
        let [k, m, len, lost, calls, threads] = numbers[..] else { Err("a line has six numbers")? };
        let codec = &*codecs.entry((k, m)).or_insert(Codec::new(k, m)?);
        let mut memories = vec![vec![1_u8; (k + m) * (len + GAP) + PAGE]; threads];
        let lost = &(0..lost).collect::<Vec<_>>();
        let start = Instant::now();
        thread::scope(|scope| {
            for memory in &mut memories {
                scope.spawn(move || {
                    let first = memory.as_ptr().align_offset(PAGE);
                    let places = memory[first..].chunks_exact_mut(len + GAP).take(k + m);
                    let mut shards: Vec<_> = places.map(|place| &mut place[..len]).collect();
                    for _ in 0..calls {
                        let done = match lost.len() {
                            0 => codec.encode_shards(&mut shards),
                            _ => codec.reconstruct(&mut shards, lost),
                        };
                        done.expect("the shards suit the code");
                    }
                });
            }
        });
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
