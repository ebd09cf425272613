//! A finished family of cut sets, and sums over it that list none of them.

use num_bigint::BigUint;
use rayon::prelude::*;

use super::costs::Extremes;
use super::zdd::{Id, NONE, Node, TERMINALS, UNIT, Zdd};
use crate::control::{Interrupt, Result, TryGrow, filled};

/// Children come before parents, and the root reaches every decision node.
pub struct Family {
    pub(super) nodes: Vec<Node>,
    pub(super) root: Id,
    /// All variables that may occur, from the root down.
    pub(super) variables: Vec<u32>,
}

impl Family {
    /// The nodes of `zdd` have positions in `variables` as their own.
    pub(super) fn of_levels(zdd: &Zdd, root: Id, variables: Vec<u32>) -> Result<Self> {
        let mut family = Self::new(zdd, root, variables)?;
        for node in &mut family.nodes[TERMINALS.len()..] {
            node.variable = family.variables[node.variable as usize];
        }
        Ok(family)
    }

    pub(super) fn new(zdd: &Zdd, root: Id, variables: Vec<u32>) -> Result<Self> {
        let mut new_id = filled(zdd.nodes.len(), || NONE, zdd.stop)?;
        new_id[root as usize] = UNIT;
        for (id, node) in zdd.nodes.iter().enumerate().skip(2).rev() {
            if new_id[id] != NONE {
                new_id[node.high as usize] = UNIT;
                new_id[node.low as usize] = UNIT;
            }
        }
        new_id[..2].copy_from_slice(&[NONE, UNIT]);
        let mut nodes = TERMINALS.to_vec();
        for (id, node) in zdd.nodes.iter().enumerate().skip(2) {
            if new_id[id] != NONE {
                new_id[id] = nodes.len() as Id;
                let [high, low] = [node.high, node.low].map(|child| new_id[child as usize]);
                nodes.try_push(Node { high, low, ..*node })?;
            }
        }
        Ok(Self { nodes, root: new_id[root as usize], variables })
    }

    /// The number of decision nodes.
    pub fn size(&self) -> usize {
        self.nodes.len() - TERMINALS.len()
    }

    /// No path from the root has more nodes than this.
    pub fn depth(&self) -> usize {
        self.variables.len()
    }

    /// Each order that occurs, ascending, with its number of sets.
    pub fn by_order(&self, stop: &Interrupt) -> Result<Vec<(usize, BigUint)>> {
        let mut orders = Extremes::new();
        orders.update(&self.nodes, |_| 1)?;
        let small =
            self.count(&orders, |a: &mut u64, b| a.checked_add(*b).map(|s| *a = s), stop)?;
        let add = |a: &mut BigUint, b: &BigUint| {
            *a += b;
            Some(())
        };
        let counts = match small {
            Some(counts) => counts.into_iter().map(BigUint::from).collect(),
            None => self.count(&orders, add, stop)?.unwrap_or_default(),
        };
        let lowest = orders.0[self.root as usize][0] as usize;
        Ok((lowest..).zip(counts).filter(|(_, count)| *count != BigUint::ZERO).collect())
    }

    /// The root's counts from its lowest order to its highest; `None` if `add` overflows.
    fn count<N: Clone + From<u8>>(
        &self,
        orders: &Extremes,
        add: impl Fn(&mut N, &N) -> Option<()>,
        stop: &Interrupt,
    ) -> Result<Option<Vec<N>>> {
        let mut last_parent = filled(self.nodes.len(), || 0, stop)?;
        for (id, node) in self.nodes.iter().enumerate().skip(2) {
            (last_parent[node.high as usize], last_parent[node.low as usize]) = (id, id);
        }
        let mut counts = vec![Vec::new(), vec![N::from(1)]];
        for (id, node) in self.nodes.iter().enumerate().skip(2) {
            stop.check()?;
            let ([lowest, highest], high, low) =
                (orders.0[id], node.high as usize, node.low as usize);
            // A child's counts go to its last parent, so that few are ever held or copied.
            let mut own = match last_parent[low] == id {
                true => std::mem::take(&mut counts[low]),
                false => counts[low].clone(),
            };
            let below = if own.is_empty() { 0 } else { (orders.0[low][0] - lowest) as usize };
            own.try_fill((highest - lowest + 1) as usize, || N::from(0), stop)?;
            own.rotate_right(below);
            let shift = (orders.0[high][0] + 1 - lowest) as usize;
            if own[shift..].iter_mut().zip(&counts[high]).any(|(to, from)| add(to, from).is_none())
            {
                return Ok(None);
            }
            if last_parent[high] == id {
                counts[high] = Vec::new();
            }
            counts.try_push(own)?;
        }
        Ok(Some(counts.swap_remove(self.root as usize)))
    }

    /// For each node, the sum over its sets of the products of these weights.
    fn sums(&self, weights: &[f64], stop: &Interrupt) -> Result<Vec<f64>> {
        let mut below = filled(self.nodes.len(), || 1.0, stop)?;
        below[NONE as usize] = 0.0;
        for (id, node) in self.nodes.iter().enumerate().skip(2) {
            let high = weights[node.variable as usize] * below[node.high as usize];
            below[id] = high + below[node.low as usize];
        }
        Ok(below)
    }

    pub fn sum(&self, weights: &[f64], stop: &Interrupt) -> Result<f64> {
        Ok(self.sums(weights, stop)?[self.root as usize])
    }

    /// Each variable's share in the summed probability of the sets; NaN where that sum is 0.
    /// Both `probabilities` and the result have a row of `variables` values per time point.
    pub fn shares(
        &self,
        probabilities: &[f64],
        variables: usize,
        stop: &Interrupt,
    ) -> Result<Vec<f64>> {
        let mut shares = filled(probabilities.len(), || 0.0, stop)?;
        let row = variables.max(1);
        shares.par_chunks_mut(row).zip(probabilities.par_chunks(row)).try_for_each(
            |(shares, p)| {
                let below = self.sums(p, stop)?;
                let mut above = filled(self.nodes.len(), || 0.0, stop)?;
                above[self.root as usize] = 1.0;
                for (id, node) in self.nodes.iter().enumerate().skip(2).rev() {
                    let taken = above[id] * p[node.variable as usize];
                    shares[node.variable as usize] += taken * below[node.high as usize];
                    above[node.high as usize] += taken;
                    above[node.low as usize] += above[id];
                }
                shares.iter_mut().for_each(|share| *share /= below[self.root as usize]);
                stop.check()
            },
        )?;
        Ok(shares)
    }
}
