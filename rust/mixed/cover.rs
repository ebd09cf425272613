//! A formula that nothing fits, as the OR of a few that do. It is then at least as likely as
//! each of them, and at most as likely as all together, whatever the probabilities.
//!
//! The root is written as an OR of terms. The first formula takes as many of the likeliest terms
//! as fit, so that the others, whose weight is merely added, have little.

use std::cmp::Reverse;
use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::choice::{Choice, HEAD_START, max_cost};
use super::examples::{Bits, Examples, both, count};
use super::{Solved, solve};
use crate::bdd::Settings;
use crate::compile::Failure;
use crate::control::{Error, Interrupt};
use crate::formula::{Formula, Gate, Literal};

const MAX_TERMS: usize = 1024;
const MAX_FORMULAS: usize = 32;
const MAX_MISSES: usize = 24;
/// The first formula may cost this share of what an exact answer may, and each later one that.
const SHARES: [f64; 2] = [1.0 / 8.0, 1.0 / 128.0];

/// An AND.
type Term = Vec<Literal>;

/// `chances` has a probability for each variable, which guides the choice of the formulas.
pub fn cover(
    formula: &Formula,
    chances: &[f64],
    settings: Settings,
    stop: &Interrupt,
) -> Result<Vec<Solved>, Failure> {
    if settings.max_nodes < HEAD_START {
        return Err(Error::NodeLimit.into());
    }
    let (examples, mut terms) = (Examples::new(formula, chances, stop)?, first_terms(formula));
    let (mut found, mut misses, mut stride) = (Vec::new(), 0, 16);
    while !terms.is_empty() {
        rank(&mut terms, &examples, formula.roots[0]);
        let choice = Choice::Quick(max_cost(settings.max_nodes) * SHARES[found.len().min(1)]);
        // So many terms are known to fit, and so many taken not to.
        let (mut best, mut fitting, mut failing) = (None, 0, terms.len() + 1);
        // Only the first formula, which is the lower bound, is worth a long search.
        while failing - fitting > 1 + fitting / 8 && (found.is_empty() || best.is_none()) {
            let tried = if failing > terms.len() {
                (fitting + stride).min(terms.len())
            } else {
                (fitting + failing) / 2
            };
            match solve(&either(formula, &terms[..tried]), choice, 1, settings, stop) {
                Ok(solved) => {
                    (best, fitting, stride) = (Some(solved), tried, tried + 1 + tried / 8)
                }
                Err(Failure { error: Error::NodeLimit, .. }) if misses < MAX_MISSES => {
                    (failing, misses) = (tried, misses + 1)
                }
                Err(failure) => return Err(failure),
            }
        }
        if best.is_none() {
            let hardest = terms.swap_remove(0);
            terms.extend(expanded(formula, &factors(formula, hardest)).ok_or(Error::NodeLimit)?);
        }
        terms.drain(..fitting);
        found.extend(best);
        if terms.len() > 2 * stride * (MAX_FORMULAS - found.len()) {
            return Err(Error::NodeLimit.into());
        }
    }
    Ok(found)
}

/// The root, multiplied out wherever a term has only one gate, as under an initiating event.
fn first_terms(formula: &Formula) -> Vec<Term> {
    let (mut terms, mut open) = (Vec::new(), VecDeque::from([formula.roots.clone()]));
    for step in 0.. {
        let Some(term) = open.pop_front().map(|term| factors(formula, term)) else { break };
        let gates = term.iter().filter(|literal| literal.node() >= formula.variables).count();
        let has_room = |more: &Vec<Term>| step == 0 || step + open.len() + more.len() <= MAX_TERMS;
        match expanded(formula, &term).filter(|more| gates == 1 && has_room(more)) {
            Some(more) => open.extend(more),
            None => terms.push(term),
        }
    }
    terms
}

/// Puts first the term that holds in most examples, then the one that adds most, and so on.
fn rank(terms: &mut [Term], examples: &Examples, root: Literal) {
    let holds = |term: &Term, within: Bits| term.iter().map(|&l| examples.of(l)).fold(within, both);
    let mut open = examples.of(root);
    terms.sort_by_cached_key(|term| Reverse(count(holds(term, open))));
    for place in 0..terms.len().min(64) {
        let best = (place..terms.len()).min_by_key(|&i| Reverse(count(holds(&terms[i], open))));
        terms[place..=best.unwrap_or(place)].rotate_right(1);
        open = both(open, holds(&terms[place], open).map(|word| !word));
    }
}

/// The literals of which this one is the AND, if it is one.
fn conjuncts(formula: &Formula, literal: Literal) -> Option<impl Iterator<Item = Literal>> {
    let is_and =
        |gate: &&Gate| if literal.is_negated() { gate.threshold == 1 } else { gate.is_and() };
    let gate = formula.gate(literal.node()).filter(is_and)?;
    Some(gate.inputs.iter().map(move |input| input.negate_if(literal.is_negated())))
}

/// The same term, with no AND in it.
fn factors(formula: &Formula, mut pending: Term) -> Term {
    let (mut factors, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(literal) = pending.pop() {
        match conjuncts(formula, literal) {
            _ if !seen.insert(literal) => {}
            Some(inputs) => pending.extend(inputs),
            None => factors.push(literal),
        }
    }
    factors
}

/// The term with its last OR multiplied out, if it has one.
fn expanded(formula: &Formula, term: &[Literal]) -> Option<Vec<Term>> {
    let or = term.iter().copied().filter(|&l| conjuncts(formula, !l).is_some()).max()?;
    let others = term.iter().copied().filter(|&literal| literal != or);
    Some(conjuncts(formula, !or)?.map(|input| others.clone().chain([!input]).collect()).collect())
}

fn either(formula: &Formula, terms: &[Term]) -> Formula {
    let mut result = formula.clone();
    let origin = formula.gate(formula.roots[0].node()).map_or(0, |gate| gate.origin);
    let and =
        |term: &Term| result.push(Gate { threshold: term.len(), inputs: term.clone(), origin });
    let inputs = terms.iter().map(and).collect();
    result.roots = vec![result.push(Gate { threshold: 1, inputs, origin })];
    result
}
