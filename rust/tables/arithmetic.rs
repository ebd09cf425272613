//! The numbers in a table: eight at once, each of `P` floats.

use crate::double::Double;

pub const LANES: usize = 8;

/// A commutative semiring. Its 0 is all zeros, and its 1 has a one in the first part.
pub trait Arithmetic<const P: usize> {
    /// `sum + a * b`
    fn add_product(sum: [f64; P], a: [f64; P], b: [f64; P]) -> [f64; P];

    #[inline(always)]
    fn add(sum: [f64; P], term: [f64; P]) -> [f64; P] {
        Self::add_product(sum, term, exactly(1.0))
    }
}

#[inline(always)]
pub fn exactly<const P: usize>(value: f64) -> [f64; P] {
    let mut parts = [0.0; P];
    parts[0] = value;
    parts
}

/// Never fused, so that every instruction set gives the same bits.
pub struct Plain;

impl Arithmetic<1> for Plain {
    #[inline(always)]
    fn add_product([sum]: [f64; 1], [a]: [f64; 1], [b]: [f64; 1]) -> [f64; 1] {
        [sum + a * b]
    }
}

/// 1 for any probability above 0, so that no underflow can hide a possibility.
pub struct Possible;

impl Arithmetic<1> for Possible {
    #[inline(always)]
    fn add_product([sum]: [f64; 1], [a]: [f64; 1], [b]: [f64; 1]) -> [f64; 1] {
        [f64::from(sum > 0.0 || (a > 0.0 && b > 0.0))]
    }
}

/// A value, and how fast it changes.
pub struct Sloped;

impl Arithmetic<2> for Sloped {
    #[inline(always)]
    fn add_product(sum: [f64; 2], a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        [sum[0] + a[0] * b[0], sum[1] + (a[0] * b[1] + a[1] * b[0])]
    }
}

impl Arithmetic<2> for Double {
    #[inline(always)]
    fn add_product(sum: [f64; 2], a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
        let Double { high, low } = Double::from(sum).plus(Double::from(a).times(b.into()));
        [high, low]
    }
}

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Entry<const P: usize>([[f64; LANES]; P]);

// Plain loops, as an iterator's adapters are not always inlined into the vectorised caller.
#[allow(clippy::needless_range_loop)]
impl<const P: usize> Entry<P> {
    pub const ZERO: Self = Self([[0.0; LANES]; P]);

    #[inline(always)]
    pub fn new(number: impl Fn(usize) -> [f64; P]) -> Self {
        let mut entry = Self::ZERO;
        for lane in 0..LANES {
            let parts = number(lane);
            for part in 0..P {
                entry.0[part][lane] = parts[part];
            }
        }
        entry
    }

    #[inline(always)]
    pub fn at(&self, lane: usize) -> [f64; P] {
        let mut parts = [0.0; P];
        for part in 0..P {
            parts[part] = self.0[part][lane];
        }
        parts
    }

    #[inline(always)]
    pub fn is_zero(&self) -> bool {
        let mut is_zero = true;
        for lane in 0..LANES {
            for part in 0..P {
                is_zero &= self.0[part][lane] == 0.0;
            }
        }
        is_zero
    }

    #[inline(always)]
    pub fn add_product<A: Arithmetic<P>>(&mut self, a: &Self, b: &Self) {
        *self = Self::new(
            #[inline(always)]
            |lane| A::add_product(self.at(lane), a.at(lane), b.at(lane)),
        );
    }
}
