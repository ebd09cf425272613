//! Conjunction level by level, after Ochi, Yasuoka and Yajima (1993).
//!
//! On the way down, each level's pairs of operands are made unique and split. On the way up,
//! each becomes a node. Recursion waits for main memory twice in each step; here a level's
//! tables stay in the cache, and its loads are independent and overlap.

use super::buckets::{Buckets, LOOK_AHEAD};
use super::node::{Edge, Level, Pair};
use super::shards::{self, Sharing};
use super::steps::{Queues, Request, Step, node_of, resolve};
use super::table::Table;
use crate::control::{Interrupt, Result, TryGrow};

/// A conjunction under way. It can pause between levels, as long as no node moves.
pub struct Levelwise {
    pub operands: Pair,
    queues: Queues,
    /// Step 0 only asks for the operands.
    steps: Vec<Step>,
    /// The levels that are split, each with its first step.
    done: Vec<(Level, usize)>,
    pairs: Vec<Pair>,
    known: Buckets,
}

impl Levelwise {
    /// `operands` must not be trivial.
    pub fn new(operands: Pair, table: &Table) -> Self {
        let mut queues = Queues::new(table.top(operands));
        queues.of(table.top(operands)).push(Request { pair: operands, link: 0 });
        let (steps, known) = (vec![Step::default()], Buckets::default());
        Self { operands, queues, steps, done: Vec::new(), pairs: Vec::new(), known }
    }

    /// The pairs split so far. No more nodes than this can come of them.
    pub fn steps(&self) -> usize {
        self.steps.len() - 1
    }

    /// The most steps that the next level adds, or `None` at the bottom.
    pub fn next_steps(&self) -> Option<usize> {
        self.queues.next_len()
    }

    /// Splits the next level.
    pub fn descend(&mut self, table: &Table, sharing: Sharing, stop: &Interrupt) -> Result<()> {
        let Some((level, requests)) = self.queues.pop() else { return Ok(()) };
        let first = self.steps.len();
        self.done.try_push((level, first))?;
        if let parts @ 2.. = sharing.parts(requests.len()) {
            let Self { steps, queues, .. } = self;
            return shards::descend(&requests, level, parts, (steps, queues), table, stop);
        }
        self.make_unique(requests, stop)?;
        self.steps.try_reserve(self.pairs.len())?;
        self.steps.resize_with(first + self.pairs.len(), Step::default);
        self.queues.split(&self.pairs, (level, first), &self.steps, table)
    }

    /// Fills `pairs` with one of each, and links the requests to their steps.
    fn make_unique(&mut self, requests: Vec<Request>, stop: &Interrupt) -> Result<()> {
        let Self { known, pairs, steps, .. } = self;
        known.reset(requests.len(), requests.len())?;
        pairs.clear();
        pairs.try_reserve(requests.len())?;
        for (count, &Request { pair, link }) in requests.iter().enumerate() {
            stop.poll(count)?;
            requests.get(count + LOOK_AHEAD).inspect(|ahead| known.prefetch(ahead.pair.hash()));
            let found = known.find(pair.hash(), |number| pairs[number as usize - 1] == pair);
            let number = found.unwrap_or_else(|vacancy| {
                pairs.push(pair);
                known.fill(vacancy, pairs.len() as u32);
                pairs.len() as u32
            });
            steps.as_flattened()[link as usize].set_step(steps.len() - 1 + number as usize);
        }
        Ok(())
    }

    /// Makes the nodes, once all levels are split.
    pub fn ascend(self, table: &mut Table, sharing: Sharing, stop: &Interrupt) -> Result<Edge> {
        let Self { steps, done, .. } = self;
        let ends = done.iter().skip(1).map(|&(_, start)| start).chain([steps.len()]);
        let levels: Vec<_> =
            done.iter().zip(ends).map(|(&(level, s), e)| (level, &steps[s..e])).collect();
        let top = done[0].0;
        let mut counts = vec![0; (done[done.len() - 1].0 - top) as usize + 1];
        levels.iter().for_each(|(level, own)| counts[(level - top) as usize] = own.len());
        table.reserve_levels(top, &counts, sharing.batch)?;
        for &(level, own) in levels.iter().rev() {
            // At the node limit, it must be the same node that is one too many.
            if let parts @ 2.. = sharing.parts(own.len())
                && table.has_room_for(own.len())
            {
                shards::ascend(own, level, parts, &steps, table, stop)?;
                continue;
            }
            resolve(own, &steps);
            for (count, step) in own.iter().enumerate() {
                stop.poll(count)?;
                own.get(count + LOOK_AHEAD).inspect(|ahead| table.prefetch(node_of(ahead, level)));
                step[0].set(table.intern_reserved(node_of(step, level))?);
            }
        }
        Ok(steps[0][0].result(&steps))
    }
}
