//! The sections that set CaCo beside the fastest of its peers in each case.

use caco::Codec;
use caco_benches::isal;
use itertools::{Itertools, iproduct};

use crate::contestants::{Isal, Rusty, Simd, Tape};
use crate::klauspost::Mode;
use crate::races::{Case, Race};
use crate::report::Report;

const KIB: usize = 1 << 10;

/// k, m, and the length of a shard.
type Stripe = (usize, usize, usize);

#[rustfmt::skip]
const LEAD: [Stripe; 15] = [
    (10, 3, 200), (10, 3, 1316), (10, 4, 512), (10, 4, 1024 * KIB), (6, 3, 64 * KIB),
    (17, 3, 64 * KIB), (12, 4, 87_382), (10, 10, 10_000), (32, 32, KIB), (32, 32, 64 * KIB),
    (29, 51, 256), (29, 51, 64 * KIB), (146, 4, 64 * KIB), (64, 64, 4 * KIB), (128, 128, 4 * KIB),
];
#[rustfmt::skip]
const UNLISTED: [Stripe; 8] = [
    (4, 2, 100), (8, 8, 1400), (16, 16, 2 * KIB), (20, 6, 1200), (24, 12, 16 * KIB),
    (50, 20, 8 * KIB), (100, 30, 1400), (200, 56, 4 * KIB),
];
#[rustfmt::skip]
const FOREIGN: [&str; 10] = [
    "isal-cauchy k=6 m=3", "isal-cauchy k=10 m=4", "isal-vandermonde k=8 m=3", "backblaze k=8 m=4",
    "backblaze k=10 m=4", "backblaze k=12 m=4", "backblaze k=17 m=3", "backblaze k=10 m=10",
    "backblaze k=32 m=32", "zfec k=29 m=51",
];
#[rustfmt::skip]
const FOREIGN_UNLISTED: [&str; 9] = [
    "isal-cauchy k=3 m=2", "isal-cauchy k=13 m=5", "isal-cauchy k=28 m=4",
    "jerasure-vandermonde k=9 m=3", "backblaze k=5 m=3", "backblaze k=16 m=16", "backblaze k=21 m=7",
    "zfec k=3 m=7", "zfec k=16 m=8",
];
const FOREIGN_LENS: [usize; 2] = [4 * KIB, 64 * KIB];

const ENCODE: (&str, Race) = ("Encode", Case::encode);
const REBUILD: (&str, Race) = ("Rebuild", Case::rebuild);

fn parsed(spec: &str) -> Codec {
    spec.parse().expect("the code exists")
}

fn label(spec: &str, Case { k, m, .. }: Case) -> String {
    format!("{} {k}+{m}", spec.split(' ').next().unwrap_or_default())
}

/// Races the code `rs` with these further `keys` against every peer, each with a code of its own.
fn any_code((verb, race): (&str, Race), what: &str, keys: &str, stripes: &[Stripe]) -> Report {
    let columns = ["CaCo", "ISA-L", "rusty", "tape", "klauspost", "Leopard", "simd"];
    let mut report = Report { rivals: 6, ..Report::start(&format!("{verb}{what}"), &columns) };
    for &(k, m, len) in stripes {
        let [mut codec, cauchy] = [("rs", keys), ("isal-cauchy", "")]
            .map(|(name, keys)| parsed(&format!("{name} k={k} m={m} {keys}")));
        let (mut isal, mut rusty) = (Isal::like(&cauchy), Rusty::like(&cauchy));
        let case = Case::new((k, m), len);
        let together = Case { klauspost: &[Mode::Matrix, Mode::Leopard], ..case };
        let mut speeds =
            race(together, &mut [&mut codec, &mut isal, &mut rusty, &mut Tape::new(k, m)]);
        // Its buffers would leave the caches cold for whichever came next.
        speeds.extend(race(case, &mut [&mut Simd::new(k, m, len)]));
        report.row(format_args!("{k}+{m}"), len, &speeds);
    }
    report.finish()
}

/// Races each of `specs` against the peers that multiply by a matrix, and so can write its bytes. tape
/// and klauspost have Backblaze's matrix throughout, on which they are at least as fast as on any other.
fn same_bytes(what: &str, specs: &[&str]) -> Vec<Report> {
    let run = |(verb, race): (&str, Race)| {
        let columns = ["CaCo", "ISA-L", "rusty", "tape", "klauspost"];
        let mut report = Report { rivals: 4, ..Report::start(&format!("{verb}{what}"), &columns) };
        for (spec, len) in iproduct!(specs, FOREIGN_LENS) {
            let mut codec = parsed(spec);
            let (k, m) = (codec.k(), codec.m());
            let (mut isal, mut rusty) = (Isal::like(&codec), Rusty::like(&codec));
            let case = Case { klauspost: &[Mode::Matrix], ..Case::new((k, m), len) };
            let speeds = race(case, &mut [&mut codec, &mut isal, &mut rusty, &mut Tape::new(k, m)]);
            report.row(label(spec, case), len, &speeds);
        }
        report.finish()
    };
    [ENCODE, REBUILD].map(run).into()
}

fn both(what: &str, keys: &str, stripes: &[Stripe]) -> Vec<Report> {
    [ENCODE, REBUILD].map(|job| any_code(job, what, keys, stripes)).into()
}

fn at_lengths(shapes: &[(usize, usize)], lens: &[usize]) -> Vec<Stripe> {
    iproduct!(shapes, lens).map(|(&(k, m), &len)| (k, m, len)).collect_vec()
}

pub fn lead() -> Vec<Report> {
    both("", "", &LEAD)
}

pub fn unlisted() -> Vec<Report> {
    both(" other shapes", "", &UNLISTED)
}

pub fn foreign() -> Vec<Report> {
    same_bytes(" others' parity", &FOREIGN)
}

/// The cases of [`foreign`] with no GFNI, against the two peers that can be held to AVX2.
pub fn foreign_on_avx2() -> Vec<Report> {
    let (Ok(kernel), Some(avx2)) = ("avx2".parse(), isal::Kernel::avx2()) else {
        return Vec::new();
    };
    let run = |(verb, race): (&str, Race)| {
        let title = format!("{verb} others' parity, with all held to AVX2");
        let mut report = Report { rivals: 2, ..Report::start(&title, &["CaCo", "ISA-L", "rusty"]) };
        for (spec, len) in iproduct!(FOREIGN, FOREIGN_LENS) {
            let mut codec = parsed(spec).with_kernel(kernel);
            let (mut isal, mut rusty) =
                (Isal::like_on(&codec, avx2), Rusty::like_on(&codec, "avx2"));
            let case = Case::new((codec.k(), codec.m()), len);
            let speeds = race(case, &mut [&mut codec, &mut isal, &mut rusty]);
            report.row(label(spec, case), len, &speeds);
        }
        report.finish()
    };
    [ENCODE, REBUILD].map(run).into()
}

pub fn foreign_unlisted() -> Vec<Report> {
    same_bytes(" others' parity, other shapes", &FOREIGN_UNLISTED)
}

pub fn edition_2() -> Vec<Report> {
    let wide =
        |stripes: &[Stripe]| stripes.iter().copied().filter(|it| it.0 + it.1 > 17).collect_vec();
    let others = any_code(ENCODE, " edition 2, other shapes", "edition=2", &wide(&UNLISTED));
    both(" edition 2", "edition=2", &wide(&LEAD)).into_iter().chain([others]).collect()
}

pub fn large() -> Vec<Report> {
    both(" large shards", "", &at_lengths(&[(10, 4), (12, 4)], &[1024 * KIB, 2048 * KIB]))
}

pub fn new_losses() -> Vec<Report> {
    let job: (&str, Race) = ("A new loss in every call", Case::new_losses);
    let listed = at_lengths(&[(10, 3), (32, 32), (64, 64), (128, 128)], &[512, 1316, 4 * KIB]);
    let others = at_lengths(&[(8, 8), (20, 6), (50, 20), (200, 56)], &[1316]);
    let on_packets = at_lengths(&[(17, 3), (20, 4)], &[512, 4 * KIB, 64 * KIB]);
    vec![
        any_code(job, "", "", &listed),
        any_code(job, ", other shapes", "", &others),
        any_code(job, ", edition 2 on packets", "edition=2", &on_packets),
    ]
}

pub fn tiny() -> Vec<Report> {
    both(" tiny shards", "", &at_lengths(&[(8, 2), (10, 3)], &[64, 100, 130, 166, 200]))
}
