//! A plan as a list of steps, each of which makes one table of one slice.

use super::join::Join;
use super::network::Factor;
use super::slicing::{LANE_BITS, Slicing};
use super::tree::Index;

/// An entry of a factor.
pub struct Cell {
    pub address: usize,
    pub weight: Option<u32>,
    /// The lanes in which it counts, and the bits that the slice's number must have for that.
    pub lanes: u8,
    pub slice: u64,
}

pub enum Work {
    /// The cells are sorted by address.
    Leaf(Vec<Cell>),
    Join {
        operands: [usize; 2],
        join: Join,
    },
}

pub struct Step {
    pub work: Work,
    /// The bits of the slice's number that the table depends on.
    pub reads: u64,
    /// The indices of its table.
    pub width: usize,
}

/// For each of the sliced indices that go in lanes, the lanes in which it is true.
const TRUE_IN: [u8; LANE_BITS] = [0xAA, 0xCC, 0xF0];

/// Each step comes after its operands.
pub fn schedule(factors: &[Factor], Slicing { tree, sliced, .. }: &Slicing) -> Vec<Step> {
    let order = tree.post_order();
    let (mut last_open, mut step_of) = (vec![0; tree.is_accumulator.len()], vec![0; order.len()]);
    for (step, &node) in order.iter().enumerate() {
        step_of[node] = step;
    }
    for (node, &step) in tree.nodes.iter().zip(&step_of).skip(tree.leaves) {
        for &index in node.children.iter().flat_map(|&child| &tree.nodes[child as usize].open) {
            last_open[index as usize] = step.max(last_open[index as usize]);
        }
    }
    let bits = |node: usize| {
        let mut open = tree.nodes[node].open.clone();
        open.sort_unstable_by_key(|&index| std::cmp::Reverse((last_open[index as usize], index)));
        open
    };
    let mut steps: Vec<Step> = Vec::new();
    for node in order {
        let children = tree.nodes[node].children.map(|child| child as usize);
        steps.push(factors.get(node).map(|f| leaf(f, &bits(node), sliced)).unwrap_or_else(|| {
            let ([a, b], operands) = (children.map(bits), children.map(|child| step_of[child]));
            let work = Work::Join { operands, join: Join::new([&a, &b], &bits(node)) };
            let reads = steps[operands[0]].reads | steps[operands[1]].reads;
            Step { work, reads, width: tree.nodes[node].open.len() }
        }));
    }
    steps
}

fn leaf(factor: &Factor, bits: &[Index], sliced: &[Index]) -> Step {
    let (in_lanes, in_slices) = sliced.split_at(LANE_BITS.min(sliced.len()));
    // The values of those of `indices` that the factor has, each at its position among them.
    let gather = |values: u64, indices: &[Index]| -> u64 {
        let position = |index| indices.iter().position(|other| other == index);
        let placed = factor.scope.iter().map(position).enumerate();
        placed.filter_map(|(own, position)| Some((values >> own & 1) << position?)).sum()
    };
    let in_use = if sliced.is_empty() { u8::MAX } else { u8::MAX >> (8 - (1 << in_lanes.len())) };
    let cell = |&(values, weight): &(u64, Option<u32>)| {
        let lanes = (0..LANE_BITS).filter(|bit| gather(u64::MAX, in_lanes) >> bit & 1 == 1);
        let is_true = |bit: usize| gather(values, in_lanes) >> bit & 1 == 1;
        let lanes = lanes.map(|bit| if is_true(bit) { TRUE_IN[bit] } else { !TRUE_IN[bit] });
        Cell {
            address: gather(values, bits) as usize,
            weight,
            lanes: lanes.fold(in_use, |all, some| all & some),
            slice: gather(values, in_slices),
        }
    };
    let mut cells: Vec<Cell> = factor.entries.iter().map(cell).collect();
    cells.sort_by_key(|cell| cell.address);
    Step { work: Work::Leaf(cells), reads: gather(u64::MAX, in_slices), width: bits.len() }
}
