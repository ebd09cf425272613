//! Reduced ordered binary decision diagrams with complement edges.
//!
//! Conjunction is the only binary operation that complement edges leave to do. Small ones
//! recurse. Large ones go level by level, so that they work within the processor's cache and
//! can share each level among threads. Every node gets the same index, and every count is the
//! same, on any number of them.

mod buckets;
mod cache;
mod depth_first;
mod diagram;
mod levelwise;
mod manager;
mod node;
mod ranks;
mod shards;
mod steps;
mod table;
#[cfg(test)]
mod tests;

pub use diagram::Diagram;
pub use manager::{Manager, Root, Settings};
pub use node::{Edge, Level, Node};
