//! From a Boolean formula to one decision diagram per static module.

mod build;
mod enclose;
mod modules;
mod order;
mod race;
mod rewrite;
mod separation;
mod shrink;
mod simplify;
#[cfg(test)]
mod tests;
mod waves;

pub use crate::formula::{Formula, Gate, Group, Literal};
pub use enclose::enclose;
pub use modules::{Leaf, Part, split};
pub use race::{race, race_against};
pub use simplify::simplify;
pub use waves::solve_parts;

use crate::bdd::{Diagram, Settings};
use crate::control::{Error, Interrupt};

/// The diagram of one static module.
#[derive(Debug)]
pub struct Module {
    /// What each level decides on. Members of one group are adjacent.
    pub leaves: Vec<Leaf>,
    pub diagram: Diagram,
}

/// A formula as decision diagrams.
#[derive(Debug)]
pub struct Compiled {
    /// Inner modules first. Each has one root, but the last, whose roots are the formula's.
    pub modules: Vec<Module>,
    pub variables: usize,
    pub groups: Vec<Group>,
}

/// An error, and the gate of the original formula whose module met it.
#[derive(Debug)]
pub struct Failure {
    pub error: Error,
    pub gate: Option<u32>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, gate: None }
    }
}

impl Compiled {
    pub fn new(formula: &Formula, settings: Settings, stop: &Interrupt) -> Result<Self, Failure> {
        let parts = split(&simplify(formula));
        let attempt = |formula: &Formula, first, settings| race(formula, first, settings, stop);
        let diagrams = solve_parts(&parts, settings, attempt, |(_, diagram)| diagram.size())?;
        Ok(Self::of_parts(formula, &parts, diagrams))
    }

    /// From the order and the diagram of each part.
    pub fn of_parts(formula: &Formula, parts: &[Part], diagrams: Vec<(Vec<u32>, Diagram)>) -> Self {
        let module = |(part, (order, diagram)): (&Part, (Vec<u32>, Diagram))| Module {
            leaves: order.iter().map(|&leaf| part.leaves[leaf as usize]).collect(),
            diagram,
        };
        let modules = parts.iter().zip(diagrams).map(module).collect();
        Self { modules, variables: formula.variables, groups: formula.groups.clone() }
    }

    /// From one diagram, whose levels are the variables in `order`.
    pub fn of_diagram(formula: &Formula, order: Vec<u32>, diagram: Diagram) -> Self {
        let modules =
            vec![Module { leaves: order.into_iter().map(Leaf::Variable).collect(), diagram }];
        Self { modules, variables: formula.variables, groups: formula.groups.clone() }
    }

    /// One diagram of the formula as it stands, with the variables in `order` from the root down.
    /// Only the members of a group are moved, to join the first of them.
    pub fn in_order(
        formula: &Formula,
        order: &[u32],
        settings: Settings,
        stop: &Interrupt,
    ) -> Result<Self, Error> {
        let order = order::with_groups_adjacent(formula, order);
        let diagram = build::Builder::new(formula, &order, settings, stop)?.resume(usize::MAX)?;
        Ok(Self::of_diagram(formula, order, diagram))
    }

    /// Decision nodes in all modules.
    pub fn size(&self) -> usize {
        self.modules.iter().map(|module| module.diagram.size()).sum()
    }
}
