//! A hash index over numbered items, of one word for each and one cache line for most probes.
//! Unlike the libraries' tables, it lets a caller fetch that line ahead of time.

use crate::control::{Result, TryGrow};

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
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
            let address = self.entries.as_ptr().wrapping_add(self.home(hash));
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
        }
        let _ = hash;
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

    /// Adds an item that is not in the index yet, and for which there is room.
    #[inline(always)]
    pub fn add(&mut self, hash: u64, number: u32) {
        if let Err(vacancy) = self.find(hash, |_| false) {
            self.fill(vacancy, number);
        }
    }
}
