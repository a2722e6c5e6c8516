//! A small set takes no thread and little memory, which matters because a tree has many of them.

use std::io::{Read, Seek, SeekFrom, Write};
use std::thread::{ThreadId, current};

use super::*;

/// Bytes that only the thread that made them may read or write.
struct SameThreadOnly(Cursor<Vec<u8>>, ThreadId);

impl SameThreadOnly {
    fn new(bytes: &[u8]) -> Self {
        Self(Cursor::new(bytes.to_vec()), current().id())
    }

    fn cursor(&mut self) -> &mut Cursor<Vec<u8>> {
        assert_eq!(current().id(), self.1, "another thread was started");
        &mut self.0
    }
}

impl Read for SameThreadOnly {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.cursor().read(into)
    }
}

impl Write for SameThreadOnly {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.cursor().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for SameThreadOnly {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.cursor().seek(to)
    }
}

/// Encodes `data` as 10+4, and then verifies, repairs and decodes it, all on this thread.
fn round_trip(data: &[u8], is_contiguous: bool) {
    let (codec, thread) = (Codec::new(10, 4).unwrap(), current().id());
    let mut shards = (0..codec.n()).map(|_| SameThreadOnly::new(&[])).collect_vec();
    let len = match is_contiguous {
        true => encode_contiguous(&codec, Cursor::new(data), &mut shards),
        false => encode(&codec, data, &mut shards),
    };
    assert_eq!(len.unwrap(), data.len() as u64);
    let lost = shards.remove(0);
    let mut set = Set::open(shards).unwrap();
    let health = set.verify_with(|_| assert_eq!(current().id(), thread)).unwrap();
    assert_eq!(health.margin(), Some(3));
    let [mut rebuilt, mut output] = [(); 2].map(|()| SameThreadOnly::new(&[]));
    set.repair(&mut [(0, &mut rebuilt)]).unwrap();
    set.decode_in_parallel(0..set.file_len(), &mut output).unwrap();
    assert!(rebuilt.0.get_ref() == lost.0.get_ref() && output.0.get_ref() == data);
}

#[test]
fn a_file_of_one_stripe_is_handled_on_the_callers_thread() {
    let data = Rng::new(76).bytes(1_000_000);
    for len in [0, 1, 1000, (256 << 10) - 1, 256 << 10, (256 << 10) + 1, data.len()] {
        round_trip(&data[..len], false);
    }
    round_trip(&data[..30_000], true);
}

#[test]
fn a_small_file_takes_little_memory() {
    let data = Rng::new(77).bytes(1000);
    within_memory(1, || round_trip(&data, false));
    within_memory(1, || round_trip(&data, true));
}

#[test]
fn a_known_codec_serves_only_descriptions_of_its_code_that_are_within_the_limits() {
    let codec = Codec::new(4, 2).unwrap();
    let mut description = Geometry::for_codec(&codec).unwrap().describe(1000, [0; 32]);
    let known = Geometry::of_known(&description, codec.clone()).unwrap();
    assert_eq!(known.describe(1000, [0; 32]), description);
    assert!(Geometry::of_known(&description, Codec::new(3, 3).unwrap()).is_err());
    description.block_len = 1;
    assert!(Geometry::of_known(&description, codec).is_err());
}
