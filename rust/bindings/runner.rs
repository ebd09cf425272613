//! Runs core work without the GIL, answers Ctrl-C, and turns failures into exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::{PyException, PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

use crate::compile::Failure;
use crate::control::{Error, Interrupt};

pyo3::create_exception!(treefall._core, LimitError, PyException);

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// Work stealing nests tasks, each of which recurses to a small, fixed depth.
const STACK_BYTES: usize = 16 << 20;

impl From<Failure> for PyErr {
    fn from(Failure { error, gate }: Failure) -> Self {
        match error {
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            Error::NodeLimit | Error::OverBudget => LimitError::new_err(("nodes", gate)),
            Error::StateLimit => LimitError::new_err(("states", gate)),
            Error::OutOfMemory => LimitError::new_err(("memory", gate)),
        }
    }
}

/// Starting a thread takes about as long as this many steps of a sweep at one time point.
const STEPS_PER_THREAD: usize = 1 << 19;

/// No more of `threads` than so many steps are worth.
pub fn threads_for(steps: usize, threads: usize) -> usize {
    threads.min(1 + steps / STEPS_PER_THREAD)
}

/// Runs `work` on a pool of its own while the calling thread watches for signals.
/// No thread outlives the call, so a later `fork` inherits no half-alive pool.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Interrupt) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    run_with_stack(py, threads, 0, work)
}

/// [`run`] on the threads that `steps` are worth. Work that is worth none, and so is over before
/// Ctrl-C would be noticed, stays on the caller: on a busy machine a new thread waits its turn.
/// It must not use rayon, other than through [`crate::chunks`].
pub fn run_steps<T: Send>(
    py: Python<'_>,
    steps: usize,
    threads: usize,
    work: impl FnOnce(&Interrupt) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    if steps >= STEPS_PER_THREAD {
        return run(py, threads_for(steps, threads), work);
    }
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(|| work(&Interrupt::default()))));
    Ok(outcome.map_err(|_| panicked())??)
}

fn panicked() -> PyErr {
    PyRuntimeError::new_err("internal error in Treefall's core")
}

/// [`run`] for work that recurses, and needs up to `stack` bytes for that.
pub fn run_with_stack<T: Send>(
    py: Python<'_>,
    threads: usize,
    stack: usize,
    work: impl FnOnce(&Interrupt) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let stop = Interrupt::default();
        let supervise = |pool: &rayon::ThreadPool| {
            pool.in_place_scope(|scope| {
                let (sender, receiver) = channel();
                let stop = &stop;
                scope.spawn(move |_| {
                    drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(stop)))))
                });
                loop {
                    match receiver.recv_timeout(SIGNAL_INTERVAL) {
                        Ok(Ok(result)) => return Ok(result?),
                        Err(RecvTimeoutError::Timeout) => {
                            // `None` while the interpreter shuts down under a daemon thread.
                            let signals = Python::try_attach(|py| py.check_signals());
                            signals.transpose().inspect_err(|_| stop.raise())?;
                        }
                        _ => return Err(panicked()),
                    }
                }
            })
        };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(STACK_BYTES + stack)
            .build_scoped(|thread| thread.run(), supervise)
            .unwrap_or_else(|_| Err(Failure::from(Error::OutOfMemory).into()))
    })
}
