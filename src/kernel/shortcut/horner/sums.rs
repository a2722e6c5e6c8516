//! The sums of one tile of the bit matrix, each added to a program only when it is first needed.

use super::shipped::shipped_schedule;
use crate::field::BitMatrix;
use crate::kernel::program::{Program, Term};
use crate::schedule::{Schedule, Value, briefly_annealed};

pub(super) struct Sums {
    schedule: Schedule,
    /// What each of the schedule's values is in the program, once it is there.
    values: Vec<Option<Value>>,
    /// The number of steps and rows that read each of the schedule's values.
    readers: Vec<usize>,
}

impl Sums {
    /// The sums that `tile` makes of `inputs`. Unless a schedule is shipped, `work` goes to finding one.
    pub fn new(tile: &BitMatrix, inputs: &[Value], work: u64) -> Self {
        let schedule = shipped_schedule(tile).unwrap_or_else(|| briefly_annealed(tile, work));
        let mut values: Vec<Option<Value>> = inputs.iter().copied().map(Some).collect();
        values.resize(inputs.len() + schedule.xors(), None);
        let mut readers = vec![0; values.len()];
        let read = schedule.steps().iter().flatten().chain(schedule.outputs().iter().flatten());
        read.for_each(|&value| readers[value as usize] += 1);
        Self { schedule, values, readers }
    }

    /// Adds to `terms` some values of `program` whose sum is that of `row`.
    pub fn add_row(&mut self, row: usize, program: &mut Program, terms: &mut Vec<Term>) {
        if let Some(value) = self.schedule.outputs()[row] {
            self.add(value as usize, program, terms);
        }
    }

    /// A step that is read only once gets no value of its own, so that three-way XORs can take its terms.
    fn add(&mut self, value: usize, program: &mut Program, terms: &mut Vec<Term>) {
        if let Some(known) = self.values[value] {
            return terms.push(Term::plain(known));
        }
        let mut own = Vec::new();
        for operand in self.schedule.steps()[value - self.schedule.columns()] {
            self.add(operand as usize, program, &mut own);
        }
        if self.readers[value] == 1 {
            terms.append(&mut own);
        } else {
            terms.push(Term::plain(*self.values[value].insert(program.push(own))));
        }
    }
}
