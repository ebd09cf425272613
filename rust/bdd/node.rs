//! Edges and nodes.

use std::ops::Not;

/// A position in the variable order; 0 is nearest the root.
pub type Level = u32;

/// A node index and, in the lowest bit, a complement mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge(pub(super) u32);

impl Edge {
    /// The one terminal, node 0.
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    #[inline]
    pub(super) fn to(index: usize) -> Self {
        Self((index as u32) << 1)
    }

    #[inline]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// A dense number that tells a function from its complement.
    #[inline]
    pub fn signed_index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.index() == 0
    }

    #[inline]
    pub fn complement_if(self, condition: bool) -> Self {
        Self(self.0 ^ u32::from(condition))
    }

    /// The same edge after every node `i` has moved to `new_index(i)`.
    #[inline]
    pub(super) fn moved(self, new_index: impl Fn(usize) -> usize) -> Self {
        Self((new_index(self.index()) as u32) << 1 | self.0 & 1)
    }
}

impl Not for Edge {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A decision on the variable at `level`.
///
/// Invariant for stored nodes: the children differ, lie deeper than `level`,
/// and `high` carries no complement mark. Equal functions are then equal edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub level: Level,
    pub high: Edge,
    pub low: Edge,
}

impl Node {
    pub const TERMINAL: Self = Self { level: Level::MAX, high: Edge::TRUE, low: Edge::TRUE };

    #[inline]
    pub(super) fn complement_if(self, condition: bool) -> Self {
        Self {
            level: self.level,
            high: self.high.complement_if(condition),
            low: self.low.complement_if(condition),
        }
    }

    /// The form in which it is stored, and whether that is its complement.
    #[inline]
    pub(super) fn normal(self) -> (Self, bool) {
        (self.complement_if(self.high.is_complemented()), self.high.is_complemented())
    }

    /// For the unique table of its level.
    #[inline]
    pub(super) fn hash(self) -> u64 {
        Pair(self.high, self.low).hash()
    }

    #[inline]
    pub(super) fn moved(self, new_index: impl Fn(usize) -> usize) -> Self {
        Self {
            level: self.level,
            high: self.high.moved(&new_index),
            low: self.low.moved(&new_index),
        }
    }
}

/// The operands of a conjunction, the lesser first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pair(pub Edge, pub Edge);

impl Pair {
    #[inline]
    pub fn of(f: Edge, g: Edge) -> Self {
        Self(f.min(g), f.max(g))
    }

    /// The conjunction, if it is one of the operands or false.
    #[inline]
    pub fn trivial(self) -> Option<Edge> {
        let Self(f, g) = self;
        let is_trivial = f.is_constant() | (f.index() == g.index());
        let is_second = (f == Edge::TRUE) | (f == g);
        is_trivial.then_some(if is_second { g } else { Edge::FALSE })
    }

    /// Both halves of a wide product, so that high and low bits alike depend on all.
    #[inline]
    pub fn hash(self) -> u64 {
        let both = u64::from(self.0.0) << 32 | u64::from(self.1.0);
        let product = u128::from(both) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    }
}
