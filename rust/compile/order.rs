//! Heuristic variable orders. Each lists a formula's variables from the root down.

use super::formula::Formula;
use super::modules::{Leaf, Part};

/// The quadratic heuristic is left out where it would take more steps than this.
const MAX_STEPS: usize = 50_000_000;
const FORCE_ROUNDS: usize = 40;

/// Orders to try, each worked out only when asked for. `weight` is the cost of a leaf.
pub fn candidates(part: &Part, weight: impl Fn(Leaf) -> usize) -> impl Iterator<Item = Vec<u32>> {
    let formula = &part.formula;
    let sizes = tree_sizes(formula);
    let heuristics = if formula.gates.len() > 1 { 0..6 } else { 6..7 };
    let order = move |heuristic| {
        let is_gate = |node: usize| node >= formula.variables;
        Some(match heuristic {
            0 => depth_first(formula, |node| if is_gate(node) { -sizes[node] } else { f64::MIN }),
            1 => force(formula, &depth_first(formula, |_| 0.0)),
            2 if formula.variables * formula.edges() > MAX_STEPS => return None,
            2 => heaviest_first(formula),
            3 => depth_first(formula, |node| sizes[node]),
            4 => depth_first(formula, |node| -sizes[node]),
            5 => force(formula, &depth_first(formula, |node| -sizes[node])),
            // One gate is symmetric, so any order is as small. The sweep needs only one of P(x)
            // and P(not x) for the last variable, which halves the work for a heavy module.
            _ => {
                depth_first(formula, |node| part.leaves.get(node).map_or(0, |&l| weight(l)) as f64)
            }
        })
    };
    heuristics.filter_map(order).map(|order| with_groups_adjacent(formula, &order))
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
fn heaviest_first(formula: &Formula) -> Vec<u32> {
    let mut is_open = vec![true; formula.nodes()];
    let mut order = Vec::new();
    while order.len() < formula.variables {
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
    order
}

/// FORCE, by Aloul, Markov and Sakallah: every node moves to the mean centre of the gates that
/// it belongs to, which draws related variables together.
fn force(formula: &Formula, start: &[u32]) -> Vec<u32> {
    let mut positions = vec![0.0; formula.nodes()];
    for (position, &variable) in start.iter().enumerate() {
        positions[variable as usize] = position as f64;
    }
    let gates = || formula.variables..formula.nodes();
    let inputs = |gate| formula.inputs(gate).iter().map(|input| input.node());
    for gate in gates() {
        let sum: f64 = inputs(gate).map(|input| positions[input]).sum();
        positions[gate] = sum / inputs(gate).len().max(1) as f64;
    }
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
