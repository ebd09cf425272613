//! Improves a variable order by local search on the formula's graph, without any diagram.
//!
//! All nodes, gates too, stand in a row. At each cut, the nodes on the left with a neighbour on
//! the right are what a diagram has to remember there. Each node in turn moves to where the sum
//! of 2^(such nodes / 2) over all cuts is least.

use super::formula::Formula;

const MAX_PASSES: usize = 12;
/// Passes go on while they gain this share.
const WORTHWHILE: f64 = 0.1;

/// Roughly the steps that [`improved`] takes.
pub fn steps(formula: &Formula) -> usize {
    MAX_PASSES * formula.nodes() * formula.nodes()
}

/// All nodes in a row, with each gate at the mean of its inputs.
pub fn positions(formula: &Formula, order: &[u32]) -> Vec<f64> {
    let mut positions = vec![0.0; formula.variables];
    for (position, &variable) in order.iter().enumerate() {
        positions[variable as usize] = position as f64;
    }
    for gate in &formula.gates {
        let sum: f64 = gate.inputs.iter().map(|input| positions[input.node()]).sum();
        positions.push(sum / gate.inputs.len().max(1) as f64);
    }
    positions
}

pub fn improved(formula: &Formula, order: &[u32], is_stopped: impl Fn() -> bool) -> Vec<u32> {
    let mut row = Row::new(formula, order);
    let mut cost = f64::MAX;
    for _ in 0..MAX_PASSES {
        let nodes = row.nodes.clone().into_iter().take_while(|_| !is_stopped());
        let before = std::mem::replace(&mut cost, nodes.fold(0.0, |_, node| row.settle(node)));
        if cost >= (1.0 - WORTHWHILE) * before {
            break;
        }
    }
    row.nodes.into_iter().filter(|&node| node < formula.variables).map(|node| node as u32).collect()
}

struct Row {
    neighbours: Vec<Vec<usize>>,
    nodes: Vec<usize>,
    position: Vec<usize>,
    /// Each node's rightmost neighbour, or itself if it has none.
    last: Vec<usize>,
    /// The cost of a cut, by the number of nodes to remember.
    weights: Vec<f64>,
    changes: Vec<[i32; 2]>,
    costs: Vec<[f64; 2]>,
}

impl Row {
    fn new(formula: &Formula, order: &[u32]) -> Self {
        let count = formula.nodes();
        let mut neighbours = vec![Vec::new(); count];
        for gate in formula.variables..count {
            for input in formula.inputs(gate) {
                neighbours[gate].push(input.node());
                neighbours[input.node()].push(gate);
            }
        }
        neighbours.iter_mut().for_each(|list| {
            list.sort_unstable();
            list.dedup();
        });
        let (start, mut nodes) = (positions(formula, order), Vec::from_iter(0..count));
        nodes.sort_by(|&a, &b| start[a].total_cmp(&start[b]));
        let mut position = vec![0; count];
        nodes.iter().enumerate().for_each(|(place, &node)| position[node] = place);
        let next = |weight: &f64| Some(f64::min(weight * std::f64::consts::SQRT_2, 1e280));
        let weights = std::iter::successors(Some(1.0), next).take(count + 2).collect();
        let (changes, costs) = (vec![[0; 2]; count + 1], vec![[0.0; 2]; count]);
        let mut row =
            Self { neighbours, nodes, position, last: Vec::new(), weights, changes, costs };
        row.last = (0..count).map(|node| row.rightmost(node, node)).collect();
        row
    }

    fn rightmost(&self, node: usize, ignored: usize) -> usize {
        let others = self.neighbours[node].iter().copied().filter(|&other| other != ignored);
        others.max_by_key(|&other| self.position[other]).unwrap_or(node)
    }

    fn renumber(&mut self, from: usize) {
        for (place, &node) in self.nodes.iter().enumerate().skip(from) {
            self.position[node] = place;
        }
    }

    /// Moves a node to its best place, and returns the cost of the row.
    fn settle(&mut self, node: usize) -> f64 {
        let old = self.position[node];
        self.nodes.remove(old);
        self.renumber(old);

        // From cut to cut: the change in nodes that wait for others, and for this one alone.
        self.changes.fill([0; 2]);
        for index in 0..self.neighbours[node].len() {
            let other = self.neighbours[node][index];
            if self.last[other] == node {
                self.last[other] = self.rightmost(other, node);
            }
            self.changes[self.position[other].max(self.position[self.last[other]]) + 1][1] += 1;
        }
        for (place, &other) in self.nodes.iter().enumerate() {
            self.changes[place + 1][0] += 1;
            self.changes[self.position[self.last[other]].max(place) + 1][0] -= 1;
        }

        // For each cut: the cost of all cuts so far with the node on their right, and of this
        // one with the node on its left.
        let reach = self.position[self.last[node]];
        let (mut waiting, mut for_node, mut sum) = (0, 0, 0.0);
        for (cut, (change, cost)) in self.changes.iter().zip(&mut self.costs).enumerate() {
            (waiting, for_node) = (waiting + change[0], for_node + change[1]);
            sum += self.weights[(waiting + for_node) as usize];
            *cost = [sum, self.weights[waiting as usize + usize::from(cut <= reach)]];
        }
        let (mut best, mut least, mut after) = (old, f64::MAX, 0.0);
        for (place, [before, own]) in self.costs.iter().enumerate().rev() {
            after += own;
            // Rounding must not move a node that is as well off where it is.
            let total = (before + after) * if place == old { 1.0 - 1e-12 } else { 1.0 };
            if total <= least {
                (best, least) = (place, total);
            }
        }

        self.nodes.insert(best, node);
        self.renumber(best);
        for &other in &self.neighbours[node] {
            if self.last[other] == other || self.position[self.last[other]] < best {
                self.last[other] = node;
            }
        }
        least
    }
}
