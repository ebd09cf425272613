//! The node store, with a unique table for each level.

use rayon::prelude::*;

use super::buckets::{Buckets, LOOK_AHEAD};
use super::node::{Edge, Level, Node, Pair};
use super::ranks::{Marks, Ranks, counting};
use crate::control::{Error, Interrupt, Result, TryGrow};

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

    pub fn has_room_for(&self, count: usize) -> bool {
        self.size() + count <= self.max_nodes
    }

    /// All nodes and one level's unique table, for a caller who adds to both alike.
    pub fn level_mut(&mut self, level: Level) -> (&mut Vec<Node>, &mut Buckets) {
        (&mut self.nodes, &mut self.levels[level as usize])
    }

    /// Makes room for `count` more nodes at `level`.
    #[inline]
    fn reserve(&mut self, level: Level, count: usize) -> Result<()> {
        if self.levels.len() <= level as usize {
            self.levels.resize_with(level as usize + 1, Buckets::default);
        }
        let hash = |index| self.nodes[index as usize].hash();
        let highest = self.max_nodes.min(self.size() + count);
        self.levels[level as usize].reserve(count, highest, hash)
    }

    /// Makes room for `counts[i]` more nodes at level `top + i`. Threads share the levels, in
    /// tasks of about `batch` nodes or more.
    pub fn reserve_levels(&mut self, top: Level, counts: &[usize], batch: usize) -> Result<()> {
        let (end, total) = (top as usize + counts.len(), counts.iter().sum::<usize>());
        self.levels.resize_with(end.max(self.levels.len()), Buckets::default);
        let highest = self.max_nodes.min(self.size() + total);
        let hash = |index| self.nodes[index as usize].hash();
        let levels = self.levels[top as usize..].par_iter_mut().zip(counts);
        let levels = levels.with_min_len((counts.len() * batch).div_ceil(total.max(1)));
        levels
            .filter(|(_, count)| **count > 0)
            .try_for_each(|(own, &count)| own.reserve(count, highest, hash))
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

    /// [`Self::intern`] once there is room.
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

    /// Drops all nodes that `roots` do not reach, and moves the rest together.
    /// Returns those that stay; a node's rank among them is its new index.
    pub fn collect(&mut self, roots: &[Edge], batch: usize, stop: &Interrupt) -> Result<Ranks> {
        let (live, counts) = self.compact(roots, batch, stop)?;
        self.reindex(&counts, batch, stop)?;
        Ok(live)
    }

    /// [`Self::collect`] for the last time, so without unique tables.
    pub fn into_nodes(
        mut self,
        roots: &[Edge],
        batch: usize,
        stop: &Interrupt,
    ) -> Result<(Vec<Node>, Ranks)> {
        let (live, _) = self.compact(roots, batch, stop)?;
        self.nodes.shrink_to_fit();
        Ok((self.nodes, live))
    }

    /// Also returns how many nodes stay at each level.
    fn compact(
        &mut self,
        roots: &[Edge],
        batch: usize,
        stop: &Interrupt,
    ) -> Result<(Ranks, Vec<usize>)> {
        let (mut marks, mut counts) = (Marks::new(self.nodes.len())?, vec![0; self.levels.len()]);
        marks.insert(0);
        roots.iter().for_each(|root| marks.insert(root.index()));
        for (index, node) in self.nodes.iter().enumerate().skip(1).rev() {
            stop.poll(index)?;
            if marks.contains(index) {
                marks.insert(node.high.index());
                marks.insert(node.low.index());
                counts[node.level as usize] += 1;
            }
        }
        let (live, len) = (Ranks::new([&marks].into_iter()), (4 * batch).next_multiple_of(64));
        self.nodes.par_chunks_mut(len).enumerate().try_for_each(|(chunk, nodes)| {
            let start = chunk * len;
            counting(|| {
                for (to, from) in live.within(start..start + nodes.len()).enumerate() {
                    nodes[to] = nodes[from - start].moved(|index| live.before(index));
                }
            });
            stop.check()
        })?;
        for start in (len..self.nodes.len()).step_by(len) {
            let (to, end) = (live.before(start), live.before(self.nodes.len().min(start + len)));
            self.nodes.copy_within(start..start + end - to, to);
        }
        self.nodes.truncate(live.len());
        Ok((live, counts))
    }

    /// Builds the unique tables anew, for so many nodes at each level. Each thread reads all
    /// nodes, and keeps those of its own stretch of levels.
    fn reindex(&mut self, counts: &[usize], batch: usize, stop: &Interrupt) -> Result<()> {
        let Self { nodes, levels, .. } = self;
        for (buckets, &count) in levels.iter_mut().zip(counts) {
            *buckets = Buckets::default();
            buckets.reset(count, nodes.len())?;
        }
        let share = batch.max(nodes.len().div_ceil(rayon::current_num_threads()));
        let (mut stretches, mut rest, mut top) = (Vec::new(), &mut levels[..], 0);
        while !rest.is_empty() {
            let mut sum = 0;
            let is_full = |count: &usize| {
                sum += count;
                sum >= share
            };
            let len = counts[top..].iter().position(is_full).map_or(rest.len(), |last| last + 1);
            stretches.push((top, rest.split_off_mut(..len).expect("a count for each level")));
            top += len;
        }
        stretches.into_par_iter().try_for_each(|(top, own)| {
            let position = |node: &Node| (node.level as usize).wrapping_sub(top);
            for (index, node) in nodes.iter().enumerate().skip(1) {
                stop.poll(index)?;
                if let Some(ahead) = nodes.get(index + LOOK_AHEAD) {
                    own.get(position(ahead)).inspect(|buckets| buckets.prefetch(ahead.hash()));
                }
                if let Some(buckets) = own.get_mut(position(node)) {
                    buckets.add(node.hash(), index as u32);
                }
            }
            Ok(())
        })
    }
}
