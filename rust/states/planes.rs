//! Up to 64 states, transposed: one word for each bit of a state, and one lane of it for each state.
//!
//! A rule that is applied to such words acts on all the states at once, without a branch for any.

use super::cell::{Cell, Status};
use super::lanes::States;
use super::layout::Layout;

pub const LANES: usize = 64;
/// So few states are quicker to move bit by bit.
const FEW: usize = 2;

/// Offsets within a cell; see [`Cell`].
const TAKEN: usize = Cell::TAKEN.ilog2() as usize;
const ACTIVE: usize = Cell::ACTIVE.ilog2() as usize;
const COUNTER: usize = Cell::COUNTER_SHIFT as usize;

pub struct Planes<'a> {
    layout: &'a Layout,
    bits: Vec<u64>,
}

impl States for Planes<'_> {
    type Lanes = u64;

    #[inline]
    fn operational(&self, element: usize) -> u64 {
        let (low, high) = self.status(element);
        low & !high
    }

    #[inline]
    fn failed(&self, element: usize) -> u64 {
        let (low, high) = self.status(element);
        !low & high
    }

    #[inline]
    fn fail_safe(&self, element: usize) -> u64 {
        let (low, high) = self.status(element);
        low & high
    }

    #[inline]
    fn claimable(&self, spare: usize) -> u64 {
        !self.cell(spare)[TAKEN] & !self.failed(spare)
    }

    #[inline]
    fn active(&self, module: usize) -> u64 {
        self.cell(module).get(ACTIVE).copied().unwrap_or(0)
    }

    #[inline]
    fn at(&self, gate: usize, position: usize) -> u64 {
        let bits = self.cell(gate).iter().skip(COUNTER).enumerate();
        bits.fold(!0, |equal, (bit, &own)| equal & !(own ^ spread(position, bit)))
    }

    #[inline]
    fn before(&self, gate: usize, position: usize) -> u64 {
        self.cell(gate).iter().skip(COUNTER).enumerate().fold(0, |less, (bit, &own)| {
            let other = spread(position, bit);
            !own & other | !(own ^ other) & less
        })
    }
}

/// One bit of a number, in all lanes.
#[inline]
fn spread(number: usize, bit: usize) -> u64 {
    ((number >> bit & 1) as u64).wrapping_neg()
}

impl<'a> Planes<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, bits: vec![0; LANES * layout.words] }
    }

    /// In the lanes that are left over, all is forgotten.
    pub fn load(&mut self, states: &[u64]) {
        let size = self.layout.words;
        for (word, square) in self.bits.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            square.fill(0);
            let words = states.chunks_exact(size).map(|state| state[word]);
            if states.len() > FEW * size {
                square.iter_mut().zip(words).for_each(|(row, word)| *row = word);
                transpose(square);
                continue;
            }
            for (lane, mut word) in words.enumerate() {
                while word != 0 {
                    square[word.trailing_zeros() as usize] |= 1 << lane;
                    word &= word - 1;
                }
            }
        }
    }

    /// Leaves the planes meaningless.
    pub fn unload(&mut self, states: &mut [u64]) {
        let (size, is_full) = (self.layout.words, states.len() > FEW * self.layout.words);
        for (word, square) in self.bits.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let states = states.chunks_exact_mut(size);
            if is_full {
                transpose(square);
                states.zip(square).for_each(|(state, row)| state[word] = *row);
                continue;
            }
            for (lane, state) in states.enumerate() {
                state[word] = square.iter().rev().fold(0, |bits, row| bits << 1 | row >> lane & 1);
            }
        }
    }

    #[inline]
    fn cell(&self, element: usize) -> &[u64] {
        &self.bits[self.layout.bits(element)]
    }

    #[inline]
    fn cell_mut(&mut self, element: usize) -> &mut [u64] {
        &mut self.bits[self.layout.bits(element)]
    }

    #[inline]
    fn status(&self, element: usize) -> (u64, u64) {
        let start = self.layout.bits(element).start;
        (self.bits[start], self.bits[start + 1])
    }

    #[inline]
    pub fn unfailed(&self, element: usize) -> u64 {
        self.status(element).0
    }

    /// A failed element has no use for its counter.
    #[inline]
    pub fn set_status(&mut self, element: usize, status: Status, lanes: u64) {
        write(&mut self.cell_mut(element)[..2], status as usize, lanes);
        if status == Status::Failed {
            self.set_counter(element, 0, lanes);
        }
    }

    #[inline]
    pub fn set_counter(&mut self, element: usize, counter: usize, lanes: u64) {
        write(self.cell_mut(element).get_mut(COUNTER..).unwrap_or_default(), counter, lanes);
    }

    #[inline]
    pub fn take(&mut self, spare: usize, lanes: u64) {
        self.cell_mut(spare)[TAKEN] |= lanes;
    }

    #[inline]
    pub fn activate(&mut self, module: usize, lanes: u64) {
        self.cell_mut(module)[ACTIVE] |= lanes;
    }

    /// In `lanes`, keeps the status and counter only where `kept`, and sets the two flags.
    #[inline]
    pub fn recall(&mut self, element: usize, lanes: u64, kept: u64, taken: u64, active: u64) {
        let (cell, kept) = (self.cell_mut(element), kept | !lanes);
        cell[0] &= kept;
        cell[1] &= kept;
        if let [_, _, was_taken, was_active, counter @ ..] = cell {
            *was_taken = *was_taken & !lanes | taken;
            *was_active = *was_active & !lanes | active;
            counter.iter_mut().for_each(|bit| *bit &= kept);
        }
    }

    pub fn clear(&mut self, bits: &[usize], lanes: u64) {
        bits.iter().for_each(|&bit| self.bits[bit] &= !lanes);
    }

    /// Those of `lanes` in which the `left` bits exceed the `right` ones, and equal them.
    #[inline]
    pub fn compare(&self, left: &[usize], right: &[usize], lanes: u64) -> (u64, u64) {
        let (mut greater, mut equal) = (0, lanes);
        for (&left, &right) in left.iter().zip(right) {
            if equal == 0 {
                break;
            }
            greater |= equal & self.bits[left] & !self.bits[right];
            equal &= !(self.bits[left] ^ self.bits[right]);
        }
        (greater, equal)
    }

    #[inline]
    pub fn swap(&mut self, left: &[usize], right: &[usize], lanes: u64) {
        left.iter().zip(right).for_each(|(&a, &b)| swap(&mut self.bits, a, b, lanes));
    }
}

#[inline]
pub fn swap(words: &mut [u64], one: usize, other: usize, lanes: u64) {
    let difference = (words[one] ^ words[other]) & lanes;
    words[one] ^= difference;
    words[other] ^= difference;
}

#[inline]
fn write(bits: &mut [u64], number: usize, lanes: u64) {
    for (bit, own) in bits.iter_mut().enumerate() {
        *own = *own & !lanes | spread(number, bit) & lanes;
    }
}

/// Swaps the corners of ever smaller squares.
fn transpose(square: &mut [u64; LANES]) {
    #[inline(always)]
    fn corners<const SIDE: usize>(square: &mut [u64; LANES]) {
        let mask = u64::MAX / ((1 << SIDE) + 1);
        for first in 0..LANES / (2 * SIDE) {
            for offset in 0..SIDE {
                let row = 2 * SIDE * first + offset;
                let difference = (square[row] >> SIDE ^ square[row + SIDE]) & mask;
                square[row] ^= difference << SIDE;
                square[row + SIDE] ^= difference;
            }
        }
    }
    corners::<32>(square);
    corners::<16>(square);
    corners::<8>(square);
    corners::<4>(square);
    corners::<2>(square);
    corners::<1>(square);
}
