//! Cuts a schedule's sums into instructions, in an order that keeps few values alive.

use arrayvec::ArrayVec;

use super::listing::{LoopBody, Op, Opcode};
use crate::kernel::program::Program;
use crate::rng::Rng;
use crate::schedule::Value;

/// How many unfinished sums are weighed for each instruction, so that long programs stay cheap.
const WINDOW: usize = 64;

#[derive(Clone, Copy, Default)]
struct Readiness {
    /// Computed, or an input.
    ready: bool,
    /// Computed, or an input that has been read.
    held: bool,
    /// The terms not yet taken that name it.
    uses: u32,
}

impl Readiness {
    /// What taking this as a term does to the number of values alive.
    fn growth(self) -> i32 {
        i32::from(self.uses > 1) - i32::from(self.held)
    }
}

struct UnfinishedSum {
    value: Value,
    partial: Option<Value>,
    terms: Vec<Value>,
}

impl UnfinishedSum {
    /// The number of terms that its next instruction takes.
    fn next_terms(&self, arity: usize) -> usize {
        self.terms.len().min(arity - usize::from(self.partial.is_some()))
    }

    /// What its best next instruction does to the values alive; `None` if it has to wait.
    fn growth(&self, arity: usize, status: &[Readiness]) -> Option<i32> {
        let mut counts = [0; 3];
        for term in self.terms.iter().map(|&term| status[term as usize]).filter(|term| term.ready) {
            counts[(term.growth() + 1) as usize] += 1;
        }
        let next_terms = self.next_terms(arity) as i32;
        let freed = counts[0].min(next_terms);
        let loaded = (next_terms - freed - counts[1]).max(0);
        let ends = next_terms as usize == self.terms.len() && status[self.value as usize].uses == 0;
        (loaded <= counts[2])
            .then(|| loaded - freed + i32::from(self.partial.is_none()) - i32::from(ends))
    }
}

/// Greedily takes the instruction that adds least to the values alive. Each XORs up to `arity` terms.
/// A partial sum is a value of its own, after the program's.
pub(super) fn order(program: &Program, arity: usize, rng: &mut Rng) -> LoopBody {
    let mut status = vec![Readiness::default(); program.values()];
    status[..program.inputs()].iter_mut().for_each(|input| input.ready = true);
    program.sums().iter().flatten().for_each(|term| status[term.value as usize].uses += 1);
    let sums = (program.inputs() as Value..).zip(program.sums());
    let mut waiting = sums.map(|(value, terms)| UnfinishedSum {
        value,
        partial: None,
        terms: terms.iter().map(|term| term.value).collect(),
    });
    let mut window: Vec<UnfinishedSum> = waiting.by_ref().take(WINDOW).collect();
    let mut partials = program.values() as Value..;
    let mut ops = Vec::new();
    // The earliest unfinished sum has all its terms ready, so there is always a choice.
    loop {
        let choices =
            window.iter().enumerate().filter_map(|(i, sum)| Some((i, sum.growth(arity, &status)?)));
        let Some((chosen, _)) = rng.least(choices, |choice| choice.1) else {
            let (inputs, outputs) = (program.inputs(), program.outputs.clone());
            return LoopBody { inputs, values: partials.start as usize, ops, outputs };
        };
        let sum = &mut window[chosen];
        let next_terms = sum.next_terms(arity);
        let mut terms: ArrayVec<Value, 3> = sum.partial.into_iter().collect();
        for _ in 0..next_terms {
            // Of the inputs that must be loaded, the lowest, so that a shard is read in one go.
            let cost = |&i: &usize| {
                let term = status[sum.terms[i] as usize];
                (!term.ready, term.growth(), sum.terms[i])
            };
            let term = sum.terms.swap_remove((0..sum.terms.len()).min_by_key(cost).unwrap_or(0));
            status[term as usize].uses -= 1;
            status[term as usize].held = true;
            terms.push(term);
        }
        let result = if sum.terms.is_empty() { Some(sum.value) } else { partials.next() };
        sum.partial = result;
        ops.extend(result.map(|result| Op { result, opcode: Opcode::Xor, terms }));
        if sum.terms.is_empty() {
            let done = &mut status[sum.value as usize];
            (done.ready, done.held) = (true, true);
            window.swap_remove(chosen);
            window.extend(waiting.next());
        }
    }
}
