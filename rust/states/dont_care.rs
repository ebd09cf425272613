//! Forgetting what can no longer affect an output.
//!
//! The outputs are kept. A kept element that is still operational keeps all
//! that its future depends on, and so on. Every reason to keep something can
//! only lapse as time goes on, so what is forgotten is never needed again.

use super::cell::{Cell, Status};
use super::tree::{Element, Kind, Links, Tree};

pub struct DontCare<'a> {
    tree: &'a Tree,
    /// For each element, whether it needs nothing but its inputs and nothing but gates or
    /// dependencies read it. Most are like that, and take a short cut.
    is_plain: Vec<bool>,
    kept: Vec<Cell>,
    /// Kept operational elements whose own needs are still to be met.
    pending: Vec<usize>,
    /// Spare modules whose activation matters, as a list and as a set.
    awaited: Vec<usize>,
    is_awaited: Vec<bool>,
}

impl<'a> DontCare<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let is_awaited = vec![false; tree.len()];
        let kept = vec![Cell::FORGOTTEN; tree.len()];
        let is_plain = |(element, links): (&Element, &Links)| {
            let lists = [&links.causes, &links.seqs, &links.mutexes, &links.restricted_above];
            !matches!(element.kind, Kind::Spare | Kind::Event { only_with: Some(_), .. })
                && element.module.is_none()
                && links.claimants.is_empty()
                && lists.iter().all(|list| list.is_empty())
        };
        let is_plain = tree.elements.iter().zip(&tree.links).map(is_plain).collect();
        Self { tree, is_plain, kept, pending: Vec::new(), awaited: Vec::new(), is_awaited }
    }

    /// Whether a step that changes only `event` is sure to leave nothing more to forget.
    pub fn is_unmoved_by(&self, event: usize) -> bool {
        self.is_plain[event]
    }

    pub fn forget(&mut self, cells: &mut Vec<Cell>) {
        self.kept.fill(Cell::FORGOTTEN);
        self.keep_all(&self.tree.outputs, cells);
        let mut activations_done = 0;
        loop {
            if let Some(element) = self.pending.pop() {
                if self.is_plain[element] {
                    self.keep_all(self.tree.inputs(element), cells);
                } else {
                    self.keep_needs_of(element, cells);
                }
            } else if let Some(&module) = self.awaited.get(activations_done) {
                activations_done += 1;
                self.keep_activators_of(module, cells);
            } else {
                break;
            }
        }
        self.awaited.drain(..).for_each(|module| self.is_awaited[module] = false);
        std::mem::swap(cells, &mut self.kept);
    }

    #[inline]
    fn keep(&mut self, element: usize, cells: &[Cell]) {
        debug_assert_ne!(cells[element].status(), Status::Forgotten);
        if self.kept[element].status() == Status::Forgotten {
            self.kept[element].recall(cells[element]);
            if cells[element].is_operational()
                && !(element < self.tree.events && self.is_plain[element])
            {
                self.pending.push(element);
            }
        }
    }

    #[inline]
    fn keep_all(&mut self, elements: &[usize], cells: &[Cell]) {
        elements.iter().for_each(|&element| self.keep(element, cells));
    }

    fn keep_needs_of(&mut self, element: usize, cells: &[Cell]) {
        let tree = self.tree;
        let links = &tree.links[element];
        self.keep_all(&links.after, cells);
        for &mutex in &links.mutexes {
            match tree.inputs(mutex).iter().find(|&&member| cells[member].is_failed()) {
                Some(&winner) => self.keep(winner, cells),
                None => self.keep_all(tree.inputs(mutex), cells),
            }
        }
        match tree.elements[element].kind {
            Kind::Event { only_with, .. } => {
                self.keep_all(only_with.as_slice(), cells);
                for &gate in &links.restricted_above {
                    if cells[gate].is_operational() && self.can_be_forbidden(gate, cells) {
                        self.keep(gate, cells);
                    }
                }
                for &cause in &links.causes {
                    if cells[cause].is_operational() {
                        self.keep(cause, cells);
                    }
                }
                self.keep_activation_of(element, cells);
            }
            Kind::Spare => self.keep_spares_of(element, cells),
            _ => self.keep_all(tree.inputs(element), cells),
        }
    }

    fn can_be_forbidden(&self, gate: usize, cells: &[Cell]) -> bool {
        let links = &self.tree.links[gate];
        let contenders =
            |mutex| self.tree.inputs(mutex).iter().filter(|&&m| !cells[m].is_fail_safe());
        links.after.iter().any(|&left| !cells[left].is_failed())
            || links.mutexes.iter().any(|&mutex| contenders(mutex).count() > 1)
    }

    fn keep_spares_of(&mut self, gate: usize, cells: &[Cell]) {
        let tree = self.tree;
        let remaining = &tree.inputs(gate)[cells[gate].counter()..];
        self.keep(remaining[0], cells);
        for &spare in &remaining[1..] {
            if !cells[spare].is_claimable() {
                // Whether it has failed or who holds it makes no difference to this gate.
                self.kept[spare].take();
                continue;
            }
            self.keep(spare, cells);
            for &(rival, position) in &tree.links[spare].claimants {
                if cells[rival].is_operational() && cells[rival].counter() < position {
                    self.keep(rival, cells);
                }
            }
        }
    }

    #[inline]
    fn keep_activation_of(&mut self, element: usize, cells: &[Cell]) {
        let Some(module) = self.tree.elements[element].module else { return };
        if cells[module].is_active() {
            self.kept[module].activate();
        } else if !std::mem::replace(&mut self.is_awaited[module], true) {
            self.awaited.push(module);
        }
    }

    /// Keeps the gates that use the dormant `module` or may yet claim it.
    fn keep_activators_of(&mut self, module: usize, cells: &[Cell]) {
        for &(gate, position) in &self.tree.links[module].claimants {
            let cell = cells[gate];
            let uses = cell.is_unfailed() && cell.counter() == position;
            let may_claim =
                cell.is_operational() && cell.counter() < position && cells[module].is_claimable();
            if uses || may_claim {
                self.keep(gate, cells);
                self.keep_activation_of(gate, cells);
            }
        }
    }
}
