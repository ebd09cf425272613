//! A planned contraction, run for many time points on all threads.
//!
//! Where a plan is sliced, eight slices share the lanes of an entry, and else eight time points
//! do. Slices are added up in groups that the plan fixes, so no bit depends on the threads.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Mutex;

use pulp::Arch;
use rayon::prelude::*;

use super::arithmetic::{Arithmetic, Entry, LANES, exactly};
use super::network::Factor;
use super::pass::{Pass, Workspace};
use super::schedule::{Step, schedule};
use super::slicing::{LANE_BITS, Slicing};
use crate::control::{Interrupt, Result, filled};

/// The slices of one time point are shared out in at most two to this many groups.
const GROUP_BITS: usize = 5;
/// With a weight below this, an entry can be or underflow to 0 while its derivative counts.
const NEGLIGIBLE: f64 = 1e-15;

/// What is to be worked out at each time point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The probability that the first root has this value.
    Probability(bool),
    /// That, and then its derivative by each weight.
    Derivatives(bool),
    /// 1, and then the probability of each root and of its complement.
    Roots,
}

pub struct Contraction {
    steps: Vec<Step>,
    sliced: usize,
    weights: usize,
    roots: usize,
    cost: f64,
}

impl Contraction {
    pub(super) fn new(factors: &[Factor], plan: &Slicing, weights: usize, roots: usize) -> Self {
        let (sliced, cost) = (plan.sliced.len(), plan.cost());
        Self { steps: schedule(factors, plan), sliced, weights, roots, cost }
    }

    /// The products for one time point, were no entry zero.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    pub fn slices(&self) -> u64 {
        1 << self.sliced
    }

    pub fn roots(&self) -> usize {
        self.roots
    }

    /// How many numbers the goal names.
    pub fn results(&self, goal: Goal) -> usize {
        1 + self.derivatives(goal).len()
    }

    fn derivatives(&self, goal: Goal) -> Range<usize> {
        match goal {
            Goal::Probability(_) => 0..0,
            Goal::Derivatives(_) => 0..self.weights,
            Goal::Roots => self.weights..self.weights + 2 * self.roots,
        }
    }

    /// The numbers that the goal names, point by point. `weight` takes a weight and a point.
    /// Must run in a pool, of which each thread may take `max_bytes`.
    pub fn run<A: Arithmetic<P>, const P: usize>(
        &self,
        goal: Goal,
        points: usize,
        weight: impl Fn(usize, usize) -> [f64; P] + Sync,
        max_bytes: usize,
        stop: &Interrupt,
    ) -> Result<Vec<[f64; P]>> {
        let each = self.results(goal);
        let per_block = if self.sliced == 0 { LANES } else { 1 };
        let slice_bits = self.sliced.saturating_sub(LANE_BITS);
        let per_group = 1u64 << slice_bits.saturating_sub(GROUP_BITS);
        let idle: Mutex<Vec<Workspace<P>>> = Mutex::default();
        let mut results = filled(points * each, || exactly(0.0), stop)?;
        let blocks = results.par_chunks_mut(per_block * each).with_max_len(1).enumerate();
        blocks.try_for_each(|(block, results)| -> Result<()> {
            let (first, last) = (block * per_block, results.len() / each - 1);
            let own = |number| Entry::new(|lane| weight(number, first + lane.min(last)));
            let mut weights: Vec<_> = (0..self.weights).map(|number| Some(own(number))).collect();
            let is_negligible = |w: &Entry<P>| (0..LANES).any(|lane| w.at(lane)[0] < NEGLIGIBLE);
            let keeps_zeros =
                matches!(goal, Goal::Derivatives(_)) && weights.iter().flatten().any(is_negligible);
            weights.resize(self.weights + 2 * self.roots, Some(Entry::new(|_| exactly(1.0))));
            if let Goal::Probability(value) | Goal::Derivatives(value) = goal {
                weights[self.weights + usize::from(value)] = None;
            }
            let of_group = |group: usize| {
                let mut workspace = idle.lock().expect("no panic").pop().unwrap_or_default();
                let sums = Arch::new().dispatch(Pass::<A, P> {
                    steps: &self.steps,
                    slices: group as u64 * per_group..(group as u64 + 1) * per_group,
                    weights: &weights,
                    derivatives: self.derivatives(goal),
                    keeps_zeros,
                    max_bytes,
                    workspace: &mut workspace,
                    stop,
                    arithmetic: PhantomData,
                })?;
                idle.lock().expect("no panic").push(workspace);
                Ok(sums)
            };
            let groups = (0..1 << slice_bits.min(GROUP_BITS)).into_par_iter().with_max_len(1);
            for sums in groups.map(of_group).collect::<Result<Vec<_>>>()? {
                for lane in 0..if self.sliced == 0 { last + 1 } else { LANES } {
                    let own = &mut results[lane.min(last) * each..][..each];
                    own.iter_mut().zip(&sums).for_each(|(r, sum)| *r = A::add(*r, sum.at(lane)));
                }
            }
            Ok(())
        })?;
        Ok(results)
    }
}
