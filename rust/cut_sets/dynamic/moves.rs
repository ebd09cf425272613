//! The steps that are possible from a state.
//!
//! The events of an independent module matter only through its gate, so any run can put them off
//! until just before that fails. A run that has begun on a module therefore stays in it until
//! then, and the states of modules add up where they would multiply.

use crate::control::{Interrupt, Result, TryGrow};
use crate::states::{Cell, DontCare, Order, Reductions, StateId, Stepper, Store, Tree};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// The output has failed.
    Goal,
    /// A state, and the innermost module that has been begun.
    At(StateId, Option<u32>),
}

#[derive(Clone, Copy)]
pub struct Move {
    /// The event that fails by itself, if one does.
    pub event: Option<usize>,
    pub target: Place,
}

pub struct Moves<'a> {
    tree: &'a Tree,
    /// For each element, the gate of the innermost module around it. It may be empty.
    modules: &'a [Option<u32>],
    /// Of these it heeds `absorption`, `dont_care` and `ordering`.
    on: Reductions,
    stepper: Stepper<'a>,
    dont_care: DontCare<'a>,
    order: Order<'a>,
    pub store: Store,
    /// How many have been tried.
    pub steps: usize,
    current: Vec<Cell>,
    next: Vec<Cell>,
    /// How many more events may fail by themselves after the current state.
    room: usize,
    scratch: Vec<usize>,
    stop: &'a Interrupt,
}

impl<'a> Moves<'a> {
    pub fn new(
        tree: &'a Tree,
        modules: &'a [Option<u32>],
        on: Reductions,
        max_states: usize,
        stop: &'a Interrupt,
    ) -> Self {
        Self {
            tree,
            modules,
            on,
            stepper: Stepper::new(tree, on.absorption),
            dont_care: DontCare::new(tree),
            order: Order::new(tree),
            store: Store::new(tree, max_states),
            steps: 0,
            current: vec![Cell::FORGOTTEN; tree.len()],
            next: Vec::new(),
            room: usize::MAX,
            scratch: Vec::new(),
            stop,
        }
    }

    /// `None` if the output can never fail.
    pub fn start(&mut self) -> Result<Option<Place>> {
        let mut moves = Vec::new();
        self.next = self.stepper.initial();
        self.arrive(None, None, &mut moves)?;
        Ok(moves.pop().map(|first| first.target))
    }

    /// The moves that may lead to the goal, if `room` more events fail by themselves.
    pub fn from(&mut self, place: Place, room: usize) -> Result<Vec<Move>> {
        let (mut moves, mut pending) = (Vec::new(), Vec::new());
        let Place::At(state, module) = place else { return Ok(moves) };
        self.room = room;
        self.store.unpack(state, &mut self.current);
        self.stepper.list_pending(&self.current, &mut pending);
        pending.retain(|&dependency| room > 0 || self.is_triggered(dependency));
        if self.resolve(&pending, module, &mut moves)? || room == 0 {
            return Ok(moves);
        }
        for event in 0..self.tree.events {
            if self.current[event].is_operational()
                && self.lies_in(event, module)
                && self.stepper.rate(event, &self.current) > 0.0
                && self.fail(event)
            {
                self.arrive(Some(event), self.module_around(event), &mut moves)?;
            }
        }
        Ok(moves)
    }

    /// Adds the moves of this instant, and returns whether any dependency was enabled.
    fn resolve(
        &mut self,
        pending: &[usize],
        module: Option<u32>,
        moves: &mut Vec<Move>,
    ) -> Result<bool> {
        let mut enabled = Vec::new();
        for &dependency in pending {
            if self.on.ordering
                && self.is_triggered(dependency)
                && self.order.goes_first(dependency, pending, &self.current)
                && self.fire(dependency, module, moves)?
            {
                enabled.push(dependency);
                break;
            }
        }
        for &dependency in if enabled.is_empty() { pending } else { &[] } {
            if self.fire(dependency, module, moves)? {
                enabled.push(dependency);
            }
        }
        // A coin that is lost changes nothing, so all are kept until nothing else has to happen.
        if !enabled.is_empty() && enabled.iter().all(|&coin| self.tree.coin(coin).1 > 0.0) {
            self.next.clone_from(&self.current);
            enabled.iter().for_each(|&coin| self.stepper.spend(coin, &mut self.next));
            self.arrive(None, module, moves)?;
        }
        Ok(!enabled.is_empty())
    }

    fn fire(
        &mut self,
        dependency: usize,
        module: Option<u32>,
        moves: &mut Vec<Move>,
    ) -> Result<bool> {
        let (trigger, dependent) = self.tree.ends(dependency);
        let is_enabled = self.fail(dependent);
        if is_enabled {
            self.arrive(trigger.is_none().then_some(dependent), module, moves)?;
        }
        Ok(is_enabled)
    }

    fn fail(&mut self, event: usize) -> bool {
        self.steps += 1;
        self.next.clone_from(&self.current);
        self.stepper.fail(event, &mut self.next)
    }

    /// Adds the move to the state `next`, unless that is plainly a dead end.
    fn arrive(
        &mut self,
        event: Option<usize>,
        mut module: Option<u32>,
        moves: &mut Vec<Move>,
    ) -> Result<()> {
        self.stop.check()?;
        let output = self.tree.outputs[0];
        if self.next[output].is_failed() {
            return moves.try_push(Move { event, target: Place::Goal });
        }
        while let Some(gate) = module.filter(|&gate| self.next[gate as usize].is_failed()) {
            module = self.module_around(gate as usize);
        }
        let is_safe = |element: usize| self.next[element].is_fail_safe();
        if is_safe(output) || module.is_some_and(|gate| is_safe(gate as usize)) {
            return Ok(());
        }
        if self.room == usize::from(event.is_some()) {
            self.stepper.list_pending(&self.next, &mut self.scratch);
            if !self.scratch.iter().any(|&dependency| self.is_triggered(dependency)) {
                return Ok(());
            }
        }
        if self.on.dont_care {
            self.dont_care.forget(&mut self.next);
        }
        moves.try_push(Move { event, target: Place::At(self.store.intern(&self.next)?, module) })
    }

    fn is_triggered(&self, dependency: usize) -> bool {
        self.tree.ends(dependency).0.is_some()
    }

    fn module_around(&self, element: usize) -> Option<u32> {
        self.modules.get(element).copied().flatten()
    }

    fn lies_in(&self, event: usize, module: Option<u32>) -> bool {
        let outer = |&gate: &u32| self.module_around(gate as usize);
        module.is_none_or(|module| {
            std::iter::successors(self.module_around(event), outer).any(|gate| gate == module)
        })
    }
}
