//! Compiling formulas and sweeping them.

use numpy::{
    IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::rows;
use super::runner::{run, run_steps, threads_for};
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Group, Literal, enclose};
use crate::importance;
use crate::sweep::{self, Tape, Vectors, Weights};

#[derive(FromPyObject)]
pub struct FormulaArrays<'py> {
    variables: usize,
    thresholds: PyReadonlyArray1<'py, u32>,
    starts: PyReadonlyArray1<'py, u32>,
    inputs: PyReadonlyArray1<'py, u32>,
    roots: Vec<u32>,
    groups: Vec<(Vec<u32>, PyReadonlyArray1<'py, u64>)>,
}

impl FormulaArrays<'_> {
    pub fn formula(&self) -> PyResult<Formula> {
        let literals = |codes: &[u32]| codes.iter().map(|&code| Literal(code)).collect();
        let gates = rows(self.starts.as_slice()?, self.inputs.as_slice()?)
            .zip(self.thresholds.as_slice()?)
            .zip(0..)
            .map(|((inputs, &k), origin)| Gate {
                threshold: k as usize,
                inputs: literals(inputs),
                origin,
            });
        let groups = self.groups.iter().map(|(variables, values)| {
            Ok(Group { variables: variables.clone(), values: values.as_slice()?.to_vec() })
        });
        Ok(Formula {
            variables: self.variables,
            groups: groups.collect::<PyResult<_>>()?,
            gates: gates.collect(),
            roots: literals(&self.roots),
        })
    }
}

/// Rough costs in steps of a sweep: of compiling an input of a gate, of laying out a node,
/// and of a node's importance at one time.
const STEPS_PER_EDGE: usize = 1 << 12;
const STEPS_PER_NODE: usize = 1 << 8;
const STEPS_PER_CONDITIONAL: usize = 16;

type Floats<'py> = Bound<'py, PyArray1<f64>>;

fn weights<'a>(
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

#[pyclass(frozen, module = "treefall._core")]
pub struct Diagrams {
    pub compiled: Compiled,
    pub formula_nodes: usize,
    threads: usize,
}

impl Diagrams {
    /// The cost of laying the diagrams out, and of spending `more` on each node.
    fn steps(&self, more: usize) -> usize {
        let branches = self.compiled.groups.iter().map(|group| group.values.len() / 2).max();
        let decisions = self.compiled.size().saturating_mul(branches.unwrap_or(1).max(1));
        decisions.saturating_mul(STEPS_PER_NODE + more)
    }
}

#[pymethods]
impl Diagrams {
    #[new]
    fn new(
        py: Python<'_>,
        formula: FormulaArrays,
        order: Option<Vec<u32>>,
        max_nodes: usize,
        threads: usize,
    ) -> PyResult<Self> {
        let formula = formula.formula()?;
        let settings = Settings { max_nodes, ..Settings::default() };
        let useful = threads_for(STEPS_PER_EDGE * formula.edges(), threads);
        let compiled = run(py, useful, |stop| match order {
            Some(order) => Ok(Compiled::in_order(&formula, &order, settings, stop)?),
            None => Compiled::new(&formula, settings, stop),
        })?;
        Ok(Self { compiled, formula_nodes: formula.nodes(), threads })
    }

    #[staticmethod]
    fn enclosing(
        py: Python<'_>,
        formula: FormulaArrays,
        chances: Vec<f64>,
        width: usize,
        max_nodes: usize,
        threads: usize,
    ) -> PyResult<[Self; 2]> {
        let formula = formula.formula()?;
        let settings = Settings { max_nodes, ..Settings::default() };
        let ends = run(py, threads, |stop| enclose(&formula, &chances, width, settings, stop))?;
        Ok(ends.map(|compiled| Self { compiled, formula_nodes: formula.nodes(), threads }))
    }

    #[getter]
    fn nodes(&self) -> usize {
        self.compiled.size()
    }

    #[getter]
    fn modules(&self) -> usize {
        self.compiled.modules.len()
    }

    fn flatten(&self, py: Python<'_>, complement: bool, max_nodes: usize) -> PyResult<Sweep> {
        run_steps(py, self.steps(0), 1, |stop| {
            Ok(Sweep(Tape::new(&self.compiled, complement, max_nodes, stop)?))
        })
    }

    fn conditionals<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        max_nodes: usize,
    ) -> PyResult<(Floats<'py>, Floats<'py>)> {
        let weights = weights(&table, &rows)?;
        let steps = self.steps(STEPS_PER_CONDITIONAL * weights.points);
        let found = run_steps(py, steps, self.threads.min(weights.points.max(1)), |stop| {
            Ok(importance::conditionals(&self.compiled, weights, max_nodes, stop)?)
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
        let found = run(py, self.threads, |stop| {
            Ok(importance::determinants(&self.compiled, weights, max_nodes, stop)?)
        })?;
        Ok(found.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "treefall._core")]
pub struct Sweep(Tape);

#[pymethods]
impl Sweep {
    #[getter]
    fn steps(&self) -> usize {
        self.0.steps()
    }

    #[getter]
    fn slots(&self) -> usize {
        self.0.slots()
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
        let vectors = match vectors {
            "native" => Vectors::Native,
            "baseline" => Vectors::Baseline,
            "off" => Vectors::Off,
            _ => return Err(PyValueError::new_err("vectors must be native, baseline or off")),
        };
        let weights = weights(&table, &rows)?;
        let (steps, threads) =
            (self.0.steps() * weights.points, threads.min(weights.points.max(1)));
        let swept =
            run_steps(py, steps, threads, |stop| Ok(self.0.sweep(weights, vectors, stop)?));
        Ok(swept?.into_pyarray(py))
    }

    fn with_slopes<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        threads: usize,
    ) -> PyResult<Floats<'py>> {
        let weights = weights(&table, &rows)?;
        let steps = self.0.steps() * weights.points;
        let swept = run_steps(py, steps, threads, |stop| Ok(self.0.with_slopes(weights, stop)?));
        Ok(swept?.into_pyarray(py))
    }

    fn possible(
        &self,
        py: Python<'_>,
        table: PyReadonlyArray2<f64>,
        rows: PyReadonlyArray1<u32>,
    ) -> PyResult<bool> {
        let weights = weights(&table, &rows)?;
        run_steps(py, self.0.steps(), 1, |stop| Ok(self.0.possible(weights, stop)?[0] > 0.0))
    }
}
