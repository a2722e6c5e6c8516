//! Which blocks a decode reads from each shard, and which bytes it gives.

use std::cell::Cell;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::*;

/// A cursor whose reads are made by a closure, which may count, delay or fail them.
struct Intercepted<T, F>(Cursor<T>, F);

fn intercepted<T, F>(bytes: T, read: F) -> Intercepted<T, F>
where
    F: FnMut(&mut Cursor<T>, &mut [u8]) -> io::Result<usize>,
{
    Intercepted(Cursor::new(bytes), read)
}

impl<T, F: FnMut(&mut Cursor<T>, &mut [u8]) -> io::Result<usize>> Read for Intercepted<T, F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.1(&mut self.0, into)
    }
}

impl<T: AsRef<[u8]>, F> Seek for Intercepted<T, F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Decodes `range` from the shards that are not `missing`. Returns the blocks read from each.
fn blocks_read(sample: &Sample, missing: &[usize], range: std::ops::Range<usize>) -> Vec<usize> {
    let counts = vec![Cell::new(0); sample.shards.len()];
    let counted = |index: usize| {
        let count = &counts[index];
        intercepted(&sample.shards[index], move |cursor, into| {
            cursor.read(into).inspect(|len| count.set(count.get() + len))
        })
    };
    let present = (0..counts.len()).filter(|index| !missing.contains(index));
    let mut set = Set::open(present.map(counted)).unwrap();
    counts.iter().for_each(|count| count.set(0));
    let mut output = Vec::new();
    set.decode_range(range.start as u64..range.end as u64, &mut output).unwrap();
    assert!(output == sample.data[range]);
    counts.iter().map(|count| count.get() / (sample.geometry.block_len + 8)).collect()
}

#[test]
fn read_errors_count_as_losses() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 12.0, &mut Rng::new(65));
    let with_bad_sector = |(shard, index): (_, u64)| {
        intercepted(shard, move |cursor: &mut Cursor<&Vec<u8>>, into| {
            let (at, bad) = (cursor.position(), 180 * index..180 * index + 20);
            let is_bad = at < bad.end && bad.start < at + into.len() as u64;
            if is_bad { Err(io::Error::other("bad sector")) } else { cursor.read(into) }
        })
    };
    let mut set = Set::open(sample.shards.iter().zip(0..).map(with_bad_sector)).unwrap();
    let mut output = Vec::new();
    set.decode(&mut output).unwrap();
    assert!(output == sample.data);
    let health = set.verify().unwrap();
    assert!((0..6).all(|index| health.state(index) == State::Damaged));
}

#[test]
fn a_range_reads_only_the_blocks_that_it_needs() {
    let sample = Sample::new(&Codec::new(4, 2).unwrap(), 9.0, &mut Rng::new(66));
    assert_eq!(blocks_read(&sample, &[], 600..650), [0, 1, 1, 0, 0, 0]);
    assert_eq!(blocks_read(&sample, &[1], 600..650), [1, 0, 1, 1, 1, 0]);
    assert_eq!(blocks_read(&sample, &[], 600..600), [0; 6]);
}

#[test]
fn with_p_carousel_shards_a_full_read_takes_k_over_p_of_each() {
    for (p, missing) in
        [(6, &[][..]), (8, &[]), (8, &[1, 6]), (10, &[0]), (10, &[9, 10]), (12, &[])]
    {
        let sample = Sample::new(&Codec::carousel(6, 6, 10, p).unwrap(), 2.0, &mut Rng::new(67));
        let counts = blocks_read(&sample, missing, 0..sample.data.len());
        let each = 2 * sample.geometry.layers() * 6 / p;
        assert_eq!(counts.into_iter().filter(|&count| count > 0).collect_vec(), vec![each; p]);
    }
}

#[test]
fn each_shard_alone_serves_the_ranges_that_it_lists() {
    for (codec, is_contiguous) in iproduct!(all_kinds(), [false, true]) {
        let (sample, mut covered) =
            (Sample::laid_out(&codec, 2.3, is_contiguous, &mut Rng::new(68)), 0);
        for (index, shard) in sample.shards.iter().enumerate() {
            let others = (0..codec.n()).filter(|&other| other != index).collect_vec();
            for range in Info::read(Cursor::new(shard)).unwrap().data_ranges() {
                blocks_read(&sample, &others, range.start as usize..range.end as usize);
                covered += (range.end - range.start) as usize;
            }
        }
        assert_eq!(covered, sample.data.len());
    }
}

#[test]
fn the_survivors_share_a_lost_shards_load() {
    for (k, m, p, missing) in [(6, 6, 12, &[0][..]), (10, 4, 14, &[3]), (6, 6, 12, &[0, 1, 5])] {
        let sample = Sample::new(&Codec::carousel(k, m, k, p).unwrap(), 60.0, &mut Rng::new(72));
        let counts = blocks_read(&sample, missing, 0..sample.data.len());
        let total = sample.data.len() / sample.geometry.block_len;
        assert_eq!(counts.iter().sum::<usize>(), total);
        let share = total as f64 / (p - missing.len()) as f64;
        assert!(counts.iter().all(|&count| count as f64 <= 1.15 * share), "{counts:?}");
    }
}

#[test]
fn the_data_blocks_of_the_first_p_shards_are_the_file_in_order() {
    for (codec, stripes) in iproduct!(all_kinds(), [0.001, 0.3, 1.0, 1.001, 5.7]) {
        let sample = Sample::laid_out(&codec, stripes, true, &mut Rng::new(73));
        let (rotation, len) = (codec.rotation(), sample.data.len());
        let numbers = (0..sample.geometry.blocks(len as u64))
            .filter(|&number| number as usize % rotation.layers < rotation.data_slots);
        let data = |(index, number): (usize, u64)| {
            let block = &sample.shards[index][sample.block(number)];
            let len = if rotation.layers > 1 {
                block.len()
            } else {
                codec.data_range(index, block.len()).len()
            };
            block[..len].to_vec()
        };
        let mut joined = iproduct!(0..codec.data_shards(), numbers).flat_map(data).collect_vec();
        let padded = joined.len();
        assert!(joined.split_off(len).iter().all(|&byte| byte == 0) && joined == sample.data);
        let info = Info::read(Cursor::new(&sample.shards[0])).unwrap();
        assert_eq!(info.digest(), *blake3::hash(&sample.data).as_bytes());
        let span_len = Some(padded as u64 / rotation.p as u64);
        assert_eq!(info.span_len(), span_len.filter(|_| len == 0 || codec.code().is_systematic()));
        assert!(info.data_ranges().count() <= 1);
    }
}

#[test]
fn every_way_to_read_a_range_gives_its_bytes_or_names_what_is_lost() {
    let (codecs, mut failures) = (all_kinds(), 0);
    rounds(600, |rng| {
        let codec = rng.pick(&codecs);
        let sample = Sample::in_either_layout(codec, 5.0 * rng.fraction(), rng);
        let (mut shards, len) = (sample.shards.clone(), sample.data.len());
        rng.shuffle(&mut shards);
        let harms = rng.below(codec.m() + 2).min(codec.n() - 1);
        for shard in &mut shards[..harms] {
            shard.truncate(rng.below(shard.len()));
        }
        let [start, end] = [(); 2].map(|()| rng.below(len + 1));
        let (start, end) = (start.min(end), start.max(end));
        let (mut set, expected) = (open(&shards).unwrap(), &sample.data[start..end]);
        let range = start as u64..end as u64;

        let (mut streamed, mut placed) = (Vec::new(), Cursor::new(vec![9; 3]));
        let is_whole = set.decode_range(range.clone(), &mut streamed).is_ok();
        assert!(expected.starts_with(&streamed) && is_whole == (streamed == expected));
        assert!(is_whole || harms > codec.tolerance());
        placed.set_position(3);
        assert_eq!(set.decode_in_parallel(range.clone(), &mut placed).is_ok(), is_whole);
        assert!(!is_whole || placed.get_ref()[3..] == *expected);

        let (mut read, mut at) = (vec![0; end - start], 0);
        while let Ok(count @ 1..) = set.read_at((start + at) as u64, &mut read[at..]) {
            at += count;
        }
        assert!(read[..at] == expected[..at] && is_whole == (at == read.len()));
        assert_eq!(set.read_at(len as u64, &mut [0]).unwrap(), 0);

        let mut salvaged = Cursor::new(Vec::new());
        let mut holed = sample.data.clone();
        match set.decode_to(range, OnLoss::Salvage, Sink::seeking(&mut salvaged)) {
            Err(Error::Unrecoverable { ranges, .. }) => {
                assert!(!is_whole && ranges.iter().tuple_windows().all(|(a, b)| a.end < b.start));
                ranges
                    .iter()
                    .for_each(|lost| holed[lost.start as usize..lost.end as usize].fill(0));
                failures += 1;
            }
            other => assert!(other.is_ok() && is_whole),
        }
        assert!(*salvaged.get_ref() == holed[start..end]);
    });
    assert!(failures > 20, "{failures}");
}

#[test]
fn a_run_of_small_reads_fetches_each_block_once() {
    let mut rng = Rng::new(231);
    for (codec, is_degraded) in iproduct!(all_kinds(), [false, true]) {
        let (sample, count) = (Sample::new(&codec, 3.0, &mut rng), &Cell::new(0));
        let shards = sample.shards.iter().skip(is_degraded.into()).map(|shard| {
            intercepted(shard, |cursor, into| {
                cursor.read(into).inspect(|len| count.set(count.get() + len))
            })
        });
        let (mut set, mut read) = (Set::open(shards).unwrap(), vec![0; sample.data.len()]);
        count.set(0);
        let mut at = 0;
        while at < read.len() {
            at += set.read_at(at as u64, &mut read[at..sample.data.len().min(at + 5)]).unwrap();
        }
        assert!(read == sample.data, "{codec}");
        let blocks = count.get() / (sample.geometry.block_len + 8) / sample.geometry.layers();
        assert!(blocks <= 3 * codec.data_shards().max(codec.k()), "{codec}: {blocks}");
    }
}

#[test]
fn reads_in_any_order_give_the_files_bytes() {
    let codecs = all_kinds();
    rounds(200, |rng| {
        let codec = rng.pick(&codecs);
        let sample = Sample::in_either_layout(codec, 0.5 + 2.0 * rng.fraction(), rng);
        let mut shards = sample.shards.clone();
        rng.shuffle(&mut shards);
        let mut set = open(&shards[codec.tolerance()..]).unwrap();
        for _ in 0..50 {
            let (at, mut read) = (rng.below(sample.data.len()), [0; 40]);
            let count = set.read_at(at as u64, &mut read).unwrap();
            assert!(count > 0 && read[..count] == sample.data[at..][..count], "{codec}");
        }
    });
}

/// Once `left` holds a count, blocks each caller until that many have called.
fn wait_for_other_reads((left, changed): &(Mutex<Option<usize>>, Condvar)) {
    let mut left = left.lock().unwrap();
    *left = left.map(|left| left.saturating_sub(1));
    changed.notify_all();
    // The limit only keeps a broken test from hanging.
    let limit = Duration::from_secs(60);
    let waited = changed.wait_timeout_while(left, limit, |left| *left > Some(0)).unwrap();
    assert!(!waited.1.timed_out(), "the shards are read one after another");
}

#[test]
fn all_p_shards_are_read_at_once() {
    for is_contiguous in [false, true] {
        let codec = Codec::carousel(6, 6, 10, 12).unwrap();
        let sample = Sample::laid_out(&codec, 3.0, is_contiguous, &mut Rng::new(74));
        let (left, mut output) = (&(Mutex::new(None), Condvar::new()), Cursor::new(Vec::new()));
        let shards = sample.shards.iter().map(|shard| {
            intercepted(shard, |cursor, into| {
                wait_for_other_reads(left);
                cursor.read(into)
            })
        });
        let mut set = Set::open(shards).unwrap();
        *left.0.lock().unwrap() = Some(12);
        set.decode_in_parallel(0..set.file_len(), &mut output).unwrap();
        assert!(*output.get_ref() == sample.data);
    }
}

#[test]
fn an_input_that_changes_between_its_two_readings_is_refused() {
    let changes: [fn(&mut Vec<u8>); 2] =
        [|bytes| bytes[70_000] = 2, |bytes| bytes.truncate(99_999)];
    for change in changes {
        let codec = Codec::new(4, 2).unwrap();
        // The input changes once it has been read to its end.
        let input = intercepted(vec![1; 100_000], |cursor, into| {
            let count = cursor.read(into)?;
            (count == 0).then(|| change(cursor.get_mut()));
            Ok(count)
        });
        let error = encode_contiguous(&codec, input, &mut [io::sink(); 6]).unwrap_err();
        assert!(error.to_string().contains("changed"));
    }
}

#[test]
fn a_block_of_one_layout_fails_in_the_other() {
    let codec = Codec::new(2, 1).unwrap();
    let [striped, mut contiguous] =
        [false, true].map(|layout| Sample::laid_out(&codec, 4.0, layout, &mut Rng::new(75)));
    let block = striped.block(1).start..striped.block(1).end + 8;
    contiguous.shards[0][block.clone()].copy_from_slice(&striped.shards[0][block]);
    let mut part = Vec::new();
    open(&contiguous.shards).unwrap().decode_range(64..128, &mut part).unwrap();
    assert!(part == contiguous.data[64..128]);
}
