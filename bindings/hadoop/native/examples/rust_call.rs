//! The baseline for the Java benchmark. For each line "K M LEN LOST CALLS" that this reads, it
//! prints the seconds that one call from Rust takes. If LOST is 0 the call encodes, and otherwise
//! it rebuilds.

use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let mut buffers: Vec<Vec<u8>> = Vec::new();
    for line in std::io::stdin().lines() {
        let numbers: Vec<usize> = line?.split(' ').map(str::parse).collect::<Result<_, _>>()?;
        let &[k, m, len, lost, calls] = &numbers[..] else { return Err("five numbers".into()) };
        let (codec, lost) = (caco::Codec::isal_cauchy(k, m)?, Vec::from_iter(0..lost));
        buffers.resize_with(buffers.len().max(k + m), || vec![7; len]);
        let units = &mut buffers[..k + m];
        let mut time_one_call = || -> caco::Result<f64> {
            let start = Instant::now();
            for _ in 0..calls {
                match lost.len() {
                    0 => codec.encode_shards(units)?,
                    _ => codec.reconstruct(units, &lost)?,
                }
            }
            Ok(start.elapsed().as_secs_f64() / calls as f64)
        };
        time_one_call()?;
        println!("{}", time_one_call()?);
    }
    Ok(())
}
