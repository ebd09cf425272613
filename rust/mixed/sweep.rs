//! The probabilities of the pieces, one after the other, at many time points.

use std::sync::Mutex;

use super::{Method, Mixed, Tables};
use crate::control::{Interrupt, Result};
use crate::sweep::{Tape, Vectors, Weights};
use crate::tables::{Goal, Plain, Possible, Sloped};

/// What a table of weights holds; see the methods of [`Tape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    Probabilities(Vectors),
    Slopes,
    Possibilities,
}

impl Numbers {
    pub fn sweep(self, tape: &Tape, weights: Weights, stop: &Interrupt) -> Result<Vec<f64>> {
        match self {
            Self::Probabilities(vectors) => tape.sweep(weights, vectors, stop),
            Self::Slopes => tape.with_slopes(weights, stop),
            Self::Possibilities => tape.possible(weights, stop),
        }
    }
}

/// The tape of each piece that is a diagram.
pub struct Tapes {
    tapes: Vec<Option<Tape>>,
    complement: bool,
    max_nodes: usize,
}

/// The caller's table, and below it the results of pieces.
pub(super) struct Rows {
    table: Vec<f64>,
    points: usize,
    /// By source.
    rows: Vec<u32>,
}

impl Rows {
    pub fn with<T>(&self, sources: &[usize], work: impl FnOnce(Weights) -> T) -> T {
        let rows: Vec<u32> = sources.iter().map(|&source| self.rows[source]).collect();
        work(Weights { table: &self.table, points: self.points, rows: &rows })
    }
}

/// As a node of a diagram takes at its peak.
const BYTES_PER_NODE: usize = 96;

/// What the tables of one thread take at most, as a rule.
const BYTES_PER_THREAD: usize = 1 << 30;

/// What they may take. It is the same on any number of threads, and so is success or failure.
pub(super) fn max_bytes(max_nodes: usize) -> usize {
    (max_nodes.saturating_mul(BYTES_PER_NODE) / 2).max(BYTES_PER_THREAD)
}

/// No more of `threads` than the memory for so many nodes is enough for.
pub fn affordable(threads: usize, max_nodes: usize) -> usize {
    threads.min(2 * max_bytes(max_nodes) / BYTES_PER_THREAD)
}

impl Tapes {
    pub fn threads(&self, wanted: usize) -> usize {
        affordable(wanted, self.max_nodes)
    }

    pub fn steps(&self) -> usize {
        self.tapes.iter().flatten().map(Tape::steps).sum()
    }
}

impl Mixed {
    /// The tapes for the probability of each root, or of its complement.
    pub fn tapes(&self, complement: bool, max_nodes: usize, stop: &Interrupt) -> Result<Tapes> {
        let mut tapes = Vec::new();
        for (number, piece) in self.pieces.iter().enumerate() {
            tapes.push(match &piece.method {
                Method::Tables(_) => None,
                Method::Diagram(own) if number + 1 < self.pieces.len() => {
                    Some(Tape::of_modules(own, stop)?)
                }
                Method::Diagram(own) => Some(Tape::new(own, complement, max_nodes, stop)?),
            });
        }
        Ok(Tapes { tapes, complement, max_nodes })
    }

    /// Each root's result at each time point, point by point. Must run in a pool.
    pub fn sweep(
        &self,
        tapes: &Tapes,
        weights: Weights,
        numbers: Numbers,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let rows = self.inner_rows(tapes, weights, numbers, stop)?;
        self.of_piece(self.pieces.len() - 1, tapes, &rows, numbers, stop)
    }

    /// The results of all pieces but the last.
    pub(super) fn inner_rows(
        &self,
        tapes: &Tapes,
        Weights { table, points, rows }: Weights,
        numbers: Numbers,
        stop: &Interrupt,
    ) -> Result<Rows> {
        let mut all = Rows { table: Vec::new(), points, rows: rows.to_vec() };
        all.table.try_reserve_exact(table.len() + 2 * self.pieces.len() * points)?;
        all.table.extend_from_slice(table);
        for piece in 0..self.pieces.len() - 1 {
            let results = self.of_piece(piece, tapes, &all, numbers, stop)?;
            for not in 0..2 {
                all.rows.push(all.table.len().checked_div(points).unwrap_or(0) as u32);
                all.table.extend(results.iter().skip(not).step_by(2));
            }
        }
        Ok(all)
    }

    pub(super) fn of_piece(
        &self,
        number: usize,
        tapes: &Tapes,
        rows: &Rows,
        numbers: Numbers,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let (piece, is_inner) = (&self.pieces[number], number + 1 < self.pieces.len());
        rows.with(&piece.sources, |weights| {
            let Method::Tables(tables) = &piece.method else {
                let tape = tapes.tapes[number].as_ref().expect("each diagram has a tape");
                return numbers.sweep(tape, weights, stop);
            };
            let (roots, max_bytes) = (tables.contraction.roots(), max_bytes(tapes.max_nodes));
            if !is_inner && roots == 1 {
                let goal = Goal::Probability(!tapes.complement);
                return tables.sweep(goal, weights, numbers, max_bytes, stop);
            }
            if is_inner && matches!(numbers, Numbers::Probabilities(_)) {
                return tables.both_sides(weights, numbers, max_bytes, stop);
            }
            let all = tables.sweep(Goal::Roots, weights, numbers, max_bytes, stop)?;
            let (first, step) =
                if is_inner { (1, 1) } else { (1 + usize::from(tapes.complement), 2) };
            let wanted =
                all.chunks(1 + 2 * roots).flat_map(|own| own[first..].iter().step_by(step));
            Ok(wanted.copied().collect())
        })
    }
}

/// The latest question to some tables with its answer, as measures often begin with the same one.
pub(super) type Latest = Mutex<Option<((Goal, Vec<f64>), Vec<f64>)>>;

/// The weights of each point in turn, leaving out a point that is like the last; and for each
/// point, which of those it is.
pub(super) fn distinct_points(weights: Weights) -> (Vec<f64>, Vec<usize>) {
    let (mut columns, mut which, mut count) = (Vec::new(), Vec::new(), 0);
    for point in 0..weights.points {
        let is_new = |&row: &u32| weights.at_row(row, point) != weights.at_row(row, point - 1);
        if point == 0 || weights.rows.iter().any(is_new) {
            columns.extend(weights.rows.iter().map(|&row| weights.at_row(row, point)));
            count += 1;
        }
        which.push(count - 1);
    }
    (columns, which)
}

impl Tables {
    /// The probability of the root and of its complement. The lesser gives the other exactly.
    fn both_sides(
        &self,
        weights: Weights,
        numbers: Numbers,
        max_bytes: usize,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let is_likely =
            |v: usize| weights.points > 0 && weights.at_row(weights.rows[2 * v], 0) > 0.5;
        let rare = !self.formula.holds((0..self.formula.variables).map(is_likely).collect());
        let side = |value| self.sweep(Goal::Probability(value), weights, numbers, max_bytes, stop);
        let first = side(rare)?;
        let second = if first.iter().any(|&own| own > 0.5) { side(!rare)? } else { Vec::new() };
        let both = |(point, own): (usize, f64)| {
            // Alike whichever side came first.
            let (own, other) = match second.get(point).filter(|_| own > 0.5) {
                Some(&other) if other <= 0.5 => (1.0 - other, other),
                Some(&other) => (own, other),
                None => (own, 1.0 - own),
            };
            if rare { [own, other] } else { [other, own] }
        };
        Ok(first.into_iter().enumerate().flat_map(both).collect())
    }

    /// What the goal names, point by point.
    fn sweep(
        &self,
        goal: Goal,
        weights: Weights,
        numbers: Numbers,
        max_bytes: usize,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let (contraction, points) = (&self.contraction, weights.points);
        let at = |weight: usize, point| weights.at_row(weights.rows[weight], point);
        let each = contraction.results(goal);
        match numbers {
            Numbers::Probabilities(_) => {
                let (columns, which) = distinct_points(weights);
                let (question, count) = ((goal, columns), which.last().map_or(0, |last| last + 1));
                let latest = self.latest.lock().expect("no panic").take();
                let answer = match latest {
                    Some((earlier, answer))
                        if earlier == question && answer.len() == count * each =>
                    {
                        answer
                    }
                    _ => {
                        let own = |weight, point| [question.1[point * weights.rows.len() + weight]];
                        contraction
                            .run::<Plain, 1>(goal, count, own, max_bytes, stop)?
                            .into_flattened()
                    }
                };
                let results = which.iter().flat_map(|own| &answer[own * each..][..each]);
                let results = results.copied().collect();
                *self.latest.lock().expect("no panic") = Some((question, answer));
                Ok(results)
            }
            Numbers::Slopes => {
                // In each 16 columns, eight values and then their slopes.
                let own = |weight, point: usize| {
                    [0, 8].map(|part| at(weight, point + point / 8 * 8 + part))
                };
                let found = contraction.run::<Sloped, 2>(goal, points / 2, own, max_bytes, stop)?;
                let of_block = |block: &[[f64; 2]]| -> Vec<f64> {
                    (0..2).flat_map(|part| block.iter().map(move |both| both[part])).collect()
                };
                Ok(found.chunks(8 * each).flat_map(of_block).collect())
            }
            Numbers::Possibilities => {
                let own = |weight, point| [at(weight, point)];
                Ok(contraction
                    .run::<Possible, 1>(goal, points, own, max_bytes, stop)?
                    .into_flattened())
            }
        }
    }
}
