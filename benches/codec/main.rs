//! Races CaCo against other libraries on one thread, and prints GB/s of data as Markdown.
//!
//! Usage: `scripts/bench codec [--chart] [SECTION...]`. With no section, it runs them all.
//! `--chart` draws the first two tables into `docs/speed.svg`.

mod apcm;
mod buffers;
mod carousel;
mod clock;
mod contestants;
mod fastest;
mod klauspost;
mod methods;
mod packets;
mod races;
mod report;
mod selection;

use std::process::ExitCode;

use caco::search::Search;
use caco::{Codec, Table};
use caco_benches::isal::Kernel;
use caco_benches::jerasure::{self, Family};
use itertools::{Itertools, iproduct};

use buffers::Placement;
use contestants::{Isal, Simd};
use races::{Case, Race};
use report::Report;

const KIB: usize = 1 << 10;
const SHAPES: [(usize, usize); 4] = [(4, 2), (6, 3), (10, 4), (12, 4)];
const LENS: [usize; 3] = [4 * KIB, 64 * KIB, 1024 * KIB];

type Section = (&'static str, fn() -> Vec<Report>);
const SECTIONS: [Section; 28] = [
    ("lead", fastest::lead),
    ("unlisted", fastest::unlisted),
    ("foreign", fastest::foreign),
    ("foreign-unlisted", fastest::foreign_unlisted),
    ("foreign-avx2", fastest::foreign_on_avx2),
    ("edition-2", fastest::edition_2),
    ("records", records),
    ("large", fastest::large),
    ("new-losses", fastest::new_losses),
    ("tiny", fastest::tiny),
    ("encode", || vec![all_peers("Encode", Case::encode)]),
    ("rebuild", || vec![all_peers("Rebuild m data shards, plan warm", Case::rebuild)]),
    ("first", first),
    ("memory", memory),
    ("wide", || {
        vec![versus("Encode over 17 shards", cases(&[(17, 3), (20, 4)], &LENS), new, Kernel::BEST)]
    }),
    ("placement", placement),
    ("small", small),
    ("avx2", avx2),
    ("isal", || {
        vec![versus("Encode ISA-L's own bytes", cases(&SHAPES, &LENS), isal_cauchy, Kernel::BEST)]
    }),
    ("stand-in", stand_in),
    ("cauchy-good", cauchy_good),
    ("stored", stored),
    ("families", families),
    ("choice", choice),
    ("clay", clay),
    ("selection", || {
        selection::print();
        Vec::new()
    }),
    ("apcm", || {
        apcm::print();
        Vec::new()
    }),
    ("carousel", || {
        carousel::print();
        Vec::new()
    }),
];

fn main() -> ExitCode {
    let (flags, names): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let known = SECTIONS.map(|(name, _)| name);
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        eprintln!("error: there is no section {name}; there are {}", known.join(", "));
        return ExitCode::from(2);
    }
    println!(
        "On one thread, with CaCo on the {} kernel. Where a table gives speeds, they are GB/s of data.",
        new(4, 2).kernel()
    );
    let chosen =
        SECTIONS.iter().filter(|(name, _)| names.is_empty() || names.contains(&name.to_string()));
    let reports = chosen.flat_map(|(_, run)| run()).collect_vec();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/speed.svg");
    if flags.iter().any(|flag| flag == "--chart")
        && let Err(error) =
            std::fs::write(path, report::chart(&reports.iter().take(2).collect_vec()))
    {
        eprintln!("error: cannot write {path}: {error}");
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}

fn new(k: usize, m: usize) -> Codec {
    Codec::new(k, m).expect("the code exists")
}

fn isal_cauchy(k: usize, m: usize) -> Codec {
    Codec::isal_cauchy(k, m).expect("the code exists")
}

fn cases(shapes: &[(usize, usize)], lens: &[usize]) -> Vec<Case> {
    iproduct!(shapes, lens).map(|(&shape, &len)| Case::new(shape, len)).collect()
}

/// Jerasure gets CaCo's field, GF(2^4), and the packets that suit it best.
fn all_peers(title: &str, race: Race) -> Report {
    let mut report =
        Report::start(title, &["CaCo", "ISA-L", "Jerasure", "reed-solomon-simd", "plain loop"]);
    for case @ Case { k, m, len, .. } in cases(&SHAPES, &LENS) {
        let mut jerasure =
            jerasure::Code::new(Family::CauchyGood, [k, m, 4], (len / 4).min(4 * KIB));
        let (mut isal, mut simd) = (Isal::cauchy(k, m, Kernel::BEST), Simd::new(k, m, len));
        let mut speeds = race(case, &mut [&mut new(k, m), &mut isal, &mut jerasure, &mut simd]);
        speeds.push(case.plain());
        report.row(format_args!("{k}+{m}"), len, &speeds);
    }
    report.finish()
}

fn versus(
    title: &str,
    cases: Vec<Case>,
    codec: impl Fn(usize, usize) -> Codec,
    kernel: Kernel,
) -> Report {
    let mut report = Report::start(title, &["CaCo", "ISA-L", "plain loop"]);
    for case @ Case { k, m, len, .. } in cases {
        let mut speeds = case.encode(&mut [&mut codec(k, m), &mut Isal::cauchy(k, m, kernel)]);
        speeds.push(case.plain());
        report.row(format_args!("{k}+{m}"), len, &speeds);
    }
    report.finish()
}

fn first() -> Vec<Report> {
    let mut report = Report::start("Rebuild m data shards, pattern never seen", &["CaCo", "ISA-L"]);
    for case @ Case { k, m, len, .. } in
        cases(&SHAPES[1..], &[1, 2, 4, 8, 16, 32].map(|size| size * KIB))
    {
        report.row(
            format_args!("{k}+{m}"),
            len,
            &case.first_rebuild(|| new(k, m), Isal::cauchy(k, m, Kernel::BEST)),
        );
    }
    vec![report.finish()]
}

fn memory() -> Vec<Report> {
    let runs =
        [("Encode from memory", Placement::Line), ("The same, on plain vectors", Placement::Plain)];
    runs.map(|(title, placement)| placed(title, placement, &[16 << 20])).into()
}

fn placement() -> Vec<Report> {
    let runs = [
        ("Encode page-aligned shards", Placement::Page),
        ("Encode plain vectors", Placement::Plain),
    ];
    runs.map(|(title, placement)| placed(title, placement, &LENS)).into()
}

fn small() -> Vec<Report> {
    let runs: [(&str, &[usize]); 2] =
        [("Encode uneven lengths", &[1000, 1316, 10_000]), ("Encode tiny shards", &[64, 200])];
    runs.map(|(title, lens)| placed(title, Placement::Plain, lens)).into()
}

fn placed(title: &str, placement: Placement, lens: &[usize]) -> Report {
    let cases = cases(&SHAPES, lens).into_iter().map(|case| Case { placement, ..case });
    versus(title, cases.collect(), new, Kernel::BEST)
}

fn avx2() -> Vec<Report> {
    let (Ok(kernel), Some(avx2)) = ("avx2".parse(), Kernel::avx2()) else { return Vec::new() };
    let codec = |k: usize, m: usize| new(k, m).with_kernel(kernel);
    vec![versus("Encode with both held to AVX2", cases(&SHAPES, &LENS), codec, avx2)]
}

/// Through the C ABI. It runs only where `scripts/bench` has built the libraries for it.
fn stand_in() -> Vec<Report> {
    let load = |variable: &str| {
        std::env::var_os(variable).map(|path| Kernel::load(&path).expect("the library loads"))
    };
    let (Some(ours), Some(debian)) = (load("CACO_STAND_IN"), load("CACO_DEBIAN_ISAL")) else {
        return Vec::new();
    };
    let kernels = [ours, Kernel::BEST, debian];
    let run = |title: &str, race: &dyn Fn(Case) -> Vec<f64>| {
        let mut report = Report::start(title, &["stand-in", "ISA-L 2.32", "Debian's"]);
        let mut over_debian = Vec::new();
        for case @ Case { k, m, len, .. } in cases(&SHAPES, &LENS) {
            let speeds = race(case);
            over_debian.push(speeds[0] / speeds[2]);
            report.row(format_args!("{k}+{m}"), len, &speeds);
        }
        let report = report.finish();
        println!("Against Debian's: {}", report::summary(&over_debian));
        report
    };
    let warm = |case: Case, race: Race| {
        let [mut a, mut b, mut c] = kernels.map(|kernel| Isal::cauchy(case.k, case.m, kernel));
        race(case, &mut [&mut a, &mut b, &mut c])
    };
    vec![
        run("Encode on the stand-in", &|case| warm(case, Case::encode)),
        run("Rebuild on the stand-in", &|case| warm(case, Case::rebuild)),
        run("New tables in every call", &|case| case.new_tables(&kernels)),
    ]
}

fn cauchy_good() -> Vec<Report> {
    let run = |(title, race): (&str, Race)| {
        let mut report = Report::start(title, &["CaCo", "Jerasure"]);
        for case in cases(&[(7, 3)], &[16 * KIB, 64 * KIB, 1024 * KIB]) {
            let mut codec = Codec::jerasure_cauchy_good(7, 3, 8, 2048).expect("the code exists");
            let mut peer = jerasure::Code::new(Family::CauchyGood, [7, 3, 8], 2048);
            report.row("7+3", case.len, &race(case, &mut [&mut codec, &mut peer]));
        }
        report.finish()
    };
    vec![
        run(("Encode Jerasure's cauchy_good", Case::encode)),
        run(("Rebuild Jerasure's cauchy_good", Case::rebuild)),
    ]
}

/// The records beyond 17 shards, beside the default code of each shape.
fn records() -> Vec<Report> {
    let run = |(title, race): (&str, Race)| {
        let mut report = Report::start(title, &["the record", "the default code"]);
        let lens = [64, 200, 1316, 4 * KIB, 64 * KIB, 1024 * KIB];
        for case @ Case { k, m, len, .. } in cases(&[(10, 10), (16, 4), (17, 3), (20, 4)], &lens) {
            let record = Table::records().get(k, m, 5).expect("the records have the shape");
            let mut record = Codec::from_scheme(record).expect("the code exists");
            report.row(
                format_args!("{k}+{m}"),
                len,
                &race(case, &mut [&mut record, &mut new(k, m)]),
            );
        }
        report.finish()
    };
    vec![run(("Encode a record", Case::encode)), run(("Rebuild a record", Case::rebuild))]
}

/// A codec that is parsed from a stored spec, beside the table's codec that gave the spec.
fn stored() -> Vec<Report> {
    let searched = Search::new([(14, 5, 5)]).effort(1).run().expect("the shape exists");
    let run = |(title, race): (&str, Race)| {
        let mut report = Report::start(title, &["from its spec", "from its table"]);
        for case @ Case { k, m, .. } in
            cases(&[(10, 10), (16, 4), (20, 4), (14, 5)], &[5 * KIB, 60 * KIB])
        {
            let own = searched.get(k, m, 5);
            let scheme = own.or(Table::records().get(k, m, 5)).expect("the records have the shape");
            let mut from_table = Codec::from_scheme(scheme).expect("the code exists");
            // A record's spec needs no table. Any other is given with the table that has its matrix.
            let spec = from_table.spec();
            let parsed =
                if own.is_some() { Codec::from_table(&searched, &spec) } else { spec.parse() };
            let speeds = race(case, &mut [&mut parsed.expect("the spec parses"), &mut from_table]);
            report.row(format_args!("{k}+{m}"), case.len, &speeds);
        }
        report.finish()
    };
    vec![
        run(("Encode by a stored spec", Case::encode)),
        run(("Rebuild by a stored spec", Case::rebuild)),
    ]
}

fn families() -> Vec<Report> {
    let codecs: [fn() -> caco::Result<Codec>; 5] = [
        || Codec::lrc(12, 4, 2),
        || Codec::lrc(6, 4, 2),
        || Codec::msr(3, 3, 4),
        || Codec::msr(4, 4, 7),
        || Codec::msr(6, 6, 10),
    ];
    let codecs = codecs.map(|codec| move || codec().expect("the code exists"));
    let case = |codec: &Codec, len: usize| Case {
        losses: codec.tolerance().min(codec.k()),
        ..Case::new((codec.k(), codec.m()), len.next_multiple_of(64 * codec.len_multiple()))
    };

    let mut encode =
        Report::start("Encode LRC and MSR, ISA-L given the same matrix", &["CaCo", "ISA-L"]);
    for (mut codec, len) in iproduct!(codecs.map(|codec| codec()), LENS) {
        let (case, mut isal) = (case(&codec, len), Isal::like(&codec));
        let speeds = case.encode(&mut [&mut codec, &mut isal]);
        encode.row(codec, len, &speeds);
    }
    let encode = encode.finish();

    let mut first = Report::start("Rebuild LRC and MSR, pattern never seen", &["CaCo", "ISA-L"]);
    for (new, len) in iproduct!(codecs, [4 * KIB, 32 * KIB]) {
        let codec = new();
        first.row(&codec, len, &case(&codec, len).first_rebuild(new, Isal::like(&codec)));
    }
    let first = first.finish();

    let mut carousel = Report::start("Encode Carousel", &["Carousel", "its base code"]);
    for ((k, m, d, p), len) in
        iproduct!([(6, 6, 6, 12), (10, 4, 10, 14), (6, 6, 10, 8), (6, 6, 10, 12)], LENS)
    {
        let [mut codec, mut base] =
            [p, k].map(|p| Codec::carousel(k, m, d, p).expect("the code exists"));
        let case =
            Case { len: len.next_multiple_of(256 * codec.len_multiple()), ..case(&codec, len) };
        let speeds = case.encode_shards(&mut [&mut codec, &mut base]);
        carousel.row(&codec, len, &speeds);
    }
    let carousel = carousel.finish();

    vec![encode, first, carousel]
}

fn clay() -> Vec<Report> {
    let run = |(title, race): (&str, Race)| {
        let mut report = Report::start(title, &["Clay", "Reed-Solomon"]);
        for case @ Case { k, m, len, .. } in cases(&[(10, 4), (4, 2)], &[1024 * KIB]) {
            let mut clay = Codec::clay(k, m, k + m - 1).expect("the code exists");
            report.row(format_args!("{k}+{m}"), len, &race(case, &mut [&mut clay, &mut new(k, m)]));
        }
        report.finish()
    };
    vec![run(("Encode Clay", Case::encode)), run(("Rebuild m data shards of Clay", Case::rebuild))]
}

/// One code of each family, beside ISA-L's Reed-Solomon code of the same shape.
fn choice() -> Vec<Report> {
    let mut report = Report::start("Encode each family", &["CaCo", "ISA-L's Reed-Solomon"]);
    let codecs = [
        Codec::new(12, 4),
        Codec::lrc(12, 4, 2),
        Codec::clay(12, 4, 15),
        Codec::new(11, 3),
        Codec::tip(11),
        Codec::new(6, 6),
        Codec::hsrc(6, 6),
        Codec::msr(6, 6, 10),
        Codec::new(8, 2),
        Codec::rdp(8, 16),
        Codec::blaum_roth(8, 16),
    ];
    for mut codec in codecs.map(|codec| codec.expect("the code exists")) {
        let (k, m) = (codec.k(), codec.m());
        let case = Case::new((k, m), LENS[1].next_multiple_of(64 * codec.len_multiple()));
        let case = Case { losses: codec.tolerance().min(k), ..case };
        let speeds = case.encode_shards(&mut [&mut codec, &mut Isal::cauchy(k, m, Kernel::BEST)]);
        report.row(codec, LENS[1], &speeds);
    }
    vec![report.finish()]
}
