//! The most probable part of a state space, closed off in the best and in the worst way.
//!
//! At an unexplored state nothing more fails in one chain, and in the other
//! every output that still can. Failures are never undone, so the outputs of
//! the whole chain lie between the two on every run and at every time.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::cell::Cell;
use super::chain::{NodeId, StateSpace};
use super::expand::{Expander, Expansion};
use super::explore::Limits;
use super::lump::{Drafts, Lumper, Move};
use super::rules::{Reductions, Rules};
use super::store::{StateId, Store};
use super::tree::Tree;
use crate::control::{Interrupt, Result, TryGrow, filled};

/// States are expanded together, but never more than this, nor more than a small share of all.
const MAX_BATCH: usize = 32;
const URGENT: u64 = u64::MAX;

#[derive(Clone, Default)]
struct State {
    /// An estimate of the chance of getting here in time. It only sets the order of the work.
    mass: f64,
    /// The label and the moves, once it is expanded.
    expansion: Option<(Option<u64>, Range<usize>)>,
}

struct Search<'a> {
    rules: &'a Rules<'a>,
    store: Store,
    states: Vec<State>,
    /// Their targets are states.
    moves: Vec<Move>,
    /// By mass: floats that are not negative sort as their bits do.
    open: BinaryHeap<(u64, StateId)>,
}

/// The optimistic and the pessimistic chain for times around `horizon`, and whether they are
/// the whole chain. The search ends at either limit, which one batch of states may pass.
pub fn explore_partly(
    tree: &Tree,
    on: Reductions,
    limits: Limits,
    horizon: f64,
    stop: &Interrupt,
) -> Result<([StateSpace; 2], bool)> {
    let rules = &Rules::new(tree, on, stop)?;
    let (mut expander, mut found) = (Expander::new(rules), Expansion::default());
    let mut search = Search {
        rules,
        store: Store::new(tree, usize::MAX),
        states: vec![State { mass: 1.0, expansion: None }],
        moves: Vec::new(),
        open: BinaryHeap::from([(1f64.to_bits(), 0)]),
    };
    search.store.intern_packed(&expander.initial())?;
    let mut expanded = 0;
    while search.states.len() <= limits.states && search.bytes() <= limits.bytes {
        let batch = search.most_probable((1 + expanded / 256).min(MAX_BATCH));
        if batch.is_empty() {
            break;
        }
        expanded += batch.len();
        let packed: Vec<u64> =
            batch.iter().flat_map(|&(_, id)| search.store.packed(id)).copied().collect();
        expander.expand(&packed, &mut found, stop)?;
        search.add(&batch, &found, horizon)?;
    }
    search.open = BinaryHeap::new();
    let is_whole = search.states.iter().all(|state| state.expansion.is_some());
    let best = search.closed(Cell::is_failed, limits.bytes, stop)?;
    Ok(([best, search.closed(|cell| !cell.is_fail_safe(), limits.bytes, stop)?], is_whole))
}

impl Search<'_> {
    /// With room for the two chains.
    fn bytes(&self) -> usize {
        self.store.bytes() + 4 * size_of_val(&self.states[..]) + 6 * size_of_val(&self.moves[..])
    }

    fn most_probable(&mut self, count: usize) -> Vec<(u64, StateId)> {
        let mut batch: Vec<(u64, StateId)> = Vec::new();
        while batch.len() < count
            && let Some((priority, id)) = self.open.pop()
        {
            if self.states[id as usize].expansion.is_none() && batch.iter().all(|own| own.1 != id) {
                batch.push((priority, id));
            }
        }
        batch
    }

    fn add(&mut self, batch: &[(u64, StateId)], found: &Expansion, horizon: f64) -> Result<()> {
        let base = self.moves.len();
        for (&cause, packed) in
            found.causes.iter().zip(found.targets.chunks(self.rules.layout.words))
        {
            let ((cause, weight), target) =
                (self.rules.decode(cause), self.store.intern_packed(packed)?);
            self.moves.try_push(Move { cause: cause as u32, target, weight })?;
        }
        while self.states.len() < self.store.len() {
            self.states.try_push(State::default())?;
        }
        let mut start = base;
        for (&(priority, id), &(label, end)) in batch.iter().zip(&found.states) {
            let range = std::mem::replace(&mut start, base + end)..base + end;
            let own = &self.moves[range.clone()];
            self.states[id as usize].expansion = Some((label, range));
            // Each stay races a clock that stands for the horizon.
            let total =
                label.map_or(1.0, |_| own.iter().map(|m| m.weight).sum::<f64>() + 2.0 / horizon);
            // Alternatives are followed until time passes again, where most turn out to agree.
            let is_choice = own.iter().any(|step| step.cause != own[0].cause);
            let is_urgent = label.is_none() && (is_choice || priority == URGENT);
            let mass = self.states[id as usize].mass;
            self.open.try_reserve(own.len())?;
            for step in own {
                let target = &mut self.states[step.target as usize];
                target.mass += mass * step.weight / total;
                if target.expansion.is_none() {
                    self.open.push((
                        if is_urgent { URGENT } else { target.mass.to_bits() },
                        step.target,
                    ));
                }
            }
        }
        Ok(())
    }

    /// The chain in which an unexplored state keeps the outputs that pass the test failed for good.
    fn closed(
        &self,
        test: fn(Cell) -> bool,
        max_bytes: usize,
        stop: &Interrupt,
    ) -> Result<StateSpace> {
        let mut order = filled(self.states.len(), || (0, 0), stop)?;
        for (id, entry) in (0..).zip(&mut order) {
            *entry = (self.rules.potential(self.store.packed(id)), id);
        }
        order.sort_unstable();
        let mut node_of = filled(order.len(), || NodeId::MAX, stop)?;
        let (mut lumper, mut drafts) =
            (Lumper::new(self.rules.on.lumping, order.len()), Drafts::default());
        let mut moves = Vec::new();
        for (_, id) in order {
            stop.check()?;
            let unexplored = || (Some(self.rules.label(self.store.packed(id), test)), 0..0);
            let (label, own) =
                self.states[id as usize].expansion.clone().unwrap_or_else(unexplored);
            moves.clear();
            moves.extend(
                self.moves[own].iter().map(|&m| Move { target: node_of[m.target as usize], ..m }),
            );
            drafts.add(&lumper, id, label, &moves, max_bytes)?;
            lumper.commit(&mut drafts, &mut node_of)?;
            lumper.check(max_bytes)?;
        }
        lumper.into_space(node_of[0], self.states.len(), stop)
    }
}
