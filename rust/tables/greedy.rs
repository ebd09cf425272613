//! A first tree, by eliminating the index that ties the fewest others together (min-fill).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand_core::RngCore;
use rustc_hash::FxHashSet;

use super::tree::{Index, Tree};
use crate::control::{Interrupt, Result};

/// Annealing takes a third off the width at best, so nothing wider is worth finishing.
const HOPELESS: usize = 96;
/// With more neighbours than this, none are taken to be tied yet.
const COUNTED: usize = 48;

/// `None` if the tables would be far too wide.
pub fn greedy(
    scopes: &[Vec<Index>],
    is_accumulator: &[bool],
    random: &mut impl RngCore,
    stop: &Interrupt,
) -> Result<Option<Tree>> {
    let Some(ranks) = elimination_ranks(scopes, is_accumulator.len(), random, stop)? else {
        return Ok(None);
    };
    let mut tree = Tree::unjoined(scopes.len(), is_accumulator.to_vec());
    // A table waits, with its sorted ranks, for the first of them. The last bucket takes the rest.
    let mut buckets = vec![BinaryHeap::new(); ranks.len() + 1];
    let enqueue = |buckets: &mut [BinaryHeap<_>], node: u32, scope: Vec<u32>| {
        let first = scope.first().map_or(ranks.len(), |&rank| rank as usize);
        buckets[first].push(Reverse((scope.len(), node, scope)));
    };
    for (leaf, scope) in (0..).zip(scopes) {
        let mut scope: Vec<u32> = scope.iter().map(|&index| ranks[index as usize]).collect();
        scope.sort_unstable();
        enqueue(&mut buckets, leaf, scope);
    }
    for rank in 0..buckets.len() {
        while let Some(Reverse((_, node, mut scope))) = buckets[rank].pop() {
            if let Some(Reverse((_, other, more))) = buckets[rank].pop() {
                scope.extend(more);
                scope.sort_unstable();
                scope.dedup();
                enqueue(&mut buckets, tree.join(node, other), scope);
            } else if !scope.is_empty() {
                enqueue(&mut buckets, node, scope.split_off(1));
            }
        }
    }
    tree.label(scopes);
    Ok(Some(tree))
}

/// Each index's turn. No step depends on the order within a hash set.
fn elimination_ranks(
    scopes: &[Vec<Index>],
    indices: usize,
    random: &mut impl RngCore,
    stop: &Interrupt,
) -> Result<Option<Vec<u32>>> {
    let mut neighbours = vec![FxHashSet::default(); indices];
    scopes.iter().for_each(|scope| tie(&mut neighbours, scope));
    // Each score is scaled by a factor from 1 to 2, so that starts differ.
    let factors: Vec<u64> = (0..indices).map(|_| 1024 + random.next_u64() % 1024).collect();
    let score = |neighbours: &[FxHashSet<Index>], index: usize| {
        (2 * fill(neighbours, index) as u64 + 1) * factors[index]
    };
    let mut scores: Vec<u64> = (0..indices).map(|index| score(&neighbours, index)).collect();
    let mut queue: BinaryHeap<_> = scores.iter().copied().zip(0..).map(Reverse).collect();
    let (mut ranks, mut next) = (vec![u32::MAX; indices], 0);
    while let Some(Reverse((queued, index))) = queue.pop() {
        if ranks[index] != u32::MAX || queued != scores[index] {
            continue;
        }
        stop.check()?;
        (ranks[index], next) = (next, next + 1);
        let around: Vec<Index> = std::mem::take(&mut neighbours[index]).into_iter().collect();
        if around.len() > HOPELESS {
            return Ok(None);
        }
        tie(&mut neighbours, &around);
        around.iter().for_each(|&other| _ = neighbours[other as usize].remove(&(index as Index)));
        for other in around.into_iter().map(|other| other as usize) {
            scores[other] = score(&neighbours, other);
            queue.push(Reverse((scores[other], other)));
        }
    }
    Ok(Some(ranks))
}

fn tie(neighbours: &mut [FxHashSet<Index>], indices: &[Index]) {
    for &index in indices {
        neighbours[index as usize].extend(indices.iter().filter(|&&other| other != index));
    }
}

/// The pairs of neighbours that are not yet neighbours of each other.
fn fill(neighbours: &[FxHashSet<Index>], index: usize) -> usize {
    let count = neighbours[index].len();
    if count > COUNTED {
        return count * (count - 1) / 2;
    }
    let around: Vec<Index> = neighbours[index].iter().copied().collect();
    let untied = |(position, &one): (usize, &Index)| {
        around[..position].iter().filter(|other| !neighbours[one as usize].contains(other)).count()
    };
    around.iter().enumerate().map(untied).sum()
}
