//! Solves all modules, the independent ones in parallel.

use rayon::prelude::*;

use super::modules::{Leaf, Part};
use super::{Failure, order};
use crate::bdd::Settings;
use crate::control::{Error, Result};
use crate::formula::Formula;

/// What `attempt` makes of each part's formula and first order. `size` gives that in nodes.
pub fn solve_parts<T: Send>(
    parts: &[Part],
    settings: Settings,
    attempt: impl Fn(&Formula, Vec<u32>, Settings) -> Result<T> + Sync,
    size: impl Fn(&T) -> usize,
) -> Result<Vec<T>, Failure> {
    let mut solved: Vec<Option<T>> = parts.iter().map(|_| None).collect();
    // Nodes in each module and those below it.
    let mut weights = vec![0; parts.len()];
    let weight = |weights: &[usize], leaf: Leaf| leaf.module().map_or(0, |inner| weights[inner]);
    let mut nodes_left = settings.max_nodes;
    for wave in waves(parts) {
        let attempt = |part: &Part, weights: &[usize], max_nodes| {
            let first = order::first(&part.formula, |leaf| weight(weights, part.leaves[leaf]));
            attempt(&part.formula, first, Settings { max_nodes, ..settings })
        };
        // Side by side they share the node limit. Any that needs more then has its turn alone.
        let share = nodes_left / wave.len();
        let outcomes: Vec<_> =
            wave.par_iter().map(|&index| attempt(&parts[index], &weights, share)).collect();
        nodes_left -= outcomes.iter().flatten().map(&size).sum::<usize>();
        for (&index, mut outcome) in wave.iter().zip(outcomes) {
            let part = &parts[index];
            if matches!(outcome, Err(Error::NodeLimit)) && nodes_left > share {
                outcome = attempt(part, &weights, nodes_left);
                nodes_left -= outcome.as_ref().map_or(0, &size);
            }
            let solution = outcome.map_err(|error| Failure { error, gate: part.origin })?;
            let below: usize = part.leaves.iter().map(|&leaf| weight(&weights, leaf)).sum();
            weights[index] = size(&solution) + below;
            solved[index] = Some(solution);
        }
    }
    Ok(solved.into_iter().flatten().collect())
}

/// The parts in lists, each of which needs only those before it.
fn waves(parts: &[Part]) -> Vec<Vec<usize>> {
    let (mut waves, mut wave_of): (Vec<Vec<usize>>, Vec<usize>) = Default::default();
    for (index, part) in parts.iter().enumerate() {
        let inner = part.leaves.iter().filter_map(|leaf| leaf.module());
        let wave = inner.map(|inner| wave_of[inner] + 1).max().unwrap_or(0);
        waves.resize_with(waves.len().max(wave + 1), Vec::new);
        waves[wave].push(index);
        wave_of.push(wave);
    }
    waves
}
