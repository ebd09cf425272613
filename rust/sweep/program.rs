//! Straight-line arithmetic in which every value is assigned once.

use crate::control::{Result, TryGrow};

/// Numbered: the two constants, the weights that the caller supplies, then one per step.
pub type Value = u32;

pub const ZERO: Value = 0;
pub const ONE: Value = 1;
pub const FIRST_WEIGHT: Value = 2;

/// Consecutive steps with the same two factors, which can then stay in registers.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub factors: [Value; 2],
    pub len: u32,
}

#[derive(Debug, Default)]
pub struct Program {
    pub weights: usize,
    pub runs: Vec<Run>,
    pub steps: Vec<[Value; 2]>,
    pub results: Vec<Value>,
}

impl Program {
    pub fn first_step(&self) -> usize {
        FIRST_WEIGHT as usize + self.weights
    }

    /// The value `factors[0] * terms[0] + factors[1] * terms[1]`.
    pub fn step(&mut self, factors: [Value; 2], terms: [Value; 2]) -> Result<Value> {
        match self.runs.last_mut() {
            Some(run) if run.factors == factors => run.len += 1,
            _ => self.runs.try_push(Run { factors, len: 1 })?,
        }
        self.steps.try_push(terms)?;
        Ok((self.first_step() + self.steps.len() - 1) as Value)
    }

    /// The sum of the products of `pairs`.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Result<Value> {
        pairs.into_iter().try_fold(ZERO, |sum, (factor, term)| match (sum, factor, term) {
            (_, _, ZERO) => Ok(sum),
            (ZERO, only, ONE) | (ZERO, ONE, only) => Ok(only),
            _ => self.step([factor, ONE], [term, sum]),
        })
    }
}
