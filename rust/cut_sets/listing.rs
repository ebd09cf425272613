//! Listing cut sets: all of them as a stream, or the best few.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::costs::{Cost, Extremes, add, improbability};
use super::family::Family;
use super::zdd::{Id, NONE, UNIT};
use crate::control::{Interrupt, Result, TryGrow};

/// A place in the stream of a family's sets. It is as large as one set.
pub struct Cursor {
    /// Branches not taken yet, each with the length of the set at that point.
    branches: Vec<(Id, usize)>,
    set: Vec<u32>,
}

impl Cursor {
    pub fn new(family: &Family) -> Self {
        let branches = (family.root != NONE).then_some((family.root, 0)).into_iter().collect();
        Self { branches, set: Vec::new() }
    }

    pub fn next(&mut self, family: &Family) -> Option<&[u32]> {
        let (mut id, len) = self.branches.pop()?;
        self.set.truncate(len);
        while id != UNIT {
            let node = family.nodes[id as usize];
            if node.low != NONE {
                self.branches.push((node.low, self.set.len()));
            }
            self.set.push(node.variable);
            id = node.high;
        }
        Some(&self.set)
    }
}

impl Family {
    /// The `count` most probable sets, best first; without probabilities, the smallest.
    ///
    /// The cheapest completion of every partial set is known, so the search never backtracks.
    pub fn best(
        &self,
        count: usize,
        probabilities: Option<&[f64]>,
        stop: &Interrupt,
    ) -> Result<Vec<Vec<u32>>> {
        let costs: Option<Vec<Cost>> =
            probabilities.map(|all| all.iter().copied().map(improbability).collect());
        let cost = |variable: u32| costs.as_ref().map_or(1, |costs| costs[variable as usize]);
        let mut extremes = Extremes::new();
        extremes.update(&self.nodes, cost)?;
        let cheapest = |id: Id| extremes.0[id as usize][0];

        // Partial sets as linked lists of (variable, rest); entry 0 is the empty set.
        let mut links = vec![(0, 0)];
        let mut open = BinaryHeap::new();
        open.extend((self.root != NONE).then_some(Reverse((0, 0, self.root, 0))));
        let mut sets = Vec::new();
        while sets.len() < count
            && let Some(Reverse((_, mut link, mut id, mut spent))) = open.pop()
        {
            stop.check()?;
            while id != UNIT {
                let node = self.nodes[id as usize];
                links.try_push((node.variable, link))?;
                let taken = (links.len() - 1, node.high, add(cost(node.variable), spent));
                let mut options = [taken, (link, node.low, spent)]
                    .map(|(link, id, spent)| (add(spent, cheapest(id)), link, id, spent));
                options.sort_by_key(|option| option.0);
                (_, link, id, spent) = options[0];
                if options[1].2 != NONE {
                    open.try_reserve(1)?;
                    open.push(Reverse(options[1]));
                }
            }
            let chain = std::iter::successors(Some(link), |&link| Some(links[link].1));
            sets.try_push(chain.take_while(|&link| link != 0).map(|link| links[link].0).collect())?;
        }
        Ok(sets)
    }
}
