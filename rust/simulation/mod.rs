//! Monte Carlo simulation of a dynamic tree, on the step function that exploration uses.

mod guide;
mod lifetime;
mod run;

use rand_pcg::Pcg64;
use rayon::prelude::*;

use crate::control::{Interrupt, Result};
use crate::states::Tree;
pub use lifetime::Lifetime;
use run::Runner;

/// Each block of runs has a random stream of its own, so threads cannot change the result.
const BLOCK: u64 = 256;
/// Blocks between two merges of their results, which bounds the memory.
const WAVE: u64 = 512;

pub struct Experiment<'a> {
    /// Its one output is what is watched.
    pub tree: &'a Tree,
    /// For each element that ages, how; the others go by their rates.
    pub lifetimes: &'a [Option<Lifetime>],
    /// Ascending. Runs end at the last, which may be infinite without `is_guided`.
    pub times: &'a [f64],
    /// Whether to make failures likelier, and weigh the runs to make up for it.
    pub is_guided: bool,
    pub dont_care: bool,
    pub runs: u64,
    pub seed: u64,
    /// Experiments with different streams are independent.
    pub stream: u32,
}

#[derive(Debug, Default, PartialEq)]
pub struct Tally {
    /// For each time, the sum of the weights of the runs that failed since the time before.
    pub weights: Vec<f64>,
    pub squared_weights: Vec<f64>,
    /// The sum of the times of failure, and of their squares.
    pub moments: [f64; 2],
    /// Whether the order of two dependencies was ever drawn where it might matter.
    pub met_choice: bool,
}

impl Experiment<'_> {
    /// Runs on the current rayon pool.
    pub fn run(&self, stop: &Interrupt) -> Result<Tally> {
        let zeros = vec![0.0; self.times.len()];
        let mut tally =
            Tally { weights: zeros.clone(), squared_weights: zeros, ..Tally::default() };
        let blocks = self.runs.div_ceil(BLOCK);
        for first in (0..blocks).step_by(WAVE as usize) {
            let wave: Result<Vec<_>> = (first..blocks.min(first + WAVE))
                .into_par_iter()
                .map_init(|| Runner::new(self), |runner, block| self.block(runner, block, stop))
                .collect();
            for (failures, met_choice) in wave? {
                tally.met_choice |= met_choice;
                for (time, weight) in failures {
                    let bin = self.times.partition_point(|&earlier| earlier < time);
                    tally.weights[bin] += weight;
                    tally.squared_weights[bin] += weight * weight;
                    tally.moments = [tally.moments[0] + time, tally.moments[1] + time * time];
                }
            }
        }
        Ok(tally)
    }

    fn block(
        &self,
        runner: &mut Runner,
        block: u64,
        stop: &Interrupt,
    ) -> Result<(Vec<(f64, f64)>, bool)> {
        let mut random = generator(self.seed, self.stream, block);
        let mut failures = Vec::new();
        for _ in 0..BLOCK.min(self.runs - block * BLOCK) {
            failures.extend(runner.run(&mut random, stop)?);
        }
        Ok((failures, runner.met_choice))
    }
}

/// Neighbouring seeds or streams of a PCG are correlated, so each word is scrambled.
pub(crate) fn generator(seed: u64, stream: u32, block: u64) -> Pcg64 {
    let key = scramble(scramble(scramble(seed) ^ u64::from(stream)) ^ block);
    let state = u128::from(key) << 64 | u128::from(scramble(key ^ seed));
    Pcg64::new(state, u128::from(scramble(!key)))
}

/// The finaliser of SplitMix64.
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ word >> 31
}
