//! Probabilities of a compiled formula at many time points.
//!
//! The diagrams are flattened once into a tape of `p * high + q * low` steps.
//! A function and its complement are separate values on the tape, so nothing
//! is ever subtracted and small probabilities keep their digits.

mod exponential;
mod flatten;
mod layout;
mod program;
mod run;
mod tape;
#[cfg(test)]
mod tests;

pub use exponential::exponential_rows;
pub use layout::Layout;
pub use run::{Vectors, Weights};
pub use tape::Tape;
