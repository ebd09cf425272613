//! The states that have been found but not yet expanded, by their potential.
//!
//! Moves lead only to lower potentials, so a state that has been expanded is never met again and
//! need not be kept. A fixed number of shards, each with its own numbers, lets threads share the
//! work without any effect on the result.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use super::layout::{hash, is_same};
use super::store::StateId;
use crate::control::{Error, Result, TryGrow};

pub const SHARDS: usize = 8;

/// The hash tables read the lowest and the highest bits.
#[inline]
pub fn shard_of(hash: u64) -> usize {
    (hash >> 40) as usize % SHARDS
}

#[derive(Default)]
pub struct Level {
    pub ids: Vec<StateId>,
    pub words: Vec<u64>,
}

#[derive(Default)]
struct Bucket {
    level: Level,
    /// The place of each state in the level, and its number.
    positions: HashTable<(u32, StateId)>,
}

#[derive(Default)]
pub struct Shard {
    number: usize,
    /// How many states it has numbered, and how many of those it still holds.
    pub count: usize,
    pub held: usize,
    buckets: FxHashMap<usize, Bucket>,
}

impl Shard {
    pub fn all() -> Vec<Self> {
        (0..SHARDS).map(|number| Self { number, ..Self::default() }).collect()
    }

    #[inline]
    pub fn intern(&mut self, state: &[u64], own_hash: u64, potential: usize) -> Result<StateId> {
        let Bucket { level, positions } = match self.buckets.get_mut(&potential) {
            Some(bucket) => bucket,
            None => self.buckets.entry(potential).or_default(),
        };
        let at = |entry: &(u32, _)| &level.words[entry.0 as usize * state.len()..][..state.len()];
        if let Some(&(_, id)) = positions.find(own_hash, |entry| is_same(at(entry), state)) {
            return Ok(id);
        }
        let id = StateId::try_from(self.count * SHARDS + self.number).or(Err(Error::StateLimit))?;
        let rehash = |entry: &_| hash(at(entry));
        positions.try_reserve(1, rehash).or(Err(Error::OutOfMemory))?;
        positions.insert_unique(own_hash, (level.ids.len() as u32, id), rehash);
        level.ids.try_push(id)?;
        level.words.try_reserve(state.len())?;
        level.words.extend(state);
        self.count += 1;
        self.held += 1;
        Ok(id)
    }
}

/// Removes and returns the states with the highest potential.
pub fn next_level<'a>(shards: impl Iterator<Item = &'a mut Shard>) -> Result<Option<Level>> {
    let shards: Vec<_> = shards.collect();
    let Some(&highest) = shards.iter().flat_map(|shard| shard.buckets.keys()).max() else {
        return Ok(None);
    };
    let mut all = Level::default();
    for shard in shards {
        if let Some(Bucket { level, .. }) = shard.buckets.remove(&highest) {
            shard.held -= level.ids.len();
            all.ids.try_reserve(level.ids.len())?;
            all.words.try_reserve(level.words.len())?;
            all.ids.extend(level.ids);
            all.words.extend(level.words);
        }
    }
    Ok(Some(all))
}
