//! A matrix over GF(2^8) that is too large to build, as a list of small ones that run in order.

use itertools::Itertools;

use super::{Element, Field, Matrix};

/// The number of a region of bytes: an input, or a result of a stage.
pub(crate) type Symbol = u32;

/// The symbol that is known to be zero.
pub(crate) const ZERO: Symbol = Symbol::MAX;

/// One small product: the `outputs` are `matrix` times the `inputs`.
#[derive(Debug)]
pub(crate) struct Stage {
    pub matrix: Matrix,
    pub inputs: Vec<Symbol>,
    pub outputs: Vec<Symbol>,
}

#[derive(Debug, Default)]
pub(crate) struct Stages {
    /// The number of symbols, which are numbered from zero.
    pub symbols: usize,
    /// The stages in order. Each reads only inputs, and the results of earlier stages.
    pub list: Vec<Stage>,
}

impl Stages {
    /// A new symbol, which is an input unless a stage makes it.
    pub fn symbol(&mut self) -> Symbol {
        self.symbols += 1;
        self.symbols as Symbol - 1
    }

    /// Adds a stage for `matrix` times `inputs`, and returns a symbol for each row.
    pub fn multiply(&mut self, matrix: Matrix, inputs: Vec<Symbol>) -> Vec<Symbol> {
        let result = |row: usize| {
            let mut terms = matrix.row(row).iter().zip(&inputs);
            if terms.any(|(&factor, &input)| factor != 0 && input != ZERO) {
                self.symbol()
            } else {
                ZERO
            }
        };
        let outputs = (0..matrix.rows()).map(result).collect_vec();
        self.list.push(Stage { matrix, inputs, outputs: outputs.clone() });
        outputs
    }

    /// The symbol for `factor` times the sum of `terms`. A stage is added only if it is needed.
    pub fn sum(&mut self, factor: Element, mut terms: Vec<Symbol>) -> Symbol {
        terms.retain(|&term| term != ZERO);
        match terms[..] {
            [] => ZERO,
            [only] if factor == 1 => only,
            _ => self.push_sum(factor, terms),
        }
    }

    fn push_sum(&mut self, factor: Element, inputs: Vec<Symbol>) -> Symbol {
        let (matrix, sum) =
            (Matrix::from_fn(Field::of(8), 1, inputs.len(), |_, _| factor), self.symbol());
        self.list.push(Stage { matrix, inputs, outputs: vec![sum] });
        sum
    }

    /// Gives each of `outputs` a stage result of its own, by copying any that is an input, zero or
    /// a repeat. Then drops whatever the outputs do not need, and returns whether each symbol is
    /// still in use.
    pub fn finish(&mut self, outputs: &mut [Symbol]) -> Vec<bool> {
        let mut is_unclaimed = vec![false; self.symbols];
        let results = self.list.iter().flat_map(|stage| &stage.outputs);
        results
            .filter(|&&result| result != ZERO)
            .for_each(|&result| is_unclaimed[result as usize] = true);
        for output in outputs.iter_mut() {
            if *output == ZERO {
                *output = self.push_sum(1, Vec::new());
            } else if !std::mem::take(&mut is_unclaimed[*output as usize]) {
                *output = self.push_sum(1, vec![*output]);
            }
        }
        let mut is_needed = vec![false; self.symbols];
        outputs.iter().for_each(|&output| is_needed[output as usize] = true);
        for stage in self.list.iter_mut().rev() {
            stage.prune(&is_needed);
            stage.inputs.iter().for_each(|&input| is_needed[input as usize] = true);
        }
        self.list.retain(|stage| !stage.outputs.is_empty());
        is_needed
    }
}

impl Stage {
    /// Drops the rows whose results are not needed, and then the columns that no row reads.
    fn prune(&mut self, is_needed: &[bool]) {
        let Self { matrix, inputs, outputs } = self;
        let is_kept = |&output: &Symbol| output != ZERO && is_needed[output as usize];
        if !outputs.iter().all(is_kept) {
            *matrix = matrix.select_rows(&outputs.iter().positions(is_kept).collect_vec());
            outputs.retain(is_kept);
        }
        let is_read = |&j: &usize| inputs[j] != ZERO && !matrix.is_zero_column(j);
        if !(0..inputs.len()).all(|j| is_read(&j)) {
            let columns = (0..inputs.len()).filter(is_read).collect_vec();
            *matrix = matrix.select_columns(&columns);
            *inputs = columns.iter().map(|&j| inputs[j]).collect();
        }
    }
}
