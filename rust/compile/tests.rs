use super::build::Builder;
use super::{Formula, Gate, Literal};
use crate::bdd::{Edge, Settings};
use crate::control::Interrupt;

/// A vote over all variables, and their plain order.
fn vote(threshold: usize, variables: usize) -> (Formula, Vec<u32>) {
    let mut formula = Formula { variables, ..Formula::default() };
    let inputs = (0..variables).map(Literal::of).collect();
    formula.roots = vec![formula.push(Gate { threshold, inputs, origin: 0 })];
    (formula, (0..variables as u32).collect())
}

#[test]
fn a_wide_vote_takes_a_few_steps_for_each_node() {
    let ((formula, order), stop) = (vote(1000, 2000), Interrupt::default());
    let mut builder = Builder::new(&formula, &order, Settings::default(), &stop).unwrap();
    assert_eq!(builder.resume(4 * 1000 * 1001).unwrap().size(), 1000 * 1001);
}

#[test]
fn a_long_row_can_pause_at_every_step() {
    let ((formula, order), stop) = (vote(9, 18), Interrupt::default());
    let mut builder = Builder::new(&formula, &order, Settings::default(), &stop).unwrap();
    let diagram = (0..1000).find_map(|budget| builder.resume(budget).ok()).unwrap();
    for values in 0..1u32 << 18 {
        let mut edge = diagram.roots[0];
        while !edge.is_constant() {
            let node = diagram.decision(edge);
            edge = if values >> node.level & 1 == 1 { node.high } else { node.low };
        }
        assert_eq!(edge == Edge::TRUE, values.count_ones() >= 9);
    }
}
