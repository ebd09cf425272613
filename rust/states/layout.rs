//! Where each cell lies in a packed state.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::cell::{Cell, Status};

/// No cell spans two words.
pub struct Layout {
    /// The first bit and the width of each cell.
    fields: Vec<(u32, u32)>,
    /// The cell that starts at each bit.
    owners: Vec<u32>,
    pub words: usize,
}

impl Layout {
    pub fn new(widths: impl Iterator<Item = u32>) -> Self {
        let mut end = 0u32;
        let place = |width: u32| {
            let start = if end % 64 + width > 64 { end.next_multiple_of(64) } else { end };
            end = start + width;
            (start, width)
        };
        let fields: Vec<_> = widths.map(place).collect();
        let mut owners = vec![0; end as usize];
        fields.iter().zip(0..).for_each(|(&(start, _), element)| owners[start as usize] = element);
        Self { fields, owners, words: end.div_ceil(64).max(1) as usize }
    }

    #[inline]
    pub fn bits(&self, element: usize) -> Range<usize> {
        let (start, width) = self.fields[element];
        start as usize..(start + width) as usize
    }

    /// The bits of some cells, in the order in which they decide a comparison.
    pub fn bits_of(&self, elements: &[usize]) -> Vec<usize> {
        elements.iter().flat_map(|&element| self.bits(element).rev()).collect()
    }

    #[inline]
    pub fn get(&self, words: &[u64], element: usize) -> Cell {
        read(words, self.fields[element])
    }

    #[inline]
    pub fn set(&self, words: &mut [u64], element: usize, cell: Cell) {
        let (start, old) = (self.fields[element].0, self.get(words, element));
        words[start as usize / 64] ^= u64::from(old.0 ^ cell.0) << (start % 64);
    }

    /// A state in which just these are operational: the lowest bit of each.
    pub fn mask(&self, elements: impl Iterator<Item = usize>) -> Vec<u64> {
        let mut words = vec![0; self.words];
        elements.for_each(|element| self.set(&mut words, element, Cell::OPERATIONAL));
        words
    }

    /// Visits in order the elements of a `mask` that have this status.
    #[inline]
    pub fn each(&self, state: &[u64], mask: &[u64], status: Status, mut visit: impl FnMut(usize)) {
        for (index, (&word, &mask)) in state.iter().zip(mask).enumerate() {
            let mut bits = having(word, status) & mask;
            while bits != 0 {
                visit(self.owners[64 * index + bits.trailing_zeros() as usize] as usize);
                bits &= bits - 1;
            }
        }
    }

    pub fn pack(&self, cells: &[Cell], words: &mut [u64]) {
        words.fill(0);
        for (&(start, _), cell) in self.fields.iter().zip(cells) {
            words[start as usize / 64] |= u64::from(cell.0) << (start % 64);
        }
    }

    pub fn unpack(&self, words: &[u64], cells: &mut [Cell]) {
        cells.iter_mut().zip(&self.fields).for_each(|(cell, &field)| *cell = read(words, field));
    }
}

/// At the lowest bit of each cell, whether it has this status.
#[inline]
pub fn having(word: u64, status: Status) -> u64 {
    let low = if status as u8 & 1 == 1 { word } else { !word };
    low & (if status as u8 & 2 == 2 { word } else { !word }) >> 1
}

#[inline]
fn read(words: &[u64], (start, width): (u32, u32)) -> Cell {
    Cell((words[start as usize / 64] >> (start % 64) & ((1 << width) - 1)) as u32)
}

#[inline]
pub fn hash(words: &[u64]) -> u64 {
    let mix = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    };
    FxBuildHasher.hash_one(words.iter().fold(0x2545_F491_4F6C_DD1D, mix))
}

/// Quicker than `==`, which calls the C library.
#[inline]
pub fn is_same(one: &[u64], other: &[u64]) -> bool {
    one.iter().zip(other).all(|(a, b)| a == b)
}
