//! The diagram of a formula under a given order, gate by gate, in instalments.

use std::cmp::Reverse;

use crate::bdd::{Diagram, Edge, Level, Manager, Root, Settings};
use crate::control::{Interrupt, Result};
use crate::formula::{Formula, Gate, Literal};
use crate::vote;

/// A cell is `input and one_less, or else itself`. Where the input holds, that leaves `one_less or
/// itself`, which is quick only while the cache remembers the last row. In longer rows than this,
/// a cell is therefore first masked with the input's negation.
const SHORT_ROW: usize = 8;

pub struct Builder<'a> {
    formula: &'a Formula,
    manager: Manager<'a>,
    /// The diagram of each node so far, until its last parent has used it.
    built: Vec<Option<Root>>,
    uses_left: Vec<u32>,
    /// The last level that each node reads, which ranks inputs that start with the same.
    deepest: Vec<Level>,
    /// The gate under way.
    expansion: Option<Expansion>,
    inputs_done: usize,
    stop: &'a Interrupt,
}

/// How far the expansion of a gate has come; see [`vote`].
struct Expansion {
    inputs: Vec<Literal>,
    at_least: Vec<Root>,
    /// The inputs before this are still to be seen.
    unseen: usize,
    /// How many cells of the next one's row are done.
    cells_done: usize,
    /// The first half of the next cell's work, if the budget ran out in the second.
    with_input: Option<Root>,
    is_masked: bool,
}

impl<'a> Builder<'a> {
    /// `order` lists the variables from the root down.
    pub fn new(
        formula: &'a Formula,
        order: &[u32],
        settings: Settings,
        stop: &'a Interrupt,
    ) -> Result<Self> {
        // Where each gate redoes most of the last one's work, as in a vote that is written out,
        // the time is linear only while the cache remembers all of them.
        let cache_entries =
            settings.cache_entries.max((4 * formula.gates.len()).next_power_of_two());
        let mut manager = Manager::new(Settings { cache_entries, ..settings }, stop);
        let mut built: Vec<_> = (0..formula.variables).map(|_| None).collect();
        let mut deepest = vec![0; formula.variables];
        for (level, &variable) in (0..).zip(order) {
            deepest[variable as usize] = level;
            let edge = manager.variable(level)?;
            built[variable as usize] = Some(manager.keep(edge));
        }
        for gate in &formula.gates {
            deepest.push(gate.inputs.iter().map(|input| deepest[input.node()]).max().unwrap_or(0));
        }
        let uses_left = formula.uses();
        Ok(Self {
            formula,
            manager,
            built,
            uses_left,
            deepest,
            expansion: None,
            inputs_done: 0,
            stop,
        })
    }

    /// How many inputs of gates have been worked in; comparable between orders.
    pub fn progress(&self) -> usize {
        self.inputs_done
    }

    /// What it holds now, in nodes.
    pub fn size(&self) -> usize {
        self.manager.size()
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.manager.set_threads(threads);
    }

    /// Goes on until the diagram is done, or `budget` steps have been taken since the start.
    pub fn resume(&mut self, budget: usize) -> Result<Diagram> {
        self.manager.set_budget(budget);
        let formula = self.formula;
        for gate in &formula.gates[self.built.len() - formula.variables..] {
            if self.uses_left[self.built.len()] == 0 {
                self.built.push(None);
                continue;
            }
            let mut expansion = self.expansion.take().unwrap_or_else(|| self.begin(gate));
            if let Err(error) = self.expand(&mut expansion) {
                self.expansion = Some(expansion);
                return Err(error);
            }
            self.built.push(expansion.at_least.pop());
            for partial in expansion.at_least {
                self.manager.release(partial);
            }
        }
        let roots: Vec<Edge> = formula.roots.iter().map(|&root| self.edge(root)).collect();
        self.manager.finish(&roots)
    }

    fn edge(&self, literal: Literal) -> Edge {
        let root = self.built[literal.node()].as_ref().expect("inputs come before their gates");
        self.manager.get(root).complement_if(literal.is_negated())
    }

    fn begin(&mut self, gate: &Gate) -> Expansion {
        let threshold = gate.threshold.min(gate.inputs.len() + 1);
        // Deepest first: each input then lands on top of the result so far, which is cheap.
        let mut inputs = gate.inputs.clone();
        let levels =
            |input: Literal| (self.manager.level(self.edge(input)), self.deepest[input.node()]);
        inputs.sort_by_key(|&input| Reverse(levels(input)));
        inputs.reverse();
        let cells = (0..=threshold).map(|k| self.manager.keep(Edge::TRUE.complement_if(k > 0)));
        let (unseen, at_least) = (inputs.len(), cells.collect());
        Expansion { inputs, at_least, unseen, cells_done: 0, with_input: None, is_masked: false }
    }

    fn expand(&mut self, expansion: &mut Expansion) -> Result<()> {
        let Expansion { inputs, at_least, unseen, cells_done, with_input, is_masked } = expansion;
        let threshold = at_least.len() - 1;
        let is_long = threshold.min((inputs.len() + 1).saturating_sub(threshold)) > SHORT_ROW;
        while let Some(position) = unseen.checked_sub(1) {
            self.stop.check()?;
            let input = inputs[position];
            for cell in vote::row(threshold, inputs.len(), position).skip(*cells_done) {
                let product = match with_input {
                    Some(product) => product,
                    None => {
                        let one_less = self.manager.get(&at_least[cell - 1]);
                        let product = self.manager.and(self.edge(input), one_less)?;
                        with_input.insert(self.manager.keep(product))
                    }
                };
                if is_long && !*is_masked {
                    let itself = self.manager.get(&at_least[cell]);
                    let masked = self.manager.and(!self.edge(input), itself)?;
                    self.manager.set(&at_least[cell], masked);
                    *is_masked = true;
                }
                let [product, without] = [product, &at_least[cell]].map(|r| self.manager.get(r));
                let either = self.manager.or(product, without)?;
                with_input.take().map(|product| self.manager.release(product));
                self.manager.set(&at_least[cell], either);
                (*cells_done, *is_masked) = (*cells_done + 1, false);
            }
            if let Some(spent) = threshold.checked_sub(position + 1) {
                self.manager.set(&at_least[spent], Edge::FALSE);
            }
            self.consume(input);
            (*unseen, *cells_done) = (position, 0);
        }
        Ok(())
    }

    fn consume(&mut self, literal: Literal) {
        let node = literal.node();
        self.inputs_done += 1;
        self.uses_left[node] -= 1;
        if let Some(root) = self.built[node].take_if(|_| self.uses_left[node] == 0) {
            self.manager.release(root);
        }
    }
}
