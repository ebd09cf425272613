//! Builds all modules, the independent ones in parallel.

use rayon::prelude::*;

use super::modules::{Leaf, Part};
use super::{Failure, Module, order, race};
use crate::bdd::Settings;
use crate::control::{Error, Interrupt};

/// The diagram of each part.
pub fn build(parts: &[Part], settings: Settings, stop: &Interrupt) -> Result<Vec<Module>, Failure> {
    let mut modules: Vec<Option<Module>> = parts.iter().map(|_| None).collect();
    // Nodes in each module and those below it.
    let mut weights = vec![0; parts.len()];
    let weight = |weights: &[usize], leaf: Leaf| leaf.module().map_or(0, |inner| weights[inner]);
    let mut nodes_left = settings.max_nodes;
    for wave in waves(parts) {
        let attempt = |part: &Part, weights: &[usize], max_nodes| {
            let first = order::first(&part.formula, |leaf| weight(weights, part.leaves[leaf]));
            race::race(&part.formula, first, Settings { max_nodes, ..settings }, stop)
        };
        // Side by side they share the node limit. Any that needs more then has its turn alone.
        let share = nodes_left / wave.len();
        let outcomes: Vec<_> =
            wave.par_iter().map(|&index| attempt(&parts[index], &weights, share)).collect();
        nodes_left -= outcomes.iter().flatten().map(|(_, diagram)| diagram.size()).sum::<usize>();
        for (&index, mut outcome) in wave.iter().zip(outcomes) {
            let part = &parts[index];
            if outcome == Err(Error::NodeLimit) && nodes_left > share {
                outcome = attempt(part, &weights, nodes_left);
                nodes_left -= outcome.as_ref().map_or(0, |(_, diagram)| diagram.size());
            }
            let (order, diagram) = outcome.map_err(|error| Failure { error, gate: part.origin })?;
            let leaves: Vec<Leaf> = order.iter().map(|&leaf| part.leaves[leaf as usize]).collect();
            let below: usize = leaves.iter().map(|&leaf| weight(&weights, leaf)).sum();
            weights[index] = diagram.size() + below;
            modules[index] = Some(Module { leaves, diagram });
        }
    }
    Ok(modules.into_iter().flatten().collect())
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
