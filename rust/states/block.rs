//! Spares that affect the rest of the tree only by failing as a whole.

use rustc_hash::FxHashMap;

use super::tree::{Kind, Tree};

/// An element that a block refers to: one of its own by position, or any other.
#[derive(PartialEq)]
enum Reference {
    Inner(usize),
    Outer(usize),
}

/// An input of spare gates with all that lies below it. Only triggers reach in from outside.
pub struct Block {
    /// The input itself comes first.
    pub elements: Vec<usize>,
    shape: Vec<(Kind, Vec<Reference>, Option<Reference>)>,
}

impl Block {
    pub fn of(tree: &Tree, root: usize) -> Option<Self> {
        let mut elements = vec![root];
        let mut positions: FxHashMap<usize, usize> = [(root, 0)].into_iter().collect();
        let mut done = 0;
        while let Some(&element) = elements.get(done) {
            let links = &tree.links[element];
            let below = match tree.elements[element].kind {
                Kind::Dependency { .. } | Kind::Seq | Kind::Mutex => &[],
                _ => tree.inputs(element),
            };
            for &other in below.iter().chain(&links.causes).chain(&links.seqs).chain(&links.mutexes)
            {
                positions.entry(other).or_insert_with(|| {
                    elements.push(other);
                    elements.len() - 1
                });
            }
            done += 1;
        }
        let holds = |others: &[usize]| others.iter().all(|other| positions.contains_key(other));
        let is_private = |&element: &usize| {
            let (own, links) = (&tree.elements[element], &tree.links[element]);
            let only_claimed = element == root && links.parents.len() == links.claimants.len();
            (only_claimed || (element != root && holds(&links.parents)))
                && holds(&links.triggers)
                && holds(&links.members)
                && (holds(&own.inputs) || matches!(own.kind, Kind::Dependency { .. }))
                && !own.is_pinned
                && !tree.outputs.contains(&element)
        };
        let refer =
            |&e: &usize| positions.get(&e).map_or(Reference::Outer(e), |&p| Reference::Inner(p));
        let describe = |&element: &usize| {
            let own = &tree.elements[element];
            (own.kind, own.inputs.iter().map(refer).collect(), own.module.as_ref().map(refer))
        };
        let shape = elements.iter().map(describe).collect();
        elements.iter().all(is_private).then_some(Self { elements, shape })
    }

    /// Whether the two behave alike, element by element.
    pub fn is_like(&self, other: &Self) -> bool {
        self.shape == other.shape
    }
}
