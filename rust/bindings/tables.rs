//! Solving formulas by diagrams and tables, whichever suits each module.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::diagrams::{Diagrams, FormulaArrays, STEPS_PER_EDGE};
use super::runner::{run, threads_for};
use super::sweep::{Floats, Sweep, weights};
use crate::bdd::Settings;
use crate::formula::Formula;
use crate::mixed::{self, Choice, Mixed, Solved, affordable};

fn wrapped(
    py: Python<'_>,
    solved: Solved,
    formula: &Formula,
    threads: usize,
) -> PyResult<Py<PyAny>> {
    match solved {
        Solved::Diagrams(compiled) => Diagrams::of(compiled, formula, threads).into_py_any(py),
        Solved::Mixed(mixed) => Tables { mixed: Arc::new(mixed), threads }.into_py_any(py),
    }
}

#[pyfunction]
pub fn solve(
    py: Python<'_>,
    formula: FormulaArrays,
    forces_tables: bool,
    points: usize,
    max_nodes: usize,
    threads: usize,
) -> PyResult<Py<PyAny>> {
    let (formula, settings) = (formula.formula()?, Settings { max_nodes, ..Settings::default() });
    let choice = if forces_tables { Choice::Tables } else { Choice::Auto };
    let useful = threads_for(STEPS_PER_EDGE * formula.edges(), threads);
    let solved = run(py, useful, |stop| mixed::solve(&formula, choice, points, settings, stop))?;
    wrapped(py, solved, &formula, threads)
}

#[pyfunction]
pub fn cover(
    py: Python<'_>,
    formula: FormulaArrays,
    chances: Vec<f64>,
    max_nodes: usize,
    threads: usize,
) -> PyResult<Vec<Py<PyAny>>> {
    let (formula, settings) = (formula.formula()?, Settings { max_nodes, ..Settings::default() });
    let parts = run(py, threads, |stop| mixed::cover(&formula, &chances, settings, stop))?;
    parts.into_iter().map(|solved| wrapped(py, solved, &formula, threads)).collect()
}

#[pyclass(frozen, module = "treefall._core")]
pub struct Tables {
    mixed: Arc<Mixed>,
    threads: usize,
}

#[pymethods]
impl Tables {
    #[getter]
    fn nodes(&self) -> usize {
        self.mixed.size()
    }

    #[getter]
    fn modules(&self) -> usize {
        self.mixed.modules()
    }

    #[getter]
    fn plans(&self) -> Vec<(f64, u64)> {
        self.mixed.contractions().map(|own| (own.cost(), own.slices())).collect()
    }

    fn flatten(&self, py: Python<'_>, complement: bool, max_nodes: usize) -> PyResult<Sweep> {
        let tapes = run(py, 1, |stop| Ok(self.mixed.tapes(complement, max_nodes, stop)?))?;
        Ok(Sweep::of_mixed(self.mixed.clone(), tapes))
    }

    fn conditionals<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        max_nodes: usize,
    ) -> PyResult<(Floats<'py>, Floats<'py>)> {
        let weights = weights(&table, &rows)?;
        let found = run(py, affordable(self.threads, max_nodes), |stop| {
            Ok(self.mixed.conditionals(weights, max_nodes, stop)?)
        })?;
        Ok((found.given.into_pyarray(py), found.gain.into_pyarray(py)))
    }

    fn determinants<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        max_nodes: usize,
    ) -> PyResult<Floats<'py>> {
        let weights = weights(&table, &rows)?;
        let found = run(py, affordable(self.threads, max_nodes), |stop| {
            Ok(self.mixed.determinants(weights, max_nodes, stop)?)
        })?;
        Ok(found.into_pyarray(py))
    }
}
