//! The state space of a dynamic fault tree, as an acyclic Markov automaton.

mod block;
mod cell;
mod chain;
mod dont_care;
mod explore;
mod flow;
mod fold;
mod lump;
mod order;
mod partial;
mod pool;
mod step;
mod store;
mod symmetry;
mod tree;

pub(crate) use cell::Cell;
pub use chain::{Chain, NodeKind};
pub(crate) use dont_care::DontCare;
pub use explore::{Limits, Reductions, explore};
pub use flow::{Flow, advance};
pub use fold::StateSpace;
pub(crate) use order::Order;
pub use partial::explore_partly;
pub(crate) use step::Stepper;
pub(crate) use store::{StateId, Store};
pub use tree::{Element, Kind, Tree};
