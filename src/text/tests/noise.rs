//! Random matrices in every form, with noise. Each is read right or refused.

use itertools::Itertools;

use super::forms::{CLOSED_FORMS, OPEN_FORMS, Rows};
use crate::field::BitMatrix;
use crate::rng::Rng;

const TRIALS: usize = 1500;

/// A matrix with a one in each corner of its diagonal. A text that only lists the ones cannot show a
/// zero column at either end.
fn random_rows(rng: &mut Rng) -> Rows {
    let mut side = || 2 + if rng.below(2) == 0 { rng.below(3) } else { rng.below(14) };
    let ((height, width), density) = ((side(), side()), 0.1 + 0.8 * rng.fraction());
    let mut row = |_| (0..width).map(|_| u8::from(rng.fraction() < density)).collect();
    let mut rows: Rows = (0..height).map(&mut row).collect();
    (rows[0][0], rows[height - 1][width - 1]) = (1, 1);
    rows
}

/// `text` as an editor or a mail program may pass it on, which changes nothing that it says.
fn with_harmless_noise(text: &str, rng: &mut Rng) -> Vec<u8> {
    let noise = ["", "", "", "  ", " # checked in 2024", " // 10 of 11", "\n# a remark"];
    let end = *rng.pick(&["\n", "\r\n"]);
    let is_noisy = rng.below(2) == 0 && !text.starts_with('#');
    let line = |line: &str| format!("{line}{}", if is_noisy { rng.pick(&noise) } else { "" });
    let text = text.lines().map(line).join(end) + rng.pick::<&str>(&["", "\n", "\n\n"]);
    match rng.below(8) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => format!("\u{FEFF}{text}").into(),
        _ => text.into(),
    }
}

/// Whether `text` is read. If it is, it must be read as `rows`.
fn is_read_right(text: &[u8], rows: &Rows) -> bool {
    let Ok((matrix, _)) = BitMatrix::read(text) else { return false };
    let expected: String = rows.iter().map(|row| row.iter().join("") + "\n").collect();
    assert_eq!(matrix.to_string(), expected, "\n{}", String::from_utf8_lossy(text));
    true
}

#[test]
fn every_form_is_read_right_and_seldom_refused() {
    for (index, form) in OPEN_FORMS.into_iter().chain(CLOSED_FORMS).enumerate() {
        let rng = &mut Rng::derived(&[1, index as u64]);
        let is_read = |_: &usize| {
            let rows = random_rows(rng);
            is_read_right(&with_harmless_noise(&form(&rows, rng), rng), &rows)
        };
        let read = (0..TRIALS).filter(is_read).count();
        assert!(read > TRIALS * 8 / 10, "form {index}: {read} of {TRIALS}");
    }
}

#[test]
fn a_stray_character_is_refused_or_changes_nothing() {
    for (index, form) in OPEN_FORMS.into_iter().chain(CLOSED_FORMS).enumerate() {
        let rng = &mut Rng::derived(&[2, index as u64]);
        for _ in 0..TRIALS {
            let rows = random_rows(rng);
            let mut text = form(&rows, rng);
            // The character replaces an entry, or comes next to one.
            let at = *rng.pick(&text.match_indices(['0', '1']).map(|it| it.0).collect_vec());
            let range = rng.pick(&[at..at, at..at + 1, at + 1..at + 1]).clone();
            text.replace_range(range, rng.pick::<&str>(&["?", "@", "~", "*", "§", "\u{FFFD}"]));
            is_read_right(text.as_bytes(), &rows);
        }
    }
}

#[test]
fn two_matrices_in_a_form_that_has_an_end_are_refused() {
    for (index, form) in CLOSED_FORMS.into_iter().enumerate() {
        let rng = &mut Rng::derived(&[3, index as u64]);
        for _ in 0..TRIALS / 10 {
            let rows = random_rows(rng);
            let text = format!("{}\n\n{}", form(&rows, rng), form(&rows, rng));
            assert!(BitMatrix::read(text.as_bytes()).is_err(), "\n{text}");
        }
    }
}
