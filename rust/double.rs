//! Non-negative numbers of about 31 digits, as the sum of two floats.

#[derive(Clone, Copy, Debug, Default)]
pub struct Double {
    pub high: f64,
    pub low: f64,
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<[f64; 2]> for Double {
    #[inline(always)]
    fn from([high, low]: [f64; 2]) -> Self {
        Self { high, low }
    }
}

impl Double {
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self { high, low: self.high.mul_add(other.low, self.low.mul_add(other.high, error)) }
    }

    /// Knuth's exact sum of the high parts, renormalised with the low ones.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let share = sum - self.high;
        let rest = (self.high - (sum - share)) + (other.high - share) + (self.low + other.low);
        let high = sum + rest;
        Self { high, low: rest - (high - sum) }
    }

    /// Where the high parts are close, and only there does it matter, their difference is exact.
    #[inline(always)]
    pub fn minus(self, other: Self) -> f64 {
        (self.high - other.high) + (self.low - other.low)
    }

    /// 0 where the difference is no more than the rounding errors of a long calculation.
    pub fn minus_unless_noise(self, other: Self) -> f64 {
        Some(self.minus(other))
            .filter(|difference| difference.abs() > 1e-26 * self.high)
            .unwrap_or(0.0)
    }

    /// One minus this, which must not be close to 1.
    #[inline(always)]
    pub fn complement(self) -> Self {
        Self::from(1.0).plus(Self { high: -self.high, low: -self.low })
    }
}
