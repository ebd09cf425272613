//! A table over Boolean indices, addressed by their values as bits, in tiles of 64 entries.
//!
//! The logic makes most entries zero whatever the probabilities. Those take no room and no time.

use std::sync::OnceLock;

use super::arithmetic::Entry;
use crate::ones::Ones;

pub const TILE_BITS: usize = 6;
pub const TILE: usize = 1 << TILE_BITS;

#[derive(Clone, Copy, Default)]
pub struct Tile {
    /// Which of its entries are stored.
    pub present: u64,
    /// Where the first of those is.
    pub start: usize,
}

#[derive(Default)]
pub struct Table<const P: usize> {
    pub tiles: Vec<Tile>,
    pub entries: Vec<Entry<P>>,
}

impl<const P: usize> Table<P> {
    /// The rest of a tile, from `address` on.
    #[inline(always)]
    pub fn from(&self, address: usize) -> Tile {
        let (Tile { present, start }, shift) = (self.tiles[address / TILE], address % TILE);
        let before = present & !(u64::MAX << shift);
        Tile { present: present >> shift, start: start + before.count_ones() as usize }
    }
}

/// How a tile of a result maps to consecutive entries of an operand that has only some of the
/// tile's indices.
pub struct Projection {
    /// The operand's entries that belong to one tile.
    pub stretch: u64,
    /// For each entry of the tile, those of the stretch that come before its own.
    pub before: [u64; TILE],
    /// For each byte of the stretch, the entries of the tile that its ones stand for.
    spread: [[u64; 256]; 4],
}

impl Projection {
    /// `selection` has a bit for each index of the tile that the operand has.
    pub fn of(selection: usize) -> &'static Self {
        static ALL: [OnceLock<Box<Projection>>; TILE] = [const { OnceLock::new() }; TILE];
        ALL[selection].get_or_init(|| {
            let own = |entry: usize| -> usize {
                Ones(selection as u64).enumerate().map(|(i, bit)| (entry >> bit & 1) << i).sum()
            };
            let mut spread = [[0; 256]; 4];
            for (entry, own) in (0..TILE).map(own).enumerate().filter(|&(_, own)| own < 32) {
                for byte in (0..256).filter(|byte| byte >> (own % 8) & 1 == 1) {
                    spread[own / 8][byte] |= 1 << entry;
                }
            }
            let stretch = u64::MAX >> (TILE - (1 << selection.count_ones()));
            Box::new(Self { stretch, before: std::array::from_fn(|e| (1 << own(e)) - 1), spread })
        })
    }

    /// The entries of the tile for which the stretch has one.
    #[inline(always)]
    pub fn spread(&self, present: u64) -> u64 {
        if self.stretch == u64::MAX {
            return present;
        }
        let of_byte = |byte: usize| self.spread[byte][usize::from((present >> (8 * byte)) as u8)];
        of_byte(0) | of_byte(1) | of_byte(2) | of_byte(3)
    }
}
