//! One pass up a lattice for the nodes' probabilities, and one down for the conditionals.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

use super::lanes::{Arrivals, Doubles, add_to, summing_to_one};
use super::lattice::{Differences, Lattice, Layer, TRUE};
use crate::chunks::in_chunks;
use crate::control::{Interrupt, Result, filled};
use crate::double::Double;

/// A gain below this share of its terms has fewer than 11 good digits left of about 29.
const CANCELLED: f64 = 1e-18;

/// The results for one branch at `N` time points.
#[derive(Clone, Copy)]
pub struct Branch<const N: usize> {
    pub given: [f64; N],
    pub gain: [f64; N],
    is_doubtful: [bool; N],
}

impl<const N: usize> Branch<N> {
    fn has_doubts(&self) -> bool {
        self.is_doubtful.contains(&true)
    }
}

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub lattice: &'a Lattice,
    /// Rows of `points` probabilities.
    pub table: &'a [&'a [f64]],
    pub points: usize,
    pub stop: &'a Interrupt,
}

impl Pass<'_> {
    /// The branches of all layers for the first root, for each `N` points in turn.
    pub fn run<const N: usize>(self, max_nodes: usize) -> Result<Vec<Branch<N>>> {
        let branches = self.lattice.branch_rows().count();
        let blank = || Branch { given: [0.0; N], gain: [0.0; N], is_doubtful: [false; N] };
        let mut results = filled(self.points.div_ceil(N) * branches, blank, self.stop)?;
        self.sweep(None, &mut results)?;
        if results.iter().any(Branch::has_doubts) {
            let mut first = 0;
            let is_doubtful = |layer: &Layer| {
                let own = first..first + layer.rows.len();
                first = own.end;
                results
                    .chunks(branches)
                    .any(|block| block[own.clone()].iter().any(Branch::has_doubts))
            };
            let chosen: Vec<bool> = self.lattice.layers.iter().map(is_doubtful).collect();
            let differences = Differences::new(self.lattice, &chosen, max_nodes, self.stop)?;
            self.sweep(Some(&differences), &mut results)?;
        }
        Ok(results)
    }

    /// The probability of each root at one time point.
    pub fn roots(self, point: usize) -> Result<Vec<Double>> {
        let mut values = self.blank_values::<1>()?;
        self.up(point, &mut values)?;
        Ok(self.lattice.roots.iter().map(|&root| values[root as usize].at(0)).collect())
    }

    fn blank_values<const N: usize>(&self) -> Result<Vec<Doubles<N>>> {
        filled(self.lattice.layer_of.len(), || Doubles::new(|_| 0.0.into()), self.stop)
    }

    fn sweep<const N: usize>(
        self,
        differences: Option<&Differences>,
        results: &mut [Branch<N>],
    ) -> Result<()> {
        let branches = results.len() / self.points.div_ceil(N);
        in_chunks(results, branches, |block, results| {
            let first = block * N;
            Arch::new().dispatch(Chunk { pass: self, differences, first, branches, results })
        })
    }

    /// The probabilities of a layer's branches. Lanes past the end repeat the last point.
    #[inline(always)]
    fn weights<const N: usize>(&self, layer: &Layer, first: usize, into: &mut Vec<[f64; N]>) {
        into.clear();
        for &row in &layer.rows {
            let rest = &self.table[row][first..];
            let padded = || from_fn(|lane| rest[lane.min(rest.len() - 1)]);
            into.push(rest.first_chunk().copied().unwrap_or_else(padded));
        }
    }

    #[inline(always)]
    fn up<const N: usize>(&self, first: usize, values: &mut [Doubles<N>]) -> Result<()> {
        values[TRUE as usize] = Doubles::new(|_| 1.0.into());
        let (mut plain, mut weights) = (Vec::new(), Vec::new());
        for layer in self.lattice.layers.iter().rev() {
            self.stop.check()?;
            self.weights::<N>(layer, first, &mut plain);
            summing_to_one(&plain, &mut weights);
            let (below, own) = values[..layer.nodes.end].split_at_mut(layer.nodes.start);
            for (branch, &weight) in weights.iter().enumerate() {
                for (sum, &child) in own.iter_mut().zip(layer.branch(branch)) {
                    let child = &below[child as usize];
                    let term = Doubles::new(|i| weight.at(i).times(child.at(i)));
                    *sum = if branch == 0 {
                        term
                    } else {
                        Doubles::new(|i| sum.at(i).plus(term.at(i)))
                    };
                }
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
            let (pairs, children) = (&differences.numbers[index], &differences.children[index]);
            // Nearly all layers are binary, and a loop over two branches costs more than its body.
            if let [q, p] = weights[..] {
                for (&pair, &[low, high]) in pairs.iter().zip(children.as_chunks().0) {
                    let (low, high) = (values[low as usize], values[high as usize]);
                    values[pair as usize] = from_fn(|i| q[i] * low[i] + p[i] * high[i]);
                }
                continue;
            }
            for (&pair, children) in pairs.iter().zip(children.chunks(weights.len())) {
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

/// The time points from `first` on. With `differences`, only doubtful gains are replaced.
struct Chunk<'a, const N: usize> {
    pass: Pass<'a>,
    differences: Option<&'a Differences>,
    first: usize,
    branches: usize,
    results: &'a mut [Branch<N>],
}

impl<const N: usize> WithSimd for Chunk<'_, N> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let Self { pass, differences, first, branches, results } = self;
        let Pass { lattice, stop, .. } = pass;
        let (nodes, layers) = (lattice.layer_of.len(), lattice.layers.len());
        let mut values = pass.blank_values::<N>()?;
        let mut reach = filled(nodes, || [0.0; N], stop)?;
        let mut exact = filled(differences.map_or(0, |d| d.count), || [0.0; N], stop)?;
        let (mut weights, mut arriving) = (Vec::new(), vec![[0.0; N]; layers + 1]);
        for (block, results) in results.chunks_mut(branches).enumerate() {
            let first = first + block * N;
            match differences {
                Some(_) if !results.iter().any(Branch::has_doubts) => continue,
                Some(differences) => pass.up_differences(differences, first, &mut exact)?,
                None => pass.up(first, &mut values)?,
            }
            let root = lattice.roots[0] as usize;
            reach.fill([0.0; N]);
            reach[root] = [1.0; N];
            let mut arrivals = Arrivals::new(layers);
            arrivals.add(lattice.layer_of[root] as usize, values[root].high);
            let mut results = results.iter_mut();
            for (index, layer) in lattice.layers.iter().enumerate() {
                stop.check()?;
                pass.weights::<N>(layer, first, &mut weights);
                let skipping = arrivals.below(index);
                let (below, own) = reach[..layer.nodes.end].split_at_mut(layer.nodes.start);
                for ((branch, &weight), result) in weights.iter().enumerate().zip(&mut results) {
                    // The paths through this branch, their gain, and the terms of that.
                    let [mut through, mut gain, mut terms] = [[0.0; N]; 3];
                    let children = layer.branch(branch).iter().zip(layer.branch(0));
                    for (here, (&child, &base)) in own.iter().zip(children) {
                        let value = &values[child as usize];
                        let mass: [f64; N] = from_fn(|i| here[i] * value.high[i]);
                        let target = &mut arriving[lattice.layer_of[child as usize] as usize];
                        add_to(target, |i| weight[i] * mass[i]);
                        add_to(&mut below[child as usize], |i| weight[i] * here[i]);
                        add_to(&mut through, |i| mass[i]);
                        if child != base {
                            let base = &values[base as usize];
                            add_to(&mut gain, |i| here[i] * value.at(i).minus(base.at(i)));
                            add_to(&mut terms, |i| mass[i]);
                        }
                    }
                    let Some(differences) = differences else {
                        let is_doubtful = from_fn(|i| gain[i].abs() < CANCELLED * terms[i]);
                        *result = Branch {
                            given: from_fn(|i| skipping[i] + through[i]),
                            gain,
                            is_doubtful,
                        };
                        continue;
                    };
                    let pairs = differences.of_children[index].iter().skip(branch * own.len());
                    for (here, &pair) in own.iter().zip(pairs) {
                        add_to(&mut gain, |i| here[i] * exact[pair as usize][i]);
                    }
                    result.gain =
                        from_fn(|i| if result.is_doubtful[i] { gain[i] } else { result.gain[i] });
                }
                for &target in &layer.targets {
                    let mass = std::mem::replace(&mut arriving[target as usize], [0.0; N]);
                    arrivals.add(target as usize, mass);
                }
            }
        }
        Ok(())
    }
}
