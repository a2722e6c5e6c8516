//! Every kernel that this CPU has, against the slow reference.

use itertools::{Itertools, iproduct};

#[cfg(unix)]
mod guard_pages;
mod splits;

use super::cpu::caches::Caches;
use super::cpu::tuning::Tuning;
use super::*;
use crate::field::{Field, Matrix};
use crate::reference;
use crate::rng::Rng;

const GUARD: usize = 80;

/// Makes a matrix with plenty of zeros and ones, which have paths of their own.
fn random_matrix(w: usize, rows: usize, columns: usize, rng: &mut Rng) -> Matrix {
    let special = rng.below(8);
    Matrix::from_fn(Field::of(w), rows, columns, |_, _| match rng.below(10) < special {
        true => rng.below(2) as u16,
        false => rng.below(1 << w) as u16,
    })
}

/// This tuning prefetches and streams at any size.
static STREAMING: Tuning = Tuning {
    prefetch_above: 0,
    stream_above: 0,
    prefetches_near: true,
    first_level_ways: 1000,
    ..USUAL
};
/// This tuning finds the cache's sets crowded wherever two regions start near each other in a page.
static CROWDED: Tuning = Tuning { prefetch_above: 8 << 10, first_level_ways: 0, ..USUAL };
const USUAL: Tuning = Tuning::of(Caches::USUAL);
const XEON: Tuning = Tuning::of(Caches { is_recent_xeon: true, ..Caches::USUAL });

/// Makes three routines for each kernel: tier 0 is not promoted, tier 1 is promoted without
/// compiling, and tier 2 is compiled.
fn routines(
    matrix: &Matrix,
    layout: Layout,
    tuning: &'static Tuning,
) -> Vec<(String, PreparedMatrix)> {
    let points = &(0..matrix.rows() + matrix.columns()).collect_vec();
    let tiers = iproduct!(Kernel::available(), 0..3);
    let routine = |(kernel, tier): (Kernel, usize)| {
        let mut kernel = if tier == 1 { kernel.without_compiling() } else { kernel };
        kernel.tuning = tuning;
        let routine = Routine::new(matrix.clone(), layout, kernel);
        if tier > 0 {
            routine.promote(Hints { points, ..Hints::default() });
            assert_eq!(routine.scheduled_xors().is_some(), layout != Layout::Bytes);
        }
        (format!("{kernel}, {tuning:?}, tier {tier}"), PreparedMatrix::Whole(routine))
    };
    tiers.map(routine).collect()
}

/// Runs on outputs amid guard bytes that must not change. The first lies `skew` bytes past a line,
/// the second twice that, and so on.
fn check(
    name: &str,
    routine: &PreparedMatrix,
    inputs: &[Vec<u8>],
    expected: &[Vec<u8>],
    skew: usize,
    mode: Mode,
) {
    let (len, mut rng) = (inputs[0].len(), Rng::new(skew as u64));
    let shifted = inputs.iter().map(|input| [&vec![0; skew][..], input].concat()).collect_vec();
    let noise = rng.bytes(251).into_iter().cycle().take(len + 3 * GUARD).collect_vec();
    let mut outputs = vec![noise.clone(); expected.len()];
    let start = |(output, nth): (&Vec<u8>, usize)| {
        GUARD + (nth * skew).wrapping_sub(output.as_ptr().addr() + GUARD) % 64
    };
    let starts = outputs.iter().zip(1..).map(start).collect_vec();
    let mut buffers = Buffers::new();
    shifted.iter().for_each(|input| buffers.input(&input[skew..]));
    for (output, &at) in outputs.iter_mut().zip(&starts) {
        buffers.output(&mut output[at..at + len]);
    }
    buffers.run(routine, len, mode, (0..inputs.len() + expected.len()).map(|buffer| (buffer, 0)));
    drop(buffers);
    for ((output, at), expected) in outputs.iter().zip(starts).zip(expected) {
        let mut wanted = noise.clone();
        for (byte, new) in wanted[at..].iter_mut().zip(expected) {
            *byte = if mode.accumulate { *byte ^ new } else { *new };
        }
        assert!(*output == wanted, "{name}: {len} bytes, skew {skew}, {mode:?}");
    }
}

fn product(matrix: &Matrix, layout: Layout, inputs: &[Vec<u8>]) -> Vec<Vec<u8>> {
    match layout {
        Layout::Bytes => reference::multiply_bytes(matrix, inputs),
        Layout::Packets { len, .. } => reference::multiply_packets(matrix, len, inputs),
    }
}

fn check_lengths(matrix: &Matrix, layout: Layout, lengths: impl IntoIterator<Item = usize>) {
    let mut rng = Rng::new(matrix.elements().len() as u64);
    let tunings = [&USUAL, &XEON];
    let routines = tunings.iter().flat_map(|tuning| routines(matrix, layout, tuning)).collect_vec();
    for len in lengths {
        let inputs = (0..matrix.columns()).map(|_| rng.bytes(len)).collect_vec();
        let expected = product(matrix, layout, &inputs);
        for ((name, routine), accumulate) in iproduct!(&routines, [false, true]) {
            let name = format!("{name}, {layout:?}, {matrix:?}");
            check(&name, routine, &inputs, &expected, rng.below(64), Mode::serial(accumulate));
        }
    }
}

/// Returns each boundary, and the lengths a `step` to either side of it.
fn around(boundaries: &[usize], step: usize) -> impl Iterator<Item = usize> {
    boundaries.iter().flat_map(move |&at| [at.saturating_sub(step), at, at + step]).unique()
}

#[test]
fn bytes_match_the_reference_at_every_boundary() {
    let mut rng = Rng::new(20);
    for (rows, columns) in (1..=7).map(|rows| (rows, 9 - rows)).chain([(13, 21), (1, 1), (29, 9)]) {
        let lengths = around(&[0, 16, 32, 64, 128, 256, 320, 1024], 1).chain([9001]);
        check_lengths(&random_matrix(8, rows, columns, &mut rng), Layout::Bytes, lengths);
    }
    let every_element = Matrix::from_fn(Field::of(8), 16, 16, |i, j| (16 * i + j) as u16);
    check_lengths(&every_element, Layout::Bytes, [1000]);
}

#[test]
fn transformed_bytes_match_the_reference() {
    let field = Field::of(8);
    for (k, m) in [(16, 16), (29, 51), (100, 20), (70, 3)] {
        let matrix =
            Matrix::from_fn(field, m, k, |i, j| field.div(j as u16 + 1, ((k + i) ^ j) as u16));
        check_lengths(&matrix, Layout::Bytes, [3, 5, 31, 64, 201, 2115, 4096 + 40]);
        // Without GFNI, two of the matrices are too large to be compiled in any other way.
        assert_compiled_where_possible(&matrix, Layout::Bytes);
    }
}

#[test]
fn native_packets_match_the_reference_at_every_boundary() {
    let mut rng = Rng::new(21);
    for (rows, columns) in [(1, 1), (2, 4), (3, 6), (4, 13), (5, 3), (11, 6)] {
        let lengths = around(&[0, 4, 64, 252, 256, 512, 2048], 1).chain([4606]);
        check_lengths(&random_matrix(4, rows, columns, &mut rng), Layout::native(4), lengths);
    }
    for w in (1..=16).filter(|&w| w != 4) {
        let (rows, columns) = (1 + rng.below(4), 1 + rng.below(if w == 1 { 200 } else { 10 }));
        let boundaries = [w, 64 * w, 128 * w];
        let lengths = around(&boundaries, if 8 % w == 0 { 1 } else { w });
        check_lengths(&random_matrix(w, rows, columns, &mut rng), Layout::native(w), lengths);
    }
}

#[test]
fn a_short_last_group_of_any_length_matches_the_reference() {
    let mut rng = Rng::new(27);
    for (w, step) in [(2, 1), (4, 1), (5, 5), (8, 3)] {
        let lengths = (0..128 * w).step_by(step);
        check_lengths(&random_matrix(w, 5, 2, &mut rng), Layout::native(w), lengths);
    }
}

#[test]
fn other_packet_lengths_match_the_reference() {
    let mut rng = Rng::new(22);
    for (w, packet) in iproduct!([3, 4, 8], [1, 8, 56, 72, 128, 200]) {
        let (matrix, lengths) =
            (random_matrix(w, 3, 5, &mut rng), [0, 1, 3].map(|groups| groups * w * packet));
        check_lengths(&matrix, Layout::Packets { count: w, len: packet }, lengths);
    }
}

/// The bounce buffer starts at three pieces, and takes no more than 19 outputs.
#[test]
fn streamed_outputs_match_the_reference_at_any_alignment() {
    let mut rng = Rng::new(26);
    let packets = |count, len| (count, Layout::Packets { count, len });
    let layouts =
        [(8, Layout::Bytes), packets(4, 64), packets(5, 64), packets(4, 128), packets(4, 72)];
    for ((w, layout), rows) in iproduct!(layouts, [1, 4, 7, 19, 20]) {
        let matrix = random_matrix(w, rows, 3, &mut rng);
        let routines = routines(&matrix, layout, &STREAMING);
        let piece = 768_usize.next_multiple_of(layout.group_len());
        let step = if layout.packets().1 == 64 && w != 5 { 1 } else { layout.group_len() };
        for len in around(&[3 * piece, 4 * piece], step).chain([7 * piece - step]) {
            let inputs = (0..3).map(|_| rng.bytes(len)).collect_vec();
            let expected = product(&matrix, layout, &inputs);
            for ((name, routine), skew) in iproduct!(&routines, [0, 1 + rng.below(63)]) {
                let mode = Mode::serial(rng.below(8) == 0);
                check(&format!("{name}, {layout:?}"), routine, &inputs, &expected, skew, mode);
            }
        }
    }
}

/// Regions that lie whole pages apart are copied, by a loop that reads ahead. Those that are spread over a
/// page, and start on lines, are streamed.
#[test]
fn crowded_or_evenly_spread_regions_match_the_reference() {
    let mut rng = Rng::new(29);
    for ((w, layout, rows), (tuning, stride)) in iproduct!(
        [(8, Layout::Bytes, 3), (4, Layout::native(4), 4), (5, Layout::native(5), 2)],
        [(&CROWDED, 12 << 10), (&STREAMING, (12 << 10) + 256)]
    ) {
        let matrix = random_matrix(w, rows, 14, &mut rng);
        let routines = routines(&matrix, layout, tuning);
        let lens = (2000..2000 + 4 * layout.group_len()).step_by(5 * w).chain([9000]);
        for len in lens {
            let inputs = (0..14).map(|_| rng.bytes(len)).collect_vec();
            let mut all = vec![7; stride * (14 + rows)];
            all.chunks_mut(stride)
                .zip(&inputs)
                .for_each(|(to, from)| to[..len].copy_from_slice(from));
            let mut expected = all.clone();
            let outputs =
                expected.chunks_mut(stride).skip(14).zip(product(&matrix, layout, &inputs));
            outputs.for_each(|(to, from)| to[..len].copy_from_slice(&from));
            for (name, routine) in &routines {
                let (mut scratch, mut buffers) = (Scratch::take(), Buffers::new());
                let own = scratch.bytes(all.len());
                own.copy_from_slice(&all);
                buffers.output(own);
                buffers.run(
                    routine,
                    len,
                    Mode::default(),
                    (0..14 + rows).map(|it| (0, it * stride)),
                );
                drop(buffers);
                assert!(*own == expected, "{name}, {layout:?}: {len} bytes");
            }
        }
    }
}

#[test]
fn the_limits_follow_the_caches() {
    let limits = |caches: Caches| {
        (Tuning::of(caches).prefetch_above >> 20, Tuning::of(caches).stream_above >> 20)
    };
    assert_eq!(limits(Caches { third_level_len: 16 << 20, ..Caches::USUAL }), (8, 12));
    assert_eq!(limits(Caches { third_level_len: 256 << 20, ..Caches::USUAL }), (16, 24));
    assert_eq!(
        limits(Caches { is_recent_xeon: true, second_level_len: 2 << 20, ..Caches::USUAL }),
        (4, 4)
    );
    let Caches { first_level_ways, second_level_len, third_level_len, .. } = Caches::of_this_cpu();
    assert!(
        (2..=32).contains(&first_level_ways)
            && second_level_len >= 64 << 10
            && third_level_len >= 512 << 10
    );
}

/// The reference is too slow for regions this long, so they repeat a short stretch.
#[test]
fn regions_beyond_the_caches_match_the_reference_on_one_thread_or_several() {
    let mut rng = Rng::new(23);
    for (w, layout) in [(4, Layout::native(4)), (5, Layout::native(5)), (8, Layout::Bytes)] {
        let matrix = random_matrix(w, 3, 4, &mut rng);
        let stretch = (0..4).map(|_| rng.bytes(64 * w * 7)).collect_vec();
        let result = product(&matrix, layout, &stretch);
        let routines = routines(&matrix, layout, &USUAL);
        // Seven regions of 3 MiB are prefetched but not streamed.
        let cases =
            [(200_000, 7, false), (3 << 20, 9, false), (4 << 20, 9, true), (5 << 20, 0, true)];
        for (len, skew, parallel) in cases {
            let [inputs, expected] = [&stretch, &result].map(|regions| {
                regions.iter().map(|region| region.repeat(len / region.len())).collect_vec()
            });
            let mode = Mode { parallel, ..Mode::default() };
            for (name, routine) in &routines {
                check(name, routine, &inputs, &expected, skew, mode);
            }
        }
    }
}

fn has_compiler(kernel: &str) -> bool {
    kernel.starts_with("avx") || kernel.starts_with("neon")
}

#[track_caller]
fn assert_compiled_where_possible(matrix: &Matrix, layout: Layout) {
    let allowed = std::env::var_os("CACO_COMPILE").is_none()
        && super::cpu::system::ban_on_compiling().is_none();
    for (name, routine) in routines(matrix, layout, Tuning::of_this_cpu()) {
        let expected = allowed && has_compiler(&name) && name.ends_with("tier 2");
        assert_eq!(routine.is_compiled(), expected, "{name}");
    }
}

#[test]
fn schedules_compile_exactly_where_the_kernel_allows() {
    assert_compiled_where_possible(&random_matrix(8, 6, 10, &mut Rng::new(24)), Layout::native(8));
}

#[test]
fn plain_bytes_compile_exactly_where_the_kernel_allows() {
    assert_compiled_where_possible(&random_matrix(8, 6, 10, &mut Rng::new(28)), Layout::Bytes);
}

/// Runs a matrix of one element on regions of `len` bytes at `places`. Buffer 0 is only read, and
/// buffer 1 may be written. Each has one byte more than a region.
fn run_at(places: &[(usize, usize)], len: usize, mode: Mode) {
    let matrix = random_matrix(8, 1, 1, &mut Rng::new(0));
    let routine =
        PreparedMatrix::Whole(Routine::new(matrix, Layout::Bytes, Kernel::chosen().unwrap()));
    let (input, mut output) = (vec![0; len + 1], vec![0; len + 1]);
    let mut buffers = Buffers::new();
    buffers.input(&input);
    buffers.output(&mut output);
    buffers.run(&routine, len, mode, places.iter().copied());
}

#[test]
#[should_panic = "a region is out of bounds"]
fn a_region_past_its_buffer_is_caught() {
    run_at(&[(0, 0), (1, 2)], 64, Mode::default());
}

#[test]
#[should_panic = "an output is not writable"]
fn an_output_in_a_buffer_that_is_only_read_is_caught() {
    run_at(&[(1, 0), (0, 0)], 64, Mode::default());
}

#[test]
#[should_panic = "a region is missing"]
fn a_missing_region_is_caught() {
    run_at(&[(0, 0)], 64, Mode::default());
}

#[test]
#[should_panic = "regions may overlap"]
fn regions_that_two_threads_could_share_are_caught() {
    run_at(&[(1, 0), (1, 1)], 2 << 20, Mode { parallel: true, ..Mode::default() });
}
