//! The state space of a dynamic fault tree, as an acyclic Markov automaton.

mod block;
mod cell;
mod chain;
mod dont_care;
mod expand;
mod explore;
mod flow;
mod frontier;
mod lanes;
mod layout;
mod lump;
mod order;
mod partial;
mod planes;
mod pool;
mod record;
mod rules;
mod step;
mod store;
mod symmetry;
mod tree;
mod wide_step;

pub(crate) use cell::Cell;
pub use chain::{Chain, NodeKind, StateSpace};
pub(crate) use dont_care::DontCare;
pub use explore::{Exploration, Limits, MAX_TASKS};
pub use flow::{Flow, advance};
pub(crate) use order::Order;
pub use partial::explore_partly;
pub use rules::Reductions;
pub(crate) use step::Stepper;
pub(crate) use store::{StateId, Store};
pub use tree::{Element, Kind, Tree};
