//! Stages made ready to run: a routine for each distinct matrix, and a slot for each symbol.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cpu::kernel::Kernel;
use super::cpu::lanes::LINE;
use super::layout::Layout;
use super::memory::heap_size;
use super::regions::Regions;
use super::routine::Routine;
use super::scratch::Scratch;
use super::shortcut::Hints;
use crate::field::{Element, Field, Matrix, Stage, Stages, Symbol};

/// All the stages run on a strip of this many bytes before the next strip. A longer strip leaves
/// the caches between stages, and in a shorter one the CPU's prefetcher does not get up to speed.
const STRIP: usize = 16 << 10;
/// The most bytes of scratch space, unless that leaves a slot less than a cache line.
const MOST_SCRATCH: usize = 2 << 20;
/// A plan with more routines than this is not compiled, which bounds the time that compiling takes.
const MOST_COMPILED: usize = 512;
/// Routines are compiled only until they take this many bytes, so that a codec can keep several plans.
const MOST_COMPILED_MEMORY: usize = 16 << 20;

/// A *slot* is where a symbol lies. The slots are the input regions, then the output regions, and
/// then strips of scratch space.
#[derive(Debug)]
pub(crate) struct StagedRoutine {
    inputs: usize,
    outputs: usize,
    slots: usize,
    routines: Arc<[Routine]>,
    /// For each stage, the number of its routine, and then the slot of each of that routine's
    /// regions.
    script: Vec<u32>,
    /// The number of elements in the matrices of all the stages.
    elements: usize,
    copy: Arc<Routine>,
}

impl StagedRoutine {
    /// Prepares `stages`, which must have been finished for `outputs`, and read no input but
    /// `inputs`.
    pub fn new(stages: Stages, inputs: &[Symbol], outputs: &[Symbol], kernel: Kernel) -> Self {
        let real = inputs.len() + outputs.len();
        let mut slot_of: Vec<Option<usize>> = vec![None; stages.symbols];
        for (slot, &symbol) in inputs.iter().chain(outputs).enumerate() {
            slot_of[symbol as usize] = Some(slot);
        }
        let mut reads = vec![0_u32; stages.symbols];
        stages.list.iter().flat_map(|stage| &stage.inputs).for_each(|&it| reads[it as usize] += 1);

        let mut numbers: FxHashMap<Vec<Element>, usize> = FxHashMap::default();
        let (mut routines, mut script, mut key) = (Vec::new(), Vec::new(), Vec::new());
        let (mut free, mut slots, mut elements) = (Vec::new(), real, 0);
        for Stage { matrix, inputs: read, outputs: made } in stages.list {
            assert!((matrix.columns(), matrix.rows()) == (read.len(), made.len()));
            elements += matrix.elements().len();
            key.clear();
            key.extend(matrix.elements().iter().chain(&[matrix.rows() as Element]));
            let number = numbers.get(&key).copied().unwrap_or_else(|| {
                numbers.insert(key.clone(), routines.len());
                routines.push(Routine::new(matrix, Layout::Bytes, kernel));
                routines.len() - 1
            });
            script.push(number as u32);
            let slot_number =
                |&symbol: &Symbol| slot_of[symbol as usize].expect("it has been made") as u32;
            script.extend(read.iter().map(slot_number));
            for &symbol in &made {
                let slot = slot_of[symbol as usize].or_else(|| free.pop()).unwrap_or(slots);
                assert!(slot >= inputs.len(), "an input is only read");
                (slot_of[symbol as usize], slots) = (Some(slot), slots.max(slot + 1));
                script.push(slot as u32);
            }
            for symbol in read.into_iter().map(|symbol| symbol as usize) {
                reads[symbol] -= 1;
                free.extend(slot_of[symbol].filter(|&slot| slot >= real && reads[symbol] == 0));
            }
        }
        let copy =
            Routine::new(Matrix::from_fn(Field::of(8), 1, 1, |_, _| 1), Layout::Bytes, kernel);
        let (inputs, outputs) = (inputs.len(), outputs.len());
        Self {
            inputs,
            outputs,
            slots,
            routines: routines.into(),
            script,
            elements,
            copy: copy.into(),
        }
    }

    /// Lists each stage's routine with its number, and the slots of its inputs and then of its outputs.
    fn stages(&self) -> impl Iterator<Item = (u32, &Routine, &[u32])> {
        let mut script = &self.script[..];
        std::iter::from_fn(move || {
            let number = *script.split_off_first()?;
            let routine = &self.routines[number as usize];
            Some((number, routine, script.split_off(..routine.regions().0 + routine.regions().1)?))
        })
    }

    /// Returns the stages that compute what `inputs` alone contribute, and the outputs that those reach.
    /// The stages read `inputs` and then a region of zeros, and share this one's compiled routines.
    pub fn restricted(&self, inputs: &[usize]) -> (Self, Vec<usize>) {
        // A slot is *live* while it holds something that depends on the inputs.
        let (mut is_live, mut script) = (vec![false; self.slots], Vec::new());
        inputs.iter().for_each(|&input| is_live[input] = true);
        let zeros = self.slots as u32;
        for (number, routine, slots) in self.stages() {
            let (read, made) = slots.split_at(routine.regions().0);
            if !read.iter().any(|&slot| is_live[slot as usize]) {
                made.iter().for_each(|&slot| is_live[slot as usize] = false);
                continue;
            }
            script.push(number);
            script
                .extend(read.iter().map(|&slot| if is_live[slot as usize] { slot } else { zeros }));
            script.extend(made);
            for (row, &slot) in made.iter().enumerate() {
                let mut terms = routine.matrix().row(row).iter().zip(read);
                is_live[slot as usize] =
                    terms.any(|(&factor, &it)| factor != 0 && is_live[it as usize]);
            }
        }
        let reached: Vec<usize> =
            (0..self.outputs).filter(|it| is_live[self.inputs + it]).collect();

        // The slots get new numbers: the regions first, and then the others as they come up.
        let (mut numbers, mut slots) = (vec![0; self.slots + 1], 0);
        let mut renumber = |slot: usize| {
            if numbers[slot] == 0 {
                slots += 1;
                numbers[slot] = slots;
            }
            numbers[slot] - 1
        };
        let outputs = reached.iter().map(|output| self.inputs + output);
        for (nth, slot) in (0..).zip(inputs.iter().copied().chain([self.slots]).chain(outputs)) {
            assert!(slot < self.inputs || nth as usize >= inputs.len(), "there is no such input");
            assert!(renumber(slot) == nth, "an input is given twice");
        }
        let mut rest = &mut script[..];
        while let Some(&mut number) = rest.split_off_first_mut() {
            let (read, made) = self.routines[number as usize].regions();
            let own = rest.split_off_mut(..read + made).expect("each stage has its slots");
            own.iter_mut().for_each(|slot| *slot = renumber(*slot as usize));
        }
        let restricted = Self {
            inputs: inputs.len() + 1,
            outputs: reached.len(),
            slots: slots as usize,
            routines: Arc::clone(&self.routines),
            script,
            elements: self.elements,
            copy: Arc::clone(&self.copy),
        };
        (restricted, reached)
    }

    /// The numbers of input regions and of output regions.
    pub fn regions(&self) -> (usize, usize) {
        (self.inputs, self.outputs)
    }

    /// How often a routine runs for each strip, on average.
    pub fn reuse(&self) -> usize {
        let distinct: usize = self.routines.iter().map(|it| it.matrix().elements().len()).sum();
        self.elements.checked_div(distinct).unwrap_or(1)
    }

    pub fn promote(&self) {
        let mut taken = 0;
        for routine in self.routines.iter().filter(|_| self.routines.len() <= MOST_COMPILED) {
            routine.promote(Hints::default());
            taken += routine.memory_size();
            if taken > MOST_COMPILED_MEMORY {
                break;
            }
        }
    }

    pub fn is_compiled(&self) -> bool {
        self.routines.iter().any(Routine::is_compiled)
    }

    /// The bytes of memory that the stages take now.
    pub fn memory_size(&self) -> usize {
        let routines: usize =
            self.routines.iter().chain([&*self.copy]).map(Routine::memory_size).sum();
        size_of::<Self>() + routines + heap_size(&self.script)
    }

    /// Runs the stages over `range`. No output is streamed, since the next stage may read it at
    /// once.
    ///
    /// # Safety
    /// The regions must be the inputs and then the outputs of the stages. Over `range`, each must
    /// be valid for reads, the outputs for writes too, and no other thread may write there.
    pub(super) unsafe fn run(&self, regions: Regions<'_>, range: Range<usize>, accumulate: bool) {
        // Later stages read the outputs. So a run that accumulates makes them in scratch space, and
        // adds them to the real outputs at the end.
        let real = self.inputs + if accumulate { 0 } else { self.outputs };
        let most = STRIP.min(MOST_SCRATCH / (self.slots - real).max(1));
        let strips = range.len().div_ceil(most.max(LINE)).max(1);
        let strip = range.len().div_ceil(strips).max(1).next_multiple_of(LINE);
        let stride = Scratch::stride(strip);
        let mut scratch = Scratch::take();
        let aligned = scratch.bytes((self.slots - real) * stride).as_mut_ptr();

        for start in range.clone().step_by(strip) {
            let len = strip.min(range.end - start);
            let address = |slot: usize| match slot.checked_sub(real) {
                None => regions.0[slot].wrapping_add(start),
                Some(nth) => aligned.wrapping_add(nth * stride),
            };
            for (_, routine, slots) in self.stages() {
                let pointers = scratch.pointers(slots.len());
                pointers.iter_mut().zip(slots).for_each(|(to, &slot)| *to = address(slot as usize));
                // SAFETY: each address has `len` bytes of the scratch space or of the caller's
                // range, and `new` has checked that no stage writes an input.
                unsafe { routine.run(Regions(pointers), 0..len, 0, false) };
            }
            for slot in real..self.inputs + self.outputs {
                let pair = [address(slot), regions.0[slot].wrapping_add(start)];
                // SAFETY: the first address is in the scratch space, and the second is an output in
                // the caller's range.
                unsafe { self.copy.run(Regions(&pair), 0..len, 0, true) };
            }
        }
    }
}
