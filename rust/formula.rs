//! Boolean formulas as shared threshold gates with signed inputs.

#[cfg(test)]
pub mod random;

use std::ops::Not;

/// A node, which is a variable or a gate, and in the lowest bit a negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(pub u32);

impl Literal {
    pub fn of(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negate_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }

    /// This literal with its node replaced by `replacement[node]`.
    pub fn through(self, replacement: &[Self]) -> Self {
        replacement[self.node()].negate_if(self.is_negated())
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        self.negate_if(true)
    }
}

/// True if at least `threshold` inputs are; an input listed twice counts twice.
#[derive(Clone, Debug)]
pub struct Gate {
    pub threshold: usize,
    pub inputs: Vec<Literal>,
    /// The gate of the caller's formula that this one stems from, for messages.
    pub origin: u32,
}

impl Gate {
    pub fn is_and(&self) -> bool {
        self.threshold == self.inputs.len()
    }
}

/// Variables that are not independent: the outputs of one Markov chain.
#[derive(Clone, Debug)]
pub struct Group {
    pub variables: Vec<u32>,
    /// The joint values that can occur; bit `i` is `variables[i]`.
    pub values: Vec<u64>,
}

/// Nodes are numbered variables first, then gates, each after its inputs.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    pub variables: usize,
    pub groups: Vec<Group>,
    pub gates: Vec<Gate>,
    pub roots: Vec<Literal>,
}

impl Formula {
    pub fn nodes(&self) -> usize {
        self.variables + self.gates.len()
    }

    /// The inputs of all gates together.
    pub fn edges(&self) -> usize {
        self.gates.iter().map(|gate| gate.inputs.len()).sum()
    }

    /// P(v) and P(not v) for each variable, and then one for each joint value of each group.
    pub fn weights(&self) -> usize {
        2 * self.variables + self.groups.iter().map(|group| group.values.len()).sum::<usize>()
    }

    pub fn gate(&self, node: usize) -> Option<&Gate> {
        node.checked_sub(self.variables).map(|gate| &self.gates[gate])
    }

    pub fn inputs(&self, node: usize) -> &[Literal] {
        self.gate(node).map_or(&[], |gate| &gate.inputs)
    }

    pub fn push(&mut self, gate: Gate) -> Literal {
        self.gates.push(gate);
        Literal::of(self.nodes() - 1)
    }

    /// The value of the first root for these values of the variables.
    pub fn holds(&self, mut values: Vec<bool>) -> bool {
        let holds =
            |values: &[bool], literal: Literal| values[literal.node()] != literal.is_negated();
        for gate in &self.gates {
            let count = gate.inputs.iter().filter(|&&input| holds(&values, input)).count();
            values.push(count >= gate.threshold);
        }
        holds(&values, self.roots[0])
    }

    /// How often each node is read by the roots and the gates that they reach.
    pub fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.nodes()];
        for root in &self.roots {
            uses[root.node()] += 1;
        }
        for node in (self.variables..self.nodes()).rev() {
            if uses[node] > 0 {
                for input in self.inputs(node) {
                    uses[input.node()] += 1;
                }
            }
        }
        uses
    }

    /// For each variable, the group that it belongs to.
    pub fn group_of(&self) -> Vec<Option<usize>> {
        let mut group_of = vec![None; self.variables];
        for (index, group) in self.groups.iter().enumerate() {
            for &variable in &group.variables {
                group_of[variable as usize] = Some(index);
            }
        }
        group_of
    }
}
