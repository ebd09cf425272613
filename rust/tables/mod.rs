//! The probability of a formula by contracting tables, which reaches further than diagrams where
//! much is shared, but the graph of the gates has narrow cuts.
//!
//! Each gate and variable is a small table, and the probability is the sum of their product. A plan
//! says in which order to multiply and sum. It depends on the structure alone, and its cost is
//! known before any table is made. Nothing is ever subtracted.

mod anneal;
mod arithmetic;
mod contraction;
mod greedy;
mod join;
mod network;
mod pass;
mod plan;
mod schedule;
mod slicing;
mod table;
mod tree;
mod wiring;

pub use arithmetic::{Arithmetic, Plain, Possible, Sloped};
pub use contraction::{Contraction, Goal};
pub use network::wires;
pub use plan::Planner;
