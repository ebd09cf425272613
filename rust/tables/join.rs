//! The product of two tables, summed over the indices that nothing else holds; and its reverse.
//!
//! In every table the indices that are summed soonest are the highest bits of the address. So
//! none is ever transposed, and a tile of the result reads one stretch of each operand at a time.

use super::arithmetic::{Arithmetic, Entry};
use super::table::{Projection, TILE, TILE_BITS, Table, Tile};
use super::tree::Index;
use crate::control::{Interrupt, Result};
use crate::ones::Ones;

/// Counts through the values of some indices, and follows their addresses in both operands.
struct Counter {
    /// How the addresses change when a carry ends at each bit. The last ends the count.
    carries: Vec<[isize; 2]>,
}

impl Counter {
    fn new(indices: &[Index], operands: [&[Index]; 2]) -> Self {
        let (mut carries, mut below) = (Vec::new(), [0; 2]);
        for index in indices {
            let stride = |own: &[Index]| own.iter().position(|i| i == index).map_or(0, |p| 1 << p);
            let strides = operands.map(stride);
            carries.push([0, 1].map(|side| strides[side] - below[side]));
            below = [0, 1].map(|side| below[side] + strides[side]);
        }
        carries.push([0; 2]);
        Self { carries }
    }

    #[inline(always)]
    fn len(&self) -> usize {
        1 << (self.carries.len() - 1)
    }

    /// Takes the addresses at `count` to those at the next.
    #[inline(always)]
    fn advance(&self, count: usize, [in_a, in_b]: &mut [usize; 2]) {
        let [a, b] = self.carries[count.trailing_ones() as usize];
        (*in_a, *in_b) = (in_a.wrapping_add_signed(a), in_b.wrapping_add_signed(b));
    }
}

pub struct Join {
    tiles: Counter,
    terms: Counter,
    projections: [&'static Projection; 2],
    /// All entries of a tile, of which a small table has fewer.
    whole: u64,
}

impl Join {
    /// Each list of indices goes from the lowest bit up.
    pub fn new(operands: [&[Index]; 2], result: &[Index]) -> Self {
        let (inside, across) = result.split_at(TILE_BITS.min(result.len()));
        let summed: Vec<Index> =
            operands[0].iter().copied().filter(|i| !result.contains(i)).collect();
        let selection = |own: &[Index]| -> usize {
            inside.iter().enumerate().map(|(bit, i)| usize::from(own.contains(i)) << bit).sum()
        };
        Self {
            tiles: Counter::new(across, operands),
            terms: Counter::new(&summed, operands),
            projections: operands.map(|own| Projection::of(selection(own))),
            whole: u64::MAX >> (TILE - (1 << inside.len())),
        }
    }

    /// Calls `visit` with each `wanted` entry of one tile and the positions of its factors, once
    /// for each term that is there. Returns the entries that had any.
    #[inline(always)]
    fn for_each_product<const P: usize>(
        &self,
        [a, b]: [&Table<P>; 2],
        mut addresses: [usize; 2],
        wanted: u64,
        mut visit: impl FnMut(usize, usize, usize),
    ) -> u64 {
        let ([of_a, of_b], mut touched) = (self.projections, 0);
        for term in 0..self.terms.len() {
            let (a, b) = (a.from(addresses[0]), b.from(addresses[1]));
            self.terms.advance(term, &mut addresses);
            let (has_a, has_b) = (a.present & of_a.stretch, b.present & of_b.stretch);
            if (has_a == 0) | (has_b == 0) {
                continue;
            }
            let active = of_a.spread(has_a) & of_b.spread(has_b) & wanted;
            for entry in Ones(active) {
                let rank_a = (has_a & of_a.before[entry]).count_ones() as usize;
                let rank_b = (has_b & of_b.before[entry]).count_ones() as usize;
                visit(entry, a.start + rank_a, b.start + rank_b);
            }
            touched |= active;
        }
        touched
    }

    /// `sums` is all zero, before and after. Unless it `keeps_zeros`, the result also leaves out
    /// what is zero only for these probabilities.
    #[inline(always)]
    pub fn forward<A: Arithmetic<P>, const P: usize>(
        &self,
        operands: [&Table<P>; 2],
        result: &mut Table<P>,
        sums: &mut [Entry<P>; TILE],
        keeps_zeros: bool,
        stop: &Interrupt,
    ) -> Result<()> {
        let (a, b) = (&operands[0].entries[..], &operands[1].entries[..]);
        result.entries.clear();
        result.tiles.clear();
        result.tiles.try_reserve(self.tiles.len())?;
        let mut addresses = [0; 2];
        for number in 0..self.tiles.len() {
            stop.check()?;
            let mut present = self.for_each_product(
                operands,
                addresses,
                self.whole,
                #[inline(always)]
                |entry, i, j| sums[entry].add_product::<A>(&a[i], &b[j]),
            );
            let start = result.entries.len();
            result.entries.try_reserve(present.count_ones() as usize)?;
            for entry in Ones(present) {
                if keeps_zeros || !sums[entry].is_zero() {
                    result.entries.push(sums[entry]);
                } else {
                    present ^= 1 << entry;
                }
                sums[entry] = Entry::ZERO;
            }
            result.tiles.push(Tile { present, start });
            self.tiles.advance(number, &mut addresses);
        }
        Ok(())
    }

    /// Adds to the operands' adjoints what follows from the result's. An adjoint has an entry
    /// for each of its table's.
    #[inline(always)]
    pub fn reverse<A: Arithmetic<P>, const P: usize>(
        &self,
        operands: [&Table<P>; 2],
        [to_a, to_b]: [&mut [Entry<P>]; 2],
        (tiles, adjoint): (&[Tile], &[Entry<P>]),
        stop: &Interrupt,
    ) -> Result<()> {
        let (a, b) = (&operands[0].entries[..], &operands[1].entries[..]);
        let (mut positions, mut addresses) = ([0; TILE], [0; 2]);
        for (number, tile) in tiles.iter().enumerate() {
            stop.check()?;
            let (mut wanted, mut position) = (0, tile.start);
            for entry in Ones(tile.present) {
                wanted |= u64::from(!adjoint[position].is_zero()) << entry;
                (positions[entry], position) = (position, position + 1);
            }
            if wanted != 0 {
                self.for_each_product(
                    operands,
                    addresses,
                    wanted,
                    #[inline(always)]
                    |entry, i, j| {
                        to_a[i].add_product::<A>(&adjoint[positions[entry]], &b[j]);
                        to_b[j].add_product::<A>(&adjoint[positions[entry]], &a[i]);
                    },
                );
            }
            self.tiles.advance(number, &mut addresses);
        }
        Ok(())
    }
}
