//! From diagrams to a program for the probabilities of their roots.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::layout::{Layer, Layout};
use super::program::{FIRST_WEIGHT, ONE, Program, Value, ZERO};
use crate::bdd::{Diagram, Edge};
use crate::compile::{Compiled, Leaf, Module};
use crate::control::{Error, Interrupt, Result, filled};

/// The results are the given functions, each of which is a root of its module or its complement.
pub fn flatten(
    compiled: &Compiled,
    results: &[(usize, Edge)],
    max_steps: usize,
    stop: &Interrupt,
) -> Result<Program> {
    let layout = Layout::new(compiled);
    let modules = &compiled.modules;

    // Downward: which functions are needed. An inner module may be needed in either polarity.
    let mut wanted: Vec<Vec<Edge>> = vec![Vec::new(); modules.len()];
    results.iter().for_each(|&(module, edge)| wanted[module].push(edge));
    let mut plans = Vec::with_capacity(modules.len());
    for (index, module) in modules.iter().enumerate().rev() {
        let layers = layout.plan(module, &wanted[index], stop)?;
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
    let mut known = FxHashMap::default();
    let program = Program { weights: layout.weights, ..Program::default() };
    let mut emitter = Emitter { program, layout, of_module: Vec::new(), max_steps, stop };
    for (index, (module, layers)) in modules.iter().zip(plans.into_iter().rev()).enumerate() {
        let values = emitter.module(module, layers)?;
        let value = |edge: Edge| values[edge.signed_index()];
        let root = module.diagram.roots[0];
        emitter.of_module.push([value(root), value(!root)]);
        known.extend(wanted[index].iter().map(|&edge| ((index, edge), value(edge))));
    }
    emitter.program.results = results.iter().map(|result| known[result]).collect();
    Ok(emitter.program)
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
                let first_weight = FIRST_WEIGHT + self.layout.first_row[group] as Value;
                self.joint_layer(&layer, first_weight, diagram, &mut values)?;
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
