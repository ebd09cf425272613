//! Builds a diagram under several orders side by side, and keeps the first to finish.
//!
//! No order is good for every formula, and a bad one is exponentially bad.
//! Budgets count steps of conjunctions, so the winner is the same on every machine.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::build::Builder;
use super::order::Heuristic;
use crate::bdd::{Diagram, Settings};
use crate::control::{Error, Interrupt, Result};
use crate::formula::Formula;

/// What the first order may spend for each input of a gate before others are even worked out.
const HEAD_START: usize = 4;
/// A heuristic joins once the budget is worth its own steps, at this many for each of the budget.
const STEP_RATIO: usize = 400;
/// The order that is ahead when nodes run short may yet be bad, so those that made way for it race
/// again. Each heat can take as long as the first, and a tree that none fits must wait for all.
const HEATS: usize = 2;

/// The winning order and its diagram.
pub fn race(
    formula: &Formula,
    first: Vec<u32>,
    settings: Settings,
    stop: &Interrupt,
) -> Result<(Vec<u32>, Diagram)> {
    race_against(formula, first, settings, |_| Ok(false), stop)
}

/// [`race`], which ends with [`Error::OverBudget`] once a rival has won. That is told each budget
/// that was not enough, and `usize::MAX` when the nodes were not.
pub fn race_against(
    formula: &Formula,
    first: Vec<u32>,
    settings: Settings,
    mut has_won: impl FnMut(usize) -> Result<bool>,
    stop: &Interrupt,
) -> Result<(Vec<u32>, Diagram)> {
    let mut waiting = Heuristic::ALL.to_vec();
    // Under one gate, which is symmetric, all orders are alike.
    waiting.retain(|heuristic| formula.gates.len() > 1 && heuristic.is_affordable(formula));
    let mut orders = vec![first];
    for _ in 0..HEATS {
        match heat(formula, &mut orders, &mut waiting, settings, &mut has_won, stop)? {
            Some(winner) => return Ok(winner),
            None if has_won(usize::MAX)? => return Err(Error::OverBudget),
            None => {}
        }
    }
    Err(Error::NodeLimit)
}

/// Starts with `orders`, and leaves there those that had to make way.
fn heat(
    formula: &Formula,
    orders: &mut Vec<Vec<u32>>,
    waiting: &mut Vec<Heuristic>,
    settings: Settings,
    has_won: &mut impl FnMut(usize) -> Result<bool>,
    stop: &Interrupt,
) -> Result<Option<(Vec<u32>, Diagram)>> {
    let runner = |order: Vec<u32>| Ok((Builder::new(formula, &order, settings, stop)?, order));
    let mut runners: Vec<_> = orders.drain(..).rev().map(runner).collect::<Result<_>>()?;
    let mut budget = 2048 + HEAD_START * formula.edges();
    while !runners.is_empty() {
        let threads = rayon::current_num_threads() / runners.len();
        runners.iter_mut().for_each(|(builder, _)| builder.set_threads(threads));
        // The further an order has come, the more it gets.
        let outcomes: Vec<Result<Diagram>> = runners
            .par_iter_mut()
            .enumerate()
            .with_max_len(1)
            .map(|(rank, (builder, _))| builder.resume(budget / (rank + 1)))
            .collect();
        let mut still_running = Vec::new();
        for (outcome, (builder, order)) in outcomes.into_iter().zip(runners) {
            match outcome {
                Ok(diagram) => return Ok(Some((order, diagram))),
                Err(Error::OverBudget) => still_running.push((builder, order)),
                Err(Error::NodeLimit) => {}
                Err(error) => return Err(error),
            }
        }
        if has_won(budget)? {
            return Err(Error::OverBudget);
        }
        runners = still_running;
        runners.sort_by_key(|(builder, _)| Reverse(builder.progress()));
        budget += budget / 3;

        let is_due = |heuristic: &mut Heuristic| heuristic.steps(formula) / STEP_RATIO <= budget;
        let due: Vec<Heuristic> = waiting.extract_if(.., is_due).collect();
        let fresh: Vec<_> =
            due.par_iter().map(|heuristic| heuristic.order(formula, stop)).collect();
        runners.splice(..0, fresh.into_iter().map(runner).collect::<Result<Vec<_>>>()?);
        // The node limit is for all together. Those behind make way.
        while runners.len() > 1
            && runners.iter().map(|(builder, _)| builder.size()).sum::<usize>() > settings.max_nodes
        {
            orders.extend(runners.pop().map(|(_, order)| order));
        }
    }
    Ok(None)
}
