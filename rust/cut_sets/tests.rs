use num_bigint::BigUint;

use super::*;
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Literal};
use crate::control::Interrupt;

fn at_least(threshold: usize, variables: usize) -> Formula {
    let mut formula = Formula { variables, ..Formula::default() };
    let inputs = (0..variables).map(Literal::of).collect();
    formula.roots = vec![formula.push(Gate { threshold, inputs, origin: 0 })];
    formula
}

fn by_both_routes(formula: &Formula, filter: &Filter) -> [Family; 2] {
    let stop = Interrupt::default();
    let compiled = Compiled::new(formula, Settings::default(), &stop).unwrap();
    [
        from_diagrams(&compiled, true, filter, 1 << 20, &stop),
        from_formula(formula, filter, 1 << 20, &stop),
    ]
    .map(Result::unwrap)
}

#[test]
fn counts_exceed_any_machine_word() {
    let factorial = |n: u32| (1..=n).map(BigUint::from).product::<BigUint>();
    let binomial = factorial(140) / factorial(70) / factorial(70);
    for family in by_both_routes(&at_least(70, 140), &Filter::default()) {
        assert_eq!(family.by_order(&Interrupt::default()).unwrap(), [(70, binomial.clone())]);
    }
}

#[test]
fn a_set_exactly_at_the_least_probability_is_kept() {
    let min_probability = Some((0.1 * 0.3, vec![0.1, 0.2, 0.3]));
    let filter = Filter { max_order: None, min_probability };
    for family in by_both_routes(&at_least(2, 3), &filter) {
        let mut sets = family.best(9, Some(&[0.1, 0.2, 0.3]), &Interrupt::default()).unwrap();
        sets.iter_mut().for_each(|set| set.sort_unstable());
        assert_eq!(sets, [[1, 2], [0, 2]]);
    }
}
