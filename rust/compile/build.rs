//! The diagram of a formula under a given order, gate by gate.

use std::cmp::Reverse;

use super::formula::{Formula, Gate, Literal};
use crate::bdd::{Diagram, Edge, Manager, Root, Settings};
use crate::control::{Interrupt, Result};

/// `order` lists the variables from the root down.
pub fn build(
    formula: &Formula,
    order: &[u32],
    settings: Settings,
    stop: &Interrupt,
) -> Result<Diagram> {
    let mut builder = Builder {
        manager: Manager::new(settings, stop)?,
        built: (0..formula.nodes()).map(|_| None).collect(),
        uses_left: formula.uses(),
        stop,
    };
    for (level, &variable) in (0..).zip(order) {
        let edge = builder.manager.variable(level)?;
        builder.built[variable as usize] = Some(builder.manager.keep(edge));
    }
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        if builder.uses_left[node] > 0 {
            builder.built[node] = Some(builder.gate(gate)?);
        }
    }
    let roots: Vec<Edge> = formula.roots.iter().map(|&root| builder.edge(root)).collect();
    builder.manager.export(&roots)
}

struct Builder<'a> {
    manager: Manager<'a>,
    built: Vec<Option<Root>>,
    uses_left: Vec<u32>,
    stop: &'a Interrupt,
}

impl Builder<'_> {
    fn edge(&self, literal: Literal) -> Edge {
        let root = self.built[literal.node()].as_ref().expect("inputs come before their gates");
        self.manager.get(root).complement_if(literal.is_negated())
    }

    /// Counts one use, and lets go of the diagram after the last.
    fn consume(&mut self, literal: Literal) {
        let node = literal.node();
        self.uses_left[node] -= 1;
        if let Some(root) = self.built[node].take_if(|_| self.uses_left[node] == 0) {
            self.manager.release(root);
        }
    }

    /// Shannon expansion on the inputs, memoised by (inputs seen, failures needed).
    /// For an AND or an OR only one cell of each row is needed, and this is a plain fold.
    fn gate(&mut self, gate: &Gate) -> Result<Root> {
        let threshold = gate.threshold.min(gate.inputs.len() + 1);
        // Deepest first: each input then lands on top of the result so far, which is cheap.
        let mut inputs = gate.inputs.clone();
        inputs.sort_by_key(|&input| Reverse(self.manager.level(self.edge(input))));
        let mut at_least: Vec<Root> = (0..=threshold)
            .map(|needed| self.manager.keep(Edge::TRUE.complement_if(needed > 0)))
            .collect();
        for (seen, &input) in (1..).zip(&inputs) {
            self.stop.check()?;
            let fewest = threshold.saturating_sub(inputs.len() - seen);
            for needed in (fewest.max(1)..=threshold.min(seen)).rev() {
                let one_less = self.manager.get(&at_least[needed - 1]);
                let with_input = self.manager.and(self.edge(input), one_less)?;
                let either = self.manager.or(with_input, self.manager.get(&at_least[needed]))?;
                self.manager.set(&at_least[needed], either);
            }
            if fewest > 0 {
                self.manager.set(&at_least[fewest - 1], Edge::FALSE);
            }
            self.consume(input);
        }
        for partial in at_least.drain(..threshold) {
            self.manager.release(partial);
        }
        Ok(at_least.remove(0))
    }
}
