//! The lossy, direct-mapped cache of conjunctions, which is kept small enough to be quick.

use super::node::{Edge, Pair};
use super::ranks::Ranks;

/// No lookup matches it, because constant operands never get this far.
const EMPTY: (Pair, Edge) = (Pair(Edge::TRUE, Edge::TRUE), Edge::TRUE);

pub struct Cache(Vec<(Pair, Edge)>);

impl Cache {
    pub fn new() -> Self {
        Self(vec![EMPTY; 64])
    }

    #[inline]
    fn position(&self, pair: Pair) -> usize {
        pair.hash() as usize & (self.0.len() - 1)
    }

    #[inline]
    pub fn get(&self, pair: Pair) -> Option<Edge> {
        let (key, result) = self.0[self.position(pair)];
        (key == pair).then_some(result)
    }

    #[inline]
    pub fn put(&mut self, pair: Pair, result: Edge) {
        let position = self.position(pair);
        self.0[position] = (pair, result);
    }

    /// Grows along with a table of `nodes` nodes, up to `most` entries, a power of two.
    #[inline]
    pub fn keep_up_with(&mut self, nodes: usize, most: usize) {
        if self.0.len() < nodes.min(most) {
            self.refill((2 * nodes).next_power_of_two().min(most), Some);
        }
    }

    /// Follows a collection. The entries that outlast it keep a wide vote from becoming cubic.
    pub fn follow(&mut self, live: &Ranks) {
        let moved =
            |edge: Edge| live.contains(edge.index()).then(|| edge.moved(|i| live.before(i)));
        self.refill(self.0.len(), moved);
    }

    fn refill(&mut self, len: usize, moved: impl Fn(Edge) -> Option<Edge>) {
        for (Pair(f, g), result) in std::mem::replace(&mut self.0, vec![EMPTY; len]) {
            if let [Some(f), Some(g), Some(result)] = [f, g, result].map(&moved)
                && f != g
            {
                self.put(Pair::of(f, g), result);
            }
        }
    }
}
