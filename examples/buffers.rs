//! A storage system's day: encode a stripe, change one shard, lose a disk and rebuild it.

fn main() -> caco::Result<()> {
    let codec = caco::Codec::new(10, 4)?;
    let mut shards: Vec<Vec<u8>> = (0..14).map(|index| vec![index; 64 << 10]).collect();
    let (data, parity) = shards.split_at_mut(10);
    codec.encode(data, parity)?;

    let new = vec![0xAB; 64 << 10];
    codec.update(3, &data[3], &new, parity)?;
    data[3].clone_from(&new);

    shards[3].fill(0);
    codec.reconstruct(&mut shards, &[3])?;
    assert!(shards[3] == new && codec.verify(&shards)?);
    println!("{codec} rebuilt a shard on the {} kernel", codec.kernel());
    Ok(())
}
