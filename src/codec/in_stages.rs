//! The plan for an operation of a code that runs in stages.
//!
//! The operation's inputs become symbols, and the code derives from them every region that it can.
//! The operation then takes its outputs from those, and the stages that no output needs are
//! dropped.

use itertools::{Itertools, iproduct};

use super::operation::{Operation, RegionId};
use crate::code::Code;
use crate::field::{Stages, Symbol, ZERO};
use crate::kernel::{Kernel, StagedRoutine};

struct StagesBuilder<'a> {
    code: &'a Code,
    stages: Stages,
    /// The symbol of each region of each shard, if that region is known.
    cells: Vec<Option<Symbol>>,
    inputs: Vec<(Symbol, RegionId)>,
    outputs: Vec<(Symbol, RegionId)>,
}

/// Returns the stages of `operation`, and the region ids of their inputs and then of their outputs.
/// Returns `None` if the shards at hand do not determine the result.
pub(super) fn in_stages(
    code: &Code,
    operation: Operation,
    kernel: Kernel,
) -> Option<(StagedRoutine, Vec<RegionId>)> {
    let (stages, cells) = (Stages::default(), vec![None; code.n() * code.regions]);
    let mut builder =
        StagesBuilder { code, stages, cells, inputs: Vec::new(), outputs: Vec::new() };
    builder.add_inputs(operation);
    code.complete(&mut builder.cells, &mut builder.stages);
    builder.add_outputs(operation)?;

    let StagesBuilder { mut stages, inputs, outputs, .. } = builder;
    let (mut outputs, written): (Vec<Symbol>, Vec<RegionId>) = outputs.into_iter().unzip();
    let is_needed = stages.finish(&mut outputs);
    let (inputs, mut region_ids): (Vec<Symbol>, Vec<RegionId>) =
        inputs.into_iter().filter(|&(symbol, _)| is_needed[symbol as usize]).unzip();
    region_ids.extend(written);
    Some((StagedRoutine::new(stages, &inputs, &outputs, kernel), region_ids))
}

/// Lists the regions that hold data if `of_data`, and otherwise those that hold parity.
fn regions(code: &Code, of_data: bool) -> impl Iterator<Item = (usize, usize)> {
    iproduct!(0..code.n(), 0..code.regions).filter(move |&(shard, region)| {
        (region < code.data_before(shard + 1) - code.data_before(shard)) == of_data
    })
}

impl StagesBuilder<'_> {
    fn input(&mut self, (buffer, region): (usize, usize)) -> Symbol {
        let symbol = self.stages.symbol();
        self.inputs.push((symbol, (buffer as u16, region as u16)));
        symbol
    }

    fn set(&mut self, (shard, region): (usize, usize), symbol: Symbol) {
        self.cells[shard * self.code.regions + region] = Some(symbol);
    }

    fn read(&mut self, cell: (usize, usize), from: (usize, usize)) {
        let symbol = self.input(from);
        self.set(cell, symbol);
    }

    fn write(&mut self, (shard, region): (usize, usize), to: (usize, usize)) -> Option<()> {
        let symbol = self.cells[shard * self.code.regions + region]?;
        self.outputs.push((symbol, (to.0 as u16, to.1 as u16)));
        Some(())
    }

    fn add_inputs(&mut self, operation: Operation) {
        let code = self.code;
        match operation {
            Operation::Rebuild { lost, wanted } => {
                let left = lost.others(code.n()).iter().collect_vec();
                let only = wanted.iter().exactly_one().ok();
                // A lone shard is regenerated if it can be, which reads the least.
                let (shards, read) = match only.and_then(|it| Some((code.helpers(it, &left)?, it)))
                {
                    Some((helpers, only)) => (helpers.iter().collect(), code.sent(only)),
                    None => (left, (0..code.regions).collect()),
                };
                iproduct!(shards, read).for_each(|cell| self.read(cell, cell));
            }
            Operation::Encode => regions(code, true).for_each(|cell| self.read(cell, cell)),
            Operation::Contribute { shard, versions } => {
                regions(code, true).for_each(|cell| self.set(cell, ZERO));
                for region in 0..code.regions {
                    let terms =
                        (0..versions).map(|version| self.input((version, region))).collect();
                    let sum = self.stages.sum(1, terms);
                    self.set((shard, region), sum);
                }
            }
            Operation::Help { lost } => {
                for (nth, region) in code.sent(lost).into_iter().enumerate() {
                    let symbol = self.input((0, region));
                    self.outputs.push((symbol, (1, nth as u16)));
                }
            }
            Operation::Combine { lost, helpers } => {
                let sent = code.sent(lost);
                for (buffer, helper) in helpers.iter().enumerate() {
                    for (nth, &region) in sent.iter().enumerate() {
                        self.read((helper, region), (buffer, nth));
                    }
                }
            }
        }
    }

    fn add_outputs(&mut self, operation: Operation) -> Option<()> {
        let code = self.code;
        match operation {
            Operation::Rebuild { wanted, .. } => iproduct!(wanted.iter(), 0..code.regions)
                .try_for_each(|cell| self.write(cell, cell)),
            Operation::Encode => regions(code, false).try_for_each(|cell| self.write(cell, cell)),
            Operation::Contribute { versions, .. } => regions(code, false)
                .try_for_each(|cell| self.write(cell, (versions + cell.0 - code.k, cell.1))),
            Operation::Help { .. } => Some(()),
            Operation::Combine { lost, helpers } => (0..code.regions)
                .try_for_each(|region| self.write((lost, region), (helpers.len(), region))),
        }
    }
}
