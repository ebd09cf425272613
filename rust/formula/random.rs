//! For tests: random formulas, their weights, and their probabilities by enumeration.

use super::{Formula, Gate, Group, Literal};

pub const VARIABLES: usize = 9;
pub const POINTS: usize = 37;

pub fn random_formula(random: &mut fastrand::Rng) -> Formula {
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
pub fn random_weights(formula: &Formula, random: &mut fastrand::Rng) -> Vec<Vec<f64>> {
    let mut sizes = vec![2; VARIABLES];
    sizes.extend(formula.groups.iter().map(|group| group.values.len()));
    let mut distribution = |size| {
        let shares: Vec<f64> = (0..size).map(|_| random.f64().powi(20) + 1e-30).collect();
        let total: f64 = shares.iter().sum();
        shares.into_iter().map(move |share| share / total)
    };
    (0..POINTS).map(|_| sizes.iter().flat_map(|&size| distribution(size)).collect()).collect()
}

pub fn enumerate(formula: &Formula, weights: &[f64]) -> Vec<f64> {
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

/// The columns as a table, and its rows.
pub fn table_of(columns: &[Vec<f64>]) -> (Vec<f64>, Vec<u32>) {
    let rows = 0..columns[0].len();
    let table = rows.clone().flat_map(|row| columns.iter().map(move |column| column[row]));
    (table.collect(), rows.map(|row| row as u32).collect())
}
