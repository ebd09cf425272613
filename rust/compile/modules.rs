//! Static modules in linear time, after Dutuit and Rauzy (1996).
//!
//! A depth-first walk stamps every visit. A gate is a module if all visits to
//! its descendants fall between entering and leaving it. Inputs of an AND that
//! share nothing with its other inputs are gathered into modules of their own.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::formula::{Formula, Gate, Group, Literal};

/// What a module treats as a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    Variable(u32),
    Module(u32),
}

impl Leaf {
    pub fn module(self) -> Option<usize> {
        match self {
            Self::Variable(_) => None,
            Self::Module(module) => Some(module as usize),
        }
    }
}

/// A module as a formula of its own, whose variables are `leaves`.
pub struct Part {
    pub formula: Formula,
    pub leaves: Vec<Leaf>,
    /// The group of the whole formula that each of its own is a part of, value for value.
    pub groups: Vec<usize>,
    pub origin: Option<u32>,
}

/// The modules of a simplified formula, inner ones first. The last holds the roots.
pub fn split(formula: &Formula) -> Vec<Part> {
    let formula = gather_independent_inputs(formula);
    let stamps = Stamps::new(&formula);
    let group_of = formula.group_of();
    let mut leaf_of: Vec<Option<Leaf>> = (0..formula.nodes())
        .map(|node| (node < formula.variables).then_some(Leaf::Variable(node as u32)))
        .collect();
    let mut parts = Vec::new();
    for node in formula.variables..formula.nodes() {
        let is_only_root = matches!(formula.roots[..], [root] if root.node() == node);
        if !is_only_root && stamps.is_module(&formula, node) {
            parts.push(extract(&formula, &[Literal::of(node)], &leaf_of, &group_of));
            leaf_of[node] = Some(Leaf::Module(parts.len() as u32 - 1));
        }
    }
    parts.push(extract(&formula, &formula.roots, &leaf_of, &group_of));
    parts
}

#[derive(Clone, Copy, Default)]
struct Span {
    first: u32,
    last: u32,
}

impl Span {
    fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    fn is_inside(self, other: Self) -> bool {
        other.first < self.first && self.last < other.last
    }
}

struct Stamps {
    /// From entering each node to leaving it; zero for nodes that no root reaches.
    expansion: Vec<Span>,
    /// All visits to each node and its descendants.
    visits: Vec<Span>,
}

impl Stamps {
    fn new(formula: &Formula) -> Self {
        let mut expansion = vec![Span::default(); formula.nodes()];
        let mut visits = expansion.clone();
        let mut clock = 0;
        let mut pending: Vec<(usize, bool)> =
            formula.roots.iter().rev().map(|root| (root.node(), false)).collect();
        while let Some((node, is_leaving)) = pending.pop() {
            clock += 1;
            visits[node].last = clock;
            if is_leaving {
                expansion[node].last = clock;
            } else if expansion[node].first == 0 {
                (expansion[node].first, visits[node].first) = (clock, clock);
                pending.push((node, true));
                pending.extend(formula.inputs(node).iter().rev().map(|i| (i.node(), false)));
            }
        }
        // A visit to one member of a group counts for all, so no module separates them.
        for group in &formula.groups {
            let members = || group.variables.iter().map(|&variable| variable as usize);
            let visited = members().map(|member| visits[member]).filter(|span| span.first > 0);
            if let Some(all) = visited.reduce(Span::union) {
                members().for_each(|member| visits[member] = all);
            }
        }
        for node in (formula.variables..formula.nodes()).filter(|&node| expansion[node].first > 0) {
            for input in formula.inputs(node) {
                visits[node] = visits[node].union(visits[input.node()]);
            }
        }
        Self { expansion, visits }
    }

    fn is_module(&self, formula: &Formula, node: usize) -> bool {
        let inputs = formula.inputs(node);
        !inputs.is_empty()
            && inputs.iter().all(|input| self.visits[input.node()].is_inside(self.expansion[node]))
    }

    /// The inputs of `node`, by position, in sets whose visits do not overlap.
    fn unrelated_sets(&self, inputs: &[Literal]) -> Vec<(Span, Vec<usize>)> {
        let span = |position: usize| self.visits[inputs[position].node()];
        let mut positions: Vec<usize> = (0..inputs.len()).collect();
        positions.sort_by_key(|&position| span(position).first);
        let mut sets: Vec<(Span, Vec<usize>)> = Vec::new();
        for position in positions {
            match sets.last_mut() {
                Some((all, members)) if span(position).first <= all.last => {
                    *all = all.union(span(position));
                    members.push(position);
                }
                _ => sets.push((span(position), vec![position])),
            }
        }
        sets.iter_mut().for_each(|(_, members)| members.sort_unstable());
        sets
    }
}

fn gather_independent_inputs(formula: &Formula) -> Formula {
    let stamps = Stamps::new(formula);
    let mut result = Formula { gates: Vec::new(), ..formula.clone() };
    let mut replacement: Vec<Literal> = (0..formula.nodes()).map(Literal::of).collect();
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        let inputs: Vec<Literal> = gate.inputs.iter().map(|i| i.through(&replacement)).collect();
        if !gate.is_and() || inputs.len() < 3 {
            replacement[node] = result.push(Gate { inputs, ..*gate });
            continue;
        }
        let mut and = |inputs: Vec<Literal>| match inputs[..] {
            [only] => only,
            _ => result.push(Gate { threshold: inputs.len(), inputs, origin: gate.origin }),
        };
        let (mut independent, mut shared) = (Vec::new(), Vec::new());
        for (span, members) in stamps.unrelated_sets(&gate.inputs) {
            if span.is_inside(stamps.expansion[node]) {
                independent.push(and(members.iter().map(|&member| inputs[member]).collect()));
            } else {
                shared.extend(members);
            }
        }
        shared.sort_unstable();
        let mut rest: Vec<Literal> = shared.iter().map(|&member| inputs[member]).collect();
        if !independent.is_empty() {
            rest.push(and(independent));
        }
        replacement[node] = and(rest);
    }
    result.roots = formula.roots.iter().map(|root| root.through(&replacement)).collect();
    result
}

/// What lies between `roots` and the nodes that are leaves already.
fn extract(
    formula: &Formula,
    roots: &[Literal],
    leaf_of: &[Option<Leaf>],
    group_of: &[Option<usize>],
) -> Part {
    let mut local: FxHashMap<usize, Literal> = FxHashMap::default();
    let (mut leaves, mut gates) = (Vec::new(), Vec::new());
    // By group, each member's variable here and there.
    let mut groups: BTreeMap<usize, Vec<(u32, u32)>> = BTreeMap::new();
    let mut pending: Vec<Literal> = roots.iter().rev().copied().collect();
    while let Some(node) = pending.pop().map(Literal::node) {
        if local.contains_key(&node) {
            continue;
        }
        local.insert(node, Literal::of(leaves.len()));
        if let Some(leaf) = leaf_of[node] {
            if let Some(&Some(group)) = group_of.get(node) {
                groups.entry(group).or_default().push((leaves.len() as u32, node as u32));
            }
            leaves.push(leaf);
        } else {
            gates.push(node);
            pending.extend(formula.inputs(node).iter().rev());
        }
    }
    gates.sort_unstable();
    local.extend(gates.iter().zip(leaves.len()..).map(|(&node, i)| (node, Literal::of(i))));
    let translate = |literals: &[Literal]| -> Vec<Literal> {
        literals.iter().map(|l| local[&l.node()].negate_if(l.is_negated())).collect()
    };
    let gates: Vec<Gate> = gates
        .iter()
        .filter_map(|&node| formula.gate(node))
        .map(|gate| Gate { inputs: translate(&gate.inputs), ..*gate })
        .collect();
    let own_group = |(&group, members): (&usize, &Vec<(u32, u32)>)| {
        let Group { variables, values } = &formula.groups[group];
        let bit = |&(_, member): &(u32, u32)| variables.iter().position(|&v| v == member);
        let bits: Vec<usize> = members.iter().filter_map(bit).collect();
        let own = |value: &u64| bits.iter().rev().fold(0, |own, bit| own << 1 | value >> bit & 1);
        let variables = members.iter().map(|&(variable, _)| variable).collect();
        Group { variables, values: values.iter().map(own).collect() }
    };
    Part {
        origin: gates.last().map(|gate| gate.origin),
        formula: Formula {
            variables: leaves.len(),
            groups: groups.iter().map(own_group).collect(),
            gates,
            roots: translate(roots),
        },
        leaves,
        groups: groups.into_keys().collect(),
    }
}
