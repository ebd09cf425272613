//! Conditionals through the pieces, from the last down. Tables give theirs by the reverse pass,
//! in twice the precision, so that their differences keep their digits.

use super::sweep::{Numbers, distinct_points, max_bytes};
use super::{Method, Mixed, Tables};
use crate::control::{Interrupt, Result, filled};
use crate::double::Double;
use crate::importance::{self, Conditionals};
use crate::sweep::{Vectors, Weights};
use crate::tables::Goal;

/// A smaller difference of numbers near 1 has fewer than 11 good digits.
const DOUBTFUL: f64 = 1e-18;
const PROBABILITIES: Numbers = Numbers::Probabilities(Vectors::Native);

impl Mixed {
    /// As [`importance::conditionals`]. Must run in a pool.
    pub fn conditionals(
        &self,
        weights: Weights,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Conditionals> {
        let (tapes, points) = (self.tapes(false, max_nodes, stop)?, weights.points);
        let (rows, last) =
            (self.inner_rows(&tapes, weights, PROBABILITIES, stop)?, self.pieces.len() - 1);
        let roots = self.of_piece(last, &tapes, &rows, PROBABILITIES, stop)?;
        // Whatever the top does not depend on leaves it as it is.
        let mut given = filled(self.results_of(last + 1) * points, || 0.0, stop)?;
        let tops = roots.iter().step_by((roots.len() / points.max(1)).max(1)).cycle();
        given.iter_mut().zip(tops).for_each(|(given, &top)| *given = top);
        let mut gain = filled(given.len(), || 0.0, stop)?;
        let row = |source: usize| source * points..(source + 1) * points;
        given[row(self.results_of(last) + 1)].fill(0.0);
        gain[row(self.results_of(last))].fill(1.0);

        for (number, piece) in self.pieces.iter().enumerate().rev() {
            let own = self.results_of(number);
            // A folded AND reads some sources the other way round, and gains on either of a pair.
            let slope: Vec<f64> =
                row(own).zip(row(own + 1)).map(|(a, b)| gain[a] - gain[b]).collect();
            // The top is `floor + |slope| * P(side)`, for the side of the piece that raises it.
            for is_falling in [false, true] {
                let is_used =
                    |&point: &usize| (slope[point] < 0.0) == is_falling && slope[point] != 0.0;
                let used: Vec<usize> = (0..points).filter(is_used).collect();
                if used.is_empty() {
                    continue;
                }
                let floor = given[row(own + usize::from(!is_falling))].to_vec();
                let local = rows.with(&piece.sources, |weights| match &piece.method {
                    Method::Diagram(own) => {
                        importance::conditionals(own, is_falling, weights, max_nodes, stop)
                    }
                    Method::Tables(own) => own.conditionals(is_falling, weights, max_nodes, stop),
                })?;
                for (weight, &source) in piece.sources.iter().enumerate() {
                    for &point in &used {
                        let (from, to) = (weight * points + point, source * points + point);
                        given[to] = floor[point] + slope[point].abs() * local.given[from];
                        gain[to] = slope[point].abs() * local.gain[from];
                    }
                }
            }
        }
        for failed in (0..2 * self.variables).step_by(2) {
            for (a, b) in row(failed).zip(row(failed + 1)) {
                (gain[a], gain[b]) = (gain[a] - gain[b], 0.0);
            }
        }
        given.truncate(self.weights * points);
        gain.truncate(self.weights * points);
        Ok(Conditionals { given, gain })
    }

    /// As [`importance::determinants`]. Must run in a pool.
    pub fn determinants(
        &self,
        weights: Weights,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let rows =
            self.inner_rows(&self.tapes(false, max_nodes, stop)?, weights, PROBABILITIES, stop)?;
        let top = self.pieces.last().expect("there is always a top piece");
        rows.with(&top.sources, |weights| match &top.method {
            Method::Diagram(own) => importance::determinants(own, weights, max_nodes, stop),
            Method::Tables(own) => {
                let of_point = |all: Vec<Double>| -> Vec<f64> {
                    let roots: Vec<Double> = all.into_iter().skip(1).step_by(2).collect();
                    roots.chunks(4).map(importance::determinant).collect()
                };
                let (found, which) = own.precisely(Goal::Roots, weights, max_nodes, stop)?;
                let found: Vec<Vec<f64>> = found.into_iter().map(of_point).collect();
                Ok(which.iter().flat_map(|&own| &found[own]).copied().collect())
            }
        })
    }
}

impl Tables {
    /// What the goal names for each distinct point, and which of those each point is.
    fn precisely(
        &self,
        goal: Goal,
        weights: Weights,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<(Vec<Vec<Double>>, Vec<usize>)> {
        let (columns, which) = distinct_points(weights);
        let own = |weight, point| [columns[point * weights.rows.len() + weight], 0.0];
        let count = which.last().map_or(0, |last| last + 1);
        let found =
            self.contraction.run::<Double, 2>(goal, count, own, max_bytes(max_nodes), stop)?;
        let of_point = |all: &[[f64; 2]]| all.iter().map(|&parts| parts.into()).collect();
        Ok((found.chunks(self.contraction.results(goal)).map(of_point).collect(), which))
    }

    fn conditionals(
        &self,
        complement: bool,
        weights: Weights,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Conditionals> {
        let side = |value| self.precisely(Goal::Derivatives(value), weights, max_nodes, stop);
        let (found, which) = side(!complement)?;
        // Near 1, the same difference has more digits on the other side.
        let is_doubtful = |own: &[Double], weight: usize| {
            let (base, own) = (own[1 + self.bases[weight]], own[1 + weight]);
            weight != self.bases[weight] && own.high > 0.5 && own.minus(base).abs() < DOUBTFUL
        };
        let has_doubts = |own: &Vec<Double>| (0..self.bases.len()).any(|w| is_doubtful(own, w));
        let other = if found.iter().any(has_doubts) { side(complement)?.0 } else { Vec::new() };
        let (mut given, mut gain) = (Vec::new(), Vec::new());
        given.try_reserve_exact(self.bases.len() * weights.points)?;
        gain.try_reserve_exact(self.bases.len() * weights.points)?;
        for (weight, &base) in self.bases.iter().enumerate() {
            for &point in &which {
                let (more, less) = match is_doubtful(&found[point], weight) {
                    true => (other[point][1 + base], other[point][1 + weight]),
                    false => (found[point][1 + weight], found[point][1 + base]),
                };
                given.push(found[point][1 + weight].high);
                gain.push(more.minus_unless_noise(less));
            }
        }
        Ok(Conditionals { given, gain })
    }
}
