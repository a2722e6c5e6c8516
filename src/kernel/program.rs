//! A program: a list of sums of earlier values, each times a factor. In a schedule all factors are
//! one.

use super::memory::heap_size;
use crate::field::{BitMatrix, Element, Field, Matrix, bits};
use crate::schedule::{Schedule, Value};

#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub value: Value,
    pub factor: Element,
}

impl Term {
    pub fn plain(value: Value) -> Self {
        Self { value, factor: 1 }
    }
}

/// Values `0..inputs` are the inputs, and sum i defines value `inputs + i`. An input is a packet,
/// or on plain bytes a region.
#[derive(Debug)]
pub(super) struct Program {
    inputs: usize,
    /// The terms of each sum, which are all earlier values. A sum of no terms is zero.
    sums: Vec<Vec<Term>>,
    /// The value of each output.
    pub outputs: Vec<Value>,
    /// On plain bytes, the registers' worth of each region that one iteration should cover.
    pub lanes: usize,
}

impl Program {
    pub fn new(inputs: usize, lanes: usize) -> Self {
        Self { inputs, sums: Vec::new(), outputs: Vec::new(), lanes }
    }

    pub fn memory_size(&self) -> usize {
        let terms: usize = self.sums.iter().map(heap_size).sum();
        heap_size(&self.sums) + terms + heap_size(&self.outputs)
    }

    /// Makes the program that has one sum for each row of the bit matrix.
    pub fn of_matrix(matrix: &Matrix) -> Self {
        let bits = matrix.to_bits();
        let terms = |row: usize| {
            bits::members(bits.row(row)).map(|input| Term::plain(input as Value)).collect()
        };
        let outputs = (bits.columns()..).take(bits.rows()).map(|value| value as Value).collect();
        Self {
            inputs: bits.columns(),
            sums: (0..bits.rows()).map(terms).collect(),
            outputs,
            lanes: 1,
        }
    }

    /// Makes the program of `schedule`, folding each step that is used only once into the step that
    /// uses it.
    pub fn of_schedule(schedule: &Schedule) -> Self {
        let inputs = schedule.columns();
        let mut uses = vec![0_usize; inputs + schedule.xors()];
        schedule.steps().iter().flatten().for_each(|&value| uses[value as usize] += 1);
        schedule.outputs().iter().flatten().for_each(|&value| uses[value as usize] += 2);
        let mut program = Self::new(inputs, 1);
        // For each of the schedule's values, the program's terms that add up to it.
        let mut terms: Vec<Vec<Term>> =
            (0..inputs as Value).map(|input| vec![Term::plain(input)]).collect();
        for step in schedule.steps() {
            let [a, b] = step.map(|value| match uses[value as usize] {
                1 => std::mem::take(&mut terms[value as usize]),
                _ => terms[value as usize].clone(),
            });
            let (mut sum, shorter) = if a.len() < b.len() { (b, a) } else { (a, b) };
            sum.extend(shorter);
            terms.push(if uses[terms.len()] == 1 {
                sum
            } else {
                vec![Term::plain(program.push(sum))]
            });
        }
        for output in schedule.outputs() {
            let value = output
                .map_or_else(|| program.push(Vec::new()), |value| terms[value as usize][0].value);
            program.outputs.push(value);
        }
        program
    }

    pub fn push(&mut self, terms: Vec<Term>) -> Value {
        self.sums.push(terms);
        (self.values() - 1) as Value
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn values(&self) -> usize {
        self.inputs + self.sums.len()
    }

    pub fn sums(&self) -> &[Vec<Term>] {
        &self.sums
    }

    pub fn xors(&self) -> usize {
        self.sums.iter().map(|terms| terms.len().saturating_sub(1)).sum()
    }

    /// Returns, for each value, whether any output depends on it.
    pub fn needed(&self) -> Vec<bool> {
        let mut needed = vec![false; self.values()];
        self.outputs.iter().for_each(|&value| needed[value as usize] = true);
        for (sum, terms) in self.sums.iter().enumerate().rev() {
            if needed[self.inputs + sum] {
                terms.iter().for_each(|term| needed[term.value as usize] = true);
            }
        }
        needed
    }

    /// Returns, for each value, the number of terms that name it in the sums that are needed.
    pub fn readers(&self) -> Vec<usize> {
        let (needed, mut readers) = (self.needed(), vec![0; self.values()]);
        let sums = self.sums.iter().zip(&needed[self.inputs..]).filter(|it| *it.1);
        sums.flat_map(|it| it.0).for_each(|term| readers[term.value as usize] += 1);
        readers
    }

    /// The matrix over `field` that the program multiplies its inputs by.
    pub fn matrix(&self, field: &'static Field) -> Matrix {
        let width = self.inputs;
        // Each value has a row here, with its coefficient for each input.
        let mut rows: Vec<Element> = vec![0; self.values() * width];
        (0..width).for_each(|input| rows[input * width + input] = 1);
        for (value, terms) in (width..).zip(&self.sums) {
            let (earlier, row) = rows.split_at_mut(value * width);
            for Term { value, factor } in terms {
                let other = &earlier[*value as usize * width..][..width];
                field.add_multiple(&mut row[..width], *factor, other);
            }
        }
        let element = |i: usize, j: usize| rows[self.outputs[i] as usize * width + j];
        Matrix::from_fn(field, self.outputs.len(), width, element)
    }

    /// Whether the program multiplies its inputs by `matrix`.
    pub fn computes(&self, matrix: &Matrix) -> bool {
        self.matrix(matrix.field()) == *matrix
    }

    /// Whether the program only XORs, and multiplies its inputs by `matrix`.
    pub fn computes_bits(&self, matrix: &BitMatrix) -> bool {
        let words = bits::words_for(self.inputs);
        let mut rows = vec![0; self.values() * words];
        (0..self.inputs).for_each(|input| bits::flip(&mut rows[input * words..], input));
        for (value, terms) in (self.inputs..).zip(&self.sums) {
            let (earlier, row) = rows.split_at_mut(value * words);
            for term in terms {
                bits::xor_into(row, &earlier[term.value as usize * words..][..words]);
            }
        }
        let made = self.outputs.iter().map(|&value| &rows[value as usize * words..][..words]);
        self.inputs == matrix.columns()
            && self.sums.iter().flatten().all(|term| term.factor == 1)
            && made.eq((0..matrix.rows()).map(|row| matrix.row(row)))
    }
}
