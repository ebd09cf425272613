//! Order and improbability as additive costs of events, and filtering by them.

use std::collections::BTreeMap;

use super::zdd::{ANY_ORDER, Id, NONE, Node, UNIT, Zdd};
use crate::control::{Error, Result, TryGrow};

/// Whole numbers add exactly and in any order, so equally probable sets stay equal.
pub type Cost = i64;

/// The cost of having no set. Sums are held below it.
pub const UNREACHABLE: Cost = 1 << 61;
const PER_LOG: f64 = (1u64 << 44) as f64;
/// A set short of the least probability by no more than rounding, 1e-11 of it, is kept.
const SLACK: Cost = (1e-11 * PER_LOG) as Cost;

/// -ln p, with an impossible event dearer than any set of possible ones that a float can tell.
pub fn improbability(probability: f64) -> Cost {
    ((-probability.ln()).clamp(0.0, 4096.0) * PER_LOG).round() as Cost
}

pub fn add(event: Cost, rest: Cost) -> Cost {
    if rest == UNREACHABLE { rest } else { (event + rest).min(UNREACHABLE - 1) }
}

/// The costs of the cheapest and the dearest set of each node.
pub struct Extremes(pub Vec<[Cost; 2]>);

impl Extremes {
    pub fn new() -> Self {
        Self(vec![[UNREACHABLE, 0], [0, 0]])
    }

    /// Covers the nodes added since the last call.
    pub fn update(&mut self, nodes: &[Node], cost: impl Fn(u32) -> Cost) -> Result<()> {
        for node in &nodes[self.0.len()..] {
            let high = self.0[node.high as usize].map(|rest| add(cost(node.variable), rest));
            let low = self.0[node.low as usize];
            self.0.try_push([high[0].min(low[0]), high[1].max(low[1])])?;
        }
        Ok(())
    }
}

/// Which cut sets to keep.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub max_order: Option<usize>,
    /// The least probability, above 0, and that of each variable.
    pub min_probability: Option<(f64, Vec<f64>)>,
}

impl Filter {
    /// No set with more events than this passes.
    pub(super) fn order_limit(&self, variables: usize) -> u32 {
        let mut limit = self.max_order.unwrap_or(usize::MAX);
        if let Some(Sieve { mut costs, mut budget, .. }) = self.by_probability() {
            costs.sort_unstable();
            let fits = |cost: &Cost| {
                budget -= cost;
                budget >= 0
            };
            limit = limit.min(costs.into_iter().take_while(fits).count());
        }
        if limit < variables { limit as u32 } else { ANY_ORDER }
    }

    /// The sets of `family` that pass.
    pub(super) fn apply(&self, zdd: &mut Zdd, mut family: Id, variables: usize) -> Result<Id> {
        let by_order = |order: usize| Sieve::new(vec![1; variables], order.min(variables) as Cost);
        for mut sieve in self.max_order.map(by_order).into_iter().chain(self.by_probability()) {
            family = sieve.apply(zdd, family)?;
        }
        Ok(family)
    }

    pub(super) fn by_probability(&self) -> Option<Sieve> {
        let (least, probabilities) = self.min_probability.as_ref()?;
        let costs = probabilities.iter().copied().map(improbability).collect();
        Some(Sieve::new(costs, improbability(*least) + SLACK))
    }
}

/// Keeps the sets that cost no more than a budget.
pub struct Sieve {
    /// By the variables of the nodes that it is used on.
    pub costs: Vec<Cost>,
    budget: Cost,
    extremes: Extremes,
    /// (Node, least budget) to (greatest budget, result). A result holds for a whole
    /// range of budgets, without which hardly any call would be repeated.
    known: BTreeMap<(Id, Cost), (Cost, Id)>,
}

impl Sieve {
    fn new(costs: Vec<Cost>, budget: Cost) -> Self {
        Self { costs, budget, extremes: Extremes::new(), known: BTreeMap::new() }
    }

    pub fn apply(&mut self, zdd: &mut Zdd, family: Id) -> Result<Id> {
        self.extremes.update(&zdd.nodes, |variable| self.costs[variable as usize])?;
        Ok(self.within(zdd, family, self.budget)?.0)
    }

    /// The result, and the least and greatest budget that give it.
    fn within(&mut self, zdd: &mut Zdd, family: Id, budget: Cost) -> Result<(Id, Cost, Cost)> {
        let [cheapest, dearest] = self.extremes.0[family as usize];
        if budget < cheapest {
            return Ok((NONE, -UNREACHABLE, cheapest - 1));
        }
        if budget >= dearest || family == UNIT {
            return Ok((family, dearest, UNREACHABLE));
        }
        let below = self.known.range((family, Cost::MIN)..=(family, budget)).next_back();
        if let Some((&(_, least), &(greatest, result))) = below
            && budget <= greatest
        {
            return Ok((result, least, greatest));
        }
        if self.known.len() > zdd.max_nodes {
            return Err(Error::NodeLimit);
        }
        let node = zdd.node(family);
        let cost = self.costs[node.variable as usize];
        let high = self.within(zdd, node.high, budget - cost)?;
        let low = self.within(zdd, node.low, budget)?;
        let result = zdd.make(node.variable, high.0, low.0)?;
        let (least, greatest) = (low.1.max(high.1 + cost), low.2.min(high.2 + cost));
        self.known.insert((family, least), (greatest, result));
        Ok((result, least, greatest))
    }
}
