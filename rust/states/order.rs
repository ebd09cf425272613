//! Finds pending dependencies that can be resolved first without losing any outcome.
//!
//! If a dependency commutes with everything else that could act in this instant
//! before it, any schedule can be rearranged to start with it. That is as good
//! for the minimum as for the maximum: later choices only learn how its coin fell.

use super::block::Block;
use super::cell::Cell;
use super::tree::{Kind, Tree};

/// A failure reaches an element that minds the order, by way of one of its inputs.
/// Two failures commute there if both come only through the same input.
#[derive(Clone, Copy)]
struct Touch {
    place: usize,
    /// `None` where even one input can tell them apart, as one of them may be forbidden.
    input: Option<usize>,
}

#[derive(Clone)]
pub struct Order<'a> {
    tree: &'a Tree,
    /// Spare gates that share inputs or activation count as one place; others are their own.
    place_of: Vec<usize>,
    /// For each gate, whether it can tell in which order its inputs fail.
    minds_order: Vec<bool>,
    /// Whether a transient dependent fails depends on all that has failed before it.
    all_conflict: bool,
    /// For each element that has come up: the places that its failure could ever reach by itself,
    /// and with the dependencies that it sets off. Places share these bits, which is only cautious.
    reaches: Vec<Option<(u128, u128)>>,
    own: Vec<Touch>,
    rivals: Vec<usize>,
    pending: Vec<usize>,
    visited_in: Vec<u64>,
    search: u64,
}

impl<'a> Order<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let mut place_of = vec![usize::MAX; tree.len()];
        for start in 0..tree.len() {
            let mut pending = vec![start];
            while let Some(element) = pending.pop() {
                if place_of[element] != usize::MAX {
                    continue;
                }
                place_of[element] = start;
                if tree.elements[element].kind == Kind::Spare {
                    for &root in tree.inputs(element).iter().chain(&tree.elements[element].module) {
                        pending.extend(tree.links[root].claimants.iter().map(|&(gate, _)| gate));
                        pending.extend(&tree.links[root].nested_spares);
                    }
                }
            }
        }
        let is_transient = |&dependency: &usize| tree.only_with(tree.ends(dependency).1).is_some();
        Self {
            tree,
            place_of,
            minds_order: tree
                .elements
                .iter()
                .map(|e| !matches!(e.kind, Kind::AtLeast(_)))
                .collect(),
            all_conflict: tree.dependencies.iter().any(is_transient),
            reaches: vec![None; tree.len()],
            own: Vec::new(),
            rivals: Vec::new(),
            pending: Vec::new(),
            visited_in: vec![0; tree.len()],
            search: 0,
        }
    }

    /// Without repair, a spare gate that has no rival ends up on its first unfailed input in any
    /// order. Only the failed inputs may or may not have been activated, which must not show.
    pub fn without_repair(tree: &'a Tree) -> Self {
        let mut order = Self::new(tree);
        let is_sealed = |&input: &usize| {
            let links = &tree.links[input];
            links.claimants.len() == 1
                && (links.members.is_empty() || Block::of(tree, input).is_some())
        };
        for (gate, element) in tree.elements.iter().enumerate() {
            if element.kind == Kind::Spare && !tree.dependencies.is_empty() {
                order.minds_order[gate] = !element.inputs.iter().all(is_sealed);
            }
        }
        order
    }

    /// Whether `dependency`, one of all that are `pending`, can go first.
    pub fn goes_first(&mut self, dependency: usize, pending: &[usize], cells: &[Cell]) -> bool {
        self.commutes(dependency, pending, |element| cells[element].is_operational())
    }

    /// The same for a state in any form.
    pub(super) fn commutes(
        &mut self,
        dependency: usize,
        pending: &[usize],
        is_operational: impl Fn(usize) -> bool + Copy,
    ) -> bool {
        if pending.len() == 1 || self.all_conflict {
            return pending.len() == 1;
        }
        let (tree, dependent) = (self.tree, self.tree.ends(dependency).1);
        let places = self.reach(dependent).0;
        if places == 0 {
            return true;
        }
        self.rivals.clear();
        for &other in pending.iter().filter(|&&other| other != dependency) {
            if places & self.reach(tree.ends(other).1).1 != 0 {
                self.rivals.push(tree.ends(other).1);
            }
        }
        let Some(first) = self.rivals.pop() else { return true };
        let mut own = std::mem::take(&mut self.own);
        own.clear();
        self.spread(
            dependent,
            is_operational,
            |_| false,
            |touch| {
                own.push(touch);
                true
            },
        );
        let clashes =
            |a: &Touch, b: Touch| a.place == b.place && (a.input != b.input || a.input.is_none());
        let commutes = own.is_empty() || {
            self.pending.extend(&self.rivals);
            let is_apart = |touch| !own.iter().any(|own| clashes(own, touch));
            self.spread(first, is_operational, |other| other != dependency, is_apart)
        };
        self.own = own;
        commutes
    }

    #[inline]
    fn reach(&mut self, event: usize) -> (u128, u128) {
        if let Some(known) = self.reaches[event] {
            return known;
        }
        let mut places = |cascades: bool| {
            let mut bits = 0;
            self.spread(
                event,
                |_| true,
                |_| cascades,
                |touch| {
                    bits |= 1u128 << (touch.place % 128);
                    true
                },
            );
            bits
        };
        let found = (places(false), places(true));
        *self.reaches[event].insert(found)
    }

    /// Follows the failures of `start` and of all `pending` up through what is operational, and
    /// through the dependencies that `may_fire`. Returns false as soon as `touch` does.
    fn spread(
        &mut self,
        start: usize,
        is_operational: impl Fn(usize) -> bool,
        may_fire: impl Fn(usize) -> bool,
        mut touch: impl FnMut(Touch) -> bool,
    ) -> bool {
        let (tree, mut goes_on) = (self.tree, true);
        self.search += 1;
        self.pending.push(start);
        while goes_on && let Some(element) = self.pending.pop() {
            let is_new =
                std::mem::replace(&mut self.visited_in[element], self.search) != self.search;
            if !is_new || !is_operational(element) {
                continue;
            }
            let links = &tree.links[element];
            for &parent in &links.parents {
                if self.minds_order[parent] && is_operational(parent) {
                    goes_on &= touch(Touch { place: self.place_of[parent], input: Some(element) });
                }
                self.pending.push(parent);
            }
            let is_never_forbidden = links.after.is_empty() && links.mutexes.is_empty();
            for &place in links.seqs.iter().chain(&links.mutexes) {
                goes_on &= touch(Touch { place, input: is_never_forbidden.then_some(element) });
            }
            for &dependency in &links.triggers {
                if may_fire(dependency) && is_operational(dependency) {
                    self.pending.push(tree.ends(dependency).1);
                }
            }
        }
        self.pending.clear();
        goes_on
    }
}
