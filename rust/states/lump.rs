//! Builds a chain from its sinks up, giving states with the same future the same node.
//!
//! On an acyclic graph this is bisimulation minimisation in one pass. It also
//! shows most choices to be none: their alternatives become one node.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxHasher;

use super::chain::{Chain, NodeId, NodeKind, StateSpace};
use super::store::StateId;
use crate::control::{Error, Interrupt, Result, TryGrow};
use crate::index::Index;

type Edges = Vec<(NodeId, f64)>;
type Hashes = (u64, Option<u64>);

/// A transition, caused by an event at a rate or by a dependency with a probability.
#[derive(Clone, Copy)]
pub struct Move {
    pub cause: u32,
    pub target: NodeId,
    pub weight: f64,
}

/// Weights this many floats apart (1e-13) are equal: only the order of sums and products differs.
const ROUNDING: u64 = 512;

/// Weights are not negative, so their bits sort as they do.
#[inline]
fn is_alike((a, b): (&(NodeId, f64), (NodeId, f64))) -> bool {
    a.0 == b.0 && a.1.to_bits().abs_diff(b.1.to_bits()) <= ROUNDING
}

/// The hash under which a node is filed, and the one other, if any, that an equal node may have.
///
/// Rounded weights would not do, as two that are alike can round apart. So they enter as one sum,
/// cut into ranges that are far wider than rounding can move it.
fn hashes(kind: NodeKind, label: u64, edges: &[(NodeId, f64)]) -> Hashes {
    let mut hasher = FxHasher::default();
    (kind, label).hash(&mut hasher);
    let (mut sum, mut slack) = (0u64, 1u64);
    for (position, &(target, weight)) in edges.iter().enumerate() {
        target.hash(&mut hasher);
        // Unequal factors, so that the same weights in another order give another sum.
        let factor = 1 + 2 * (position as u64 % 64);
        sum = sum.wrapping_add(weight.to_bits().wrapping_mul(factor));
        slack += factor * ROUNDING;
    }
    let hash_at = |sum: u64| {
        let mut hasher = hasher.clone();
        // Shifted by half a range, so that round weights do not all lie on an edge.
        let shift = slack.ilog2() + 7;
        (sum.wrapping_add(1 << (shift - 1)) >> shift).hash(&mut hasher);
        hasher.finish()
    };
    let own = hash_at(sum);
    let near = [sum.wrapping_sub(slack), sum.wrapping_add(slack)];
    (own, near.into_iter().map(hash_at).find(|&hash| hash != own))
}

enum Draft {
    Known(NodeId),
    /// A node that the chain lacked, with its place in `Drafts::edges`.
    New(NodeKind, u64, Range<usize>, Hashes),
    /// A choice among the nodes of the drafts before it that stand for no state.
    Choice,
}

/// The nodes of some states, as far as they can be made while the chain is only read.
#[derive(Default)]
pub struct Drafts {
    drafts: Vec<(Option<StateId>, Draft)>,
    edges: Edges,
    own: Edges,
    inlined: usize,
}

impl Drafts {
    /// `label` is `None` if no time passes in the state.
    pub fn add(
        &mut self,
        lumper: &Lumper,
        state: StateId,
        label: Option<u64>,
        moves: &[Move],
        max_bytes: usize,
    ) -> Result<()> {
        let options = || moves.chunk_by(|a, b| a.cause == b.cause);
        let draft = match (label, options().take_while(|_| label.is_none()).count()) {
            (Some(label), _) => self.draft(lumper, NodeKind::Timed, label, moves)?,
            (None, 1) => self.draft(lumper, NodeKind::Chance, 0, moves)?,
            (None, count) if count == moves.len() => {
                self.draft(lumper, NodeKind::Choice, 0, moves)?
            }
            (None, _) => {
                for outcomes in options() {
                    let draft = self.draft(lumper, NodeKind::Chance, 0, outcomes)?;
                    self.drafts.try_push((None, draft))?;
                }
                Draft::Choice
            }
        };
        // One state can have as many edges as the chain has nodes, and many drafts are made at once.
        if 32 * size_of_val(&self.edges[..]) > max_bytes.max(1 << 24) {
            return Err(Error::OutOfMemory);
        }
        self.drafts.try_push((Some(state), draft))
    }

    fn draft(
        &mut self,
        lumper: &Lumper,
        kind: NodeKind,
        label: u64,
        moves: &[Move],
    ) -> Result<Draft> {
        if let ([certain], NodeKind::Chance) = (moves, kind) {
            return Ok(Draft::Known(certain.target));
        }
        self.own.clear();
        self.own.extend(moves.iter().map(|step| (step.target, step.weight)));
        if let Some(node) = lumper.simplify(kind, label, &mut self.own, &mut self.inlined)? {
            return Ok(Draft::Known(node));
        }
        let hashes = hashes(kind, label, &self.own);
        if let Some(node) = lumper.find(kind, label, &self.own, hashes) {
            return Ok(Draft::Known(node));
        }
        let start = self.edges.len();
        self.edges.try_reserve(self.own.len())?;
        self.edges.extend(&self.own);
        Ok(Draft::New(kind, label, start..self.edges.len(), hashes))
    }
}

pub struct Lumper {
    chain: Chain,
    /// `None` if lumping is off.
    index: Option<Index>,
    /// How many edges have been copied from instant nodes, and may be.
    inlined: usize,
    max_inlined: usize,
}

impl Lumper {
    /// Coins multiply the outcomes of a state, so the limit on states also limits those.
    pub fn new(is_on: bool, max_states: usize) -> Self {
        let max_inlined = max_states.saturating_mul(64).max(1 << 25);
        Self { chain: Chain::default(), index: is_on.then(Index::default), inlined: 0, max_inlined }
    }

    /// Allows for the copies that are made of the chain on its way to a solution.
    pub fn check(&self, max_bytes: usize) -> Result<()> {
        if self.inlined > self.max_inlined {
            return Err(Error::StateLimit);
        }
        let bytes = 3 * self.chain.bytes() + self.index.as_ref().map_or(0, Index::bytes);
        if bytes > max_bytes { Err(Error::OutOfMemory) } else { Ok(()) }
    }

    pub fn into_space(
        self,
        initial: NodeId,
        states: usize,
        stop: &Interrupt,
    ) -> Result<StateSpace> {
        drop(self.index);
        let (chain, layers) = self.chain.layered(initial, stop)?;
        Ok(StateSpace { chain, layers, states })
    }

    /// Empties the drafts, and notes the node of each of their states.
    pub fn commit(&mut self, drafts: &mut Drafts, node_of: &mut [NodeId]) -> Result<()> {
        let Drafts { drafts, edges, own, inlined } = drafts;
        own.clear();
        for (state, draft) in drafts.drain(..) {
            let node = match draft {
                Draft::Known(node) => node,
                Draft::New(kind, label, range, hashes) => {
                    self.intern(kind, label, &edges[range], hashes)?
                }
                Draft::Choice => {
                    let (kind, mut own) = (NodeKind::Choice, std::mem::take(own));
                    match self.simplify(kind, 0, &mut own, inlined)? {
                        Some(node) => node,
                        None => self.intern(kind, 0, &own, hashes(kind, 0, &own))?,
                    }
                }
            };
            match state {
                Some(state) => node_of[state as usize] = node,
                None => own.push((node, 1.0)),
            }
        }
        edges.clear();
        self.inlined += std::mem::take(inlined);
        Ok(())
    }

    /// Puts the edges in their normal form. Returns the target that can stand for the node, if any.
    fn simplify(
        &self,
        kind: NodeKind,
        label: u64,
        edges: &mut Edges,
        inlined: &mut usize,
    ) -> Result<Option<NodeId>> {
        if kind == NodeKind::Timed {
            *inlined += self.flatten(NodeKind::Chance, edges)?;
            // A move to a node that has just the remaining moves changes nothing.
            // Only the highest target can be such a node, as the others are its targets.
            let last = edges.split_last().filter(|_| self.index.is_some());
            let last = last.filter(|(edge, others)| self.is(edge.0, kind, label, others));
            return Ok(last.map(|(edge, _)| edge.0));
        }
        *inlined += self.flatten(kind, edges)?;
        if kind == NodeKind::Choice {
            edges.iter_mut().for_each(|edge| edge.1 = 1.0);
        }
        Ok((edges.len() == 1).then(|| edges[0].0))
    }

    /// Replaces targets of the given kind by their own targets, sorts, and adds up repeats.
    /// Returns how many it has copied.
    fn flatten(&self, kind: NodeKind, edges: &mut Edges) -> Result<usize> {
        let is_inlined = |target: NodeId| self.chain.kinds[target as usize] == kind;
        let length = edges.len();
        for position in 0..length {
            let (target, weight) = edges[position];
            if is_inlined(target) {
                self.chain.edges(target).try_for_each(|(t, w)| edges.try_push((t, weight * w)))?;
            }
        }
        let copied = edges.len() - length;
        if copied > 0 {
            edges.retain(|&(target, _)| !is_inlined(target));
        }
        edges.sort_unstable_by_key(|&(target, weight)| {
            u128::from(target) << 64 | u128::from(weight.to_bits())
        });
        edges.dedup_by(|repeat, first| {
            first.1 += if repeat.0 == first.0 { repeat.1 } else { 0.0 };
            repeat.0 == first.0
        });
        Ok(copied)
    }

    fn is(&self, node: NodeId, kind: NodeKind, label: u64, edges: &[(NodeId, f64)]) -> bool {
        self.chain.kinds[node as usize] == kind
            && self.chain.labels[node as usize] == label
            && self.chain.edges(node).len() == edges.len()
            && edges.iter().zip(self.chain.edges(node)).all(is_alike)
    }

    fn find(
        &self,
        kind: NodeKind,
        label: u64,
        edges: &[(NodeId, f64)],
        hashes: Hashes,
    ) -> Option<NodeId> {
        let find = |hash| self.index.as_ref()?.find(hash, |node| self.is(node, kind, label, edges));
        find(hashes.0).or_else(|| find(hashes.1?))
    }

    fn intern(
        &mut self,
        kind: NodeKind,
        label: u64,
        edges: &[(NodeId, f64)],
        hashes: Hashes,
    ) -> Result<NodeId> {
        if let Some(node) = self.find(kind, label, edges, hashes) {
            return Ok(node);
        }
        let node = self.chain.push(kind, label, edges)?;
        if let Some(index) = &mut self.index {
            index.insert(hashes.0, node)?;
        }
        Ok(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_that_differ_by_rounding_give_one_node() {
        let mut lumper = Lumper::new(true, 0);
        let mut add = |kind, label, edges: &[(NodeId, f64)]| {
            lumper.intern(kind, label, edges, hashes(kind, label, edges)).unwrap()
        };
        let sinks = [0, 1].map(|label| add(NodeKind::Timed, label, &[]));
        let mut node =
            |bits| add(NodeKind::Chance, 0, &[(sinks[0], f64::from_bits(bits)), (sinks[1], 0.5)]);
        let mut previous = sinks[0];
        // Multiples of a power of two lie on the edge of any grid.
        for bits in (0..4096).map(|step| 0.25f64.to_bits() + (step << 11)) {
            for edge in [bits, bits + 0x80] {
                assert_eq!(node(edge - 1), node(edge));
            }
            assert_ne!(std::mem::replace(&mut previous, node(bits)), previous);
        }
    }
}
