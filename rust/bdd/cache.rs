//! The lossy, direct-mapped cache of conjunctions.
//!
//! An entry is one atomic word, so no reader sees half of it. Two operands and
//! a result fit in because the operands are scrambled by a bijection whose
//! upper bits are the entry's position and need not be stored. A hit is
//! therefore exact, not merely probable.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::node::Edge;
use crate::control::{Interrupt, Result, filled};

const SCRAMBLE: u64 = 0x9E37_79B9_7F4A_7C15;
const UNSCRAMBLE: u64 = 0xF1DE_83E1_9937_733D;
const _: () = assert!(SCRAMBLE.wrapping_mul(UNSCRAMBLE) == 1);

pub struct Cache {
    /// The lower bits of the key, left-aligned, and the result plus one. 0 is empty.
    entries: Vec<AtomicU64>,
    position_bits: u32,
    edge_bits: u32,
}

/// The operands of a conjunction, scrambled and left-aligned.
#[derive(Clone, Copy)]
pub struct Key(u64);

impl Cache {
    /// At least `2^position_bits` entries, for nodes with indices below `2^index_bits`.
    pub fn new(position_bits: u32, index_bits: u32, stop: &Interrupt) -> Result<Self> {
        let edge_bits = index_bits + 1;
        let position_bits = position_bits.max((3 * edge_bits + 1).saturating_sub(64)).max(1);
        let entries = filled(1 << position_bits, Default::default, stop)?;
        Ok(Self { entries, position_bits, edge_bits })
    }

    pub fn position_bits(&self) -> u32 {
        self.position_bits
    }

    #[inline]
    pub fn key(&self, f: Edge, g: Edge) -> Key {
        let operands = u64::from(f.0) << self.edge_bits | u64::from(g.0);
        Key(operands.wrapping_mul(SCRAMBLE) << (64 - 2 * self.edge_bits))
    }

    #[inline]
    fn entry(&self, key: Key) -> &AtomicU64 {
        &self.entries[(key.0 >> (64 - self.position_bits)) as usize]
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<Edge> {
        // Only under the same key do the upper bits cancel and leave an edge.
        let result = (self.entry(key).load(Acquire) ^ key.0 << self.position_bits).wrapping_sub(1);
        (result >> self.edge_bits == 0).then_some(Edge(result as u32))
    }

    #[inline]
    pub fn put(&self, key: Key, result: Edge) {
        self.entry(key).store(key.0 << self.position_bits | (u64::from(result.0) + 1), Release);
    }

    /// A cache of another shape with the same content, as far as it fits.
    pub fn resized(&self, position_bits: u32, index_bits: u32, stop: &Interrupt) -> Result<Self> {
        let resized = Self::new(position_bits, index_bits, stop)?;
        let edge_mask = (1 << self.edge_bits) - 1;
        let result_mask = (2 << self.edge_bits) - 1;
        for (position, entry) in self.entries.iter().enumerate() {
            stop.poll(position)?;
            let entry = entry.load(Acquire);
            if entry != 0 {
                let key = (position as u64) << (64 - self.position_bits)
                    | (entry & !result_mask) >> self.position_bits;
                let operands = (key >> (64 - 2 * self.edge_bits)).wrapping_mul(UNSCRAMBLE);
                let [f, g] = [operands >> self.edge_bits, operands].map(|e| (e & edge_mask) as u32);
                resized.put(resized.key(Edge(f), Edge(g)), Edge((entry & result_mask) as u32 - 1));
            }
        }
        Ok(resized)
    }

    pub fn clear(&mut self) {
        self.entries.fill_with(Default::default);
    }
}
