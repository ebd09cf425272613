//! Conjunction by recursion, for the many that take few steps.

use super::cache::Cache;
use super::node::{Edge, Node, Pair};
use super::table::Table;

/// Bounds the native stack. Deeper diagrams go level by level.
const MAX_DEPTH: u32 = 2000;

pub struct DepthFirst<'a> {
    pub table: &'a mut Table,
    pub cache: &'a mut Cache,
    pub steps_left: usize,
}

impl DepthFirst<'_> {
    /// The conjunction, or `None` if it takes too many steps or the table has no room.
    pub fn and(&mut self, pair: Pair) -> Option<Edge> {
        self.known_or_split(pair, MAX_DEPTH)
    }

    #[inline(always)]
    fn known_or_split(&mut self, pair: Pair, depth: u32) -> Option<Edge> {
        pair.trivial().or_else(|| self.cache.get(pair)).or_else(|| self.split(pair, depth))
    }

    fn split(&mut self, pair: Pair, depth: u32) -> Option<Edge> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        let (level, depth) = (self.table.top(pair), depth.checked_sub(1)?);
        let [high, low] = self.table.cofactors(pair, level);
        let (high, low) = (self.known_or_split(high, depth)?, self.known_or_split(low, depth)?);
        let result = self.table.intern(Node { level, high, low }).ok()?;
        self.cache.put(pair, result);
        Some(result)
    }
}
