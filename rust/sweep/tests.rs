//! Simplification, modules, diagrams and sweeps together, against enumeration.

use super::*;
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Literal};
use crate::control::Interrupt;
use crate::formula::random::{POINTS, enumerate, random_formula, random_weights, table_of};

fn check_against_enumeration(threads: usize, settings: Settings) {
    let stop = Interrupt::default();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        let formula = random_formula(&mut random);
        let columns = random_weights(&formula, &mut random);
        let (table, rows) = table_of(&columns);
        let weights = Weights { table: &table, points: POINTS, rows: &rows };
        let [native, baseline, off] = pool.install(|| {
            let compiled = Compiled::new(&formula, settings, &stop).unwrap();
            let tape = Tape::new(&compiled, false, settings.max_nodes, &stop).unwrap();
            [Vectors::Native, Vectors::Baseline, Vectors::Off]
                .map(|vectors| tape.sweep(weights, vectors, &stop).unwrap())
        });
        assert!(native == baseline && native == off, "seed {seed}");
        for point in [0, random.usize(..POINTS), POINTS - 1] {
            let found = &native[point * formula.roots.len()..];
            for (found, expected) in found.iter().zip(enumerate(&formula, &columns[point])) {
                assert!((found - expected).abs() <= 1e-13 * expected, "seed {seed}");
            }
        }
    }
}

#[test]
fn matches_enumeration_on_one_thread() {
    check_against_enumeration(1, Settings::default());
}

#[test]
fn matches_enumeration_with_splitting_and_collection_forced() {
    let settings =
        Settings { recursion_cutoff: 0, batch: 1, collect_above: 4, ..Settings::default() };
    check_against_enumeration(3, settings);
}

#[test]
fn a_wide_vote_has_a_quadratic_diagram_and_a_linear_number_of_slots() {
    let stop = Interrupt::default();
    let mut formula = Formula { variables: 100, ..Formula::default() };
    let inputs = (0..100).map(Literal::of).collect();
    formula.roots = vec![formula.push(Gate { threshold: 50, inputs, origin: 0 })];
    let compiled = Compiled::new(&formula, Settings::default(), &stop).unwrap();
    assert_eq!(compiled.size(), 50 * 51);
    let tape = Tape::new(&compiled, false, usize::MAX, &stop).unwrap();
    assert!(tape.slots() <= 2 + 200 + 2 * 51);
}

#[test]
fn exponential_rows_agree_with_the_system_library() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut times =
        vec![0.0, 5e-324, 1e-300, 0.5 * std::f64::consts::LN_2, 745.0, 1e300, f64::INFINITY];
    times.extend((0..50_000).map(|_| (random.f64() * 50.0 - 43.0).exp()));
    times.extend((0..50_000).map(|_| random.f64() * 760.0));
    let mut table = vec![0.0; 2 * times.len()];
    super::exponential_rows(&[1.0], &times, &mut table);
    let expected = times.iter().map(|t| -(-t).exp_m1()).chain(times.iter().map(|t| (-t).exp()));
    for (found, expected) in table.into_iter().zip(expected) {
        assert!(found.to_bits().abs_diff(expected.abs().to_bits()) <= 2, "{found:e} {expected:e}");
    }
}
