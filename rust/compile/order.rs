//! Variable orders.

use std::cmp::Reverse;

use super::formula::Formula;
use super::modules::{Leaf, Part};

/// The part's variables from the root of its diagram down. `weight` is the cost of a leaf.
pub fn choose(part: &Part, weight: impl Fn(Leaf) -> usize) -> Vec<u32> {
    let mut order = most_shared_first(&part.formula);
    if part.formula.gates.len() == 1 {
        // One gate is symmetric, so any order is as small. The sweep needs only one of
        // P(x) and P(not x) for the last variable, which halves the work for a heavy module.
        order.sort_by_key(|&variable| weight(part.leaves[variable as usize]));
    }
    with_groups_adjacent(&part.formula, &order)
}

/// Depth first; gates before variables, and among each the most used first.
fn most_shared_first(formula: &Formula) -> Vec<u32> {
    let uses = formula.uses();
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
        inputs.sort_by_key(|&input| (input < formula.variables, Reverse(uses[input])));
        pending.extend(inputs.iter().rev());
    }
    order
}

/// Moves each group to where its first member stands.
fn with_groups_adjacent(formula: &Formula, order: &[u32]) -> Vec<u32> {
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
