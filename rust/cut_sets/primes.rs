//! Prime implicants, by Coudert and Madre: those of `if x then g else h` are those of `g and h`,
//! and the others of `g` with `x` and of `h` with `not x`.

use rustc_hash::FxHashMap;

use super::costs::Filter;
use super::family::Family;
use super::minimal::joined;
use super::zdd::{Id, NONE, UNIT, Zdd, one_less};
use crate::bdd::{Diagram, Edge};
use crate::compile::{Compiled, Leaf};
use crate::control::{Error, Interrupt, Result, TryGrow};

/// Those of the first root. Variable `2 v` says that `v` has failed, and `2 v + 1` that it works.
pub fn prime_implicants(
    compiled: &Compiled,
    filter: &Filter,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Family> {
    let order = filter.order_limit(2 * compiled.variables);
    let mut zdd = Zdd::new(max_nodes, stop);
    // Module `m` gives the families `2 m`, of itself, and `2 m + 1`, of its negation.
    let (mut families, mut leaves, mut constants) = (Vec::new(), Vec::new(), Vec::new());
    for (index, module) in compiled.modules.iter().enumerate() {
        let constant = |leaf: &Leaf| leaf.module().and_then(|inner| constants[inner]);
        let fixed: Vec<Option<bool>> = module.leaves.iter().map(constant).collect();
        let mut solver = Solver::new(&mut zdd);
        let signs = if index + 1 < compiled.modules.len() { 2 } else { 1 };
        for sign in 0..signs {
            let edge = module.diagram.roots[0].complement_if(sign == 1);
            let root = solver.copy(&module.diagram, &fixed, edge)?;
            constants.extend((sign == 0).then_some((root <= TRUE).then_some(root == TRUE)));
            families.push(solver.primes(root, order)?);
            leaves.push(module.leaves.iter().flat_map(both_signs).collect());
        }
    }
    joined(zdd, families, leaves, filter, 2 * compiled.variables)
}

fn both_signs(leaf: &Leaf) -> [Leaf; 2] {
    [0, 1].map(|sign| match *leaf {
        Leaf::Variable(variable) => Leaf::Variable(2 * variable + sign),
        Leaf::Module(module) => Leaf::Module(2 * module + sign),
    })
}

const FALSE: u32 = 0;
const TRUE: u32 = 1;

/// Holds a plain copy of a finished diagram, to which conjunctions can be added.
struct Solver<'a, 'b> {
    zdd: &'b mut Zdd<'a>,
    /// The level, and where to go if its leaf holds and if not.
    nodes: Vec<[u32; 3]>,
    unique: FxHashMap<[u32; 3], u32>,
    copies: FxHashMap<Edge, u32>,
    conjunctions: FxHashMap<(u32, u32), u32>,
    known: FxHashMap<(u32, u32), Id>,
}

impl<'a, 'b> Solver<'a, 'b> {
    fn new(zdd: &'b mut Zdd<'a>) -> Self {
        let (unique, copies, conjunctions, known) = Default::default();
        Self { zdd, nodes: vec![[u32::MAX, 0, 0]; 2], unique, copies, conjunctions, known }
    }

    fn make(&mut self, level: u32, high: u32, low: u32) -> Result<u32> {
        self.zdd.stop.check()?;
        if self.nodes.len() + self.conjunctions.len() + self.known.len() > self.zdd.max_nodes {
            return Err(Error::NodeLimit);
        }
        if high == low {
            return Ok(low);
        }
        let next = self.nodes.len() as u32;
        self.unique.try_reserve(1)?;
        let id = *self.unique.entry([level, high, low]).or_insert(next);
        if id == next {
            self.nodes.try_push([level, high, low])?;
        }
        Ok(id)
    }

    /// Some levels are `fixed`, since they stand for a module that is constant.
    fn copy(&mut self, diagram: &Diagram, fixed: &[Option<bool>], edge: Edge) -> Result<u32> {
        if edge.is_constant() {
            return Ok(u32::from(edge == Edge::TRUE));
        }
        if let Some(&known) = self.copies.get(&edge) {
            return Ok(known);
        }
        let node = diagram.decision(edge);
        let (high, low) =
            (self.copy(diagram, fixed, node.high)?, self.copy(diagram, fixed, node.low)?);
        let result = match fixed[node.level as usize] {
            Some(true) => high,
            Some(false) => low,
            None => self.make(node.level, high, low)?,
        };
        self.copies.try_reserve(1)?;
        self.copies.insert(edge, result);
        Ok(result)
    }

    fn and(&mut self, f: u32, g: u32) -> Result<u32> {
        let (f, g) = (f.min(g), f.max(g));
        if f <= TRUE || f == g {
            return Ok(if f == FALSE { FALSE } else { g });
        }
        if let Some(&known) = self.conjunctions.get(&(f, g)) {
            return Ok(known);
        }
        let level = self.nodes[f as usize][0].min(self.nodes[g as usize][0]);
        let [(f1, f0), (g1, g0)] = [f, g].map(|id| match self.nodes[id as usize] {
            [own, high, low] if own == level => (high, low),
            _ => (id, id),
        });
        let (high, low) = (self.and(f1, g1)?, self.and(f0, g0)?);
        let result = self.make(level, high, low)?;
        self.conjunctions.try_reserve(1)?;
        self.conjunctions.insert((f, g), result);
        Ok(result)
    }

    fn primes(&mut self, f: u32, order: u32) -> Result<Id> {
        if f <= TRUE || order == 0 {
            return Ok(if f == TRUE { UNIT } else { NONE });
        }
        if let Some(&known) = self.known.get(&(f, order)) {
            return Ok(known);
        }
        let [level, high, low] = self.nodes[f as usize];
        let both = self.and(high, low)?;
        let shared = self.primes(both, order)?;
        let mut result = shared;
        for (variable, branch) in [(2 * level + 1, low), (2 * level, high)] {
            let own = self.primes(branch, one_less(order))?;
            let own = self.zdd.without(own, shared)?;
            result = self.zdd.make(variable, own, result)?;
        }
        self.known.try_reserve(1)?;
        self.known.insert((f, order), result);
        Ok(result)
    }
}
