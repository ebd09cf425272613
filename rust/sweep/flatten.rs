//! From diagrams to a program for the probabilities of their roots.
//!
//! Weights `2v` and `2v + 1` are P(v) and P(not v) for each variable `v`. One
//! weight for each joint value of each group follows.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::program::{FIRST_WEIGHT, ONE, Program, Value, ZERO};
use crate::bdd::{Diagram, Edge};
use crate::compile::{Compiled, Leaf, Module};
use crate::control::{Error, Interrupt, Result, TryGrow, filled};

pub fn flatten(compiled: &Compiled, max_steps: usize, stop: &Interrupt) -> Result<Program> {
    let layout = Layout::new(compiled);
    let modules = &compiled.modules;
    let top = modules.len() - 1;

    // Downward: which functions are needed. An inner module may be needed in either polarity.
    let mut wanted: Vec<Vec<Edge>> = vec![Vec::new(); modules.len()];
    wanted[top].clone_from(&modules[top].diagram.roots);
    let mut plans = Vec::with_capacity(modules.len());
    for (index, module) in modules.iter().enumerate().rev() {
        let layers = plan(module, &wanted[index], &layout, stop)?;
        for layer in &layers {
            if let Some(inner) = module.leaves[layer.levels.start].module() {
                let root = modules[inner].diagram.roots[0];
                let decisions = || layer.entries.iter().map(|&e| module.diagram.decision(e));
                wanted[inner].extend(decisions().any(|n| n.high != Edge::FALSE).then_some(root));
                wanted[inner].extend(decisions().any(|n| n.low != Edge::FALSE).then_some(!root));
            }
        }
        plans.push(layers);
    }

    // Upward: the steps.
    let program = Program { weights: layout.weights, ..Program::default() };
    let mut emitter = Emitter { program, layout, of_module: Vec::new(), max_steps, stop };
    for (index, (module, layers)) in modules.iter().zip(plans.into_iter().rev()).enumerate() {
        let values = emitter.module(module, layers)?;
        let value = |edge: Edge| values[edge.signed_index()];
        let roots = &module.diagram.roots;
        if index == top {
            emitter.program.results = roots.iter().copied().map(value).collect();
        } else {
            emitter.of_module.push([value(roots[0]), value(!roots[0])]);
        }
    }
    Ok(emitter.program)
}

/// Where each group's variables and weights are.
struct Layout<'a> {
    compiled: &'a Compiled,
    /// Variable to (group, bit).
    members: FxHashMap<u32, (usize, usize)>,
    first_weight: Vec<Value>,
    weights: usize,
}

impl<'a> Layout<'a> {
    fn new(compiled: &'a Compiled) -> Self {
        let mut members = FxHashMap::default();
        let mut first_weight = Vec::new();
        let mut weights = 2 * compiled.variables;
        for (index, group) in compiled.groups.iter().enumerate() {
            members.extend(group.variables.iter().enumerate().map(|(bit, &v)| (v, (index, bit))));
            first_weight.push(FIRST_WEIGHT + weights as Value);
            weights += group.values.len();
        }
        Self { compiled, members, first_weight, weights }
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
    fn exits(&self, layer: &Layer, diagram: &Diagram, entry: Edge) -> impl Iterator<Item = Edge> {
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
struct Layer {
    levels: Range<usize>,
    group: Option<usize>,
    /// For a group, the bit of the joint value that each level tests.
    bits: Vec<usize>,
    /// The needed functions whose top variable is in this layer.
    entries: Vec<Edge>,
}

fn plan(module: &Module, roots: &[Edge], layout: &Layout, stop: &Interrupt) -> Result<Vec<Layer>> {
    let diagram = &module.diagram;
    let mut layers = layout.layers(module);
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
            pending.extend(layout.exits(layer, diagram, edge).filter(|e| !seen[e.signed_index()]));
        } else {
            pending.extend([node.low, node.high]);
        }
    }
    Ok(layers)
}

struct Emitter<'a> {
    program: Program,
    layout: Layout<'a>,
    /// P(m) and P(not m) for each finished module; `ZERO` for a polarity that nothing needs.
    of_module: Vec<[Value; 2]>,
    max_steps: usize,
    stop: &'a Interrupt,
}

impl Emitter<'_> {
    /// The value of each needed function, by signed index.
    fn module(&mut self, module: &Module, layers: Vec<Layer>) -> Result<Vec<Value>> {
        let diagram = &module.diagram;
        let mut values = filled(2 * (diagram.size() + 1), || ZERO, self.stop)?;
        values[Edge::TRUE.signed_index()] = ONE;
        for layer in layers.into_iter().rev() {
            if let Some(group) = layer.group {
                self.joint_layer(&layer, self.layout.first_weight[group], diagram, &mut values)?;
                continue;
            }
            let factors = match module.leaves[layer.levels.start] {
                Leaf::Variable(v) => [FIRST_WEIGHT + 2 * v, FIRST_WEIGHT + 2 * v + 1],
                Leaf::Module(inner) => self.of_module[inner as usize],
            };
            for entry in layer.entries {
                self.stop.poll(self.program.steps.len())?;
                let node = diagram.decision(entry);
                let terms = [node.high, node.low].map(|child| values[child.signed_index()]);
                values[entry.signed_index()] = self.program.step(factors, terms)?;
            }
        }
        Ok(values)
    }

    /// Branches on the joint value. Values with the same exit share one summed weight.
    fn joint_layer(
        &mut self,
        layer: &Layer,
        first_weight: Value,
        diagram: &Diagram,
        values: &mut [Value],
    ) -> Result<()> {
        let mut sums: FxHashMap<Vec<Value>, Value> = FxHashMap::default();
        for &entry in &layer.entries {
            self.stop.check()?;
            let mut weights_of: BTreeMap<Value, Vec<Value>> = BTreeMap::new();
            for (weight, exit) in (first_weight..).zip(self.layout.exits(layer, diagram, entry)) {
                weights_of.entry(values[exit.signed_index()]).or_default().push(weight);
            }
            weights_of.remove(&ZERO);
            let mut pairs = Vec::new();
            for (term, weights) in weights_of {
                let sum = match sums.get(&weights) {
                    Some(&sum) => sum,
                    None => self.program.dot(weights.iter().map(|&weight| (ONE, weight)))?,
                };
                sums.insert(weights, sum);
                pairs.push((sum, term));
            }
            values[entry.signed_index()] = self.program.dot(pairs)?;
            if self.program.steps.len() > self.max_steps {
                return Err(Error::NodeLimit);
            }
        }
        Ok(())
    }
}
