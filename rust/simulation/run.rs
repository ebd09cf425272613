//! One run, from time 0 until the output fails or time is up.
//!
//! An event ages at its dormancy factor while dormant, and not at all while it
//! waits in a SEQ. Its rate is that speed times the hazard at its age. A failure
//! that is forbidden is absent, and the event goes on ageing.

use rand_core::RngCore;
use rand_pcg::Pcg64;

use super::Experiment;
use super::guide::Guide;
use crate::control::{Interrupt, Result};
use crate::states::{Cell, DontCare, Kind, Order, Stepper};

/// How many failures a guided run spreads evenly over all events, in case the guide is wrong.
const UNGUIDED_FAILURES: f64 = 0.5;

/// An event that can take a step.
struct Clock {
    event: usize,
    /// Of ageing; for an event with a constant rate, that rate.
    speed: f64,
    /// The factor on its hazard.
    boost: f64,
}

pub struct Runner<'a> {
    experiment: &'a Experiment<'a>,
    stepper: Stepper<'a>,
    dont_care: DontCare<'a>,
    order: Order<'a>,
    guide: Guide<'a>,
    initial: Vec<Cell>,
    cells: Vec<Cell>,
    next: Vec<Cell>,
    ages: Vec<f64>,
    clocks: Vec<Clock>,
    pending: Vec<usize>,
    time_left: f64,
    log_weight: f64,
    pub met_choice: bool,
}

/// In (0, 1).
fn uniform(random: &mut Pcg64) -> f64 {
    ((random.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

fn exponential(random: &mut Pcg64) -> f64 {
    -libm::log(uniform(random))
}

impl<'a> Runner<'a> {
    pub fn new(experiment: &'a Experiment<'a>) -> Self {
        let tree = experiment.tree;
        let mut stepper = Stepper::new(tree, true);
        let (cells, next, clocks, pending) = Default::default();
        Self {
            experiment,
            initial: stepper.initial(),
            stepper,
            dont_care: DontCare::new(tree),
            order: Order::new(tree),
            guide: Guide::new(tree),
            cells,
            next,
            ages: vec![0.0; tree.events],
            clocks,
            pending,
            time_left: 0.0,
            log_weight: 0.0,
            met_choice: false,
        }
    }

    /// The time of failure and the run's weight, if the output fails.
    pub fn run(&mut self, random: &mut Pcg64, stop: &Interrupt) -> Result<Option<(f64, f64)>> {
        let Experiment { tree, times, .. } = *self.experiment;
        let (horizon, mut now) = (times[times.len() - 1], 0.0);
        self.cells.clone_from(&self.initial);
        self.ages.fill(0.0);
        self.log_weight = 0.0;
        while self.cells[tree.outputs[0]].is_operational() {
            stop.check()?;
            self.time_left = horizon - now;
            if self.resolve_one(random) {
                continue;
            }
            if self.experiment.dont_care {
                self.dont_care.forget(&mut self.cells);
            }
            self.set_clocks();
            loop {
                let Some((wait, position)) = self.wait(random) else { return Ok(None) };
                now = horizon.min(now + wait);
                self.time_left = horizon - now;
                // An event that is forbidden stays so until something else happens.
                let event = self.clocks.swap_remove(position).event;
                self.next.clone_from(&self.cells);
                if self.stepper.age(event, &mut self.next) {
                    break;
                }
                if self.experiment.lifetimes[event].is_some() {
                    let speed = self.stepper.speed(event, &self.cells);
                    self.clocks.push(Clock { event, speed, boost: 0.0 });
                }
            }
            std::mem::swap(&mut self.cells, &mut self.next);
        }
        let weight = libm::exp(self.log_weight);
        Ok(self.cells[tree.outputs[0]].is_failed().then_some((now, weight)))
    }

    /// Resolves an enabled dependency, if there is one.
    fn resolve_one(&mut self, random: &mut Pcg64) -> bool {
        self.stepper.list_pending(&self.cells, &mut self.pending);
        for position in 0..self.pending.len() {
            let dependency = self.pending[position];
            if self.order.goes_first(dependency, &self.pending, &self.cells)
                && self.try_fail(dependency)
            {
                self.toss(dependency, random);
                return true;
            }
        }
        let mut enabled = std::mem::take(&mut self.pending);
        enabled.retain(|&dependency| self.try_fail(dependency));
        let chosen = enabled.get((uniform(random) * enabled.len() as f64) as usize).copied();
        self.met_choice |= enabled.len() > 1;
        self.pending = enabled;
        if let Some(dependency) = chosen {
            self.try_fail(dependency);
            self.toss(dependency, random);
        }
        chosen.is_some()
    }

    /// Puts the state after the dependent's failure in `next`, if that is allowed.
    fn try_fail(&mut self, dependency: usize) -> bool {
        self.next.clone_from(&self.cells);
        self.stepper.fail(self.experiment.tree.ends(dependency).1, &mut self.next)
    }

    fn toss(&mut self, dependency: usize, random: &mut Pcg64) {
        let tree = self.experiment.tree;
        let (fair, _) = tree.coin(dependency);
        let mut biased = fair;
        if self.experiment.is_guided && fair < 1.0 {
            self.assess();
            let floor = UNGUIDED_FAILURES / (tree.dependencies.len() + tree.events) as f64;
            biased = (fair * self.guide.worth(dependency, 1.0)).clamp(floor, 0.8).max(fair);
        }
        if fair == 1.0 || uniform(random) < biased {
            self.log_weight += libm::log(fair / biased);
            std::mem::swap(&mut self.cells, &mut self.next);
        } else {
            self.log_weight += libm::log((1.0 - fair) / (1.0 - biased));
            self.stepper.spend(dependency, &mut self.cells);
        }
    }

    fn assess(&mut self) {
        let Self { experiment, cells, ages, time_left, .. } = self;
        self.guide.assess(cells, |event| {
            chance(experiment, event, ages[event], *time_left, cells[event].counter())
        });
    }

    /// The hazard that a clock builds up, unboosted, while `duration` passes.
    fn hazard(&self, clock: &Clock, duration: f64) -> f64 {
        let (age, amount) = (self.ages[clock.event], clock.speed * duration);
        self.experiment.lifetimes[clock.event].map_or(amount, |law| law.hazard(age, age + amount))
    }

    fn set_clocks(&mut self) {
        let experiment = self.experiment;
        self.clocks.clear();
        for event in (0..experiment.tree.events).filter(|&e| self.cells[e].is_operational()) {
            let speed = match experiment.lifetimes[event] {
                Some(_) => self.stepper.speed(event, &self.cells),
                None => self.stepper.rate(event, &self.cells),
            };
            if speed > 0.0 {
                self.clocks.push(Clock { event, speed, boost: 1.0 });
            }
        }
        if experiment.is_guided {
            self.assess();
            let floor = UNGUIDED_FAILURES / self.clocks.len() as f64;
            for position in 0..self.clocks.len() {
                let clock = &self.clocks[position];
                let (event, hazard) = (clock.event, self.hazard(clock, self.time_left));
                let phase = self.cells[event].counter() + 1;
                let after = chance(experiment, event, self.ages[event], self.time_left, phase);
                let boost = self.guide.worth(event, after).max(floor / hazard);
                self.clocks[position].boost = if boost.is_finite() { boost } else { 1.0 };
            }
        }
    }

    /// Lets time pass until the next clock rings: how long, and which. `None` if time is up first.
    fn wait(&mut self, random: &mut Pcg64) -> Option<(f64, usize)> {
        let lifetimes = self.experiment.lifetimes;
        let rate = |c: &Clock| if lifetimes[c.event].is_none() { c.speed * c.boost } else { 0.0 };
        let total: f64 = self.clocks.iter().map(rate).sum();
        let (mut wait, mut winner) = (self.time_left, None);
        let constant_wait = exponential(random) / total;
        if total > 0.0 && constant_wait < wait {
            let mut left = uniform(random) * total;
            for (position, clock) in self.clocks.iter().enumerate().filter(|(_, c)| rate(c) > 0.0) {
                if left >= 0.0 {
                    (wait, winner) = (constant_wait, Some(position));
                }
                left -= rate(clock);
            }
        }
        for (position, clock) in self.clocks.iter().enumerate() {
            let Some(law) = lifetimes[clock.event] else { continue };
            let (age, needed) = (self.ages[clock.event], exponential(random) / clock.boost);
            if needed < self.hazard(clock, wait) {
                let at = law.age_at(age, needed, age + clock.speed * wait);
                (wait, winner) = ((at - age) / clock.speed, Some(position));
            }
        }
        let winner = winner?;
        self.log_weight -= libm::log(self.clocks[winner].boost);
        for clock in &self.clocks {
            if clock.boost > 1.0 {
                self.log_weight += (clock.boost - 1.0) * self.hazard(clock, wait);
            }
            self.ages[clock.event] += clock.speed * wait;
        }
        Some((wait, winner))
    }
}

/// Roughly the chance that an active event with `finished` phases fails within `duration`.
fn chance(experiment: &Experiment, event: usize, age: f64, duration: f64, finished: usize) -> f64 {
    let Kind::Event { rate, phases, .. } = experiment.tree.elements[event].kind else { return 0.0 };
    let left = (phases - finished) as f64;
    let hazard =
        experiment.lifetimes[event].map_or(rate * duration, |law| law.hazard(age, age + duration));
    match phases - finished {
        0 => 1.0,
        1 => -libm::expm1(-hazard),
        // The first term of the Poisson tail, with a geometric bound on the rest.
        _ if hazard >= left => 0.5,
        _ => {
            let first = libm::exp(left * libm::log(hazard) - hazard - libm::lgamma(left + 1.0));
            (first / (1.0 - hazard / (left + 1.0))).min(0.5)
        }
    }
}
