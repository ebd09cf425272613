//! The search for a cheap plan, in rounds of growing effort.

use rand_core::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::anneal::anneal;
use super::contraction::Contraction;
use super::greedy::greedy;
use super::slicing::Slicing;
use super::tree::Tree;
use super::wiring::Wiring;
use crate::control::{Interrupt, Result};
use crate::formula::Formula;

const FIRST_SWEEPS: u32 = 20;

pub struct Planner {
    wiring: Wiring,
    best: Option<Tree>,
    rounds: u32,
}

impl Planner {
    pub fn new(formula: &Formula) -> Self {
        Self { wiring: Wiring::new(formula), best: None, rounds: 0 }
    }

    pub fn rounds(&self) -> u32 {
        self.rounds
    }

    fn sweeps(&self) -> u32 {
        FIRST_SWEEPS << self.rounds
    }

    /// The rotations that the next round tries.
    pub fn next_effort(&self) -> usize {
        2 * self.sweeps() as usize * self.wiring.scopes.len()
    }

    /// The products of the best plan so far, were no entry zero.
    pub fn cost(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, Tree::cost)
    }

    /// Starts afresh, and also anneals the best tree again.
    pub fn improve(&mut self, stop: &Interrupt) -> Result<()> {
        let (Wiring { scopes, is_accumulator, .. }, sweeps) = (&self.wiring, self.sweeps());
        let attempt = |start: Option<Tree>, number: u32| {
            let random = &mut Pcg64Mcg::seed_from_u64((2 * self.rounds + number).into());
            match start {
                Some(tree) => anneal(tree, sweeps, 4..=15, random, stop).map(Some),
                None => greedy(scopes, is_accumulator, random, stop)?
                    .map(|tree| anneal(tree, sweeps, 2..=12, random, stop))
                    .transpose(),
            }
        };
        let best = self.best.take();
        let (old, new) = rayon::join(|| attempt(best, 0), || attempt(None, 1));
        self.best = old?.into_iter().chain(new?).min_by(|a, b| a.cost().total_cmp(&b.cost()));
        self.rounds += 1;
        Ok(())
    }

    /// The best plan so far, sliced until no table has more than `width` indices, unless that
    /// takes it above `max_cost`.
    pub fn finish(
        &self,
        width: usize,
        points: usize,
        max_cost: f64,
        stop: &Interrupt,
    ) -> Result<Option<Contraction>> {
        let Some(best) = &self.best else { return Ok(None) };
        let (factors, tree) = self.wiring.split(best, stop)?;
        let scopes = factors.iter().map(|factor| factor.scope.clone()).collect();
        let plan = Slicing::new(tree, scopes, self.sweeps().min(600) / 2, stop)?;
        let (weights, roots) = self.wiring.weights_and_roots();
        let plan = plan.fitted(width, points, max_cost, stop)?;
        Ok(plan.map(|plan| Contraction::new(&factors, &plan, weights, roots)))
    }
}
