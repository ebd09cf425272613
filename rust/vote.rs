//! The Shannon expansion of "at least `threshold` of `inputs`", whatever its values are.
//!
//! Cell `k` is "at least `k` of the inputs seen". Inputs are seen from the last to the first, and
//! each turns cell `k` into `(input AND cell k - 1) OR cell k`. For an AND or an OR that is a fold.

/// The cells that the input at `position` changes, in an order in which they can be overwritten.
/// Lower ones can no longer lead to the threshold, and higher ones are still false.
pub fn row(threshold: usize, inputs: usize, position: usize) -> impl Iterator<Item = usize> {
    (threshold.saturating_sub(position).max(1)..=threshold.min(inputs - position)).rev()
}

/// Each position with each cell of its row.
pub fn cells(threshold: usize, inputs: usize) -> impl Iterator<Item = (usize, usize)> {
    let row = move |position| row(threshold, inputs, position).map(move |cell| (position, cell));
    (0..inputs).rev().flat_map(row)
}
