//! A finished diagram, without the tables that built it.

use super::node::{Edge, Node};
use super::table::Table;
use crate::control::{Interrupt, Result, TryGrow, filled};

/// Nodes in depth-first post-order, so children come before parents and the
/// numbering depends on the functions alone, not on how threads built them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagram {
    nodes: Vec<Node>,
    pub roots: Vec<Edge>,
}

impl Diagram {
    pub(super) fn copy_of(table: &Table, roots: &[Edge], stop: &Interrupt) -> Result<Self> {
        let mut new_index = filled(table.size() + 1, || 0, stop)?;
        let mut nodes = vec![Node::TERMINAL];
        let mut path = roots.to_vec();
        while let Some(&edge) = path.last() {
            let is_missing = |edge: &Edge| !edge.is_constant() && new_index[edge.index()] == 0;
            let node = table.node(edge.index());
            if !is_missing(&edge) {
                path.pop();
            } else if let Some(child) = [node.high, node.low].into_iter().find(is_missing) {
                path.push(child);
            } else {
                stop.poll(nodes.len())?;
                new_index[edge.index()] = nodes.len() as u32;
                nodes.try_push(node.moved(&new_index))?;
            }
        }
        Ok(Self { nodes, roots: roots.iter().map(|root| root.moved(&new_index)).collect() })
    }

    /// The number of decision nodes.
    pub fn size(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The top decision of the function `edge`, with its complement mark pushed down.
    #[inline]
    pub fn decision(&self, edge: Edge) -> Node {
        self.nodes[edge.index()].complement_if(edge.is_complemented())
    }
}
