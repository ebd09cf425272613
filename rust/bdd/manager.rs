//! The owner of the tables: roots, growth, garbage collection and the node limit.

use std::sync::{Mutex, PoisonError};

use super::apply::{Apply, Unwind, Worker};
use super::cache::Cache;
use super::diagram::Diagram;
use super::node::{Edge, Level, Node};
use super::table::{BATCH, Table};
use crate::control::{Error, Interrupt, Result};

/// Edges of 30 bits are the most for which a cache entry fits its word at a sensible size.
const MAX_CAPACITY: usize = 1 << 29;
const FIRST_CAPACITY: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The most decision nodes that may be needed at one moment.
    pub max_nodes: usize,
    /// A conjunction that takes more steps than this goes parallel; 0 makes all do.
    pub parallel_cutoff: usize,
    /// With fewer nodes than this, garbage is not worth collecting.
    pub collect_above: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_nodes: MAX_CAPACITY, parallel_cutoff: 8192, collect_above: 1 << 18 }
    }
}

/// A function that survives garbage collection until it is released.
#[derive(Debug)]
pub struct Root(usize);

/// Builds functions over one variable order.
///
/// Any operation may move nodes, so an [`Edge`] is good only until the next
/// one. What is needed for longer is kept as a [`Root`]. After any error
/// but [`Error::OverBudget`] the manager can only be dropped.
pub struct Manager<'a> {
    table: Table,
    cache: Cache,
    workers: Vec<Mutex<Worker>>,
    roots: Vec<Edge>,
    free_roots: Vec<usize>,
    /// Decision nodes in the table, dead ones included. It is the same on any
    /// number of threads, and so are the moments of collection that follow from it.
    size: usize,
    next_collection: usize,
    /// Nodes ever added, which is as repeatable as `size`, and how many may be.
    added: usize,
    budget: usize,
    settings: Settings,
    stop: &'a Interrupt,
}

fn unlocked(worker: &mut Mutex<Worker>) -> &mut Worker {
    worker.get_mut().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Manager<'a> {
    /// A manager for use on the current rayon pool.
    pub fn new(mut settings: Settings, stop: &'a Interrupt) -> Result<Self> {
        settings.max_nodes = settings.max_nodes.min(MAX_CAPACITY - 1);
        let table = Table::new(FIRST_CAPACITY.min(settings.max_nodes + 1), stop)?;
        Ok(Self {
            cache: Cache::new(table.index_bits(), table.index_bits(), stop)?,
            table,
            workers: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
            roots: Vec::new(),
            free_roots: Vec::new(),
            size: 0,
            added: 0,
            budget: usize::MAX,
            next_collection: settings.collect_above,
            settings,
            stop,
        })
    }

    /// Decision nodes held now, garbage included.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Nodes ever added.
    pub fn added(&self) -> usize {
        self.added
    }

    /// Collects the garbage now, and returns where `edges` have moved to.
    pub fn tidied<const N: usize>(&mut self, mut edges: [Edge; N]) -> Result<[Edge; N]> {
        self.collect(&mut edges)?;
        Ok(edges)
    }

    /// Makes operations fail once more than `budget` nodes have been added in all.
    pub fn set_budget(&mut self, budget: usize) {
        self.budget = budget;
    }

    pub fn keep(&mut self, edge: Edge) -> Root {
        let slot = self.free_roots.pop().unwrap_or_else(|| {
            self.roots.push(Edge::TRUE);
            self.roots.len() - 1
        });
        self.roots[slot] = edge;
        Root(slot)
    }

    pub fn get(&self, root: &Root) -> Edge {
        self.roots[root.0]
    }

    pub fn set(&mut self, root: &Root, edge: Edge) {
        self.roots[root.0] = edge;
    }

    pub fn release(&mut self, root: Root) -> Edge {
        self.free_roots.push(root.0);
        std::mem::replace(&mut self.roots[root.0], Edge::TRUE)
    }

    /// The level of the function's top variable; `Level::MAX` for a constant.
    pub fn level(&self, edge: Edge) -> Level {
        self.table.node(edge.index()).level
    }

    pub fn variable(&mut self, level: Level) -> Result<Edge> {
        self.intern(Node { level, high: Edge::TRUE, low: Edge::FALSE }, false)
    }

    /// The function `node`, whose children lie below its level. This alone moves no nodes.
    pub fn decision(&mut self, node: Node) -> Result<Edge> {
        self.intern(node, true)
    }

    fn intern(&mut self, node: Node, mut collected: bool) -> Result<Edge> {
        loop {
            let cursor = &mut unlocked(&mut self.workers[0]).cursor;
            if let Some(edge) = self.table.intern::<false>(node, cursor) {
                self.count_added();
                return Ok(edge);
            }
            self.make_room(&mut [], &mut collected)?;
        }
    }

    pub fn or(&mut self, f: Edge, g: Edge) -> Result<Edge> {
        Ok(!self.and(!f, !g)?)
    }

    pub fn and(&mut self, f: Edge, g: Edge) -> Result<Edge> {
        let mut operands = [f, g];
        let mut is_large = self.settings.parallel_cutoff == 0;
        let mut collected = false;
        loop {
            // At the limit, one thread decides: several would leave reserved slots unused.
            let may_fork = self.workers.len() > 1 && !collected;
            let on_trial = may_fork && !is_large;
            let max_steps = if on_trial { self.settings.parallel_cutoff } else { self.patience() };
            match self.attempt(operands, may_fork && is_large, max_steps) {
                Ok(result) => return self.conclude(result),
                Err(Unwind::OverBudget) => return Err(Error::OverBudget),
                Err(Unwind::Interrupted) => return Err(Error::Interrupted),
                Err(Unwind::Full) => self.make_room(&mut operands, &mut collected)?,
                Err(Unwind::OutOfSteps) if on_trial => is_large = true,
                Err(Unwind::OutOfSteps) => self.resize_cache(self.cache.position_bits() + 1)?,
            }
        }
    }

    /// Counts are repeatable only between operations, so decisions on them are made here.
    fn conclude(&mut self, result: Edge) -> Result<Edge> {
        if self.added > self.budget {
            return Err(Error::OverBudget);
        }
        let mut kept = [result];
        if self.size >= self.next_collection {
            self.collect(&mut kept)?;
        }
        Ok(kept[0])
    }

    fn attempt(&mut self, [f, g]: [Edge; 2], fork: bool, max_steps: usize) -> Result<Edge, Unwind> {
        let (table, cache, stop) = (&self.table, &self.cache, self.stop);
        let reserved = self.size + 1 + BATCH * self.workers.len();
        let max_extent = reserved.saturating_add(self.budget.saturating_sub(self.added));
        let apply = Apply { table, cache, stop, steps: 0.into(), max_steps, max_extent };
        let result = if fork {
            apply.parallel(f, g, &self.workers)
        } else {
            apply.serial::<false>(f, g, unlocked(&mut self.workers[0]))
        };
        self.count_added();
        result
    }

    /// Steps after which one conjunction is taken to be thrashing the cache,
    /// which can make it exponential. The cache grows no larger than the node limit.
    fn patience(&self) -> usize {
        let entries = 1 << self.cache.position_bits();
        if entries < self.settings.max_nodes.max(1 << 20) / 2 { 4 * entries } else { usize::MAX }
    }

    fn count_added(&mut self) {
        for worker in &mut self.workers {
            let added = std::mem::take(&mut unlocked(worker).cursor.added);
            self.size += added;
            self.added += added;
        }
    }

    fn make_room(&mut self, operands: &mut [Edge], collected: &mut bool) -> Result<()> {
        let capacity = (2 * self.table.capacity()).min(self.settings.max_nodes + 1);
        if capacity > self.table.capacity() {
            self.table.grow(capacity, self.stop)?;
            self.resize_cache(self.cache.position_bits().max(self.table.index_bits() - 1))
        } else if std::mem::replace(collected, true) {
            Err(Error::NodeLimit)
        } else {
            self.collect(operands)
        }
    }

    fn resize_cache(&mut self, position_bits: u32) -> Result<()> {
        self.cache = self.cache.resized(position_bits, self.table.index_bits(), self.stop)?;
        Ok(())
    }

    fn collect(&mut self, operands: &mut [Edge]) -> Result<()> {
        let kept = self.roots.len();
        self.roots.extend_from_slice(operands);
        self.table.collect(&mut self.roots, self.stop)?;
        operands.copy_from_slice(&self.roots[kept..]);
        self.roots.truncate(kept);
        self.cache.clear();
        self.workers.fill_with(Mutex::default);
        self.size = self.table.extent() - 1;
        // A collection costs as much as the table is large, so it must free a good share of it.
        let table_size = self.next_collection.max(self.size).next_power_of_two();
        self.next_collection = if 3 * self.size < table_size { table_size } else { 2 * table_size };
        Ok(())
    }

    /// The functions `roots` alone, independent of the manager.
    pub fn export(&self, roots: &[Edge]) -> Result<Diagram> {
        Diagram::copy_of(&self.table, roots, self.stop)
    }
}
