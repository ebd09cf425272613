//! The moves out of states, and where they lead once all reductions have been applied.

use super::cell::{Cell, Status};
use super::dont_care::DontCare;
use super::lanes::States;
use super::order::Order;
use super::planes::{LANES, Planes};
use super::pool::Scratch;
use super::rules::{Cause, Rules};
use super::step::Stepper;
use super::tree::Kind;
use super::wide_step::WideStepper;
use crate::control::{Interrupt, Result, TryGrow};

/// The moves out of some states, one state after the other.
#[derive(Default)]
pub struct Expansion {
    /// Each state's failed outputs, or `None` if no time passes in it; and where its moves end.
    pub states: Vec<(Option<u64>, usize)>,
    pub causes: Vec<Cause>,
    /// The packed state that each move leads to.
    pub targets: Vec<u64>,
    /// The event that it fails or the dependency that it spends, if any.
    actions: Vec<Option<u32>>,
}

/// Scratch space for one thread.
pub struct Expander<'a> {
    rules: &'a Rules<'a>,
    stepper: Stepper<'a>,
    wide: WideStepper<'a>,
    dont_care: DontCare<'a, u64>,
    order: Order<'a>,
    planes: Planes<'a>,
    pools: Scratch,
    pending: Vec<usize>,
    /// For each event, how many its failure stands for in the current state.
    multiplicities: Vec<u32>,
    cells: Vec<Cell>,
}

impl<'a> Expander<'a> {
    pub fn new(rules: &'a Rules<'a>) -> Self {
        let (tree, spreads) = (rules.tree, rules.on.absorption);
        Self {
            rules,
            stepper: Stepper::new(tree, spreads),
            wide: WideStepper::new(tree, spreads),
            dont_care: DontCare::new(tree),
            order: rules.order.clone(),
            planes: Planes::new(&rules.layout),
            pools: Scratch::default(),
            pending: Vec::new(),
            multiplicities: vec![1; tree.events],
            cells: vec![Cell::FORGOTTEN; tree.len()],
        }
    }

    pub fn initial(&mut self) -> Vec<u64> {
        let mut state = vec![0; self.rules.layout.words];
        self.rules.layout.pack(&self.stepper.initial(), &mut state);
        self.advance(&[None], &mut state);
        state
    }

    /// Replaces the contents of `found`.
    pub fn expand(
        &mut self,
        states: &[u64],
        found: &mut Expansion,
        stop: &Interrupt,
    ) -> Result<()> {
        let (rules, size) = (self.rules, self.rules.layout.words);
        found.states.clear();
        found.causes.clear();
        found.targets.clear();
        found.actions.clear();
        for state in states.chunks_exact(size) {
            stop.check()?;
            let is_open = rules.label(state, Cell::is_operational) != 0;
            let is_instant = is_open && self.list_instant(state, found)?;
            if is_open && !is_instant {
                self.list_timed(state, found)?;
            }
            let label = (!is_instant).then(|| rules.label(state, Cell::is_failed));
            found.states.try_push((label, found.causes.len()))?;
        }
        let mut forbidden = Vec::new();
        let batches = found.actions.chunks(LANES).zip(found.targets.chunks_mut(LANES * size));
        for (actions, targets) in batches {
            stop.check()?;
            forbidden.push(self.advance(actions, targets));
        }
        if forbidden.iter().any(|&lanes| lanes != 0) {
            found.retain(size, |index| forbidden[index / LANES] >> (index % LANES) & 1 == 0);
        }
        Ok(())
    }

    /// Steps and reduces up to `LANES` states. Returns those in which the step is forbidden.
    fn advance(&mut self, actions: &[Option<u32>], states: &mut [u64]) -> u64 {
        let (Rules { tree, on, symmetry, pools, .. }, planes) = (self.rules, &mut self.planes);
        planes.load(states);
        let forbidden = self.wide.step(actions, planes);
        // With all outputs decided, forgetting leaves just them.
        let open = tree.outputs.iter().fold(0, |any, &output| any | planes.operational(output));
        let used = u64::MAX >> (LANES - actions.len());
        let forgetful = used
            & if on.dont_care {
                !0
            } else if on.absorption {
                !open
            } else {
                0
            };
        if forgetful != 0 {
            self.dont_care.forget_in(forgetful, planes);
        }
        pools.arrange(planes, &mut self.pools);
        symmetry.normalise(planes);
        pools.hand_out(tree, planes, &mut self.pools);
        planes.unload(states);
        forbidden
    }

    /// Returns whether a dependency is enabled, so that no time passes.
    fn list_instant(&mut self, state: &[u64], found: &mut Expansion) -> Result<bool> {
        let Rules { tree, on, layout, weights, triggers, initial, .. } = self.rules;
        let is_operational = |element| layout.get(state, element).is_operational();
        let mut pending = std::mem::take(&mut self.pending);
        layout.each(state, initial, Status::Operational, |dependency| pending.push(dependency));
        layout.each(state, triggers, Status::Failed, |trigger| {
            pending.extend(tree.links[trigger].triggers.iter().filter(|&&own| is_operational(own)));
        });
        pending.retain(|&dependency| is_operational(tree.ends(dependency).1));
        pending.sort_unstable();
        let first = pending.iter().copied().find(|&own| {
            (on.first_choice || (on.ordering && self.order.commutes(own, &pending, is_operational)))
                && self.is_enabled(own, state)
        });
        pending
            .retain(|&own| first.map_or_else(|| self.is_enabled(own, state), |first| own == first));
        found.reserve(state.len(), 2 * pending.len())?;
        let is_instant = !pending.is_empty();
        for dependency in pending.drain(..) {
            found.push(state, 2 * dependency as Cause, Some(tree.ends(dependency).1));
            if weights[2 * dependency + 1] > 0.0 {
                found.push(state, 2 * dependency as Cause + 1, Some(dependency));
            }
        }
        self.pending = pending;
        Ok(is_instant)
    }

    fn is_enabled(&mut self, dependency: usize, state: &[u64]) -> bool {
        let (tree, event) = (self.rules.tree, self.rules.tree.ends(dependency).1);
        let links = &tree.links[event];
        let limits = [&links.after, &links.mutexes, &links.restricted_above];
        if limits.iter().all(|list| list.is_empty()) && tree.only_with(event).is_none() {
            return true;
        }
        self.rules.layout.unpack(state, &mut self.cells);
        self.stepper.fail(event, &mut self.cells)
    }

    fn list_timed(&mut self, state: &[u64], found: &mut Expansion) -> Result<()> {
        let Rules { tree, layout, symmetry, pools, weights, ageing, staged, .. } = self.rules;
        let (cell, counts) = (|element| layout.get(state, element), &mut self.multiplicities);
        counts.fill(1);
        symmetry.count_alike(state, counts);
        pools.count_alike(cell, counts);
        found.reserve(state.len(), tree.events)?;
        layout.each(state, ageing, Status::Operational, |event| {
            let element = &tree.elements[event];
            let own =
                2 * event + usize::from(element.module.is_some_and(|root| !cell(root).is_active()));
            let waits = || tree.links[event].after.iter().any(|&left| !cell(left).is_failed());
            if counts[event] == 0 || weights[own] == 0.0 || waits() {
                return;
            }
            let cause = Cause::from(counts[event] - 1) * weights.len() as Cause + own as Cause;
            match element.kind {
                Kind::Event { phases, .. }
                    if !staged.is_empty() && cell(event).counter() + 1 < phases =>
                {
                    let mut older = cell(event);
                    older.set_counter(older.counter() + 1);
                    layout.set(found.push(state, cause, None), event, older);
                }
                _ => _ = found.push(state, cause, Some(event)),
            }
        });
        Ok(())
    }
}

impl Expansion {
    fn reserve(&mut self, words: usize, moves: usize) -> Result<()> {
        self.causes.try_reserve(moves)?;
        self.actions.try_reserve(moves)?;
        Ok(self.targets.try_reserve(words * moves)?)
    }

    #[inline]
    fn push(&mut self, state: &[u64], cause: Cause, action: Option<usize>) -> &mut [u64] {
        let start = self.targets.len();
        self.causes.push(cause);
        self.actions.push(action.map(|element| element as u32));
        state.iter().for_each(|&word| self.targets.push(word));
        &mut self.targets[start..]
    }

    fn retain(&mut self, words: usize, is_kept: impl Fn(usize) -> bool) {
        let (mut start, mut kept) = (0, 0);
        for (_, end) in &mut self.states {
            for index in (start..*end).filter(|&index| is_kept(index)) {
                self.causes[kept] = self.causes[index];
                self.targets.copy_within(index * words..(index + 1) * words, kept * words);
                kept += 1;
            }
            start = std::mem::replace(end, kept);
        }
        self.causes.truncate(kept);
        self.targets.truncate(kept * words);
    }
}
