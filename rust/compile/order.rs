//! Heuristic variable orders. Each lists a formula's variables from the root down.

use std::collections::VecDeque;

use super::separation;
use crate::control::Interrupt;
use crate::formula::{Formula, Gate};

const FORCE_ROUNDS: usize = 40;
/// With so many gates, a formula is a recurrence that takes in one variable after the other.
const GATES_PER_VARIABLE: usize = 16;
const MAX_INLINED: usize = 64;
const HELD_BACK: usize = 80_000_000;
/// Most heuristics are quadratic, and are not used where they would take longer than this.
const MAX_STEPS: usize = 2_000_000_000;

/// The order to try first, which suits deep formulas that share little: at each gate its
/// variables, and then the smaller inputs. `weight` is the cost of sweeping a variable.
pub fn first(formula: &Formula, weight: impl Fn(usize) -> usize) -> Vec<u32> {
    let sizes = tree_sizes(formula);
    // The sweep needs only one of P(x) and P(not x) for the last variable, so heavy ones go last.
    let key = |node| {
        if node < formula.variables { weight(node) as f64 - 1e15 } else { sizes[node] }
    };
    with_groups_adjacent(formula, &depth_first(formula, key))
}

#[derive(Clone, Copy)]
pub enum Heuristic {
    Nearest,
    Weights,
    Force,
    LargestFirst,
    FewestNew,
    ForceReversed,
}

impl Heuristic {
    pub const ALL: [Self; 6] = [
        Self::Nearest,
        Self::Weights,
        Self::Force,
        Self::FewestNew,
        Self::LargestFirst,
        Self::ForceReversed,
    ];

    pub fn is_affordable(self, formula: &Formula) -> bool {
        let is_lattice = formula.gates.len() >= GATES_PER_VARIABLE * formula.variables;
        self.steps(formula) <= MAX_STEPS && (is_lattice || !matches!(self, Self::Nearest))
    }

    /// Roughly what working out the order takes.
    pub fn steps(self, formula: &Formula) -> usize {
        match self {
            Self::Nearest => formula.edges(),
            Self::Weights | Self::Force => separation::steps(formula),
            // These win only on very large diagrams, so they are held back for those.
            Self::LargestFirst => HELD_BACK,
            Self::ForceReversed => separation::steps(formula).max(HELD_BACK),
            Self::FewestNew => {
                let pairs = formula.gates.iter().map(|gate| gate.inputs.len().pow(2));
                let unions = pairs.sum::<usize>().saturating_mul(formula.variables.div_ceil(64));
                separation::steps(formula).max(unions).max(HELD_BACK)
            }
        }
    }

    pub fn order(self, formula: &Formula, stop: &Interrupt) -> Vec<u32> {
        let is_stopped = || stop.check().is_err();
        let order = match self {
            Self::Nearest => breadth_first(formula),
            Self::Weights => {
                separation::improved(formula, &heaviest_first(formula, is_stopped), is_stopped)
            }
            Self::Force => separation::improved(formula, &force(formula), is_stopped),
            Self::LargestFirst => {
                let sizes = tree_sizes(formula);
                depth_first(formula, |node| -sizes[node])
            }
            Self::FewestNew => fewest_new_first(&with_ands_inlined(formula)),
            Self::ForceReversed => {
                let reversed: Vec<u32> = force(formula).into_iter().rev().collect();
                separation::improved(formula, &reversed, is_stopped)
            }
        };
        with_groups_adjacent(formula, &order)
    }
}

/// The variables by their distance from the roots.
fn breadth_first(formula: &Formula) -> Vec<u32> {
    let mut is_seen = vec![false; formula.nodes()];
    let (mut order, mut pending) = (Vec::new(), VecDeque::from(formula.roots.clone()));
    while let Some(node) = pending.pop_front().map(|literal| literal.node()) {
        if !std::mem::replace(&mut is_seen[node], true) {
            order.extend((node < formula.variables).then_some(node as u32));
            pending.extend(formula.inputs(node));
        }
    }
    order
}

/// An AND below an AND is no choice of its own, shared or not: its inputs compete with the others.
fn with_ands_inlined(formula: &Formula) -> Formula {
    let mut result = Formula { gates: Vec::new(), ..formula.clone() };
    for gate in &formula.gates {
        let mut inputs = Vec::new();
        for &input in &gate.inputs {
            let inner = result.gate(input.node()).filter(|inner| {
                let is_same_kind = gate.is_and() && inner.is_and() && !input.is_negated();
                is_same_kind && inputs.len() + inner.inputs.len() <= MAX_INLINED
            });
            inputs.extend(inner.map_or(std::slice::from_ref(&input), |inner| &inner.inputs));
        }
        let threshold = if gate.is_and() { inputs.len() } else { gate.threshold };
        result.push(Gate { threshold, inputs, ..*gate });
    }
    result
}

/// Depth first, always into the input with the fewest variables that have no place yet.
fn fewest_new_first(formula: &Formula) -> Vec<u32> {
    let words = formula.variables.div_ceil(64);
    let mut supports = vec![vec![0u64; words]; formula.nodes()];
    (0..formula.variables).for_each(|v| supports[v][v / 64] = 1 << (v % 64));
    for gate in formula.variables..formula.nodes() {
        let (below, own) = supports.split_at_mut(gate);
        for input in formula.inputs(gate) {
            own[0].iter_mut().zip(&below[input.node()]).for_each(|(all, some)| *all |= some);
        }
    }
    let (mut placed, mut order) = (vec![0u64; words], Vec::new());
    let mut path: Vec<usize> = formula.roots.iter().rev().map(|root| root.node()).collect();
    while let Some(&node) = path.last() {
        let new = |node: usize| -> u32 {
            supports[node]
                .iter()
                .zip(&placed)
                .map(|(own, placed)| (own & !placed).count_ones())
                .sum()
        };
        let inputs = formula.inputs(node).iter().map(|input| input.node());
        let open = inputs.map(|input| (new(input), input)).filter(|&(count, _)| count > 0);
        if let Some((_, next)) = open.min_by_key(|&(count, _)| count) {
            path.push(next);
            continue;
        }
        if new(node) > 0 {
            placed[node / 64] |= 1 << (node % 64);
            order.push(node as u32);
        }
        path.pop();
    }
    order
}

/// The leaves below each node if nothing were shared.
fn tree_sizes(formula: &Formula) -> Vec<f64> {
    let mut sizes = vec![1.0; formula.variables];
    for gate in &formula.gates {
        sizes.push(gate.inputs.iter().map(|input| sizes[input.node()]).sum::<f64>().min(1e300));
    }
    sizes
}

/// Visits the inputs of each gate by ascending `key`, and equal ones as listed.
fn depth_first(formula: &Formula, key: impl Fn(usize) -> f64) -> Vec<u32> {
    let mut seen = vec![false; formula.nodes()];
    let mut order = Vec::new();
    let mut pending: Vec<usize> = formula.roots.iter().rev().map(|root| root.node()).collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut seen[node], true) {
            continue;
        }
        if node < formula.variables {
            order.push(node as u32);
        }
        let mut inputs: Vec<usize> = formula.inputs(node).iter().map(|i| i.node()).collect();
        inputs.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        pending.extend(inputs.iter().rev());
    }
    order
}

/// Minato's dynamic weights: each gate shares its weight among its inputs, the variable that
/// gets most is next, and the weights are worked out again without it.
fn heaviest_first(formula: &Formula, is_stopped: impl Fn() -> bool) -> Vec<u32> {
    let mut is_open = vec![true; formula.nodes()];
    let mut order = Vec::new();
    while order.len() < formula.variables && !is_stopped() {
        let open_inputs = |is_open: &[bool], node| {
            formula.inputs(node).iter().filter(|input| is_open[input.node()]).count()
        };
        for node in formula.variables..formula.nodes() {
            is_open[node] = is_open[node] && open_inputs(&is_open, node) > 0;
        }
        let mut weights = vec![0.0; formula.nodes()];
        formula.roots.iter().for_each(|root| weights[root.node()] = 1.0);
        for node in (formula.variables..formula.nodes()).rev().filter(|&node| is_open[node]) {
            let share: f64 = weights[node] / open_inputs(&is_open, node) as f64;
            formula.inputs(node).iter().for_each(|input| weights[input.node()] += share);
        }
        let open = (0..formula.variables).filter(|&variable| is_open[variable]);
        let next = open.min_by(|&a, &b| weights[b].total_cmp(&weights[a])).expect("one is left");
        is_open[next] = false;
        order.push(next as u32);
    }
    order.extend((0..formula.variables as u32).filter(|&variable| is_open[variable as usize]));
    order
}

/// FORCE, by Aloul, Markov and Sakallah: every node moves to the mean centre of the gates that
/// it belongs to, which draws related variables together.
fn force(formula: &Formula) -> Vec<u32> {
    let mut positions = separation::positions(formula, &depth_first(formula, |_| 0.0));
    let gates = || formula.variables..formula.nodes();
    let inputs = |gate| formula.inputs(gate).iter().map(|input| input.node());
    let mut nodes: Vec<usize> = (0..formula.nodes()).collect();
    for _ in 0..FORCE_ROUNDS {
        let mut pulls = vec![(0.0, 0.0); formula.nodes()];
        for gate in gates() {
            let members = || inputs(gate).chain([gate]);
            let centre = members().map(|m| positions[m]).sum::<f64>() / members().count() as f64;
            members().for_each(|m| pulls[m] = (pulls[m].0 + centre, pulls[m].1 + 1.0));
        }
        let targets: Vec<f64> =
            pulls.iter().map(|&(sum, count)| sum / f64::max(count, 1.0)).collect();
        nodes.sort_by(|&a, &b| targets[a].total_cmp(&targets[b]));
        nodes.iter().enumerate().for_each(|(position, &node)| positions[node] = position as f64);
    }
    nodes.into_iter().filter(|&node| node < formula.variables).map(|node| node as u32).collect()
}

/// Moves each group to where its first member stands.
pub fn with_groups_adjacent(formula: &Formula, order: &[u32]) -> Vec<u32> {
    let group_of = formula.group_of();
    let mut placed = vec![false; formula.groups.len()];
    let mut result = Vec::with_capacity(order.len());
    for &variable in order {
        match group_of[variable as usize] {
            None => result.push(variable),
            Some(group) if !std::mem::replace(&mut placed[group], true) => {
                result.extend(&formula.groups[group].variables);
            }
            Some(_) => {}
        }
    }
    result
}
