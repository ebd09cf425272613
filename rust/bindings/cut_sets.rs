//! Building, counting and listing cut sets.

use std::sync::Arc;

use num_bigint::BigUint;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};
use rustc_hash::FxHashMap;

use super::diagrams::{Diagrams, FormulaArrays};
use super::runner::{run, run_with_stack};
use crate::cut_sets::{self, Cursor, Filter, Part, STACK_PER_NODE};

#[derive(FromPyObject)]
enum Source<'py> {
    Diagrams(Bound<'py, Diagrams>),
    Formula(FormulaArrays<'py>),
}

#[pyclass(frozen, module = "treefall._core")]
pub struct Family(pub(super) Arc<cut_sets::Family>);

/// Some variables, and what stands for each selection of them.
type Replacements<'py> = (Vec<u32>, Vec<(Vec<u32>, Bound<'py, Family>)>);

#[pymethods]
impl Family {
    #[new]
    fn new(
        py: Python<'_>,
        source: Source,
        is_monotone: bool,
        max_order: Option<usize>,
        min_probability: Option<(f64, Vec<f64>)>,
        max_nodes: usize,
    ) -> PyResult<Self> {
        let filter = &Filter { max_order, min_probability };
        let family = match source {
            Source::Diagrams(diagrams) => {
                let Diagrams { compiled, formula_nodes, .. } = diagrams.get();
                run_with_stack(py, 1, formula_nodes * STACK_PER_NODE, |stop| {
                    Ok(cut_sets::from_diagrams(compiled, is_monotone, filter, max_nodes, stop)?)
                })
            }
            Source::Formula(arrays) => {
                let formula = arrays.formula()?;
                run_with_stack(py, 1, formula.nodes() * STACK_PER_NODE, |stop| {
                    Ok(cut_sets::from_formula(&formula, filter, max_nodes, stop)?)
                })
            }
        };
        Ok(Self(Arc::new(family?)))
    }

    #[staticmethod]
    fn prime_implicants(
        py: Python<'_>,
        source: Bound<'_, Diagrams>,
        max_order: Option<usize>,
        min_probability: Option<(f64, Vec<f64>)>,
        max_nodes: usize,
    ) -> PyResult<Self> {
        let filter = &Filter { max_order, min_probability };
        let Diagrams { compiled, formula_nodes, .. } = source.get();
        let family = run_with_stack(py, 1, 2 * formula_nodes * STACK_PER_NODE, |stop| {
            Ok(cut_sets::prime_implicants(compiled, filter, max_nodes, stop)?)
        });
        Ok(Self(Arc::new(family?)))
    }

    fn selections(
        &self,
        py: Python<'_>,
        groups: Vec<Vec<u32>>,
        most: usize,
    ) -> PyResult<Vec<Vec<Vec<u32>>>> {
        run(py, 1, |stop| Ok(self.0.selections(&groups, most, stop)?))
    }

    fn substituted(
        &self,
        py: Python<'_>,
        names: FxHashMap<u32, u32>,
        parts: Vec<Replacements>,
        max_order: Option<usize>,
        min_probability: Option<(f64, Vec<f64>)>,
        max_nodes: usize,
    ) -> PyResult<Self> {
        let filter = &Filter { max_order, min_probability };
        let parts: Vec<Part> = (parts.iter())
            .map(|(group, families)| Part {
                group,
                families: families.iter().map(|(key, own)| (&key[..], &*own.get().0)).collect(),
            })
            .collect();
        let depth = names.len() + parts.iter().map(|part| part.variables().len()).sum::<usize>();
        let family = run_with_stack(py, 1, depth * STACK_PER_NODE, |stop| {
            Ok(self.0.substituted(&names, &parts, filter, max_nodes, stop)?)
        });
        Ok(Self(Arc::new(family?)))
    }

    fn without(&self, py: Python<'_>, sets: Vec<Vec<u32>>, max_nodes: usize) -> PyResult<Self> {
        let family = run_with_stack(py, 1, self.0.depth() * STACK_PER_NODE, |stop| {
            Ok(self.0.without(&sets, max_nodes, stop)?)
        });
        Ok(Self(Arc::new(family?)))
    }

    fn sum(&self, py: Python<'_>, weights: Vec<f64>) -> PyResult<f64> {
        run(py, 1, |stop| Ok(self.0.sum(&weights, stop)?))
    }

    #[getter]
    fn nodes(&self) -> usize {
        self.0.size()
    }

    fn by_order(&self, py: Python<'_>) -> PyResult<Vec<(usize, BigUint)>> {
        run(py, 1, |stop| Ok(self.0.by_order(stop)?))
    }

    fn best(
        &self,
        py: Python<'_>,
        count: usize,
        probabilities: Option<Vec<f64>>,
    ) -> PyResult<Vec<Vec<u32>>> {
        run(py, 1, |stop| Ok(self.0.best(count, probabilities.as_deref(), stop)?))
    }

    fn shares<'py>(
        &self,
        py: Python<'py>,
        probabilities: PyReadonlyArray1<'py, f64>,
        variables: usize,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let probabilities = probabilities.as_slice()?;
        let shares = run(py, threads, |stop| Ok(self.0.shares(probabilities, variables, stop)?))?;
        Ok(shares.into_pyarray(py))
    }

    fn batches(&self, names: Vec<Py<PyString>>, ranks: Vec<u32>) -> Batches {
        Batches { cursor: Cursor::new(&self.0), family: Arc::clone(&self.0), names, ranks }
    }
}

/// Few enough to stay in cache, and enough to make a call from Python negligible.
const BATCH: usize = 256;

#[pyclass(module = "treefall._core")]
struct Batches {
    family: Arc<cut_sets::Family>,
    cursor: Cursor,
    names: Vec<Py<PyString>>,
    /// Where each variable is in `names`.
    ranks: Vec<u32>,
}

#[pymethods]
impl Batches {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyList>>> {
        // `list(cut_sets)` runs no bytecode, so nothing else would notice Ctrl-C.
        py.check_signals()?;
        let (batch, mut ranks) = (PyList::empty(py), Vec::new());
        while batch.len() < BATCH
            && let Some(set) = self.cursor.next(&self.family)
        {
            ranks.clear();
            ranks.extend(set.iter().map(|&variable| self.ranks[variable as usize]));
            ranks.sort_unstable();
            batch
                .append(PyTuple::new(py, ranks.iter().map(|&rank| &self.names[rank as usize]))?)?;
        }
        Ok((!batch.is_empty()).then_some(batch))
    }
}
