//! Moves distributions over many small acyclic chains forward, each by a time of its own.
//!
//! A short stretch is a series of uniformisation, and a long one a product of the matrices for
//! 1, 2, 4, ... units of time. Nothing is subtracted, so every probability keeps its digits.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::control::{Error, Interrupt, Result, TryGrow};

const LANES: usize = 16;
type Lanes = [f64; LANES];
/// For each node, the nodes that lead into it and their weights.
type Matrix = Vec<Vec<(usize, f64)>>;

/// Up to here the matrices are cheaper than a longer series.
const SMALL: usize = 32;
/// The mean number of jumps in a unit of time, for small chains and for others.
const UNITS: [f64; 2] = [0.5, 32.0];
/// Larger chains get no matrices. They go unit by unit, if there are not too many.
const MAX_SQUARED: usize = 4096;
const MAX_STRIDES: f64 = 256.0;
/// Products that underflow are very slow.
const TINY: f64 = 1e-305;

/// One chain, whose moves lead to lower nodes.
pub struct Flow {
    exits: Vec<f64>,
    /// The fastest exit, and the chain as one jump at that rate.
    rate: f64,
    jump: Matrix,
    /// The most moves on any path.
    depth: usize,
    unit: f64,
    ladder: Vec<Matrix>,
}

impl Flow {
    /// `moves` are (source, target, rate). `exits` may exceed their sums, and then mass is lost.
    pub fn new(exits: &[f64], moves: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let rate = exits.iter().copied().fold(0.0, f64::max);
        let stay = |(node, exit): (usize, &f64)| vec![(node, (rate - exit) / rate)];
        let mut jump: Matrix = exits.iter().enumerate().map(stay).collect();
        moves.for_each(|(source, target, weight)| jump[target].push((source, weight / rate)));
        let mut depths = vec![0; exits.len()];
        for (node, row) in jump.iter().enumerate().rev() {
            depths[node] = row[1..].iter().map(|&(from, _)| depths[from] + 1).max().unwrap_or(0);
        }
        let depth = depths.into_iter().max().unwrap_or(0);
        let unit = UNITS[usize::from(exits.len() > SMALL)];
        Self { exits: exits.to_vec(), rate, jump, depth, unit, ladder: Vec::new() }
    }

    pub fn nodes(&self) -> usize {
        self.exits.len()
    }

    /// About the work for one distribution.
    pub fn steps(&self) -> usize {
        self.terms(self.unit) * self.jump.iter().map(Vec::len).sum::<usize>()
    }

    /// On any path the idle jumps are at most Poisson, so this cut is relative to every entry.
    fn terms(&self, mean: f64) -> usize {
        let (mut count, mut weight) = (0, libm::exp(-mean));
        while weight > 1e-15 || (count as f64) < mean {
            count += 1;
            weight *= mean / count as f64;
        }
        self.depth + count
    }

    /// `rows` has a row for each node, and a column for each of `lengths`.
    fn advance(&mut self, rows: &mut [f64], lengths: &[f64], stop: &Interrupt) -> Result<()> {
        if self.rate == 0.0 {
            return Ok(());
        }
        let slowest =
            self.exits.iter().copied().filter(|&exit| exit > 0.0).fold(self.rate, f64::min);
        // By then the chance of any further move has underflowed.
        let most = (3.0 * self.depth as f64 + 900.0) * (self.rate / slowest);
        let longest = (self.rate * lengths.iter().copied().fold(0.0, f64::max)).min(most);
        let units = longest / self.unit;
        if !units.is_finite() || (self.nodes() > MAX_SQUARED && units > MAX_STRIDES) {
            return Err(Error::StateLimit);
        }
        // A few strides of a larger chain cost less than its first matrix.
        let climbs = self.nodes() <= SMALL || (self.nodes() <= MAX_SQUARED && units > 4.0);
        while climbs && libm::ldexp(1.0, self.ladder.len() as i32) <= units {
            let rung = self.next_rung(stop)?;
            self.ladder.push(rung);
        }
        let terms = self.terms(longest.min(self.unit));
        Arch::new().dispatch(Advance { flow: self, rows, lengths, most, terms, climbs, stop })
    }

    fn next_rung(&self, stop: &Interrupt) -> Result<Matrix> {
        let mut rung: Matrix = vec![Vec::new(); self.nodes()];
        if let Some(last) = self.ladder.last() {
            let mut sums = vec![0.0; self.nodes()];
            for (node, row) in last.iter().enumerate() {
                stop.check()?;
                for &(middle, outer) in row {
                    last[middle].iter().for_each(|&(from, inner)| sums[from] += outer * inner);
                }
                for (from, sum) in sums.iter_mut().enumerate().skip(node) {
                    if *sum > TINY {
                        rung[node].try_push((from, *sum))?;
                    }
                    *sum = 0.0;
                }
            }
        } else {
            let (mut start, mut end) = (vec![[0.0; LANES]; self.nodes()], Vec::new());
            for first in (0..self.nodes()).step_by(LANES) {
                stop.check()?;
                start.fill([0.0; LANES]);
                start[first..].iter_mut().zip(0..LANES).for_each(|(row, lane)| row[lane] = 1.0);
                self.series(&start, &mut end, [self.unit; LANES], self.terms(self.unit));
                for (row, found) in rung.iter_mut().zip(&end) {
                    let entries = (first..).zip(*found).filter(|&(_, chance)| chance > TINY);
                    entries.into_iter().try_for_each(|entry| row.try_push(entry))?;
                }
            }
        }
        // Each squaring would double the rounding of the chance to stay.
        let time = libm::ldexp(self.unit, self.ladder.len() as i32) / self.rate;
        for (node, row) in rung.iter_mut().enumerate() {
            if let Some(entry) = row.first_mut().filter(|entry| entry.0 == node) {
                entry.1 = libm::exp(-self.exits[node] * time);
            }
        }
        Ok(rung)
    }

    /// Horner's rule. It works in place, as a node reads only itself and higher ones.
    #[inline(always)]
    fn series(&self, start: &[Lanes], end: &mut Vec<Lanes>, means: Lanes, terms: usize) {
        start.clone_into(end);
        let mut total = [1.0; LANES];
        for count in (1..=terms).rev() {
            let share = 1.0 / count as f64;
            let factor = lanes(|i| means[i] * share);
            for (node, row) in self.jump.iter().enumerate() {
                let inflow = product(row, end);
                end[node] = lanes(|i| start[node][i] + factor[i] * inflow[i]);
            }
            total = lanes(|i| 1.0 + factor[i] * total[i]);
        }
        let scale = lanes(|i| 1.0 / total[i]);
        for row in end {
            *row = lanes(|i| row[i] * scale[i]);
        }
    }
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    let mut result = [0.0; LANES];
    for (lane, slot) in result.iter_mut().enumerate() {
        *slot = value(lane);
    }
    result
}

#[inline(always)]
fn product(row: &[(usize, f64)], values: &[Lanes]) -> Lanes {
    let mut sum = [0.0; LANES];
    for &(from, weight) in row {
        let value = &values[from];
        sum = lanes(|i| sum[i] + weight * value[i]);
    }
    sum
}

struct Advance<'a> {
    flow: &'a Flow,
    rows: &'a mut [f64],
    lengths: &'a [f64],
    most: f64,
    terms: usize,
    climbs: bool,
    stop: &'a Interrupt,
}

impl WithSimd for Advance<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Result<()> {
        let Self { flow, rows, lengths, most, terms, climbs, stop } = self;
        let (mut start, mut end) = (vec![[0.0; LANES]; flow.nodes()], Vec::new());
        for (first, own) in (0..).step_by(LANES).zip(lengths.chunks(LANES)) {
            stop.check()?;
            for (values, row) in start.iter_mut().zip(rows.chunks(lengths.len())) {
                values[..own.len()].copy_from_slice(&row[first..][..own.len()]);
            }
            let means = lanes(|i| own.get(i).map_or(0.0, |length| (flow.rate * length).min(most)));
            let mut units = lanes(|i| (means[i] / flow.unit).floor());
            flow.series(&start, &mut end, lanes(|i| means[i] - units[i] * flow.unit), terms);
            let mut rungs = flow.ladder.iter().filter(|_| climbs);
            while units.iter().any(|&left| left > 0.0) {
                if let Some(rung) = rungs.next() {
                    let halves = lanes(|i| (units[i] / 2.0).floor());
                    for (node, row) in rung.iter().enumerate() {
                        let (later, now) = (product(row, &end), end[node]);
                        end[node] =
                            lanes(|i| if units[i] > 2.0 * halves[i] { later[i] } else { now[i] });
                    }
                    units = halves;
                } else {
                    stop.check()?;
                    std::mem::swap(&mut start, &mut end);
                    flow.series(&start, &mut end, lanes(|i| units[i].min(1.0) * flow.unit), terms);
                    units = lanes(|i| (units[i] - 1.0).max(0.0));
                }
            }
            for (values, row) in end.iter().zip(rows.chunks_mut(lengths.len())) {
                let kept = lanes(|i| if values[i] > TINY { values[i] } else { 0.0 });
                row[first..][..own.len()].copy_from_slice(&kept[..own.len()]);
            }
        }
        Ok(())
    }
}

/// `rows` has a row for each node of each chain in turn, and a column for each of `lengths`.
pub fn advance(
    flows: &mut [Flow],
    mut rows: &mut [f64],
    lengths: &[f64],
    stop: &Interrupt,
) -> Result<()> {
    let mut jobs = Vec::new();
    for flow in flows.iter_mut().filter(|flow| flow.nodes() * lengths.len() > 0) {
        let own;
        (own, rows) = rows.split_at_mut(flow.nodes() * lengths.len());
        jobs.push((flow, own));
    }
    let work = |(flow, own): (&mut Flow, &mut [f64])| flow.advance(own, lengths, stop);
    // Outside a pool, rayon would start threads that outlive the call.
    match rayon::current_thread_index() {
        Some(_) => jobs.into_par_iter().try_for_each(work),
        None => jobs.into_iter().try_for_each(work),
    }
}
