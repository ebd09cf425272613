//! A hash index over items that are stored elsewhere and known by number.

use hashbrown::HashTable;

use crate::control::{Error, Result};

/// With one table, a single resize would block an interrupt for seconds.
const SHARDS: usize = 64;

/// Entries keep 32 bits of their hash, so growing never touches the items.
pub struct Index {
    shards: [HashTable<(u32, u32)>; SHARDS],
    len: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self { shards: std::array::from_fn(|_| HashTable::new()), len: 0 }
    }
}

/// The shard and the stored bits. Mixed first, as callers' hashes are quick rather than good.
#[inline]
fn split(hash: u64) -> (usize, u32) {
    let mixed = (hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed >> 58) as usize, (mixed >> 26) as u32)
}

/// hashbrown reads both the lowest and the highest bits.
#[inline]
fn widen(short: u32) -> u64 {
    u64::from(short) << 32 | u64::from(short)
}

impl Index {
    /// An estimate that allows for the tables being half empty.
    pub fn bytes(&self) -> usize {
        20 * self.len
    }

    #[inline]
    pub fn find(&self, hash: u64, is_match: impl Fn(u32) -> bool) -> Option<u32> {
        let (shard, short) = split(hash);
        let found = self.shards[shard].find(widen(short), |&(h, id)| h == short && is_match(id));
        found.map(|&(_, id)| id)
    }

    /// Adds an item that is not in the index yet.
    #[inline]
    pub fn insert(&mut self, hash: u64, id: u32) -> Result<()> {
        let (shard, short) = split(hash);
        let rehash = |&(short, _): &(u32, u32)| widen(short);
        self.shards[shard].try_reserve(1, rehash).map_err(|_| Error::OutOfMemory)?;
        self.shards[shard].insert_unique(widen(short), (short, id), rehash);
        self.len += 1;
        Ok(())
    }
}
