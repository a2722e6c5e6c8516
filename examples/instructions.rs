//! Makes the calls whose instructions `scripts/bench arm` counts, and marks each on standard error.

use std::io::Write;

use caco::{Codec, Kernel};

const LEN: usize = 4096;
const SPECS: [&str; 8] = [
    "rs k=10 m=4",
    "rs k=17 m=3",
    "rs k=32 m=32",
    "isal-cauchy k=6 m=3",
    "isal-cauchy k=10 m=4",
    "backblaze k=12 m=4",
    "backblaze k=10 m=10",
    "backblaze k=32 m=32",
];

fn main() -> caco::Result<()> {
    for spec in SPECS {
        for kernel in Kernel::available() {
            let codec = spec.parse::<Codec>()?.with_kernel(kernel);
            let (k, m) = (codec.k(), codec.m());
            let mut shards = vec![vec![7; LEN]; k + m];
            codec.encode_shards(&mut shards)?;
            let stop = format!("stop {kernel} {} {spec}\n", k * LEN);
            eprintln!("start");
            codec.encode_shards(&mut shards)?;
            std::io::stderr().write_all(stop.as_bytes()).expect("it can be written");
        }
    }
    Ok(())
}
