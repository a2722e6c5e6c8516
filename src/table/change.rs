//! What a merge has changed in a table, for the user to read.

use super::format::TableFault;
use super::goal::Goal;
use super::in_memory::default_of;
use super::scheme::{Scheme, scheme_id};
use super::stored::StoredTable;
use crate::field::{Field, Shape};

/// The few facts about an entry that a report needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct EntrySummary {
    pub w: usize,
    pub goal: Goal,
    pub winner: SchemeSummary,
    pub superseded: Vec<SchemeSummary>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SchemeSummary {
    pub id: String,
    pub xors: usize,
    /// The number of decoding schedules, and their XORs in total.
    pub decodings: usize,
    pub decoding_xors: usize,
}

/// One shape before and after a merge, which may have left it as it was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub before: Option<EntrySummary>,
    pub after: EntrySummary,
    /// The entries that a spec with this k and m, but no w, got before and gets after. `None` unless
    /// those have different w.
    pub default: Option<[EntrySummary; 2]>,
}

impl Change {
    /// Compares the entries for `shape` in two tables. `None` if the new table has none.
    pub(super) fn of(
        shape: Shape,
        [old, new]: [&StoredTable; 2],
    ) -> Result<Option<Self>, TableFault> {
        let Some(after) = summary(new, shape)? else { return Ok(None) };
        let before = summary(old, shape)?;
        let is_same = before.as_ref().is_some_and(|it| it.winner.xors == after.winner.xors);
        let defaults = if is_same { None } else { default(old, shape)?.zip(default(new, shape)?) };
        let default = defaults.filter(|(old, new)| old.w != new.w).map(Into::into);
        Ok(Some(Self { before, after, default }))
    }

    /// The winner that has been superseded, if one has.
    #[cfg(feature = "cli")]
    pub fn replaced(&self) -> Option<&SchemeSummary> {
        Some(&self.before.as_ref()?.winner).filter(|old| old.id != self.after.winner.id)
    }

    /// This change followed by a `later` one of the same shape.
    pub fn then(self, later: Self) -> Self {
        Self { before: self.before, after: later.after, default: self.default.or(later.default) }
    }
}

/// Whether `scheme`, as the winner of its shape, would take the place of the scheme at another w that a
/// spec without w gets from `table`.
pub(super) fn would_become_default(
    table: &StoredTable,
    scheme: &Scheme,
) -> Result<bool, TableFault> {
    let Some(old) = default(table, scheme.shape())? else { return Ok(false) };
    let sizes = [(old.winner.xors, old.w), (scheme.xors(), scheme.w())];
    Ok(old.w != scheme.w() && default_of(sizes.into_iter(), |&size| size) == Some(sizes[1]))
}

fn summary(table: &StoredTable, shape: Shape) -> Result<Option<EntrySummary>, TableFault> {
    let Some((goal, records)) = table.records(shape)? else { return Ok(None) };
    let mut schemes = records.map(|record| {
        record.map(|record| SchemeSummary {
            id: scheme_id(shape, &record.matrix),
            xors: record.steps.steps.len(),
            decodings: record.decodings.len(),
            decoding_xors: record.decodings.iter().map(|it| it.steps.steps.len()).sum(),
        })
    });
    let Some(winner) = schemes.next().transpose()? else { return Ok(None) };
    let superseded = schemes.collect::<Result<_, _>>()?;
    Ok(Some(EntrySummary { w: shape.w, goal, winner, superseded }))
}

fn default(table: &StoredTable, shape: Shape) -> Result<Option<EntrySummary>, TableFault> {
    let widths = Field::WIDTHS.filter_map(|w| summary(table, Shape { w, ..shape }).transpose());
    let entries: Vec<EntrySummary> = widths.collect::<Result<_, _>>()?;
    Ok(default_of(entries.into_iter(), |entry| (entry.winner.xors, entry.w)))
}
