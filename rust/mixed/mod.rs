//! A formula of which some modules are diagrams and others tables.
//!
//! Each module is a piece with weights of its own. Those are rows of one table, to which every
//! piece adds two: the probabilities of its root and of the complement.

mod choice;
mod cover;
mod examples;
mod fold;
mod importance;
mod sweep;
#[cfg(test)]
mod tests;

pub use choice::Choice;
pub use cover::cover;
pub use sweep::{Numbers, Tapes, affordable};

use crate::bdd::Settings;
use crate::compile::{Compiled, Failure, Leaf, Part, simplify, solve_parts, split};
use crate::control::{Interrupt, Result};
use crate::formula::Formula;
use crate::tables::Contraction;
use choice::{Solution, Task};
use fold::Folded;

pub enum Solved {
    Diagrams(Compiled),
    Mixed(Mixed),
}

pub struct Mixed {
    /// Inner ones first. Each has one root, but the last, whose roots are the formula's.
    pieces: Vec<Piece>,
    /// Those of the whole formula.
    variables: usize,
    weights: usize,
}

struct Piece {
    method: Method,
    /// For each of its weights, one of the formula's, or past those, a result of a piece.
    sources: Vec<usize>,
}

enum Method {
    Diagram(Compiled),
    Tables(Tables),
}

struct Tables {
    formula: Formula,
    contraction: Contraction,
    /// For each weight, that of its base value: "not failed", or a group's first.
    bases: Vec<usize>,
    latest: sweep::Latest,
}

pub fn solve(
    formula: &Formula,
    choice: Choice,
    points: usize,
    settings: Settings,
    stop: &Interrupt,
) -> Result<Solved, Failure> {
    let parts = split(&simplify(formula));
    let attempt = |own: &Formula, first, share| {
        let is_top = parts.last().is_some_and(|top| std::ptr::eq(&top.formula, own));
        // A single gate is no test of the tables, and there are thousands.
        let is_plain = choice == Choice::Tables && own.gates.len() <= 1 && !is_top;
        let choice = if is_plain { Choice::Auto } else { choice };
        choice.solve(own, first, share, Task { max_nodes: settings.max_nodes, points }, stop)
    };
    let solutions = solve_parts(&parts, settings, attempt, Solution::nodes)?;
    if solutions.iter().any(|solution| matches!(solution, Solution::Tables(..))) {
        return Ok(Solved::Mixed(Mixed::new(formula, &parts, solutions, stop)?));
    }
    let diagrams = solutions.into_iter().filter_map(Solution::into_diagram).collect();
    Ok(Solved::Diagrams(Compiled::of_parts(formula, &parts, diagrams)))
}

impl Mixed {
    fn new(
        formula: &Formula,
        parts: &[Part],
        solutions: Vec<Solution>,
        stop: &Interrupt,
    ) -> Result<Self> {
        let mut mixed =
            Self { pieces: Vec::new(), variables: formula.variables, weights: formula.weights() };
        let mut of_group = vec![2 * formula.variables];
        formula
            .groups
            .iter()
            .for_each(|g| of_group.push(of_group[of_group.len() - 1] + g.values.len()));
        let mut of_part: Vec<[usize; 2]> = Vec::new();
        for (part, solution) in parts.iter().zip(solutions) {
            let of_leaf = |leaf: &Leaf| match *leaf {
                Leaf::Variable(variable) => [0, 1].map(|not| 2 * variable as usize + not),
                Leaf::Module(inner) => of_part[inner as usize],
            };
            let mut leaves: Vec<[usize; 2]> = part.leaves.iter().map(of_leaf).collect();
            let method = match solution {
                Solution::Diagram(order, diagram) => {
                    Method::Diagram(Compiled::of_diagram(&part.formula, order, diagram))
                }
                Solution::Tables(folded, contraction) => {
                    leaves = mixed.push_folded(&folded, &leaves, stop)?;
                    let mut bases: Vec<usize> = (0..2 * leaves.len()).map(|w| w | 1).collect();
                    for group in &folded.formula.groups {
                        bases.resize(bases.len() + group.values.len(), bases.len());
                    }
                    Method::Tables(Tables {
                        formula: folded.formula,
                        contraction,
                        bases,
                        latest: Default::default(),
                    })
                }
            };
            let joint = part.groups.iter().flat_map(|&group| of_group[group]..of_group[group + 1]);
            of_part.push(mixed.push(method, leaves.into_iter().flatten().chain(joint).collect()));
        }
        Ok(mixed)
    }

    /// Returns where its results are.
    fn push(&mut self, method: Method, sources: Vec<usize>) -> [usize; 2] {
        self.pieces.push(Piece { method, sources });
        let first = self.results_of(self.pieces.len() - 1);
        [first, first + 1]
    }

    fn results_of(&self, piece: usize) -> usize {
        self.weights + 2 * piece
    }

    /// Adds a piece for each folded AND, and returns the sources of the new variables.
    fn push_folded(
        &mut self,
        folded: &Folded,
        leaves: &[[usize; 2]],
        stop: &Interrupt,
    ) -> Result<Vec<[usize; 2]>> {
        let mut sources = Vec::new();
        for literals in &folded.variables {
            let mut own: Vec<[usize; 2]> = literals.iter().map(|l| leaves[l.node()]).collect();
            own.iter_mut()
                .zip(literals)
                .filter(|(_, l)| l.is_negated())
                .for_each(|(s, _)| s.reverse());
            if let [only] = own[..] {
                sources.push(only);
                continue;
            }
            let (and, order) = fold::and_of(own.len());
            let compiled = Compiled::in_order(&and, &order, Settings::default(), stop)?;
            sources.push(self.push(Method::Diagram(compiled), own.concat()));
        }
        Ok(sources)
    }

    pub fn modules(&self) -> usize {
        self.pieces.len()
    }

    /// Decision nodes in all diagrams.
    pub fn size(&self) -> usize {
        let size = |piece: &Piece| match &piece.method {
            Method::Diagram(compiled) => compiled.size(),
            Method::Tables(_) => 0,
        };
        self.pieces.iter().map(size).sum()
    }

    pub fn contractions(&self) -> impl Iterator<Item = &Contraction> {
        self.pieces.iter().filter_map(|piece| match &piece.method {
            Method::Diagram(_) => None,
            Method::Tables(tables) => Some(&tables.contraction),
        })
    }
}
