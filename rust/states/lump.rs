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
fn hashes(kind: NodeKind, label: u64, edges: &Edges) -> (u64, Option<u64>) {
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
            && self.chain.edges(node).len() == edges.len()
            && edges.iter().zip(self.chain.edges(node)).all(is_alike)
    }

    fn intern(&mut self, kind: NodeKind, label: u64, edges: &Edges) -> Result<NodeId> {
        let (hash, neighbour) = hashes(kind, label, edges);
        let is_match = |node| self.is(node, kind, label, edges);
        let find = |hash| self.index.as_ref()?.find(hash, is_match);
        if let Some(node) = find(hash).or_else(|| find(neighbour?)) {
            return Ok(node);
        }
        let node = self.chain.push(kind, label, edges.iter().copied())?;
        if let Some(index) = &mut self.index {
            index.insert(hash, node)?;
        }
        Ok(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_that_differ_by_rounding_give_one_node() {
        let mut lumper = Lumper::new(true);
        let sinks = [0, 1].map(|label| lumper.timed(label, &mut Edges::new()).unwrap());
        let mut node = |bits: u64| {
            let mut edges = vec![(sinks[0], f64::from_bits(bits)), (sinks[1], 0.5)];
            lumper.instant(NodeKind::Chance, &mut edges).unwrap()
        };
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
