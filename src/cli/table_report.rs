//! The text that says what a search or a merge has changed in a table.

use itertools::Itertools;

use super::output::counted;
use crate::field::Shape;
use crate::table::{Change, Changes, EntrySummary, loss_counts};

/// Whether a spec without a scheme id gets another matrix after `change`.
fn changes_parity(change: &Change) -> bool {
    change.replaced().is_some() || change.default.is_some()
}

/// One clause for each thing that has happened to the entry for `shape`. There are none if it is as
/// it was.
pub(super) fn clauses(shape: Shape, change: &Change) -> Vec<String> {
    let (after, mut clauses) = (&change.after, Vec::new());
    let (new, old) = (&after.winner, change.before.as_ref().map(|before| &before.winner));
    let (id, xors) = (&new.id, new.xors);
    match old {
        None => clauses.push(format!("added {id}, of {xors} XORs")),
        Some(old) if old.id != *id => clauses.push(format!(
            "new matrix: {id}, of {xors} XORs, supersedes {}, of {} XORs{}",
            old.id,
            old.xors,
            if xors > old.xors { ", because it takes fewer XORs to decode" } else { "" }
        )),
        Some(old) if old.xors != xors => {
            clauses.push(format!("same matrix: {id} goes from {} XORs to {xors}", old.xors));
        }
        Some(_) => {}
    }
    let had = old.filter(|old| old.id == *id).map(|old| (old.decodings, old.decoding_xors));
    if new.decodings > 0 && had != Some((new.decodings, new.decoding_xors)) {
        let (count, total) = (counted(new.decodings, "decoding schedule"), new.decoding_xors);
        clauses.push(format!("{id} has {count}, of {total} XORs together"));
    }
    let known = change.before.iter().flat_map(|it| [&it.winner].into_iter().chain(&it.superseded));
    for scheme in &after.superseded {
        match known.clone().find(|known| known.id == scheme.id) {
            None => {
                clauses.push(format!("added {}, of {} XORs, as superseded", scheme.id, scheme.xors))
            }
            Some(known) if known != scheme => {
                clauses.push(format!("the superseded {} has better schedules", scheme.id));
            }
            Some(_) => {}
        }
    }
    let old_alpha = change.before.as_ref().and_then(|before| before.goal.alpha);
    if let Some(alpha) = after.goal.alpha.filter(|&alpha| Some(alpha) != old_alpha) {
        clauses.push(format!("ranked with --alpha {} from now on", f64::from(alpha)));
    }
    if let Some([old, new]) = &change.default {
        let (Shape { k, m, .. }, side) =
            (shape, |it: &EntrySummary| format!("{} at w = {}", it.winner.id, it.w));
        clauses.push(format!(
            "\"rs k={k} m={m}\" without a w gets {} in place of {}",
            side(new),
            side(old)
        ));
    }
    let wanted = loss_counts(shape, after.goal.decode_up_to()).map(|(_, count)| count).sum::<f64>();
    if (new.decodings as f64) < wanted && !clauses.is_empty() {
        clauses.push(format!(
            "{id} lacks decoding schedules that this shape was searched for, which `caco search \
             --keep-matrix` adds"
        ));
    }
    clauses
}

/// A line for each shape that has changed.
pub(super) fn lines(changes: &Changes) -> Vec<String> {
    let line = |(&shape, change): (&Shape, &Change)| {
        let clauses = clauses(shape, change);
        (!clauses.is_empty()).then(|| format!("{shape}: {}", clauses.iter().join("; ")))
    };
    changes.iter().filter_map(line).collect()
}

/// The warning that is due if any of `changes` makes a codec write other parity.
pub(super) fn parity_warning(changes: &Changes) -> Option<String> {
    let count = changes.values().filter(|change| changes_parity(change)).count();
    (count > 0).then(|| {
        format!(
            "warning: another matrix wins in {}. Shard files are not affected. Rebuild bare parity \
             with the scheme that wrote it, by `scheme=ID` or its stored spec: any other gives wrong bytes.",
            counted(count, "shape")
        )
    })
}
