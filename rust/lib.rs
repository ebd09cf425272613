//! The core of Treefall: decision diagrams for static fault trees, sweeps over
//! time points, and state spaces for dynamic ones. Only `bindings` knows Python.

pub mod bdd;
#[cfg(feature = "python")]
mod bindings;
mod chunks;
pub mod compile;
pub mod control;
pub mod cut_sets;
pub mod double;
mod formula;
pub mod importance;
mod index;
pub mod mixed;
mod ones;
mod prefetch;
pub mod repair;
pub mod simulation;
pub mod states;
pub mod sweep;
pub mod tables;
mod vote;
