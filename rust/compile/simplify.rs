//! Rewriting that keeps the function and exposes modules.
//!
//! The result has only ANDs and proper votes: an OR is a negated AND of
//! negated inputs. The empty AND stands for true, and only roots refer to it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::rewrite;
use crate::formula::{Formula, Gate, Literal};

/// Each pass is linear. Few formulas change after the second.
const MAX_PASSES: usize = 8;

pub fn simplify(formula: &Formula) -> Formula {
    let mut current = normalise(formula);
    for _ in 0..MAX_PASSES {
        let mut changed = false;
        for rewrite in [rewrite::propagate, rewrite::factor, rewrite::merge_companions] {
            if let Some(rewritten) = rewrite(&current) {
                (current, changed) = (normalise(&rewritten), true);
            }
        }
        if !changed {
            break;
        }
    }
    current
}

fn normalise(formula: &Formula) -> Formula {
    let mut current = rebuild(formula, &vec![false; formula.nodes()]);
    for _ in 0..MAX_PASSES {
        let spliced = spliceable(&current);
        if !spliced.contains(&true) {
            break;
        }
        current = rebuild(&current, &spliced);
    }
    current
}

/// The ANDs whose only use is as a plain input of another AND.
fn spliceable(formula: &Formula) -> Vec<bool> {
    let uses = formula.uses();
    let is_and = |node| formula.gate(node).is_some_and(Gate::is_and);
    let mut spliced = vec![false; formula.nodes()];
    for node in (0..formula.nodes()).filter(|&node| uses[node] > 0 && is_and(node)) {
        for input in formula.inputs(node) {
            spliced[input.node()] =
                !input.is_negated() && uses[input.node()] == 1 && is_and(input.node());
        }
    }
    spliced
}

fn rebuild(formula: &Formula, spliced: &[bool]) -> Formula {
    let uses = formula.uses();
    let mut builder = Builder::new(formula);
    let mut replacement: Vec<Literal> = (0..formula.nodes()).map(Literal::of).collect();
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        if uses[node] == 0 || spliced[node] {
            continue;
        }
        let mut inputs = Vec::new();
        let mut pending: Vec<Literal> = gate.inputs.iter().rev().copied().collect();
        while let Some(input) = pending.pop() {
            if spliced[input.node()] {
                pending.extend(formula.inputs(input.node()).iter().rev());
            } else {
                inputs.push(input.through(&replacement));
            }
        }
        let threshold = if gate.is_and() { inputs.len() } else { gate.threshold };
        replacement[node] = builder.at_least(threshold, inputs, gate.origin);
    }
    builder.formula.roots = formula.roots.iter().map(|root| root.through(&replacement)).collect();
    builder.formula
}

/// Adds gates in normal form, and each only once.
struct Builder {
    formula: Formula,
    truth: Literal,
    known: FxHashMap<(usize, Vec<Literal>), Literal>,
}

impl Builder {
    fn new(like: &Formula) -> Self {
        let mut formula = Formula {
            variables: like.variables,
            groups: like.groups.clone(),
            ..Formula::default()
        };
        let truth = formula.push(Gate { threshold: 0, inputs: Vec::new(), origin: 0 });
        Self { formula, truth, known: FxHashMap::default() }
    }

    fn at_least(&mut self, threshold: usize, mut inputs: Vec<Literal>, origin: u32) -> Literal {
        let true_inputs = inputs.iter().filter(|&&input| input == self.truth).count();
        inputs.retain(|input| input.node() != self.truth.node());
        match threshold.saturating_sub(true_inputs) {
            0 => self.truth,
            threshold if threshold > inputs.len() => !self.truth,
            threshold if threshold == inputs.len() => self.and(inputs, origin),
            1 => !self.and(inputs.into_iter().map(|input| !input).collect(), origin),
            threshold => self.intern(Gate { threshold, inputs, origin }),
        }
    }

    fn and(&mut self, mut inputs: Vec<Literal>, origin: u32) -> Literal {
        let mut seen = FxHashSet::default();
        inputs.retain(|&input| seen.insert(input));
        if inputs.iter().any(|&input| seen.contains(&!input)) {
            return !self.truth;
        }
        match inputs[..] {
            [only] => only,
            _ => self.intern(Gate { threshold: inputs.len(), inputs, origin }),
        }
    }

    fn intern(&mut self, gate: Gate) -> Literal {
        let mut sorted = gate.inputs.clone();
        sorted.sort_unstable();
        *self.known.entry((gate.threshold, sorted)).or_insert_with(|| self.formula.push(gate))
    }
}
