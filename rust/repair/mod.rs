//! Trees whose events are repaired: one step, the chain with cycles that it spans, and random runs.

mod explore;
mod lump;
mod simulate;
mod step;
mod system;

pub use explore::{Choice, Edge, Graph, Wanted, explore};
pub use simulate::{Tally, simulate};
pub use system::{Action, Component, Inspection, Move, System};
