//! Tables of weights, and sweeping them.

use std::sync::Arc;

use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::runner::{run, run_steps};
use crate::mixed::{Mixed, Numbers, Tapes};
use crate::sweep::{self, Tape, Vectors, Weights};
use crate::tables::Contraction;

pub type Floats<'py> = Bound<'py, PyArray1<f64>>;

pub fn weights<'a>(
    table: &'a PyReadonlyArray2<f64>,
    rows: &'a PyReadonlyArray1<u32>,
) -> PyResult<Weights<'a>> {
    if !table.is_c_contiguous() {
        return Err(PyValueError::new_err("the table must be stored row by row"));
    }
    Ok(Weights { table: table.as_slice()?, points: table.shape()[1], rows: rows.as_slice()? })
}

#[pyfunction]
pub fn exponential_rows(
    py: Python<'_>,
    rates: PyReadonlyArray1<f64>,
    times: PyReadonlyArray1<f64>,
    mut table: PyReadwriteArray2<f64>,
) -> PyResult<()> {
    let (rates, times, table) = (rates.as_slice()?, times.as_slice()?, table.as_slice_mut()?);
    py.detach(|| sweep::exponential_rows(rates, times, table));
    Ok(())
}

enum Program {
    Tape(Tape),
    Mixed(Arc<Mixed>, Tapes),
}

#[pyclass(frozen, module = "treefall._core")]
pub struct Sweep(Program);

impl Sweep {
    pub fn of_tape(tape: Tape) -> Self {
        Self(Program::Tape(tape))
    }

    pub fn of_mixed(mixed: Arc<Mixed>, tapes: Tapes) -> Self {
        Self(Program::Mixed(mixed, tapes))
    }

    fn sweep(
        &self,
        py: Python<'_>,
        weights: Weights,
        numbers: Numbers,
        threads: usize,
    ) -> PyResult<Vec<f64>> {
        match &self.0 {
            Program::Tape(tape) => {
                let (steps, threads) =
                    (tape.steps() * weights.points, threads.min(weights.points.max(1)));
                run_steps(py, steps, threads, |stop| Ok(numbers.sweep(tape, weights, stop)?))
            }
            Program::Mixed(mixed, tapes) => run(py, tapes.threads(threads), |stop| {
                Ok(mixed.sweep(tapes, weights, numbers, stop)?)
            }),
        }
    }
}

#[pymethods]
impl Sweep {
    #[getter]
    fn steps(&self) -> usize {
        match &self.0 {
            Program::Tape(tape) => tape.steps(),
            Program::Mixed(mixed, tapes) => {
                tapes.steps() + mixed.contractions().map(Contraction::cost).sum::<f64>() as usize
            }
        }
    }

    #[getter]
    fn slots(&self) -> Option<usize> {
        if let Program::Tape(tape) = &self.0 { Some(tape.slots()) } else { None }
    }

    #[pyo3(signature = (table, rows, threads, vectors = "native"))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        threads: usize,
        vectors: &str,
    ) -> PyResult<Floats<'py>> {
        let numbers = Numbers::Probabilities(match vectors {
            "native" => Vectors::Native,
            "baseline" => Vectors::Baseline,
            "off" => Vectors::Off,
            _ => return Err(PyValueError::new_err("vectors must be native, baseline or off")),
        });
        Ok(self.sweep(py, weights(&table, &rows)?, numbers, threads)?.into_pyarray(py))
    }

    fn with_slopes<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        threads: usize,
    ) -> PyResult<Floats<'py>> {
        Ok(self.sweep(py, weights(&table, &rows)?, Numbers::Slopes, threads)?.into_pyarray(py))
    }

    fn possible(
        &self,
        py: Python<'_>,
        table: PyReadonlyArray2<f64>,
        rows: PyReadonlyArray1<u32>,
    ) -> PyResult<bool> {
        Ok(self.sweep(py, weights(&table, &rows)?, Numbers::Possibilities, 1)?[0] > 0.0)
    }
}
