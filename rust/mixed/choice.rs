//! Diagram or tables, for one module. Everything here is a count, so every machine chooses alike.
//!
//! Diagrams go first, as they are quicker at many times. Once they have had a short budget, a plan
//! is sought with a share of their effort, and taken when they have used a share of its cost.

use super::fold::{Folded, fold};
use crate::bdd::{Diagram, Settings};
use crate::compile::race_against;
use crate::control::{Error, Interrupt, Result};
use crate::formula::Formula;
use crate::tables::{Contraction, Planner, wires};

/// Below this budget or node limit, tables are not looked at.
pub const HEAD_START: usize = 1 << 20;
const QUICK_BUDGET: usize = 1 << 16;
/// The diagrams' budget for each rotation of the planner.
const STEPS_PER_ROTATION: usize = 4;
/// The planned products for which the diagrams get one step of budget, and those that a rotation
/// must be worth. Such a step, over all orders, takes as long as about a quarter of them.
const PRODUCTS_PER_STEP: f64 = (1 << 13) as f64;
/// The planned products that each node of the limit allows. Forced, they have this many anyway.
const PRODUCTS_PER_NODE: f64 = (1 << 14) as f64;
const FORCED_PRODUCTS: f64 = (1u64 << 38) as f64;
const MAX_WIRES: usize = 1 << 18;
const MAX_ROUNDS: u32 = 7;
/// A table has at most an entry for every eight nodes of the limit, within these numbers of indices.
const MIN_WIDTH: u32 = 2;
const MAX_WIDTH: u32 = 21;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    Auto,
    Tables,
    /// A small diagram, or else tables of at most this cost: soon done, and soon given up.
    Quick(f64),
}

/// What holds for all modules.
#[derive(Clone, Copy)]
pub struct Task {
    pub max_nodes: usize,
    /// How many time points are to come.
    pub points: usize,
}

pub enum Solution {
    Diagram(Vec<u32>, Diagram),
    Tables(Folded, Contraction),
}

impl Solution {
    pub fn nodes(&self) -> usize {
        if let Self::Diagram(_, diagram) = self { diagram.size() } else { 0 }
    }

    pub fn into_diagram(self) -> Option<(Vec<u32>, Diagram)> {
        if let Self::Diagram(order, diagram) = self { Some((order, diagram)) } else { None }
    }
}

impl Choice {
    /// `share` has the module's own part of the task's nodes.
    pub(super) fn solve(
        self,
        formula: &Formula,
        first: Vec<u32>,
        share: Settings,
        task: Task,
        stop: &Interrupt,
    ) -> Result<Solution> {
        let tables = |max_cost| {
            Search::new(formula, task, max_cost).advance(usize::MAX, stop)?.ok_or(Error::NodeLimit)
        };
        match self {
            Self::Auto => Self::race(formula, first, share, task, stop),
            Self::Tables => tables(FORCED_PRODUCTS.max(max_cost(task.max_nodes))),
            Self::Quick(max_cost) => {
                match race_against(formula, first, share, |budget| Ok(budget >= QUICK_BUDGET), stop)
                {
                    Ok((order, diagram)) => Ok(Solution::Diagram(order, diagram)),
                    Err(Error::OverBudget) => tables(max_cost),
                    Err(error) => Err(error),
                }
            }
        }
    }

    fn race(
        formula: &Formula,
        first: Vec<u32>,
        share: Settings,
        task: Task,
        stop: &Interrupt,
    ) -> Result<Solution> {
        let (mut search, mut found) = (None, None);
        let has_won = |budget: usize| {
            if budget.min(share.max_nodes) >= HEAD_START {
                let new = || Search::new(formula, task, max_cost(share.max_nodes));
                found = search.get_or_insert_with(new).advance(budget, stop)?;
            }
            Ok(found.is_some())
        };
        match race_against(formula, first, share, has_won, stop) {
            Ok((order, diagram)) => Ok(Solution::Diagram(order, diagram)),
            Err(error) => found.ok_or(error),
        }
    }
}

pub fn max_cost(max_nodes: usize) -> f64 {
    PRODUCTS_PER_NODE * max_nodes as f64
}

/// The search for a plan, in step with the diagrams.
struct Search {
    /// `None` once it has ended.
    planner: Option<Planner>,
    folded: Folded,
    found: Option<Contraction>,
    width: usize,
    points: usize,
    max_cost: f64,
    rotations: usize,
}

impl Search {
    pub fn new(formula: &Formula, Task { max_nodes, points }: Task, max_cost: f64) -> Self {
        let folded = fold(formula);
        let planner = (wires(&folded.formula) <= MAX_WIRES).then(|| Planner::new(&folded.formula));
        let width = (max_nodes / 8).max(1).ilog2().clamp(MIN_WIDTH, MAX_WIDTH) as usize;
        Self { planner, folded, found: None, width, points, max_cost, rotations: 0 }
    }

    /// The tables, if they are the better bet after the diagrams have spent this budget.
    pub fn advance(&mut self, budget: usize, stop: &Interrupt) -> Result<Option<Solution>> {
        let points = self.points as f64;
        let has_won = |cost: f64| cost * points <= PRODUCTS_PER_STEP * budget as f64;
        while let Some(planner) = &mut self.planner {
            let (cost, rounds, effort) = (planner.cost(), planner.rounds(), planner.next_effort());
            // The first rounds gain most: up to 2^24 after one, but 2^4 after six.
            if rounds > 0 && cost > self.max_cost * (1u64 << (24 / rounds)) as f64 {
                self.planner = None;
                break;
            }
            let is_worth_more =
                rounds < MAX_ROUNDS && cost * points > PRODUCTS_PER_STEP * effort as f64;
            let is_due = STEPS_PER_ROTATION * (self.rotations + effort) <= budget;
            if is_worth_more && (has_won(cost) || is_due) {
                self.rotations += effort;
                planner.improve(stop)?;
            } else if has_won(cost) {
                self.found = planner.finish(self.width, self.points, self.max_cost, stop)?;
                self.planner = None;
            } else {
                break;
            }
        }
        // Slicing may have added much.
        let winner = self.found.take_if(|contraction| has_won(contraction.cost()));
        Ok(winner
            .map(|contraction| Solution::Tables(std::mem::take(&mut self.folded), contraction)))
    }
}
