//! The private extension module `treefall._core`. Its stub documents the arguments.

#[cfg(target_os = "linux")]
mod allocator;
mod cut_sets;
mod diagrams;
mod repair;
mod runner;
mod runs;
mod simulation;
mod states;
mod sweep;
mod tables;

use pyo3::prelude::*;

/// The rows of a table in compressed form.
fn rows<'a, T>(starts: &'a [u32], items: &'a [T]) -> impl Iterator<Item = &'a [T]> {
    starts.windows(2).map(|row| &items[row[0] as usize..row[1] as usize])
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("LimitError", module.py().get_type::<runner::LimitError>())?;
    module.add_class::<diagrams::Diagrams>()?;
    module.add_class::<sweep::Sweep>()?;
    module.add_class::<tables::Tables>()?;
    module.add_class::<cut_sets::Family>()?;
    module.add_class::<runs::State>()?;
    module.add_function(wrap_pyfunction!(runs::cut_sets_of_runs, module)?)?;
    module.add_function(wrap_pyfunction!(runs::orders_of_runs, module)?)?;
    module.add_class::<simulation::Simulator>()?;
    module.add_class::<states::Flows>()?;
    module.add_function(wrap_pyfunction!(sweep::exponential_rows, module)?)?;
    module.add_function(wrap_pyfunction!(tables::cover, module)?)?;
    module.add_function(wrap_pyfunction!(tables::solve, module)?)?;
    module.add_function(wrap_pyfunction!(repair::explore_with_repair, module)?)?;
    module.add_function(wrap_pyfunction!(repair::simulate_with_repair, module)?)?;
    module.add_function(wrap_pyfunction!(states::explore_partly, module)?)?;
    module.add_function(wrap_pyfunction!(states::explore, module)?)
}
