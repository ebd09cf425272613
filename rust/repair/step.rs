//! One step with repair: events go down or come up, and gates, claims and activation follow.

use super::system::{
    Action, HOLDING, IDLE, Move, SPENT, System, counter, is_active, is_down, set_active,
    set_counter, set_down,
};
use crate::states::{Cell, Kind, Order, Tree};

/// What a state can do by itself as time passes.
#[derive(Clone, Copy)]
pub enum Timed {
    Own { event: usize, to: usize },
    Phase { inspection: usize },
}

/// New own states for some events.
pub type Changes = Vec<(usize, usize)>;

/// Steps any state of one system. It holds only scratch space.
pub struct Stepper<'a> {
    system: &'a System,
    tree: &'a Tree,
    order: Order<'a>,
    /// With nothing decided for good, `order` finds what commutes in any state.
    undecided: Vec<Cell>,
    spare_gates: Vec<usize>,
    /// The inputs of spare gates whose activation matters.
    modules: Vec<usize>,
    before: Vec<Cell>,
}

impl<'a> Stepper<'a> {
    pub fn new(system: &'a System) -> Self {
        let tree = &system.tree;
        let mut modules: Vec<usize> = tree.elements.iter().filter_map(|e| e.module).collect();
        modules.sort_unstable();
        modules.dedup();
        Self {
            system,
            tree,
            order: Order::new(tree),
            undecided: vec![Cell::OPERATIONAL; tree.len()],
            spare_gates: (0..tree.len())
                .filter(|&e| tree.elements[e].kind == Kind::Spare)
                .collect(),
            modules,
            before: Vec::new(),
        }
    }

    /// The state before the first jump.
    pub fn initial(&mut self) -> Vec<Cell> {
        let mut cells = vec![Cell(0); self.tree.len() + self.system.inspections.len()];
        self.activate(&mut cells);
        self.settle(&mut cells);
        self.activate(&mut cells);
        cells
    }

    /// Lists all moves with their rates. Some may turn out to be forbidden.
    pub fn list_timed(&self, cells: &[Cell], moves: &mut Vec<(Timed, f64)>) {
        moves.clear();
        for (event, component) in self.system.components.iter().enumerate() {
            let Kind::Event { dormancy, .. } = self.tree.elements[event].kind else { continue };
            let speed = match self.tree.elements[event].module {
                _ if !self.is_released(event, cells) => 0.0,
                Some(module) if !is_active(cells[module]) => dormancy,
                _ => 1.0,
            };
            for &Move { to, weight, is_ageing, .. } in &component.moves[counter(cells[event])] {
                moves.push((
                    Timed::Own { event, to },
                    if is_ageing { weight * speed } else { weight },
                ));
            }
        }
        let inspections = self.system.inspections.iter().enumerate();
        moves.extend(inspections.map(|(inspection, i)| (Timed::Phase { inspection }, i.rate)));
        moves.retain(|&(_, rate)| rate > 0.0);
    }

    /// Returns false, leaving `cells` meaningless, if the move is forbidden.
    pub fn take(&mut self, timed: Timed, cells: &mut [Cell]) -> bool {
        match timed {
            Timed::Own { event, to } if self.system.components[event].is_failed[to] => {
                set_counter(&mut cells[event], to);
                self.go_down(event, cells)
            }
            Timed::Own { event, to } => {
                self.restore(&[(event, to)], cells);
                true
            }
            Timed::Phase { inspection } => {
                let cell = self.tree.len() + inspection;
                let phase = (counter(cells[cell]) + 1) % self.system.inspections[inspection].phases;
                set_counter(&mut cells[cell], phase);
                if phase == 0 {
                    let changes = self.inspect(inspection, cells);
                    self.restore(&changes, cells);
                }
                true
            }
        }
    }

    /// What an inspection would do.
    fn inspect(&self, inspection: usize, cells: &[Cell]) -> Changes {
        let (members, components) =
            (&self.system.inspections[inspection].members, &self.system.components);
        let acts = members.iter().any(|&member| match components.get(member) {
            Some(component) => component.is_noticed[counter(cells[member])],
            None => is_down(cells[member]),
        });
        let events = members.iter().filter(|&&member| acts && member < components.len());
        events.map(|&event| (event, components[event].treated[counter(cells[event])])).collect()
    }

    /// The changes that a jump is sure to make, and the events that it changes by chance.
    pub fn prepare(&self, jump: usize, cells: &[Cell]) -> (Changes, Vec<(usize, &'a [Move])>) {
        let (mut sure, mut open) = (Changes::new(), Vec::new());
        for &action in &self.system.jumps[jump] {
            match action {
                Action::Inspect(inspection) => sure.extend(self.inspect(inspection, cells)),
                Action::Map { event, map } => {
                    let moves = &self.system.components[event].maps[map][counter(cells[event])];
                    open.extend((!moves.is_empty()).then_some((event, &moves[..])));
                }
            }
        }
        (sure, open)
    }

    /// Makes the changes of one instant: restorations, failures of enablers, and then the others.
    /// Returns the label before those last. They lie under static gates, so none is forbidden.
    pub fn jump(&mut self, changes: &[(usize, usize)], cells: &mut [Cell]) -> u64 {
        let components = &self.system.components;
        let (failures, others): (Changes, Changes) =
            changes.iter().partition(|&&(event, to)| components[event].is_failed[to]);
        let mut label = self.system.label(cells);
        self.restore(&others, cells);
        // No measure sees a state in which a dependency that had to wait is about to act.
        let is_seen = self.enabled(cells, true).is_empty();
        for are_enablers in [true, false] {
            label = if is_seen { self.system.label(cells) } else { label };
            for &(event, to) in &failures {
                if components[event].is_enabler == are_enablers {
                    set_counter(&mut cells[event], to);
                    self.go_down(event, cells);
                }
            }
        }
        label
    }

    /// The enabled dependencies; only one if `reduces` and that one can go first.
    pub fn enabled(&mut self, cells: &[Cell], reduces: bool) -> Vec<usize> {
        let tree = self.tree;
        let is_pending = |&&dependency: &&usize| {
            counter(cells[dependency]) == IDLE
                && tree.ends(dependency).0.is_none_or(|trigger| is_down(cells[trigger]))
        };
        let pending: Vec<usize> = tree.dependencies.iter().filter(is_pending).copied().collect();
        let mut enabled = Vec::new();
        for &dependency in &pending {
            if self.hold(dependency, &mut cells.to_vec()) {
                if reduces && self.order.goes_first(dependency, &pending, &self.undecided) {
                    return vec![dependency];
                }
                enabled.push(dependency);
            }
        }
        enabled
    }

    /// The dependency takes hold of its dependent. Returns as [`Self::take`] does.
    pub fn hold(&mut self, dependency: usize, cells: &mut [Cell]) -> bool {
        set_counter(&mut cells[dependency], HOLDING);
        self.go_down(self.tree.ends(dependency).1, cells)
    }

    /// Its coin falls in the dependent's favour, until the trigger has been up again.
    pub fn spend(&self, dependency: usize, cells: &mut [Cell]) {
        set_counter(&mut cells[dependency], SPENT);
    }

    fn go_down(&mut self, event: usize, cells: &mut [Cell]) -> bool {
        if is_down(cells[event]) {
            return true;
        }
        if !self.is_released(event, cells) {
            return false;
        }
        self.settle(cells);
        let tree = self.tree;
        let is_allowed = |element: usize| {
            let is_alone = |&mutex: &usize| {
                tree.inputs(mutex).iter().filter(|&&member| is_down(cells[member])).count() == 1
            };
            self.is_released(element, cells) && tree.links[element].mutexes.iter().all(is_alone)
        };
        let mut fallen = (0..tree.len()).filter(|&e| is_down(cells[e]) && !is_down(self.before[e]));
        let is_allowed = fallen.all(is_allowed);
        self.activate(cells);
        is_allowed
    }

    /// Restores events together. Dependencies then let go, as long as that brings more up.
    fn restore(&mut self, changes: &[(usize, usize)], cells: &mut [Cell]) {
        changes.iter().for_each(|&(event, to)| set_counter(&mut cells[event], to));
        let mut has_changed = changes.iter().any(|&(event, _)| is_down(cells[event]));
        while has_changed {
            self.settle(cells);
            has_changed = false;
            for &dependency in &self.tree.dependencies {
                let is_over = self.tree.ends(dependency).0.is_some_and(|t| !is_down(cells[t]));
                if is_over && counter(cells[dependency]) != IDLE {
                    set_counter(&mut cells[dependency], IDLE);
                    has_changed = true;
                }
            }
            if !has_changed {
                self.activate(cells);
            }
        }
    }

    /// Whether all that is to its left in any SEQ is down.
    fn is_released(&self, element: usize, cells: &[Cell]) -> bool {
        self.tree.links[element].seqs.iter().all(|&seq| {
            let members = self.tree.inputs(seq);
            let position = members.iter().rposition(|&member| member == element);
            members[..position.unwrap_or(0)].iter().all(|&left| is_down(cells[left]))
        })
    }

    /// Brings every element in line with the own states and holds, from the lowest up.
    fn settle(&mut self, cells: &mut [Cell]) {
        self.before.clear();
        self.before.extend_from_slice(cells);
        let mut element = 0;
        while element < self.tree.len() {
            let has_freed_a_spare = self.evaluate(element, cells);
            // A lower gate may have been waiting for it.
            element = if has_freed_a_spare { self.spare_gates[0] } else { element + 1 };
        }
    }

    fn evaluate(&self, element: usize, cells: &mut [Cell]) -> bool {
        let (inputs, before) = (self.tree.inputs(element), &self.before);
        let down = |inputs: &[usize]| inputs.iter().filter(|&&i| is_down(cells[i])).count();
        let has_fallen = |&input: &usize| is_down(cells[input]) && !is_down(before[input]);
        let (mut count, mut has_freed_a_spare) = (counter(cells[element]), false);
        let status = match self.tree.elements[element].kind {
            Kind::Event { .. } => {
                let mut causes = self.tree.links[element].causes.iter();
                self.system.components[element].is_failed[count]
                    || causes.any(|&cause| counter(cells[cause]) == HOLDING)
            }
            Kind::True => true,
            Kind::AtLeast(threshold) => down(inputs) >= threshold,
            Kind::Parity { negated } => (down(inputs) % 2 == 1) != negated,
            Kind::Pand { inclusive } => {
                let old = counter(before[element]);
                count = inputs[..old].iter().take_while(|&&input| is_down(cells[input])).count();
                let most = if inclusive { inputs.len() } else { 1 };
                count += inputs[count..].iter().take(most).take_while(|i| has_fallen(i)).count();
                count == inputs.len()
            }
            Kind::Por { inclusive } => {
                let was_down = |&other: &usize| is_down(before[other]);
                let is_first = has_fallen(&inputs[0])
                    && !inputs[1..].iter().any(was_down)
                    && (inclusive || down(&inputs[1..]) == 0);
                is_first || (is_down(before[element]) && is_down(cells[inputs[0]]))
            }
            Kind::Spare => {
                let best = inputs.iter().position(|&input| self.can_use(element, input, cells));
                let best = best.unwrap_or(inputs.len());
                has_freed_a_spare = best < count && count < inputs.len();
                count = best;
                count == inputs.len()
            }
            Kind::Dependency { .. } | Kind::Seq | Kind::Mutex => false,
        };
        set_counter(&mut cells[element], count);
        set_down(&mut cells[element], status);
        has_freed_a_spare
    }

    /// A primary is reserved for its own gate, and nothing is taken from a gate that uses it.
    fn can_use(&self, gate: usize, input: usize, cells: &[Cell]) -> bool {
        let is_kept = |&(rival, position): &(usize, usize)| {
            rival != gate && (position == 0 || counter(cells[rival]) == position)
        };
        !is_down(cells[input]) && !self.tree.links[input].claimants.iter().any(is_kept)
    }

    /// A module is active if an active gate uses it, or if it was active and is down.
    fn activate(&self, cells: &mut [Cell]) {
        for &module in &self.modules {
            let stays = is_active(cells[module]) && is_down(cells[module]);
            set_active(&mut cells[module], stays);
        }
        let mut has_changed = !self.modules.is_empty();
        while std::mem::take(&mut has_changed) {
            for &gate in self.spare_gates.iter().rev() {
                let is_awake = self.tree.elements[gate].module.is_none_or(|m| is_active(cells[m]));
                if let Some(&used) = self.tree.inputs(gate).get(counter(cells[gate]))
                    && is_awake
                    && !is_active(cells[used])
                    && self.modules.binary_search(&used).is_ok()
                {
                    set_active(&mut cells[used], true);
                    has_changed = true;
                }
            }
        }
    }
}
