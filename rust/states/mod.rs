//! The state space of a dynamic fault tree, as an acyclic Markov automaton.

mod cell;
mod chain;
mod dont_care;
mod explore;
mod lump;
mod step;
mod store;
mod symmetry;
mod tree;

pub use chain::{Chain, NodeKind};
pub use explore::{Limits, Reductions, StateSpace, explore};
pub use tree::{Element, Kind, Tree};
