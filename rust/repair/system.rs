//! A tree together with how its events wear, are inspected and are repaired.

use crate::states::{Cell, Kind, Tree};

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub to: usize,
    /// A rate; in a map, a probability.
    pub weight: f64,
    /// Whether dormancy and waiting in a SEQ slow it.
    pub is_ageing: bool,
    /// Whether, in a map, the event comes up and goes down again in the same instant.
    pub is_relapse: bool,
}

impl Move {
    pub(super) fn changes(self, event: usize) -> impl Iterator<Item = (usize, usize)> {
        self.is_relapse.then_some((event, 0)).into_iter().chain([(event, self.to)])
    }
}

/// An event's own states, which start at 0. Each field has an entry for each state.
#[derive(Clone, Debug)]
pub struct Component {
    pub is_failed: Vec<bool>,
    pub moves: Vec<Vec<Move>>,
    /// Whether an inspection acts on seeing it, and what that then makes of it.
    pub is_noticed: Vec<bool>,
    pub treated: Vec<usize>,
    /// What can happen to it at a known time. A state without moves stays as it is.
    pub maps: Vec<Vec<Vec<Move>>>,
    pub is_enabler: bool,
}

#[derive(Clone, Debug)]
pub struct Inspection {
    pub members: Vec<usize>,
    /// Of each phase of the gap; 0 if it comes at known times.
    pub rate: f64,
    pub phases: usize,
}

/// A part of a jump, which is all that happens at one known time.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Inspect(usize),
    Map { event: usize, map: usize },
}

/// A state has a cell for each element, and then one for the phase of each inspection.
#[derive(Debug)]
pub struct System {
    pub tree: Tree,
    pub components: Vec<Component>,
    pub inspections: Vec<Inspection>,
    /// The first is taken at time 0.
    pub jumps: Vec<Vec<Action>>,
}

impl System {
    pub(super) fn widths(&self) -> impl Iterator<Item = u32> {
        let counters =
            self.tree.elements.iter().enumerate().map(|(index, element)| match element.kind {
                Kind::Event { .. } => self.components[index].is_failed.len() - 1,
                Kind::Pand { .. } | Kind::Spare => element.inputs.len(),
                Kind::Dependency { .. } => SPENT,
                _ => 0,
            });
        let phases = self.inspections.iter().map(|inspection| inspection.phases - 1);
        counters.chain(phases).map(|most| 2 + (usize::BITS - most.leading_zeros()))
    }

    /// Bit `i` is set if output `i` is down.
    pub(super) fn label(&self, cells: &[Cell]) -> u64 {
        self.tree.label(cells, is_down)
    }
}

// A cell holds, from the lowest bit: whether the element is down, whether the spare module that it
// names is active, and a counter. That is an event's own state, the prefix of a PAND, the input
// that a spare gate uses (one past the last for none), or one of these for a dependency.
pub(super) const IDLE: usize = 0;
pub(super) const HOLDING: usize = 1;
pub(super) const SPENT: usize = 2;

pub(super) fn is_down(cell: Cell) -> bool {
    cell.0 & 1 != 0
}

pub(super) fn is_active(cell: Cell) -> bool {
    cell.0 & 2 != 0
}

pub(super) fn counter(cell: Cell) -> usize {
    (cell.0 >> 2) as usize
}

pub(super) fn set_down(cell: &mut Cell, is_down: bool) {
    cell.0 = cell.0 & !1 | u32::from(is_down);
}

pub(super) fn set_active(cell: &mut Cell, is_active: bool) {
    cell.0 = cell.0 & !2 | u32::from(is_active) << 1;
}

pub(super) fn set_counter(cell: &mut Cell, counter: usize) {
    cell.0 = cell.0 & 3 | (counter as u32) << 2;
}
