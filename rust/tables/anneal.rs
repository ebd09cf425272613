//! Simulated annealing of a tree by rotations `((a, b), c)` to `((a, c), b)`.
//!
//! A rotation changes two joins, and is taken with the chance `(old cost / new cost)^beta` of
//! those. Only basic arithmetic enters that, so the result is the same on every machine.

use std::ops::RangeInclusive;

use rand_core::RngCore;

use super::tree::{Index, Tree, two_to};
use crate::control::{Interrupt, Result};

/// The marks of an index: where it is open, and what it is.
const IN_A: u8 = 1;
const IN_B: u8 = 2;
const IN_C: u8 = 4;
const IN_RESULT: u8 = 8;
const ACCUMULATOR: u8 = 16;

/// What an index with these marks adds to the two joins of `((first, second), third)`, and
/// whether it is open between them.
fn shares(marks: u8, [first, second, third]: [u8; 3]) -> ([u64; 2], bool) {
    let has = |any: u8| marks & any != 0;
    let is_between = has(first | second) && has(third | IN_RESULT);
    let share = |left: bool, right: bool, result: bool| {
        u64::from(left || right) + u64::from(has(ACCUMULATOR) && left && right && result)
    };
    let inner = share(has(first), has(second), is_between);
    ([inner, share(is_between, has(third), has(IN_RESULT))], is_between)
}

struct Rotator {
    /// By index; only `ACCUMULATOR` between rotations.
    marks: Vec<u8>,
    /// By marks: the shares in the two old joins and the two new ones, in 16 bits each.
    shares: [u64; 32],
    stays_open: [bool; 32],
    between: Vec<Index>,
}

impl Rotator {
    fn new(tree: &Tree) -> Self {
        let old = |marks: usize| shares(marks as u8, [IN_A, IN_B, IN_C]);
        let new = |marks: usize| shares(marks as u8, [IN_A, IN_C, IN_B]);
        let packed = |marks| {
            old(marks).0.into_iter().chain(new(marks).0).fold(0, |all, share| all << 16 | share)
        };
        Self {
            marks: tree.is_accumulator.iter().map(|&is| ACCUMULATOR * u8::from(is)).collect(),
            shares: std::array::from_fn(packed),
            stays_open: std::array::from_fn(|marks| new(marks).1),
            between: vec![0; tree.is_accumulator.len() + 1],
        }
    }

    #[inline]
    fn propose(&mut self, tree: &mut Tree, outer: usize, draw: u64, beta: u32) {
        let children = tree.nodes[outer].children.map(|child| child as usize);
        let drawn = draw as usize & 1;
        let side = drawn ^ usize::from(children[drawn] < tree.leaves);
        let (inner, c, moved) = (children[side], children[1 - side], draw as usize >> 1 & 1);
        if inner < tree.leaves {
            return;
        }
        let [a, b] = [1 - moved, moved].map(|i| tree.nodes[inner].children[i] as usize);
        for (node, mark) in [(a, IN_A), (b, IN_B), (c, IN_C), (outer, IN_RESULT)] {
            tree.nodes[node].open.iter().for_each(|&index| self.marks[index as usize] |= mark);
        }
        let (mut sum, mut len) = (0, 0);
        for node in [a, b, c] {
            for &index in &tree.nodes[node].open {
                let marks = usize::from(self.marks[index as usize] & 31);
                // Cleared, it adds nothing when it is met again.
                self.marks[index as usize] &= ACCUMULATOR;
                self.between[len] = index;
                sum += self.shares[marks];
                len += usize::from(self.stays_open[marks]);
            }
        }
        let cost = |shift: u32| two_to((sum >> shift) as u16 as usize);
        let ratio = (cost(48) + cost(32)) / (cost(16) + cost(0));
        let uniform = (draw >> 11) as f64 / two_to(53);
        if ratio >= 1.0 || uniform < (0..beta).fold(1.0, |power, _| power * ratio) {
            tree.nodes[outer].children[1 - side] = b as u32;
            let inner = &mut tree.nodes[inner];
            inner.children[moved] = c as u32;
            inner.open.clear();
            inner.open.extend_from_slice(&self.between[..len]);
        }
    }
}

/// The cheapest tree that is met in so many sweeps over all joins, while beta rises.
pub fn anneal(
    mut tree: Tree,
    sweeps: u32,
    betas: RangeInclusive<u32>,
    random: &mut impl RngCore,
    stop: &Interrupt,
) -> Result<Tree> {
    let mut rotator = Rotator::new(&tree);
    let (mut least, mut best) = (tree.cost(), tree.clone());
    for sweep in 0..sweeps {
        stop.check()?;
        let beta = betas.start() + (betas.end() + 1 - betas.start()) * sweep / sweeps;
        for outer in tree.leaves..tree.nodes.len() {
            rotator.propose(&mut tree, outer, random.next_u64(), beta);
        }
        if (sweeps - 1 - sweep).is_multiple_of(25) && tree.cost() < least {
            (least, best) = (tree.cost(), tree.clone());
        }
    }
    Ok(best)
}
