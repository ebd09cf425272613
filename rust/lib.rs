//! The core of Treefall: decision diagrams for static fault trees, sweeps over
//! time points, and state spaces for dynamic ones. Only `bindings` knows Python.

pub mod bdd;
#[cfg(feature = "python")]
mod bindings;
mod chunks;
pub mod compile;
pub mod control;
pub mod cut_sets;
pub mod importance;
mod index;
pub mod repair;
pub mod simulation;
pub mod states;
pub mod sweep;
mod vote;
