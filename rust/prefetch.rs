//! Asking for memory ahead of its use.

/// Starts to load `items[position]`, which need not exist.
#[inline(always)]
pub fn prefetch<T>(items: &[T], position: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let address = items.as_ptr().wrapping_add(position);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = (items, position);
}
