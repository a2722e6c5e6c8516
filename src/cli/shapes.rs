//! The options that say which shapes to search.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use itertools::{Itertools, iproduct};

use super::arguments::{Numbers, numbers};
use super::output::note;
use crate::error::Audience;
use crate::field::{Field, Shape};

/// The most skipped shapes that get a note of their own.
const LISTED: usize = 20;

#[derive(clap::Args)]
pub(super) struct ShapeArgs {
    /// Data shards: a number, a range (4-13) or a list (4,6,10)
    #[arg(short, value_parser = numbers, requires = "m")]
    #[arg(required_unless_present_any = ["shapes", "keep_matrix"])]
    k: Option<Numbers>,
    /// Parity shards, likewise
    #[arg(short, value_parser = numbers, requires = "k")]
    m: Option<Numbers>,
    /// These pairs of k and m alone, such as 6+3,10+4,17+3; 5+5@5 has w = 5
    #[arg(long, value_name = "K+M,...", value_delimiter = ',', value_parser = listed_shape)]
    #[arg(conflicts_with_all = ["k", "m"])]
    shapes: Vec<ListedShape>,
    /// The field is GF(2^W), for W from 2 to 16; also a range or a list [default: the least from 4 up that fits]
    #[arg(short, value_parser = numbers)]
    w: Option<Numbers>,
}

/// k, m, and perhaps w.
type ListedShape = (usize, usize, Option<usize>);

fn listed_shape(text: &str) -> Result<ListedShape, String> {
    let number = |text: &str| text.trim().parse::<usize>().ok();
    let parsed = text.split_once('+').and_then(|(k, rest)| match rest.split_once('@') {
        Some((m, w)) => Some((number(k)?, number(m)?, Some(number(w)?))),
        None => Some((number(k)?, number(rest)?, None)),
    });
    let (k, m, w) =
        parsed.ok_or("expected data and parity shards, such as 10+4, or 10+4@8 for w = 8")?;
    let checked = Shape::check_counts(k, m).and_then(|()| w.map(Field::checked).transpose());
    checked.map(|_| (k, m, w)).map_err(|error| error.to_string())
}

/// Which shapes a search can take.
pub(super) struct ShapeRule<'a> {
    /// Whether the field must have a finite point for every shard, as for the paper's matrices.
    pub is_classic: bool,
    /// If the search keeps its matrices, the shapes that have one.
    pub with_matrix: Option<&'a BTreeSet<Shape>>,
    /// Refuses a shape that cannot be searched.
    pub check: &'a dyn Fn(Shape) -> crate::Result<()>,
}

impl ShapeRule<'_> {
    /// The values of w for a pair that has been given none.
    fn widths(&self, k: usize, m: usize) -> Vec<usize> {
        let has_matrix =
            |&w: &usize| self.with_matrix.is_some_and(|it| it.contains(&Shape { k, m, w }));
        let kept = Field::WIDTHS.filter(has_matrix).collect_vec();
        if kept.is_empty() {
            vec![Shape::usual_w(k, m, usize::from(!self.is_classic))]
        } else {
            kept
        }
    }

    /// Why `shape` cannot be searched, if it cannot.
    fn refusal(&self, shape: Shape) -> Option<String> {
        let lacks_matrix = self.with_matrix.is_some_and(|it| !it.contains(&shape));
        match (self.check)(shape) {
            Err(error) => Some(error.message(Audience::Command)),
            Ok(()) => lacks_matrix.then(|| {
                format!("the table has no matrix to keep for {shape}; search without --keep-matrix, or take one with --from or --records")
            }),
        }
    }
}

impl ShapeArgs {
    /// Whether no k or m is given.
    pub fn is_open(&self) -> bool {
        self.k.is_none() && self.shapes.is_empty()
    }

    /// Those of `shapes` that `-w` allows.
    pub fn narrowed(&self, shapes: impl Iterator<Item = Shape>) -> Vec<Shape> {
        shapes.filter(|shape| self.w.as_ref().is_none_or(|w| w.0.contains(&shape.w))).collect()
    }

    /// The shapes that `rule` allows. In a range the others are skipped with a note. It is an error if
    /// none is left, or none for a pair of `--shapes`.
    pub fn searchable(&self, rule: &ShapeRule<'_>) -> Result<Vec<Shape>> {
        self.w.iter().flat_map(|w| &w.0).try_for_each(|&w| Field::checked(w).map(drop))?;
        let ranges = self.k.iter().zip(&self.m).flat_map(|(k, m)| iproduct!(&k.0, &m.0));
        let pairs = ranges.map(|(&k, &m)| (k, m, None)).chain(self.shapes.iter().copied());
        let (mut shapes, mut notes, mut skipped) = (Vec::new(), Vec::new(), 0);
        for (k, m, w) in pairs {
            let given =
                w.map(|w| vec![w]).or_else(|| Some(self.w.as_ref()?.0.iter().copied().collect()));
            let (widths, before) = (given.unwrap_or_else(|| rule.widths(k, m)), shapes.len());
            // Wording a refusal for each of millions of shapes would take seconds.
            if k + m > Shape::MAX_SHARDS && notes.len() == LISTED {
                skipped += widths.len();
                continue;
            }
            let mut last_refusal = String::new();
            for shape in widths.into_iter().map(|w| Shape { k, m, w }) {
                let Some(why) = rule.refusal(shape) else {
                    shapes.push(shape);
                    continue;
                };
                notes.extend((skipped < LISTED).then(|| (shape, why.clone())));
                (skipped, last_refusal) = (skipped + 1, why);
            }
            ensure!(
                self.shapes.is_empty() || shapes.len() > before,
                "cannot search {k}+{m}: {last_refusal}"
            );
        }
        match (&shapes[..], &notes[..]) {
            ([], [(_, why)]) => bail!("{why}"),
            ([], [(shape, why), ..]) => {
                bail!("none of the shapes can be searched; {shape}: {why}")
            }
            _ => {}
        }
        notes.iter().for_each(|(shape, why)| note(format_args!("note: skipping {shape}: {why}")));
        if skipped > LISTED {
            note(format_args!("note: skipping {} more that do not fit", skipped - LISTED));
        }
        Ok(shapes)
    }
}

/// What a user of `shapes` should know of their w, if any is so small that it only saves XORs on paper.
pub(super) fn advice_on_w(shapes: &[Shape]) -> Option<String> {
    let w = shapes.iter().map(|shape| shape.w).filter(|&w| w < 4).max()?;
    Some(format!("note: w = {w} may take fewer XORs than w = 4, but it runs no faster"))
}
