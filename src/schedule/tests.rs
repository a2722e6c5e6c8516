//! The heuristics against the papers' figures, and against each other.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::steps::StepsFault;
use super::*;
use crate::budget::Budget;
use crate::field::{BitMatrix, Field, Matrix, Shape, Side};
use crate::rng::Rng;

fn element(w: usize, value: u16) -> BitMatrix {
    Matrix::from_fn(Field::of(w), 1, 1, |_, _| value).to_bits()
}

fn once(heuristic: Heuristic, matrix: &BitMatrix, settings: Settings, rng: &mut Rng) -> Schedule {
    heuristic.run(matrix, settings, rng, &mut Budget::unlimited()).unwrap()
}

/// A quick schedule, annealed for the work of about `millis` milliseconds.
fn annealed(matrix: &BitMatrix, millis: u64, rng: &mut Rng) -> Schedule {
    let budget = &mut Budget::work(millis * Budget::MILLI);
    improve(matrix, &quick(matrix), AnnealOptions::default(), rng, budget)
}

fn mean_over_gf256(mut xors: impl FnMut(&BitMatrix) -> usize) -> f64 {
    (1..256).map(|value| xors(&element(8, value))).sum::<usize>() as f64 / 255.0
}

/// Runs the steps on random words, and so shares no code with `Steps::check`.
fn assert_computes(schedule: &Steps, matrix: &BitMatrix, rng: &mut Rng) {
    let mut values = (0..matrix.columns()).map(|_| rng.next()).collect_vec();
    for &[a, b] in &schedule.steps {
        values.push(values[a as usize] ^ values[b as usize]);
    }
    assert_eq!(schedule.outputs.len(), matrix.rows());
    for (row, output) in schedule.outputs.iter().enumerate() {
        let terms = (0..matrix.columns()).filter(|&column| matrix.get(row, column));
        let sum = terms.fold(0, |sum, column| sum ^ values[column]);
        assert_eq!(output.map_or(0, |value| values[value as usize]), sum);
    }
}

/// A random matrix of any density, which may have zero rows, zero columns and repeated rows.
fn awkward_matrix(rng: &mut Rng, most: usize) -> BitMatrix {
    let (rows, columns, density) = (1 + rng.below(most), 1 + rng.below(most), rng.below(11));
    let base = BitMatrix::from_fn(rows, columns, |_, _| rng.below(10) < density);
    let sources = (0..rows).map(|row| if rng.below(5) == 0 { rng.below(rows) } else { row });
    let sources = sources.collect_vec();
    BitMatrix::from_fn(rows, columns, |row, column| base.get(sources[row], column))
}

#[test]
fn every_heuristic_schedules_awkward_matrices_at_every_setting() {
    let mut rng = Rng::new(10);
    for round in 0..150 {
        let matrix = awkward_matrix(&mut rng, if round % 30 == 0 { 80 } else { 12 });
        for heuristic in Heuristic::ALL {
            let request = HeuristicRuns {
                threshold: Some(rng.below(4)),
                level: Some(rng.below(5)),
                start: Some(*rng.pick(&[Start::Targets, Start::Intermediates])),
                ..HeuristicRuns::new(heuristic, 5 * Budget::MILLI)
            };
            match request.best(&matrix, &mut rng, &mut Budget::work(0)) {
                Some(found) => assert_computes(&found.schedule.unchecked(), &matrix, &mut rng),
                None => assert!(matrix.ones() > 200),
            }
        }
    }
}

#[test]
fn annealing_never_lengthens_or_breaks_a_schedule() {
    let mut rng = Rng::new(11);
    for _ in 0..400 {
        let matrix = awkward_matrix(&mut rng, 14);
        let (start, improved) = (quick(&matrix), annealed(&matrix, 1, &mut rng));
        assert!(improved.xors() <= start.xors());
        assert_computes(&improved.unchecked(), &matrix, &mut rng);
        let transposed = start.unchecked().transposed(matrix.columns());
        assert_computes(&transposed, &matrix.transposed(), &mut rng);
    }
}

#[test]
fn annealing_with_free_scales_keeps_the_code_mds() {
    let mut rng = Rng::new(12);
    let mut changed = 0;
    for w in [2, 3, 4, 5, 8, 13] {
        let matrix = crate::cauchy::original(Shape { k: 2, m: 2, w });
        let (start, budget) = (quick(&matrix.to_bits()), &mut Budget::work(20 * Budget::MILLI));
        let (scaled, schedule) = improve_code(&matrix, &start, Heat::Usual, &mut rng, budget);
        assert!(crate::reference::is_mds(&scaled));
        assert_computes(&schedule.unchecked(), &scaled.to_bits(), &mut rng);
        changed += usize::from(scaled != matrix);
    }
    assert!(changed >= 3);
}

#[test]
fn annealing_moves_a_code_to_other_points_and_keeps_it_mds() {
    // Scaling rows and columns keeps this ratio of four entries, and only another point changes it.
    let cross_ratio = |it: &Matrix, j: usize| {
        let field = it.field();
        field.div(field.mul(it[(0, 0)], it[(1, j)]), field.mul(it[(1, 0)], it[(0, j)]))
    };
    let mut rng = Rng::new(13);
    for (k, m, w) in [(5, 3, 4), (3, 5, 4), (4, 2, 8), (4, 3, 5)] {
        let matrix = crate::cauchy::original(Shape { k, m, w });
        let (start, budget) = (quick(&matrix.to_bits()), &mut Budget::work(60 * Budget::MILLI));
        let (moved, schedule) = improve_code(&matrix, &start, Heat::Usual, &mut rng, budget);
        assert!(crate::reference::is_mds(&moved) && schedule.xors() < start.xors());
        assert_computes(&schedule.unchecked(), &moved.to_bits(), &mut rng);
        let is_moved = (1..k).any(|j| cross_ratio(&moved, j) != cross_ratio(&matrix, j));
        assert!(is_moved || m > k, "({k},{m},{w})");
    }
}

#[test]
fn a_neighbours_code_is_mds_and_takes_the_xors_that_it_should() {
    let (mut rng, budget) = (Rng::new(14), &mut Budget::unlimited());
    for w in Field::WIDTHS {
        let (k, m) = (3, 2);
        let matrix = crate::cauchy::Generalised::random(Shape { k, m, w }, &mut rng).matrix();
        let schedule = quick(&matrix.to_bits());
        let mut check = |(matrix, schedule): (Matrix, Schedule), (k, m): (usize, usize)| {
            assert!(matrix.shape() == Shape { k, m, w } && crate::reference::is_mds(&matrix));
            assert_computes(&schedule.unchecked(), &matrix.to_bits(), &mut rng);
            schedule.xors()
        };
        let (code, xors) = ((&matrix, &schedule), schedule.xors());
        let turned = check(transposed(&matrix, &schedule), (m, k));
        assert!(matrix.field().polynomial().count_ones() > 3 || turned == xors - w, "w = {w}");
        assert!(check(shortened(code, Side::Columns, 1), (k - 1, m)) <= xors - w);
        assert!(check(shortened(code, Side::Rows, 0), (k, m - 1)) < xors);
        for (side, shape) in [(Side::Columns, (k + 1, m)), (Side::Rows, (k, m + 1))] {
            let longer = lengthened(code, side, &mut Rng::new(1), budget);
            assert_eq!(
                longer.map(|it| check(it, shape)).is_some(),
                (3..=8).contains(&w),
                "w = {w}"
            );
        }
    }
}

/// Blocks of GF(2^w) along the diagonals of a square, which wrap round or, if `dyadic`, follow XOR.
fn structured(w: usize, first_row: &[u16], dyadic: bool) -> BitMatrix {
    let side = first_row.len();
    let entry = |i: usize, j: usize| first_row[if dyadic { i ^ j } else { (side + j - i) % side }];
    Matrix::from_fn(Field::of(w), side, side, entry).to_bits()
}

#[test]
fn annealing_keeps_to_any_depth_and_any_symmetry() {
    let (mut rng, mut symmetric) = (Rng::new(17), 0);
    for round in 0..300 {
        let (w, side) = (1 + rng.below(4), [2_usize, 3, 4, 6, 8][round % 5]);
        let first_row = (0..side).map(|_| rng.below(1 << w) as u16).collect_vec();
        let matrix = match round % 3 {
            0 => awkward_matrix(&mut rng, 14),
            kind => structured(w, &first_row, kind == 1 && side.is_power_of_two()),
        };
        let depth = (round % 4 > 0).then(|| least_depth(&matrix) + rng.below(3));
        let start = within_depth(&matrix, &quick(&matrix), depth.unwrap_or(usize::MAX));
        let groups = SymmetryGroup::all_of(&matrix);
        let symmetry = groups.get(rng.below(groups.len() + 1));
        let options = AnnealOptions { symmetry, depth, heat: Heat::Usual };
        let improved =
            improve(&matrix, &start, options, &mut rng, &mut Budget::work(2 * Budget::MILLI));
        assert!(improved.xors() <= start.xors() && improved.depth() <= depth.unwrap_or(usize::MAX));
        assert_computes(&improved.unchecked(), &matrix, &mut rng);
        symmetric += usize::from(symmetry.is_some());
    }
    assert!(symmetric > 100, "{symmetric}");
}

#[test]
fn the_symmetries_of_circulant_and_dyadic_matrices_are_found() {
    let largest =
        |matrix: BitMatrix| SymmetryGroup::all_of(&matrix).first().map(SymmetryGroup::order);
    assert_eq!(largest(structured(8, &[2, 2, 3, 4, 5, 3, 5, 7], false)), Some(8));
    assert_eq!(largest(structured(8, &[1, 3, 4, 5, 6, 8, 11, 7], true)), Some(8));
    assert_eq!(largest(crate::cauchy::good(Shape { k: 5, m: 3, w: 5 }).to_bits()), None);
}

#[test]
fn words_are_found_in_any_basis_and_beat_bits_on_a_wide_matrix() {
    let mut rng = Rng::new(18);
    let budget = |millis: u64| Budget::work(millis * Budget::MILLI);
    let wide = structured(8, &[2, 2, 3, 4, 5, 3, 5, 7], false);
    let reversed_bits = BitMatrix::from_fn(64, 64, |i, j| wide.get(i ^ 7, j ^ 7));
    let in_bits = annealed(&wide, 90, &mut rng);
    for matrix in [wide.transposed(), reversed_bits, wide] {
        let blocks = BlockMatrix::of(&matrix).unwrap();
        let tries = (0..3).map(|_| in_words(&matrix, &blocks, &mut rng, &mut budget(30)).unwrap());
        let found = tries.min_by_key(Schedule::xors).unwrap();
        assert_computes(&found.unchecked(), &matrix, &mut rng);
        assert!(found.xors() < in_bits.xors(), "{} against {}", found.xors(), in_bits.xors());
    }
    assert!(BlockMatrix::of(&BitMatrix::from_fn(24, 24, |_, _| rng.below(2) == 1)).is_none());
}

#[test]
fn halving_gives_an_mds_code_on_any_points() {
    let mut rng = Rng::new(19);
    for round in 0..100 {
        let field = Field::of(3 + round % 6);
        let mut points = (0..8).collect_vec();
        rng.shuffle(&mut points[..round % 9]);
        let (known, rest) = points.split_at(2 + rng.below(4));
        let infinity = (round % 5 < 2).then_some(None);
        let known = known.iter().copied().map(Some).chain(infinity).collect_vec();
        let budget = &mut Budget::work(rng.below(2) as u64 * Budget::MILLI);
        let (matrix, schedule) =
            by_halving(field, (&known, &rest[rng.below(2)..]), round % 4 < 2, &mut rng, budget)
                .unwrap();
        assert!(crate::reference::is_mds(&matrix));
        assert_computes(&schedule.unchecked(), &matrix.to_bits(), &mut rng);
    }
}

#[test]
fn a_schedule_that_works_in_place_runs_backwards_in_as_many_steps() {
    let (mut rng, mut steps) = (Rng::new(20), Steps::default());
    let mut values = (0..12).map(Some).collect_vec();
    for iteration in 0..30 {
        values[iteration % 12] =
            steps.add(12, values[iteration % 12], values[(iteration + 1 + rng.below(11)) % 12]);
    }
    steps.outputs = values;
    let matrix = steps.matrix(12);
    let inverse = matrix.inverse().unwrap();
    let backwards =
        reversed(&inverse, &steps.check(&matrix).unwrap(), &mut rng, &Budget::unlimited());
    assert!(backwards.xors() <= 30);
    assert_computes(&backwards.unchecked(), &inverse, &mut rng);
    assert_computes(
        &reversed(&inverse, &quick(&matrix), &mut rng, &Budget::unlimited()).unchecked(),
        &inverse,
        &mut rng,
    );
}

/// The counts are those of sections V and VI of the scheduling paper.
#[test]
fn c40_takes_the_xors_that_the_paper_reports() {
    let (c40, mut rng) = (element(6, 40), Rng::new(13));
    let mut least = |heuristic, settings| {
        (0..100).map(|_| once(heuristic, &c40, settings, &mut rng).xors()).min().unwrap()
    };
    assert_eq!(least(Heuristic::Cshr, Heuristic::Cshr.default_settings()[0]), 11);
    // The paper's Subex takes 11. Other ties do better, but 9 needs bits to cancel.
    assert_eq!(least(Heuristic::Subex, Settings::new(0, 0)), 10);
    assert_eq!(least(Heuristic::UberCshr, Settings::new(0, 2)), 9);
    assert_eq!(least(Heuristic::UberXset, Settings::new(0, 2)), 9);
    assert_eq!(optimal(&c40, &mut Budget::unlimited()).unwrap().xors(), 9);
}

/// In the paper, no scheduling is 89% over the optimum, CSHR 30%, Subex 16% and Uber-XSet 5.6%.
#[test]
fn single_runs_on_gf256_match_the_papers_averages() {
    let mut rng = Rng::new(14);
    let optimum = mean_over_gf256(|matrix| matrix.ones() - 8) / 1.89;
    for (heuristic, settings, excess) in [
        (Heuristic::Cshr, Heuristic::Cshr.default_settings()[0], 1.30),
        (Heuristic::Subex, Settings::new(0, 0), 1.16),
        (Heuristic::UberXset, Settings::new(2, 3), 1.056),
    ] {
        let mean = mean_over_gf256(|matrix| once(heuristic, matrix, settings, &mut rng).xors());
        assert!((mean / optimum - excess).abs() < 0.025, "{heuristic:?}: {mean}");
        assert!(heuristic != Heuristic::UberXset || mean <= 13.6, "{mean}");
    }
}

#[test]
fn annealing_brings_gf256_within_reach_of_the_optimum() {
    let mut rng = Rng::new(15);
    let mean = mean_over_gf256(|matrix| annealed(matrix, 2, &mut rng).xors());
    assert!(mean <= 13.0, "{mean}");
}

/// The matrix is Boyar and Peralta's own example, which takes 4 XORs only if bits cancel.
#[test]
fn boyar_peralta_cancels_bits() {
    let rows = ["1100", "1110", "1111", "0111"];
    let matrix = BitMatrix::from_fn(4, 4, |row, column| rows[row].as_bytes()[column] == b'1');
    let settings = Heuristic::BoyarPeralta.default_settings()[0];
    assert_eq!(once(Heuristic::BoyarPeralta, &matrix, settings, &mut Rng::new(0)).xors(), 4);
    assert_eq!(quick(&matrix).xors(), 5);
}

/// The fewest XORs for a matrix of up to 6 columns, by a breadth-first search over sets of
/// elements. If `eagerly`, a target within reach is made at once, which can cost nothing; otherwise
/// nothing is pruned.
fn fewest_xors(matrix: &BitMatrix, eagerly: bool) -> usize {
    let set_of = |elements: &mut dyn Iterator<Item = u64>| elements.fold(1, |s, e| s | 1u64 << e);
    let members = |set: u64| (0..64).filter(move |member| set >> member & 1 == 1).collect_vec();
    let sums =
        |set: u64| set_of(&mut members(set).into_iter().array_combinations().map(|[a, b]| a ^ b));
    let targets = set_of(&mut (0..matrix.rows()).map(|row| matrix.row(row)[0]));
    let inputs = set_of(&mut (0..matrix.columns()).map(|c| 1 << c));
    let closed = |set: u64| {
        let grown =
            |&set: &u64| Some(set | sums(set) & targets).filter(|&new| eagerly && new != set);
        std::iter::successors(Some(set), grown).last().unwrap()
    };
    let mut level = BTreeSet::from([closed(inputs)]);
    loop {
        if let Some(set) = level.iter().find(|&set| set & targets == targets) {
            return (set & !inputs).count_ones() as usize;
        }
        let grown = |set: u64| members(sums(set) & !set).into_iter().map(move |new| set | 1 << new);
        level = level.into_iter().flat_map(grown).unique().map(closed).collect();
    }
}

#[test]
fn the_exact_search_agrees_with_an_unpruned_one() {
    let mut rng = Rng::new(16);
    let random = (0..60).map(|_| awkward_matrix(&mut rng, 5)).collect_vec();
    for matrix in (1..16).map(|value| element(4, value)).chain(random) {
        // From the worst start, so that the search has to find the schedule itself.
        let start = once(Heuristic::UberCshr, &matrix, Settings::new(0, 0), &mut rng);
        let found = optimal::shorten(&matrix, start, &mut Budget::unlimited()).unwrap();
        assert_eq!(found.xors(), fewest_xors(&matrix, false), "{matrix}");
    }
}

#[test]
fn the_exact_search_takes_every_element_of_gf64_and_refuses_past_its_limits() {
    for matrix in (1..64).map(|value| element(6, value)) {
        let from_afar = optimal::shorten(&matrix, quick(&matrix), &mut Budget::unlimited());
        let found = [optimal(&matrix, &mut Budget::unlimited()), from_afar];
        assert_eq!(found.map(|it| it.unwrap().xors()), [fewest_xors(&matrix, true); 2], "{matrix}");
    }
    let too_large = optimal(&element(9, 300), &mut Budget::unlimited());
    assert!(too_large.unwrap_err().to_string().contains("16 × 8"));
    let starved = optimal(&element(8, 222), &mut Budget::work(1000));
    assert!(starved.unwrap_err().to_string().contains("could prove"));
}

#[test]
fn a_wrong_schedule_fails_its_check() {
    let no_inputs = BitMatrix::from_fn(1, 0, |_, _| false);
    assert!(Schedule::new(&no_inputs, Vec::new(), vec![Some(0)]).is_err());
    let matrix = element(4, 7);
    let spoilt = |spoil: fn(&mut Steps)| {
        let mut steps = quick(&matrix).unchecked();
        spoil(&mut steps);
        steps.check(&matrix).err()
    };
    assert_eq!(spoilt(|_| {}), None);
    assert_eq!(spoilt(|steps| steps.steps[0][1] = 4), Some(StepsFault::Forward(0)));
    assert_eq!(spoilt(|steps| steps.outputs.swap(1, 2)), Some(StepsFault::Wrong(1)));
    assert_eq!(spoilt(|steps| steps.outputs[3] = None), Some(StepsFault::Wrong(3)));
    assert_eq!(spoilt(|steps| steps.outputs[0] = Some(999)), Some(StepsFault::Wrong(0)));
    assert!(matches!(spoilt(|steps| steps.outputs.clear()), Some(StepsFault::Outputs { .. })));
    let doubled = spoilt(|steps| steps.steps[0][0] = steps.steps[0][1]);
    assert!(matches!(doubled, Some(StepsFault::Wrong(_))));
}
