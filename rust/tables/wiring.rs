//! The network on which a plan is sought: a leaf for each wire, so that the plan is free to
//! associate wide gates. Only then are they split into ANDs of two inputs, along the tree.

use super::network::{self, Factor};
use super::tree::{Index, Tree};
use crate::control::{Interrupt, Result};
use crate::formula::{Formula, Literal};

/// The indices are each node's value, those of the groups, and the accumulator of each shared
/// gate. That of any other gate is its value.
pub struct Wiring {
    /// Of signed ANDs only.
    formula: Formula,
    pub scopes: Vec<Vec<Index>>,
    pub is_accumulator: Vec<bool>,
    /// The tables that need no splitting, which are the first leaves.
    whole: Vec<Factor>,
    /// By gate, the leaf of its first wire. The others follow.
    first_wire: Vec<usize>,
    /// By node, a leaf that reads it.
    reader: Vec<usize>,
}

impl Wiring {
    /// The weights of the roots, true and then false, follow those of the formula.
    pub fn new(formula: &Formula) -> Self {
        let formula = network::without_votes(formula);
        let (uses, mut indices) = (formula.uses(), formula.nodes());
        let mut whole = network::of_groups(&formula, &mut indices);
        let mut reader = vec![0; formula.nodes()];
        for (root, weight) in formula.roots.iter().zip((formula.weights()..).step_by(2)) {
            reader[root.node()] = whole.len();
            whole.push(Factor::weighing(root.node() as Index, root.is_negated(), weight));
        }
        let mut scopes: Vec<Vec<Index>> = whole.iter().map(|factor| factor.scope.clone()).collect();
        let (mut is_accumulator, mut first_wire) = (vec![false; indices], Vec::new());
        let mut accumulators: Vec<usize> = (0..formula.nodes()).collect();
        for (node, gate) in (formula.variables..).zip(&formula.gates) {
            if uses[node] > 1 {
                accumulators[node] = is_accumulator.len();
                is_accumulator.push(true);
            }
            is_accumulator[accumulators[node]] = true;
            first_wire.push(scopes.len());
            for input in &gate.inputs {
                reader[input.node()] = scopes.len();
                scopes.push(vec![accumulators[node] as Index, input.node() as Index]);
            }
        }
        for (node, accumulator) in accumulators.into_iter().enumerate().filter(|(n, a)| n != a) {
            reader[node] = scopes.len();
            scopes.push(vec![accumulator as Index, node as Index]);
        }
        Self { formula, scopes, is_accumulator, whole, first_wire, reader }
    }

    pub fn weights_and_roots(&self) -> (usize, usize) {
        (self.formula.weights(), self.formula.roots.len())
    }

    /// The tables of the formula, and an unlabelled tree over them that follows `tree`.
    pub fn split(&self, tree: &Tree, stop: &Interrupt) -> Result<(Vec<Factor>, Tree)> {
        let (formula, paths) = (&self.formula, Paths::new(tree));
        // Each table with the node of `tree` after which it is joined.
        let mut placed: Vec<(Factor, usize)> = self.whole.iter().cloned().zip(0..).collect();
        let group_of = formula.group_of();
        for variable in (0..formula.variables).filter(|&variable| group_of[variable].is_none()) {
            let factor = Factor::weighing(variable as Index, false, 2 * variable);
            placed.push((factor, self.reader[variable]));
        }
        let mut indices = self.is_accumulator.len();
        for ((node, gate), &first) in
            (formula.variables..).zip(&formula.gates).zip(&self.first_wire)
        {
            let output = self.reader[node];
            if gate.inputs.len() < 2 {
                placed.push((Factor::and(node as Index, &gate.inputs), output));
                continue;
            }
            // Seen from the output, neighbours in this order meet at the forks towards the wires.
            let mut wires: Vec<(usize, Literal)> = (first..).zip(gate.inputs.clone()).collect();
            wires.sort_by_key(|&(leaf, _)| paths.turn[leaf].wrapping_sub(paths.turn[output]));
            let forks = wires.windows(2).map(|pair| paths.fork(output, pair[0].0, pair[1].0));
            let mut forks = forks.map(|fork| (paths.distance(output, fork), fork));
            let mut waiting: Vec<(Literal, (usize, usize))> = Vec::new();
            for &(_, mut part) in &wires {
                stop.check()?;
                let next = forks.next();
                let is_due = |(_, fork): &mut (_, (usize, _))| next.is_none_or(|n| fork.0 >= n.0);
                while let Some((before, (_, fork))) = waiting.pop_if(is_due) {
                    let index = if next.is_none() && waiting.is_empty() { node } else { indices };
                    placed.push((Factor::and(index as Index, &[before, part]), fork));
                    (part, indices) = (Literal::of(index), indices + 1);
                }
                waiting.extend(next.map(|fork| (part, fork)));
            }
        }
        let mut result = Tree::unjoined(placed.len(), vec![false; indices]);
        let mut parts: Vec<Vec<u32>> = vec![Vec::new(); tree.nodes.len()];
        (0..).zip(&placed).for_each(|(leaf, &(_, home))| parts[home].push(leaf));
        let mut stack: Vec<Option<u32>> = Vec::new();
        for node in tree.post_order() {
            let below = stack.split_off(stack.len() - if node < tree.leaves { 0 } else { 2 });
            let all = below.into_iter().flatten().chain(std::mem::take(&mut parts[node]));
            stack.push(all.reduce(|left, right| result.join(left, right)));
        }
        Ok((placed.into_iter().map(|(factor, _)| factor).collect(), result))
    }
}

/// The ways between the nodes of a tree.
struct Paths {
    parent: Vec<usize>,
    depth: Vec<usize>,
    /// The position in post-order.
    turn: Vec<usize>,
}

impl Paths {
    fn new(tree: &Tree) -> Self {
        let [mut parent, mut depth, mut turn] = [(); 3].map(|()| vec![0; tree.nodes.len()]);
        for (position, &node) in tree.post_order().iter().enumerate().rev() {
            turn[node] = position;
            for &child in tree.nodes[node].children.iter().filter(|_| node >= tree.leaves) {
                (parent[child as usize], depth[child as usize]) = (node, depth[node] + 1);
            }
        }
        Self { parent, depth, turn }
    }

    fn common_ancestor(&self, mut one: usize, mut other: usize) -> usize {
        while one != other {
            let deeper = if self.depth[one] > self.depth[other] { &mut one } else { &mut other };
            *deeper = self.parent[*deeper];
        }
        one
    }

    fn distance(&self, one: usize, other: usize) -> usize {
        self.depth[one] + self.depth[other] - 2 * self.depth[self.common_ancestor(one, other)]
    }

    /// Where the ways between three nodes meet: of their pairs' ancestors, two are the same.
    fn fork(&self, a: usize, b: usize, c: usize) -> usize {
        self.common_ancestor(a, b) ^ self.common_ancestor(a, c) ^ self.common_ancestor(b, c)
    }
}
