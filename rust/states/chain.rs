//! An acyclic Markov automaton in compressed rows.

use crate::control::{Interrupt, Result, TryGrow, filled};

pub type NodeId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum NodeKind {
    /// Time passes; weights are rates.
    Timed,
    /// Left at once; weights are probabilities.
    Chance,
    /// Left at once, towards any one target; weights are 1.
    Choice,
}

/// Every target has a lower number than its source.
#[derive(Debug)]
pub struct Chain {
    pub kinds: Vec<NodeKind>,
    /// The failed outputs of each timed node, as bits.
    pub labels: Vec<u64>,
    pub starts: Vec<usize>,
    pub targets: Vec<NodeId>,
    pub weights: Vec<f64>,
}

pub struct StateSpace {
    /// Its last node is the initial one.
    pub chain: Chain,
    /// Where each layer of mutually unconnected nodes starts, and the last ends.
    pub layers: Vec<usize>,
    /// How many states were visited.
    pub states: usize,
}

impl Default for Chain {
    fn default() -> Self {
        let (kinds, labels, targets, weights) = Default::default();
        Self { kinds, labels, starts: vec![0], targets, weights }
    }
}

impl Chain {
    pub fn nodes(&self) -> usize {
        self.kinds.len()
    }

    pub(super) fn bytes(&self) -> usize {
        17 * self.nodes() + 12 * self.targets.len()
    }

    pub fn edges(&self, node: NodeId) -> impl ExactSizeIterator<Item = (NodeId, f64)> {
        let row = self.starts[node as usize]..self.starts[node as usize + 1];
        self.targets[row.clone()].iter().copied().zip(self.weights[row].iter().copied())
    }

    pub(super) fn push(
        &mut self,
        kind: NodeKind,
        label: u64,
        edges: &[(NodeId, f64)],
    ) -> Result<NodeId> {
        self.targets.try_reserve(edges.len())?;
        self.weights.try_reserve(edges.len())?;
        self.targets.extend(edges.iter().map(|edge| edge.0));
        self.weights.extend(edges.iter().map(|edge| edge.1));
        self.starts.try_push(self.targets.len())?;
        self.labels.try_push(label)?;
        self.kinds.try_push(kind)?;
        Ok(self.nodes() as NodeId - 1)
    }

    /// The part that `initial` reaches, sorted by the longest path to a sink and then by kind,
    /// and where each such layer starts. No edge joins two nodes of a layer; `initial` is last.
    pub(super) fn layered(self, initial: NodeId, stop: &Interrupt) -> Result<(Self, Vec<usize>)> {
        let (order, layers) = self.by_layers(initial, stop)?;
        let Self { kinds, labels, starts, targets, weights } = self;
        let row = |&node: &NodeId| starts[node as usize]..starts[node as usize + 1];
        let (mut result, mut new_id) = (Self::default(), filled(kinds.len(), || 0, stop)?);
        for (id, node) in order.iter().enumerate() {
            stop.poll(id)?;
            new_id[*node as usize] = id as NodeId;
            result.kinds.try_push(kinds[*node as usize])?;
            result.labels.try_push(labels[*node as usize])?;
            result.starts.try_push(result.starts[id] + row(node).len())?;
        }
        // Each old array goes before the next new one comes.
        drop((kinds, labels));
        result.targets.try_reserve_exact(result.starts[order.len()])?;
        for (id, node) in order.iter().enumerate() {
            stop.poll(id)?;
            result.targets.extend(targets[row(node)].iter().map(|&target| new_id[target as usize]));
        }
        drop((targets, new_id));
        result.weights.try_reserve_exact(result.targets.len())?;
        for (id, node) in order.iter().enumerate() {
            stop.poll(id)?;
            result.weights.extend(&weights[row(node)]);
        }
        Ok((result, layers))
    }

    fn by_layers(&self, initial: NodeId, stop: &Interrupt) -> Result<(Vec<NodeId>, Vec<usize>)> {
        let mut heights = filled(self.nodes(), || 0u32, stop)?;
        for node in 0..=initial {
            stop.poll(node as usize)?;
            let highest = self.edges(node).map(|(target, _)| heights[target as usize] + 1).max();
            heights[node as usize] = highest.unwrap_or(0);
        }
        let mut layers = vec![Vec::new(); 3 * (heights[initial as usize] as usize + 1)];
        let mut is_reached = filled(self.nodes(), || false, stop)?;
        is_reached[initial as usize] = true;
        for node in (0..=initial).rev() {
            stop.poll(node as usize)?;
            let index = node as usize;
            if is_reached[index] {
                self.edges(node).for_each(|(target, _)| is_reached[target as usize] = true);
                layers[3 * heights[index] as usize + self.kinds[index] as usize].try_push(node)?;
            }
        }
        let (mut order, mut starts) = (Vec::new(), vec![0]);
        order.try_reserve_exact(self.nodes())?;
        for layer in layers.into_iter().filter(|layer| !layer.is_empty()) {
            order.extend(layer.into_iter().rev());
            starts.push(order.len());
        }
        Ok((order, starts))
    }
}
