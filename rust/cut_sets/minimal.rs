//! Rauzy's minimal solutions of each module's diagram, joined into one family.
//!
//! The result is the minimal sets of failures that make the top hold while all other events
//! work. With negation, that is the implicants without their negated events, minimised.

use rustc_hash::FxHashMap;

use super::costs::Filter;
use super::family::Family;
use super::zdd::{Id, NONE, UNIT, Zdd, one_less};
use crate::bdd::{Diagram, Edge};
use crate::compile::{Compiled, Leaf};
use crate::control::{Interrupt, Result};

/// The cut sets of the first root. The variables of a group count as independent.
pub fn from_diagrams(
    compiled: &Compiled,
    is_monotone: bool,
    filter: &Filter,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Family> {
    let order = filter.order_limit(compiled.variables);
    let mut zdd = Zdd::new(max_nodes, stop);
    // An inner module counts as failed when it differs from its value with nothing failed.
    let mut holds_at_rest: Vec<bool> = Vec::new();
    let mut families = Vec::new();
    for (index, module) in compiled.modules.iter().enumerate() {
        let is_inverted = |leaf: &Leaf| leaf.module().is_some_and(|inner| holds_at_rest[inner]);
        let inverted = module.leaves.iter().map(is_inverted).collect();
        let mut solver =
            Solver { diagram: &module.diagram, inverted, is_monotone, known: FxHashMap::default() };
        let root = module.diagram.roots[0];
        holds_at_rest.push(solver.holds_at_rest(root));
        let is_inner = index + 1 < compiled.modules.len();
        let root = root.complement_if(is_inner && holds_at_rest[index]);
        families.push(solver.solutions(&mut zdd, root, order)?);
    }
    let leaves = compiled.modules.iter().map(|module| module.leaves.clone()).collect();
    joined(zdd, families, leaves, filter, compiled.variables)
}

/// The last of the `families`, with the sets of the others in the place of their leaves.
pub(super) fn joined(
    parts: Zdd,
    families: Vec<Id>,
    leaves: Vec<Vec<Leaf>>,
    filter: &Filter,
    variables: usize,
) -> Result<Family> {
    let (zdd, top) = (Zdd::new(parts.max_nodes, parts.stop), families.len() - 1);
    let in_order = variables_in_order(&leaves);
    let mut joiner =
        Joiner { leaves, parts: parts.nodes, zdd, families, known: FxHashMap::default() };
    let root = joiner.join(top, joiner.families[top], UNIT, NONE)?;
    let mut zdd = joiner.zdd;
    let root = filter.apply(&mut zdd, root, variables)?;
    Family::new(&zdd, root, in_order)
}

/// The leaves of the last module, with those of the others in their places.
fn variables_in_order(leaves: &[Vec<Leaf>]) -> Vec<u32> {
    let mut pending = vec![Leaf::Module(leaves.len() as u32 - 1)];
    let (mut variables, mut is_seen) = (Vec::new(), vec![false; leaves.len()]);
    while let Some(leaf) = pending.pop() {
        match leaf {
            Leaf::Variable(variable) => variables.push(variable),
            Leaf::Module(module) if !std::mem::replace(&mut is_seen[module as usize], true) => {
                pending.extend(leaves[module as usize].iter().rev());
            }
            Leaf::Module(_) => {}
        }
    }
    variables
}

/// Its families have the diagram's levels as variables.
struct Solver<'a> {
    diagram: &'a Diagram,
    inverted: Vec<bool>,
    is_monotone: bool,
    known: FxHashMap<(Edge, u32), Id>,
}

impl Solver<'_> {
    /// The level, and where to go if its leaf has failed and if not.
    fn branches(&self, edge: Edge) -> (u32, Edge, Edge) {
        match self.diagram.decision(edge) {
            node if self.inverted[node.level as usize] => (node.level, node.low, node.high),
            node => (node.level, node.high, node.low),
        }
    }

    fn holds_at_rest(&self, mut edge: Edge) -> bool {
        while !edge.is_constant() {
            edge = self.branches(edge).2;
        }
        edge == Edge::TRUE
    }

    fn solutions(&mut self, zdd: &mut Zdd, edge: Edge, order: u32) -> Result<Id> {
        if edge.is_constant() {
            return Ok(if edge == Edge::TRUE { UNIT } else { NONE });
        }
        if let Some(&known) = self.known.get(&(edge, order)) {
            return Ok(known);
        }
        let (level, failed, working) = self.branches(edge);
        let high = if order == 0 { NONE } else { self.solutions(zdd, failed, one_less(order))? };
        let low = self.solutions(zdd, working, order)?;
        // Without negation a solution of `working` is one of `failed` too, so a minimal one of
        // `failed` can contain it only by being equal to it.
        let high =
            if self.is_monotone { zdd.difference(high, low) } else { zdd.without(high, low) }?;
        let result = zdd.make(level, high, low)?;
        self.known.try_reserve(1)?;
        self.known.insert((edge, order), result);
        Ok(result)
    }
}

/// Puts each module's sets in the place of its leaf.
struct Joiner<'a> {
    leaves: Vec<Vec<Leaf>>,
    parts: Vec<super::zdd::Node>,
    families: Vec<Id>,
    zdd: Zdd<'a>,
    known: FxHashMap<(u32, [Id; 3]), Id>,
}

impl Joiner<'_> {
    /// Each set of `part` with each of `then`, and the sets of `otherwise`. Handing these down
    /// copies a module once for each use, where joining from below would at every depth.
    fn join(&mut self, module: usize, part: Id, then: Id, otherwise: Id) -> Result<Id> {
        if part <= UNIT {
            // An inner module has no empty set, so `otherwise` is `NONE` on the way to `UNIT`.
            return Ok(if part == UNIT { then } else { otherwise });
        }
        let key = (module as u32, [part, then, otherwise]);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let node = self.parts[part as usize];
        let high = self.join(module, node.high, then, NONE)?;
        let low = self.join(module, node.low, then, otherwise)?;
        let result = match self.leaves[module][node.variable as usize] {
            Leaf::Variable(variable) => self.zdd.make(variable, high, low)?,
            Leaf::Module(m) => self.join(m as usize, self.families[m as usize], high, low)?,
        };
        self.known.try_reserve(1)?;
        self.known.insert(key, result);
        Ok(result)
    }
}
