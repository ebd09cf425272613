//! A finished diagram, without the tables that built it.

use super::node::{Edge, Node};
use super::table::Table;
use crate::control::{Interrupt, Result, TryGrow, filled};

/// Children come before their parents.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagram {
    nodes: Vec<Node>,
    pub roots: Vec<Edge>,
}

impl Diagram {
    /// In depth-first post-order, which depends on the functions alone.
    pub(super) fn copy_of(table: &Table, roots: &[Edge], stop: &Interrupt) -> Result<Self> {
        let mut new_index = filled(table.size() + 1, || 0u32, stop)?;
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
                nodes.try_push(node.moved(|index| new_index[index] as usize))?;
            }
        }
        let roots =
            roots.iter().map(|root| root.moved(|index| new_index[index] as usize)).collect();
        Ok(Self { nodes, roots })
    }

    /// Without a copy, which for a large diagram is several times quicker.
    pub(super) fn out_of(
        table: Table,
        roots: &[Edge],
        batch: usize,
        stop: &Interrupt,
    ) -> Result<Self> {
        let (nodes, live) = table.into_nodes(roots, batch, stop)?;
        Ok(Self { nodes, roots: roots.iter().map(|root| root.moved(|i| live.before(i))).collect() })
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
