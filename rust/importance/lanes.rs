//! Sums and weights for `N` time points at once.

use crate::double::Double;

/// `N` numbers in double precision, laid out for SIMD.
#[derive(Clone, Copy)]
pub struct Doubles<const N: usize> {
    pub high: [f64; N],
    pub low: [f64; N],
}

impl<const N: usize> Doubles<N> {
    #[inline(always)]
    pub fn new(lane: impl Fn(usize) -> Double) -> Self {
        let mut result = Self { high: [0.0; N], low: [0.0; N] };
        for i in 0..N {
            Double { high: result.high[i], low: result.low[i] } = lane(i);
        }
        result
    }

    #[inline(always)]
    pub fn at(&self, lane: usize) -> Double {
        Double { high: self.high[lane], low: self.low[lane] }
    }
}

#[inline(always)]
pub fn add_to<const N: usize>(sums: &mut [f64; N], term: impl Fn(usize) -> f64) {
    for (lane, sum) in sums.iter_mut().enumerate() {
        *sum += term(lane);
    }
}

/// Makes the largest weight the exact complement of the others. Otherwise a path that skips
/// the layer and one that crosses it would differ by a rounding error that looks like a gain.
#[inline(always)]
pub fn summing_to_one<const N: usize>(plain: &[[f64; N]], exact: &mut Vec<Doubles<N>>) {
    let (mut largest, mut most) = ([0; N], plain[0]);
    for (branch, weight) in plain.iter().enumerate().skip(1) {
        for i in 0..N {
            largest[i] = if weight[i] >= most[i] { branch } else { largest[i] };
            most[i] = if weight[i] >= most[i] { weight[i] } else { most[i] };
        }
    }
    let mut rest = Doubles::<N>::new(|_| Double::default());
    for (branch, weight) in plain.iter().enumerate() {
        let other = |i: usize| if branch == largest[i] { 0.0 } else { weight[i] };
        rest = Doubles::new(|i| rest.at(i).plus(other(i).into()));
    }
    let complement = Doubles::<N>::new(|i| rest.at(i).complement());
    exact.clear();
    for (branch, weight) in plain.iter().enumerate() {
        exact.push(Doubles::new(|i| {
            if branch == largest[i] { complement.at(i) } else { weight[i].into() }
        }));
    }
}

/// The probability of the paths that arrive in each layer, as a Fenwick tree, which sums any
/// last stretch of layers by additions alone.
pub struct Arrivals<const N: usize>(Vec<[f64; N]>);

impl<const N: usize> Arrivals<N> {
    pub fn new(layers: usize) -> Self {
        Self(vec![[0.0; N]; layers + 1])
    }

    #[inline(always)]
    pub fn add(&mut self, layer: usize, mass: [f64; N]) {
        let mut position = layer;
        while position > 0 {
            add_to(&mut self.0[position], |i| mass[i]);
            position &= position - 1;
        }
    }

    #[inline(always)]
    pub fn below(&self, layer: usize) -> [f64; N] {
        let (mut sum, mut position) = ([0.0; N], layer + 1);
        while let Some(part) = self.0.get(position) {
            add_to(&mut sum, |i| part[i]);
            position += position & position.wrapping_neg();
        }
        sum
    }
}
