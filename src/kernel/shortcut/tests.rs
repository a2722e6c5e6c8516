//! The shortcuts against their matrices.

use itertools::{Itertools, iproduct};

use super::cost::Tile;
use super::fft::fft;
use super::offer::Request;
use super::{Hints, dense, horner, pairs, pick, polynomial};
use crate::cauchy::CauchyForm;
use crate::cauchy::Generalised;
use crate::field::{Field, Matrix, Shape};
use crate::kernel::cpu::target::Target;
use crate::kernel::layout::Layout;
use crate::kernel::program::Program;
use crate::rng::Rng;
use crate::schedule::quick;

const AVX2: Target = Target { width: 32, registers: 16, arity: 2, has_gfni: false, is_x86: true };

/// On `points`, the first `columns` of which are the inputs', with random scales.
pub(in crate::kernel) fn cauchy(points: &[usize], columns: usize, rng: &mut Rng) -> Matrix {
    let field = Field::of(8);
    let scales = points.iter().map(|_| 1 + rng.below(255) as u16).collect_vec();
    Matrix::from_fn(field, points.len() - columns, columns, |i, j| {
        field.div(
            field.mul(scales[columns + i], scales[j]),
            (points[columns + i] ^ points[j]) as u16,
        )
    })
}

pub(in crate::kernel) fn picked(matrix: &Matrix, points: &[usize], target: Target) -> Program {
    pick(matrix, Layout::Bytes, Hints { points, ..Hints::default() }, Some(target)).unwrap()
}

fn products(program: &Program) -> usize {
    let sums =
        program.sums().iter().zip(program.needed().split_off(program.inputs())).filter(|it| it.1);
    sums.flat_map(|it| it.0).filter(|term| term.factor > 1).count()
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
        let program = picked(&cauchy(&points, k, &mut rng), &points, AVX2);
        assert!(products(&program) <= most, "{k}+{m}: {}", products(&program));
    }
    let scattered = Generalised::random(Shape { k: 128, m: 128, w: 8 }, &mut rng).matrix();
    assert!(products(&picked(&scattered, &[], AVX2)) < 128 * 128 / 5);
}

const NEON: Target = Target { width: 16, registers: 32, arity: 3, has_gfni: false, is_x86: false };

fn request(target: Target) -> Request<'static> {
    Request { hints: Hints::default(), target, to_beat: usize::MAX }
}

/// The matrix that evaluates a polynomial, by Lagrange's formula.
fn evaluating(k: usize, m: usize) -> Matrix {
    let field = Field::of(8);
    Matrix::from_fn(field, m, k, |i, j| field.lagrange(0..k as u16, j as u16, (k + i) as u16))
}

#[test]
fn interpolating_computes_its_matrix_at_any_shape_scaled_or_transposed() {
    let mut rng = Rng::new(89);
    let large = [(255, 1), (1, 255), (129, 127), (100, 30), (29, 51)];
    for (k, m) in iproduct!(1..19, 1..15).chain(large) {
        let (plain, scaled) = (evaluating(k, m), cauchy(&(0..k + m).collect_vec(), k, &mut rng));
        for matrix in [plain.transposed(), plain, scaled] {
            let offer = polynomial::offer(&matrix, request(*rng.pick(&[AVX2, NEON]))).unwrap();
            assert!(offer.program.unwrap().computes(&matrix), "{k}+{m}");
        }
    }
}

#[test]
fn backblazes_matrix_needs_no_scalings() {
    // An inverse FFT and an FFT of 32 points have 80 butterflies each, and 31 of the first have no twiddle.
    for (k, m, most) in [(32, 32, 129), (10, 10, 27), (8, 4, 13)] {
        let program = polynomial::offer(&evaluating(k, m), request(AVX2)).unwrap().program.unwrap();
        assert!(products(&program) <= most, "{k}+{m}: {}", products(&program));
    }
}

#[test]
fn a_symmetric_block_takes_three_products() {
    let field = Field::of(8);
    for (k, m) in iproduct!(2..9, 3..6) {
        let matrix = Matrix::from_fn(field, m, k, |i, j| field.inverse(((k + i) ^ j) as u16));
        let program = pairs::offer(&matrix, request(AVX2)).unwrap().program.unwrap();
        let blocks = k / 2 * ((m - k % 2) / 2);
        assert!(program.computes(&matrix) && products(&program) <= k * m - blocks, "{k}+{m}");
    }
}

#[test]
fn horners_rule_computes_any_matrix() {
    let mut rng = Rng::new(90);
    for round in 0..150 {
        let [rows, columns] =
            [(); 2].map(|()| 1 + rng.below(if round % 10 == 0 { 45 } else { 12 }));
        // Few distinct elements give rows of low rank, and small ones give rows of low degree.
        let bound = 1 << (1 + rng.below(8));
        let elements = (0..1 + rng.below(12).pow(2)).map(|_| rng.below(bound) as u16).collect_vec();
        let matrix = Matrix::from_fn(Field::of(8), rows, columns, |_, _| *rng.pick(&elements));
        let offer = horner::offer(&matrix, request(AVX2)).unwrap();
        assert!(offer.program.unwrap().computes(&matrix), "{matrix:?}");
    }
}

#[test]
fn horners_rule_is_picked_for_many_inputs_and_not_for_few() {
    let mut rng = Rng::new(91);
    let mut others = |k: usize, m: usize| {
        let matrix = Matrix::from_fn(Field::of(8), m, k, |_, _| 2 + rng.below(254) as u16);
        picked(&matrix, &[], AVX2).sums().iter().flatten().filter(|term| term.factor > 2).count()
    };
    assert_eq!([others(17, 3), others(3, 17)].map(|products| products <= 9), [true; 2]);
    assert!(others(3, 3) >= 6);
}

#[test]
fn columns_that_are_multiples_of_each_other_are_summed_first() {
    let plain = cauchy(&(0..9).collect_vec(), 5, &mut Rng::new(87));
    let field = plain.field();
    let scaled = |i, j: usize| field.mul(plain[(i, j % 5)], [1, 1, 143][j / 5]);
    let offer = dense::offer(&Matrix::from_fn(field, 4, 15, scaled), request(AVX2));
    let program = offer.unwrap().program.unwrap();
    assert!(products(&program) <= 4 * 5 + 2 * 5, "{}", products(&program));
}

#[test]
fn a_schedule_of_another_matrix_is_told_apart_and_not_picked() {
    let mut rng = Rng::new(25);
    let [own, other] = [(); 2].map(|()| cauchy(&[0, 1, 2, 3, 4], 3, &mut rng));
    let stored = quick(&other.to_bits());
    assert!(!Program::of_schedule(&stored).computes_bits(&own.to_bits()));
    let hints = Hints { stored: &[&stored], ..Hints::default() };
    assert!(pick(&own, Layout::native(8), hints, None).unwrap().computes_bits(&own.to_bits()));
}
