//! The winners of a search, and their way into the table file.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::options::Options;
use super::shape_search::ShapeReport;
use crate::field::Shape;
use crate::table::{Changes, Entry, MergeRule, NewMatrices, TableFile, loss_counts};
use crate::{Error, Result};

/// After a write of the table, the next waits this many times as long as that one took. So a batch
/// spends a fixed share of its time on writing, however large the table is. The checkpoint has the
/// winners that are waiting.
const WRITE_PAUSE: u32 = 20;
/// A write that is quicker than this needs no pause after it.
const QUICK_WRITE: Duration = Duration::from_millis(2);

pub(crate) struct Results {
    /// The finished shapes, and after a cancel the unfinished ones too.
    pub reports: BTreeMap<Shape, ShapeReport>,
    /// What has changed in the table file.
    pub changes: Changes,
    /// The shapes whose winners were stored without their decoding schedules, for lack of room.
    trimmed: Vec<Shape>,
    file: Option<TableFile>,
    rule: MergeRule,
    /// The finished shapes that are not in the file yet.
    unstored: Vec<Shape>,
    next_write: Instant,
}

/// About how many bytes the winner for `shape` takes in a table, with its decoding schedules.
///
/// A schedule makes each line on the longer side of its bit matrix from a few sums over the shorter
/// side, and the more lines there are, the more sums they share.
fn expected_len(shape: Shape, decode_up_to: usize) -> f64 {
    let schedule = |shards: usize| -> f64 {
        let (rows, columns) = ((shards * shape.w) as f64, (shape.k * shape.w) as f64);
        let shared = (rows * columns / (rows.max(columns).log2() - 2.0).max(3.0)).max(columns);
        // With one row or one column, every entry is 1.
        let steps = if shape.k.min(shape.m) == 1 { columns } else { shared };
        // A value below 251 takes one byte, and any other takes three.
        let value = 3.0 - 2.0 * (500.0 / (columns + steps)).min(1.0);
        (2.0 * steps + rows) * value + rows
    };
    let decodings = loss_counts(shape, decode_up_to).map(|(lost, count)| count * schedule(lost));
    schedule(shape.m) + (shape.k * shape.m) as f64 + decodings.sum::<f64>()
}

/// Refuses a search whose winners cannot be expected to fit in `file`.
pub(super) fn check_room(file: &TableFile, shapes: &[(Shape, Options)]) -> Result<()> {
    let growth = |&(shape, options): &(Shape, Options)| {
        (expected_len(shape, options.goal.decode_up_to()) - file.entry_len(shape) as f64).max(0.0)
    };
    let (needed, room) = (shapes.iter().map(growth).sum::<f64>(), file.room() as f64);
    if needed <= room {
        return Ok(());
    }
    let has_decodings = shapes.iter().any(|(_, options)| options.goal.decode_up_to() > 0);
    Err(Error::advising(|reader| {
        let lower = format!("lower {}, ", reader.pick("`Search::decode_up_to`", "--decode-up-to"));
        format!(
            "the results would take about {:.0} MiB, but a table's limit is 64 MiB, and this one has \
             room for {:.0} MiB; {}search fewer shapes, or use more than one file",
            (needed / f64::from(1 << 20)).ceil(),
            (room / f64::from(1 << 20)).floor(),
            if has_decodings { &lower } else { "" },
        )
    }))
}

impl Results {
    pub(super) fn new(file: Option<TableFile>, options: Options) -> Self {
        let new_matrices =
            if options.keep_matrix { NewMatrices::Ignore } else { NewMatrices::KeepIfBest };
        let rule = MergeRule { goal: options.goal, new_matrices };
        let (reports, changes, trimmed, unstored) = Default::default();
        Self { reports, changes, trimmed, file, rule, unstored, next_write: Instant::now() }
    }

    pub(super) fn has(&self, shape: Shape) -> bool {
        self.reports.contains_key(&shape)
    }

    pub(super) fn finished(&self) -> usize {
        self.reports.len()
    }

    pub(super) fn add(&mut self, report: ShapeReport) {
        self.unstored.push(report.entry.shape());
        self.reports.insert(report.entry.shape(), report);
    }

    /// Adds the best so far of a shape whose search was cancelled. It does not go to the file.
    pub(super) fn add_unfinished(&mut self, report: ShapeReport) {
        self.reports.insert(report.entry.shape(), report);
    }

    pub(super) fn store_if_due(&mut self) -> Result<()> {
        let is_due = self.has_waiting() && Instant::now() >= self.next_write;
        if is_due { self.store_waiting() } else { Ok(()) }
    }

    /// Merges the winners that have not been merged yet, and makes the file if there is none.
    pub(super) fn store_waiting(&mut self) -> Result<()> {
        let (start, shapes) = (Instant::now(), std::mem::take(&mut self.unstored));
        self.store(&shapes)?;
        self.next_write =
            Instant::now() + start.elapsed().saturating_sub(QUICK_WRITE) * WRITE_PAUSE;
        Ok(())
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.unstored.is_empty()
    }

    /// Merges every winner, even those that were merged before, in case the file has been removed or
    /// replaced since.
    pub(super) fn store_all(&mut self) -> Result<()> {
        self.unstored =
            self.reports.keys().filter(|it| !self.trimmed.contains(it)).copied().collect();
        self.store_waiting()
    }

    fn store(&mut self, shapes: &[Shape]) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let entries = shapes.iter().map(|shape| &self.reports[shape].entry).collect_vec();
        let changes = match (file.merge(entries.iter().copied(), self.rule), &entries[..]) {
            // The table may be too full for these winners. Each then gets a try of its own, and
            // another without its decoding schedules.
            (Err(Error::Table { .. }), [_, _, ..]) => {
                return shapes.iter().try_for_each(|&shape| self.store(&[shape]));
            }
            (Err(Error::Table { .. }), [entry]) if !entry.winner.decodings().is_empty() => {
                self.trimmed.push(entry.shape());
                file.merge([&Entry::new(entry.winner.without_decodings(), entry.goal)], self.rule)?
            }
            (changes, _) => changes?,
        };
        for (shape, later) in changes {
            let change =
                self.changes.remove(&shape).into_iter().rfold(later, |later, it| it.then(later));
            self.changes.insert(shape, change);
        }
        Ok(())
    }

    /// Fails if a winner has had to go without its decoding schedules.
    pub fn check_complete(&self) -> Result<()> {
        let Some(file) = self.file.as_ref().filter(|_| !self.trimmed.is_empty()) else {
            return Ok(());
        };
        let reason = format!(
            "every winner is stored, but the decoding schedules of {} are not, because the table \
             would be over the limit of 64 MiB",
            self.trimmed.iter().sorted().join(", ")
        );
        Err(Error::Table { path: file.path().to_owned(), reason })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cauchy::Generalised;
    use crate::rng::Rng;
    use crate::schedule::quick;
    use crate::serial::encode_value;
    use crate::table::Record;

    #[test]
    fn the_expected_length_is_near_that_of_a_quick_schedule() {
        for (k, m, w) in
            [(35, 3, 10), (35, 2, 10), (20, 8, 8), (8, 20, 8), (12, 12, 16), (60, 2, 8)]
        {
            let shape = Shape { k, m, w };
            let matrix = Generalised::random(shape, &mut Rng::new(1)).matrix();
            let record = Record::new(&matrix, &quick(&matrix.to_bits()), ["a", "b"]);
            let ratio = expected_len(shape, 0) / encode_value(&record).len() as f64;
            assert!((0.65..=1.25).contains(&ratio), "{shape}: {ratio}");
        }
    }
}
