//! Compiling formulas and sweeping them.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::rows;
use super::runner::run;
use crate::bdd::Settings;
use crate::compile::{Compiled, Formula, Gate, Group, Literal};
use crate::sweep::{Tape, Vectors, Weights};

#[derive(FromPyObject)]
struct FormulaArrays<'py> {
    variables: usize,
    thresholds: PyReadonlyArray1<'py, u32>,
    starts: PyReadonlyArray1<'py, u32>,
    inputs: PyReadonlyArray1<'py, u32>,
    roots: Vec<u32>,
    groups: Vec<(Vec<u32>, PyReadonlyArray1<'py, u64>)>,
}

impl FormulaArrays<'_> {
    fn formula(&self) -> PyResult<Formula> {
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

#[pyclass(frozen, module = "treefall._core")]
pub struct Diagrams {
    compiled: Compiled,
    tape: Tape,
}

#[pymethods]
impl Diagrams {
    #[new]
    fn new(
        py: Python<'_>,
        formula: FormulaArrays,
        max_nodes: usize,
        threads: usize,
    ) -> PyResult<Self> {
        let formula = formula.formula()?;
        run(py, threads, |stop| {
            let compiled =
                Compiled::new(&formula, Settings { max_nodes, ..Settings::default() }, stop)?;
            Ok(Self { tape: Tape::new(&compiled, max_nodes, stop)?, compiled })
        })
    }

    #[getter]
    fn nodes(&self) -> usize {
        self.compiled.size()
    }

    #[pyo3(signature = (table, rows, threads, vectors = "native"))]
    fn sweep<'py>(
        &self,
        py: Python<'py>,
        table: PyReadonlyArray2<'py, f64>,
        rows: PyReadonlyArray1<'py, u32>,
        threads: usize,
        vectors: &str,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let vectors = match vectors {
            "native" => Vectors::Native,
            "baseline" => Vectors::Baseline,
            "off" => Vectors::Off,
            _ => return Err(PyValueError::new_err("vectors must be native, baseline or off")),
        };
        if !table.is_c_contiguous() {
            return Err(PyValueError::new_err("the table must be stored row by row"));
        }
        let weights =
            Weights { table: table.as_slice()?, points: table.shape()[1], rows: rows.as_slice()? };
        let results = run(py, threads, |stop| Ok(self.tape.sweep(weights, vectors, stop)?))?;
        Ok(results.into_pyarray(py))
    }
}
