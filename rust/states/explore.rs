//! Depth-first exploration. A state is turned into a node of the chain as soon
//! as its successors have been, so only the lumped transitions are ever stored.

use super::cell::Cell;
use super::chain::{Chain, NodeId, NodeKind};
use super::dont_care::DontCare;
use super::lump::{Edges, Lumper};
use super::step::Stepper;
use super::store::{StateId, Store};
use super::symmetry::Symmetry;
use super::tree::{Kind, Tree};
use crate::control::{Error, Interrupt, Result, TryGrow};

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
    /// The exception: follow just one of the ways of choosing, for when all are known to agree.
    pub first_choice: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    pub bytes: usize,
}

pub struct StateSpace {
    /// Its last node is the initial one.
    pub chain: Chain,
    /// Where each layer of mutually unconnected nodes starts, and the last ends.
    pub layers: Vec<usize>,
    /// How many states were visited.
    pub states: usize,
}

const UNFINISHED: NodeId = NodeId::MAX;

pub fn explore(
    tree: &Tree,
    reductions: Reductions,
    limits: Limits,
    stop: &Interrupt,
) -> Result<StateSpace> {
    let mut explorer = Explorer::new(tree, reductions, limits, stop)?;
    let mut lumper = Lumper::new(reductions.lumping);
    let mut node_of: Vec<NodeId> = Vec::new();
    let mut edges = Edges::new();
    explorer.next = explorer.stepper.initial();
    let initial = explorer.intern_next()?;
    let mut path = vec![explorer.expand(initial)?];
    while let Some(visit) = path.last_mut() {
        while node_of.len() < explorer.store.len() {
            node_of.try_push(UNFINISHED)?;
        }
        if let Some(&Move { target, .. }) = explorer.moves.get(visit.next_move) {
            visit.next_move += 1;
            // The graph is acyclic, so an unfinished successor is not on the path.
            if node_of[target as usize] == UNFINISHED {
                path.try_push(explorer.expand(target)?)?;
            }
            continue;
        }
        let moves = &explorer.moves[visit.first_move..];
        let edge = |step: &Move| (node_of[step.target as usize], step.weight);
        edges.clear();
        node_of[visit.state as usize] = if let Some(label) = visit.label {
            edges.extend(moves.iter().map(edge));
            lumper.timed(label, &mut edges)?
        } else {
            for outcomes in moves.chunk_by(|a, b| a.cause == b.cause) {
                let node = match outcomes {
                    [certain] => edge(certain).0,
                    _ => lumper
                        .instant(NodeKind::Chance, &mut outcomes.iter().map(edge).collect())?,
                };
                edges.push((node, 1.0));
            }
            lumper.instant(NodeKind::Choice, &mut edges)?
        };
        explorer.moves.truncate(visit.first_move);
        path.pop();
        let stacks = size_of_val(&explorer.moves[..]) + size_of_val(&node_of[..]);
        // The chain is copied twice on its way to the solver.
        if explorer.store.bytes() + stacks + 3 * lumper.bytes() > limits.bytes {
            return Err(Error::OutOfMemory);
        }
    }
    let states = explorer.store.len();
    drop(explorer);
    let (chain, layers) = lumper.chain.layered(node_of[initial as usize], stop)?;
    Ok(StateSpace { chain, layers, states })
}

/// A transition, caused by an event at a rate or by a dependency with a probability.
struct Move {
    cause: u32,
    target: StateId,
    weight: f64,
}

/// A state on the path. Its moves are the topmost on the stack whenever it is topmost itself.
struct Visit {
    state: StateId,
    /// `None` if no time passes in the state.
    label: Option<u64>,
    first_move: usize,
    next_move: usize,
}

struct Explorer<'a> {
    tree: &'a Tree,
    stepper: Stepper<'a>,
    absorbs: bool,
    dont_care: Option<DontCare<'a>>,
    symmetry: Symmetry,
    /// Dependencies, and whether each may simply be resolved first. Those lead the list.
    dependencies: Vec<(usize, bool)>,
    store: Store,
    max_bytes: usize,
    moves: Vec<Move>,
    current: Vec<Cell>,
    next: Vec<Cell>,
    stop: &'a Interrupt,
}

impl<'a> Explorer<'a> {
    fn new(tree: &'a Tree, on: Reductions, limits: Limits, stop: &'a Interrupt) -> Result<Self> {
        // Going first is best for the minimum and the maximum alike: it rules
        // out no later choice, and those can then depend on how the coin fell.
        let sensitive = tree.order_sensitive();
        let goes_first = |d| on.first_choice || (on.ordering && !sensitive[tree.ends(d).1]);
        let mut dependencies: Vec<_> =
            tree.dependencies.iter().map(|&d| (d, goes_first(d))).collect();
        dependencies.sort_by_key(|&(_, goes_first)| !goes_first);
        Ok(Self {
            tree,
            stepper: Stepper::new(tree, on.absorption),
            absorbs: on.absorption,
            dont_care: on.dont_care.then(|| DontCare::new(tree)),
            symmetry: if on.symmetry { Symmetry::of(tree, stop)? } else { Symmetry::default() },
            dependencies,
            store: Store::new(tree, limits.states),
            max_bytes: limits.bytes,
            moves: Vec::new(),
            current: vec![Cell::FORGOTTEN; tree.len()],
            next: Vec::new(),
            stop,
        })
    }

    fn is_decided(&self, cells: &[Cell]) -> bool {
        !self.tree.outputs.iter().any(|&output| cells[output].is_operational())
    }

    fn intern_next(&mut self) -> Result<StateId> {
        self.stop.check()?;
        if self.absorbs && self.is_decided(&self.next) {
            let statuses: Vec<_> =
                self.tree.outputs.iter().map(|&e| self.next[e].status()).collect();
            self.next.fill(Cell::FORGOTTEN);
            for (&output, status) in self.tree.outputs.iter().zip(statuses) {
                self.next[output].set_status(status);
            }
        } else {
            if let Some(dont_care) = &mut self.dont_care {
                dont_care.forget(&mut self.next);
            }
            self.symmetry.normalise(&mut self.next);
        }
        self.store.intern(&self.next)
    }

    fn push_move(&mut self, cause: usize, weight: f64) -> Result<()> {
        let target = self.intern_next()?;
        self.moves.try_push(Move { cause: cause as u32, target, weight })
    }

    fn expand(&mut self, state: StateId) -> Result<Visit> {
        if self.store.bytes() + size_of_val(&self.moves[..]) > self.max_bytes {
            return Err(Error::OutOfMemory);
        }
        self.store.unpack(state, &mut self.current);
        let first_move = self.moves.len();
        let mut label = Some(self.tree.label(&self.current));
        if !self.is_decided(&self.current) {
            self.push_dependency_moves()?;
            if self.moves.len() > first_move {
                label = None;
            } else {
                self.push_timed_moves()?;
            }
        }
        Ok(Visit { state, label, first_move, next_move: first_move })
    }

    fn push_dependency_moves(&mut self) -> Result<()> {
        for position in 0..self.dependencies.len() {
            let (dependency, goes_first) = self.dependencies[position];
            if !self.stepper.is_pending(dependency, &self.current) {
                continue;
            }
            let Kind::Dependency { probability } = self.tree.elements[dependency].kind else {
                unreachable!("the list holds only dependencies")
            };
            self.next.clone_from(&self.current);
            if !self.stepper.fail(self.tree.ends(dependency).1, &mut self.next) {
                continue;
            }
            self.push_move(dependency, probability)?;
            if probability < 1.0 {
                self.next.clone_from(&self.current);
                self.stepper.spend(dependency, &mut self.next);
                self.push_move(dependency, 1.0 - probability)?;
            }
            if goes_first {
                break;
            }
        }
        Ok(())
    }

    fn push_timed_moves(&mut self) -> Result<()> {
        for event in 0..self.tree.len() {
            if !self.current[event].is_operational() {
                continue;
            }
            let rate = self.stepper.rate(event, &self.current);
            if rate > 0.0 {
                self.next.clone_from(&self.current);
                if self.stepper.age(event, &mut self.next) {
                    self.push_move(event, rate)?;
                }
            }
        }
        Ok(())
    }
}
