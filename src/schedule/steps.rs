//! The schedule type, and the check that every schedule has passed.

use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;
use crate::field::{BitMatrix, bits};
use crate::serial::at_most;

/// The number of an element in a schedule. Values `0..columns` are the inputs, and step i makes
/// value `columns + i`.
pub(crate) type Value = u32;

/// The most words that hold a schedule's values while it is checked, unless it has more values.
const MAX_EVALUATED_WORDS: usize = 1 << 23;

/// A list of XORs that has not been checked yet, as read from a file or made by a heuristic.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Steps {
    #[serde(deserialize_with = "at_most::<_, _, { BitMatrix::MAX_SCHEDULED_SIDE.pow(2) }>")]
    pub steps: Vec<[Value; 2]>,
    /// The value of each row; `None` for a zero row.
    #[serde(deserialize_with = "at_most::<_, _, { BitMatrix::MAX_SCHEDULED_SIDE }>")]
    pub outputs: Vec<Option<Value>>,
}

/// Why some [`Steps`] are not a schedule for a matrix.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StepsFault {
    #[error("step {0} uses a value that does not exist yet")]
    Forward(usize),
    #[error("it has {found} outputs for {rows} rows")]
    Outputs { found: usize, rows: usize },
    #[error("it does not compute row {0} of the bit matrix")]
    Wrong(usize),
    #[error("it has {0} steps, which is more than the bit matrix has entries")]
    TooLong(usize),
}

impl Steps {
    /// Deserialises steps under the lower limits that a code's bit matrix sets.
    pub fn of_a_code<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Limited {
            #[serde(deserialize_with = "at_most::<_, _, { BitMatrix::MAX_SIDE.pow(2) }>")]
            steps: Vec<[Value; 2]>,
            #[serde(deserialize_with = "at_most::<_, _, { BitMatrix::MAX_SIDE }>")]
            outputs: Vec<Option<Value>>,
        }
        Limited::deserialize(deserializer).map(|Limited { steps, outputs }| Self { steps, outputs })
    }

    /// Steps that add up each row from its inputs, and share nothing between rows.
    pub fn row_by_row(matrix: &BitMatrix) -> Self {
        let mut steps = Self::default();
        for row in 0..matrix.rows() {
            let inputs = bits::members(matrix.row(row)).map(|input| Some(input as Value));
            let sum = inputs.fold(None, |sum, input| steps.add(matrix.columns(), sum, input));
            steps.outputs.push(sum);
        }
        steps
    }

    /// Returns the value `a + b`, where `None` is zero. A step is added only if neither is zero.
    pub fn add(&mut self, columns: usize, a: Option<Value>, b: Option<Value>) -> Option<Value> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        self.steps.push([a, b]);
        Some((columns + self.steps.len() - 1) as Value)
    }

    /// Steps for the transposed matrix: the same graph with its edges reversed, so that each fork
    /// becomes a sum and each sum a fork.
    pub fn transposed(&self, columns: usize) -> Self {
        let rows = self.outputs.len();
        let mut transposed = Self::default();
        let mut sums: Vec<Option<Value>> = vec![None; columns + self.steps.len()];
        for (row, output) in (0..).zip(&self.outputs) {
            if let Some(sum) = output.map(|value| &mut sums[value as usize]) {
                *sum = transposed.add(rows, *sum, Some(row));
            }
        }
        for (index, step) in self.steps.iter().enumerate().rev() {
            for operand in step.map(|value| value as usize) {
                sums[operand] = transposed.add(rows, sums[operand], sums[columns + index]);
            }
        }
        sums.truncate(columns);
        Self { outputs: sums, ..transposed }
    }

    /// Drops the steps that no output depends on. Every step must use earlier values only.
    pub fn pruned(self, columns: usize) -> Self {
        let mut needed = vec![false; columns + self.steps.len()];
        self.outputs.iter().flatten().for_each(|&value| needed[value as usize] = true);
        for (index, step) in self.steps.iter().enumerate().rev() {
            if needed[columns + index] {
                step.iter().for_each(|&value| needed[value as usize] = true);
            }
        }
        let mut renamed: Vec<Value> = (0..columns as Value).collect();
        let mut steps = Vec::new();
        for (step, &needed) in self.steps.iter().zip(&needed[columns..]) {
            renamed.push((columns + steps.len()) as Value);
            if needed {
                steps.push(step.map(|value| renamed[value as usize]));
            }
        }
        let outputs = self.outputs.iter().map(|output| output.map(|v| renamed[v as usize]));
        Self { steps, outputs: outputs.collect() }
    }

    /// Appends the steps of `schedule`, with `values` as its inputs, and returns its outputs.
    pub fn append(
        &mut self,
        columns: usize,
        schedule: &Schedule,
        mut values: Vec<Option<Value>>,
    ) -> Vec<Option<Value>> {
        for &[a, b] in schedule.steps() {
            values.push(self.add(columns, values[a as usize], values[b as usize]));
        }
        schedule.outputs().iter().map(|output| values[(*output)? as usize]).collect()
    }

    /// The matrix that the steps compute. A value that does not exist yet counts as zero.
    pub fn matrix(&self, columns: usize) -> BitMatrix {
        let room = MAX_EVALUATED_WORDS / (columns + self.steps.len()).max(1);
        match bits::words_for(columns).next_power_of_two().min(room) {
            ..=1 => self.matrix_in_passes::<1>(columns),
            2..=3 => self.matrix_in_passes::<2>(columns),
            4..=7 => self.matrix_in_passes::<4>(columns),
            _ => self.matrix_in_passes::<8>(columns),
        }
    }

    /// Each pass works out `WORDS` words of every value.
    fn matrix_in_passes<const WORDS: usize>(&self, columns: usize) -> BitMatrix {
        let mut matrix = BitMatrix::zeros(self.outputs.len(), columns);
        let mut values: Vec<[u64; WORDS]> = Vec::with_capacity(columns + self.steps.len());
        for first in (0..bits::words_for(columns)).step_by(WORDS) {
            values.clear();
            values.resize(columns, [0; WORDS]);
            for (bit, input) in values[64 * first..].iter_mut().take(64 * WORDS).enumerate() {
                bits::flip(input, bit);
            }
            for step in &self.steps {
                let [a, b] = step.map(|it| values.get(it as usize).copied().unwrap_or([0; WORDS]));
                values.push(std::array::from_fn(|word| a[word] ^ b[word]));
            }
            for (row, output) in self.outputs.iter().enumerate() {
                let part =
                    output.and_then(|value| values.get(value as usize)).into_iter().flatten();
                matrix.row_mut(row)[first..]
                    .iter_mut()
                    .zip(part)
                    .for_each(|(to, from)| *to = *from);
            }
        }
        matrix
    }

    /// Works out every value, and compares the outputs to `matrix`. This is the only way to make a
    /// [`Schedule`].
    pub fn check(self, matrix: &BitMatrix) -> Result<Schedule, StepsFault> {
        self.compare(matrix)?;
        Ok(Schedule { columns: matrix.columns(), steps: self })
    }

    fn compare(&self, matrix: &BitMatrix) -> Result<(), StepsFault> {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        if self.outputs.len() != rows {
            return Err(StepsFault::Outputs { found: self.outputs.len(), rows });
        }
        if self.steps.len() > rows * columns {
            return Err(StepsFault::TooLong(self.steps.len()));
        }
        let is_forward = |(value, &[a, b]): (usize, &[Value; 2])| a.max(b) as usize >= value;
        if let Some(step) = (columns..).zip(&self.steps).position(is_forward) {
            return Err(StepsFault::Forward(step));
        }
        let (computed, count) = (self.matrix(columns), columns + self.steps.len());
        let is_right = |row: usize| {
            self.outputs[row].is_none_or(|value| (value as usize) < count)
                && computed.row(row) == matrix.row(row)
        };
        (0..rows).find(|&row| !is_right(row)).map_or(Ok(()), |row| Err(StepsFault::Wrong(row)))
    }
}

/// A list of two-input XORs that computes a [`BitMatrix`], and has been checked against it.
///
/// Values are numbered. The inputs come first, one for each column, and then each step makes the next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Schedule {
    columns: usize,
    steps: Steps,
}

impl Schedule {
    /// Takes a schedule that was made elsewhere, in the form of [`steps`](Self::steps) and
    /// [`outputs`](Self::outputs).
    ///
    /// # Errors
    /// If it does not compute `matrix`.
    pub fn new(
        matrix: &BitMatrix,
        steps: Vec<[u32; 2]>,
        outputs: Vec<Option<u32>>,
    ) -> Result<Self, Error> {
        let checked = Steps { steps, outputs }.check(matrix);
        checked.map_err(|fault| Error::parameters(format!("the schedule is wrong: {fault}")))
    }

    /// Prunes and checks `steps` that this crate has made for `matrix`.
    ///
    /// # Panics
    /// If the steps are wrong: that is a bug here, and no input can cause it.
    pub(super) fn verified(steps: Steps, matrix: &BitMatrix) -> Self {
        let checked = steps.pruned(matrix.columns()).check(matrix);
        checked.unwrap_or_else(|fault| panic!("a heuristic made a wrong schedule: {fault}"))
    }

    /// Whether this schedule computes `matrix`.
    pub(crate) fn computes(&self, matrix: &BitMatrix) -> bool {
        self.columns == matrix.columns() && self.steps.compare(matrix).is_ok()
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Step i adds two earlier values, and makes value `columns() + i`.
    pub fn steps(&self) -> &[[u32; 2]] {
        &self.steps.steps
    }

    /// The value of each row; `None` for a row of zeros.
    pub fn outputs(&self) -> &[Option<u32>] {
        &self.steps.outputs
    }

    /// The number of steps.
    pub fn xors(&self) -> usize {
        self.steps().len()
    }

    /// The XORs on the longest path from an input to an output.
    pub fn depth(&self) -> usize {
        let depths = self.depths();
        self.outputs().iter().flatten().map(|&value| depths[value as usize]).max().unwrap_or(0)
    }

    /// For each value, the XORs on the longest path from an input to it.
    pub(super) fn depths(&self) -> Vec<usize> {
        let mut depths = vec![0; self.columns];
        self.steps()
            .iter()
            .for_each(|&[a, b]| depths.push(depths[a as usize].max(depths[b as usize]) + 1));
        depths
    }

    /// A copy of the steps, to change, store or send.
    pub(crate) fn unchecked(&self) -> Steps {
        self.steps.clone()
    }
}
