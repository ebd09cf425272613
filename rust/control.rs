//! How long work stops early: on request, at a limit, or for want of memory.

use std::collections::TryReserveError;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("interrupted")]
    Interrupted,
    #[error("node limit reached")]
    NodeLimit,
    /// The work can be taken up again with a larger budget.
    #[error("budget spent")]
    OverBudget,
    #[error("state limit reached")]
    StateLimit,
    #[error("out of memory")]
    OutOfMemory,
}

impl From<TryReserveError> for Error {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A flag that one thread raises and the working threads poll.
#[derive(Debug, Default)]
pub struct Interrupt(AtomicBool);

impl Interrupt {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// [`Self::check`] for tight loops: looks only at every 4096th `step`.
    #[inline]
    pub fn poll(&self, step: usize) -> Result<()> {
        if step.is_multiple_of(4096) {
            return self.check();
        }
        Ok(())
    }
}

/// Growth that reports a refused allocation. `Vec`'s own methods abort the
/// process, so everything that grows with nodes or states goes through here.
pub trait TryGrow<T> {
    fn try_push(&mut self, value: T) -> Result<()>;

    /// Lengthens to `len` in slices, as touching gigabytes takes seconds.
    fn try_fill(&mut self, len: usize, value: impl Fn() -> T, stop: &Interrupt) -> Result<()>;
}

impl<T> TryGrow<T> for Vec<T> {
    #[inline]
    fn try_push(&mut self, value: T) -> Result<()> {
        if self.len() == self.capacity() {
            self.try_reserve(1)?;
        }
        self.push(value);
        Ok(())
    }

    fn try_fill(&mut self, len: usize, value: impl Fn() -> T, stop: &Interrupt) -> Result<()> {
        self.try_reserve_exact(len.saturating_sub(self.len()))?;
        while self.len() < len {
            stop.check()?;
            self.resize_with(len.min(self.len() + (1 << 20)), &value);
        }
        Ok(())
    }
}

/// `len` copies of `value()`, or an error where `vec!` would abort.
pub fn filled<T>(len: usize, value: impl Fn() -> T, stop: &Interrupt) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_fill(len, value, stop)?;
    Ok(items)
}
