//! The step of [`super::step`] for 64 states at once, in each of which another event may fail.

use super::cell::Status;
use super::lanes::States;
use super::planes::Planes;
use super::tree::{Kind, Tree};

pub struct WideStepper<'a> {
    tree: &'a Tree,
    spreads_fail_safe: bool,
    /// A bit for each element to evaluate, and the lanes in which to.
    dirty: Vec<u64>,
    touched: Vec<u64>,
    /// The elements that have failed in this step, and the lanes in which each has.
    failed: Vec<usize>,
    just_failed: Vec<u64>,
    /// Spare gates whose input in use may have to be activated.
    activating: Vec<(usize, u64)>,
}

impl<'a> WideStepper<'a> {
    pub fn new(tree: &'a Tree, spreads_fail_safe: bool) -> Self {
        Self {
            tree,
            spreads_fail_safe,
            dirty: vec![0; tree.len().div_ceil(64)],
            touched: vec![0; tree.len()],
            failed: Vec::new(),
            just_failed: vec![0; tree.len()],
            activating: Vec::new(),
        }
    }

    /// In each lane fails an event that is not waiting in a SEQ, spends a dependency, or does
    /// nothing. Returns the lanes in which that cannot happen, and which are then meaningless.
    pub fn step(&mut self, actions: &[Option<u32>], states: &mut Planes) -> u64 {
        for (lane, action) in actions.iter().enumerate() {
            match action.map(|element| element as usize) {
                Some(event) if event < self.tree.events => self.note_failure(event, 1 << lane),
                Some(dependency) => self.close(dependency, 1 << lane, states),
                None => {}
            }
        }
        for position in 0..self.failed.len() {
            let event = self.failed[position];
            self.fail(event, self.just_failed[event], states);
        }
        self.settle(states);
        let forbidden = self.failed.iter().fold(0, |all, &e| all | self.forbidden(e, states));
        self.failed.drain(..).for_each(|element| self.just_failed[element] = 0);
        self.activate(states);
        forbidden
    }

    #[inline]
    fn note_failure(&mut self, element: usize, lanes: u64) {
        if self.just_failed[element] == 0 {
            self.failed.push(element);
        }
        self.just_failed[element] |= lanes;
    }

    fn forbidden(&self, element: usize, states: &Planes) -> u64 {
        let (tree, links) = (self.tree, &self.tree.links[element]);
        let early = links.after.iter().fold(0, |any, &left| any | !states.failed(left));
        let rivalled = |&mutex: &usize| at_least(2, tree.inputs(mutex), |m| states.failed(m));
        let passing = tree.only_with(element).map_or(0, |top| !self.just_failed[top]);
        self.just_failed[element]
            & links.mutexes.iter().map(rivalled).fold(early | passing, |a, b| a | b)
    }

    #[inline]
    fn touch(&mut self, element: usize, lanes: u64) {
        self.dirty[element / 64] |= 1 << (element % 64);
        self.touched[element] |= lanes;
    }

    fn close(&mut self, dependency: usize, lanes: u64, states: &mut Planes) {
        states.set_status(dependency, Status::Forgotten, lanes);
        self.touch(self.tree.ends(dependency).1, lanes);
    }

    fn fail(&mut self, element: usize, lanes: u64, states: &mut Planes) {
        states.set_status(element, Status::Failed, lanes);
        self.tree.links[element].parents.iter().for_each(|&parent| self.touch(parent, lanes));
    }

    /// Always evaluates the lowest dirty element, so that each gate sees its inputs final.
    fn settle(&mut self, states: &mut Planes) {
        while let Some(word) = self.dirty.iter().position(|&bits| bits != 0) {
            let element = 64 * word + self.dirty[word].trailing_zeros() as usize;
            self.dirty[word] &= self.dirty[word] - 1;
            let lanes = std::mem::take(&mut self.touched[element]) & states.operational(element);
            if lanes == 0 {
                continue;
            }
            let (fails, is_safe) = self.evaluate(element, lanes, states);
            let (fails, is_safe) = (lanes & fails & !is_safe, lanes & is_safe);
            if fails != 0 {
                self.note_failure(element, fails);
                self.fail(element, fails, states);
            }
            if is_safe != 0 {
                states.set_status(element, Status::FailSafe, is_safe);
            }
            if is_safe != 0 && self.spreads_fail_safe {
                let links = &self.tree.links[element];
                links.triggers.iter().for_each(|&trigger| self.close(trigger, is_safe, states));
                links.parents.iter().for_each(|&parent| self.touch(parent, is_safe));
            }
        }
    }

    /// Where the element fails, and where it becomes fail-safe instead.
    fn evaluate(&mut self, element: usize, lanes: u64, states: &mut Planes) -> (u64, u64) {
        let (inputs, spreads) = (self.tree.inputs(element), self.spreads_fail_safe);
        let failed = |input| states.failed(input);
        let safe = |least, inputs| match spreads {
            true => at_least(least, inputs, |input| states.fail_safe(input)),
            false => 0,
        };
        match self.tree.elements[element].kind {
            Kind::Event { rate, .. } if spreads && rate == 0.0 => {
                (0, !at_least(1, &self.tree.links[element].causes, |d| states.operational(d)))
            }
            Kind::AtLeast(k) => {
                (at_least(k, inputs, failed), safe((inputs.len() + 1).saturating_sub(k), inputs))
            }
            Kind::Pand { inclusive } => {
                let (in_order, is_spoilt) = inputs.iter().fold((!0, 0), |(all, spoilt), &input| {
                    (all & failed(input), spoilt | !all & failed(input))
                });
                let ties = if inclusive { 0 } else { at_least(2, inputs, |i| self.just_failed[i]) };
                (in_order, is_spoilt | ties | safe(1, inputs))
            }
            Kind::Por { inclusive } => {
                let wins = if inclusive { failed(inputs[0]) } else { 0 };
                (
                    failed(inputs[0]),
                    at_least(1, &inputs[1..], failed) & !wins | safe(1, &inputs[..1]),
                )
            }
            Kind::Spare => self.claim(element, lanes, states),
            Kind::Event { .. } | Kind::True | Kind::Parity { .. } => (0, 0),
            Kind::Dependency { .. } | Kind::Seq | Kind::Mutex => (0, 0),
        }
    }

    fn claim(&mut self, gate: usize, lanes: u64, states: &mut Planes) -> (u64, u64) {
        let (mut unseen, mut seeking, mut claimed, mut is_safe) = (lanes, 0, 0, 0);
        for (position, &input) in self.tree.inputs(gate).iter().enumerate() {
            if unseen | seeking == 0 {
                break;
            }
            let (using, taking) =
                (unseen & states.at(gate, position), seeking & states.claimable(input));
            unseen &= !using;
            if taking != 0 {
                states.take(input, taking);
                states.set_counter(gate, position, taking);
                claimed |= taking;
            }
            is_safe |= (using | taking) & states.fail_safe(input);
            seeking = seeking & !taking | using & states.failed(input);
        }
        self.activating.extend((claimed != 0).then_some((gate, claimed)));
        (seeking, is_safe)
    }

    fn activate(&mut self, states: &mut Planes) {
        let tree = self.tree;
        while let Some((gate, lanes)) = self.activating.pop() {
            let is_active = tree.elements[gate].module.map_or(!0, |module| states.active(module));
            let mut unseen = lanes & is_active & states.unfailed(gate);
            for (position, &input) in tree.inputs(gate).iter().enumerate() {
                if unseen == 0 {
                    break;
                }
                let using = unseen & states.at(gate, position);
                let waking = using & !states.active(input);
                unseen &= !using;
                if waking != 0 {
                    states.activate(input, waking);
                    self.activating
                        .extend(tree.links[input].nested_spares.iter().map(|&g| (g, waking)));
                }
            }
        }
    }
}

/// The lanes in which the test holds for at least `least` of `elements`.
#[inline]
fn at_least(least: usize, elements: &[usize], test: impl Fn(usize) -> u64) -> u64 {
    let passes = elements.iter().map(|&element| test(element));
    match least {
        0 => !0,
        1 => passes.fold(0, |any, lanes| any | lanes),
        2 => passes.fold((0, 0), |(one, two), lanes| (one | lanes, two | one & lanes)).1,
        _ if least == elements.len() => passes.fold(!0, |all, lanes| all & lanes),
        _ => {
            // Counts down from `least - 1` in binary, until it has to borrow.
            let mut digits = [0u64; 32];
            let digits = &mut digits[..=(least - 1).ilog2() as usize];
            for (bit, digit) in digits.iter_mut().enumerate() {
                *digit = if (least - 1) >> bit & 1 == 1 { !0 } else { 0 };
            }
            passes.fold(0, |reached, mut borrow| {
                for digit in digits.iter_mut() {
                    (*digit, borrow) = (*digit ^ borrow, !*digit & borrow);
                }
                reached | borrow
            })
        }
    }
}
