//! The weights that a compiled formula needs, and its diagrams as layers of decisions.
//!
//! Weights `2v` and `2v + 1` are P(v) and P(not v) for each variable `v`. One
//! weight for each joint value of each group follows.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::bdd::{Diagram, Edge};
use crate::compile::{Compiled, Leaf, Module};
use crate::control::{Interrupt, Result, TryGrow, filled};

/// Where each group's variables and weights are.
pub struct Layout<'a> {
    compiled: &'a Compiled,
    /// Variable to (group, bit).
    members: FxHashMap<u32, (usize, usize)>,
    pub(super) first_row: Vec<usize>,
    pub(super) weights: usize,
}

impl<'a> Layout<'a> {
    pub fn new(compiled: &'a Compiled) -> Self {
        let mut members = FxHashMap::default();
        let mut first_row = Vec::new();
        let mut weights = 2 * compiled.variables;
        for (index, group) in compiled.groups.iter().enumerate() {
            members.extend(group.variables.iter().enumerate().map(|(bit, &v)| (v, (index, bit))));
            first_row.push(weights);
            weights += group.values.len();
        }
        Self { compiled, members, first_row, weights }
    }

    /// Where P(m) goes in a table that has the modules after the weights; P(not m) follows.
    pub fn module_row(&self, module: usize) -> usize {
        self.weights + 2 * module
    }

    /// The rows of a layer's branches: "false" and "true", or the joint values.
    pub fn branch_rows(&self, module: &Module, layer: &Layer) -> Vec<usize> {
        if let Some(group) = layer.group {
            return (self.first_row[group]..)
                .take(self.compiled.groups[group].values.len())
                .collect();
        }
        let row = match module.leaves[layer.levels.start] {
            Leaf::Variable(variable) => 2 * variable as usize,
            Leaf::Module(inner) => self.module_row(inner as usize),
        };
        vec![row + 1, row]
    }

    /// The module's layers, each with the functions in it that `roots` need.
    pub fn plan(&self, module: &Module, roots: &[Edge], stop: &Interrupt) -> Result<Vec<Layer>> {
        let diagram = &module.diagram;
        let mut layers = self.layers(module);
        let layer_of: Vec<usize> = layers
            .iter()
            .enumerate()
            .flat_map(|(i, layer)| layer.levels.clone().map(move |_| i))
            .collect();
        let mut seen = filled(2 * (diagram.size() + 1), || false, stop)?;
        let mut pending = roots.to_vec();
        while let Some(edge) = pending.pop() {
            if edge.is_constant() || std::mem::replace(&mut seen[edge.signed_index()], true) {
                continue;
            }
            stop.check()?;
            let node = diagram.decision(edge);
            let layer = &mut layers[layer_of[node.level as usize]];
            layer.entries.try_push(edge)?;
            if layer.group.is_some() {
                pending
                    .extend(self.exits(layer, diagram, edge).filter(|e| !seen[e.signed_index()]));
            } else {
                pending.extend([node.low, node.high]);
            }
        }
        Ok(layers)
    }

    fn member(&self, leaf: Leaf) -> Option<(usize, usize)> {
        match leaf {
            Leaf::Variable(variable) => self.members.get(&variable).copied(),
            Leaf::Module(_) => None,
        }
    }

    /// The levels in blocks: one for each group, and one for each other level.
    fn layers(&self, module: &Module) -> Vec<Layer> {
        let mut layers: Vec<Layer> = Vec::new();
        for (level, &leaf) in module.leaves.iter().enumerate() {
            let (group, bit) = self.member(leaf).unzip();
            if group.is_none() || layers.last().is_none_or(|last| last.group != group) {
                layers.push(Layer { levels: level..level, group, ..Layer::default() });
            }
            let layer = layers.last_mut().expect("just ensured");
            layer.levels.end += 1;
            layer.bits.extend(bit);
        }
        layers
    }

    /// For each joint value of the layer's group, where `entry` leaves the layer.
    pub fn exits(
        &self,
        layer: &Layer,
        diagram: &Diagram,
        entry: Edge,
    ) -> impl Iterator<Item = Edge> {
        let values = layer.group.map_or(&[][..], |group| &self.compiled.groups[group].values);
        values.iter().map(move |value| {
            let mut edge = entry;
            loop {
                let node = diagram.decision(edge);
                let Some(bit) = layer.bits.get(node.level as usize - layer.levels.start) else {
                    return edge;
                };
                edge = if value >> bit & 1 == 1 { node.high } else { node.low };
            }
        })
    }
}

#[derive(Default)]
pub struct Layer {
    pub levels: Range<usize>,
    pub group: Option<usize>,
    /// For a group, the bit of the joint value that each level tests.
    bits: Vec<usize>,
    /// The needed functions whose top variable is in this layer.
    pub entries: Vec<Edge>,
}
