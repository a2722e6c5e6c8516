//! All that a table holds for one shape, and how two such entries merge.

use itertools::Itertools;

use super::goal::Goal;
use super::scheme::Scheme;
use super::score::{Alpha, Score};
use crate::field::Shape;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub goal: Goal,
    /// The scheme that a spec gets if it names no other.
    pub winner: Scheme,
    /// The schemes with other matrices, which stored parity may still need. They are in the order of
    /// their matrices.
    pub superseded: Vec<Scheme>,
}

/// How an entry takes the schemes of another.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MergeRule {
    /// The settings that the user has given, which replace those that the entry remembers.
    pub goal: Goal,
    pub new_matrices: NewMatrices,
}

/// What becomes of a scheme whose matrix the entry does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum NewMatrices {
    /// It is kept even if it loses, because it comes from a table that may have written parity.
    #[default]
    Keep,
    /// It is kept only if it wins, because a search has just found it.
    KeepIfBest,
    /// It is left out, and the entry's winner stays the winner. A table also leaves out an entry, or a
    /// shorter schedule, that would make a spec without w get another w.
    Ignore,
}

impl Entry {
    pub fn new(winner: Scheme, goal: Goal) -> Self {
        Self { goal, winner, superseded: Vec::new() }
    }

    pub fn shape(&self) -> Shape {
        self.winner.shape()
    }

    /// The winner, and then the superseded schemes.
    pub fn schemes(&self) -> impl Iterator<Item = &Scheme> + Clone {
        std::iter::once(&self.winner).chain(&self.superseded)
    }

    /// The entry that a table has after it takes `other`, where it had `own` before. No matrix of
    /// `own` is lost. The result is the same in any order of merges, unless they remember different
    /// values of α.
    pub fn merged(own: Option<Self>, other: &Self, rule: MergeRule) -> Self {
        let own = own.unwrap_or_else(|| other.clone());
        let decode_up_to = own.goal.decode_up_to.max(other.goal.decode_up_to);
        let remembered = match rule.new_matrices {
            NewMatrices::Ignore => own.goal,
            _ => own.goal.or(other.goal),
        };
        let goal = rule.goal.or(Goal { decode_up_to, ..remembered });
        let mut schemes = own.superseded;
        schemes.insert(0, own.winner);
        let known = schemes.len();
        for scheme in other.schemes() {
            match schemes.iter_mut().find(|it| it.matrix() == scheme.matrix()) {
                Some(same) => same.take_shorter_schedules(scheme),
                None if rule.new_matrices == NewMatrices::Ignore => {}
                None => schemes.push(scheme.clone()),
            }
        }
        let is_fixed = rule.new_matrices == NewMatrices::Ignore || schemes.len() == 1;
        let best = if is_fixed { 0 } else { position_of_best(&schemes, goal.alpha()) };
        let winner = schemes.remove(best);
        if rule.new_matrices == NewMatrices::KeepIfBest {
            schemes.truncate(known - usize::from(best < known));
        }
        schemes.sort_by(|a, b| a.coefficients().cmp(b.coefficients()));
        Self { goal, winner, superseded: schemes }
    }
}

/// Scoring the decoding is costly, so it is skipped for a scheme whose encoding alone loses.
fn position_of_best(schemes: &[Scheme], alpha: Alpha) -> usize {
    let mut best: Option<(Score, &[u16], usize)> = None;
    for (at, scheme) in schemes.iter().enumerate().sorted_by_key(|(_, it)| it.xors()) {
        if best.is_none_or(|(score, ..)| alpha.could_match(scheme.xors(), score)) {
            let rank = (alpha.score(scheme.matrix(), scheme.xors()), scheme.coefficients(), at);
            best = Some(best.map_or(rank, |best| best.min(rank)));
        }
    }
    best.map_or(0, |(.., at)| at)
}
