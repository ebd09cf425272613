//! Cuts a diagram down to a given size, erring only to one side.
//!
//! If a function rises with a variable, a decision on it can be replaced by its
//! low branch for a lower bound, or by its high branch for an upper one. That
//! holds for any bound on the function too, monotone or not: the new diagram
//! is the old one evaluated at an assignment that lies on the safe side.

use crate::bdd::{Diagram, Edge, Manager, Node};
use crate::control::Result;

/// How a function depends on one of its variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slope {
    pub rises: bool,
    pub falls: bool,
}

impl Slope {
    pub const RISING: Self = Self { rises: true, falls: false };
    pub const FALLING: Self = Self { rises: false, falls: true };

    /// The slope of a composition.
    pub fn times(self, other: Self) -> Self {
        Self {
            rises: (self.rises && other.rises) || (self.falls && other.falls),
            falls: (self.rises && other.falls) || (self.falls && other.rises),
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self { rises: self.rises || other.rises, falls: self.falls || other.falls }
    }
}

/// The functions that the diagram's root reaches, from the top down.
fn functions(diagram: &Diagram) -> Vec<Edge> {
    let mut seen = vec![false; 2 * (diagram.size() + 1)];
    let (mut found, mut pending) = (Vec::new(), vec![diagram.roots[0]]);
    while let Some(edge) = pending.pop() {
        if !edge.is_constant() && !std::mem::replace(&mut seen[edge.signed_index()], true) {
            let node = diagram.decision(edge);
            found.push((node.level, edge));
            pending.extend([node.high, node.low]);
        }
    }
    found.sort_unstable();
    found.into_iter().map(|(_, edge)| edge).collect()
}

/// By signed index. `chances` has the probability of each level's variable.
fn probabilities(diagram: &Diagram, functions: &[Edge], chances: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; 2 * (diagram.size() + 1)];
    values[Edge::TRUE.signed_index()] = 1.0;
    for &edge in functions.iter().rev() {
        let Node { level, high, low } = diagram.decision(edge);
        let p = chances[level as usize];
        values[edge.signed_index()] =
            p * values[high.signed_index()] + (1.0 - p) * values[low.signed_index()];
    }
    values
}

pub fn probability(diagram: &Diagram, chances: &[f64]) -> f64 {
    probabilities(diagram, &functions(diagram), chances)[diagram.roots[0].signed_index()]
}

/// A bound of at most `size` nodes. It drops the decisions that matter least under `chances`;
/// `slope` gives, by level, that of the function which the diagram stands for or bounds.
pub fn shrink(
    manager: &mut Manager,
    diagram: &Diagram,
    size: usize,
    is_upper: bool,
    chances: &[f64],
    slope: impl Fn(usize) -> Slope,
) -> Result<Edge> {
    let functions = functions(diagram);
    let values = probabilities(diagram, &functions, chances);
    let stand_in = |node: Node| match slope(node.level as usize) {
        Slope { rises, falls } if rises == falls => Edge::FALSE.complement_if(is_upper),
        Slope { rises, .. } if rises == is_upper => node.high,
        _ => node.low,
    };
    // The error that dropping each decision would make, after those above it have been judged.
    let mut errors = vec![0.0; functions.len()];
    let mut tolerated = 0.0;
    loop {
        let mut reach = vec![0.0; values.len()];
        reach[diagram.roots[0].signed_index()] = 1.0;
        for (&edge, error) in functions.iter().zip(&mut errors) {
            let (node, here) = (diagram.decision(edge), reach[edge.signed_index()]);
            *error =
                here * (values[stand_in(node).signed_index()] - values[edge.signed_index()]).abs();
            if *error > tolerated {
                reach[node.high.signed_index()] += here * chances[node.level as usize];
                reach[node.low.signed_index()] += here * (1.0 - chances[node.level as usize]);
            } else {
                reach[stand_in(node).signed_index()] += here;
            }
        }
        let mut kept: Vec<f64> =
            errors.iter().copied().filter(|&error| error > tolerated).collect();
        if kept.len() <= size {
            break;
        }
        let threshold = *kept.select_nth_unstable_by(size, |a, b| b.total_cmp(a)).1;
        tolerated = threshold.max(1.5 * tolerated);
    }
    let mut new = vec![Edge::FALSE; values.len()];
    new[Edge::TRUE.signed_index()] = Edge::TRUE;
    for (&edge, &error) in functions.iter().zip(&errors).rev() {
        let node = diagram.decision(edge);
        let [high, low, other] =
            [node.high, node.low, stand_in(node)].map(|e| new[e.signed_index()]);
        new[edge.signed_index()] =
            if error > tolerated { manager.decision(Node { high, low, ..node })? } else { other };
    }
    Ok(new[diagram.roots[0].signed_index()])
}
