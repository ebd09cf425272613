//! Simplification, modules, diagrams and sweeps together, against enumeration.

use super::*;
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Group, Literal};
use crate::control::Interrupt;

const VARIABLES: usize = 9;
const POINTS: usize = 37;

fn random_formula(random: &mut fastrand::Rng) -> Formula {
    let mut formula = Formula { variables: VARIABLES, ..Formula::default() };
    if random.bool() {
        let values = (0..8).filter(|&value| value == 0 || random.u8(..4) > 0).collect();
        formula.groups.push(Group { variables: vec![4, 1, 6], values });
    }
    // Mostly drawing each node once gives modules; sometimes drawing any gives sharing.
    let mut unused: Vec<usize> = (0..VARIABLES).collect();
    let sharing = random.u8(..6);
    while unused.len() > 1 && formula.gates.len() < 14 {
        let mut inputs = Vec::new();
        for _ in 0..random.usize(1..6) {
            let node = if unused.is_empty() || random.u8(..10) < sharing {
                random.usize(..formula.nodes())
            } else {
                unused.swap_remove(random.usize(..unused.len()))
            };
            inputs.push(Literal::of(node).negate_if(random.u8(..6) == 0));
        }
        let thresholds = [1, 1, inputs.len(), inputs.len(), random.usize(..inputs.len() + 2)];
        let threshold = thresholds[random.usize(..thresholds.len())];
        unused.push(formula.push(Gate { threshold, inputs, origin: 0 }).node());
    }
    formula.roots.push(Literal::of(formula.nodes() - 1));
    while random.u8(..3) == 0 {
        formula.roots.push(Literal(random.u32(..2 * formula.nodes() as u32)));
    }
    formula
}

/// One column of weights per time point: pairs for the variables, then the joint values.
fn random_weights(formula: &Formula, random: &mut fastrand::Rng) -> Vec<Vec<f64>> {
    let mut sizes = vec![2; VARIABLES];
    sizes.extend(formula.groups.iter().map(|group| group.values.len()));
    let mut distribution = |size| {
        let shares: Vec<f64> = (0..size).map(|_| random.f64().powi(20) + 1e-30).collect();
        let total: f64 = shares.iter().sum();
        shares.into_iter().map(move |share| share / total)
    };
    (0..POINTS).map(|_| sizes.iter().flat_map(|&size| distribution(size)).collect()).collect()
}

fn enumerate(formula: &Formula, weights: &[f64]) -> Vec<f64> {
    let group_of = formula.group_of();
    let mut sums = vec![0.0; formula.roots.len()];
    for assignment in 0..1u32 << VARIABLES {
        let mut values: Vec<bool> = (0..VARIABLES).map(|v| assignment >> v & 1 == 1).collect();
        let mut probability: f64 = (0..VARIABLES)
            .filter(|&v| group_of[v].is_none())
            .map(|v| weights[2 * v + usize::from(!values[v])])
            .product();
        for group in &formula.groups {
            let bits = group.variables.iter().rev().map(|&v| u64::from(values[v as usize]));
            let joint = bits.fold(0, |joint, bit| joint << 1 | bit);
            let position = group.values.iter().position(|&value| value == joint);
            probability *= position.map_or(0.0, |position| weights[2 * VARIABLES + position]);
        }
        let holds = |values: &[bool], l: &Literal| values[l.node()] != l.is_negated();
        for gate in &formula.gates {
            values.push(gate.inputs.iter().filter(|l| holds(&values, l)).count() >= gate.threshold);
        }
        for (sum, root) in sums.iter_mut().zip(&formula.roots) {
            *sum += if holds(&values, root) { probability } else { 0.0 };
        }
    }
    sums
}

fn check_against_enumeration(threads: usize, settings: Settings) {
    let stop = Interrupt::default();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        let formula = random_formula(&mut random);
        let columns = random_weights(&formula, &mut random);
        let rows: Vec<u32> = (0..columns[0].len() as u32).collect();
        let table: Vec<f64> =
            rows.iter().flat_map(|&row| columns.iter().map(move |c| c[row as usize])).collect();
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
