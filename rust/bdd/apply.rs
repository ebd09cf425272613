//! Conjunction, the only binary operation that complement edges leave to do.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::cache::{Cache, Key};
use super::node::{Edge, Node};
use super::table::{Cursor, Table};
use crate::control::Interrupt;

/// Steps between two looks at the interrupt and the shared step count.
const POLL: usize = 1024;
/// Bounds the native recursion of the parallel part; below it, stacks are on the heap.
const MAX_RECURSION: u32 = 128;

/// Why a conjunction unwound.
#[derive(Clone, Copy)]
pub enum Unwind {
    Full,
    OutOfSteps,
    OverBudget,
    Interrupted,
}

/// What each thread keeps between tasks. Aligned, so that two never share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Worker {
    pub cursor: Cursor,
    stack: Vec<Frame>,
    steps: usize,
}

/// A pair of operands whose cofactors are being worked on.
struct Frame {
    key: Key,
    operands: [Edge; 2],
    /// The operands as decisions on the upper of their top variables.
    split: [Node; 2],
    high: Option<Edge>,
}

enum Start {
    Known(Edge),
    Split(Frame),
}

/// One attempt at a conjunction.
pub struct Apply<'a> {
    pub table: &'a Table,
    pub cache: &'a Cache,
    pub stop: &'a Interrupt,
    /// Steps taken so far by all threads, and how many the attempt may take.
    pub steps: AtomicUsize,
    pub max_steps: usize,
    /// Once the table reaches this far, the budget is certainly spent.
    pub max_extent: usize,
}

impl Apply<'_> {
    #[inline(always)]
    fn start(&self, f: Edge, g: Edge) -> Start {
        let (f, g) = (f.min(g), f.max(g));
        if f == Edge::TRUE || f == g {
            return Start::Known(g);
        }
        if f == Edge::FALSE || f == !g {
            return Start::Known(Edge::FALSE);
        }
        let key = self.cache.key(f, g);
        if let Some(result) = self.cache.get(key) {
            return Start::Known(result);
        }
        let (of_f, of_g) = (self.table.decision(f), self.table.decision(g));
        let level = of_f.level.min(of_g.level);
        let at_level = |node: Node, edge| {
            if node.level == level { node } else { Node { level, high: edge, low: edge } }
        };
        let split = [at_level(of_f, f), at_level(of_g, g)];
        Start::Split(Frame { key, operands: [f, g], split, high: None })
    }

    #[inline(always)]
    fn finish<const SHARED: bool>(
        &self,
        frame: &Frame,
        high: Edge,
        low: Edge,
        cursor: &mut Cursor,
    ) -> Result<Edge, Unwind> {
        let node = Node { level: frame.split[0].level, high, low };
        // One operand often implies the other, which saves a probe of the unique table.
        let result = if node == frame.split[0] {
            frame.operands[0]
        } else if node == frame.split[1] {
            frame.operands[1]
        } else {
            self.table.intern::<SHARED>(node, cursor).ok_or(Unwind::Full)?
        };
        self.cache.put(frame.key, result);
        Ok(result)
    }

    #[cold]
    fn poll(&self) -> Result<(), Unwind> {
        self.stop.check().map_err(|_| Unwind::Interrupted)?;
        if self.table.extent() > self.max_extent {
            return Err(Unwind::OverBudget);
        }
        if self.steps.fetch_add(POLL, Relaxed) >= self.max_steps {
            return Err(Unwind::OutOfSteps);
        }
        Ok(())
    }

    /// `f AND g` on this thread. `SHARED` must be set if others use the table meanwhile.
    pub fn serial<const SHARED: bool>(
        &self,
        mut f: Edge,
        mut g: Edge,
        worker: &mut Worker,
    ) -> Result<Edge, Unwind> {
        let Worker { cursor, stack, steps } = worker;
        stack.clear();
        loop {
            let mut result = match self.start(f, g) {
                Start::Known(result) => result,
                Start::Split(frame) => {
                    *steps += 1;
                    if steps.is_multiple_of(POLL) {
                        self.poll()?;
                    }
                    [f, g] = frame.split.map(|node| node.high);
                    stack.push(frame);
                    continue;
                }
            };
            loop {
                let Some(frame) = stack.last_mut() else { return Ok(result) };
                let Some(high) = frame.high else {
                    frame.high = Some(result);
                    [f, g] = frame.split.map(|node| node.low);
                    break;
                };
                result = self.finish::<SHARED>(frame, high, result, cursor)?;
                stack.pop();
            }
        }
    }

    /// `f AND g` on the current rayon pool, which has one of `workers` per thread.
    pub fn parallel(&self, f: Edge, g: Edge, workers: &[Mutex<Worker>]) -> Result<Edge, Unwind> {
        // Far more tasks than threads, because most end at once in the cache.
        let forks = (workers.len() * 512).ilog2();
        self.fork(self.start(f, g), forks, MAX_RECURSION, workers)
    }

    fn fork(
        &self,
        start: Start,
        forks: u32,
        depth: u32,
        workers: &[Mutex<Worker>],
    ) -> Result<Edge, Unwind> {
        let frame = match start {
            Start::Known(result) => return Ok(result),
            Start::Split(frame) => frame,
        };
        // Each thread locks only its own worker, and never across a `join`, so none waits.
        let own_worker = || {
            let thread = rayon::current_thread_index().unwrap_or(0);
            workers[thread].lock().unwrap_or_else(PoisonError::into_inner)
        };
        if forks == 0 || depth == 0 {
            let [f, g] = frame.operands;
            return self.serial::<true>(f, g, &mut own_worker());
        }
        let [f, g] = frame.split;
        let (high, low) = match (self.start(f.high, g.high), self.start(f.low, g.low)) {
            (high @ Start::Split(_), Start::Split(_)) => rayon::join(
                || self.fork(high, forks - 1, depth - 1, workers),
                // Started afresh: the other branch may have cached it by now.
                || self.fork(self.start(f.low, g.low), forks - 1, depth - 1, workers),
            ),
            (high, low) => (
                self.fork(high, forks, depth - 1, workers),
                self.fork(low, forks, depth - 1, workers),
            ),
        };
        self.finish::<true>(&frame, high?, low?, &mut own_worker().cursor)
    }
}
