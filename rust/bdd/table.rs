//! The node store, with a unique table for each level.

use super::buckets::Buckets;
use super::node::{Edge, Level, Node, Pair};
use crate::control::{Error, Interrupt, Result, TryGrow, filled};

/// How many items ahead a loop fetches buckets.
pub const LOOK_AHEAD: usize = 12;

pub struct Table {
    /// Children come before their parents.
    nodes: Vec<Node>,
    levels: Vec<Buckets>,
    max_nodes: usize,
}

impl Table {
    pub fn new(max_nodes: usize) -> Self {
        Self { nodes: vec![Node::TERMINAL], levels: Vec::new(), max_nodes }
    }

    /// The number of decision nodes, dead ones included.
    pub fn size(&self) -> usize {
        self.nodes.len() - 1
    }

    #[inline]
    pub fn node(&self, index: usize) -> Node {
        self.nodes[index]
    }

    /// The level of the function's top variable; `Level::MAX` for a constant.
    #[inline]
    pub fn level(&self, edge: Edge) -> Level {
        self.nodes[edge.index()].level
    }

    /// The level of the upper of the two top variables.
    #[inline]
    pub fn top(&self, Pair(f, g): Pair) -> Level {
        self.level(f).min(self.level(g))
    }

    /// The operands with the variable at `level` true, and with it false.
    #[inline(always)]
    pub fn cofactors(&self, Pair(f, g): Pair, level: Level) -> [Pair; 2] {
        let ((f1, f0), (g1, g0)) = (self.branches(f, level), self.branches(g, level));
        [Pair::of(f1, g1), Pair::of(f0, g0)]
    }

    #[inline(always)]
    fn branches(&self, edge: Edge, level: Level) -> (Edge, Edge) {
        let node = self.nodes[edge.index()].complement_if(edge.is_complemented());
        let choose = |child| std::hint::select_unpredictable(node.level == level, child, edge);
        (choose(node.high), choose(node.low))
    }

    /// Makes room for `count` more nodes at `level`.
    #[inline]
    pub fn reserve(&mut self, level: Level, count: usize) -> Result<()> {
        if self.levels.len() <= level as usize {
            self.levels.resize_with(level as usize + 1, Buckets::default);
        }
        let hash = |index| self.nodes[index as usize].hash();
        let highest = self.max_nodes.min(self.size() + count);
        self.levels[level as usize].reserve(count, highest, hash)
    }

    #[inline(always)]
    pub fn prefetch(&self, node: Node) {
        self.levels[node.level as usize].prefetch(node.normal().0.hash());
    }

    /// The one edge for the function `node`.
    #[inline]
    pub fn intern(&mut self, node: Node) -> Result<Edge> {
        self.reserve(node.level, 1)?;
        self.intern_reserved(node)
    }

    /// [`Self::intern`] after [`Self::reserve`].
    #[inline(always)]
    pub fn intern_reserved(&mut self, node: Node) -> Result<Edge> {
        if node.high == node.low {
            return Ok(node.high);
        }
        let (stored, complemented) = node.normal();
        let (nodes, buckets) = (&mut self.nodes, &mut self.levels[node.level as usize]);
        let index = match buckets.find(stored.hash(), |index| nodes[index as usize] == stored) {
            Ok(index) => index as usize,
            Err(_) if nodes.len() > self.max_nodes => return Err(Error::NodeLimit),
            Err(vacancy) => {
                nodes.try_push(stored)?;
                buckets.fill(vacancy, nodes.len() as u32 - 1);
                nodes.len() - 1
            }
        };
        Ok(Edge::to(index).complement_if(complemented))
    }

    /// Drops all nodes that `roots` do not reach and moves the rest together.
    /// Returns the new index of each node, with 0 for those that are gone.
    pub fn collect(&mut self, roots: &[Edge], stop: &Interrupt) -> Result<Vec<u32>> {
        let mut new_index = filled(self.nodes.len(), || 0, stop)?;
        let mut counts = vec![0; self.levels.len()];
        roots.iter().for_each(|root| new_index[root.index()] = 1);
        for (index, node) in self.nodes.iter().enumerate().skip(1).rev() {
            stop.poll(index)?;
            if new_index[index] != 0 {
                (new_index[node.high.index()], new_index[node.low.index()]) = (1, 1);
                counts[node.level as usize] += 1;
            }
        }
        new_index[0] = 0;
        let mut live = 1;
        for old in 1..self.nodes.len() {
            stop.poll(old)?;
            if new_index[old] != 0 {
                (self.nodes[live], new_index[old]) =
                    (self.nodes[old].moved(&new_index), live as u32);
                live += 1;
            }
        }
        self.nodes.truncate(live);
        for (buckets, count) in self.levels.iter_mut().zip(counts) {
            *buckets = Buckets::default();
            buckets.reset(count, live)?;
        }
        for (index, node) in self.nodes.iter().enumerate().skip(1) {
            stop.poll(index)?;
            self.nodes.get(index + LOOK_AHEAD).inspect(|&&ahead| self.prefetch(ahead));
            self.levels[node.level as usize].add(node.hash(), index as u32);
        }
        Ok(new_index)
    }
}
