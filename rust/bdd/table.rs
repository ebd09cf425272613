//! The node store and its lock-free unique table.

use std::ops::Range;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use super::node::{Edge, Node};
use crate::control::{Interrupt, Result, TryGrow, filled};

/// Node indices that a thread reserves at once, so that threads seldom meet on `reserved`.
pub const BATCH: usize = 256;

/// One thread's reserved node indices, and how many nodes it has added.
#[derive(Default)]
pub struct Cursor {
    free: Range<usize>,
    pub added: usize,
}

pub struct Table {
    /// Level, high and low. A slot that was reserved but never filled has `high == low`.
    nodes: Vec<[AtomicU32; 3]>,
    /// Linear probing at load 1/2 or less. An entry is 0, or a node index with
    /// hash bits above it, which spare most looks at the wrong node.
    buckets: Vec<AtomicU32>,
    index_bits: u32,
    reserved: AtomicUsize,
}

#[inline]
fn hash(node: Node) -> u64 {
    let children = u64::from(node.high.0) << 32 | u64::from(node.low.0);
    let mixed = (children ^ u64::from(node.level).wrapping_mul(0xD6E8_FEB8_6659_FD93))
        .wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Table {
    pub fn new(capacity: usize, stop: &Interrupt) -> Result<Self> {
        let mut table =
            Self { nodes: Vec::new(), buckets: Vec::new(), index_bits: 0, reserved: 1.into() };
        table.grow(capacity, stop)?;
        table.write(0, Node::TERMINAL);
        Ok(table)
    }

    pub fn capacity(&self) -> usize {
        self.nodes.len()
    }

    /// Every node index is below `2^index_bits`.
    pub fn index_bits(&self) -> u32 {
        self.index_bits
    }

    /// One more than the highest index that may hold a node.
    pub fn extent(&self) -> usize {
        self.reserved.load(Relaxed).min(self.capacity())
    }

    #[inline]
    pub fn node(&self, index: usize) -> Node {
        let [level, high, low] = &self.nodes[index];
        Node {
            level: level.load(Relaxed),
            high: Edge(high.load(Relaxed)),
            low: Edge(low.load(Relaxed)),
        }
    }

    /// The top decision of the function `edge`, with its complement mark pushed down.
    #[inline]
    pub fn decision(&self, edge: Edge) -> Node {
        self.node(edge.index()).complement_if(edge.is_complemented())
    }

    #[inline]
    fn write(&self, index: usize, node: Node) {
        let [level, high, low] = &self.nodes[index];
        level.store(node.level, Relaxed);
        high.store(node.high.0, Relaxed);
        low.store(node.low.0, Relaxed);
    }

    /// The first bucket to probe for `node`, and the hash bits that its entry carries.
    #[inline]
    fn home(&self, node: Node) -> (usize, u32) {
        let hash = hash(node);
        ((hash >> (63 - self.index_bits)) as usize, ((hash >> 16) as u32) << self.index_bits)
    }

    /// The one edge for the function `node`, or `None` if the store is full.
    ///
    /// `SHARED` must be set if another thread may be inserting too.
    #[inline]
    pub fn intern<const SHARED: bool>(&self, node: Node, cursor: &mut Cursor) -> Option<Edge> {
        if node.high == node.low {
            return Some(node.high);
        }
        let complemented = node.high.is_complemented();
        let node = node.complement_if(complemented);
        let (mut position, tag) = self.home(node);
        loop {
            let bucket = &self.buckets[position];
            let entry = bucket.load(Acquire);
            if entry == 0 {
                let index = self.next_free(cursor)?;
                // Written before it is published, so whoever finds the entry finds the node.
                self.write(index, node);
                if !SHARED {
                    bucket.store(tag | index as u32, Relaxed);
                } else if bucket.compare_exchange(0, tag | index as u32, AcqRel, Acquire).is_err() {
                    // The winner may have added this very node: look at the bucket again.
                    self.write(index, Node::TERMINAL);
                    continue;
                }
                cursor.free.start += 1;
                cursor.added += 1;
                return Some(Edge::to(index).complement_if(complemented));
            }
            let index = (entry ^ tag) as usize;
            if index >> self.index_bits == 0 && self.node(index) == node {
                return Some(Edge::to(index).complement_if(complemented));
            }
            position = (position + 1) & (self.buckets.len() - 1);
        }
    }

    #[inline]
    fn next_free(&self, cursor: &mut Cursor) -> Option<usize> {
        if cursor.free.is_empty() {
            let start = self.reserved.fetch_add(BATCH, Relaxed);
            cursor.free = start..(start + BATCH).min(self.capacity());
        }
        (!cursor.free.is_empty()).then_some(cursor.free.start)
    }

    /// Makes room for `capacity` nodes. Edges and cursors stay valid.
    pub fn grow(&mut self, capacity: usize, stop: &Interrupt) -> Result<()> {
        self.reserved = self.extent().max(1).into();
        self.buckets = Vec::new();
        self.nodes.try_fill(capacity, Default::default, stop)?;
        self.index_bits = capacity.next_power_of_two().ilog2();
        self.rehash(stop)
    }

    /// Drops all nodes that `roots` do not reach and moves the rest together.
    /// Updates `roots`; every other edge and every cursor becomes invalid.
    pub fn collect(&mut self, roots: &mut [Edge], stop: &Interrupt) -> Result<()> {
        self.buckets = Vec::new();
        let mut new_index = self.mark(roots, stop)?;
        let mut live = 1;
        for slot in new_index.iter_mut().skip(1).filter(|slot| **slot != 0) {
            *slot = live;
            live += 1;
        }
        for (old, &new) in new_index.iter().enumerate().skip(1) {
            stop.poll(old)?;
            let node = self.node(old);
            self.write(old, Node::TERMINAL);
            if new != 0 {
                self.write(new as usize, node.moved(&new_index));
            }
        }
        for root in roots {
            *root = root.moved(&new_index);
        }
        self.reserved = (live as usize).into();
        self.rehash(stop)
    }

    /// 1 for each decision node that `roots` reach, else 0.
    fn mark(&self, roots: &[Edge], stop: &Interrupt) -> Result<Vec<u32>> {
        let mut marks = filled(self.extent(), || 0, stop)?;
        let mut pending = roots.to_vec();
        let mut steps = 0;
        while let Some(edge) = pending.pop() {
            if !edge.is_constant() && std::mem::replace(&mut marks[edge.index()], 1) == 0 {
                steps += 1;
                stop.poll(steps)?;
                let node = self.node(edge.index());
                pending.extend([node.low, node.high]);
            }
        }
        Ok(marks)
    }

    fn rehash(&mut self, stop: &Interrupt) -> Result<()> {
        self.buckets = filled(2 << self.index_bits, Default::default, stop)?;
        for index in 1..self.extent() {
            stop.poll(index)?;
            let node = self.node(index);
            if node.high != node.low {
                let (mut position, tag) = self.home(node);
                while *self.buckets[position].get_mut() != 0 {
                    position = (position + 1) & (self.buckets.len() - 1);
                }
                *self.buckets[position].get_mut() = tag | index as u32;
            }
        }
        Ok(())
    }
}
