//! How much each failure would bring the output's failure closer.
//!
//! Multiplying each rate by P(failure after the step) / P(failure now) would give an estimator
//! without variance. This estimates that probability as if all inputs were independent and
//! order did not matter. A poor estimate costs variance, and never biases the result.

use crate::states::{Cell, Kind, Tree};
use crate::vote;

/// A position on the tape.
type Term = usize;
const NEVER: Term = 0;
const SURELY: Term = 1;

pub struct Guide<'a> {
    tree: &'a Tree,
    /// Each element after those that it needs, as far as cycles allow.
    order: Vec<usize>,
    /// Values, each with its two arguments and its slope in each, for reverse differentiation.
    tape: Vec<(f64, [(Term, f64); 2])>,
    slopes: Vec<f64>,
    term_of: Vec<Option<Term>>,
    /// The term for an event's own failure, or a dependency's coin.
    source_of: Vec<Term>,
    cells: Vec<Term>,
}

impl<'a> Guide<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let (mut order, mut seen) = (Vec::new(), vec![false; tree.len()]);
        let mut pending = vec![(tree.outputs[0], false)];
        while let Some((element, is_ready)) = pending.pop() {
            if is_ready {
                order.push(element);
            } else if !std::mem::replace(&mut seen[element], true) {
                pending.push((element, true));
                let links = &tree.links[element];
                let mut needs = [tree.inputs(element), &links.causes, &links.after].concat();
                if tree.elements[element].kind == Kind::Spare {
                    let rivals =
                        tree.inputs(element).iter().flat_map(|&s| &tree.links[s].claimants);
                    needs.extend(
                        rivals.flat_map(|&(rival, position)| &tree.inputs(rival)[..position]),
                    );
                }
                pending.extend(needs.into_iter().rev().map(|need| (need, false)));
            }
        }
        let (tape, slopes, cells) = Default::default();
        let (term_of, source_of) = (vec![None; tree.len()], vec![NEVER; tree.len()]);
        Self { tree, order, tape, slopes, term_of, source_of, cells }
    }

    /// `chance` gives an operational event's probability of failing by itself in the time left.
    pub fn assess(&mut self, cells: &[Cell], chance: impl Fn(usize) -> f64) {
        self.tape.clear();
        self.source(0.0);
        self.source(1.0);
        self.term_of.fill(None);
        self.source_of.fill(NEVER);
        for position in 0..self.order.len() {
            let element = self.order[position];
            if cells[element].is_operational() {
                let mut term = self.own_term(element, cells, &chance);
                for &left in &self.tree.links[element].after {
                    term = self.and(term, self.term(left, cells, SURELY));
                }
                self.term_of[element] = Some(term);
            }
        }
        let output = self.term(self.tree.outputs[0], cells, NEVER);
        self.slopes.clear();
        self.slopes.resize(self.tape.len(), 0.0);
        if self.tape[output].0 > 1e-300 {
            self.slopes[output] = 1.0 / self.tape[output].0;
        }
        for (term, (_, arguments)) in self.tape.iter().enumerate().skip(2).rev() {
            for &(argument, slope) in arguments {
                self.slopes[argument] += self.slopes[term] * slope;
            }
        }
    }

    /// The factor by which the output's chance grows if that of an event or a coin becomes `chance`.
    pub fn worth(&self, element: usize, chance: f64) -> f64 {
        match self.source_of[element] {
            NEVER => 1.0,
            source => 1.0 + (chance - self.tape[source].0).max(0.0) * self.slopes[source],
        }
    }

    fn own_term(&mut self, element: usize, cells: &[Cell], chance: impl Fn(usize) -> f64) -> Term {
        let tree = self.tree;
        let inputs = tree.inputs(element);
        match tree.elements[element].kind {
            Kind::Event { .. } => {
                self.source_of[element] = self.source(chance(element));
                let causes = tree.links[element].causes.iter();
                causes.fold(self.source_of[element], |any, &d| {
                    self.or(any, self.term(d, cells, NEVER))
                })
            }
            Kind::True => SURELY,
            Kind::Dependency { probability, .. } => {
                self.source_of[element] = self.source(probability);
                let trigger = tree.ends(element).0.map_or(SURELY, |t| self.term(t, cells, NEVER));
                self.and(self.source_of[element], trigger)
            }
            Kind::AtLeast(threshold) => self.at_least(threshold, inputs, cells),
            Kind::Pand { .. } => self.at_least(inputs.len(), inputs, cells),
            Kind::Por { .. } => self.term(inputs[0], cells, NEVER),
            Kind::Spare => {
                let remaining = &inputs[cells[element].counter()..];
                let mut all = self.term(remaining[0], cells, NEVER);
                for &spare in remaining[1..].iter().filter(|&&spare| cells[spare].is_claimable()) {
                    let mut gone = self.term(spare, cells, NEVER);
                    for &(rival, position) in &tree.links[spare].claimants {
                        let used = cells[rival].counter();
                        if rival != element && cells[rival].is_operational() && used < position {
                            gone = self.or(gone, self.term(tree.inputs(rival)[used], cells, NEVER));
                        }
                    }
                    all = self.and(all, gone);
                }
                all
            }
            Kind::Seq | Kind::Mutex | Kind::Parity { .. } => NEVER,
        }
    }

    fn at_least(&mut self, threshold: usize, inputs: &[usize], cells: &[Cell]) -> Term {
        self.cells.clear();
        self.cells.resize(threshold + 1, NEVER);
        self.cells[0] = SURELY;
        for (position, needed) in vote::cells(threshold, inputs.len()) {
            let input = self.term(inputs[position], cells, NEVER);
            let with_input = self.and(input, self.cells[needed - 1]);
            self.cells[needed] = self.or(with_input, self.cells[needed]);
        }
        self.cells[threshold]
    }

    /// `on_cycle` stands in for an element whose turn has not come.
    fn term(&self, element: usize, cells: &[Cell], on_cycle: Term) -> Term {
        match cells[element] {
            cell if cell.is_operational() => self.term_of[element].unwrap_or(on_cycle),
            cell if cell.is_failed() => SURELY,
            _ => NEVER,
        }
    }

    fn source(&mut self, value: f64) -> Term {
        self.push(value, [(NEVER, 0.0); 2])
    }

    fn push(&mut self, value: f64, arguments: [(Term, f64); 2]) -> Term {
        self.tape.push((value, arguments));
        self.tape.len() - 1
    }

    fn and(&mut self, a: Term, b: Term) -> Term {
        let (x, y) = (self.tape[a].0, self.tape[b].0);
        match (a.min(b), a.max(b)) {
            (NEVER, _) => NEVER,
            (SURELY, other) => other,
            _ => self.push(x * y, [(a, y), (b, x)]),
        }
    }

    fn or(&mut self, a: Term, b: Term) -> Term {
        let (x, y) = (self.tape[a].0, self.tape[b].0);
        match (a.min(b), a.max(b)) {
            (NEVER, other) => other,
            (SURELY, _) => SURELY,
            _ => self.push(x + y - x * y, [(a, 1.0 - y), (b, 1.0 - x)]),
        }
    }
}
