//! Interchangeable spares, of which only the number matters.
//!
//! Equal spares are claimed in order, so swapping two is no automorphism. But where every gate
//! lists them side by side, a claim takes the first free one wherever that lies. So a pool can be
//! rearranged: those that are lost, then those in use, then the free ones in their old order.

use super::block::Block;
use super::cell::Cell;
use super::lanes::States;
use super::layout::Layout;
use super::planes::{Planes, swap};
use super::tree::{Kind, Tree};

struct Pool {
    spares: Vec<usize>,
    /// The bits of each spare with all below it.
    bits: Vec<Vec<usize>>,
    /// The gates that draw on it, each with the position of the first spare among its inputs.
    gates: Vec<(usize, usize)>,
    /// Whether each spare is one exponential event, so that all free ones are in the same state.
    is_memoryless: bool,
}

#[derive(Default)]
pub struct Pools {
    /// Inner ones first.
    pools: Vec<Pool>,
    /// The spare gates that share an input.
    rivals: Vec<usize>,
}

/// In which states each spare is in use, is free, and is used by each gate in turn.
#[derive(Default)]
pub struct Scratch {
    used: Vec<u64>,
    free: Vec<u64>,
    users: Vec<u64>,
}

/// The spare that follows `spare` in every gate, if they all list the two alike.
fn neighbour(tree: &Tree, spare: usize) -> Option<usize> {
    let claimants = &tree.links[spare].claimants;
    let after = |&(gate, position): &(usize, usize)| {
        tree.inputs(gate).get(position + 1).copied().filter(|_| position > 0)
    };
    let next = after(claimants.first()?)?;
    let is_listed_once = claimants.windows(2).all(|pair| pair[0].0 != pair[1].0);
    let is_alike = tree.links[next].claimants.len() == claimants.len()
        && claimants.iter().all(|claimant| after(claimant) == Some(next));
    (is_listed_once && is_alike).then_some(next)
}

impl Pools {
    pub fn of(tree: &Tree, layout: &Layout) -> Self {
        let spare_gates = || (0..tree.len()).filter(|&e| tree.elements[e].kind == Kind::Spare);
        let (mut pools, mut is_seen) = (Vec::new(), vec![false; tree.len()]);
        for &first in spare_gates().flat_map(|gate| tree.inputs(gate)) {
            if is_seen[first] || neighbour(tree, first).is_none() {
                continue;
            }
            is_seen[first] = true;
            let Some(model) = Block::of(tree, first) else { continue };
            let (mut spares, mut bits) = (vec![first], vec![layout.bits_of(&model.elements)]);
            while let Some(next) = neighbour(tree, spares[spares.len() - 1])
                && let Some(block) = Block::of(tree, next).filter(|block| block.is_like(&model))
            {
                spares.push(next);
                bits.push(layout.bits_of(&block.elements));
                is_seen[next] = true;
            }
            if spares.len() > 1 {
                let is_memoryless = model.elements.len() == 1
                    && matches!(tree.elements[first].kind, Kind::Event { phases: 1, .. });
                let gates = tree.links[first].claimants.clone();
                pools.push(Pool { spares, bits, gates, is_memoryless });
            }
        }
        let shares = |&gate: &usize| {
            !pools.is_empty()
                && tree.inputs(gate).iter().any(|&e| tree.links[e].claimants.len() > 1)
        };
        let rivals = spare_gates().filter(shares).collect();
        Self { pools, rivals }
    }

    /// Rearranges each pool. Gates whose spares are in the same state all point at the first of
    /// those, so that symmetry can compare the gates; [`Self::hand_out`] must follow.
    pub fn arrange(&self, states: &mut Planes, scratch: &mut Scratch) {
        for pool in &self.pools {
            pool.survey(states, scratch);
            pool.sort(states, scratch);
            pool.point(states, scratch);
        }
    }

    /// Gives each gate a spare of its own again.
    pub fn hand_out(&self, tree: &Tree, states: &mut Planes, Scratch { used, .. }: &mut Scratch) {
        used.clear();
        used.resize(if self.rivals.is_empty() { 0 } else { tree.len() }, 0);
        for &gate in &self.rivals {
            let mut moving = 0;
            for (position, &input) in tree.inputs(gate).iter().enumerate() {
                let here = states.unfailed(gate) & states.at(gate, position) | moving;
                states.set_counter(gate, position, moving & !used[input]);
                moving = here & used[input];
                used[input] |= here;
            }
        }
    }

    /// It makes no difference which of the free exponential spares fails. Moves their counts to one.
    pub fn count_alike(&self, cell: impl Fn(usize) -> Cell, counts: &mut [u32]) {
        let memoryless = self.pools.iter().filter(|pool| pool.is_memoryless);
        for pair in memoryless.flat_map(|pool| pool.spares.windows(2)) {
            if cell(pair[0]).is_claimable() && cell(pair[0]) == cell(pair[1]) {
                counts[pair[1]] += std::mem::take(&mut counts[pair[0]]);
            }
        }
    }
}

impl Pool {
    /// Also clears the spares that are lost, which nothing can read any more.
    fn survey(&self, states: &mut Planes, Scratch { used, free, users }: &mut Scratch) {
        [&mut *used, free, users].into_iter().for_each(Vec::clear);
        for (place, (&spare, bits)) in self.spares.iter().zip(&self.bits).enumerate() {
            let uses = |&(gate, first)| states.unfailed(gate) & states.at(gate, first + place);
            users.extend(self.gates.iter().map(uses));
            used.push(users[place * self.gates.len()..].iter().fold(0, |any, own| any | own));
            free.push(states.claimable(spare) & states.unfailed(spare) & !used[place]);
            states.clear(bits, !(used[place] | free[place]));
            // Forgetting drops this flag where no other gate would come by.
            states.take(spare, !free[place]);
        }
    }

    fn sort(&self, states: &mut Planes, Scratch { used, free, users }: &mut Scratch) {
        let gates = self.gates.len();
        for unsorted in 1..self.spares.len() {
            for (left, right) in (1..=unsorted).rev().map(|right| (right - 1, right)) {
                let bits = (&self.bits[left], &self.bits[right]);
                let moving = free[left] & !free[right]
                    | used[left] & !(used[right] | free[right])
                    | states.compare(bits.0, bits.1, used[left] & used[right]).0;
                if moving == 0 {
                    break;
                }
                states.swap(bits.0, bits.1, moving);
                swap(used, left, right, moving);
                swap(free, left, right, moving);
                (0..gates).for_each(|g| swap(users, left * gates + g, right * gates + g, moving));
            }
        }
    }

    fn point(&self, states: &mut Planes, Scratch { used, users, .. }: &mut Scratch) {
        let gates = self.gates.len();
        for place in (0..self.spares.len()).rev().filter(|&place| used[place] != 0) {
            let left = place.saturating_sub(1);
            let both = if place > 0 { used[left] & used[place] } else { 0 };
            let alike = states.compare(&self.bits[left], &self.bits[place], both).1;
            for (index, &(gate, first)) in self.gates.iter().enumerate() {
                let own = users[place * gates + index];
                users[left * gates + index] |= own & alike;
                states.set_counter(gate, first + place, own & !alike);
            }
        }
    }
}
