//! Random calls, right and wrong, on this crate and on the real reed-solomon-erasure. Both must give
//! the same result, and leave the same bytes in every buffer.

use std::collections::BTreeSet;
use std::panic::catch_unwind;

use caco_reed_solomon_erasure as ours;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use reed_solomon_erasure as real;

type Shards = Vec<Vec<u8>>;

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        (self.0.next_u64() % limit as u64) as usize
    }

    /// Usually `right`, but once in `odds` it is 0, or one more or less.
    fn near(&mut self, right: usize, odds: usize) -> usize {
        match self.below(3 * odds) {
            0 => 0,
            1 => right.saturating_sub(1),
            2 => right + 1,
            _ => right,
        }
    }

    fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.0.fill_bytes(&mut bytes);
        bytes
    }

    /// About `count` shards of about `len` bytes.
    fn shards(&mut self, count: usize, len: usize) -> Shards {
        let (count, len) = (self.near(count, 8), self.near(len, 12));
        let lengths: Vec<_> = (0..count).map(|_| self.near(len, 6 * count)).collect();
        lengths.into_iter().map(|len| self.bytes(len)).collect()
    }
}

/// The arguments for any one call.
#[derive(Clone, Debug, PartialEq)]
struct Arguments {
    stripe: Shards,
    data: Shards,
    parity: Shards,
    single: Vec<u8>,
    index: usize,
    options: Vec<Option<Vec<u8>>>,
    flagged: Vec<(Vec<u8>, bool)>,
}

impl Arguments {
    fn random(random: &mut Random, code: &real::galois_8::ReedSolomon) -> Self {
        let (k, m) = (code.data_shard_count(), code.parity_shard_count());
        let longest = [4, 70, 600, 5000][random.below(if k * m < 200 { 4 } else { 2 })];
        let len = 1 + random.below(longest);
        let mut stripe = random.shards(k + m, len);
        // The other half are no stripes, so their result depends on which shards a rebuild reads.
        if random.below(2) == 0 {
            let _ = code.encode(&mut stripe);
        }
        let losses = random.below(m + 3);
        let lost: BTreeSet<_> = (0..losses).map(|_| random.below(k + m)).collect();
        let with_flag = |(index, shard): (usize, &Vec<u8>)| (shard.clone(), !lost.contains(&index));
        let flagged: Vec<_> = stripe.iter().enumerate().map(with_flag).collect();
        let options = flagged.iter().map(|(shard, flag)| flag.then(|| shard.clone())).collect();
        let single_len = random.near(len, 8);
        Self {
            stripe,
            data: random.shards(k, len),
            parity: random.shards(m, len),
            single: random.bytes(single_len),
            index: random.below(k + 1),
            options,
            flagged,
        }
    }
}

const CALLS: usize = 16;

/// Defines a module that makes call number `call` on one of the two crates. The code is generic over
/// the field, as a program's may be.
macro_rules! caller {
    ($module:ident, $library:ident) => {
        mod $module {
            use super::$library::{Field, ReedSolomon, ShardByShard};

            pub fn call<F: Field<Elem = u8>>(
                call: usize,
                code: &ReedSolomon<F>,
                steps: &mut ShardByShard<'_, F>,
                it: &mut super::Arguments,
            ) -> String {
                let result: &dyn std::fmt::Debug = match call {
                    0 => &code.encode(&mut it.stripe),
                    1 => &code.encode_sep(&it.data, &mut it.parity),
                    2 => &code.encode_single(it.index, &mut it.stripe),
                    3 => &code.encode_single_sep(it.index, &it.single, &mut it.parity),
                    4 => &code.verify(&it.stripe),
                    5 => &code.verify_with_buffer(&it.stripe, &mut it.parity),
                    6 => &code.reconstruct(&mut it.options),
                    7 => &code.reconstruct(&mut it.flagged),
                    8 => &code.reconstruct_data(&mut it.options),
                    9 => &code.reconstruct_data(&mut it.flagged),
                    10 | 11 => &steps.encode(&mut it.stripe),
                    12 | 13 => &steps.encode_sep(&it.data, &mut it.parity),
                    14 => &steps.reset(),
                    _ => &steps.reset_force(),
                };
                format!("{result:?} {} {}", steps.cur_input_index(), steps.parity_ready())
            }
        }
    };
}
caller!(on_ours, ours);
caller!(on_real, real);

#[test]
fn random_calls_give_the_same_results_and_bytes() {
    let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(1));
    let mut shapes = vec![(1, 1), (1, 255), (255, 1), (128, 128), (32, 32), (10, 4), (17, 3)];
    shapes.extend((0..40).map(|_| (1 + random.below(12), 1 + random.below(8))));
    let mut results = String::new();
    for (k, m) in shapes {
        let ours = ours::galois_8::ReedSolomon::new(k, m).unwrap();
        let real = real::galois_8::ReedSolomon::new(k, m).unwrap();
        let (mut our_steps, mut real_steps) =
            (ours::ShardByShard::new(&ours), real::ShardByShard::new(&real));
        for turn in 0..if k > 100 { 100 } else { 600 } {
            let (call, mut arguments) =
                (random.below(CALLS), Arguments::random(&mut random, &real));
            let mut our_arguments = arguments.clone();
            let expected = on_real::call(call, &real, &mut real_steps, &mut arguments);
            let found = on_ours::call(call, &ours, &mut our_steps, &mut our_arguments);
            assert_eq!(found, expected, "call {call} in turn {turn} of {k}+{m}");
            assert!(our_arguments == arguments, "call {call} in turn {turn} of {k}+{m}");
            results += &expected;
        }
    }
    // The calls have reached every result that a call can have.
    let reached = "Ok(()) Ok(true) Ok(false) TooFewShards) TooManyShards TooFewDataShards \
        TooManyDataShards TooFewParityShards TooManyParityShards TooFewBufferShards \
        TooManyBufferShards IncorrectShardSize TooFewShardsPresent EmptyShard InvalidIndex \
        TooManyCalls LeftoverShards RSError";
    reached.split(' ').for_each(|result| assert!(results.contains(result), "{result}"));
}

#[test]
fn the_same_shapes_are_refused() {
    for k in [0, 1, 2, 255, 256, 1000] {
        for m in [0, 1, 2, 255, 256, 1000] {
            let ours = ours::galois_8::ReedSolomon::new(k, m).map(|it| it.total_shard_count());
            let real = real::galois_8::ReedSolomon::new(k, m).map(|it| it.total_shard_count());
            assert_eq!(format!("{ours:?}"), format!("{real:?}"));
        }
    }
    assert_eq!(ours::galois_8::ReedSolomon::new(usize::MAX, 2), Err(ours::Error::TooManyShards));
}

#[test]
fn a_loss_that_comes_often_gives_the_same_bytes_once_it_is_compiled() {
    let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(2));
    let ours = ours::galois_8::ReedSolomon::new(9, 5).unwrap();
    let shard = |index| (random.bytes(65_537), index != 2 && index != 10);
    let mut expected: Vec<_> = (0..14).map(shard).collect();
    let damaged = expected.clone();
    real::galois_8::ReedSolomon::new(9, 5).unwrap().reconstruct(&mut expected).unwrap();
    for _ in 0..100 {
        let mut shards = damaged.clone();
        ours.reconstruct(&mut shards).unwrap();
        assert!(shards == expected);
    }
}

#[test]
fn the_field_is_the_same() {
    use {ours::galois_8 as a, real::galois_8 as b};
    assert!(a::LOG_TABLE == b::LOG_TABLE && a::EXP_TABLE == b::EXP_TABLE);
    assert!(a::MUL_TABLE == b::MUL_TABLE);
    let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(3));
    for x in 0..=255 {
        for y in 0..=255 {
            assert_eq!((a::add(x, y), a::mul(x, y)), (b::add(x, y), b::mul(x, y)));
            assert_eq!(a::exp(x, 3 * usize::from(y)), b::exp(x, 3 * usize::from(y)));
            assert!(x != 0 && y == 0 || a::div(x, y) == b::div(x, y));
        }
        let (input, mut found) =
            (random.bytes(3 * usize::from(x)), random.bytes(3 * usize::from(x)));
        let mut expected = found.clone();
        a::mul_slice_xor(x, &input, &mut found);
        b::mul_slice_xor(x, &input, &mut expected);
        assert_eq!(found, expected);
        a::mul_slice(x, &input, &mut found);
        b::mul_slice(x, &input, &mut expected);
        assert_eq!(found, expected);
    }
    assert!(catch_unwind(|| a::div(1, 0)).is_err() && catch_unwind(|| b::div(1, 0)).is_err());
}

#[test]
fn the_macros_make_the_same_lists() {
    let mut shards: Shards = ours::shards!([1, 2], [3, 4]);
    assert_eq!(shards, real::shards!([1, 2], [3, 4]));
    assert_eq!(ours::convert_2D_slices!(shards =>to_vec &[u8]), [[1, 2], [3, 4]]);
    ours::convert_2D_slices!(shards =>to_mut_vec &mut [u8])[1][0] = 5;
    assert_eq!(ours::convert_2D_slices!(shards =>into_vec Vec<u8>), [[1, 2], [5, 4]]);
}

#[test]
fn a_code_can_be_shared_between_threads() {
    fn shareable<T: Send + Sync + Clone + PartialEq + Unpin + std::panic::UnwindSafe>(it: T) -> T {
        it
    }
    let code = shareable(ours::galois_8::ReedSolomon::new(3, 2).unwrap());
    assert!(code == code.clone() && code != ours::galois_8::ReedSolomon::new(2, 3).unwrap());
}
