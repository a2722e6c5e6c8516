//! An object store's ranged write and degraded ranged read, which move only a window of each shard.

use std::ops::Range;

use caco::Codec;

const SHARD_LEN: usize = 1 << 20;

/// The ranges of each shard that a request needs.
struct Window(Vec<Range<usize>>);

impl Window {
    /// Reads the window from a shard, as a disk would.
    fn fetch(&self, shard: &[u8]) -> Vec<u8> {
        self.0.iter().flat_map(|range| &shard[range.clone()]).copied().collect()
    }

    fn store(&self, mut bytes: &[u8], shard: &mut [u8]) {
        for range in &self.0 {
            let own;
            (own, bytes) = bytes.split_at(range.len());
            shard[range.clone()].copy_from_slice(own);
        }
    }

    /// Where the byte at `offset` of a shard lies in what [`fetch`](Self::fetch) returns.
    fn position(&self, offset: usize) -> usize {
        self.0.iter().map(|range| range.end.min(offset).saturating_sub(range.start)).sum()
    }
}

/// Writes `bytes` at `offset` of data shard `index`. It touches only that shard and the parity.
fn write(
    codec: &Codec,
    disks: &mut [Vec<u8>],
    (index, offset): (usize, usize),
    bytes: &[u8],
) -> caco::Result<()> {
    let window = Window(codec.window(SHARD_LEN, offset..offset + bytes.len())?);
    let (data, parity_disks) = disks.split_at_mut(codec.k());
    let old = window.fetch(&data[index]);
    let mut parity: Vec<_> = parity_disks.iter().map(|disk| window.fetch(disk)).collect();
    let mut new = old.clone();
    new[window.position(offset)..][..bytes.len()].copy_from_slice(bytes);
    codec.update(index, &old, &new, &mut parity)?;
    window.store(&new, &mut data[index]);
    parity.iter().zip(parity_disks).for_each(|(bytes, disk)| window.store(bytes, disk));
    Ok(())
}

/// Reads the bytes `wanted` of shard `lost` from k other disks.
fn degraded_read(
    codec: &Codec,
    disks: &[Vec<u8>],
    lost: usize,
    wanted: Range<usize>,
) -> caco::Result<Vec<u8>> {
    let window = Window(codec.window(SHARD_LEN, wanted.clone())?);
    let others = (0..disks.len()).filter(|&index| index != lost).take(codec.k());
    let fetched: Vec<_> = others.map(|index| (index, window.fetch(&disks[index]))).collect();
    let mut rebuilt = vec![0; fetched[0].1.len()];
    let survivors = fetched.iter().map(|(index, bytes)| (*index, &bytes[..]));
    codec.reconstruct_into(survivors, [(lost, &mut rebuilt[..])])?;
    println!("{codec} fetched {} bytes of each shard to read {}", rebuilt.len(), wanted.len());
    Ok(rebuilt[window.position(wanted.start)..][..wanted.len()].to_vec())
}

fn main() -> caco::Result<()> {
    for codec in [Codec::new(10, 4)?, Codec::clay(4, 2, 5)?] {
        let mut disks = codec.split(&vec![7; codec.k() * SHARD_LEN]);
        codec.encode_shards(&mut disks)?;
        write(&codec, &mut disks, (3, 1000), b"a small write")?;
        assert!(codec.verify(&disks)?);

        disks[3].clear();
        assert_eq!(degraded_read(&codec, &disks, 3, 1002..1007)?, b"small");
    }
    Ok(())
}
