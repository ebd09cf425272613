//! The successors of a state, reduced and numbered.

use super::cell::Cell;
use super::dont_care::DontCare;
use super::fold::{Move, StateSpace, Successors, fold};
use super::order::Order;
use super::pool::Pools;
use super::step::Stepper;
use super::store::{StateId, Store};
use super::symmetry::Symmetry;
use super::tree::Tree;
use crate::control::{Interrupt, Result, TryGrow};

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

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    pub bytes: usize,
}

/// The whole state space.
pub fn explore(
    tree: &Tree,
    on: Reductions,
    limits: Limits,
    stop: &Interrupt,
) -> Result<StateSpace> {
    fold(Explorer::new(tree, on, limits.states, stop)?, on.lumping, limits.bytes, stop)
}

/// State 0 is the initial one.
pub(super) struct Explorer<'a> {
    tree: &'a Tree,
    on: Reductions,
    stepper: Stepper<'a>,
    dont_care: DontCare<'a>,
    symmetry: Symmetry,
    pools: Pools,
    order: Order<'a>,
    store: Store,
    pending: Vec<usize>,
    /// For each element, how many events its failure stands for in the current state.
    multiplicities: Vec<u32>,
    current: Vec<Cell>,
    next: Vec<Cell>,
    stop: &'a Interrupt,
}

impl<'a> Explorer<'a> {
    pub fn new(
        tree: &'a Tree,
        on: Reductions,
        max_states: usize,
        stop: &'a Interrupt,
    ) -> Result<Self> {
        let mut stepper = Stepper::new(tree, on.absorption);
        let mut explorer = Self {
            tree,
            on,
            next: stepper.initial(),
            stepper,
            dont_care: DontCare::new(tree),
            symmetry: if on.symmetry { Symmetry::of(tree, stop)? } else { Symmetry::default() },
            pools: if on.counting { Pools::of(tree) } else { Pools::default() },
            order: Order::without_repair(tree),
            store: Store::new(tree, max_states),
            pending: Vec::new(),
            multiplicities: vec![1; tree.len()],
            current: vec![Cell::FORGOTTEN; tree.len()],
            stop,
        };
        explorer.forget();
        explorer.intern_next()?;
        Ok(explorer)
    }

    /// The outputs that have failed in a state, and those that have or still may.
    pub fn label_range(&mut self, state: StateId) -> [u64; 2] {
        self.store.unpack(state, &mut self.current);
        let may_fail = |cell: Cell| !cell.is_fail_safe();
        [self.tree.label(&self.current, Cell::is_failed), self.tree.label(&self.current, may_fail)]
    }

    fn is_decided(&self, cells: &[Cell]) -> bool {
        !self.tree.outputs.iter().any(|&output| cells[output].is_operational())
    }

    fn forget(&mut self) {
        // With all outputs decided, forgetting leaves just them.
        if self.on.dont_care || (self.on.absorption && self.is_decided(&self.next)) {
            self.dont_care.forget(&mut self.next);
        }
    }

    fn intern_next(&mut self) -> Result<StateId> {
        self.stop.check()?;
        self.pools.arrange(&mut self.next);
        self.symmetry.normalise(&mut self.next);
        self.pools.hand_out(self.tree, &mut self.next);
        self.store.intern(&self.next)
    }

    fn push_move(&mut self, cause: usize, weight: f64, moves: &mut Vec<Move>) -> Result<()> {
        moves.try_push(Move { cause: cause as u32, target: self.intern_next()?, weight })
    }

    /// Returns whether the dependency was enabled.
    fn resolve(&mut self, dependency: usize, moves: &mut Vec<Move>) -> Result<bool> {
        self.next.clone_from(&self.current);
        if !self.stepper.fail(self.tree.ends(dependency).1, &mut self.next) {
            return Ok(false);
        }
        let (probability, complement) = self.tree.coin(dependency);
        self.forget();
        self.push_move(dependency, probability, moves)?;
        if complement > 0.0 {
            self.next.clone_from(&self.current);
            self.stepper.spend(dependency, &mut self.next);
            self.forget();
            self.push_move(dependency, complement, moves)?;
        }
        Ok(true)
    }

    /// Returns whether any dependency was enabled.
    fn resolve_pending(&mut self, pending: &[usize], moves: &mut Vec<Move>) -> Result<bool> {
        for &dependency in pending {
            let goes_first = self.on.first_choice
                || (self.on.ordering && self.order.goes_first(dependency, pending, &self.current));
            if goes_first && self.resolve(dependency, moves)? {
                return Ok(true);
            }
        }
        pending
            .iter()
            .try_fold(false, |any, &dependency| Ok(self.resolve(dependency, moves)? || any))
    }

    fn push_timed_moves(&mut self, moves: &mut Vec<Move>) -> Result<()> {
        self.multiplicities.fill(1);
        self.symmetry.count_alike(&self.current, &mut self.multiplicities);
        self.pools.count_alike(&self.current, &mut self.multiplicities);
        for event in 0..self.tree.events {
            if !self.current[event].is_operational() {
                continue;
            }
            let rate =
                self.stepper.rate(event, &self.current) * f64::from(self.multiplicities[event]);
            if rate > 0.0 {
                self.next.clone_from(&self.current);
                if self.stepper.age(event, &mut self.next) {
                    if !(self.stepper.was_local() && self.dont_care.is_unmoved_by(event)) {
                        self.forget();
                    }
                    self.push_move(event, rate, moves)?;
                }
            }
        }
        Ok(())
    }
}

impl Successors for Explorer<'_> {
    fn states(&self) -> usize {
        self.store.len()
    }

    fn bytes(&self) -> usize {
        self.store.bytes()
    }

    fn expand(&mut self, state: StateId, moves: &mut Vec<Move>) -> Result<Option<u64>> {
        self.store.unpack(state, &mut self.current);
        if !self.is_decided(&self.current) {
            let mut pending = std::mem::take(&mut self.pending);
            self.stepper.list_pending(&self.current, &mut pending);
            let is_instant = self.resolve_pending(&pending, moves)?;
            self.pending = pending;
            if is_instant {
                return Ok(None);
            }
            self.push_timed_moves(moves)?;
        }
        Ok(Some(self.tree.label(&self.current, Cell::is_failed)))
    }
}
