//! The most probable part of a state space, closed off in the best and in the worst way.
//!
//! At an unexplored state nothing more fails in one chain, and in the other
//! every output that still can. Failures are never undone, so the outputs of
//! the whole chain lie between the two on every run and at every time.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::explore::{Explorer, Limits, Reductions};
use super::fold::{Move, StateSpace, Successors, fold};
use super::store::StateId;
use super::tree::Tree;
use crate::control::{Error, Interrupt, Result, TryGrow};

#[derive(Clone, Default)]
struct State {
    /// An estimate of the chance of getting here in time. It only sets the order of the work.
    mass: f64,
    /// The label and the moves, once it is expanded.
    expansion: Option<(Option<u64>, Range<usize>)>,
}

/// The optimistic and the pessimistic chain for times around `horizon`, and whether they
/// are the whole chain. `limits.states` may be passed by the successors of one state.
pub fn explore_partly(
    tree: &Tree,
    on: Reductions,
    limits: Limits,
    horizon: f64,
    stop: &Interrupt,
) -> Result<([StateSpace; 2], bool)> {
    let mut explorer = Explorer::new(tree, on, usize::MAX, stop)?;
    let mut states = vec![State { mass: 1.0, expansion: None }];
    let mut moves: Vec<Move> = Vec::new();
    // Floats that are not negative sort as their bits do.
    let mut open = BinaryHeap::from([(1f64.to_bits(), 0 as StateId)]);
    while states.len() <= limits.states
        && let Some((priority, id)) = open.pop()
    {
        if states[id as usize].expansion.is_some() {
            continue;
        }
        let first = moves.len();
        let label = explorer.expand(id, &mut moves)?;
        while states.len() < explorer.states() {
            states.try_push(State::default())?;
        }
        states[id as usize].expansion = Some((label, first..moves.len()));
        let own = &moves[first..];
        // Each stay races a clock that stands for the horizon.
        let total =
            label.map_or(1.0, |_| own.iter().map(|m| m.weight).sum::<f64>() + 2.0 / horizon);
        // Alternatives are followed until time passes again, where most turn out to agree.
        let is_choice = own.iter().any(|step| step.cause != own[0].cause);
        let is_urgent = label.is_none() && (is_choice || priority == u64::MAX);
        let mass = states[id as usize].mass;
        open.try_reserve(own.len())?;
        for step in own {
            let target = &mut states[step.target as usize];
            target.mass += mass * step.weight / total;
            if target.expansion.is_none() {
                open.push((if is_urgent { u64::MAX } else { target.mass.to_bits() }, step.target));
            }
        }
        if explorer.bytes() + size_of_val(&states[..]) + 6 * size_of_val(&moves[..]) > limits.bytes
        {
            return Err(Error::OutOfMemory);
        }
    }
    drop(open);
    let is_whole = states.iter().all(|state| state.expansion.is_some());
    let mut closed = |end| {
        let graph = Closed { explorer: &mut explorer, states: &states, moves: &moves, end };
        fold(graph, on.lumping, limits.bytes, stop)
    };
    Ok(([closed(0)?, closed(1)?], is_whole))
}

struct Closed<'a, 'b> {
    explorer: &'a mut Explorer<'b>,
    states: &'a [State],
    moves: &'a [Move],
    end: usize,
}

impl Successors for Closed<'_, '_> {
    fn states(&self) -> usize {
        self.states.len()
    }

    fn bytes(&self) -> usize {
        self.explorer.bytes() + size_of_val(self.states) + size_of_val(self.moves)
    }

    fn expand(&mut self, state: StateId, moves: &mut Vec<Move>) -> Result<Option<u64>> {
        let Some((label, own)) = self.states[state as usize].expansion.clone() else {
            return Ok(Some(self.explorer.label_range(state)[self.end]));
        };
        moves.try_reserve(own.len())?;
        moves.extend(&self.moves[own]);
        Ok(label)
    }
}
