//! A dynamic fault tree, indexed for stepping.

use super::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `rate` is per phase.
    Event {
        rate: f64,
        dormancy: f64,
        phases: usize,
        /// For a transient event the top, which must fail in the same step for it to last.
        only_with: Option<usize>,
    },
    /// A house event that has failed from the start.
    True,
    /// AND, OR and vote.
    AtLeast(usize),
    /// XOR, or NOT if `negated`. Only the step with repair knows these.
    Parity {
        negated: bool,
    },
    Pand {
        inclusive: bool,
    },
    Por {
        inclusive: bool,
    },
    Spare,
    /// Inputs: the trigger and one dependent, or the dependent alone if pending from time 0.
    Dependency {
        probability: f64,
        /// 1 - `probability`, with the digits that this lacks near 1.
        complement: f64,
    },
    Seq,
    Mutex,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub kind: Kind,
    pub inputs: Vec<usize>,
    /// The spare-gate input whose module this lies in; `None` if activation cannot affect it.
    pub module: Option<usize>,
    /// Its position may decide a claim, so no symmetry may move it.
    pub is_pinned: bool,
}

/// Who refers to an element.
#[derive(Clone, Debug, Default)]
pub(crate) struct Links {
    pub parents: Vec<usize>,
    /// The spare gates that list it, with its position there.
    pub claimants: Vec<(usize, usize)>,
    /// The elements of the module that it names, as far as activation affects them.
    pub members: Vec<usize>,
    /// The spare gates inside the module that it names.
    pub nested_spares: Vec<usize>,
    /// Dependencies that it triggers.
    pub triggers: Vec<usize>,
    /// Dependencies that fail it.
    pub causes: Vec<usize>,
    /// Its left neighbours in SEQs.
    pub after: Vec<usize>,
    pub seqs: Vec<usize>,
    pub mutexes: Vec<usize>,
    /// For an event, the members of restrictions above it.
    pub restricted_above: Vec<usize>,
}

/// Gates come after their inputs, in the order in which they may claim within one step.
#[derive(Debug)]
pub struct Tree {
    pub(crate) elements: Vec<Element>,
    pub(crate) links: Vec<Links>,
    /// The elements whose joint status labels a state; at most 64.
    pub(crate) outputs: Vec<usize>,
    pub(crate) dependencies: Vec<usize>,
    /// How many events there are; they come first.
    pub(crate) events: usize,
}

impl Tree {
    pub fn new(elements: Vec<Element>, outputs: Vec<usize>) -> Self {
        assert!(outputs.len() <= 64, "a label is one word");
        let mut links = vec![Links::default(); elements.len()];
        let mut dependencies = Vec::new();
        for (index, Element { kind, inputs, module, .. }) in elements.iter().enumerate() {
            match kind {
                Kind::Event { .. } | Kind::True => {}
                Kind::Dependency { .. } => {
                    dependencies.push(index);
                    links[inputs[inputs.len() - 1]].causes.push(index);
                    if let [trigger, _] = inputs[..] {
                        links[trigger].triggers.push(index);
                    }
                }
                Kind::Seq => {
                    inputs.iter().for_each(|&member| links[member].seqs.push(index));
                    inputs.windows(2).for_each(|pair| links[pair[1]].after.push(pair[0]));
                }
                Kind::Mutex => inputs.iter().for_each(|&member| links[member].mutexes.push(index)),
                _ => inputs.iter().for_each(|&input| links[input].parents.push(index)),
            }
            if let Some(module) = module {
                links[*module].members.push(index);
            }
            if *kind == Kind::Spare {
                for (position, &input) in inputs.iter().enumerate() {
                    links[input].claimants.push((index, position));
                }
                if let Some(module) = module {
                    links[*module].nested_spares.push(index);
                }
            }
        }
        let events = elements.partition_point(|element| element.inputs.is_empty());
        let mut tree = Self { elements, links, outputs, dependencies, events };
        tree.link_restricted_gates();
        tree
    }

    fn link_restricted_gates(&mut self) {
        let mut seen_from = vec![usize::MAX; self.len()];
        for member in 0..self.len() {
            if self.links[member].after.is_empty() && self.links[member].mutexes.is_empty() {
                continue;
            }
            let mut pending = self.elements[member].inputs.clone();
            while let Some(element) = pending.pop() {
                if std::mem::replace(&mut seen_from[element], member) != member {
                    let inputs = &self.elements[element].inputs;
                    pending.extend(inputs);
                    if inputs.is_empty() {
                        self.links[element].restricted_above.push(member);
                    }
                }
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.elements.len()
    }

    #[inline]
    pub(crate) fn inputs(&self, element: usize) -> &[usize] {
        &self.elements[element].inputs
    }

    /// The trigger, if there is one, and the dependent.
    #[inline]
    pub(crate) fn ends(&self, dependency: usize) -> (Option<usize>, usize) {
        match *self.inputs(dependency) {
            [trigger, dependent] => (Some(trigger), dependent),
            ref inputs => (None, inputs[0]),
        }
    }

    #[inline]
    pub(crate) fn is_active(&self, element: usize, cells: &[Cell]) -> bool {
        self.elements[element].module.is_none_or(|module| cells[module].is_active())
    }

    #[inline]
    pub(crate) fn only_with(&self, element: usize) -> Option<usize> {
        match self.elements[element].kind {
            Kind::Event { only_with, .. } => only_with,
            _ => None,
        }
    }

    /// The chances that a dependency fails its dependent, and that it does not.
    #[inline]
    pub(crate) fn coin(&self, dependency: usize) -> (f64, f64) {
        match self.elements[dependency].kind {
            Kind::Dependency { probability, complement } => (probability, complement),
            _ => (0.0, 1.0),
        }
    }

    /// Bit `i` is set if output `i` passes the test.
    pub(crate) fn label(&self, cells: &[Cell], test: impl Fn(Cell) -> bool) -> u64 {
        self.outputs.iter().rev().fold(0, |label, &e| label << 1 | u64::from(test(cells[e])))
    }

    pub(crate) fn cell_width(&self, element: usize) -> u32 {
        let max_counter = match self.elements[element].kind {
            Kind::Event { phases, .. } => phases - 1,
            Kind::Spare => self.inputs(element).len() - 1,
            _ => 0,
        };
        Cell::width(!self.links[element].claimants.is_empty(), max_counter)
    }
}
