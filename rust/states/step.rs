//! One step of a dynamic fault tree: an event fails, and gates, claims and activation follow.
//!
//! The explorer applies the same rules to many states at once, in [`super::wide_step`].

use super::cell::{Cell, Status};
use super::tree::{Kind, Tree};

/// Steps any state of one tree. It holds only scratch space.
pub struct Stepper<'a> {
    tree: &'a Tree,
    /// Whether to mark everything that can no longer fail. Behaviour is the same without.
    spreads_fail_safe: bool,
    /// A bit for each element to evaluate.
    dirty: Vec<u64>,
    failed: Vec<usize>,
    /// Spare gates whose input in use may have to be activated.
    activating: Vec<usize>,
}

impl<'a> Stepper<'a> {
    pub fn new(tree: &'a Tree, spreads_fail_safe: bool) -> Self {
        let dirty = vec![0; tree.len().div_ceil(64)];
        Self { tree, spreads_fail_safe, dirty, failed: Vec::new(), activating: Vec::new() }
    }

    /// Each spare gate has started on its primary, and the true house events have failed together.
    pub fn initial(&mut self) -> Vec<Cell> {
        let mut cells = vec![Cell::OPERATIONAL; self.tree.len()];
        for (index, element) in self.tree.elements.iter().enumerate() {
            match element.kind {
                Kind::Spare => {
                    cells[element.inputs[0]].take();
                    self.activating.push(index);
                }
                Kind::Event { .. } => self.touch(index),
                _ => {}
            }
        }
        self.activate(&mut cells);
        for event in (0..self.tree.events).filter(|&e| self.tree.elements[e].kind == Kind::True) {
            self.decide(event, Status::Failed, &mut cells);
        }
        self.settle(&mut cells);
        self.activate(&mut cells);
        cells
    }

    /// How fast an operational event ages: 1, its dormancy factor, or 0 while it waits in a SEQ.
    #[inline]
    pub fn speed(&self, event: usize, cells: &[Cell]) -> f64 {
        match self.tree.elements[event].kind {
            Kind::Event { dormancy, .. } if self.is_released(event, cells) => {
                if self.tree.is_active(event, cells) { 1.0 } else { dormancy }
            }
            _ => 0.0,
        }
    }

    /// The rate at which an operational event ends its phase.
    #[inline]
    pub fn rate(&self, event: usize, cells: &[Cell]) -> f64 {
        match self.tree.elements[event].kind {
            Kind::Event { rate, .. } => rate * self.speed(event, cells),
            _ => 0.0,
        }
    }

    /// Lists the dependencies that are triggered and unspent, with a dependent left to fail.
    pub fn list_pending(&self, cells: &[Cell], pending: &mut Vec<usize>) {
        pending.clear();
        for &dependency in self.tree.dependencies.iter().filter(|&&d| cells[d].is_operational()) {
            let (trigger, dependent) = self.tree.ends(dependency);
            if trigger.is_none_or(|t| cells[t].is_failed()) && cells[dependent].is_operational() {
                pending.push(dependency);
            }
        }
    }

    /// Ends a phase of `event`. Returns as [`Self::fail`] does.
    pub fn age(&mut self, event: usize, cells: &mut [Cell]) -> bool {
        let finished = cells[event].counter() + 1;
        match self.tree.elements[event].kind {
            Kind::Event { phases, .. } if finished < phases => {
                cells[event].set_counter(finished);
                true
            }
            _ => self.fail(event, cells),
        }
    }

    /// Fails `event`. Returns false, leaving `cells` meaningless, if that cannot happen.
    pub fn fail(&mut self, event: usize, cells: &mut [Cell]) -> bool {
        if !self.is_released(event, cells) {
            return false;
        }
        self.failed.clear();
        self.activating.clear();
        self.decide(event, Status::Failed, cells);
        self.settle(cells);
        let is_allowed = |&element: &usize| {
            let failed_in =
                |mutex| self.tree.inputs(mutex).iter().filter(|&&m| cells[m].is_failed());
            self.is_released(element, cells)
                && self.tree.links[element].mutexes.iter().all(|&m| failed_in(m).count() == 1)
        };
        let passes = self.tree.only_with(event).is_some_and(|top| !self.failed.contains(&top));
        if passes || !self.failed.iter().all(is_allowed) {
            return false;
        }
        self.activate(cells);
        true
    }

    /// The coin of `dependency` falls in the dependent's favour.
    pub fn spend(&mut self, dependency: usize, cells: &mut [Cell]) {
        self.failed.clear();
        self.close(dependency, cells);
        self.settle(cells);
    }

    #[inline]
    fn is_released(&self, element: usize, cells: &[Cell]) -> bool {
        self.tree.links[element].after.iter().all(|&left| cells[left].is_failed())
    }

    #[inline]
    fn touch(&mut self, element: usize) {
        self.dirty[element / 64] |= 1 << (element % 64);
    }

    fn close(&mut self, dependency: usize, cells: &mut [Cell]) {
        cells[dependency] = Cell::FORGOTTEN;
        self.touch(self.tree.ends(dependency).1);
    }

    fn decide(&mut self, element: usize, status: Status, cells: &mut [Cell]) {
        cells[element].set_status(status);
        let links = &self.tree.links[element];
        if status == Status::Failed {
            self.failed.push(element);
        } else if self.spreads_fail_safe {
            links.triggers.iter().for_each(|&dependency| self.close(dependency, cells));
        } else {
            return;
        }
        links.parents.iter().for_each(|&parent| self.touch(parent));
    }

    /// Always evaluates the lowest dirty element, so that each gate sees its inputs final.
    fn settle(&mut self, cells: &mut [Cell]) {
        while let Some(word) = self.dirty.iter().position(|&bits| bits != 0) {
            let element = 64 * word + self.dirty[word].trailing_zeros() as usize;
            self.dirty[word] &= self.dirty[word] - 1;
            if cells[element].is_operational() {
                let status = self.evaluate(element, cells);
                if status != Status::Operational {
                    self.decide(element, status, cells);
                }
            }
        }
    }

    fn evaluate(&mut self, element: usize, cells: &mut [Cell]) -> Status {
        let inputs = self.tree.inputs(element);
        let failed = |inputs: &[usize]| inputs.iter().filter(|&&i| cells[i].is_failed()).count();
        let safe = |inputs: &[usize]| match self.spreads_fail_safe {
            true => inputs.iter().filter(|&&i| cells[i].is_fail_safe()).count(),
            false => 0,
        };
        let (fails, is_safe) = match self.tree.elements[element].kind {
            Kind::Event { rate, .. } => {
                let mut causes = self.tree.links[element].causes.iter();
                let is_inert = rate == 0.0 && !causes.any(|&cause| cells[cause].is_operational());
                (false, self.spreads_fail_safe && is_inert)
            }
            Kind::AtLeast(k) => (failed(inputs) >= k, safe(inputs) + k > inputs.len()),
            Kind::Pand { inclusive } => {
                let in_order = inputs.iter().take_while(|&&i| cells[i].is_failed()).count();
                let just_failed = inputs.iter().filter(|input| self.failed.contains(input));
                let is_spoilt =
                    failed(&inputs[in_order..]) > 0 || (!inclusive && just_failed.count() > 1);
                (in_order == inputs.len(), is_spoilt || safe(inputs) > 0)
            }
            Kind::Por { inclusive } => {
                let first_failed = cells[inputs[0]].is_failed();
                let is_spoilt = failed(&inputs[1..]) > 0 && !(inclusive && first_failed);
                (first_failed, is_spoilt || safe(&inputs[..1]) > 0)
            }
            Kind::Spare => return self.claim(element, cells),
            Kind::Parity { .. } => unreachable!("negation needs the step with repair"),
            Kind::True | Kind::Dependency { .. } | Kind::Seq | Kind::Mutex => (false, false),
        };
        match (fails, is_safe) {
            (_, true) => Status::FailSafe,
            (true, _) => Status::Failed,
            _ => Status::Operational,
        }
    }

    /// Replaces the gate's input in use if that has failed. A gate is as its input in use.
    fn claim(&mut self, gate: usize, cells: &mut [Cell]) -> Status {
        let inputs = self.tree.inputs(gate);
        let mut used = cells[gate].counter();
        if cells[inputs[used]].is_failed() {
            match (used + 1..inputs.len()).find(|&later| cells[inputs[later]].is_claimable()) {
                Some(later) => used = later,
                None => return Status::Failed,
            }
            cells[inputs[used]].take();
            cells[gate].set_counter(used);
            self.activating.push(gate);
        }
        cells[inputs[used]].status()
    }

    fn activate(&mut self, cells: &mut [Cell]) {
        while let Some(gate) = self.activating.pop() {
            if cells[gate].is_unfailed() && self.tree.is_active(gate, cells) {
                let used = self.tree.inputs(gate)[cells[gate].counter()];
                if !cells[used].is_active() {
                    cells[used].activate();
                    self.activating.extend(&self.tree.links[used].nested_spares);
                }
            }
        }
    }
}
