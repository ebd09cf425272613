//! Conjunction level by level, after Ochi, Yasuoka and Yajima (1993).
//!
//! On the way down, each level's pairs of operands are made unique and split. On the way up,
//! each becomes a node. Recursion waits for main memory twice in each step; here a level's
//! tables stay in the cache, and its loads are independent and overlap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;

use super::buckets::Buckets;
use super::node::{Edge, Level, Node, Pair};
use super::table::{LOOK_AHEAD, Table};
use crate::control::{Interrupt, Result, TryGrow};

/// A link with this bit is the number of a step. Without it, it is an edge.
const STEP: u32 = 1 << 31;

/// A pair that waits for its level, and the link that is to name it.
#[derive(Clone, Copy)]
struct Request {
    pair: Pair,
    link: u32,
}

/// A conjunction under way. It can pause between levels, as long as no node moves.
pub struct Levelwise {
    pub operands: Pair,
    /// Requests by level, counted from `top`, and the levels that have any.
    queues: Vec<Vec<Request>>,
    waiting: BinaryHeap<Reverse<Level>>,
    top: Level,
    /// Each step's two cofactors. On the way up, the first gives way to the step's result.
    /// Step 0 only asks for the operands.
    links: Vec<[u32; 2]>,
    /// The levels that are split, each with its first step.
    done: Vec<(Level, usize)>,
    pairs: Vec<Pair>,
    known: Buckets,
    batch: usize,
}

impl Levelwise {
    /// `operands` must not be trivial.
    pub fn new(operands: Pair, table: &Table, batch: usize) -> Self {
        let top = table.top(operands);
        Self {
            operands,
            queues: vec![vec![Request { pair: operands, link: 0 }]],
            waiting: [Reverse(top)].into(),
            top,
            links: vec![[0; 2]],
            done: Vec::new(),
            pairs: Vec::new(),
            known: Buckets::default(),
            batch,
        }
    }

    /// The pairs split so far. No more nodes than this can come of them.
    pub fn steps(&self) -> usize {
        self.links.len() - 1
    }

    /// The most steps that the next level adds, or `None` at the bottom.
    pub fn next_steps(&self) -> Option<usize> {
        self.waiting.peek().map(|Reverse(level)| self.queues[(level - self.top) as usize].len())
    }

    /// Splits the next level.
    pub fn descend(&mut self, table: &Table, stop: &Interrupt) -> Result<()> {
        let Some(Reverse(level)) = self.waiting.pop() else { return Ok(()) };
        let requests = std::mem::take(&mut self.queues[(level - self.top) as usize]);
        self.done.try_push((level, self.links.len()))?;
        self.make_unique(requests, stop)?;
        self.links.try_reserve(self.pairs.len())?;
        let pairs = std::mem::take(&mut self.pairs);
        let split = |&pair: &Pair| table.cofactors(pair, level).map(|c| (c, table.top(c)));
        pipeline(&pairs, self.batch, split, |children| {
            stop.check()?;
            for &[high, low] in children {
                let link = 2 * self.links.len() as u32;
                let links = [self.request(high, link)?, self.request(low, link + 1)?];
                self.links.push(links);
            }
            Ok(())
        })?;
        self.pairs = pairs;
        Ok(())
    }

    /// Fills `pairs` with one of each, and links the requests to their steps.
    fn make_unique(&mut self, requests: Vec<Request>, stop: &Interrupt) -> Result<()> {
        let Self { known, pairs, links, .. } = self;
        known.reset(requests.len(), requests.len())?;
        pairs.clear();
        pairs.try_reserve(requests.len())?;
        let before_first = links.len() as u32 - 1;
        for (count, &Request { pair, link }) in requests.iter().enumerate() {
            stop.poll(count)?;
            requests.get(count + LOOK_AHEAD).inspect(|ahead| known.prefetch(ahead.pair.hash()));
            let found = known.find(pair.hash(), |number| pairs[number as usize - 1] == pair);
            let number = found.unwrap_or_else(|vacancy| {
                pairs.push(pair);
                known.fill(vacancy, pairs.len() as u32);
                pairs.len() as u32
            });
            links.as_flattened_mut()[link as usize] = STEP | (before_first + number);
        }
        Ok(())
    }

    /// The link for a trivial pair. Any other is queued, and linked when its level comes.
    #[inline(always)]
    fn request(&mut self, (pair, level): (Pair, Level), link: u32) -> Result<u32> {
        if let Some(result) = pair.trivial() {
            return Ok(result.0);
        }
        let position = (level - self.top) as usize;
        if self.queues.len() <= position {
            self.queues.resize_with(position + 1, Vec::new);
        }
        if self.queues[position].is_empty() {
            self.waiting.push(Reverse(level));
        }
        self.queues[position].try_push(Request { pair, link })?;
        Ok(STEP)
    }

    /// Makes the nodes, once all levels are split.
    pub fn ascend(self, table: &mut Table, stop: &Interrupt) -> Result<Edge> {
        let Self { mut links, done, batch, top, queues, .. } = self;
        let (mut counts, mut end) = (vec![0; queues.len()], links.len());
        for &(level, start) in done.iter().rev() {
            (counts[(level - top) as usize], end) = (end - start, start);
        }
        table.reserve_levels(top, &counts, batch)?;
        let (mut end, mut edges) = (links.len(), Vec::new());
        for &(level, start) in done.iter().rev() {
            edges.try_reserve(end - start)?;
            let node = |&[high, low]: &[u32; 2]| Node {
                level,
                high: result(&links, high),
                low: result(&links, low),
            };
            pipeline(&links[start..end], batch, node, |nodes| {
                stop.check()?;
                for (count, &node) in nodes.iter().enumerate() {
                    nodes.get(count + LOOK_AHEAD).inspect(|&&ahead| table.prefetch(ahead));
                    edges.push(table.intern_reserved(node)?);
                }
                Ok(())
            })?;
            links[start..end].iter_mut().zip(edges.drain(..)).for_each(|(link, e)| link[0] = e.0);
            end = start;
        }
        Ok(result(&links, links[0][0]))
    }
}

/// The edge that a link stands for, once its step is done.
#[inline(always)]
fn result(links: &[[u32; 2]], link: u32) -> Edge {
    let is_step = link & STEP != 0;
    let step = select_unpredictable(is_step, link ^ STEP, 0);
    Edge(select_unpredictable(is_step, links[step as usize][0], link))
}

/// Hands what `read` makes of the items to `write`, in batches and in order. Another thread, if
/// one is idle, reads the next batch meanwhile.
#[inline]
fn pipeline<T: Sync, U: Send + Sync>(
    items: &[T],
    batch: usize,
    read: impl Fn(&T) -> U + Sync,
    mut write: impl FnMut(&[U]) -> Result<()> + Send,
) -> Result<()> {
    let (first, rest) = items.split_at(batch.min(items.len()));
    let (mut ready, mut next): (Vec<U>, _) = (first.iter().map(&read).collect(), Vec::new());
    for items in rest.chunks(batch) {
        next.clear();
        rayon::join(|| write(&ready), || next.extend(items.iter().map(&read))).0?;
        std::mem::swap(&mut ready, &mut next);
    }
    write(&ready)
}
