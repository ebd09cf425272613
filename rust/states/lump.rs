//! Builds a chain from its sinks up, giving states with the same future the same node.
//!
//! On an acyclic graph this is bisimulation minimisation in one pass. It also
//! shows most choices to be none: their alternatives become one node.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::chain::{Chain, NodeId, NodeKind};
use crate::control::{Result, TryGrow};
use crate::index::Index;

pub type Edges = Vec<(NodeId, f64)>;

/// Weights are compared without their last 8 bits (6e-14), where only the order of sums differs.
#[inline]
fn rounded((target, weight): (NodeId, f64)) -> (NodeId, u64) {
    (target, (weight.to_bits() + 0x80) >> 8)
}

pub struct Lumper {
    pub chain: Chain,
    /// `None` if lumping is off.
    index: Option<Index>,
}

impl Lumper {
    pub fn new(is_on: bool) -> Self {
        Self { chain: Chain::default(), index: is_on.then(Index::default) }
    }

    pub fn bytes(&self) -> usize {
        self.chain.bytes() + self.index.as_ref().map_or(0, Index::bytes)
    }

    pub fn timed(&mut self, label: u64, edges: &mut Edges) -> Result<NodeId> {
        self.flatten(NodeKind::Chance, edges)?;
        // A move to a node that has just the remaining moves changes nothing.
        // Only the highest target can be such a node, as the others are its targets.
        if let (Some(_), Some((&(highest, _), others))) = (&self.index, edges.split_last())
            && self.is(highest, NodeKind::Timed, label, others)
        {
            return Ok(highest);
        }
        self.intern(NodeKind::Timed, label, edges)
    }

    /// The node for a `Chance` or a `Choice` among `edges`.
    pub fn instant(&mut self, kind: NodeKind, edges: &mut Edges) -> Result<NodeId> {
        self.flatten(kind, edges)?;
        if kind == NodeKind::Choice {
            edges.iter_mut().for_each(|edge| edge.1 = 1.0);
        }
        match edges[..] {
            [(only, _)] => Ok(only),
            _ => self.intern(kind, 0, edges),
        }
    }

    /// Replaces targets of the given kind by their own targets, sorts, and adds up repeats.
    fn flatten(&self, kind: NodeKind, edges: &mut Edges) -> Result<()> {
        let is_inlined = |target: NodeId| self.chain.kinds[target as usize] == kind;
        for position in 0..edges.len() {
            let (target, weight) = edges[position];
            if is_inlined(target) {
                self.chain.edges(target).try_for_each(|(t, w)| edges.try_push((t, weight * w)))?;
            }
        }
        edges.retain(|&(target, _)| !is_inlined(target));
        edges.sort_unstable_by_key(|&(target, weight)| (target, weight.to_bits()));
        edges.dedup_by(|repeat, first| {
            first.1 += if repeat.0 == first.0 { repeat.1 } else { 0.0 };
            repeat.0 == first.0
        });
        Ok(())
    }

    fn is(&self, node: NodeId, kind: NodeKind, label: u64, edges: &[(NodeId, f64)]) -> bool {
        self.chain.kinds[node as usize] == kind
            && self.chain.labels[node as usize] == label
            && self.chain.edges(node).map(rounded).eq(edges.iter().copied().map(rounded))
    }

    fn intern(&mut self, kind: NodeKind, label: u64, edges: &Edges) -> Result<NodeId> {
        let mut hasher = FxHasher::default();
        (kind, label).hash(&mut hasher);
        edges.iter().for_each(|&edge| rounded(edge).hash(&mut hasher));
        let hash = hasher.finish();
        let is_match = |node| self.is(node, kind, label, edges);
        if let Some(node) = self.index.as_ref().and_then(|index| index.find(hash, is_match)) {
            return Ok(node);
        }
        let node = self.chain.push(kind, label, edges.iter().copied())?;
        if let Some(index) = &mut self.index {
            index.insert(hash, node)?;
        }
        Ok(node)
    }
}
