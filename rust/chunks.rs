//! Spreading time points over the threads of the caller's pool, if it is in one.

use rayon::prelude::*;

use crate::control::Result;

/// Lets `work` fill `results`, in chunks of whole blocks. It gets the number of its first block.
///
/// Outside a pool all runs on the caller: rayon would start threads that outlive the call.
pub fn in_chunks<T: Send>(
    results: &mut [T],
    block: usize,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    if results.is_empty() {
        return Ok(());
    }
    if rayon::current_thread_index().is_none() || rayon::current_num_threads() == 1 {
        return work(0, results);
    }
    // A few chunks per thread balance the load, and each sets up its scratch space only once.
    let blocks = results.len().div_ceil(block).div_ceil(3 * rayon::current_num_threads());
    let chunks = results.par_chunks_mut(blocks * block).enumerate();
    chunks.try_for_each(|(index, results)| work(index * blocks, results))
}
