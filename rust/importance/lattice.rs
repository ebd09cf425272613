//! A diagram laid out layer by layer, without complement marks, in which a
//! group is one decision with many branches.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::bdd::Edge;
use crate::compile::Module;
use crate::control::{Error, Interrupt, Result, TryGrow, filled};
use crate::sweep::Layout;

pub const FALSE: u32 = 0;
pub const TRUE: u32 = 1;

pub struct Layer {
    /// The row with the probability of each branch. The first branch is the base.
    pub rows: Vec<usize>,
    pub nodes: Range<usize>,
    /// For each branch, the child of each node.
    children: Vec<u32>,
    /// The layers that the children lie in.
    pub targets: Vec<u32>,
}

impl Layer {
    /// The child of each node along one branch.
    #[inline(always)]
    pub fn branch(&self, branch: usize) -> &[u32] {
        &self.children[branch * self.nodes.len()..][..self.nodes.len()]
    }
}

/// Nodes are numbered from the terminals up; layers from the root down, with the terminals last.
pub struct Lattice {
    pub layers: Vec<Layer>,
    pub layer_of: Vec<u32>,
    pub roots: Vec<u32>,
}

impl Lattice {
    pub fn new(
        module: &Module,
        roots: &[Edge],
        layout: &Layout,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Self> {
        let diagram = &module.diagram;
        let plan = layout.plan(module, roots, stop)?;
        let mut number = filled(2 * (diagram.size() + 1), || FALSE, stop)?;
        number[Edge::TRUE.signed_index()] = TRUE;
        let mut layer_of = vec![plan.len() as u32; 2];
        let mut listed_for = vec![usize::MAX; plan.len() + 1];
        let mut layers = Vec::with_capacity(plan.len());
        for (index, layer) in plan.iter().enumerate().rev() {
            let (first, mut children) = (layer_of.len(), Vec::new());
            for &entry in &layer.entries {
                stop.check()?;
                let mut add = |child: Edge| children.try_push(number[child.signed_index()]);
                if layer.group.is_some() {
                    layout.exits(layer, diagram, entry).try_for_each(add)?;
                } else {
                    add(diagram.decision(entry).low)?;
                    add(diagram.decision(entry).high)?;
                }
                if children.len() / 2 > max_nodes {
                    return Err(Error::NodeLimit);
                }
                number[entry.signed_index()] = layer_of.len() as u32;
                layer_of.try_push(index as u32)?;
            }
            let targets = children.iter().map(|&child| layer_of[child as usize]);
            let targets = targets
                .filter(|&target| {
                    std::mem::replace(&mut listed_for[target as usize], index) != index
                })
                .collect();
            let rows = layout.branch_rows(module, layer);
            let mut by_branch = Vec::new();
            by_branch.try_reserve_exact(children.len())?;
            for branch in 0..rows.len() {
                by_branch.extend(children.iter().skip(branch).step_by(rows.len()));
            }
            layers.push(Layer { rows, nodes: first..layer_of.len(), children: by_branch, targets });
        }
        layers.reverse();
        let roots = roots.iter().map(|root| number[root.signed_index()]).collect();
        Ok(Self { layers, layer_of, roots })
    }

    /// The rows of all branches, layer after layer.
    pub fn branch_rows(&self) -> impl Iterator<Item = usize> {
        self.layers.iter().flat_map(|layer| layer.rows.iter().copied())
    }

    fn child(&self, node: u32, layer: usize, branch: usize) -> u32 {
        let layer = &self.layers[layer];
        if !layer.nodes.contains(&(node as usize)) {
            return node;
        }
        layer.branch(branch)[node as usize - layer.nodes.start]
    }
}

/// The diagram of `f - g` for pairs of nodes. Its terminals are 0, 1 and -1, and in a
/// coherent tree the last never occurs, so evaluating it subtracts nothing.
pub struct Differences {
    /// For each layer of the lattice, the children of its pairs, one per branch.
    pub children: Vec<Vec<u32>>,
    /// For each layer, the number of each of its pairs. The terminals are 0, 1 and 2.
    pub numbers: Vec<Vec<u32>>,
    /// For each chosen layer, the pair (child, base child) for each of the lattice's children.
    pub of_children: Vec<Vec<u32>>,
    pub count: usize,
}

impl Differences {
    pub fn new(
        lattice: &Lattice,
        chosen: &[bool],
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Self> {
        let layers = lattice.layers.len();
        let mut open: Vec<FxHashMap<(u32, u32), u32>> = vec![FxHashMap::default(); layers];
        let (mut children, mut numbers, mut of_children) = (Vec::new(), Vec::new(), Vec::new());
        let mut count = 3;
        for (index, layer) in lattice.layers.iter().enumerate() {
            let pairs = std::mem::take(&mut open[index]);
            let mut number = |f: u32, g: u32| -> Result<u32> {
                stop.check()?;
                let upper = lattice.layer_of[f as usize].min(lattice.layer_of[g as usize]);
                let Some(known) = open.get_mut(upper as usize).filter(|_| f != g) else {
                    return Ok(if f == g { 0 } else { 2 - f });
                };
                if count > max_nodes.min(1 << 31) {
                    return Err(Error::NodeLimit);
                }
                known.try_reserve(1)?;
                let number = *known.entry((f, g)).or_insert(count as u32);
                count += usize::from(number == count as u32);
                Ok(number)
            };
            let (mut own_children, mut own_numbers, mut seeds) =
                (Vec::new(), Vec::new(), Vec::new());
            for ((f, g), pair) in pairs {
                own_numbers.try_push(pair)?;
                for branch in 0..layer.rows.len() {
                    let [f, g] = [f, g].map(|node| lattice.child(node, index, branch));
                    own_children.try_push(number(f, g)?)?;
                }
            }
            if chosen[index] {
                for (&child, &base) in layer.children.iter().zip(layer.branch(0).iter().cycle()) {
                    seeds.try_push(number(child, base)?)?;
                }
            }
            children.push(own_children);
            numbers.push(own_numbers);
            of_children.push(seeds);
        }
        Ok(Self { children, numbers, of_children, count })
    }
}
