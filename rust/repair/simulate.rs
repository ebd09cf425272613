//! Random runs of a system with one output, on the same step as exploration.

use rand_core::RngCore;
use rand_pcg::Pcg64;
use rayon::prelude::*;

use super::step::{Stepper, Timed};
use super::system::System;
use crate::control::{Interrupt, Result};
use crate::simulation::generator;
use crate::states::Cell;

/// Runs are drawn in blocks of a fixed size, so that the number of threads changes no digit.
const BLOCK: usize = 1024;

/// Sums over the runs, with an entry for each time.
#[derive(Clone, Debug)]
pub struct Tally {
    /// The runs that are down then, and those that have been.
    pub down: Vec<f64>,
    pub failed: Vec<f64>,
    /// The time spent down until the last time and its square; the same for the passages.
    pub moments: [f64; 4],
    /// Whether an order of dependencies had to be drawn.
    pub met_choice: bool,
}

impl Tally {
    fn new(times: usize) -> Self {
        let (down, failed) = (vec![0.0; times], vec![0.0; times]);
        Self { down, failed, moments: [0.0; 4], met_choice: false }
    }
}

/// `times` and the `schedule` of jumps ascend. A time sees the state before a jump at that time.
pub fn simulate(
    system: &System,
    times: &[f64],
    schedule: &[(f64, usize)],
    runs: usize,
    (seed, stream): (u64, u32),
    stop: &Interrupt,
) -> Result<Tally> {
    let block = |number: usize| {
        let mut runner = Runner {
            system,
            stepper: Stepper::new(system),
            random: generator(seed, stream, number as u64),
            tally: Tally::new(times.len()),
        };
        for _ in 0..BLOCK.min(runs - number * BLOCK) {
            runner.run(times, schedule, stop)?;
        }
        Ok(runner.tally)
    };
    let blocks: Result<Vec<Tally>> = (0..runs.div_ceil(BLOCK)).into_par_iter().map(block).collect();
    let mut total = Tally::new(times.len());
    for tally in blocks? {
        let sums = total.down.iter_mut().chain(&mut total.failed).chain(&mut total.moments);
        let parts = tally.down.iter().chain(&tally.failed).chain(&tally.moments);
        sums.zip(parts).for_each(|(sum, part)| *sum += part);
        total.met_choice |= tally.met_choice;
    }
    Ok(total)
}

struct Runner<'a> {
    system: &'a System,
    stepper: Stepper<'a>,
    random: Pcg64,
    tally: Tally,
}

impl Runner<'_> {
    fn run(&mut self, times: &[f64], schedule: &[(f64, usize)], stop: &Interrupt) -> Result<()> {
        let mut cells = self.stepper.initial();
        self.jump(0, &mut cells);
        let (mut now, mut seen, mut jumps) = (0.0, 0, schedule.iter().peekable());
        let (mut has_failed, mut time_down, mut passages) = (false, 0.0, 0.0);
        let mut moves = Vec::new();
        while seen < times.len() {
            stop.check()?;
            let is_down = self.system.label(&cells) != 0;
            has_failed |= is_down;
            self.stepper.list_timed(&cells, &mut moves);
            let total: f64 = moves.iter().fold(0.0, |sum, &(_, rate)| sum + rate);
            let due = jumps.peek().map_or(f64::INFINITY, |&&(time, _)| time);
            let next = due.min(now - libm::log(self.uniform()) / total);
            while seen < times.len() && times[seen] <= next {
                self.tally.down[seen] += f64::from(is_down);
                self.tally.failed[seen] += f64::from(has_failed);
                seen += 1;
            }
            time_down += f64::from(is_down) * (next.min(times[times.len() - 1]) - now);
            now = next;
            let could_pass = if seen == times.len() {
                false
            } else if let Some(&(_, jump)) = jumps.next_if(|_| now == due) {
                self.jump(jump, &mut cells) == 0
            } else {
                let timed = moves[self.pick(moves.iter().map(|&(_, rate)| rate), total)].0;
                let mut after = cells.clone();
                if self.stepper.take(timed, &mut after) {
                    cells = after;
                    self.resolve(&mut cells);
                }
                let components = &self.system.components;
                !is_down
                    && !matches!(timed, Timed::Own { event, .. } if components[event].is_enabler)
            };
            passages += f64::from(could_pass && self.system.label(&cells) != 0);
        }
        let own = [time_down, time_down * time_down, passages, passages * passages];
        self.tally.moments.iter_mut().zip(own).for_each(|(sum, part)| *sum += part);
        Ok(())
    }

    /// Returns the label after the restorations.
    fn jump(&mut self, jump: usize, cells: &mut [Cell]) -> u64 {
        let (mut changes, open) = self.stepper.prepare(jump, cells);
        for (event, moves) in open {
            changes.extend(moves[self.pick(moves.iter().map(|m| m.weight), 1.0)].changes(event));
        }
        let label = self.stepper.jump(&changes, cells);
        self.resolve(cells);
        label
    }

    fn resolve(&mut self, cells: &mut [Cell]) {
        loop {
            let enabled = self.stepper.enabled(cells, true);
            if enabled.is_empty() {
                return;
            }
            self.tally.met_choice |= enabled.len() > 1;
            let dependency = enabled[(self.uniform() * enabled.len() as f64) as usize];
            if self.uniform() < self.system.tree.coin(dependency).0 {
                self.stepper.hold(dependency, cells);
            } else {
                self.stepper.spend(dependency, cells);
            }
        }
    }

    fn pick(&mut self, weights: impl ExactSizeIterator<Item = f64>, total: f64) -> usize {
        let (mut left, last) = (self.uniform() * total, weights.len() - 1);
        let is_passed = |weight: &f64| {
            left -= weight;
            left >= 0.0
        };
        weights.take_while(is_passed).count().min(last)
    }

    /// In (0, 1).
    fn uniform(&mut self) -> f64 {
        ((self.random.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }
}
