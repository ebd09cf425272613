//! Cut sets of a dynamic tree with one output, and their orders of failure, from its runs.
//!
//! Only what can happen counts, and not how soon. An event fails "by itself" at its rate, or by a
//! dependency without a trigger, which is how a constant probability is modelled.

mod moves;
mod orders;
mod search;

pub use orders::{Automaton, orders};
pub use search::{Limits, Naming, cut_sets};
