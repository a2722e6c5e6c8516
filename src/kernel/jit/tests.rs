//! The code for each x86 target, on the emulator, against the slow reference.

use itertools::{Itertools, iproduct};

use super::listing::LoopBody;
use super::parameters::LoopParameters;
use super::segments::segments;
use super::{allocate::allocate, emulator, executable::assemble, lower::lower, order::order};
use crate::field::{Field, Matrix};
use crate::kernel::cpu::caches::Caches;
use crate::kernel::cpu::kernel::Isa;
use crate::kernel::cpu::target::Target;
use crate::kernel::cpu::tuning::Tuning;
use crate::kernel::extent::CachePolicy;
use crate::kernel::program::{Program, Term};
use crate::kernel::shortcut::tests::{cauchy, picked};
use crate::reference;
use crate::rng::Rng;
use crate::schedule::{Value, quick};

/// This tuning prefetches in every loop.
static XEON: Tuning = Tuning::of(Caches { is_recent_xeon: true, ..Caches::USUAL });

fn targets() -> impl Iterator<Item = Target> {
    let isas = [false, true].map(|gfni| [Isa::Avx2 { gfni }, Isa::Avx512 { gfni }]);
    isas.into_iter().flatten().filter_map(Target::of)
}

fn widths(target: Target) -> impl Iterator<Item = usize> {
    [4, 8, 16, 32, 64].into_iter().filter(move |&width| width <= target.width)
}

/// The loops for the bulk, plain and streamed.
fn bulk(target: Target, body: &LoopBody, packets: usize, len: usize) -> [LoopParameters; 2] {
    let (width, inputs, packet_len) = (target.width, body.inputs, Some(len));
    [false, true].map(|is_large| {
        let policy = CachePolicy { prefetch: is_large, stream: is_large, ..CachePolicy::default() };
        LoopParameters {
            target,
            width,
            inputs,
            packets,
            packets_ahead: 0,
            packet_len,
            is_masked: false,
            policy,
            has_frames: false,
            tuning: &XEON,
        }
    })
}

fn check(
    body: &LoopBody,
    parameters: LoopParameters,
    arguments: [usize; 3],
    [inputs, expected]: [&[Vec<u8>]; 2],
) {
    let code = assemble(&allocate(body, parameters.target, parameters.reads_memory()), parameters);
    let mut outputs = vec![vec![7; inputs[0].len()]; expected.len()];
    emulator::run(&code.unwrap(), inputs, &mut outputs, arguments);
    assert!(outputs == expected, "{parameters:?}");
}

#[test]
fn bytes_match_the_reference_on_every_target() {
    let mut rng = Rng::new(85);
    let points = (0..64).collect_vec();
    let mut matrices = [(17, 20), (10, 20), (32, 64), (13, 53)]
        .map(|(k, n)| cauchy(&points[..n], k, &mut rng))
        .to_vec();
    for (rows, columns) in [(1, 1), (2, 3), (4, 10), (6, 5), (29, 7)] {
        let element = |_, _| [0, 1, rng.below(256) as u16][rng.below(3)];
        matrices.push(Matrix::from_fn(Field::of(8), rows, columns, element));
    }
    matrices.extend([(3, 17), (17, 5)].map(|(rows, columns)| {
        Matrix::from_fn(Field::of(8), rows, columns, |_, _| rng.below(256) as u16)
    }));
    for (matrix, target) in iproduct!(&matrices, targets().collect_vec()) {
        let points = &points[..matrix.rows() + matrix.columns()];
        let program = picked(matrix, points, target);
        let lanes = program.lanes;
        let (wide, lane) = (lower(&program, target, lanes), lower(&program, target, 1));
        let narrow = widths(target).map(|width| {
            (&lane, LoopParameters { width, packet_len: None, ..bulk(target, &lane, 1, 0)[0] })
        });
        let loops = bulk(target, &wide, lanes, target.width).map(|parameters| (&wide, parameters));
        for (body, parameters) in narrow.chain(loops) {
            let len = 2 * parameters.step() + if parameters.policy.stream { 64 } else { 3 };
            let inputs = (0..matrix.columns()).map(|_| rng.bytes(len)).collect_vec();
            let expected = reference::multiply_bytes(matrix, &inputs);
            check(body, parameters, [0, len - parameters.step(), 0], [&inputs, &expected]);
        }
    }
}

#[test]
fn packets_match_the_reference_on_every_target() {
    let mut rng = Rng::new(86);
    for ((w, rows, columns), target) in
        iproduct!([(2, 1, 2), (4, 4, 12), (8, 3, 7)], targets().collect_vec())
    {
        let matrix = Matrix::from_fn(Field::of(w), rows, columns, |_, _| rng.below(1 << w) as u16);
        let body = order(&Program::of_schedule(&quick(&matrix.to_bits())), target.arity, &mut rng);
        let narrow = widths(target).map(|width| LoopParameters {
            width,
            packet_len: None,
            ..bulk(target, &body, w, 0)[0]
        });
        for parameters in
            narrow.chain([64, 128].into_iter().flat_map(|len| bulk(target, &body, w, len)))
        {
            let packet = parameters.packet_len.unwrap_or(parameters.width + 3);
            let (groups, last) = parameters.packet_len.map_or((1, 3), |_| (2, w * packet));
            let inputs = (0..columns).map(|_| rng.bytes(groups * w * packet)).collect_vec();
            let expected = reference::multiply_packets(&matrix, packet, &inputs);
            check(&body, parameters, [0, last, packet], [&inputs, &expected]);
        }
    }
}

#[test]
fn masked_loops_match_the_reference_and_touch_no_further_byte() {
    let mut rng = Rng::new(87);
    let lengths = [(16, 5), (16, 15), (32, 17), (64, 33), (64, 63)];
    let targets = targets().filter(|target| target.width == 64).collect_vec();
    for (&target, (width, len)) in iproduct!(&targets, lengths) {
        let masked = |body: &LoopBody, packets: usize| LoopParameters {
            width,
            packet_len: None,
            is_masked: true,
            ..bulk(target, body, packets, 0)[0]
        };
        let matrix = Matrix::from_fn(Field::of(5), 4, 12, |_, _| rng.below(32) as u16);
        let body = order(&Program::of_schedule(&quick(&matrix.to_bits())), target.arity, &mut rng);
        let inputs = (0..12).map(|_| rng.bytes(5 * len)).collect_vec();
        let expected = reference::multiply_packets(&matrix, len, &inputs);
        check(&body, masked(&body, 5), [0, len, len], [&inputs, &expected]);

        let matrix = Matrix::from_fn(Field::of(8), 4, 12, |_, _| rng.below(256) as u16);
        let body = lower(&picked(&matrix, &[], target), target, 1);
        let inputs = (0..12).map(|_| rng.bytes(len)).collect_vec();
        let expected = reference::multiply_bytes(&matrix, &inputs);
        check(&body, masked(&body, 1), [0, len, len], [&inputs, &expected]);
    }
}

/// A program that adds one input after another to a sum for each row.
fn column_by_column(matrix: &Matrix) -> Program {
    let (mut program, mut sums) = (Program::new(matrix.columns(), 1), vec![None; matrix.rows()]);
    for (column, row) in iproduct!(0..matrix.columns(), 0..matrix.rows()) {
        let term = Term { value: column as Value, factor: matrix[(row, column)] };
        sums[row] =
            Some(program.push(sums[row].map(Term::plain).into_iter().chain([term]).collect()));
    }
    program.outputs = sums.into_iter().flatten().collect();
    program
}

#[test]
fn segments_match_the_reference_on_every_target() {
    let (mut rng, points) = (Rng::new(88), (0..130).collect_vec());
    for target in targets() {
        // A loop for AVX-512 is cut only if it has no spills.
        let (k, m) = if target.width == 64 { (127, 3) } else { (90, 40) };
        let matrix = cauchy(&points, k, &mut rng);
        let program =
            if m == 3 { column_by_column(&matrix) } else { picked(&matrix, &points, target) };
        let body = lower(&program, target, 1);
        let parameters =
            LoopParameters { has_frames: true, ..bulk(target, &body, 1, target.width)[0] };
        let segments = segments(&allocate(&body, target, true), parameters);
        assert!(segments.len() > 2);
        let len = target.width + 9;
        let inputs = (0..k).map(|_| rng.bytes(len)).collect_vec();
        // The emulator takes the frames for one more output.
        let mut outputs = vec![vec![7; len]; m];
        outputs.push(vec![7; 2 * segments[0].spills * target.width]);
        for segment in &segments {
            let arguments = [0, 9, emulator::start_of(130) as usize];
            emulator::run(
                &assemble(segment, parameters).unwrap(),
                &inputs,
                &mut outputs,
                arguments,
            );
        }
        assert!(outputs[..m] == reference::multiply_bytes(&matrix, &inputs), "{target:?}");
    }
}
