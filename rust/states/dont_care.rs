//! Forgetting what can no longer affect an output.
//!
//! The outputs are kept. A kept element that is still operational keeps all
//! that its future depends on, and so on. Every reason to keep something can
//! only lapse as time goes on, so what is forgotten is never needed again.

use super::cell::Cell;
use super::lanes::{Lanes, States};
use super::planes::Planes;
use super::tree::{Element, Kind, Links, Tree};

/// In which states each of these holds of one element.
#[derive(Clone, Copy, Default)]
struct Marks<L> {
    kept: L,
    /// It is kept and operational, and its own needs are still to be met.
    pending: L,
    /// Its two flags, as far as they matter.
    taken: L,
    active: L,
    /// A kept gate may yet claim it.
    wanted: L,
    /// Its module is dormant, and the activation matters.
    awaited: L,
}

/// For one state, or with `u64` for many at once.
pub struct DontCare<'a, L = bool> {
    tree: &'a Tree,
    /// For each element, whether it needs nothing but its inputs and nothing but gates or
    /// dependencies read it. Most are like that, and take a short cut.
    is_plain: Vec<bool>,
    marks: Vec<Marks<L>>,
    /// First in, first out, so that an element tends to be visited once for all states.
    pending: Vec<usize>,
    awaited: Vec<(usize, L)>,
}

impl DontCare<'_> {
    pub fn forget(&mut self, cells: &mut [Cell]) {
        self.mark(&*cells, true);
        for (cell, marks) in cells.iter_mut().zip(&mut self.marks) {
            let Marks { kept, taken, active, .. } = std::mem::take(marks);
            cell.recall(kept, taken, active);
        }
    }
}

impl DontCare<'_, u64> {
    pub(super) fn forget_in(&mut self, lanes: u64, states: &mut Planes) {
        self.mark(states, lanes);
        for (element, marks) in self.marks.iter_mut().enumerate() {
            let Marks { kept, taken, active, .. } = std::mem::take(marks);
            states.recall(element, lanes, kept, taken, active);
        }
    }
}

impl<'a, L: Lanes> DontCare<'a, L> {
    pub fn new(tree: &'a Tree) -> Self {
        let is_plain = |(element, links): (&Element, &Links)| {
            let lists = [&links.causes, &links.seqs, &links.mutexes, &links.restricted_above];
            !matches!(element.kind, Kind::Spare | Kind::Event { only_with: Some(_), .. })
                && element.module.is_none()
                && links.claimants.is_empty()
                && lists.iter().all(|list| list.is_empty())
        };
        let is_plain = tree.elements.iter().zip(&tree.links).map(is_plain).collect();
        let marks = vec![Marks::default(); tree.len()];
        Self { tree, is_plain, marks, pending: Vec::new(), awaited: Vec::new() }
    }

    fn mark<S: States<Lanes = L> + ?Sized>(&mut self, states: &S, lanes: L) {
        self.keep_all(&self.tree.outputs, lanes, states);
        let mut done = 0;
        loop {
            if let Some(&element) = self.pending.get(done) {
                done += 1;
                let lanes = std::mem::take(&mut self.marks[element].pending);
                if self.is_plain[element] {
                    self.keep_all(self.tree.inputs(element), lanes, states);
                } else {
                    self.keep_needs_of(element, lanes, states);
                }
            } else if let Some((module, lanes)) = self.awaited.pop() {
                self.keep_activators_of(module, lanes, states);
            } else {
                break;
            }
        }
        self.pending.clear();
    }

    #[inline(always)]
    fn keep<S: States<Lanes = L> + ?Sized>(&mut self, element: usize, lanes: L, states: &S) {
        let marks = &mut self.marks[element];
        let new = lanes & !marks.kept;
        if !new.any() {
            return;
        }
        marks.kept = marks.kept | new;
        let needy = new & states.operational(element);
        if needy.any() && !(element < self.tree.events && self.is_plain[element]) {
            if !marks.pending.any() {
                self.pending.push(element);
            }
            marks.pending = marks.pending | needy;
        }
    }

    #[inline(always)]
    fn keep_all<S: States<Lanes = L> + ?Sized>(
        &mut self,
        elements: &[usize],
        lanes: L,
        states: &S,
    ) {
        for &element in elements {
            self.keep(element, lanes, states);
        }
    }

    fn keep_needs_of<S: States<Lanes = L> + ?Sized>(
        &mut self,
        element: usize,
        lanes: L,
        states: &S,
    ) {
        let tree = self.tree;
        let links = &tree.links[element];
        self.keep_all(&links.after, lanes, states);
        for &mutex in &links.mutexes {
            let mut open = lanes;
            for &member in tree.inputs(mutex) {
                self.keep(member, open & states.failed(member), states);
                open = open & !states.failed(member);
            }
            self.keep_all(tree.inputs(mutex), open, states);
        }
        match tree.elements[element].kind {
            Kind::Event { only_with, .. } => {
                self.keep_all(only_with.as_slice(), lanes, states);
                for &gate in &links.restricted_above {
                    let open = lanes & states.operational(gate) & !self.marks[gate].kept;
                    if open.any() {
                        self.keep(gate, open & self.can_be_forbidden(gate, states), states);
                    }
                }
                for &cause in &links.causes {
                    self.keep(cause, lanes & states.operational(cause), states);
                }
                self.keep_activation_of(element, lanes, states);
            }
            Kind::Spare => self.keep_spares_of(element, lanes, states),
            _ => self.keep_all(tree.inputs(element), lanes, states),
        }
    }

    fn can_be_forbidden<S: States<Lanes = L> + ?Sized>(&self, gate: usize, states: &S) -> L {
        let (links, none) = (&self.tree.links[gate], L::default());
        let is_contested = |&mutex: &usize| {
            let contenders = self.tree.inputs(mutex).iter().map(|&m| !states.fail_safe(m));
            contenders.fold((none, none), |(one, two), own| (one | own, two | one & own)).1
        };
        let waits = links.after.iter().map(|&left| !states.failed(left));
        waits.chain(links.mutexes.iter().map(is_contested)).fold(none, |any, own| any | own)
    }

    fn keep_spares_of<S: States<Lanes = L> + ?Sized>(&mut self, gate: usize, lanes: L, states: &S) {
        let (tree, mut later) = (self.tree, L::default());
        for (position, &spare) in tree.inputs(gate).iter().enumerate() {
            let (using, free) =
                (lanes & states.at(gate, position), later & states.claimable(spare));
            self.keep(spare, using | free, states);
            let marks = &mut self.marks[spare];
            // Whether it has failed or who holds it makes no difference to this gate.
            marks.taken = marks.taken | later & !free;
            let new = free & !marks.wanted;
            marks.wanted = marks.wanted | free;
            for &(rival, place) in tree.links[spare].claimants.iter().take_while(|_| new.any()) {
                let open = new & !self.marks[rival].kept;
                if open.any() {
                    self.keep(
                        rival,
                        open & states.operational(rival) & states.before(rival, place),
                        states,
                    );
                }
            }
            later = later | using;
        }
    }

    #[inline]
    fn keep_activation_of<S: States<Lanes = L> + ?Sized>(
        &mut self,
        element: usize,
        lanes: L,
        states: &S,
    ) {
        let Some(module) = self.tree.elements[element].module else { return };
        let (marks, is_active) = (&mut self.marks[module], states.active(module));
        marks.active = marks.active | lanes & is_active;
        let new = lanes & !is_active & !marks.awaited;
        if new.any() {
            marks.awaited = marks.awaited | new;
            self.awaited.push((module, new));
        }
    }

    /// Keeps the gates that use the dormant `module` or may yet claim it.
    fn keep_activators_of<S: States<Lanes = L> + ?Sized>(
        &mut self,
        module: usize,
        lanes: L,
        states: &S,
    ) {
        for &(gate, position) in &self.tree.links[module].claimants {
            let is_up = states.operational(gate);
            let uses = (is_up | states.fail_safe(gate)) & states.at(gate, position);
            let may_claim = is_up & states.before(gate, position) & states.claimable(module);
            self.keep(gate, lanes & (uses | may_claim), states);
            self.keep_activation_of(gate, lanes & (uses | may_claim), states);
        }
    }
}
