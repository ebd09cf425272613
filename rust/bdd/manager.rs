//! The owner of the tables: roots, budgets, garbage collection and the node limit.

use super::cache::Cache;
use super::depth_first::DepthFirst;
use super::diagram::Diagram;
use super::levelwise::Levelwise;
use super::node::{Edge, Level, Node, Pair};
use super::shards::Sharing;
use super::table::Table;
use crate::control::{Error, Interrupt, Result};

/// Edges and the links of a conjunction have 31 bits.
const MAX_NODES: usize = (1 << 29) - 1;
/// One conjunction may hold this many steps for each node of the limit, and this many anyway.
const STEPS_PER_NODE: usize = 4;
const FREE_STEPS: usize = 1 << 20;
/// A table this small stays in the processor's cache, and recursion is then given longer.
const CACHED_NODES: usize = 100_000;

/// Out of a smaller table, a diagram is copied in the order in which it will be read.
const COPIED_NODES: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The most decision nodes that may be needed at one moment.
    pub max_nodes: usize,
    /// A conjunction that takes more steps than this goes level by level; 0 makes all do.
    pub recursion_cutoff: usize,
    /// So many steps or nodes are worth waking a thread for. With fewer, moving them between
    /// the processors' caches costs more than it gains.
    pub batch: usize,
    /// The most conjunctions that recursion remembers; a power of two.
    pub cache_entries: usize,
    /// With fewer nodes than this, garbage is not worth collecting.
    pub collect_above: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            max_nodes: MAX_NODES,
            recursion_cutoff: 1024,
            batch: 1 << 16,
            cache_entries: 1 << 15,
            collect_above: 1 << 18,
        }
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
    /// The conjunction that ran out of budget, in case it is asked for again.
    paused: Option<Levelwise>,
    roots: Vec<Edge>,
    free_roots: Vec<usize>,
    next_collection: usize,
    /// Pairs of operands ever split, and how many may be.
    steps: usize,
    budget: usize,
    /// Those that one conjunction may use.
    threads: usize,
    settings: Settings,
    stop: &'a Interrupt,
}

impl<'a> Manager<'a> {
    pub fn new(mut settings: Settings, stop: &'a Interrupt) -> Self {
        settings.max_nodes = settings.max_nodes.min(MAX_NODES);
        Self {
            table: Table::new(settings.max_nodes),
            cache: Cache::new(),
            paused: None,
            roots: Vec::new(),
            free_roots: Vec::new(),
            next_collection: settings.collect_above,
            steps: 0,
            budget: usize::MAX,
            threads: rayon::current_num_threads(),
            settings,
            stop,
        }
    }

    /// Decision nodes held now, garbage included, and the steps of a paused conjunction.
    pub fn size(&self) -> usize {
        self.table.size() + self.paused.as_ref().map_or(0, Levelwise::steps)
    }

    /// The steps of all conjunctions so far. Each has added at most one node.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Makes conjunctions fail once more than `budget` steps have been taken in all.
    pub fn set_budget(&mut self, budget: usize) {
        self.budget = budget;
    }

    /// Leaves threads to other work. It changes no result.
    pub fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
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
        self.table.level(edge)
    }

    pub fn variable(&mut self, level: Level) -> Result<Edge> {
        let node = Node { level, high: Edge::TRUE, low: Edge::FALSE };
        self.with_room([], |manager, []| manager.table.intern(node))
    }

    /// The function `node`, whose children lie below its level. This alone moves no nodes.
    pub fn decision(&mut self, node: Node) -> Result<Edge> {
        self.table.intern(node)
    }

    pub fn or(&mut self, f: Edge, g: Edge) -> Result<Edge> {
        Ok(!self.and(!f, !g)?)
    }

    pub fn and(&mut self, f: Edge, g: Edge) -> Result<Edge> {
        let mut operands = [f, g];
        if self.table.size() >= self.next_collection {
            operands = self.collect(operands)?;
        }
        self.with_room(operands, |manager, [f, g]| manager.conjunction(Pair::of(f, g)))
    }

    /// Tries once more at the node limit, without the garbage.
    fn with_room<const N: usize>(
        &mut self,
        operands: [Edge; N],
        operation: impl Fn(&mut Self, [Edge; N]) -> Result<Edge>,
    ) -> Result<Edge> {
        match operation(self, operands) {
            Err(Error::NodeLimit) if self.table.size() == self.settings.max_nodes => {
                let moved = self.collect(operands)?;
                operation(self, moved)
            }
            outcome => outcome,
        }
    }

    fn conjunction(&mut self, pair: Pair) -> Result<Edge> {
        let mut work = match self.paused.take() {
            Some(work) if work.operands == pair => work,
            _ => match self.recurse(pair)? {
                Some(result) => return Ok(result),
                None => Levelwise::new(pair, &self.table),
            },
        };
        let most = (STEPS_PER_NODE * self.settings.max_nodes).clamp(FREE_STEPS, 2 * MAX_NODES);
        let sharing = Sharing { threads: self.threads, batch: self.settings.batch };
        while let Some(next) = work.next_steps() {
            if self.steps > self.budget {
                self.paused = Some(work);
                return Err(Error::OverBudget);
            }
            let before = work.steps();
            if before + next > most {
                return Err(Error::NodeLimit);
            }
            work.descend(&self.table, sharing, self.stop)?;
            self.steps += work.steps() - before;
        }
        let result = work.ascend(&mut self.table, sharing, self.stop)?;
        self.cache.put(pair, result);
        Ok(result)
    }

    fn recurse(&mut self, pair: Pair) -> Result<Option<Edge>> {
        if self.steps > self.budget && pair.trivial().is_none() {
            return Err(Error::OverBudget);
        }
        self.cache.keep_up_with(self.table.size(), self.settings.cache_entries);
        let is_small = self.table.size() < CACHED_NODES;
        let cutoff = self.settings.recursion_cutoff * if is_small { 64 } else { 1 };
        let mut recursion =
            DepthFirst { table: &mut self.table, cache: &mut self.cache, steps_left: cutoff };
        let result = recursion.and(pair);
        self.steps += cutoff - recursion.steps_left;
        Ok(result)
    }

    /// Collects the garbage, and returns where `edges` have moved to.
    fn collect<const N: usize>(&mut self, edges: [Edge; N]) -> Result<[Edge; N]> {
        self.paused = None;
        let live = self.table.collect(
            &[&self.roots[..], &edges].concat(),
            self.settings.batch,
            self.stop,
        )?;
        self.roots.iter_mut().for_each(|root| *root = root.moved(|index| live.before(index)));
        self.cache.follow(&live);
        // A collection costs as much as the table is large, so much must be new by the next.
        self.next_collection = self.settings.collect_above.max(3 * self.table.size());
        Ok(edges.map(|edge| edge.moved(|index| live.before(index))))
    }

    /// The functions `roots` alone, independent of the manager.
    pub fn export(&self, roots: &[Edge]) -> Result<Diagram> {
        Diagram::copy_of(&self.table, roots, self.stop)
    }

    /// [`Self::export`], after which the manager can only be dropped.
    pub fn finish(&mut self, roots: &[Edge]) -> Result<Diagram> {
        if self.table.size() < COPIED_NODES {
            return self.export(roots);
        }
        let table = std::mem::replace(&mut self.table, Table::new(0));
        Diagram::out_of(table, roots, self.settings.batch, self.stop)
    }
}
