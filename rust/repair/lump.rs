//! Merges states with the same future, by refining a partition until it is stable.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::explore::{Edge, Graph, Spread, merged};
use crate::control::{Interrupt, Result, TryGrow};
use crate::states::StateId;

/// Weights this many floats apart (1e-13) are equal: only the order of sums and products differs.
const ROUNDING: u64 = 512;

/// Gives weights that differ by rounding the same name: the bits of the first of them.
#[derive(Default)]
struct Names(BTreeSet<u64>);

impl Names {
    fn of(&mut self, weight: f64) -> u64 {
        let bits = weight.to_bits();
        let near = self.0.range(bits.saturating_sub(ROUNDING)..=bits + ROUNDING).next();
        near.copied().unwrap_or_else(|| {
            self.0.insert(bits);
            bits
        })
    }
}

/// A state's edges between blocks, added up. A move within a block changes nothing.
fn between_blocks(edges: &[Edge], blocks: &[StateId], result: &mut Vec<Edge>) {
    let renamed =
        |e: &Edge| Edge { from: blocks[e.from as usize], to: blocks[e.to as usize], ..*e };
    result.clear();
    result.extend(edges.iter().map(renamed).filter(|edge| edge.jump > 0 || edge.from != edge.to));
    result.sort_unstable_by_key(|edge| (edge.jump, edge.tag, edge.to, edge.weight.to_bits()));
    result.dedup_by(|repeat, first| {
        let is_same = (repeat.jump, repeat.tag, repeat.to) == (first.jump, first.tag, first.to);
        first.weight += if is_same { repeat.weight } else { 0.0 };
        is_same
    });
}

pub fn lump(graph: Graph, stop: &Interrupt) -> Result<Graph> {
    let mut edges_of: Vec<&[Edge]> = vec![&[]; graph.labels.len()];
    for edges in graph.edges.chunk_by(|a, b| a.from == b.from) {
        edges_of[edges[0].from as usize] = edges;
    }
    let (mut names, mut own) = (Names::default(), Vec::new());
    // Blocks are numbered in the order of their first states. The first round splits by label.
    let (mut blocks, mut count) = (vec![0; edges_of.len()], 0);
    loop {
        let mut numbers = FxHashMap::default();
        let mut finer = Vec::new();
        for (state, edges) in edges_of.iter().enumerate() {
            stop.poll(state)?;
            between_blocks(if count == 0 { &[] } else { edges }, &blocks, &mut own);
            let moves: Vec<_> =
                own.iter().map(|e| (e.jump, e.tag, e.to, names.of(e.weight))).collect();
            let next = numbers.len() as StateId;
            finer.try_push(
                *numbers.entry((blocks[state], graph.labels[state], moves)).or_insert(next),
            )?;
        }
        blocks = finer;
        if std::mem::replace(&mut count, numbers.len()) == numbers.len() {
            break;
        }
    }

    let renamed = |spread: &Spread| {
        merged(spread.iter().map(|&(state, chance)| (blocks[state as usize], chance)).collect())
    };
    let mut lumped =
        Graph { start: renamed(&graph.start), states: graph.states, ..Graph::default() };
    for (state, edges) in edges_of.iter().enumerate() {
        if blocks[state] as usize == lumped.labels.len() {
            lumped.labels.push(graph.labels[state]);
            between_blocks(edges, &blocks, &mut own);
            own.iter().try_for_each(|&edge| lumped.edges.try_push(edge))?;
        }
    }
    lumped.choices = graph.choices;
    lumped.choices.retain(|choice| {
        let [a, b] = choice.spreads.each_ref().map(renamed);
        let differs = |(x, y): (&(StateId, f64), &(StateId, f64))| {
            x.0 != y.0 || x.1.to_bits().abs_diff(y.1.to_bits()) > ROUNDING
        };
        a.len() != b.len() || a.iter().zip(&b).any(differs)
    });
    Ok(lumped)
}
