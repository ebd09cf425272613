//! Interchangeable parts of a tree, and one representative of states that differ only by them.
//!
//! Heuristics propose swaps of two parts. A swap is used only once it has been
//! checked to map the whole tree to itself, so a poor guess costs states but
//! never correctness.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Layout;
use super::planes::Planes;
use super::tree::{Kind, Tree};
use crate::control::{Interrupt, Result};

/// Colours only guide the search, so refinement need not reach its fixed point.
const MAX_REFINEMENTS: usize = 40;

/// Disjoint blocks of elements, corresponding position by position, that may be permuted freely.
type Orbit = Vec<Vec<usize>>;

/// Two neighbouring blocks.
struct Pair {
    /// Their events, one for one.
    events: Vec<(usize, usize)>,
    /// Runs of bits that are equal if the two are in the same state: two starts and a mask.
    runs: Vec<(usize, usize, u64)>,
}

#[derive(Default)]
pub struct Symmetry {
    /// The bits of each block of each orbit. Small blocks come first, so that inner parts are in
    /// order before outer ones are compared.
    orbits: Vec<Vec<Vec<usize>>>,
    pairs: Vec<Pair>,
}

impl Pair {
    fn new(tree: &Tree, layout: &Layout, blocks: &[Vec<usize>]) -> Self {
        let mut pairs: Vec<_> = blocks[0].iter().copied().zip(blocks[1].iter().copied()).collect();
        pairs.sort_unstable();
        let mut runs: Vec<(usize, usize, u64)> = Vec::new();
        for (a, b) in pairs.iter().flat_map(|&(a, b)| layout.bits(a).zip(layout.bits(b))) {
            match runs.last_mut() {
                Some((left, right, mask))
                    if a / 64 == *left / 64 && b / 64 == *right / 64 && a + *right == b + *left =>
                {
                    *mask |= 1 << (a - *left);
                }
                _ => runs.push((a, b, 1)),
            }
        }
        pairs.retain(|&(a, _)| a < tree.events);
        Self { events: pairs, runs }
    }
}

impl Symmetry {
    pub fn of(tree: &Tree, layout: &Layout, stop: &Interrupt) -> Result<Self> {
        let graph = Graph::new(tree);
        let mut orbits = Vec::new();
        // For each element, the orbits found so far in which it lies, with its position there.
        let mut places: Vec<Vec<(usize, usize)>> = vec![Vec::new(); tree.len()];
        for neighbours in graph.neighbours.iter().rev() {
            for mut alike in graph.by_role(neighbours).into_values() {
                while alike.len() > 1 {
                    let first = alike.remove(0);
                    alike.retain(|&other| !places[other].iter().any(|p| places[first].contains(p)));
                    let orbit = graph.orbit(first, &mut alike, stop)?;
                    for (position, &element) in orbit.iter().flat_map(|b| b.iter().enumerate()) {
                        places[element].push((orbits.len(), position));
                    }
                    if !orbit.is_empty() {
                        orbits.push(orbit);
                    }
                }
            }
        }
        orbits.sort_by_key(|orbit| orbit[0].len());
        let pairs = orbits.iter().flat_map(|orbit| orbit.windows(2));
        let pairs = pairs.map(|blocks| Pair::new(tree, layout, blocks)).collect();
        let bits = |orbit: &Orbit| orbit.iter().map(|block| layout.bits_of(block)).collect();
        Ok(Self { orbits: orbits.iter().map(bits).collect(), pairs })
    }

    /// Where neighbouring blocks are in the same state, a failure in any of them leads to the
    /// same state up to symmetry. Moves all their counts to one, so only that need be tried.
    pub fn count_alike(&self, state: &[u64], counts: &mut [u32]) {
        let from = |bit: usize| state[bit / 64] >> (bit % 64);
        for Pair { events, runs } in &self.pairs {
            if runs.iter().all(|&(left, right, mask)| (from(left) ^ from(right)) & mask == 0) {
                events.iter().for_each(|&(a, b)| counts[b] += std::mem::take(&mut counts[a]));
            }
        }
    }

    /// Sorts the blocks of each orbit. One step disturbs few, so insertion sort is quickest.
    pub fn normalise(&self, states: &mut Planes) {
        for orbit in &self.orbits {
            for unsorted in 1..orbit.len() {
                let mut moving = !0;
                for pair in orbit[..=unsorted].windows(2).rev() {
                    moving = states.compare(&pair[0], &pair[1], moving).0;
                    if moving == 0 {
                        break;
                    }
                    states.swap(&pair[0], &pair[1], moving);
                }
            }
        }
    }
}

/// How one element stands to another. Positions are 0 where order means nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Relation {
    Input(usize),
    Parent(usize),
    Module,
    Member,
}

struct Graph {
    /// Sorted.
    neighbours: Vec<Vec<(Relation, usize)>>,
    /// Equal for elements that are the same apart from their neighbours.
    kinds: Vec<usize>,
    /// Equal for elements that may be images of each other.
    colours: Vec<usize>,
}

/// Numbers equal keys equally.
fn classify<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut classes = FxHashMap::default();
    keys.map(|key| {
        let next = classes.len();
        *classes.entry(key).or_insert(next)
    })
    .collect()
}

impl Graph {
    fn new(tree: &Tree) -> Self {
        let mut neighbours = vec![Vec::new(); tree.len()];
        for (index, element) in tree.elements.iter().enumerate() {
            for (position, &input) in element.inputs.iter().enumerate() {
                let position = match element.kind {
                    Kind::AtLeast(_) | Kind::Mutex => 0,
                    _ => position,
                };
                neighbours[index].push((Relation::Input(position), input));
                neighbours[input].push((Relation::Parent(position), index));
            }
            if let Some(module) = element.module {
                neighbours[index].push((Relation::Module, module));
                neighbours[module].push((Relation::Member, index));
            }
        }
        neighbours.iter_mut().for_each(|list| list.sort_unstable());
        let top = (0..tree.len()).find_map(|element| tree.only_with(element));
        let kinds = classify(tree.elements.iter().enumerate().map(|(index, element)| {
            let is_fixed = element.is_pinned || tree.outputs.contains(&index) || top == Some(index);
            // Debug output tells any two different floats apart.
            (format!("{:?}", element.kind), is_fixed.then_some(index))
        }));
        let mut graph = Self { neighbours, colours: kinds.clone(), kinds };
        for _ in 0..MAX_REFINEMENTS {
            let refined = classify((0..tree.len()).map(|element| {
                (graph.colours[element], graph.renamed(element, |other| graph.colours[other]))
            }));
            if refined == std::mem::replace(&mut graph.colours, refined.clone()) {
                break;
            }
        }
        graph
    }

    fn renamed(&self, element: usize, name: impl Fn(usize) -> usize) -> Vec<(Relation, usize)> {
        let mut list: Vec<_> =
            self.neighbours[element].iter().map(|&(r, e)| (r, name(e))).collect();
        list.sort_unstable();
        list
    }

    fn by_role(&self, neighbours: &[(Relation, usize)]) -> BTreeMap<(Relation, usize), Vec<usize>> {
        let mut roles: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for &(relation, element) in neighbours {
            roles.entry((relation, self.colours[element])).or_default().push(element);
        }
        roles.values_mut().for_each(Vec::dedup);
        roles
    }

    /// The blocks of `first` and of those `others` that it can be swapped with, which are removed.
    /// Swaps of one block with each of several disjoint ones generate all their permutations.
    fn orbit(&self, first: usize, others: &mut Vec<usize>, stop: &Interrupt) -> Result<Orbit> {
        let mut orbit: Orbit = Vec::new();
        let mut used = FxHashSet::default();
        for other in std::mem::take(others) {
            stop.check()?;
            match self.swap(first, other) {
                Some((own, image)) if orbit.is_empty() => {
                    used.extend(image.iter().copied());
                    orbit = vec![own, image];
                }
                Some((own, image))
                    if own == orbit[0] && !image.iter().any(|e| used.contains(e)) =>
                {
                    used.extend(image.iter().copied());
                    orbit.push(image);
                }
                _ => others.push(other),
            }
        }
        Ok(orbit)
    }

    /// Two blocks, starting with `a` and `b`, whose exchange is an automorphism.
    fn swap(&self, a: usize, b: usize) -> Option<(Vec<usize>, Vec<usize>)> {
        let mut image: FxHashMap<usize, usize> = [(a, b), (b, a)].into_iter().collect();
        let (mut left, mut right) = (vec![a], vec![b]);
        let mut done = 0;
        while done < left.len() {
            let of_right = self.by_role(&self.neighbours[right[done]]);
            for (role, from) in self.by_role(&self.neighbours[left[done]]) {
                let to = of_right.get(&role)?;
                // A neighbour of both stays in place; the others are paired in order.
                let unmatched = |own: &[usize], other: &[usize]| -> Vec<usize> {
                    let is_open =
                        |e: &usize| !image.contains_key(e) && other.binary_search(e).is_err();
                    own.iter().copied().filter(is_open).collect()
                };
                for (x, y) in unmatched(&from, to).into_iter().zip(unmatched(to, &from)) {
                    image.extend([(x, y), (y, x)]);
                    left.push(x);
                    right.push(y);
                }
            }
            done += 1;
        }
        // Relations between unmoved elements are untouched, and all others are listed at a moved one.
        let rename = |element: usize| image.get(&element).copied().unwrap_or(element);
        let is_automorphism = image.iter().all(|(&x, &y)| {
            self.kinds[x] == self.kinds[y] && self.renamed(x, rename) == self.neighbours[y]
        });
        is_automorphism.then_some((left, right))
    }
}
