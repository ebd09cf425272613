//! Runs with one failure, then with two, and so on. Each state carries the least sets that lead to
//! it as a diagram, and is left alone once all of those contain a cut set.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::moves::{Move, Moves, Place};
use crate::control::{Error, Interrupt, Result};
use crate::cut_sets::Family;
use crate::cut_sets::zdd::{ANY_ORDER, Id, NONE, UNIT, Zdd};
use crate::states::{Reductions, Tree};

/// What the maps of this search take for each state, beside its store.
const BYTES_PER_STATE: usize = 96;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    pub steps: usize,
    pub bytes: usize,
    pub nodes: usize,
}

/// Event `e` is the variable `variables[levels[e]]`.
pub struct Naming {
    pub levels: Vec<u32>,
    pub variables: Vec<u32>,
}

/// Places in the order of their arrival, each with the sets that are still to be taken further.
#[derive(Default)]
struct Frontier {
    queue: VecDeque<Place>,
    sets: FxHashMap<Place, Id>,
}

impl Frontier {
    fn add(&mut self, place: Place, sets: Id, zdd: &mut Zdd) -> Result<()> {
        self.sets.try_reserve(1)?;
        self.queue.try_reserve(1)?;
        let own = self.sets.entry(place).or_insert_with(|| {
            self.queue.push_back(place);
            NONE
        });
        *own = zdd.union(*own, sets)?;
        Ok(())
    }

    fn pop(&mut self) -> Option<(Place, Id)> {
        self.sets.remove_entry(&self.queue.pop_front()?)
    }
}

/// The minimal cut sets of at most `max_order` events, and how many steps that took.
/// `modules` has for each element the gate of the innermost independent module around it.
pub fn cut_sets(
    tree: &Tree,
    modules: &[Option<u32>],
    on: Reductions,
    naming: Naming,
    max_order: Option<usize>,
    limits: Limits,
    stop: &Interrupt,
) -> Result<(Family, usize)> {
    let mut moves = Moves::new(tree, modules, on, limits.states, stop);
    let mut zdd = Zdd::new(limits.nodes, stop);
    let (mut now, mut found) = (Frontier::default(), NONE);
    let mut seen: FxHashMap<Place, Id> = FxHashMap::default();
    if let Some(start) = moves.start()? {
        now.add(start, UNIT, &mut zdd)?;
    }
    for room in (0..=max_order.unwrap_or(usize::MAX).min(tree.events)).rev() {
        let mut later = Frontier::default();
        while let Some((place, sets)) = now.pop() {
            let sets = zdd.without(sets, found)?;
            if place == Place::Goal {
                found = zdd.union(found, sets)?;
                continue;
            }
            seen.try_reserve(1)?;
            let known = seen.entry(place).or_insert(NONE);
            let sets = zdd.without(sets, *known)?;
            if sets == NONE {
                continue;
            }
            *known = zdd.union(*known, sets)?;
            for Move { event, target } in moves.from(place, room)? {
                let Some(event) = event else {
                    now.add(target, sets, &mut zdd)?;
                    continue;
                };
                let single = zdd.make(naming.levels[event], UNIT, NONE)?;
                let larger = zdd.product(single, sets, ANY_ORDER)?;
                later.add(target, larger, &mut zdd)?;
            }
            if moves.store.bytes() + BYTES_PER_STATE * moves.store.len() > limits.bytes {
                return Err(Error::OutOfMemory);
            }
            if steps(&moves, &zdd) > limits.steps {
                return Err(Error::StateLimit);
            }
        }
        now = later;
    }
    Ok((Family::of_levels(&zdd, found, naming.variables)?, steps(&moves, &zdd)))
}

/// An operation on a node takes about a quarter of the time of a step of the tree.
fn steps(moves: &Moves, zdd: &Zdd) -> usize {
    moves.steps + zdd.misses / 4
}
