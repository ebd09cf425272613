//! Reduced ordered binary decision diagrams with complement edges.
//!
//! An operation shares the tables between threads through atomics alone. When
//! a table fills, the operation unwinds, the owner grows the table with
//! exclusive access, and the operation starts again from what it had cached.

mod apply;
mod cache;
mod diagram;
mod manager;
mod node;
mod table;
#[cfg(test)]
mod tests;

pub use diagram::Diagram;
pub use manager::{Manager, Root, Settings};
pub use node::{Edge, Level, Node};
