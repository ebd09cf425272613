//! Folds an acyclic graph of states into a chain, depth first. A state becomes a node as
//! soon as its successors have, so only the lumped transitions are ever stored.

use super::chain::{Chain, NodeId, NodeKind};
use super::lump::{Edges, Lumper};
use super::store::StateId;
use crate::control::{Error, Interrupt, Result, TryGrow};

/// A transition, caused by an event at a rate or by a dependency with a probability.
#[derive(Clone, Copy)]
pub struct Move {
    pub cause: u32,
    pub target: StateId,
    pub weight: f64,
}

/// States numbered from 0, the initial one.
pub trait Successors {
    /// How many have been numbered so far.
    fn states(&self) -> usize;
    fn bytes(&self) -> usize;
    /// Appends the state's moves. Returns its failed outputs, or `None` if no time passes in it.
    fn expand(&mut self, state: StateId, moves: &mut Vec<Move>) -> Result<Option<u64>>;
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

/// A state on the path. Its moves are the topmost on the stack whenever it is topmost itself.
struct Visit {
    state: StateId,
    label: Option<u64>,
    first_move: usize,
    next_move: usize,
}

pub fn fold(
    mut graph: impl Successors,
    lumping: bool,
    max_bytes: usize,
    stop: &Interrupt,
) -> Result<StateSpace> {
    let mut lumper = Lumper::new(lumping);
    let (mut node_of, mut moves, mut edges) = (Vec::new(), Vec::new(), Edges::new());
    let label = graph.expand(0, &mut moves)?;
    let mut path = vec![Visit { state: 0, label, first_move: 0, next_move: 0 }];
    while let Some(visit) = path.last_mut() {
        while node_of.len() < graph.states() {
            node_of.try_push(UNFINISHED)?;
        }
        if let Some(&Move { target: state, .. }) = moves.get(visit.next_move) {
            visit.next_move += 1;
            // The graph is acyclic, so an unfinished successor is not on the path.
            if node_of[state as usize] == UNFINISHED {
                stop.check()?;
                let first_move = moves.len();
                let label = graph.expand(state, &mut moves)?;
                path.try_push(Visit { state, label, first_move, next_move: first_move })?;
                let stacks = size_of_val(&moves[..]) + size_of_val(&node_of[..]);
                // The chain is copied twice on its way to the solver.
                if graph.bytes() + stacks + 3 * lumper.bytes() > max_bytes {
                    return Err(Error::OutOfMemory);
                }
            }
            continue;
        }
        let own = &moves[visit.first_move..];
        let edge = |step: &Move| (node_of[step.target as usize], step.weight);
        edges.clear();
        node_of[visit.state as usize] = if let Some(label) = visit.label {
            edges.extend(own.iter().map(edge));
            lumper.timed(label, &mut edges)?
        } else {
            for outcomes in own.chunk_by(|a, b| a.cause == b.cause) {
                let node = match outcomes {
                    [certain] => edge(certain).0,
                    _ => lumper
                        .instant(NodeKind::Chance, &mut outcomes.iter().map(edge).collect())?,
                };
                edges.push((node, 1.0));
            }
            lumper.instant(NodeKind::Choice, &mut edges)?
        };
        moves.truncate(visit.first_move);
        path.pop();
    }
    let states = graph.states();
    drop(graph);
    let (chain, layers) = lumper.chain.layered(node_of[0], stop)?;
    Ok(StateSpace { chain, layers, states })
}
