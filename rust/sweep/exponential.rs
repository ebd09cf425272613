//! The weights of events with a constant failure rate.
//!
//! With the system's scalar `exp` and `expm1`, they cost more than most sweeps. Here one range
//! reduction serves both, in SIMD lanes, and with the same bits on every machine.

use std::f64::consts::{LN_2, LOG2_E};

use pulp::{Arch, Simd, WithSimd};

/// The leading bits of ln 2, whose small multiples are exact, and the rest.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xFFFF_FFFF);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// Adding this rounds to a whole number, which then stands in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// exp(-x) is 0 from here on.
const UNDERFLOW: f64 = 750.0;
/// 1/2! to 1/13!. Up to ln 2 / 2, the rest of the series is below 2e-17 of the sum.
const SERIES: [f64; 12] = {
    let (mut terms, mut n) = ([0.5; 12], 1);
    while n < 12 {
        terms[n] = terms[n - 1] / (n + 2) as f64;
        n += 1;
    }
    terms
};

/// `1 - exp(-x)` and `exp(-x)` for `x >= 0`, each to about one unit in its last place.
#[inline(always)]
fn failed_and_not(x: f64) -> (f64, f64) {
    let x = if x < UNDERFLOW { x } else { UNDERFLOW };
    let rounded = x * LOG2_E + ROUNDER;
    let halvings = rounded - ROUNDER;
    let rest = (halvings * LN_2_HIGH - x) + halvings * LN_2_LOW;
    let excess = rest + rest * rest * SERIES.iter().rev().fold(0.0, |sum, term| sum * rest + term);
    // In two factors, because the power itself may be subnormal.
    let larger = f64::from_bits((1023 + 64 - (rounded.to_bits() & 0xFFF)) << 52);
    let smaller = f64::from_bits((1023 - 64) << 52);
    let power = larger * smaller;
    ((1.0 - power) - power * excess, (1.0 + excess) * larger * smaller)
}

/// Writes two rows of `table` for each rate: the probability of failure by each time, and its
/// complement. Rates are above 0.
pub fn exponential_rows(rates: &[f64], times: &[f64], table: &mut [f64]) {
    let arch = Arch::new();
    for (rows, &rate) in table.chunks_mut(2 * times.len().max(1)).zip(rates) {
        arch.dispatch(Rows { rate, times, rows });
    }
}

struct Rows<'a> {
    rate: f64,
    times: &'a [f64],
    rows: &'a mut [f64],
}

impl WithSimd for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (failed, not_failed) = self.rows.split_at_mut(self.times.len());
        for ((failed, not_failed), time) in failed.iter_mut().zip(not_failed).zip(self.times) {
            (*failed, *not_failed) = failed_and_not(self.rate * time);
        }
    }
}
