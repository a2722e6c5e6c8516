//! A loop that does next to no arithmetic, and so shows what the memory allows.

use super::{Starts, measure};

/// The bytes of each shard that are read before those of the next.
const PIECE: usize = 128;

/// XORs the first `k` shards, and stores the sum in each of the others. Bytes after the last whole
/// piece are left as they are.
pub fn xor_and_store(shards: &mut [impl AsMut<[u8]>], k: usize) {
    assert!(is_x86_feature_detected!("avx2"));
    let mut starts = Starts::new();
    let len = measure(shards, &mut starts);
    // SAFETY: the CPU has AVX2, and each pointer is to `len` bytes that are borrowed uniquely.
    unsafe { on_avx2(starts.split_at(k), len) }
}

#[target_feature(enable = "avx2")]
unsafe fn on_avx2((inputs, outputs): (&[*mut u8], &[*mut u8]), len: usize) {
    for offset in (0..len / PIECE).map(|piece| piece * PIECE) {
        let mut sum = [0_u64; PIECE / 8];
        for input in inputs {
            // SAFETY: the piece ends within the `len` bytes that the caller vouches for.
            let piece = unsafe { input.add(offset).cast::<[u64; PIECE / 8]>().read_unaligned() };
            sum = std::array::from_fn(|word| sum[word] ^ piece[word]);
        }
        for output in outputs {
            // SAFETY: the piece ends within the `len` bytes that the caller vouches for.
            unsafe { output.add(offset).cast::<[u64; PIECE / 8]>().write_unaligned(sum) };
        }
    }
}
