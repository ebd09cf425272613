//! A program with its values assigned to as few reusable slots as its order allows.

use super::flatten::flatten;
use super::program::{Program, Run, Value};
use crate::compile::Compiled;
use crate::control::{Interrupt, Result, TryGrow, filled};

/// `slots[target] = p * slots[terms[0]] + q * slots[terms[1]]`, with `p` and `q` from the run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub target: u32,
    pub terms: [u32; 2],
}

/// Constants and weights keep the slots that are their numbers as values.
#[derive(Debug)]
pub struct Tape {
    pub(super) weights: usize,
    pub(super) slots: usize,
    pub(super) runs: Vec<Run>,
    pub(super) steps: Vec<Step>,
    pub(super) results: Vec<u32>,
}

impl Tape {
    /// The tape for the probability of each root, or of its complement.
    pub fn new(
        compiled: &Compiled,
        complement: bool,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Self> {
        // A node is on the tape at most once in each polarity.
        let max_steps = max_nodes.min(1 << 30) * 2;
        let top = compiled.modules.len() - 1;
        let roots = compiled.modules[top].diagram.roots.iter();
        let results: Vec<_> = roots.map(|root| (top, root.complement_if(complement))).collect();
        Self::allocate(flatten(compiled, &results, max_steps, stop)?, stop)
    }

    /// The tape for P(m) and P(not m) of each module in turn; for the last, its first root.
    pub fn of_modules(compiled: &Compiled, stop: &Interrupt) -> Result<Self> {
        let roots = compiled.modules.iter().map(|module| module.diagram.roots[0]).enumerate();
        let results: Vec<_> =
            roots.flat_map(|(index, root)| [(index, root), (index, !root)]).collect();
        Self::allocate(flatten(compiled, &results, 1 << 31, stop)?, stop)
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn results(&self) -> usize {
        self.results.len()
    }

    /// Works backward: a value takes a slot at its last use and frees it where it is computed.
    fn allocate(program: Program, stop: &Interrupt) -> Result<Self> {
        let first_step = program.first_step();
        let mut slots = Slots {
            of_step: filled(program.steps.len(), || None, stop)?,
            free: Vec::new(),
            first_step,
            count: first_step,
        };
        let results = program.results.iter().map(|&value| slots.of(value)).collect();
        let mut steps = Vec::new();
        steps.try_reserve_exact(program.steps.len())?;
        let mut runs = program.runs;
        let mut remaining = program.steps.iter().enumerate().rev();
        for run in runs.iter_mut().rev() {
            for (index, terms) in remaining.by_ref().take(run.len as usize) {
                stop.poll(index)?;
                let target = slots.of((first_step + index) as Value);
                slots.free.try_push(target)?;
                steps.push(Step { target, terms: terms.map(|term| slots.of(term)) });
            }
            // Factors are read once, before the run's first step.
            run.factors = run.factors.map(|factor| slots.of(factor));
        }
        steps.reverse();
        Ok(Self { weights: program.weights, slots: slots.count, runs, steps, results })
    }
}

struct Slots {
    /// Never `Some(0)`, which is the slot of `ZERO`.
    of_step: Vec<Option<std::num::NonZeroU32>>,
    free: Vec<u32>,
    first_step: usize,
    count: usize,
}

impl Slots {
    fn of(&mut self, value: Value) -> u32 {
        let Some(step) = (value as usize).checked_sub(self.first_step) else { return value };
        if let Some(slot) = self.of_step[step] {
            return slot.get();
        }
        let slot = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count as u32 - 1
        });
        self.of_step[step] = slot.try_into().ok();
        slot
    }
}
