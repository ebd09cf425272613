//! Minimal cut sets as zero-suppressed decision diagrams.
//!
//! Building a family recurses once per variable, so callers provide
//! [`STACK_PER_NODE`] bytes of stack for each node of the formula.

mod costs;
mod direct;
pub mod dynamic;
mod family;
mod listing;
mod minimal;
mod primes;
mod substitute;
#[cfg(test)]
mod tests;
mod zdd;

pub use costs::Filter;
pub use direct::from_formula;
pub use family::Family;
pub use listing::Cursor;
pub use minimal::from_diagrams;
pub use primes::prime_implicants;
pub use substitute::Part;

pub const STACK_PER_NODE: usize = 2048;
