//! Slicing: the sum over an index is taken outermost, so that no table has to hold it.

use rand_core::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::anneal::anneal;
use super::arithmetic::LANES;
use super::tree::{Index, Tree, two_to};
use crate::control::{Interrupt, Result};

/// Slices are numbered in so many bits.
const MAX_SLICED: usize = 48;
/// The first sliced indices go in the lanes of an entry.
pub const LANE_BITS: usize = LANES.ilog2() as usize;
/// With two to this many products for each entry of the widest table allowed, a single time point
/// should have work for all lanes.
const BUSY: usize = 5;
/// Tables with so many indices fewer than allowed are about a quarter quicker, for the cache.
const NARROWER: usize = 3;

#[derive(Clone)]
pub struct Slicing {
    /// Labelled without the sliced indices.
    pub tree: Tree,
    pub sliced: Vec<Index>,
    sweeps: u32,
}

impl Slicing {
    pub fn new(
        mut tree: Tree,
        scopes: Vec<Vec<Index>>,
        sweeps: u32,
        stop: &Interrupt,
    ) -> Result<Self> {
        tree.label(&scopes);
        let tree = anneal(tree, sweeps, 6..=15, &mut Pcg64Mcg::seed_from_u64(0), stop)?;
        Ok(Self { tree, sliced: Vec::new(), sweeps: sweeps / 4 })
    }

    /// The products of all slices, were no entry zero.
    pub fn cost(&self) -> f64 {
        self.tree.cost() * two_to(self.sliced.len())
    }

    /// Sliced until no table has more than `width` indices, unless that costs too much.
    pub fn fitted(
        mut self,
        width: usize,
        points: usize,
        max_cost: f64,
        stop: &Interrupt,
    ) -> Result<Option<Self>> {
        while self.tree.width() > width {
            if self.cost() > max_cost || self.sliced.len() == MAX_SLICED {
                return Ok(None);
            }
            self = self.finer(width, stop)?;
        }
        if !self.sliced.is_empty() || (points < LANES && self.cost() > two_to(width + BUSY)) {
            let rest = self.sliced.len()..LANE_BITS;
            let full =
                rest.into_iter().try_fold(self.clone(), |plan, _| plan.finer(width, stop))?;
            // A long, thin plan has no index that most of its work shares.
            if !self.sliced.is_empty() || full.cost() <= 3.0 * self.cost() {
                self = full;
            }
        }
        let narrow = width.saturating_sub(NARROWER);
        while self.tree.width() > narrow && (LANE_BITS..MAX_SLICED).contains(&self.sliced.len()) {
            let finer = self.clone().finer(narrow, stop)?;
            if finer.cost() > 1.15 * self.cost() {
                break;
            }
            self = finer;
        }
        Ok((self.cost() <= max_cost).then_some(self))
    }

    /// Without the index that the costliest joins and the tables wider than `width` share most.
    fn finer(mut self, width: usize, stop: &Interrupt) -> Result<Self> {
        let (tree, mut scores) = (&mut self.tree, Vec::new());
        scores.resize(tree.is_accumulator.len(), 0.0);
        tree.for_each_join(|all| all.iter().for_each(|&i| scores[i as usize] += two_to(all.len())));
        for open in tree.nodes.iter().map(|node| &node.open).filter(|open| open.len() > width) {
            open.iter().for_each(|&index| scores[index as usize] += two_to(open.len() + 2));
        }
        let candidates = (0..).zip(scores).filter(|&(_, score)| score > 0.0);
        if let Some((best, _)) = candidates.max_by(|a, b| a.1.total_cmp(&b.1)) {
            tree.nodes.iter_mut().for_each(|node| node.open.retain(|&index| index != best));
            self.sliced.push(best);
            let random = &mut Pcg64Mcg::seed_from_u64(self.sliced.len() as u64);
            self.tree = anneal(self.tree, self.sweeps, 8..=15, random, stop)?;
        }
        Ok(self)
    }
}
