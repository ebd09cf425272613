//! A set of positions that also tells how many come before each.

use crate::control::Result;
use crate::ones::Ones;

pub struct Marks(Vec<u64>);

impl Marks {
    pub fn new(len: usize) -> Result<Self> {
        let mut words = Vec::new();
        words.try_reserve_exact(len / 64 + 1)?;
        words.resize(len / 64 + 1, 0);
        Ok(Self(words))
    }

    #[inline(always)]
    pub fn insert(&mut self, position: usize) {
        self.0[position / 64] |= 1 << (position % 64);
    }

    #[inline(always)]
    pub fn contains(&self, position: usize) -> bool {
        self.0[position / 64] >> (position % 64) & 1 == 1
    }
}

/// Runs `work` with the processor's own instruction for counting bits, which ranks rest on.
#[inline(always)]
pub fn counting<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

pub struct Ranks {
    /// Each word of marks, and how many are in those before it.
    words: Vec<(u64, u32)>,
    len: usize,
}

impl Ranks {
    /// Of the union of some marks of one length.
    pub fn new<'a>(all: impl Iterator<Item = &'a Marks>) -> Self {
        let mut words = Vec::new();
        for Marks(own) in all {
            words.resize(own.len(), (0, 0));
            words.iter_mut().zip(own).for_each(|((word, _), own)| *word |= own);
        }
        let mut len = 0;
        for (word, before) in &mut words {
            (*before, len) = (len as u32, len + word.count_ones() as usize);
        }
        Self { words, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn contains(&self, position: usize) -> bool {
        self.words[position / 64].0 >> (position % 64) & 1 == 1
    }

    /// The marks before `position`, which may be the end.
    #[inline(always)]
    pub fn before(&self, position: usize) -> usize {
        let (word, before) = self.words[position / 64];
        (before + (word & !(u64::MAX << (position % 64))).count_ones()) as usize
    }

    /// The start of the first word that has `count` marks before it, or of one past the last.
    pub fn word_after(&self, count: usize) -> usize {
        64 * self.words.partition_point(|&(_, before)| (before as usize) < count)
    }

    /// The marked positions in `range`, which starts a word, and ends one or all.
    #[inline(always)]
    pub fn within(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
        let words = range.start.div_ceil(64)..range.end.div_ceil(64);
        words.flat_map(|index| Ones(self.words[index].0).map(move |bit| 64 * index + bit))
    }
}
