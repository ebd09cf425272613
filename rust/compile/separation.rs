//! Improves a variable order by local search on the formula's graph, without any diagram.
//!
//! All nodes, gates too, stand in a row. At each cut, the nodes on the left with a neighbour on
//! the right are what a diagram has to remember there. Each node in turn moves to where the sum
//! of 2^(such nodes) over all cuts is least.

use crate::formula::Formula;

const MAX_PASSES: usize = 12;
/// Passes go on while they gain this share.
const WORTHWHILE: f64 = 0.02;
/// How far beyond its neighbours a node may go. That can take it out of a crowded stretch.
const MARGIN: usize = 32;

/// Roughly the most steps that [`improved`] takes.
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
        nodes.for_each(|node| row.settle(node));
        let before = std::mem::replace(&mut cost, row.cost());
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
    /// For the cut before each position, the nodes on its left with a neighbour on its right.
    heights: Vec<usize>,
    /// The cost of a cut, by its height.
    weights: Vec<f64>,
    /// For each cut near the node that moves: its height with that node on the right, and on the left.
    options: Vec<[usize; 2]>,
    costs: Vec<f64>,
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
        let next = |weight: &f64| Some(f64::min(2.0 * weight, 1e280));
        let weights = std::iter::successors(Some(1.0), next).take(count + 2).collect();
        let (last, heights, options, costs) = Default::default();
        let mut row = Self { neighbours, nodes, position, last, heights, weights, options, costs };
        row.last = (0..count).map(|node| row.rightmost(node, node)).collect();
        row.heights = row.counted_heights();
        row
    }

    fn rightmost(&self, node: usize, ignored: usize) -> usize {
        let others = self.neighbours[node].iter().copied().filter(|&other| other != ignored);
        others.max_by_key(|&other| self.position[other]).unwrap_or(node)
    }

    /// The position up to which `node` has to be remembered.
    fn reach(&self, node: usize) -> usize {
        self.position[node].max(self.position[self.last[node]])
    }

    fn counted_heights(&self) -> Vec<usize> {
        let mut ending = vec![0; self.nodes.len()];
        self.nodes.iter().for_each(|&node| ending[self.reach(node)] += 1);
        let mut heights = vec![0];
        ending.iter().enumerate().for_each(|(cut, ended)| heights.push(heights[cut] + 1 - ended));
        heights
    }

    fn cost(&self) -> f64 {
        debug_assert_eq!(self.heights, self.counted_heights());
        self.heights.iter().map(|&height| self.weights[height]).sum()
    }

    /// Moves a node to its best place.
    fn settle(&mut self, node: usize) {
        let old = self.position[node];
        let places = || self.neighbours[node].iter().map(|&other| self.position[other]);
        let from = places().fold(old, usize::min).saturating_sub(MARGIN);
        let to = (places().fold(old, usize::max) + MARGIN).min(self.nodes.len() - 1);
        self.list_options(node, from, to);

        self.costs.clear();
        self.costs.extend(self.options.iter().scan(0.0, |sum, &[on_right, _]| {
            *sum += self.weights[on_right];
            Some(*sum)
        }));
        let (mut best, mut least, mut after) = (old, f64::MAX, 0.0);
        for (offset, (before, &[_, on_left])) in
            self.costs.iter().zip(&self.options).enumerate().rev()
        {
            after += self.weights[on_left];
            // Rounding must not move a node that is as well off where it is.
            let total = (before + after) * if from + offset == old { 1.0 - 1e-12 } else { 1.0 };
            if total <= least {
                (best, least) = (from + offset, total);
            }
        }

        let passed = old.min(best)..=old.max(best);
        if best < old {
            self.nodes[passed.clone()].rotate_right(1);
        } else {
            self.nodes[passed.clone()].rotate_left(1);
        }
        for place in passed {
            self.position[self.nodes[place]] = place;
            let [on_right, on_left] = self.options[place - from];
            if place <= best {
                self.heights[place] = on_right;
            }
            if place >= best {
                self.heights[place + 1] = on_left;
            }
        }
        for &other in &self.neighbours[node] {
            if self.last[other] == other || self.position[self.last[other]] < best {
                self.last[other] = node;
            }
        }
    }

    /// Fills `options` for the cuts `from..=to` of the row without `node`, and takes the node
    /// out of `last`.
    fn list_options(&mut self, node: usize, from: usize, to: usize) {
        let old = self.position[node];
        let cut_after = |position: usize| position + usize::from(position < old);
        self.options.clear();
        self.options.resize(to - from + 1, [0; 2]);
        for &other in &self.neighbours[node] {
            if self.last[other] == node {
                self.last[other] = self.rightmost(other, node);
            }
            let offset = cut_after(self.reach(other)) - from;
            self.options.get_mut(offset).into_iter().for_each(|option| option[0] += 1);
        }
        let end =
            if self.last[node] == node { 0 } else { cut_after(self.position[self.last[node]]) };
        // The neighbours that would be remembered for this node alone.
        let mut waiting = 0;
        for (cut, option) in (from..).zip(&mut self.options) {
            waiting += option[0];
            let own = usize::from(cut < end);
            let base =
                if cut <= old { self.heights[cut] - waiting } else { self.heights[cut + 1] - own };
            *option = [base + waiting, base + own];
        }
    }
}
