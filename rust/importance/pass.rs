//! One pass up a lattice for the nodes' probabilities, and one down for the conditionals.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::double::Double;
use super::lattice::{Differences, Lattice, Layer, TRUE};
use crate::control::{Interrupt, Result, filled};

/// A gain below this share of its terms has fewer than 11 good digits left of about 29.
const CANCELLED: f64 = 1e-18;

/// The result for one branch at one time point.
#[derive(Clone, Copy, Default)]
pub struct Branch {
    pub given: f64,
    pub gain: f64,
    is_doubtful: bool,
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub lattice: &'a Lattice,
    /// Rows of `points` probabilities.
    pub table: &'a [f64],
    pub points: usize,
    pub stop: &'a Interrupt,
}

/// `N` numbers in double precision, laid out for SIMD.
#[derive(Clone, Copy)]
struct Doubles<const N: usize> {
    high: [f64; N],
    low: [f64; N],
}

impl<const N: usize> Doubles<N> {
    #[inline(always)]
    fn new(lane: impl Fn(usize) -> Double) -> Self {
        let mut result = Self { high: [0.0; N], low: [0.0; N] };
        for i in 0..N {
            Double { high: result.high[i], low: result.low[i] } = lane(i);
        }
        result
    }

    #[inline(always)]
    fn at(&self, lane: usize) -> Double {
        Double { high: self.high[lane], low: self.low[lane] }
    }
}

#[inline(always)]
fn add_to<const N: usize>(sums: &mut [f64; N], term: impl Fn(usize) -> f64) {
    for (lane, sum) in sums.iter_mut().enumerate() {
        *sum += term(lane);
    }
}

impl Pass<'_> {
    /// The branches of all layers for the first root, point by point.
    pub fn run(self, max_nodes: usize) -> Result<Vec<Branch>> {
        let branches = self.lattice.branch_rows().count();
        let mut results = filled(self.points * branches, Branch::default, self.stop)?;
        self.sweep(None, &mut results)?;
        let mut chosen = Vec::new();
        let mut first = 0;
        for layer in &self.lattice.layers {
            let own =
                |point: &[Branch]| point[first..][..layer.rows.len()].iter().any(|b| b.is_doubtful);
            chosen.push(results.chunks(branches).any(own));
            first += layer.rows.len();
        }
        if chosen.contains(&true) {
            let differences = Differences::new(self.lattice, &chosen, max_nodes, self.stop)?;
            self.sweep(Some(&differences), &mut results)?;
        }
        Ok(results)
    }

    /// The probability of each root at one time point.
    pub fn roots(self, point: usize) -> Result<Vec<Double>> {
        let mut values =
            filled(self.lattice.layer_of.len(), || Doubles::new(|_| 0.0.into()), self.stop)?;
        self.up::<1>(point, &mut values)?;
        Ok(self.lattice.roots.iter().map(|&root| values[root as usize].at(0)).collect())
    }

    fn sweep(self, differences: Option<&Differences>, results: &mut [Branch]) -> Result<()> {
        let branches = (results.len() / self.points).max(1);
        let chunk = self.points.div_ceil(2 * rayon::current_num_threads()).next_multiple_of(4);
        results.par_chunks_mut(chunk * branches).enumerate().try_for_each(|(index, results)| {
            let (pass, first) = (self, index * chunk);
            if self.points == 1 {
                Arch::new().dispatch(Chunk::<1> { pass, differences, first, branches, results })
            } else {
                Arch::new().dispatch(Chunk::<4> { pass, differences, first, branches, results })
            }
        })
    }

    /// The probabilities of a layer's branches. Lanes past the end repeat the last point.
    #[inline(always)]
    fn weights<const N: usize>(&self, layer: &Layer, first: usize, into: &mut Vec<[f64; N]>) {
        let at = |row: usize, lane: usize| {
            self.table[row * self.points + (first + lane).min(self.points - 1)]
        };
        into.clear();
        into.extend(layer.rows.iter().map(|&row: &usize| from_fn(|lane: usize| at(row, lane))));
    }

    #[inline(always)]
    fn up<const N: usize>(&self, first: usize, values: &mut [Doubles<N>]) -> Result<()> {
        values[TRUE as usize] = Doubles::new(|_| 1.0.into());
        let (mut plain, mut weights) = (Vec::new(), Vec::new());
        for layer in self.lattice.layers.iter().rev() {
            self.stop.check()?;
            self.weights::<N>(layer, first, &mut plain);
            summing_to_one(&plain, &mut weights);
            for (node, children) in layer.nodes.clone().zip(layer.children.chunks(weights.len())) {
                let base = &values[children[0] as usize];
                let mut sum = Doubles::<N>::new(|i| weights[0].at(i).times(base.at(i)));
                for (weight, &child) in weights.iter().zip(children).skip(1) {
                    let child = &values[child as usize];
                    sum = Doubles::new(|i| sum.at(i).plus(weight.at(i).times(child.at(i))));
                }
                values[node] = sum;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn up_differences<const N: usize>(
        &self,
        differences: &Differences,
        first: usize,
        values: &mut [[f64; N]],
    ) -> Result<()> {
        values[..3].copy_from_slice(&[[0.0; N], [1.0; N], [-1.0; N]]);
        let mut weights = Vec::new();
        for (index, layer) in self.lattice.layers.iter().enumerate().rev() {
            self.stop.check()?;
            self.weights::<N>(layer, first, &mut weights);
            let children = differences.children[index].chunks(weights.len());
            for (&pair, children) in differences.numbers[index].iter().zip(children) {
                let mut sum = [0.0; N];
                for (weight, &child) in weights.iter().zip(children) {
                    let child = values[child as usize];
                    add_to(&mut sum, |i| weight[i] * child[i]);
                }
                values[pair as usize] = sum;
            }
        }
        Ok(())
    }
}

/// Makes the largest weight the exact complement of the others. Otherwise a path that skips
/// the layer and one that crosses it would differ by a rounding error that looks like a gain.
fn summing_to_one<const N: usize>(plain: &[[f64; N]], exact: &mut Vec<Doubles<N>>) {
    exact.clear();
    exact.extend(plain.iter().map(|&high| Doubles { high, low: [0.0; N] }));
    for lane in 0..N {
        let weight = |branch: usize| plain[branch][lane];
        let largest =
            (0..plain.len()).max_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
        let others = (0..plain.len()).filter(|&branch| branch != largest);
        let rest = others.fold(Double::default(), |sum, branch| sum.plus(weight(branch).into()));
        Double { high: exact[largest].high[lane], low: exact[largest].low[lane] } =
            rest.complement();
    }
}

/// The probability of the paths that arrive in each layer, as a Fenwick tree, which sums any
/// last stretch of layers by additions alone.
struct Arrivals<const N: usize>(Vec<[f64; N]>);

impl<const N: usize> Arrivals<N> {
    #[inline(always)]
    fn add(&mut self, layer: usize, mass: [f64; N]) {
        let mut position = layer;
        while position > 0 {
            add_to(&mut self.0[position], |i| mass[i]);
            position &= position - 1;
        }
    }

    #[inline(always)]
    fn below(&self, layer: usize) -> [f64; N] {
        let (mut sum, mut position) = ([0.0; N], layer + 1);
        while let Some(part) = self.0.get(position) {
            add_to(&mut sum, |i| part[i]);
            position += position & position.wrapping_neg();
        }
        sum
    }
}

/// The time points from `first` on. With `differences`, only doubtful gains are replaced.
struct Chunk<'a, const N: usize> {
    pass: Pass<'a>,
    differences: Option<&'a Differences>,
    first: usize,
    branches: usize,
    results: &'a mut [Branch],
}

impl<const N: usize> WithSimd for Chunk<'_, N> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let Self { pass, differences, first, branches, results } = self;
        let Pass { lattice, stop, .. } = pass;
        let (nodes, layers) = (lattice.layer_of.len(), lattice.layers.len());
        let mut values = filled(nodes, || Doubles::<N>::new(|_| 0.0.into()), stop)?;
        let mut reach = filled(nodes, || [0.0; N], stop)?;
        let mut exact = filled(differences.map_or(0, |d| d.count), || [0.0; N], stop)?;
        let (mut weights, mut sums) = (Vec::new(), Vec::new());
        let mut arriving = vec![[0.0; N]; layers + 1];
        for (block, results) in results.chunks_mut(N * branches).enumerate() {
            let first = first + block * N;
            match differences {
                Some(_) if !results.iter().any(|branch| branch.is_doubtful) => continue,
                Some(differences) => pass.up_differences(differences, first, &mut exact)?,
                None => pass.up(first, &mut values)?,
            }
            let root = lattice.roots[0] as usize;
            reach.fill([0.0; N]);
            reach[root] = [1.0; N];
            let mut arrivals = Arrivals(vec![[0.0; N]; layers + 1]);
            arrivals.add(lattice.layer_of[root] as usize, values[root].high);
            let mut first_branch = 0;
            for (index, layer) in lattice.layers.iter().enumerate() {
                stop.check()?;
                pass.weights::<N>(layer, first, &mut weights);
                let arity = weights.len();
                // For each branch: the paths through this layer, their gain, and its terms.
                sums.clear();
                sums.resize(arity, [[0.0; N]; 3]);
                for (node, children) in layer.nodes.clone().zip(layer.children.chunks(arity)) {
                    let (here, base) = (reach[node], values[children[0] as usize]);
                    for ((&child, weight), sums) in children.iter().zip(&weights).zip(&mut sums) {
                        let value = values[child as usize];
                        let target = &mut arriving[lattice.layer_of[child as usize] as usize];
                        add_to(target, |i| here[i] * weight[i] * value.high[i]);
                        add_to(&mut reach[child as usize], |i| here[i] * weight[i]);
                        add_to(&mut sums[0], |i| here[i] * value.high[i]);
                        if child != children[0] {
                            add_to(&mut sums[1], |i| here[i] * value.at(i).minus(base.at(i)));
                            add_to(&mut sums[2], |i| here[i] * value.high[i]);
                        }
                    }
                }
                let pairs = differences.map_or(&[][..], |d| &d.of_children[index]);
                for (node, pairs) in layer.nodes.clone().zip(pairs.chunks(arity)) {
                    for (&pair, sums) in pairs.iter().zip(&mut sums) {
                        add_to(&mut sums[1], |i| reach[node][i] * exact[pair as usize][i]);
                    }
                }
                let skipping = arrivals.below(index);
                for (i, results) in results.chunks_mut(branches).enumerate() {
                    for (result, sums) in results[first_branch..].iter_mut().zip(&sums) {
                        let [through, gain, terms] = [sums[0][i], sums[1][i], sums[2][i]];
                        if differences.is_none() {
                            let is_doubtful = gain.abs() < CANCELLED * terms;
                            *result = Branch { given: skipping[i] + through, gain, is_doubtful };
                        } else if result.is_doubtful {
                            result.gain = gain;
                        }
                    }
                }
                for &target in &layer.targets {
                    let mass = std::mem::replace(&mut arriving[target as usize], [0.0; N]);
                    arrivals.add(target as usize, mass);
                }
                first_branch += arity;
            }
        }
        Ok(())
    }
}
