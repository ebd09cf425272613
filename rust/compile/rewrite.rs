//! Rewrites that reduce sharing, and with it the size of diagrams.
//!
//! Each takes a formula in normal form and edits gates in place, or returns a formula in
//! which they have been. [`super::simplify`] restores the normal form afterwards.

use rustc_hash::FxHashMap;

use crate::formula::{Formula, Gate, Literal};

/// Longer lists of facts are cut, which keeps the pass linear and only loses rewrites.
const MAX_FACTS: usize = 64;

/// Rebuilds a formula gate by gate. `edit` gets the node and its gate with the inputs renamed,
/// may add gates, and returns what stands for the node.
fn map_gates(
    formula: &Formula,
    mut edit: impl FnMut(&mut Formula, usize, Gate) -> Literal,
) -> Formula {
    let mut result = Formula {
        variables: formula.variables,
        groups: formula.groups.clone(),
        ..Formula::default()
    };
    let mut replacement: Vec<Literal> = (0..formula.nodes()).map(Literal::of).collect();
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        let inputs = gate.inputs.iter().map(|input| input.through(&replacement)).collect();
        replacement[node] = edit(&mut result, node, Gate { inputs, ..*gate });
    }
    result.roots = formula.roots.iter().map(|root| root.through(&replacement)).collect();
    result
}

fn and(formula: &mut Formula, inputs: Vec<Literal>, origin: u32) -> Literal {
    formula.push(Gate { threshold: inputs.len(), inputs, origin })
}

/// In `x AND f`, only `f` with `x` true counts. A gate is rewritten with what holds on every path to it.
pub fn propagate(formula: &Formula) -> Option<Formula> {
    let uses = formula.uses();
    let mut facts: Vec<Option<Vec<Literal>>> = vec![None; formula.nodes()];
    formula.roots.iter().for_each(|root| facts[root.node()] = Some(Vec::new()));
    let mut changed = false;
    for (node, gate) in (formula.variables..formula.nodes()).zip(&formula.gates).rev() {
        let Some(mut known) = facts[node].clone() else { continue };
        changed |=
            gate.inputs.iter().any(|&input| known.contains(&input) || known.contains(&!input));
        if gate.is_and() {
            // An input that is itself replaced here tells the gates below nothing.
            let is_news = |input: &&Literal| {
                uses[input.node()] > 1 && !known.contains(input) && !known.contains(&!**input)
            };
            let news: Vec<Literal> =
                gate.inputs.iter().filter(is_news).copied().take(MAX_FACTS).collect();
            known.splice(..0, news);
            known.truncate(MAX_FACTS);
        }
        for input in gate.inputs.iter().filter(|input| input.node() >= formula.variables) {
            match &mut facts[input.node()] {
                Some(common) => common.retain(|fact| known.contains(fact)),
                unseen => *unseen = Some(known.clone()),
            }
        }
    }
    changed.then(|| {
        map_gates(formula, |result, node, mut gate| {
            let known = facts[node].as_deref().unwrap_or_default();
            for (input, &original) in gate.inputs.iter_mut().zip(formula.inputs(node)) {
                if let Some(&fact) = known.iter().find(|fact| fact.node() == original.node()) {
                    *input = and(result, Vec::new(), gate.origin).negate_if(fact != original);
                }
            }
            result.push(gate)
        })
    })
}

/// `ab + ac` becomes `a(b + c)`, and dually, where the products have no other use.
pub fn factor(formula: &Formula) -> Option<Formula> {
    let uses = formula.uses();
    let mut changed = false;
    let result = map_gates(formula, |result, node, mut gate| {
        let is_product = |result: &Formula, (new, old): (&Literal, &Literal)| {
            new.is_negated()
                && uses[old.node()] == 1
                && result.gate(new.node()).is_some_and(Gate::is_and)
        };
        let mut holders: FxHashMap<Literal, Vec<usize>> = FxHashMap::default();
        for (position, pair) in gate.inputs.iter().zip(formula.inputs(node)).enumerate() {
            if gate.is_and() && uses[node] > 0 && is_product(result, pair) {
                result
                    .inputs(pair.0.node())
                    .iter()
                    .for_each(|&a| holders.entry(a).or_default().push(position));
            }
        }
        let mut candidates: Vec<_> =
            holders.into_iter().filter(|(_, list)| list.len() > 1).collect();
        candidates.sort_unstable_by_key(|(factor, list)| (std::cmp::Reverse(list.len()), *factor));
        let (mut is_taken, mut is_gone) =
            (vec![false; gate.inputs.len()], vec![false; gate.inputs.len()]);
        for (factor, mut positions) in candidates {
            positions.dedup();
            positions.retain(|&position| !is_taken[position]);
            if positions.len() < 2 {
                continue;
            }
            let mut rests = Vec::new();
            for &position in &positions {
                let inputs = result.inputs(gate.inputs[position].node());
                let rest = inputs.iter().copied().filter(|&input| input != factor).collect();
                rests.push(!and(result, rest, gate.origin));
                (is_taken[position], is_gone[position]) = (true, position != positions[0]);
            }
            let sum = !and(result, rests, gate.origin);
            gate.inputs[positions[0]] = !and(result, vec![factor, sum], gate.origin);
            changed = true;
        }
        let mut is_gone = is_gone.into_iter();
        let before = gate.inputs.len();
        gate.inputs.retain(|_| is_gone.next() == Some(false));
        gate.threshold -= before - gate.inputs.len();
        result.push(gate)
    });
    changed.then_some(result)
}

/// Inputs that only ever occur together, in the same ANDs, become one AND of their own.
pub fn merge_companions(formula: &Formula) -> Option<Formula> {
    let uses = formula.uses();
    let mut parents: Vec<Vec<usize>> = vec![Vec::new(); 2 * formula.nodes()];
    for (node, gate) in (formula.variables..).zip(&formula.gates) {
        if uses[node] > 0 && gate.is_and() {
            gate.inputs.iter().for_each(|input| parents[input.0 as usize].push(node));
        }
    }
    let mut companions: FxHashMap<&[usize], Vec<Literal>> = FxHashMap::default();
    for (literal, list) in (0..).map(Literal).zip(&parents).filter(|(_, list)| list.len() > 1) {
        companions.entry(list).or_default().push(literal);
    }
    let mut leader_of: FxHashMap<Literal, Literal> = FxHashMap::default();
    for members in companions.values().filter(|members| members.len() > 1) {
        leader_of.extend(members.iter().map(|&member| (member, members[0])));
    }
    (!leader_of.is_empty()).then(|| {
        map_gates(formula, |result, node, gate| {
            if !gate.is_and() {
                return result.push(gate);
            }
            let (mut slots, mut slot_of): (Vec<Vec<Literal>>, FxHashMap<Literal, usize>) =
                Default::default();
            for (&input, original) in gate.inputs.iter().zip(formula.inputs(node)) {
                let slot = *slot_of
                    .entry(*leader_of.get(original).unwrap_or(original))
                    .or_insert(slots.len());
                slots.resize(slots.len().max(slot + 1), Vec::new());
                slots[slot].push(input);
            }
            let inputs = slots
                .into_iter()
                .map(|slot| if slot.len() == 1 { slot[0] } else { and(result, slot, gate.origin) })
                .collect();
            and(result, inputs, gate.origin)
        })
    })
}
