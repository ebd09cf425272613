//! A formula as small tables, of which the product, summed over all indices, is a probability.

use super::tree::Index;
use crate::formula::{Formula, Gate, Literal};
use crate::vote;

/// A table of which only the entries that can be above 0 are listed.
#[derive(Clone)]
pub struct Factor {
    pub scope: Vec<Index>,
    /// The value of each index as a bit, and the weight of the entry if it is not 1.
    pub entries: Vec<(u64, Option<u32>)>,
}

impl Factor {
    /// The weight `first` where the literal holds, and the next where it does not.
    pub fn weighing(index: Index, is_negated: bool, first: usize) -> Self {
        let entry = |i: usize| (u64::from((i == 0) != is_negated), Some((first + i) as u32));
        Self { scope: vec![index], entries: vec![entry(0), entry(1)] }
    }

    /// The truth table of `output = AND(inputs)`, where a literal's node is an index.
    pub fn and(output: Index, inputs: &[Literal]) -> Self {
        let mut scope: Vec<Index> = inputs.iter().map(|input| input.node() as Index).collect();
        scope.dedup();
        let entry = |values: u64| {
            let holds = |input: &Literal| {
                let bit = usize::from(input.node() as Index != scope[0]);
                (values >> bit & 1 == 1) != input.is_negated()
            };
            (values | u64::from(inputs.iter().all(holds)) << scope.len(), None)
        };
        let entries = (0..1 << scope.len()).map(entry).collect();
        scope.push(output);
        Self { scope, entries }
    }
}

/// The tables of all groups, whose weights follow those of the variables. A joint value is
/// numbered in new indices, from `indices` on, so that no table has to hold all members.
pub fn of_groups(formula: &Formula, indices: &mut usize) -> Vec<Factor> {
    let (mut factors, mut weight) = (Vec::new(), 2 * formula.variables as u32);
    for group in &formula.groups {
        let bits = group.values.len().next_power_of_two().ilog2() as usize;
        let number: Vec<Index> = (*indices as Index..).take(bits).collect();
        *indices += bits;
        for (bit, &member) in group.variables.iter().enumerate() {
            let entry = |(i, value): (u64, &u64)| (i | (value >> bit & 1) << bits, None);
            let entries = (0..).zip(&group.values).map(entry).collect();
            factors.push(Factor { scope: [&number[..], &[member]].concat(), entries });
        }
        let entries = (0..).zip(weight..).take(group.values.len());
        factors
            .push(Factor { scope: number, entries: entries.map(|(i, w)| (i, Some(w))).collect() });
        weight += group.values.len() as u32;
    }
    factors
}

/// The inputs of all gates once the votes are written out.
pub fn wires(formula: &Formula) -> usize {
    let of_gate = |gate: &Gate| match gate.inputs.len() {
        inputs if gate.is_and() => inputs,
        inputs => 4 * gate.threshold * (inputs + 1 - gate.threshold),
    };
    formula.gates.iter().map(of_gate).sum()
}

/// A formula in normal form, with its votes written out as signed ANDs.
pub fn without_votes(formula: &Formula) -> Formula {
    let mut result = Formula { gates: Vec::new(), ..formula.clone() };
    let mut replacement: Vec<Literal> = (0..formula.nodes()).map(Literal::of).collect();
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        let inputs: Vec<Literal> = gate.inputs.iter().map(|i| i.through(&replacement)).collect();
        let mut and =
            |inputs: Vec<Literal>| result.push(Gate { threshold: inputs.len(), inputs, ..*gate });
        if gate.is_and() {
            replacement[node] = and(inputs);
            continue;
        }
        // Cell 0 is true, and any other false until it is set.
        let mut cells: Vec<Option<Literal>> = vec![None; gate.threshold + 1];
        for (position, cell) in vote::cells(gate.threshold, inputs.len()) {
            let input = inputs[position];
            let with_input = cells[cell - 1].map_or(input, |one_less| and(vec![input, one_less]));
            cells[cell] = Some(cells[cell].map_or(with_input, |own| !and(vec![!with_input, !own])));
        }
        replacement[node] = cells[gate.threshold].expect("a vote has enough inputs");
    }
    result.roots = formula.roots.iter().map(|root| root.through(&replacement)).collect();
    result
}
