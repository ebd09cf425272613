//! Running a tape: SIMD lanes over time points, blocks of them over threads.
//!
//! Multiplications and additions are never fused, so every instruction set,
//! lane count and thread count gives the same bits.

use pulp::{Arch, Simd, WithSimd};

use super::program::{FIRST_WEIGHT, ONE};
use super::tape::Tape;
use crate::chunks::in_chunks;
use crate::control::{Interrupt, Result, filled};

/// The tape's weights at each time point.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    /// Rows of `points` values.
    pub table: &'a [f64],
    pub points: usize,
    /// The row of each weight; equal events share one.
    pub rows: &'a [u32],
}

impl Weights<'_> {
    #[inline]
    pub fn at_row(&self, row: u32, point: usize) -> f64 {
        self.table[row as usize * self.points + point]
    }
}

/// How much SIMD to use. All but the first exist to measure what it contributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vectors {
    /// The widest instructions that this processor has.
    Native,
    /// The instructions that every processor of the architecture has.
    Baseline,
    /// One time point per pass.
    Off,
}

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line<const LANES: usize>([f64; LANES]);

/// One slot's values at consecutive time points.
trait Block: Copy + Send {
    const LANES: usize;
    fn splat(value: f64) -> Self;
    fn lanes(&mut self) -> &mut [f64];
    fn weighted_sum(factors: &[Self; 2], terms: [&Self; 2]) -> Self;
}

impl Block for f64 {
    const LANES: usize = 1;

    fn splat(value: f64) -> Self {
        value
    }

    fn lanes(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn weighted_sum([p, q]: &[Self; 2], [high, low]: [&Self; 2]) -> Self {
        p * high + q * low
    }
}

/// 1 for any probability above 0, so that no underflow can hide a possibility.
#[derive(Clone, Copy)]
struct Possible(f64);

impl Block for Possible {
    const LANES: usize = 1;

    fn splat(value: f64) -> Self {
        Self(value)
    }

    fn lanes(&mut self) -> &mut [f64] {
        std::slice::from_mut(&mut self.0)
    }

    fn weighted_sum([p, q]: &[Self; 2], [high, low]: [&Self; 2]) -> Self {
        Self(f64::from(p.0.min(high.0) > 0.0 || q.0.min(low.0) > 0.0))
    }
}

impl<const LANES: usize> Block for Line<LANES> {
    const LANES: usize = LANES;

    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    fn lanes(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn weighted_sum([p, q]: &[Self; 2], [high, low]: [&Self; 2]) -> Self {
        let mut sum = [0.0; LANES];
        for (lane, sum) in sum.iter_mut().enumerate() {
            *sum = p.0[lane] * high.0[lane] + q.0[lane] * low.0[lane];
        }
        Self(sum)
    }
}

/// Eight values, and then how fast each changes: differentiation in the forward mode.
#[derive(Clone, Copy)]
struct Sloped(Line<16>);

impl Block for Sloped {
    const LANES: usize = 16;
    fn splat(value: f64) -> Self {
        Self(Line(std::array::from_fn(|lane| if lane < 8 { value } else { 0.0 })))
    }
    fn lanes(&mut self) -> &mut [f64] {
        &mut self.0.0
    }
    #[inline(always)]
    fn weighted_sum([p, q]: &[Self; 2], [high, low]: [&Self; 2]) -> Self {
        let [p, q, high, low] = [&p.0.0, &q.0.0, &high.0.0, &low.0.0];
        let mut sum = [0.0; 16];
        for (value, slope) in (0..8).map(|lane| (lane, lane + 8)) {
            sum[value] = p[value] * high[value] + q[value] * low[value];
            sum[slope] = (p[value] * high[slope] + q[value] * low[slope])
                + (p[slope] * high[value] + q[slope] * low[value]);
        }
        Self(Line(sum))
    }
}

/// Slots of 16 lanes are used while they take no more than this, a typical second-level cache.
const CACHE_BYTES: usize = 512 << 10;

impl Tape {
    /// Each root's probability at each time point, point by point.
    pub fn sweep(&self, weights: Weights, vectors: Vectors, stop: &Interrupt) -> Result<Vec<f64>> {
        assert_eq!(weights.rows.len(), self.weights, "one row for each weight");
        let arch = if vectors == Vectors::Native { Arch::new() } else { Arch::Scalar };
        if vectors == Vectors::Off || weights.points <= 2 {
            self.sweep_by::<f64>(weights, arch, stop)
        } else if self.slots * size_of::<Line<16>>() > CACHE_BYTES {
            self.sweep_by::<Line<8>>(weights, arch, stop)
        } else {
            self.sweep_by::<Line<16>>(weights, arch, stop)
        }
    }

    /// As [`Self::sweep`], where the points are in turn eight weights and their eight slopes.
    pub fn with_slopes(&self, weights: Weights, stop: &Interrupt) -> Result<Vec<f64>> {
        assert_eq!(weights.points % Sloped::LANES, 0, "whole blocks");
        self.sweep_by::<Sloped>(weights, Arch::new(), stop)
    }

    /// As [`Self::sweep`], but only whether each result is above 0 can be relied on.
    pub fn possible(&self, weights: Weights, stop: &Interrupt) -> Result<Vec<f64>> {
        self.sweep_by::<Possible>(weights, Arch::Scalar, stop)
    }

    fn sweep_by<B: Block>(
        &self,
        weights: Weights,
        arch: Arch,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let mut results = filled(weights.points * self.results.len(), || 0.0, stop)?;
        in_chunks(&mut results, B::LANES * self.results.len(), |block, results| {
            let (first, slots) =
                (block * B::LANES, &mut filled(self.slots, || B::splat(0.0), stop)?);
            arch.dispatch(Chunk { tape: self, weights, first, slots, results, stop })
        })?;
        Ok(results)
    }
}

/// The time points from `first` on, as many as fill `results`.
struct Chunk<'a, B> {
    tape: &'a Tape,
    weights: Weights<'a>,
    first: usize,
    slots: &'a mut [B],
    results: &'a mut [f64],
    stop: &'a Interrupt,
}

impl<B: Block> WithSimd for Chunk<'_, B> {
    type Output = Result<()>;

    // Inlined into pulp's dispatcher, this is compiled once for each instruction set.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let Self { tape, weights, first, slots, results, stop } = self;
        let roots = tape.results.len();
        slots[ONE as usize] = B::splat(1.0);
        for (block, results) in results.chunks_mut(B::LANES * roots).enumerate() {
            let points = results.len() / roots;
            for (slot, &row) in slots[FIRST_WEIGHT as usize..].iter_mut().zip(weights.rows) {
                let start = row as usize * weights.points + first + block * B::LANES;
                // A copy of known length needs no call.
                if points == B::LANES {
                    slot.lanes().copy_from_slice(&weights.table[start..start + B::LANES]);
                } else {
                    slot.lanes()[..points].copy_from_slice(&weights.table[start..start + points]);
                }
            }
            let mut remaining = &tape.steps[..];
            for run in &tape.runs {
                stop.check()?;
                let factors = [slots[run.factors[0] as usize], slots[run.factors[1] as usize]];
                let (steps, rest) = remaining.split_at(run.len as usize);
                for step in steps {
                    let terms = [&slots[step.terms[0] as usize], &slots[step.terms[1] as usize]];
                    slots[step.target as usize] = B::weighted_sum(&factors, terms);
                }
                remaining = rest;
            }
            for (index, result) in results.iter_mut().enumerate() {
                *result = slots[tape.results[index % roots] as usize].lanes()[index / roots];
            }
        }
        Ok(())
    }
}
