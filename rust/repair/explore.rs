//! All states in which time passes, with the moves and jumps between them.
//!
//! Symmetry and don't-care are not used: repair can undo what they rely on.

use super::lump::lump;
use super::step::{Changes, Stepper, Timed};
use super::system::{System, set_down};
use crate::control::{Error, Interrupt, Result, TryGrow};
use crate::states::{Cell, Limits, Reductions, StateId, Store};

/// Coins and choices in one instant. So many would give too many states anyway.
const MAX_DEPTH: usize = 500;
/// The cause of a move that is no event's, or that leaves the label as it is.
const NO_CAUSE: u64 = u64::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub from: StateId,
    pub to: StateId,
    /// The number of a jump; or 0, which is the start's, for a move in time.
    pub jump: u32,
    /// For a move, the event that causes it; for a jump, the label after its restorations.
    pub tag: u64,
    pub weight: f64,
}

/// The chance of each state in which an instant can end, sorted by state.
pub type Spread = Vec<(StateId, f64)>;

/// Two dependencies, either of which can act next, and what comes of each.
pub struct Choice {
    pub dependencies: [usize; 2],
    pub spreads: [Spread; 2],
}

/// The chain that always takes the first choice. Its edges are sorted by source.
#[derive(Default)]
pub struct Graph {
    pub labels: Vec<u64>,
    pub start: Spread,
    pub edges: Vec<Edge>,
    /// After lumping, only those that make a difference.
    pub choices: Vec<Choice>,
    /// How many states were visited.
    pub states: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// Whether the chain stops once an output is down.
    pub stops: bool,
    /// Whether every move names its event, and not just those of enablers.
    pub causes: bool,
}

pub fn explore(
    system: &System,
    wanted: Wanted,
    on: Reductions,
    limits: Limits,
    stop: &Interrupt,
) -> Result<Graph> {
    let store = || Store::of_widths(system.widths(), limits.states);
    let mut explorer = Explorer {
        system,
        stepper: Stepper::new(system),
        wanted,
        orders: on.ordering,
        stable: store(),
        instants: store(),
        spreads: Vec::new(),
        graph: Graph::default(),
        stop,
    };
    let mut cells = explorer.stepper.initial();
    let outcomes = explorer.after_jump(0, &cells)?;
    explorer.graph.start = merged(outcomes.into_iter().map(|(_, to, p)| (to, p)).collect());
    let mut state = 0;
    while state < explorer.stable.len() {
        explorer.stable.unpack(state as StateId, &mut cells);
        explorer.expand(state as StateId, &cells)?;
        // The edges are copied in lumping, and twice on their way to the solver.
        if explorer.stable.bytes() + 4 * size_of_val(&explorer.graph.edges[..]) > limits.bytes {
            return Err(Error::OutOfMemory);
        }
        state += 1;
    }
    let graph = Graph { states: state, ..explorer.graph };
    // Only lumping can show that a choice is none.
    if on.lumping || !graph.choices.is_empty() { lump(graph, stop) } else { Ok(graph) }
}

pub(super) fn merged(mut spread: Spread) -> Spread {
    spread.sort_unstable_by_key(|&(state, weight)| (state, weight.to_bits()));
    spread.dedup_by(|repeat, first| {
        first.1 += if repeat.0 == first.0 { repeat.1 } else { 0.0 };
        repeat.0 == first.0
    });
    spread
}

struct Explorer<'a> {
    system: &'a System,
    stepper: Stepper<'a>,
    wanted: Wanted,
    orders: bool,
    stable: Store,
    /// States with a coin or a choice, and where each leads.
    instants: Store,
    spreads: Vec<Spread>,
    graph: Graph,
    stop: &'a Interrupt,
}

impl Explorer<'_> {
    fn expand(&mut self, from: StateId, cells: &[Cell]) -> Result<()> {
        let label = self.graph.labels[from as usize];
        let is_stopped = self.wanted.stops && label != 0;
        let mut moves = Vec::new();
        if !is_stopped {
            self.stepper.list_timed(cells, &mut moves);
        }
        for (timed, rate) in moves {
            let mut next = cells.to_vec();
            if !self.stepper.take(timed, &mut next) {
                continue;
            }
            let cause = match timed {
                Timed::Own { event, .. }
                    if self.wanted.causes || self.system.components[event].is_enabler =>
                {
                    event as u64
                }
                _ => NO_CAUSE,
            };
            for (to, chance) in self.spread(next, 0)?.into_iter().filter(|&(to, _)| to != from) {
                let tag = if self.graph.labels[to as usize] == label { NO_CAUSE } else { cause };
                self.graph.edges.try_push(Edge {
                    from,
                    to,
                    jump: 0,
                    tag,
                    weight: rate * chance,
                })?;
            }
        }
        for jump in 1..self.system.jumps.len() {
            let outcomes =
                if is_stopped { vec![(label, from, 1.0)] } else { self.after_jump(jump, cells)? };
            for (tag, to, weight) in outcomes {
                self.graph.edges.try_push(Edge { from, to, jump: jump as u32, tag, weight })?;
            }
        }
        Ok(())
    }

    /// Each outcome of a jump: the label after its restorations, the state, and its chance.
    fn after_jump(&mut self, jump: usize, cells: &[Cell]) -> Result<Vec<(u64, StateId, f64)>> {
        let (sure, open) = self.stepper.prepare(jump, cells);
        let (mut outcomes, mut picks) = (Vec::new(), vec![0; open.len()]);
        loop {
            let (mut changes, mut chance): (Changes, f64) = (sure.clone(), 1.0);
            for (&(event, moves), &pick) in open.iter().zip(&picks) {
                changes.extend(moves[pick].changes(event));
                chance *= moves[pick].weight;
            }
            let mut next = cells.to_vec();
            let label = self.stepper.jump(&changes, &mut next);
            for (to, share) in self.spread(next, 0)? {
                outcomes.try_push((label, to, chance * share))?;
            }
            // Counts through all combinations, as an odometer does.
            let Some(turning) = (0..open.len()).find(|&i| picks[i] + 1 < open[i].1.len()) else {
                return Ok(outcomes);
            };
            picks[..turning].fill(0);
            picks[turning] += 1;
        }
    }

    /// Resolves all dependencies.
    fn spread(&mut self, mut cells: Vec<Cell>, depth: usize) -> Result<Spread> {
        self.stop.check()?;
        let tree = &self.system.tree;
        let enabled = loop {
            match self.stepper.enabled(&cells, self.orders)[..] {
                [] => return Ok(vec![(self.intern(cells)?, 1.0)]),
                [only] if tree.coin(only).1 == 0.0 => self.stepper.hold(only, &mut cells),
                ref several => break several.to_vec(),
            };
        };
        let instant = self.instants.intern(&cells)? as usize;
        if instant < self.spreads.len() {
            return Ok(self.spreads[instant].clone());
        }
        if depth > MAX_DEPTH {
            return Err(Error::StateLimit);
        }
        self.spreads.try_push(Spread::new())?;
        let first = self.resolve(enabled[0], &cells, depth)?;
        for &other in &enabled[1..] {
            let spread = self.resolve(other, &cells, depth)?;
            if spread != first {
                let (dependencies, spreads) = ([enabled[0], other], [first.clone(), spread]);
                self.graph.choices.try_push(Choice { dependencies, spreads })?;
            }
        }
        self.spreads[instant].clone_from(&first);
        Ok(first)
    }

    fn resolve(&mut self, dependency: usize, cells: &[Cell], depth: usize) -> Result<Spread> {
        let (probability, complement) = self.system.tree.coin(dependency);
        let (mut held, mut spared) = (cells.to_vec(), cells.to_vec());
        self.stepper.hold(dependency, &mut held);
        self.stepper.spend(dependency, &mut spared);
        let mut all = Spread::new();
        for (next, chance) in [(held, probability), (spared, complement)] {
            if chance > 0.0 {
                let spread = self.spread(next, depth + 1)?;
                all.extend(spread.into_iter().map(|(state, share)| (state, chance * share)));
            }
        }
        Ok(merged(all))
    }

    fn intern(&mut self, mut cells: Vec<Cell>) -> Result<StateId> {
        let label = self.system.label(&cells);
        if self.wanted.stops && label != 0 {
            cells.fill(Cell(0));
            self.system.tree.outputs.iter().for_each(|&output| set_down(&mut cells[output], true));
        }
        let state = self.stable.intern(&cells)?;
        if state as usize == self.graph.labels.len() {
            self.graph.labels.try_push(label)?;
        }
        Ok(state)
    }
}
