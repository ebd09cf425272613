//! Tables, whole and sliced, against enumeration.

use super::*;
use crate::formula::random::{VARIABLES, enumerate, random_formula, random_weights, table_of};
use crate::formula::{Gate, Literal};
use crate::sweep::{Vectors, Weights};

const PLAIN: Numbers = Numbers::Probabilities(Vectors::Native);

/// With the least limit from `least` on that takes no more than 1,024 slices.
fn tables(formula: &Formula, least: usize) -> Mixed {
    let attempt = |doublings| {
        let settings = Settings { max_nodes: least << doublings, ..Settings::default() };
        match solve(formula, Choice::Tables, 1, settings, &Interrupt::default()) {
            Ok(Solved::Mixed(mixed)) => Some(mixed),
            Ok(Solved::Diagrams(_)) => panic!("tables were forced"),
            Err(_) => None,
        }
    };
    let is_quick = |mixed: &Mixed| mixed.contractions().all(|own| own.slices() <= 1 << 10);
    (0..20).filter_map(attempt).find(is_quick).unwrap()
}

fn swept(mixed: &Mixed, columns: &[Vec<f64>], complement: bool, numbers: Numbers) -> Vec<f64> {
    let ((table, rows), stop) = (table_of(columns), Interrupt::default());
    let weights = Weights { table: &table, points: columns.len(), rows: &rows };
    mixed.sweep(&mixed.tapes(complement, 1 << 20, &stop).unwrap(), weights, numbers, &stop).unwrap()
}

/// Each case has 16 columns, of which the second has certain and impossible variables.
fn for_random_cases(check: impl Fn(&Formula, &Mixed, &[Vec<f64>], u64)) {
    let mut most_slices = 0;
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut formula = random_formula(&mut random);
        if seed % 10 == 0 {
            // Two more votes over all variables, in other orders, need many slices.
            let mut vote = |threshold, step: usize| {
                let inputs = (0..VARIABLES).map(|v| Literal::of(v * step % VARIABLES)).collect();
                formula.push(Gate { threshold, inputs, origin: 0 })
            };
            let inputs = vec![vote(3, 1), !vote(5, 4), formula.roots[0]];
            formula.roots[0] = formula.push(Gate { threshold: 2, inputs, origin: 0 });
        }
        let mut columns = random_weights(&formula, &mut random);
        columns.truncate(16);
        for pair in columns[1][..2 * VARIABLES].chunks_mut(2).filter(|_| random.bool()) {
            (pair[0], pair[1]) = if pair[0] < pair[1] { (0.0, 1.0) } else { (1.0, 0.0) };
        }
        let mixed = tables(&formula, [32, 64, 1 << 24][seed as usize % 3]);
        most_slices = mixed.contractions().map(Contraction::slices).fold(most_slices, u64::max);
        check(&formula, &mixed, &columns, seed);
    }
    assert!(most_slices > 1 << 8, "{most_slices}: no group of slices has more than one");
}

fn assert_close(found: f64, expected: f64, seed: u64) {
    assert!((found - expected).abs() <= 1e-13 * expected, "seed {seed}: {found} for {expected}");
}

/// The column with a variable, or the group, fixed to the value of one weight.
fn fixed(column: &[f64], weight: usize) -> Vec<f64> {
    let mut fixed = column.to_vec();
    let siblings = if weight < 2 * VARIABLES {
        weight & !1..(weight | 1) + 1
    } else {
        2 * VARIABLES..fixed.len()
    };
    fixed[siblings].fill(0.0);
    fixed[weight] = 1.0;
    fixed
}

#[test]
fn probabilities_match_enumeration() {
    for_random_cases(|formula, mixed, columns, seed| {
        let (mut formula, complement) = (formula.clone(), seed % 2 == 1);
        formula.roots.iter_mut().for_each(|root| *root = root.negate_if(complement));
        let found = swept(mixed, &columns[..11], complement, PLAIN);
        let possible = swept(mixed, &columns[1..2], complement, Numbers::Possibilities);
        for point in [0, 1, 10] {
            for (root, expected) in enumerate(&formula, &columns[point]).into_iter().enumerate() {
                assert_close(found[point * formula.roots.len() + root], expected, seed);
                assert!(point != 1 || (possible[root] > 0.0) == (expected > 0.0), "seed {seed}");
            }
        }
    });
}

#[test]
fn conditionals_match_enumeration_also_at_0_and_1() {
    for_random_cases(|formula, mixed, columns, seed| {
        let (column, group_of) = (&columns[seed as usize % 2], formula.group_of());
        let (table, rows) = table_of(std::slice::from_ref(column));
        let weights = Weights { table: &table, points: 1, rows: &rows };
        let found = mixed.conditionals(weights, 1 << 20, &Interrupt::default()).unwrap();
        let given = |weight| enumerate(formula, &fixed(column, weight))[0];
        for weight in (0..rows.len()).filter(|w| group_of.get(w / 2).is_none_or(Option::is_none)) {
            let (own, base) = (given(weight), given((weight | 1).min(2 * VARIABLES)));
            assert_close(found.given[weight], own, seed);
            assert!((found.gain[weight] - (own - base)).abs() <= 1e-13 * own.max(base), "{seed}");
        }
    });
}

#[test]
fn slopes_match_enumeration() {
    for_random_cases(|formula, mixed, columns, seed| {
        // In the third column alone, the first variable rises at the rate 1.
        let mut columns = columns.to_vec();
        columns[8..].iter_mut().for_each(|slopes| slopes.fill(0.0));
        (columns[10][0], columns[10][1]) = (1.0, -1.0);
        let (found, roots) = (swept(mixed, &columns, false, Numbers::Slopes), formula.roots.len());
        let [high, low] = [0, 1].map(|weight| enumerate(formula, &fixed(&columns[2], weight))[0]);
        assert_close(found[2 * roots], enumerate(formula, &columns[2])[0], seed);
        assert!((found[10 * roots] - (high - low)).abs() <= 1e-13 * high.max(low), "seed {seed}");
    });
}

#[test]
fn no_bit_depends_on_the_threads_or_the_other_points() {
    let pools = [1, 3].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    for_random_cases(|formula, mixed, columns, seed| {
        let all = pools[0].install(|| swept(mixed, &columns[..3], false, PLAIN));
        let one = pools[1].install(|| swept(mixed, &columns[2..3], false, PLAIN));
        assert_eq!(all[2 * formula.roots.len()..], one, "seed {seed}");
    });
}
