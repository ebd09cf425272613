//! Compiling formulas to diagrams.

use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::rows;
use super::runner::{run, run_steps, threads_for};
use super::sweep::{Floats, Sweep, weights};
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Group, Literal, enclose};
use crate::importance;
use crate::sweep::Tape;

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
pub const STEPS_PER_EDGE: usize = 1 << 12;
const STEPS_PER_NODE: usize = 1 << 8;
const STEPS_PER_CONDITIONAL: usize = 16;

#[pyclass(frozen, module = "treefall._core")]
pub struct Diagrams {
    pub compiled: Compiled,
    pub formula_nodes: usize,
    threads: usize,
}

impl Diagrams {
    pub fn of(compiled: Compiled, formula: &Formula, threads: usize) -> Self {
        Self { compiled, formula_nodes: formula.nodes(), threads }
    }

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
        Ok(Self::of(compiled, &formula, threads))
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
        Ok(ends.map(|compiled| Self::of(compiled, &formula, threads)))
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
            Ok(Sweep::of_tape(Tape::new(&self.compiled, complement, max_nodes, stop)?))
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
            Ok(importance::conditionals(&self.compiled, false, weights, max_nodes, stop)?)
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
