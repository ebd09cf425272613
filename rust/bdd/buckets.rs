//! A hash index over numbered items, of one word for each and one cache line for most probes.
//! Unlike the libraries' tables, it lets a caller fetch that line ahead of time.

use crate::control::{Result, TryGrow};
use crate::prefetch::prefetch;

/// How many items ahead a loop fetches buckets.
pub const LOOK_AHEAD: usize = 12;

/// Linear probing. An entry is 0, or an item's number with bits of its hash above it,
/// which spare most looks at the wrong item.
#[derive(Default)]
pub struct Buckets {
    entries: Vec<u32>,
    /// The bits of an entry that hold the number.
    number_mask: u32,
    len: usize,
}

/// Where an item that was not found belongs.
pub struct Vacancy {
    position: usize,
    tag: u32,
}

impl Buckets {
    /// Empties the index and makes room for `count` items with numbers from 1 to `highest`.
    pub fn reset(&mut self, count: usize, highest: usize) -> Result<()> {
        let size = (count + count / 2 + 1).next_power_of_two().max(4);
        self.entries.clear();
        self.entries.try_reserve_exact(size)?;
        self.entries.resize(size, 0);
        (self.number_mask, self.len) = ((highest as u32 + 1).next_power_of_two() - 1, 0);
        Ok(())
    }

    /// Makes room for `count` more items with numbers up to `highest`.
    #[inline]
    pub fn reserve(
        &mut self,
        count: usize,
        highest: usize,
        hash: impl Fn(u32) -> u64,
    ) -> Result<()> {
        if 3 * (self.len + count) >= 2 * self.entries.len() {
            return self.grow(count, highest, hash);
        }
        if highest > self.number_mask as usize {
            // The tags give up their lowest bits. Two at once, so that this is rare.
            let wider = (2 * highest as u32).next_power_of_two() - 1;
            let kept = self.number_mask | !wider;
            self.entries.iter_mut().for_each(|entry| *entry &= kept);
            self.number_mask = wider;
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self, count: usize, highest: usize, hash: impl Fn(u32) -> u64) -> Result<()> {
        let old = std::mem::take(self);
        // While it is small, memory matters less than how often it grows.
        let needed = old.len + count;
        self.reset(needed + (2 * needed).min(1 << 12), highest)?;
        let mut items = Vec::new();
        for entries in old.entries.chunks(64) {
            items.clear();
            for &entry in entries.iter().filter(|&&entry| entry != 0) {
                items.try_push((entry & old.number_mask, 0))?;
            }
            // A loop of its own, in which the reads of the items overlap.
            items.iter_mut().for_each(|(number, own)| *own = hash(*number));
            items.iter().for_each(|&(_, hash)| self.prefetch(hash));
            items.iter().for_each(|&(number, hash)| self.add(hash, number));
        }
        Ok(())
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        hash as usize & self.entries.len().wrapping_sub(1)
    }

    /// Starts to load what a probe for `hash` reads first.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.entries, self.home(hash));
    }

    /// The number of the item. There must be room for one more.
    #[inline(always)]
    pub fn find(&self, hash: u64, is_match: impl Fn(u32) -> bool) -> Result<u32, Vacancy> {
        let (mut position, tag) = (self.home(hash), (hash >> 32) as u32 & !self.number_mask);
        loop {
            let entry = self.entries[position];
            if entry == 0 {
                return Err(Vacancy { position, tag });
            }
            if entry ^ tag <= self.number_mask && is_match(entry ^ tag) {
                return Ok(entry ^ tag);
            }
            position = (position + 1) & (self.entries.len() - 1);
        }
    }

    #[inline(always)]
    pub fn fill(&mut self, Vacancy { position, tag }: Vacancy, number: u32) {
        self.entries[position] = tag | number;
        self.len += 1;
    }

    /// At most `parts` stretches of the entries. The caller tells `count_in` what it adds there.
    pub fn shards(&mut self, parts: usize) -> Vec<Shard<'_>> {
        let (size, number_mask) = (self.entries.len(), self.number_mask);
        let len = size.div_ceil(parts);
        let shard =
            |(part, entries)| Shard { entries, start: part * len, mask: size - 1, number_mask };
        self.entries.chunks_mut(len).enumerate().map(shard).collect()
    }

    pub fn count_in(&mut self, added: usize) {
        self.len += added;
    }

    /// Adds an item that is not in the index yet, and for which there is room.
    #[inline(always)]
    pub fn add(&mut self, hash: u64, number: u32) {
        if let Err(vacancy) = self.find(hash, |_| false) {
            self.fill(vacancy, number);
        }
    }
}

/// A stretch of the entries, for one thread.
pub struct Shard<'a> {
    entries: &'a mut [u32],
    start: usize,
    /// Of a position among all entries.
    mask: usize,
    number_mask: u32,
}

pub enum Probe {
    Found(u32),
    /// At this position among all entries.
    Added(u32),
    /// The probe would have to go on in another shard.
    Spilled,
}

impl Shard<'_> {
    #[inline(always)]
    fn local(&self, position: usize) -> usize {
        (position & self.mask).wrapping_sub(self.start)
    }

    #[inline(always)]
    pub fn is_home_of(&self, hash: u64) -> bool {
        self.local(hash as usize) < self.entries.len()
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(self.entries, self.local(hash as usize));
    }

    #[inline(always)]
    pub fn find_or_add(&mut self, hash: u64, number: u32, is_match: impl Fn(u32) -> bool) -> Probe {
        let (mut position, tag) = (hash as usize, (hash >> 32) as u32 & !self.number_mask);
        while let Some(entry) = self.entries.get_mut(self.local(position)) {
            if *entry == 0 {
                *entry = tag | number;
                return Probe::Added((position & self.mask) as u32);
            }
            if *entry ^ tag <= self.number_mask && is_match(*entry ^ tag) {
                return Probe::Found(*entry ^ tag);
            }
            position = position.wrapping_add(1);
        }
        Probe::Spilled
    }

    /// Changes the numbers at these positions.
    #[inline]
    pub fn renumber(&mut self, positions: &[u32], new: impl Fn(u32) -> u32) {
        for &position in positions {
            let entry = &mut self.entries[position as usize - self.start];
            *entry = *entry & !self.number_mask | new(*entry & self.number_mask);
        }
    }
}
