//! A tree with its reductions, made ready for packed states.

use super::cell::{Cell, Status};
use super::layout::{Layout, having};
use super::order::Order;
use super::pool::Pools;
use super::symmetry::Symmetry;
use super::tree::{Kind, Tree};
use crate::control::{Interrupt, Result};

/// None of these changes any probability.
#[derive(Clone, Copy, Debug)]
pub struct Reductions {
    /// Find what can no longer fail, and merge states whose outputs are all decided.
    pub absorption: bool,
    pub dont_care: bool,
    pub symmetry: bool,
    /// Resolve dependencies whose order cannot matter first, in one order.
    pub ordering: bool,
    pub lumping: bool,
    /// Keep only the number of interchangeable spares.
    pub counting: bool,
    /// The exception: follow just one of the ways of choosing, for when all are known to agree.
    pub first_choice: bool,
}

/// What makes a move. From the lowest bit: whether the event is dormant or the coin falls in the
/// dependent's favour, the event or dependency, and how many more events it stands for.
pub type Cause = u64;

/// What is worked out once for a tree, and shared by all threads.
pub struct Rules<'a> {
    pub tree: &'a Tree,
    pub on: Reductions,
    pub layout: Layout,
    pub symmetry: Symmetry,
    pub pools: Pools,
    pub order: Order<'a>,
    /// For each cause that stands for one event; padded to a power of two.
    pub weights: Vec<f64>,
    /// Masks of the events and dependencies, the events that fail by themselves, the triggers,
    /// and the dependencies that have no trigger.
    actors: Vec<u64>,
    pub ageing: Vec<u64>,
    pub triggers: Vec<u64>,
    pub initial: Vec<u64>,
    /// The events with several phases, each with the number of its last.
    pub staged: Vec<(usize, usize)>,
}

impl<'a> Rules<'a> {
    pub fn new(tree: &'a Tree, on: Reductions, stop: &Interrupt) -> Result<Self> {
        let layout = Layout::new((0..tree.len()).map(|element| tree.cell_width(element)));
        let mut weights = vec![0.0; (2 * tree.len()).next_power_of_two()];
        let mut staged = Vec::new();
        for (index, element) in tree.elements.iter().enumerate() {
            (weights[2 * index], weights[2 * index + 1]) = match element.kind {
                Kind::Event { rate, dormancy, phases, .. } => {
                    staged.extend((phases > 1).then_some((index, phases - 1)));
                    (rate, rate * dormancy)
                }
                Kind::Dependency { probability, complement } => (probability, complement),
                _ => continue,
            };
        }
        let dependencies = || tree.dependencies.iter().copied();
        let actors = layout.mask((0..tree.events).chain(dependencies()));
        let ageing = layout.mask((0..tree.events).filter(|&event| weights[2 * event] > 0.0));
        let triggers = layout.mask(dependencies().filter_map(|own| tree.ends(own).0));
        let initial = layout.mask(dependencies().filter(|&own| tree.ends(own).0.is_none()));
        let symmetry =
            if on.symmetry { Symmetry::of(tree, &layout, stop)? } else { Symmetry::default() };
        let pools = if on.counting { Pools::of(tree, &layout) } else { Pools::default() };
        let order = Order::without_repair(tree);
        Ok(Self {
            tree,
            on,
            layout,
            symmetry,
            pools,
            order,
            weights,
            actors,
            ageing,
            triggers,
            initial,
            staged,
        })
    }

    /// The event or dependency, and the rate or probability.
    #[inline]
    pub fn decode(&self, cause: Cause) -> (usize, f64) {
        let own = cause as usize & (self.weights.len() - 1);
        let others = cause >> self.weights.len().trailing_zeros();
        (own / 2, self.weights[own] * f64::from(others as u32 + 1))
    }

    /// The phases and dependencies that are left in a state. Every move lowers that.
    #[inline]
    pub fn potential(&self, state: &[u64]) -> usize {
        let operational = state
            .iter()
            .zip(&self.actors)
            .map(|(word, own)| having(*word, Status::Operational) & own);
        let further = |&(event, last): &(usize, usize)| {
            let cell = self.layout.get(state, event);
            if cell.is_operational() { last - cell.counter() } else { 0 }
        };
        let count = operational.map(|bits| bits.count_ones() as usize).sum::<usize>();
        count + self.staged.iter().map(further).sum::<usize>()
    }

    /// Bit `i` is set if output `i` passes the test.
    pub fn label(&self, state: &[u64], test: impl Fn(Cell) -> bool) -> u64 {
        let cells = self.tree.outputs.iter().rev().map(|&output| self.layout.get(state, output));
        cells.fold(0, |label, cell| label << 1 | u64::from(test(cell)))
    }
}
