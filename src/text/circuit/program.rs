//! A circuit as a text gives it: assignments of sums to named wires.

use rustc_hash::FxHashMap;

use crate::schedule::{Steps, Value};
use crate::text::lines::{MAX_SIDE, Parsed, quoted, refuse, too_large};

/// The most terms in all assignments, which is enough to write out every one of the largest matrix.
const MAX_TERMS: usize = MAX_SIDE * MAX_SIDE;
/// The most wires, named or not.
const MAX_WIRES: usize = 1 << 22;

pub(super) type Wire = u32;

pub(super) struct Assignment {
    pub line: usize,
    pub target: Wire,
    pub terms: Vec<Wire>,
}

/// The names of a circuit's inputs and outputs, in the order of the columns and of the rows.
#[derive(Default)]
pub(in crate::text) struct Ports {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

#[derive(Default)]
pub(in crate::text) struct Program<'a> {
    /// The name of each wire. A sum in parentheses has an empty one.
    pub(super) names: Vec<&'a str>,
    wires: FxHashMap<&'a str, Wire>,
    /// The assignments, which take effect one after another.
    pub(super) assignments: Vec<Assignment>,
    terms: usize,
}

impl<'a> Program<'a> {
    /// The wire called `name`. An empty name gives a new wire each time.
    pub(super) fn wire(&mut self, line: usize, name: &'a str) -> Parsed<Wire> {
        if let Some(&known) = self.wires.get(name) {
            return Ok(known);
        } else if self.names.len() == MAX_WIRES {
            return refuse(line, format!("a circuit may have at most {MAX_WIRES} wires"));
        }
        let wire = self.names.len() as Wire;
        self.names.push(name);
        self.wires.extend((!name.is_empty()).then_some((name, wire)));
        Ok(wire)
    }

    pub(super) fn assign(&mut self, line: usize, target: Wire, terms: Vec<Wire>) -> Parsed<()> {
        self.terms += terms.len().max(1);
        if self.terms > MAX_TERMS || self.assignments.len() == MAX_WIRES {
            return too_large(line, "the circuit is too long");
        }
        self.assignments.push(Assignment { line, target, terms });
        Ok(())
    }

    pub(super) fn name(&self, wire: Wire) -> String {
        quoted(self.names[wire as usize])
    }

    /// Puts each assignment after those that it reads, for a language in which their order is free.
    pub(super) fn sort(&mut self) -> Parsed<()> {
        let mut sources: Vec<Option<usize>> = vec![None; self.names.len()];
        for (index, &Assignment { line, target, .. }) in self.assignments.iter().enumerate() {
            if sources[target as usize].replace(index).is_some() {
                return refuse(line, format!("{} is assigned twice", self.name(target)));
            }
        }
        // A search in depth gives each assignment its place, once all that it reads have theirs.
        let count = self.assignments.len();
        let (mut places, mut is_entered, mut placed) = (vec![None; count], vec![false; count], 0..);
        let mut stack: Vec<(usize, usize)> = (0..count).rev().map(|index| (index, 0)).collect();
        while let Some((index, term)) = stack.pop() {
            let Assignment { line, target, ref terms } = self.assignments[index];
            if places[index].is_some() {
                continue;
            } else if term == 0 && std::mem::replace(&mut is_entered[index], true) {
                return refuse(line, format!("{} depends on itself", self.name(target)));
            }
            match terms.get(term) {
                Some(&wire) => stack.extend(
                    [(index, term + 1)].into_iter().chain(sources[wire as usize].map(|it| (it, 0))),
                ),
                None => places[index] = placed.next(),
            }
        }
        let mut placed: Vec<(Option<usize>, Assignment)> =
            places.into_iter().zip(self.assignments.drain(..)).collect();
        placed.sort_by_key(|it| it.0);
        self.assignments = placed.into_iter().map(|it| it.1).collect();
        Ok(())
    }

    /// Says why `wire` is read without a value.
    fn why_unknown(&self, wire: Wire, ports: &Ports) -> String {
        let (name, vector) = (self.name(wire), self.names[wire as usize].split('[').next());
        let is_of_vector = |input: &String| input.split_once('[').map(|it| it.0) == vector;
        match ports.inputs.iter().any(is_of_vector) {
            true => format!(
                "{name} is not one of the inputs' bits; write each bit alone, within its range"
            ),
            false => format!("{name} has no value yet"),
        }
    }

    /// The XORs that lead from the inputs to the outputs of `ports`.
    pub(in crate::text) fn steps(&self, ports: &Ports) -> Parsed<Steps> {
        let (columns, mut steps) = (ports.inputs.len(), Steps::default());
        // The outer `None` is a wire without a value, and the inner one is zero.
        let mut values: Vec<Option<Option<Value>>> = vec![None; self.names.len()];
        let wire = |name: &String| self.wires.get(name.as_str()).map(|&wire| wire as usize);
        for (input, name) in (0..).zip(&ports.inputs) {
            wire(name).into_iter().for_each(|wire| values[wire] = Some(Some(input)));
        }
        for &Assignment { line, target, ref terms } in &self.assignments {
            let mut total = None;
            for &term in terms {
                let Some(value) = values[term as usize] else {
                    return refuse(line, self.why_unknown(term, ports));
                };
                // NIST's format has no zero but the sum of a wire and itself.
                total = if total == value { None } else { steps.add(columns, total, value) };
            }
            values[target as usize] = Some(total);
        }
        let end = self.assignments.iter().map(|it| it.line).max().unwrap_or(1);
        for name in &ports.outputs {
            let input =
                || ports.inputs.iter().position(|it| it == name).map(|it| Some(it as Value));
            match wire(name).and_then(|wire| values[wire]).or_else(input) {
                Some(value) => steps.outputs.push(value),
                None => {
                    return refuse(
                        end,
                        format!("the circuit ends without the output {}", quoted(name)),
                    );
                }
            }
        }
        Ok(steps.pruned(columns))
    }
}
