//! Times `overwrite` beside encoding, and `correct` beside `verify`, for `scripts/bench costs`.

use std::time::Instant;

use caco::Codec;

const ROUNDS: usize = 15;

/// Pseudo-random bytes, which differ with `seed`.
fn noise(len: usize, seed: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof().fill(&mut bytes);
    bytes
}

fn seconds<T>(call: impl FnOnce() -> caco::Result<T>) -> caco::Result<f64> {
    let start = Instant::now();
    call().map(|_| start.elapsed().as_secs_f64())
}

/// The median, over the rounds, of the ratio that `round` returns for each.
fn median(round: impl FnMut(usize) -> caco::Result<f64>) -> caco::Result<f64> {
    let mut ratios = (0..ROUNDS).map(round).collect::<caco::Result<Vec<f64>>>()?;
    ratios.sort_by(f64::total_cmp);
    Ok(ratios[ROUNDS / 2])
}

fn stripe(codec: &Codec, shard_len: usize) -> caco::Result<Vec<Vec<u8>>> {
    let mut shards = codec.split(&noise(codec.k() * shard_len, 0));
    codec.encode_shards(&mut shards).map(|()| shards)
}

/// Each round writes at another offset, so that nothing is gained by remembering one.
fn writes() -> caco::Result<()> {
    println!("| code | shard | 100 B | 4 KiB | a shard | half the data | all of it |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    let specs = ["clay k=16 m=4", "clay k=10 m=4", "tip k=11 m=3", "msr k=6 m=6", "rs k=10 m=4"];
    for (spec, kibibytes) in specs.into_iter().flat_map(|spec| [(spec, 64), (spec, 1024)]) {
        let codec: Codec = spec.parse()?;
        let mut shards = stripe(&codec, kibibytes << 10)?;
        let held = codec.k() * shards[0].len();
        print!("| `{spec}` | {kibibytes} KiB |");
        for len in [100, 4096, shards[0].len(), held / 2, held] {
            let bytes = noise(len, 1);
            let ratio = median(|round| {
                let offset = (held - len) / ROUNDS * round;
                let encoding = seconds(|| codec.encode_shards(&mut shards))?;
                Ok(seconds(|| codec.overwrite(&mut shards, offset, &bytes))? / encoding)
            })?;
            print!(" {ratio:.2} |");
        }
        assert!(codec.verify(&shards)?);
        println!();
    }
    Ok(())
}

fn corrections() -> caco::Result<()> {
    println!("| code | no error | 20 bits of each shard | 2 whole shards | 3 whole shards |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for spec in ["rs k=10 m=4", "isal-cauchy k=10 m=4", "rs k=32 m=32"] {
        let codec: Codec = spec.parse()?;
        let sound = stripe(&codec, 256 << 10)?;
        print!("| `{spec}` |");
        for (bits, whole) in [(0, 0), (20, 0), (0, 2), (0, 3)] {
            let ratio = median(|round| {
                let mut shards = sound.clone();
                let verifying = seconds(|| codec.verify(&shards))?;
                for (index, shard) in shards.iter_mut().enumerate() {
                    (0..bits).for_each(|nth| shard[nth * 12_800 + index] ^= 1);
                    if index < whole {
                        *shard = noise(shard.len(), 1 + index + whole * round);
                    }
                }
                let correcting = seconds(|| codec.correct(&mut shards, &[]))?;
                assert!(shards == sound);
                Ok(correcting / verifying)
            })?;
            print!(" {ratio:.1} |");
        }
        println!();
    }
    Ok(())
}

fn main() -> caco::Result<()> {
    writes()?;
    println!();
    corrections()
}
