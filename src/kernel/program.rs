//! A bit matrix or a schedule as sums of any number of terms, which is how a kernel wants it.

use crate::field::{Matrix, bits};
use crate::schedule::{Schedule, Value};

/// Values `0..inputs` are the input packets, and sum i defines value `inputs + i`.
#[derive(Debug)]
pub(super) struct Program {
    inputs: usize,
    /// The terms of each sum, all of them earlier values. The sum of none is zero.
    sums: Vec<Vec<Value>>,
    /// The value of each output packet.
    outputs: Vec<Value>,
}

impl Program {
    /// One sum for each row.
    pub fn of_matrix(matrix: &Matrix) -> Self {
        let bits = matrix.to_bits();
        let terms = |row: usize| bits::members(bits.row(row)).map(|input| input as Value).collect();
        let outputs = (bits.columns()..).take(bits.rows()).map(|value| value as Value).collect();
        Self { inputs: bits.columns(), sums: (0..bits.rows()).map(terms).collect(), outputs }
    }

    /// Folds each step that is used only once into the step that uses it.
    pub fn of_schedule(schedule: &Schedule) -> Self {
        let inputs = schedule.columns();
        let mut uses = vec![0_usize; inputs + schedule.xors()];
        schedule.steps.iter().flatten().for_each(|&value| uses[value as usize] += 1);
        schedule.outputs.iter().flatten().for_each(|&value| uses[value as usize] += 2);
        let mut program = Self { inputs, sums: Vec::new(), outputs: Vec::new() };
        // What each of the schedule's values is the sum of.
        let mut terms: Vec<Vec<Value>> = (0..inputs as Value).map(|input| vec![input]).collect();
        for step in &schedule.steps {
            let [a, b] = step.map(|value| match uses[value as usize] {
                1 => std::mem::take(&mut terms[value as usize]),
                _ => terms[value as usize].clone(),
            });
            let (mut sum, shorter) = if a.len() < b.len() { (b, a) } else { (a, b) };
            sum.extend(shorter);
            terms.push(if uses[terms.len()] == 1 { sum } else { vec![program.push(sum)] });
        }
        for output in &schedule.outputs {
            let value =
                output.map_or_else(|| program.push(Vec::new()), |value| terms[value as usize][0]);
            program.outputs.push(value);
        }
        program
    }

    fn push(&mut self, terms: Vec<Value>) -> Value {
        self.sums.push(terms);
        (self.values() - 1) as Value
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn values(&self) -> usize {
        self.inputs + self.sums.len()
    }

    pub fn sums(&self) -> &[Vec<Value>] {
        &self.sums
    }

    pub fn outputs(&self) -> &[Value] {
        &self.outputs
    }
}
