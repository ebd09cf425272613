//! Builds a diagram under several orders in turn, and keeps the first to finish.
//!
//! No order is good for every formula, and a bad one is exponentially bad.
//! Budgets count nodes, so the winner is the same on every machine.

use std::cmp::Reverse;

use super::build::Builder;
use super::formula::Formula;
use crate::bdd::{Diagram, Settings};
use crate::control::{Error, Interrupt, Result};

/// What the first order may spend for each input of a gate before others are even worked out.
const HEAD_START: usize = 16;

/// The winning order and its diagram.
pub fn race(
    formula: &Formula,
    orders: impl Iterator<Item = Vec<u32>>,
    settings: Settings,
    stop: &Interrupt,
) -> Result<(Vec<u32>, Diagram)> {
    let mut budget = 1024 + HEAD_START * formula.edges();
    let mut runners = Vec::new();
    let mut newcomers = orders.fuse();
    loop {
        let mut rank = 0;
        loop {
            if rank == runners.len() {
                let Some(order) = newcomers.next() else { break };
                runners.push((Builder::new(formula, &order, settings, stop)?, order));
            }
            // The further an order has come, the more it gets.
            match runners[rank].0.resume(budget / (rank + 1)) {
                Ok(diagram) => return Ok((runners.swap_remove(rank).1, diagram)),
                Err(Error::OverBudget) => rank += 1,
                Err(Error::NodeLimit) => drop(runners.remove(rank)),
                Err(error) => return Err(error),
            }
        }
        budget += budget / 2;
        runners.sort_by_key(|(builder, _)| Reverse(builder.progress()));
        // The node limit is for all together. Those behind make way.
        let demand = |runners: usize| (1..=runners).map(|rank| budget / rank).sum::<usize>();
        while runners.len() > 1 && demand(runners.len()) > settings.max_nodes {
            runners.pop();
        }
        if runners.is_empty() {
            return Err(Error::NodeLimit);
        }
    }
}
