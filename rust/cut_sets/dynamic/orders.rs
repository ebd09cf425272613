//! The orders in which the events of a minimal cut set fail the output.
//!
//! An order works if any run has it, so the states that the same beginning can lead to are taken
//! together: the subset construction. Beginnings with the same events and states are merged.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::moves::{Move, Moves, Place};
use crate::control::{Error, Interrupt, Result, TryGrow};
use crate::states::{Reductions, Tree};

/// For each state its moves: a class, and a later state or `None` if the output has failed.
pub type Automaton = Vec<Vec<(usize, Option<usize>)>>;

/// How many events of each class have failed, and where that can have led.
type Beginning = (Vec<u32>, BTreeSet<Place>);

/// `classes` are interchangeable events, which are failed as listed. No other can fail by itself.
pub fn orders(
    tree: &Tree,
    classes: &[Vec<usize>],
    on: Reductions,
    max_states: usize,
    stop: &Interrupt,
) -> Result<Automaton> {
    let mut moves = Moves::new(tree, &[], on, max_states.saturating_mul(tree.events), stop);
    let start = moves.start()?;
    let mut runs = Runs { moves, known: FxHashMap::default() };
    let first: Beginning = (vec![0; classes.len()], runs.closure(start.into_iter().collect())?);
    let (mut beginnings, mut numbers) = (vec![first], FxHashMap::default());
    let mut automaton = Automaton::new();
    while let Some((taken, places)) = beginnings.get_mut(automaton.len()).map(std::mem::take) {
        let mut own = Vec::new();
        for (class, events) in classes.iter().enumerate() {
            let Some(&event) = events.get(taken[class] as usize) else { continue };
            let reached = runs.after(&places, event)?;
            if reached.contains(&Place::Goal) {
                own.push((class, None));
            } else if !reached.is_empty() {
                let mut next = (taken.clone(), reached);
                next.0[class] += 1;
                let number = *numbers.entry(next.clone()).or_insert(beginnings.len());
                if number == beginnings.len() {
                    beginnings.try_push(next)?;
                }
                own.push((class, Some(number)));
            }
        }
        if beginnings.len() > max_states {
            return Err(Error::StateLimit);
        }
        automaton.try_push(own)?;
    }
    Ok(automaton)
}

struct Runs<'a> {
    moves: Moves<'a>,
    known: FxHashMap<Place, Vec<Move>>,
}

impl Runs<'_> {
    fn targets(&mut self, place: Place, event: Option<usize>) -> Result<Vec<Place>> {
        let moves = match self.known.entry(place) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.moves.from(place, usize::MAX)?),
        };
        Ok(moves.iter().filter(|step| step.event == event).map(|step| step.target).collect())
    }

    /// These places, and all that dependencies lead to from them.
    fn closure(&mut self, mut pending: Vec<Place>) -> Result<BTreeSet<Place>> {
        let mut places = BTreeSet::new();
        while let Some(place) = pending.pop() {
            if places.insert(place) {
                pending.extend(self.targets(place, None)?);
            }
        }
        Ok(places)
    }

    fn after(&mut self, places: &BTreeSet<Place>, event: usize) -> Result<BTreeSet<Place>> {
        let mut reached = Vec::new();
        for &place in places {
            reached.extend(self.targets(place, Some(event))?);
        }
        self.closure(reached)
    }
}
