//! A schedule of words as a list.

use itertools::Itertools;

/// A *term*: word number `word` times α^`shift`. The inputs are the first words, and each sum makes
/// the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Shifted {
    pub word: u16,
    pub shift: i16,
}

impl Shifted {
    pub fn of(word: usize) -> Self {
        Self { word: word as u16, shift: 0 }
    }

    #[inline]
    pub fn shifted(self, by: i16) -> Self {
        Self { shift: self.shift + by, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct WordSchedule {
    pub inputs: usize,
    pub sums: Vec<[Shifted; 2]>,
    /// The term of each row; `None` for a row of zeros.
    pub outputs: Vec<Option<Shifted>>,
}

impl WordSchedule {
    /// Returns the term `a + b`, where `None` is zero. A sum is added only if neither is zero.
    pub fn add(&mut self, a: Option<Shifted>, b: Option<Shifted>) -> Option<Shifted> {
        let (Some(a), Some(b)) = (a, b) else { return a.or(b) };
        self.sums.push([a, b]);
        Some(Shifted::of(self.inputs + self.sums.len() - 1))
    }

    /// Adds up `terms`, each times its power of α. The negative powers and the others each go by
    /// Horner's rule.
    pub fn add_up(&mut self, terms: &[(i16, Shifted)]) -> Option<Shifted> {
        let mut half = |terms: &mut dyn Iterator<Item = &(i16, Shifted)>| {
            let (mut at, mut total) = (0, None::<Shifted>);
            for &(power, term) in terms.sorted_by_key(|(power, _)| -power.abs()) {
                (at, total) = (power, self.add(total.map(|it| it.shifted(at - power)), Some(term)));
            }
            total.map(|total| total.shifted(at))
        };
        let down = half(&mut terms.iter().filter(|(power, _)| *power < 0));
        let up = half(&mut terms.iter().filter(|(power, _)| *power >= 0));
        self.add(down, up)
    }

    /// The same graph with its edges reversed, which computes the transposed matrix of words.
    pub fn transposed(&self) -> Self {
        let mut transposed = Self { inputs: self.outputs.len(), ..Self::default() };
        let mut arriving = vec![Vec::new(); self.inputs + self.sums.len()];
        for (row, output) in self.outputs.iter().enumerate() {
            if let Some(Shifted { word, shift }) = *output {
                arriving[usize::from(word)].push((shift, Shifted::of(row)));
            }
        }
        for (index, operands) in self.sums.iter().enumerate().rev() {
            if let Some(total) = transposed.add_up(&arriving[self.inputs + index]) {
                operands
                    .iter()
                    .for_each(|it| arriving[usize::from(it.word)].push((it.shift, total)));
            }
        }
        transposed.outputs =
            arriving[..self.inputs].iter().map(|it| transposed.add_up(it)).collect();
        transposed
    }
}
