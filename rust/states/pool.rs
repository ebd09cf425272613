//! Interchangeable spares, of which only the number matters.
//!
//! Equal spares are claimed in order, so swapping two is no automorphism. But where every gate
//! lists them side by side, a claim takes the first free one wherever that lies. So a pool can be
//! rearranged: those that are lost, then those in use, then the free ones in their old order.

use super::block::Block;
use super::cell::{Cell, Status};
use super::tree::{Kind, Tree};

#[derive(Clone)]
struct Pool {
    /// The elements of each spare in turn, `size` for each.
    elements: Vec<usize>,
    size: usize,
    /// The gates that draw on it, each with the position of the first spare among its inputs.
    gates: Vec<(usize, usize)>,
    /// Whether each spare is one exponential event, so that all free ones are in the same state.
    is_memoryless: bool,
}

#[derive(Clone, Default)]
pub struct Pools {
    /// Inner ones first.
    pools: Vec<Pool>,
    /// The spare gates that share an input.
    rivals: Vec<usize>,
    before: Vec<Cell>,
    /// Spares in use, each with its place in `Pool::gates`.
    used: Vec<(usize, usize)>,
    free: Vec<usize>,
    is_held: Vec<bool>,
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
    pub fn of(tree: &Tree) -> Self {
        let spare_gates = || (0..tree.len()).filter(|&e| tree.elements[e].kind == Kind::Spare);
        let (mut pools, mut is_seen) = (Vec::new(), vec![false; tree.len()]);
        for &first in spare_gates().flat_map(|gate| tree.inputs(gate)) {
            if is_seen[first] || neighbour(tree, first).is_none() {
                continue;
            }
            is_seen[first] = true;
            let Some(model) = Block::of(tree, first) else { continue };
            let (mut elements, mut last) = (model.elements.clone(), first);
            while let Some(next) = neighbour(tree, last)
                && let Some(block) = Block::of(tree, next).filter(|block| block.is_like(&model))
            {
                elements.extend(block.elements);
                (is_seen[next], last) = (true, next);
            }
            if last != first {
                let size = model.elements.len();
                let is_memoryless =
                    size == 1 && matches!(tree.elements[first].kind, Kind::Event { phases: 1, .. });
                let gates = tree.links[first].claimants.clone();
                pools.push(Pool { elements, size, gates, is_memoryless });
            }
        }
        let shares = |&gate: &usize| {
            !pools.is_empty()
                && tree.inputs(gate).iter().any(|&e| tree.links[e].claimants.len() > 1)
        };
        let rivals = spare_gates().filter(shares).collect();
        Self { pools, rivals, is_held: vec![false; tree.len()], ..Self::default() }
    }

    /// Rearranges each pool. Gates whose spares are in the same state all point at the first of
    /// those, so that symmetry can compare the gates; [`Self::hand_out`] must follow.
    pub fn arrange(&mut self, cells: &mut [Cell]) {
        let Self { pools, before, used, free, .. } = self;
        for Pool { elements, size, gates, .. } in pools.iter() {
            let count = elements.len() / size;
            used.clear();
            for (place, &(gate, first)) in gates.iter().enumerate() {
                let spare = cells[gate].counter().wrapping_sub(first);
                if spare < count && cells[gate].is_unfailed() {
                    // Forgetting drops this flag where no other gate would come by.
                    cells[elements[spare * size]].take();
                    used.push((spare, place));
                }
            }
            before.clear();
            before.extend(elements.iter().map(|&element| cells[element]));
            let state = |spare: usize| &before[spare * size..][..*size];
            let is_free = |cell: Cell| cell.is_claimable() && cell.status() != Status::Forgotten;
            free.clear();
            free.extend((0..count).filter(|&spare| is_free(before[spare * size])));
            used.sort_unstable_by_key(|&(spare, _)| state(spare));

            let lost = count - used.len() - free.len();
            let mut slots = elements.chunks(*size);
            for slot in slots.by_ref().take(lost) {
                slot.iter().for_each(|&element| cells[element] = Cell::FORGOTTEN);
                cells[slot[0]].take();
            }
            for (slot, &spare) in slots.zip(used.iter().map(|(spare, _)| spare).chain(&*free)) {
                slot.iter().zip(state(spare)).for_each(|(&element, &cell)| cells[element] = cell);
            }
            let mut position = lost;
            for alike in used.chunk_by(|a, b| state(a.0) == state(b.0)) {
                for &(_, place) in alike {
                    let (gate, first) = gates[place];
                    cells[gate].set_counter(first + position);
                }
                position += alike.len();
            }
        }
    }

    /// Gives each gate a spare of its own again.
    pub fn hand_out(&mut self, tree: &Tree, cells: &mut [Cell]) {
        self.free.clear();
        for &gate in &self.rivals {
            if cells[gate].is_unfailed() {
                let (inputs, mut position) = (tree.inputs(gate), cells[gate].counter());
                while std::mem::replace(&mut self.is_held[inputs[position]], true) {
                    position += 1;
                }
                cells[gate].set_counter(position);
                self.free.push(inputs[position]);
            }
        }
        self.free.iter().for_each(|&spare| self.is_held[spare] = false);
    }

    /// It makes no difference which of the free exponential spares fails. Moves their counts to one.
    pub fn count_alike(&self, cells: &[Cell], counts: &mut [u32]) {
        let memoryless = self.pools.iter().filter(|pool| pool.is_memoryless);
        for pair in memoryless.flat_map(|pool| pool.elements.windows(2)) {
            if cells[pair[0]] == cells[pair[1]] && cells[pair[0]].is_claimable() {
                counts[pair[1]] += std::mem::take(&mut counts[pair[0]]);
            }
        }
    }
}
