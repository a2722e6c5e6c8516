//! The shortcuts against their matrices, and each x86 target's code on the emulator.

use itertools::{Itertools, iproduct};

use super::cheapest::cheapest;
use super::target::Target;
use crate::cauchy::Generalised;
use crate::field::{Field, Matrix, Shape};
use crate::kernel::program::Program;
use crate::kernel::shortcut::{CauchyForm, Tile, fft};
use crate::rng::Rng;

const AVX2: Target = Target { width: 32, registers: 16, arity: 2, has_gfni: false, is_x86: true };

/// On `points`, the first `columns` of which are the inputs', with random scales.
fn cauchy(points: &[usize], columns: usize, rng: &mut Rng) -> Matrix {
    let field = Field::of(8);
    let scales = points.iter().map(|_| 1 + rng.below(255) as u16).collect_vec();
    Matrix::from_fn(field, points.len() - columns, columns, |i, j| {
        field.div(
            field.mul(scales[columns + i], scales[j]),
            (points[columns + i] ^ points[j]) as u16,
        )
    })
}

fn products(program: &Program) -> usize {
    program.sums().iter().flatten().filter(|term| term.factor > 1).count()
}

#[test]
fn the_transform_computes_its_matrix_at_any_depth_on_any_points() {
    let mut rng = Rng::new(82);
    for (round, depth) in iproduct!(0..40, 1..=8) {
        let mut points = (0..2 + rng.below(if round < 3 { 255 } else { 50 })).collect_vec();
        if round % 2 == 0 {
            rng.shuffle(&mut points);
        }
        points.truncate(2 + rng.below(points.len() - 1));
        let matrix = cauchy(&points, 1 + rng.below(points.len() - 1), &mut rng);
        let tile = Tile { rows: 1 + rng.below(28), terms: 1 + rng.below(2) };
        let program = fft(&CauchyForm::at(&matrix, &points).unwrap(), depth, tile);
        assert!(program.computes(&matrix), "{points:?}, depth {depth}");
    }
}

#[test]
fn a_program_of_another_matrix_is_told_apart() {
    let points = (0..12).collect_vec();
    let mut matrix = cauchy(&points, 8, &mut Rng::new(83));
    let program = fft(&CauchyForm::at(&matrix, &points).unwrap(), 2, Tile { rows: 4, terms: 1 });
    matrix[(3, 7)] ^= 1;
    assert!(!program.computes(&matrix) && CauchyForm::at(&matrix, &points).is_none());
}

#[test]
fn wide_cauchy_matrices_take_far_fewer_products_than_they_have_elements() {
    let mut rng = Rng::new(84);
    for (k, m, most) in [(32, 32, 200), (29, 51, 400), (128, 128, 1100)] {
        let points = (0..k + m).collect_vec();
        let (program, _) = cheapest(&cauchy(&points, k, &mut rng), &points, AVX2).unwrap();
        assert!(products(&program) <= most, "{k}+{m}: {}", products(&program));
    }
    let scattered = Generalised::random(Shape { k: 128, m: 128, w: 8 }, &mut rng).matrix();
    assert!(products(&cheapest(&scattered, &[], AVX2).unwrap().0) < 128 * 128 / 5);
}

#[test]
fn columns_that_are_multiples_of_each_other_are_summed_first() {
    let plain = cauchy(&(0..9).collect_vec(), 5, &mut Rng::new(87));
    let field = plain.field();
    let scaled = |i, j: usize| field.mul(plain[(i, j % 5)], [1, 1, 143][j / 5]);
    let (program, _) = cheapest(&Matrix::from_fn(field, 4, 15, scaled), &[], AVX2).unwrap();
    assert!(products(&program) <= 4 * 5 + 2 * 5, "{}", products(&program));
}

#[cfg(target_arch = "x86_64")]
mod emulated {
    use super::super::listing::LoopBody;
    use super::super::target::LoopParameters;
    use super::super::{
        allocate::allocate, emulator, executable::assemble, lower::lower, order::order,
    };
    use super::*;
    use crate::kernel::cpu::kernel::Isa;
    use crate::kernel::extent::CachePolicy;
    use crate::reference;
    use crate::schedule::quick;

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
            let policy = CachePolicy { prefetch: is_large, stream: is_large };
            LoopParameters {
                target,
                width,
                inputs,
                packets,
                packet_len,
                policy,
                prefetches_near: true,
            }
        })
    }

    fn check(
        body: &LoopBody,
        parameters: LoopParameters,
        arguments: [usize; 3],
        [inputs, expected]: [&[Vec<u8>]; 2],
    ) {
        let code = assemble(&allocate(body, parameters.target, parameters.width >= 16), parameters);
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
        for (matrix, target) in iproduct!(&matrices, targets().collect_vec()) {
            let points = &points[..matrix.rows() + matrix.columns()];
            let (program, lanes) = cheapest(matrix, points, target).unwrap();
            let (wide, lane) = (lower(&program, target, lanes), lower(&program, target, 1));
            let narrow = widths(target).map(|width| {
                (&lane, LoopParameters { width, packet_len: None, ..bulk(target, &lane, 1, 0)[0] })
            });
            let loops =
                bulk(target, &wide, lanes, target.width).map(|parameters| (&wide, parameters));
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
            let matrix =
                Matrix::from_fn(Field::of(w), rows, columns, |_, _| rng.below(1 << w) as u16);
            let body =
                order(&Program::of_schedule(&quick(&matrix.to_bits())), target.arity, &mut rng);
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
}
