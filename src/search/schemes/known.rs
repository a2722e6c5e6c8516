//! What tables already hold for the shapes of a search, and for their neighbours.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::neighbours::neighbours;
use super::phases::Starts;
use crate::field::Shape;
use crate::search::runner::{Checkpoint, Task};
use crate::table::{Goal, Record, Scheme, Table, TableFile};
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Known<'a> {
    /// The goals and the winners, without their decodings, that the search's own table had when the
    /// search first began.
    own: BTreeMap<Shape, (Goal, Scheme)>,
    /// The other tables that the search starts from.
    others: &'a [Table],
}

impl<'a> Known<'a> {
    /// Reads what `file` has for `shapes` and their neighbours, unless the checkpoint has pinned that.
    pub fn read<T: Task>(
        shapes: &[Shape],
        file: Option<(&TableFile, &mut Checkpoint<T>)>,
        others: &'a [Table],
    ) -> Result<Self> {
        let Some((file, checkpoint)) = file else { return Ok(Self { others, ..Self::default() }) };
        let records: Vec<(Goal, Record)> = checkpoint.pin(|| {
            let wanted = shapes.iter().flat_map(|&shape| neighbours(shape).chain([shape]));
            let entries = BTreeSet::from_iter(wanted).into_iter().map(|shape| file.entry(shape));
            let entries = entries.flatten_ok();
            entries.map_ok(|it| (it.goal, it.winner.record_without_decodings())).collect()
        })?;
        let checked = |(goal, record): (Goal, Record)| -> Result<(Shape, (Goal, Scheme))> {
            let shape = record.shape;
            let unsound = |why| Error::worker(format!("the checkpoint's start for {shape}: {why}"));
            Ok((shape, (goal, record.check().map_err(unsound)?)))
        };
        Ok(Self { own: records.into_iter().map(checked).try_collect()?, others })
    }

    /// The goal that the search's own table remembers for `shape`.
    pub fn goal(&self, shape: Shape) -> Goal {
        self.own.get(&shape).map(|own| own.0).unwrap_or_default()
    }

    /// The winners for `shape`: that of the search's own table, and then those of the others.
    pub fn winners(&self, shape: Shape) -> impl Iterator<Item = &Scheme> {
        let others = self.others.iter().filter_map(move |table| table.entry(shape));
        self.incumbent(shape).into_iter().chain(others.map(|entry| &entry.winner))
    }

    /// The winner for `shape` in the search's own table.
    pub fn incumbent(&self, shape: Shape) -> Option<&Scheme> {
        self.own.get(&shape).map(|own| &own.1)
    }

    /// The shortest known scheme of `shape`, and of each of its neighbours. Of a larger or smaller
    /// neighbour and its transpose, only the better is taken.
    pub fn starts(&self, shape: Shape) -> Starts {
        let known = [shape].into_iter().chain(neighbours(shape)).flat_map(|it| self.winners(it));
        // Transposing a schedule keeps its XORs plus its outputs.
        let known = known.sorted_by_key(|scheme| scheme.xors() + scheme.m() * scheme.w());
        let distinct = known.unique_by(|scheme| {
            let (k, m) = (scheme.k(), scheme.m());
            if k + m == shape.k + shape.m { (k, m) } else { (k.max(m), k.min(m)) }
        });
        distinct.map(Scheme::record_without_decodings).collect()
    }
}
