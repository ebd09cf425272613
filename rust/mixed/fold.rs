//! The variables that only one AND reads, as one. Modules miss those that lie between two shared
//! inputs, which costs a diagram little, but can make a plan for tables five times as long.

use crate::formula::{Formula, Gate, Group, Literal};

#[derive(Default)]
pub struct Folded {
    pub formula: Formula,
    /// The literals of the old formula of which each new variable is the AND.
    pub variables: Vec<Vec<Literal>>,
}

pub fn fold(formula: &Formula) -> Folded {
    let (uses, group_of) = (formula.uses(), formula.group_of());
    let is_private = |l: &Literal| group_of.get(l.node()) == Some(&None) && uses[l.node()] == 1;
    let (mut variables, mut is_folded) = (Vec::new(), vec![false; formula.nodes()]);
    let mut of_gate = Vec::new();
    for gate in &formula.gates {
        let private: Vec<Literal> = gate.inputs.iter().copied().filter(is_private).collect();
        of_gate.push((gate.is_and() && private.len() > 1).then(|| {
            private.iter().for_each(|literal| is_folded[literal.node()] = true);
            variables.push(private);
            Literal::of(variables.len() - 1)
        }));
    }
    let mut replacement = vec![Literal(0); formula.nodes()];
    for variable in (0..formula.variables).filter(|&variable| !is_folded[variable]) {
        replacement[variable] = Literal::of(variables.len());
        variables.push(vec![Literal::of(variable)]);
    }
    let renamed = |group: &Group| Group {
        variables: group.variables.iter().map(|&v| replacement[v as usize].node() as u32).collect(),
        values: group.values.clone(),
    };
    let groups = formula.groups.iter().map(renamed).collect();
    let mut result = Formula { variables: variables.len(), groups, ..Formula::default() };
    for ((node, gate), folded) in (formula.variables..).zip(&formula.gates).zip(of_gate) {
        let kept = gate.inputs.iter().filter(|input| !is_folded[input.node()]);
        let inputs: Vec<Literal> = kept.map(|i| i.through(&replacement)).chain(folded).collect();
        let threshold = gate.threshold + inputs.len() - gate.inputs.len();
        replacement[node] = result.push(Gate { threshold, inputs, ..*gate });
    }
    result.roots = formula.roots.iter().map(|root| root.through(&replacement)).collect();
    Folded { formula: result, variables }
}

/// The AND of so many variables, and their order.
pub fn and_of(variables: usize) -> (Formula, Vec<u32>) {
    let mut formula = Formula { variables, ..Formula::default() };
    let inputs = (0..variables).map(Literal::of).collect();
    formula.roots = vec![formula.push(Gate { threshold: variables, inputs, origin: 0 })];
    (formula, (0..variables as u32).collect())
}
