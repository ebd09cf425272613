//! Questions that can be put alike to one state and to many.

use std::ops::{BitAnd, BitOr, Not};

use super::cell::Cell;

/// One state or many. Each answer says in which of them something holds.
pub trait States {
    type Lanes: Lanes;

    fn operational(&self, element: usize) -> Self::Lanes;
    fn failed(&self, element: usize) -> Self::Lanes;
    fn fail_safe(&self, element: usize) -> Self::Lanes;
    fn claimable(&self, spare: usize) -> Self::Lanes;
    fn active(&self, module: usize) -> Self::Lanes;
    /// Whether the counter is `position`, and whether it is less.
    fn at(&self, gate: usize, position: usize) -> Self::Lanes;
    fn before(&self, gate: usize, position: usize) -> Self::Lanes;
}

pub trait Lanes:
    Copy + Default + Eq + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    #[inline]
    fn any(self) -> bool {
        self != Self::default()
    }
}

impl Lanes for bool {}
impl Lanes for u64 {}

impl States for [Cell] {
    type Lanes = bool;

    #[inline]
    fn operational(&self, element: usize) -> bool {
        self[element].is_operational()
    }

    #[inline]
    fn failed(&self, element: usize) -> bool {
        self[element].is_failed()
    }

    #[inline]
    fn fail_safe(&self, element: usize) -> bool {
        self[element].is_fail_safe()
    }

    #[inline]
    fn claimable(&self, spare: usize) -> bool {
        self[spare].is_claimable()
    }

    #[inline]
    fn active(&self, module: usize) -> bool {
        self[module].is_active()
    }

    #[inline]
    fn at(&self, gate: usize, position: usize) -> bool {
        self[gate].counter() == position
    }

    #[inline]
    fn before(&self, gate: usize, position: usize) -> bool {
        self[gate].counter() < position
    }
}
