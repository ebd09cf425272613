//! What a conjunction holds between its levels: steps, and the requests for more.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::node::{Edge, Level, Node, Pair};
use super::table::Table;
use crate::control::{Result, TryGrow};

/// A link with this bit is the number of a step. Without it, it is an edge.
const STEP: u32 = 1 << 31;

/// Writing so many items to fresh memory is worth a thread.
pub const FILLED: usize = 1 << 13;

/// Names a cofactor of a step. In each phase one thread alone uses it, if any writes, and phases
/// end by joining; so no ordering is needed.
#[derive(Default)]
pub struct Link(AtomicU32);

/// Its two cofactors. On the way up, the first gives way to its result.
pub type Step = [Link; 2];

impl Link {
    #[inline(always)]
    pub fn set_step(&self, number: usize) {
        self.0.store(STEP | number as u32, Relaxed);
    }

    #[inline(always)]
    pub fn set(&self, edge: Edge) {
        self.0.store(edge.0, Relaxed);
    }

    /// What was last `set`.
    #[inline(always)]
    pub fn edge(&self) -> Edge {
        Edge(self.0.load(Relaxed))
    }

    /// The edge that it stands for, once its step is done.
    #[inline(always)]
    pub fn result(&self, steps: &[Step]) -> Edge {
        let link = self.0.load(Relaxed);
        let is_step = link & STEP != 0;
        let step = select_unpredictable(is_step, link ^ STEP, 0);
        select_unpredictable(is_step, steps[step as usize][0].edge(), Edge(link))
    }
}

/// Turns the links of some steps into edges. A loop of its own, in which the reads overlap.
pub fn resolve(own: &[Step], steps: &[Step]) {
    own.as_flattened().iter().for_each(|link| link.set(link.result(steps)));
}

/// The node of a step that is resolved.
#[inline(always)]
pub fn node_of([high, low]: &Step, level: Level) -> Node {
    Node { level, high: high.edge(), low: low.edge() }
}

/// A pair that waits for its level, and the link that is to name it.
#[derive(Clone, Copy)]
pub struct Request {
    pub pair: Pair,
    pub link: u32,
}

/// The requests for each level from `top` on.
pub struct Queues {
    top: Level,
    by_level: Vec<Vec<Request>>,
    /// The levels that have any.
    waiting: BinaryHeap<Reverse<Level>>,
}

/// So many pairs are split before any is queued, so that their reads of nodes overlap.
const SPLIT_AT_ONCE: usize = 256;

impl Queues {
    pub fn new(top: Level) -> Self {
        Self { top, by_level: Vec::new(), waiting: BinaryHeap::new() }
    }

    /// The queue of a level, to which the caller adds at least one.
    #[inline(always)]
    pub fn of(&mut self, level: Level) -> &mut Vec<Request> {
        let position = (level - self.top) as usize;
        if self.by_level.len() <= position {
            self.by_level.resize_with(position + 1, Vec::new);
        }
        if self.by_level[position].is_empty() {
            self.waiting.push(Reverse(level));
        }
        &mut self.by_level[position]
    }

    pub fn next_len(&self) -> Option<usize> {
        self.waiting.peek().map(|Reverse(level)| self.by_level[(level - self.top) as usize].len())
    }

    pub fn pop(&mut self) -> Option<(Level, Vec<Request>)> {
        let Reverse(level) = self.waiting.pop()?;
        Some((level, std::mem::take(&mut self.by_level[(level - self.top) as usize])))
    }

    pub fn append(&mut self, mut later: Self) -> Result<()> {
        while let Some((level, requests)) = later.pop() {
            let queue = self.of(level);
            queue.try_reserve(requests.len())?;
            queue.par_extend(requests.par_iter().copied().with_min_len(FILLED));
        }
        Ok(())
    }

    /// Splits `pairs` as the steps from `first` on. A trivial cofactor is linked at once, and
    /// any other when its level comes.
    pub fn split(
        &mut self,
        pairs: &[Pair],
        (level, first): (Level, usize),
        steps: &[Step],
        table: &Table,
    ) -> Result<()> {
        let (links, mut link) = (steps.as_flattened(), 2 * first);
        let mut children = Vec::with_capacity(SPLIT_AT_ONCE.min(pairs.len()));
        for pairs in pairs.chunks(SPLIT_AT_ONCE) {
            children.clear();
            children.extend(pairs.iter().map(|&pair| {
                let [high, low] = table.cofactors(pair, level);
                [(high, table.top(high)), (low, table.top(low))]
            }));
            for &(pair, level) in children.as_flattened() {
                match pair.trivial() {
                    Some(result) => links[link].set(result),
                    None => self.of(level).try_push(Request { pair, link: link as u32 })?,
                }
                link += 1;
            }
        }
        Ok(())
    }
}
