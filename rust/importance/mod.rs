//! The top's probability given each variable's value, for all variables in one pass.
//!
//! The conditionals are sums of non-negative terms. Their differences are
//! taken in twice the precision, and where even that cancels, they are worked
//! out again from the diagram of the difference itself.

mod lanes;
mod lattice;
mod pass;

use rayon::prelude::*;

use crate::compile::Compiled;
use crate::control::{Interrupt, Result, filled};
use crate::double::Double;
use crate::sweep::{Layout, Tape, Vectors, Weights};
use lattice::Lattice;
use pass::Pass;

/// Eight lanes halve the work for each layer, but push larger diagrams out of the cache.
const WIDE_BELOW: usize = 30_000;

/// One row of time points for each weight of the sweep.
pub struct Conditionals {
    /// The top's probability given that value of the variable or group.
    pub given: Vec<f64>,
    /// `given` less that for the base value: "not failed", or a group's first value.
    pub gain: Vec<f64>,
}

/// The rows P(m) and P(not m) for each module.
fn module_rows(compiled: &Compiled, weights: Weights, stop: &Interrupt) -> Result<Vec<f64>> {
    let tape = Tape::of_modules(compiled, stop)?;
    let swept = tape.sweep(weights, Vectors::Native, stop)?;
    let mut rows = Vec::new();
    rows.try_reserve_exact(swept.len())?;
    for result in 0..tape.results() {
        rows.extend(swept.iter().skip(result).step_by(tape.results()));
    }
    Ok(rows)
}

/// The row of each of the sweep's weights, and then those of the modules.
fn all_rows<'a>(weights: Weights<'a>, modules: &'a [f64]) -> Vec<&'a [f64]> {
    let Weights { table, points, rows } = weights;
    let own = rows.iter().map(|&row| &table[row as usize * points..][..points]);
    own.chain(modules.chunks(points)).collect()
}

/// The conditionals of the first root, or of its complement.
pub fn conditionals(
    compiled: &Compiled,
    complement: bool,
    weights: Weights,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Conditionals> {
    let in_lanes = match weights.points {
        1 => in_lanes::<1>,
        _ if compiled.size() < WIDE_BELOW => in_lanes::<8>,
        _ => in_lanes::<4>,
    };
    in_lanes(compiled, complement, weights, max_nodes, stop)
}

fn in_lanes<const N: usize>(
    compiled: &Compiled,
    complement: bool,
    weights: Weights,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Conditionals> {
    let (layout, points) = (Layout::new(compiled), weights.points);
    let modules = module_rows(compiled, weights, stop)?;
    let (table, top) = (all_rows(weights, &modules), compiled.modules.len() - 1);
    let row = |index: usize| index * points..(index + 1) * points;
    // Whatever the top does not depend on leaves it as it is.
    let mut given = Vec::new();
    given.try_reserve_exact(table.len() * points)?;
    let [holds, fails] = [complement, !complement].map(|n| layout.module_row(top) + usize::from(n));
    table.iter().for_each(|_| given.extend_from_slice(table[holds]));
    let mut gain = filled(given.len(), || 0.0, stop)?;
    given[row(fails)].fill(0.0);
    gain[row(layout.module_row(top))].fill(if complement { -1.0 } else { 1.0 });

    for (index, module) in compiled.modules.iter().enumerate().rev() {
        let own = layout.module_row(index);
        let slope: Vec<f64> = gain[row(own)].to_vec();
        // The top is `floor + |slope| * P(side)`, for the side of the module that raises it.
        for is_falling in [false, true] {
            let is_used = |point: usize| (slope[point] < 0.0) == is_falling && slope[point] != 0.0;
            if !(0..points).any(is_used) {
                continue;
            }
            let floor = given[row(own + usize::from(!is_falling))].to_vec();
            let root = module.diagram.roots[0].complement_if(is_falling);
            let lattice = Lattice::new(module, &[root], &layout, max_nodes, stop)?;
            let local =
                Pass { lattice: &lattice, table: &table, points, stop }.run::<N>(max_nodes)?;
            let branches = lattice.branch_rows().count();
            for (branch, target) in lattice.branch_rows().enumerate() {
                let (given, gain) = (&mut given[row(target)], &mut gain[row(target)]);
                let blocks = local.iter().skip(branch).step_by(branches);
                for (first, found) in (0..points).step_by(N).zip(blocks) {
                    for (lane, point) in (0..N).zip(first..points).filter(|&(_, p)| is_used(p)) {
                        given[point] = floor[point] + slope[point].abs() * found.given[lane];
                        gain[point] = slope[point].abs() * found.gain[lane];
                    }
                }
            }
        }
    }
    given.truncate(weights.rows.len() * points);
    gain.truncate(weights.rows.len() * points);
    Ok(Conditionals { given, gain })
}

/// For roots in fours, `P(a) P(d) - P(b) P(c)`: the covariance of two events if the four are
/// their combinations. Point by point, and 0 where it is below 1e-26 of its terms.
pub fn determinants(
    compiled: &Compiled,
    weights: Weights,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Vec<f64>> {
    let modules = module_rows(compiled, weights, stop)?;
    let table = all_rows(weights, &modules);
    let top = compiled.modules.last().expect("there is always a top module");
    let lattice = Lattice::new(top, &top.diagram.roots, &Layout::new(compiled), max_nodes, stop)?;
    let pass = Pass { lattice: &lattice, table: &table, points: weights.points, stop };
    let at_point = |point| Ok(pass.roots(point)?.chunks(4).map(determinant).collect());
    let rows: Result<Vec<Vec<f64>>> = (0..weights.points).into_par_iter().map(at_point).collect();
    Ok(rows?.concat())
}

pub fn determinant(four: &[Double]) -> f64 {
    four[0].times(four[3]).minus_unless_noise(four[1].times(four[2]))
}
