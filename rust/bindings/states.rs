//! Exploring dynamic trees.

use std::ops::ControlFlow;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::rows;
use super::runner::{run, run_steps};
use crate::states::{self, Element, Exploration, Flow, Kind, Limits, Reductions, StateSpace, Tree};

#[derive(FromPyObject)]
pub struct TreeArrays<'py> {
    kinds: PyReadonlyArray1<'py, u8>,
    counts: PyReadonlyArray1<'py, u32>,
    values: PyReadonlyArray1<'py, f64>,
    complements: PyReadonlyArray1<'py, f64>,
    dormancies: PyReadonlyArray1<'py, f64>,
    is_true: PyReadonlyArray1<'py, bool>,
    modules: PyReadonlyArray1<'py, i32>,
    pinned: PyReadonlyArray1<'py, bool>,
    only_with: PyReadonlyArray1<'py, i32>,
    starts: PyReadonlyArray1<'py, u32>,
    inputs: PyReadonlyArray1<'py, u32>,
    outputs: PyReadonlyArray1<'py, u32>,
}

fn indices(items: &[u32]) -> Vec<usize> {
    items.iter().map(|&item| item as usize).collect()
}

impl TreeArrays<'_> {
    /// The codes are those of `treefall._decomposition.graph.Kind`.
    fn kind(&self, element: usize) -> PyResult<Kind> {
        let count = self.counts.as_slice()?[element] as usize;
        let value = self.values.as_slice()?[element];
        let complement = self.complements.as_slice()?[element];
        let dormancy = self.dormancies.as_slice()?[element];
        let only_with = usize::try_from(self.only_with.as_slice()?[element]).ok();
        Ok(match self.kinds.as_slice()?[element] {
            0 if self.is_true.as_slice()?[element] => Kind::True,
            0 => Kind::Event { rate: value, dormancy, phases: count, only_with },
            1 => Kind::AtLeast(count),
            code @ (2 | 3) => Kind::Pand { inclusive: code == 2 },
            code @ (4 | 5) => Kind::Por { inclusive: code == 4 },
            6 => Kind::Spare,
            7 => Kind::Dependency { probability: value, complement },
            8 => Kind::Seq,
            9 => Kind::Mutex,
            code @ (10 | 11) => Kind::Parity { negated: code == 10 },
            code => return Err(PyValueError::new_err(format!("unknown element kind {code}"))),
        })
    }

    pub fn tree(&self) -> PyResult<Tree> {
        Ok(Tree::new(self.elements()?, indices(self.outputs.as_slice()?)))
    }

    fn elements(&self) -> PyResult<Vec<Element>> {
        let element = |(index, inputs)| {
            Ok(Element {
                kind: self.kind(index)?,
                inputs: indices(inputs),
                module: usize::try_from(self.modules.as_slice()?[index]).ok(),
                is_pinned: self.pinned.as_slice()?[index],
            })
        };
        rows(self.starts.as_slice()?, self.inputs.as_slice()?).enumerate().map(element).collect()
    }
}

#[derive(IntoPyObject)]
pub struct ChainArrays<'py> {
    kinds: Bound<'py, PyArray1<u8>>,
    labels: Bound<'py, PyArray1<u64>>,
    starts: Bound<'py, PyArray1<usize>>,
    targets: Bound<'py, PyArray1<u32>>,
    weights: Bound<'py, PyArray1<f64>>,
    layers: Vec<usize>,
    states: usize,
}

impl<'py> ChainArrays<'py> {
    fn new(py: Python<'py>, StateSpace { chain, layers, states }: StateSpace) -> Self {
        let kinds: Vec<u8> = chain.kinds.into_iter().map(|kind| kind as u8).collect();
        Self {
            kinds: kinds.into_pyarray(py),
            labels: chain.labels.into_pyarray(py),
            starts: chain.starts.into_pyarray(py),
            targets: chain.targets.into_pyarray(py),
            weights: chain.weights.into_pyarray(py),
            layers,
            states,
        }
    }
}

pub fn switched_on(names: &[String]) -> Reductions {
    let is_on = |name: &str| names.iter().any(|listed| listed == name);
    Reductions {
        absorption: is_on("absorption"),
        dont_care: is_on("dont-care"),
        symmetry: is_on("symmetry"),
        ordering: is_on("ordering"),
        lumping: is_on("lumping"),
        counting: is_on("counting"),
        first_choice: is_on("first-choice"),
    }
}

/// Most chains are done with so many states, before more threads could even start.
const STATES_ON_ONE_THREAD: usize = 1 << 10;

#[pyfunction]
#[pyo3(signature = (tree, reductions, max_states, max_bytes, threads = 1))]
pub fn explore<'py>(
    py: Python<'py>,
    tree: TreeArrays,
    reductions: Vec<String>,
    max_states: usize,
    max_bytes: usize,
    threads: usize,
) -> PyResult<ChainArrays<'py>> {
    let (tree, limits) = (tree.tree()?, Limits { states: max_states, bytes: max_bytes });
    let begun = run(py, 1, |stop| {
        let mut search = Exploration::new(&tree, switched_on(&reductions), limits, stop)?;
        Ok(match search.search(STATES_ON_ONE_THREAD, stop)? {
            true => ControlFlow::Break(search.finish(stop)?),
            false => ControlFlow::Continue(search),
        })
    })?;
    let space = match begun {
        ControlFlow::Break(space) => space,
        ControlFlow::Continue(mut search) => run(py, threads.min(states::MAX_TASKS), |stop| {
            search.search(usize::MAX, stop)?;
            Ok(search.finish(stop)?)
        })?,
    };
    Ok(ChainArrays::new(py, space))
}

#[pyfunction]
pub fn explore_partly<'py>(
    py: Python<'py>,
    tree: TreeArrays,
    reductions: Vec<String>,
    max_states: usize,
    max_bytes: usize,
    horizon: f64,
) -> PyResult<(ChainArrays<'py>, ChainArrays<'py>, bool)> {
    let (tree, limits) = (tree.tree()?, Limits { states: max_states, bytes: max_bytes });
    let ([best, worst], is_whole) = run(py, 1, |stop| {
        Ok(states::explore_partly(&tree, switched_on(&reductions), limits, horizon, stop)?)
    })?;
    Ok((ChainArrays::new(py, best), ChainArrays::new(py, worst), is_whole))
}

#[pyclass(module = "treefall._core")]
pub struct Flows(Vec<Flow>);

#[pymethods]
impl Flows {
    #[new]
    fn new(
        edges: Vec<usize>,
        exits: PyReadonlyArray1<f64>,
        sources: PyReadonlyArray1<u32>,
        targets: PyReadonlyArray1<u32>,
        rates: PyReadonlyArray1<f64>,
    ) -> PyResult<Self> {
        let (exits, sources) = (exits.as_slice()?, sources.as_slice()?);
        let (targets, rates) = (targets.as_slice()?, rates.as_slice()?);
        let first_move = |node| sources.partition_point(|&source| (source as usize) < node);
        let flow = |ends: &[usize]| {
            let local = |node: u32| node as usize - ends[0];
            let moves = first_move(ends[0])..first_move(ends[1]);
            let moves = moves.map(|i| (local(sources[i]), local(targets[i]), rates[i]));
            Flow::new(&exits[ends[0]..ends[1]], moves)
        };
        Ok(Self(edges.windows(2).map(flow).collect()))
    }

    fn advance(
        &mut self,
        py: Python<'_>,
        mut distributions: PyReadwriteArray2<f64>,
        lengths: PyReadonlyArray1<f64>,
        threads: usize,
    ) -> PyResult<()> {
        let (rows, lengths) = (distributions.as_slice_mut()?, lengths.as_slice()?);
        let steps = lengths.len() * self.0.iter().map(Flow::steps).sum::<usize>() / 4;
        run_steps(py, steps, threads, |stop| Ok(states::advance(&mut self.0, rows, lengths, stop)?))
    }
}
