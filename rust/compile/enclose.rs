//! Two small formulas, one that implies the given one and one that it implies.
//!
//! Every gate gets a lower and an upper diagram, each cut down whenever it outgrows the width.
//! The bounds are Boolean, so they hold for any probabilities; those given only guide the cuts.

use super::modules::{self, Leaf};
use super::order::{self, Heuristic};
use super::shrink::{Slope, probability, shrink};
use super::{Compiled, Failure, Module, race, simplify};
use crate::bdd::{Diagram, Edge, Manager, Root, Settings};
use crate::control::{Error, Interrupt, Result};
use crate::formula::{Formula, Gate, Literal};
use crate::vote;

/// One conjunction may take this many times the width in steps before its operands are cut down further.
const BURST: usize = 16;

/// The lower and the upper bound of a formula with one root.
pub fn enclose(
    formula: &Formula,
    chances: &[f64],
    width: usize,
    settings: Settings,
    stop: &Interrupt,
) -> Result<[Compiled; 2], Failure> {
    let parts = modules::split(&simplify(formula));
    let local: Vec<Vec<Slope>> = parts.iter().map(|part| slopes(&part.formula)).collect();
    let mut global = vec![Slope::RISING; parts.len()];
    for (index, part) in parts.iter().enumerate().rev() {
        for (leaf, &slope) in part.leaves.iter().zip(&local[index]) {
            if let Some(inner) = leaf.module() {
                global[inner] = global[index].times(slope);
            }
        }
    }
    let mut ends: [Vec<Module>; 2] = Default::default();
    let mut module_chances = Vec::new();
    for ((part, local), global) in parts.iter().zip(&local).zip(global) {
        let formula = &part.formula;
        let chances_of = |order: &[u32]| -> Vec<f64> {
            let chance = |&variable: &u32| match part.leaves[variable as usize] {
                Leaf::Variable(variable) => chances[variable as usize],
                Leaf::Module(inner) => module_chances[inner as usize],
            };
            order.iter().map(chance).collect()
        };
        // A module that the root both rises and falls with has to be exact.
        let is_exact = global.rises && global.falls;
        let max_nodes =
            if is_exact { settings.max_nodes } else { settings.max_nodes.min(4 * width) };
        let first = order::first(formula, |_| 0);
        let built =
            match race::race(formula, first.clone(), Settings { max_nodes, ..settings }, stop) {
                Ok((order, diagram)) => Ok((order, [diagram.clone(), diagram])),
                Err(Error::NodeLimit) if !is_exact => {
                    let is_affordable = Heuristic::Force.is_affordable(formula);
                    let order =
                        if is_affordable { Heuristic::Force.order(formula, stop) } else { first };
                    let encloser = Encloser {
                        manager: Manager::new(settings, stop),
                        order: &order,
                        slopes: local,
                        chances: chances_of(&order),
                        width,
                        slope: Slope::RISING,
                    };
                    encloser.build(formula).map(|diagrams| (order, diagrams))
                }
                Err(error) => Err(error),
            };
        let (order, mut diagrams) = built.map_err(|error| Failure { error, gate: part.origin })?;
        if global.falls {
            diagrams.reverse();
        }
        module_chances.push(probability(&diagrams[1], &chances_of(&order)));
        for (modules, diagram) in ends.iter_mut().zip(diagrams) {
            let leaves = order.iter().map(|&variable| part.leaves[variable as usize]).collect();
            modules.push(Module { leaves, diagram });
        }
    }
    Ok(ends.map(|modules| Compiled {
        modules,
        variables: formula.variables,
        groups: formula.groups.clone(),
    }))
}

/// How the root depends on each node.
fn slopes(formula: &Formula) -> Vec<Slope> {
    let sign = |literal: Literal| if literal.is_negated() { Slope::FALLING } else { Slope::RISING };
    let mut slopes = vec![Slope::default(); formula.nodes()];
    slopes[formula.roots[0].node()] = sign(formula.roots[0]);
    for node in (formula.variables..formula.nodes()).rev() {
        for &input in formula.inputs(node) {
            slopes[input.node()] = slopes[input.node()].or(slopes[node].times(sign(input)));
        }
    }
    slopes
}

/// A diagram, and an estimate of its size that spares counting most of them.
struct Bound {
    root: Root,
    size: usize,
}

struct Encloser<'a> {
    manager: Manager<'a>,
    order: &'a [u32],
    slopes: &'a [Slope],
    /// By level.
    chances: Vec<f64>,
    width: usize,
    /// How the root depends on the gate under way.
    slope: Slope,
}

impl Encloser<'_> {
    fn build(mut self, formula: &Formula) -> Result<[Diagram; 2]> {
        let mut built: Vec<Vec<Bound>> = (0..formula.variables).map(|_| Vec::new()).collect();
        for (level, &variable) in (0..).zip(self.order) {
            let edge = self.manager.variable(level)?;
            built[variable as usize] = vec![self.bound(edge, 1), self.bound(edge, 1)];
        }
        let mut uses_left = formula.uses();
        for (node, gate) in (formula.variables..).zip(&formula.gates) {
            self.slope = self.slopes[node];
            built.push(vec![self.gate(gate, &built, false)?, self.gate(gate, &built, true)?]);
            for input in gate.inputs.iter().map(|input| input.node()) {
                uses_left[input] -= 1;
                if uses_left[input] == 0 {
                    self.release(std::mem::take(&mut built[input]));
                }
            }
        }
        let end =
            |is_upper| self.manager.export(&[self.read(formula.roots[0], &built, is_upper).0]);
        Ok([end(false)?, end(true)?])
    }

    fn bound(&mut self, edge: Edge, size: usize) -> Bound {
        Bound { root: self.manager.keep(edge), size }
    }

    fn release(&mut self, bounds: Vec<Bound>) {
        for bound in bounds {
            self.manager.release(bound.root);
        }
    }

    fn read(&self, literal: Literal, built: &[Vec<Bound>], is_upper: bool) -> (Edge, usize) {
        let bound = &built[literal.node()][usize::from(is_upper != literal.is_negated())];
        (self.manager.get(&bound.root).complement_if(literal.is_negated()), bound.size)
    }

    /// The same expansion as for an exact diagram, on one end of each input.
    fn gate(&mut self, gate: &Gate, built: &[Vec<Bound>], is_upper: bool) -> Result<Bound> {
        let mut inputs = gate.inputs.clone();
        inputs.sort_by_key(|&input| self.manager.level(self.read(input, built, is_upper).0));
        let mut cells: Vec<Bound> =
            (0..=gate.threshold).map(|k| self.bound(Edge::TRUE.complement_if(k > 0), 0)).collect();
        for (position, needed) in vote::cells(gate.threshold, inputs.len()) {
            let input = inputs[position];
            let cell = |this: &Self, k: usize| (this.manager.get(&cells[k].root), cells[k].size);
            let operands = [self.read(input, built, is_upper), cell(self, needed - 1)];
            let with_input = self.combine(operands, false, is_upper)?;
            let (edge, size) = self.combine([with_input, cell(self, needed)], true, is_upper)?;
            self.manager.set(&cells[needed].root, edge);
            cells[needed].size = size;
        }
        let result = cells.pop().expect("there is a cell for the threshold");
        self.release(cells);
        Ok(result)
    }

    fn combine(
        &mut self,
        mut operands: [(Edge, usize); 2],
        is_or: bool,
        is_upper: bool,
    ) -> Result<(Edge, usize)> {
        loop {
            let before = self.manager.steps();
            self.manager.set_budget(before + BURST * self.width);
            let kept = operands.map(|(edge, _)| self.manager.keep(edge));
            let [f, g] = operands.map(|(edge, _)| edge.complement_if(is_or));
            let result = self.manager.and(f, g);
            let edges = kept.map(|root| self.manager.release(root));
            match result {
                Ok(edge) => {
                    let size = operands[0].1 + operands[1].1 + self.manager.steps() - before;
                    return self.fitted((edge.complement_if(is_or), size), self.width, is_upper);
                }
                Err(Error::OverBudget) => {
                    let half = operands[0].1.max(operands[1].1) / 2;
                    for (edge, operand) in edges.into_iter().zip(&mut operands) {
                        *operand = self.fitted((edge, operand.1), half, is_upper)?;
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn fitted(
        &mut self,
        (edge, size): (Edge, usize),
        width: usize,
        is_upper: bool,
    ) -> Result<(Edge, usize)> {
        if size <= width {
            return Ok((edge, size));
        }
        let diagram = self.manager.export(&[edge])?;
        if diagram.size() <= width {
            return Ok((edge, diagram.size()));
        }
        let slope = |level: usize| self.slopes[self.order[level] as usize].times(self.slope);
        Ok((shrink(&mut self.manager, &diagram, width, is_upper, &self.chances, slope)?, width))
    }
}
