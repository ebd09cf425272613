//! The order in which tables are joined, as a binary tree over them.

/// A Boolean quantity that several tables depend on.
pub type Index = u32;

#[derive(Clone, Default)]
pub struct Node {
    /// Of no meaning for a leaf.
    pub children: [u32; 2],
    /// The indices that occur both inside this subtree and outside it.
    pub open: Vec<Index>,
}

/// The leaves come first, and the root last.
#[derive(Clone)]
pub struct Tree {
    pub nodes: Vec<Node>,
    pub leaves: usize,
    /// By index. An accumulator that both operands and the result hold counts twice, because
    /// two parts of one AND meet there.
    pub is_accumulator: Vec<bool>,
}

/// Exact, and so the same on every machine.
#[inline]
pub fn two_to(power: usize) -> f64 {
    f64::from_bits((1023 + power.min(900) as u64) << 52)
}

impl Tree {
    pub fn unjoined(leaves: usize, is_accumulator: Vec<bool>) -> Self {
        Self { nodes: vec![Node::default(); leaves], leaves, is_accumulator }
    }

    pub fn join(&mut self, left: u32, right: u32) -> u32 {
        self.nodes.push(Node { children: [left, right], open: Vec::new() });
        self.nodes.len() as u32 - 1
    }

    /// All nodes, each right after its two subtrees.
    pub fn post_order(&self) -> Vec<usize> {
        let (mut order, mut pending) = (Vec::new(), vec![self.nodes.len() - 1]);
        while let Some(node) = pending.pop() {
            order.push(node);
            if node >= self.leaves {
                pending.extend(self.nodes[node].children.map(|child| child as usize));
            }
        }
        order.reverse();
        order
    }

    /// Works out the open indices from those of each leaf.
    pub fn label(&mut self, scopes: &[Vec<Index>]) {
        let mut holders = vec![0; self.is_accumulator.len()];
        scopes.iter().flatten().for_each(|&index| holders[index as usize] += 1);
        // For each finished subtree, its open indices and how many of its leaves hold them.
        let mut stack: Vec<Vec<(Index, u32)>> = Vec::new();
        for node in self.post_order() {
            let mut counts: Vec<_> = match scopes.get(node) {
                Some(scope) => scope.iter().map(|&index| (index, 1)).collect(),
                None => stack.drain(stack.len() - 2..).flatten().collect(),
            };
            counts.sort_unstable();
            counts.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
                next.0 == kept.0
            });
            counts.retain(|&(index, inside)| inside < holders[index as usize]);
            self.nodes[node].open = counts.iter().map(|&(index, _)| index).collect();
            stack.push(counts);
        }
    }

    /// Calls `visit` with the indices of each join's operands, of which one that
    /// counts twice is listed twice.
    pub fn for_each_join(&self, mut visit: impl FnMut(&[Index])) {
        let (mut last_seen, mut all) = (vec![usize::MAX; self.is_accumulator.len()], Vec::new());
        for (number, node) in self.nodes.iter().enumerate().skip(self.leaves) {
            all.clear();
            for &index in node.children.iter().flat_map(|&child| &self.nodes[child as usize].open) {
                let is_new = std::mem::replace(&mut last_seen[index as usize], number) != number;
                if is_new || (self.is_accumulator[index as usize] && node.open.contains(&index)) {
                    all.push(index);
                }
            }
            visit(&all);
        }
    }

    /// The products of all joins, were no entry zero.
    pub fn cost(&self) -> f64 {
        let mut cost = 0.0;
        self.for_each_join(|all| cost += two_to(all.len()));
        cost
    }

    /// The most indices of one table.
    pub fn width(&self) -> usize {
        self.nodes.iter().map(|node| node.open.len()).max().unwrap_or(0)
    }
}
