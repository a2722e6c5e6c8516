//! Cuts a schedule's sums into XOR instructions, in an order that keeps few values live.

use arrayvec::ArrayVec;

use super::listing::{LoopBody, Op, Opcode};
use crate::kernel::program::Program;
use crate::rng::Rng;
use crate::schedule::Value;

/// How many unfinished sums are compared for each instruction. The limit keeps long programs quick
/// to order.
const WINDOW: usize = 64;

#[derive(Clone, Copy, Default)]
struct Readiness {
    /// Whether the value is an input, or has been computed.
    ready: bool,
    /// Whether the value is live: it has been computed, or is an input that has been read.
    held: bool,
    /// The number of terms that name this value and have not been taken yet.
    uses: u32,
}

impl Readiness {
    /// How the number of live values changes if this value is taken as a term.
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
    /// The number of terms that the sum's next instruction takes.
    fn next_terms(&self, arity: usize) -> usize {
        self.terms.len().min(arity - usize::from(self.partial.is_some()))
    }

    /// How the sum's best next instruction changes the number of live values. Returns `None` if too
    /// few of its terms are ready.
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

/// Orders `program` greedily: each step takes the instruction that adds the fewest live values, and
/// `rng` breaks ties. An instruction XORs up to `arity` terms. Partial sums get value numbers after
/// the program's.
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
            return LoopBody {
                inputs,
                values: partials.start as usize,
                tables: Vec::new(),
                ops,
                outputs,
            };
        };
        let sum = &mut window[chosen];
        let next_terms = sum.next_terms(arity);
        let mut terms: ArrayVec<Value, 3> = sum.partial.into_iter().collect();
        for _ in 0..next_terms {
            // Among inputs that must be loaded, the lowest goes first, so that a shard is read in
            // one go.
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
