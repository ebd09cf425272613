//! The diagram of a formula under a given order, gate by gate, in instalments.

use std::cmp::Reverse;

use super::formula::{Formula, Gate, Literal};
use crate::bdd::{Diagram, Edge, Manager, Root, Settings};
use crate::control::{Interrupt, Result};

pub struct Builder<'a> {
    formula: &'a Formula,
    manager: Manager<'a>,
    /// The diagram of each node so far, until its last parent has used it.
    built: Vec<Option<Root>>,
    uses_left: Vec<u32>,
    /// The gate under way.
    expansion: Option<Expansion>,
    inputs_done: usize,
    stop: &'a Interrupt,
}

/// Shannon expansion of a gate on its inputs, memoised by (inputs seen, failures needed).
/// For an AND or an OR only one cell of each row is needed, and it is a plain fold.
struct Expansion {
    /// Those still to be seen, the next one last.
    inputs: Vec<Literal>,
    seen: usize,
    /// Cell `k` is "at least `k` of the inputs seen". Cells above `cell` have seen one more.
    at_least: Vec<Root>,
    cell: usize,
}

impl<'a> Builder<'a> {
    /// `order` lists the variables from the root down.
    pub fn new(
        formula: &'a Formula,
        order: &[u32],
        settings: Settings,
        stop: &'a Interrupt,
    ) -> Result<Self> {
        let mut manager = Manager::new(settings, stop)?;
        let mut built: Vec<_> = (0..formula.variables).map(|_| None).collect();
        for (level, &variable) in (0..).zip(order) {
            let edge = manager.variable(level)?;
            built[variable as usize] = Some(manager.keep(edge));
        }
        let uses_left = formula.uses();
        Ok(Self { formula, manager, built, uses_left, expansion: None, inputs_done: 0, stop })
    }

    /// How many inputs of gates have been worked in; comparable between orders.
    pub fn progress(&self) -> usize {
        self.inputs_done
    }

    /// Goes on until the diagram is done, or `budget` nodes have been added since the start.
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
        self.manager.export(&roots)
    }

    fn edge(&self, literal: Literal) -> Edge {
        let root = self.built[literal.node()].as_ref().expect("inputs come before their gates");
        self.manager.get(root).complement_if(literal.is_negated())
    }

    fn begin(&mut self, gate: &Gate) -> Expansion {
        let threshold = gate.threshold.min(gate.inputs.len() + 1);
        // Deepest first: each input then lands on top of the result so far, which is cheap.
        let mut inputs = gate.inputs.clone();
        inputs.sort_by_key(|&input| Reverse(self.manager.level(self.edge(input))));
        inputs.reverse();
        let cells = (0..=threshold).map(|k| self.manager.keep(Edge::TRUE.complement_if(k > 0)));
        Expansion { inputs, seen: 0, at_least: cells.collect(), cell: threshold.min(1) }
    }

    fn expand(&mut self, expansion: &mut Expansion) -> Result<()> {
        let Expansion { inputs, seen, at_least, cell } = expansion;
        let threshold = at_least.len() - 1;
        while let Some(&input) = inputs.last() {
            self.stop.check()?;
            // With fewer than this, the inputs that remain cannot reach the threshold.
            let fewest = threshold.saturating_sub(inputs.len() - 1);
            while *cell >= fewest.max(1) {
                let one_less = self.manager.get(&at_least[*cell - 1]);
                let with_input = self.manager.and(self.edge(input), one_less)?;
                let either = self.manager.or(with_input, self.manager.get(&at_least[*cell]))?;
                self.manager.set(&at_least[*cell], either);
                *cell -= 1;
            }
            if fewest > 0 {
                self.manager.set(&at_least[fewest - 1], Edge::FALSE);
            }
            self.consume(input);
            inputs.pop();
            *seen += 1;
            *cell = threshold.min(*seen + 1);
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
