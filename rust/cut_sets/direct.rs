//! Cut sets straight from the gates, filtered at each. This needs no BDD, so a tight
//! filter makes it work on trees that are otherwise out of reach.

use rustc_hash::FxHashMap;

use super::costs::{Filter, Sieve};
use super::family::Family;
use super::zdd::{Id, NONE, UNIT, Zdd};
use crate::compile::{Formula, Literal, simplify};
use crate::control::{Interrupt, Result};
use crate::vote;

/// The cut sets of the first root of a formula without negation.
pub fn from_formula(
    formula: &Formula,
    filter: &Filter,
    max_nodes: usize,
    stop: &Interrupt,
) -> Result<Family> {
    let formula = simplify(formula);
    let mut builder = Builder {
        formula: &formula,
        zdd: Zdd::new(max_nodes, stop),
        order: filter.order_limit(formula.variables),
        variables: Vec::new(),
        levels: vec![None; formula.variables],
        group_of: formula.group_of(),
        sieve: filter.by_probability(),
        costs: Vec::new(),
        known: FxHashMap::default(),
    };
    if let Some(sieve) = &mut builder.sieve {
        builder.costs = std::mem::take(&mut sieve.costs);
    }
    let root = builder.family(formula.roots[0])?;
    Family::of_levels(&builder.zdd, root, builder.variables)
}

struct Builder<'a> {
    formula: &'a Formula,
    zdd: Zdd<'a>,
    order: u32,
    /// The variable at each level, in the order in which they are met. A group stays together.
    variables: Vec<u32>,
    levels: Vec<Option<u32>>,
    group_of: Vec<Option<usize>>,
    sieve: Option<Sieve>,
    /// By variable; the sieve has them by level.
    costs: Vec<i64>,
    known: FxHashMap<Literal, Id>,
}

impl Builder<'_> {
    fn family(&mut self, literal: Literal) -> Result<Id> {
        if let Some(&known) = self.known.get(&literal) {
            return Ok(known);
        }
        let family = match self.formula.gate(literal.node()) {
            None => self.variable(literal)?,
            Some(gate) => {
                let is_dual = literal.is_negated();
                let dual_threshold = gate.inputs.len() + 1 - gate.threshold;
                // Variables first puts them above the gates beside them, where adding them is cheap.
                let mut inputs = gate.inputs.clone();
                inputs.sort_by_key(|input| input.node() >= self.formula.variables);
                let families = inputs.iter().map(|input| self.family(input.negate_if(is_dual)));
                let families = families.collect::<Result<Vec<Id>>>()?;
                self.at_least(if is_dual { dual_threshold } else { gate.threshold }, &families)?
            }
        };
        self.known.insert(literal, family);
        Ok(family)
    }

    fn variable(&mut self, literal: Literal) -> Result<Id> {
        assert!(!literal.is_negated(), "the formula has no negation");
        let alone = [literal.node() as u32];
        if self.levels[literal.node()].is_none() {
            let group = self.group_of[literal.node()].map(|group| &self.formula.groups[group]);
            for &variable in group.map_or(&alone[..], |group| &group.variables) {
                self.levels[variable as usize] = Some(self.variables.len() as u32);
                self.variables.push(variable);
                if let Some(sieve) = &mut self.sieve {
                    sieve.costs.push(self.costs[variable as usize]);
                }
            }
        }
        let level = self.levels[literal.node()].expect("just placed");
        let single = self.zdd.make(level, UNIT, NONE)?;
        self.product(single, UNIT)
    }

    fn product(&mut self, f: Id, g: Id) -> Result<Id> {
        let product = self.zdd.product(f, g, self.order)?;
        self.sieve.as_mut().map_or(Ok(product), |sieve| sieve.apply(&mut self.zdd, product))
    }

    fn at_least(&mut self, threshold: usize, inputs: &[Id]) -> Result<Id> {
        let mut cells = vec![NONE; threshold + 1];
        cells[0] = UNIT;
        for (position, needed) in vote::cells(threshold, inputs.len()) {
            let input = inputs[position];
            let with_input = match cells[needed - 1] {
                UNIT => input,
                one_less => self.product(input, one_less)?,
            };
            cells[needed] = self.zdd.union(with_input, cells[needed])?;
        }
        Ok(cells[threshold])
    }
}
