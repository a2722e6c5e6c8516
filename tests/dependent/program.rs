//! A program that depends on CaCo, and codes with every family on a small stack. `scripts/dependent`
//! builds it in Cargo's own debug profile.

use caco::{Codec, Kernel, MatrixCoder};

const STACK_LEN: usize = 256 << 10;
const SPECS: [&str; 22] = [
    "rs k=4 m=2",
    "rs k=10 m=4",
    "rs k=10 m=4 w=5",
    "rs k=6 m=3 w=9",
    "rs k=20 m=7",
    "rs k=20 m=4 edition=2",
    "rs k=96 m=32",
    "clay k=4 m=2",
    "lrc k=12 m=4",
    "msr k=4 m=4",
    "hsrc k=4 m=11",
    "carousel k=4 m=2",
    "tip k=5 m=3",
    "rdp k=6 m=2",
    "blaum-roth k=6 m=2",
    "isal-cauchy k=10 m=4",
    "isal-vandermonde k=10 m=4",
    "jerasure-vandermonde k=10 m=4",
    "jerasure-cauchy-good k=6 m=3 packet=64",
    "jerasure-cauchy-orig k=6 m=3 packet=64",
    "backblaze k=10 m=4",
    "zfec k=10 m=4",
];

/// Rebuilds a loss on the precompiled loops, and then again once its plan has been promoted.
fn round_trip(codec: &Codec) -> caco::Result<()> {
    let data = Vec::from_iter((0..codec.k() * 1001).map(|at| (at * at / 7) as u8));
    let mut shards = codec.split(&data);
    codec.encode_shards(&mut shards)?;
    assert_eq!(codec.join(&shards, data.len())?, data);
    let lost = Vec::from_iter(0..codec.tolerance());
    for is_promoted in [false, true] {
        if is_promoted {
            codec.prepare(&lost)?;
        }
        let mut rebuilt = shards.clone();
        rebuilt[..lost.len()].iter_mut().for_each(|shard| shard.fill(9));
        codec.reconstruct(&mut rebuilt, &lost)?;
        assert!(rebuilt == shards, "{} on {}", codec.spec(), codec.kernel());
    }
    Ok(())
}

fn code_on(kernel: Kernel) -> caco::Result<()> {
    for spec in SPECS {
        round_trip(&spec.parse::<Codec>()?.with_kernel(kernel))?;
    }
    let mut outputs = [[0; 100]];
    MatrixCoder::new(kernel).multiply(&[2, 1], &[[3; 100], [1; 100]], &mut outputs)?;
    assert_eq!(outputs, [[7; 100]]);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for kernel in Kernel::available() {
        let thread = std::thread::Builder::new().stack_size(STACK_LEN);
        thread.spawn(move || code_on(kernel))?.join().expect("the thread does not panic")?;
        let name = kernel.to_string();
        let has_compiler = name.starts_with("avx") || name.starts_with("neon");
        assert_eq!(Codec::new(10, 4)?.with_kernel(kernel).is_compiled(), has_compiler);
        println!("every family ran on the {kernel} kernel");
    }
    Ok(())
}
