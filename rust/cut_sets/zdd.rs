//! Zero-suppressed diagrams, and operations on families in which no set contains another.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::control::{Error, Interrupt, Result, TryGrow, filled};
use crate::index::Index;

pub type Id = u32;

/// The family without sets.
pub const NONE: Id = 0;
/// The family whose only set is empty.
pub const UNIT: Id = 1;

/// An order limit that limits nothing, and that taking an event does not lower.
pub const ANY_ORDER: u32 = 1 << 30;

/// The sets of `high`, each with `variable` added, and the sets of `low`.
///
/// Invariant: `high` is not `NONE`, and both children have lower ids. Operations on two
/// families also need lower variables nearer the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub variable: u32,
    pub high: Id,
    pub low: Id,
}

pub const TERMINALS: [Node; 2] = [Node { variable: u32::MAX, high: NONE, low: NONE }; 2];

/// A product is tagged with its order limit, and the other operations above all limits.
const WITHOUT: u32 = ANY_ORDER + 1;
const UNION: u32 = ANY_ORDER + 2;
const DIFFERENCE: u32 = ANY_ORDER + 3;

pub fn one_less(order: u32) -> u32 {
    if order == ANY_ORDER { order } else { order - 1 }
}

pub struct Zdd<'a> {
    pub nodes: Vec<Node>,
    /// The orders of the smallest and the largest set of each node.
    orders: Vec<[u32; 2]>,
    unique: Index,
    /// Lossy: an operation and its operands, and the result. No operand is ever `NONE`.
    cache: Vec<([u32; 3], Id)>,
    pub misses: usize,
    pub max_nodes: usize,
    pub stop: &'a Interrupt,
}

impl<'a> Zdd<'a> {
    pub fn new(max_nodes: usize, stop: &'a Interrupt) -> Self {
        let (nodes, cache) = (TERMINALS.to_vec(), vec![Default::default(); 256]);
        let max_nodes = max_nodes.min(Id::MAX as usize / 2);
        let orders = vec![[ANY_ORDER, 0], [0, 0]];
        Self { nodes, orders, unique: Index::default(), cache, misses: 0, max_nodes, stop }
    }

    #[inline]
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    pub fn make(&mut self, variable: u32, high: Id, low: Id) -> Result<Id> {
        self.stop.check()?;
        if high == NONE {
            return Ok(low);
        }
        let node = Node { variable, high, low };
        let hash = FxBuildHasher.hash_one(node);
        if let Some(id) = self.unique.find(hash, |id| self.node(id) == node) {
            return Ok(id);
        }
        if self.nodes.len() - TERMINALS.len() >= self.max_nodes {
            return Err(Error::NodeLimit);
        }
        self.unique.insert(hash, self.nodes.len() as Id)?;
        self.nodes.try_push(node)?;
        let (high, low) = (self.orders[high as usize], self.orders[low as usize]);
        self.orders.try_push([low[0].min(high[0] + 1), low[1].max(high[1] + 1)])?;
        Ok(self.nodes.len() as Id - 1)
    }

    #[inline]
    fn slot(&self, key: [u32; 3]) -> usize {
        FxBuildHasher.hash_one((u64::from(key[1]) << 32 | u64::from(key[2]), key[0])) as usize
            & (self.cache.len() - 1)
    }

    #[inline]
    fn cached(&mut self, key: [u32; 3], work: impl FnOnce(&mut Self) -> Result<Id>) -> Result<Id> {
        let (stored, result) = self.cache[self.slot(key)];
        if stored == key {
            return Ok(result);
        }
        self.misses += 1;
        if self.misses > 4 * self.cache.len() {
            self.grow_cache()?;
        }
        let result = work(self)?;
        let slot = self.slot(key);
        self.cache[slot] = (key, result);
        Ok(result)
    }

    #[cold]
    fn grow_cache(&mut self) -> Result<()> {
        // Work that makes no nodes still has to end at the limit.
        if self.cache.len() > self.max_nodes.max(1 << 16) {
            return Err(Error::NodeLimit);
        }
        let larger = filled(2 * self.cache.len(), Default::default, self.stop)?;
        for (step, entry) in std::mem::replace(&mut self.cache, larger).into_iter().enumerate() {
            self.stop.poll(step)?;
            let slot = self.slot(entry.0);
            self.cache[slot] = entry;
        }
        Ok(())
    }

    /// The upper of the two top variables, and each family as `[high, low]` on it.
    #[inline]
    fn split(&self, f: Id, g: Id) -> (u32, [Id; 2], [Id; 2]) {
        let variable = self.node(f).variable.min(self.node(g).variable);
        let halves = |id: Id| match self.node(id) {
            node if node.variable == variable => [node.high, node.low],
            _ => [NONE, id],
        };
        (variable, halves(f), halves(g))
    }

    /// Rauzy's operator: the sets of `f` that contain no set of `g`.
    pub fn without(&mut self, f: Id, mut g: Id) -> Result<Id> {
        if f == NONE || g == UNIT {
            return Ok(NONE);
        }
        // No set contains a larger one. That spares a vote the comparison of all pairs of nodes.
        if self.orders[f as usize][1] < self.orders[g as usize][0] {
            return Ok(f);
        }
        while self.node(g).variable < self.node(f).variable {
            g = self.node(g).low;
        }
        if g == NONE || f == g {
            return Ok(if f == g { NONE } else { f });
        }
        self.cached([WITHOUT, f, g], |zdd| {
            let (variable, [f1, f0], [g1, g0]) = zdd.split(f, g);
            let high = zdd.without(f1, g1)?;
            let (high, low) = (zdd.without(high, g0)?, zdd.without(f0, g0)?);
            if [high, low] == [f1, f0] { Ok(f) } else { zdd.make(variable, high, low) }
        })
    }

    /// The sets of `f` that are not in `g`. Far quicker than [`Self::without`], where it will do.
    pub fn difference(&mut self, f: Id, mut g: Id) -> Result<Id> {
        let [own, other] = [f, g].map(|id| self.orders[id as usize]);
        if own[1] < other[0] || other[1] < own[0] {
            return Ok(f);
        }
        while self.node(g).variable < self.node(f).variable {
            g = self.node(g).low;
        }
        if g == NONE || f == g {
            return Ok(if f == g { NONE } else { f });
        }
        self.cached([DIFFERENCE, f, g], |zdd| {
            let (variable, [f1, f0], [g1, g0]) = zdd.split(f, g);
            let (high, low) = (zdd.difference(f1, g1)?, zdd.difference(f0, g0)?);
            if [high, low] == [f1, f0] { Ok(f) } else { zdd.make(variable, high, low) }
        })
    }

    /// Adds `variable` to the sets of `high` that contain none of `low`.
    pub fn make_minimal(&mut self, variable: u32, high: Id, low: Id) -> Result<Id> {
        let high = self.without(high, low)?;
        self.make(variable, high, low)
    }

    /// Each set of `f` with each of `then`, and the sets of `otherwise`. All variables of `f` lie
    /// above theirs, and it has no empty set.
    pub fn graft(&mut self, f: Id, then: Id, otherwise: Id) -> Result<Id> {
        self.graft_with(f, then, otherwise, &mut FxHashMap::default())
    }

    fn graft_with(
        &mut self,
        f: Id,
        then: Id,
        otherwise: Id,
        known: &mut FxHashMap<[Id; 2], Id>,
    ) -> Result<Id> {
        if f <= UNIT {
            return Ok(if f == UNIT { then } else { otherwise });
        }
        if let Some(&result) = known.get(&[f, otherwise]) {
            return Ok(result);
        }
        let node = self.node(f);
        let high = self.graft_with(node.high, then, NONE, known)?;
        let low = self.graft_with(node.low, then, otherwise, known)?;
        let result = self.make(node.variable, high, low)?;
        known.insert([f, otherwise], result);
        Ok(result)
    }

    /// The minimal sets of both families together.
    pub fn union(&mut self, f: Id, g: Id) -> Result<Id> {
        match (f.min(g), f.max(g)) {
            (NONE, other) => Ok(other),
            (f, g) if f == UNIT || f == g => Ok(f),
            (f, g) => self.cached([UNION, f, g], |zdd| {
                let (variable, [f1, f0], [g1, g0]) = zdd.split(f, g);
                let (high, low) = (zdd.union(f1, g1)?, zdd.union(f0, g0)?);
                zdd.make_minimal(variable, high, low)
            }),
        }
    }

    /// The minimal unions of a set from each family, as far as they have at most `order` events.
    pub fn product(&mut self, f: Id, g: Id, order: u32) -> Result<Id> {
        match (f.min(g), f.max(g)) {
            (UNIT, g) if g == UNIT || order == ANY_ORDER => Ok(g),
            (f, _) if f == NONE || order == 0 => Ok(NONE),
            (f, g) => self.cached([order, f, g], |zdd| {
                let (variable, [f1, f0], [g1, g0]) = zdd.split(f, g);
                let mut high = NONE;
                for (f, g) in [(f1, g1), (f1, g0), (f0, g1)] {
                    let part = zdd.product(f, g, one_less(order))?;
                    high = zdd.union(high, part)?;
                }
                let low = zdd.product(f0, g0, order)?;
                zdd.make_minimal(variable, high, low)
            }),
        }
    }
}
