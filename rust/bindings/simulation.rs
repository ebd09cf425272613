//! Simulating dynamic trees.

use pyo3::prelude::*;

use super::runner::run;
use super::states::TreeArrays;
use crate::simulation::{Experiment, Lifetime, Tally};
use crate::states::Tree;

#[pyclass(frozen, module = "treefall._core")]
pub struct Simulator {
    tree: Tree,
    lifetimes: Vec<Option<Lifetime>>,
    dont_care: bool,
    seed: u64,
    threads: usize,
}

#[pymethods]
impl Simulator {
    #[new]
    fn new(
        tree: TreeArrays,
        ageing: Vec<(usize, bool, f64, f64)>,
        dont_care: bool,
        seed: u64,
        threads: usize,
    ) -> PyResult<Self> {
        let tree = tree.tree()?;
        let mut lifetimes = vec![None; tree.events];
        for (event, is_weibull, a, b) in ageing {
            lifetimes[event] = Some(match is_weibull {
                true => Lifetime::Weibull { shape: a, scale: b },
                false => Lifetime::LogNormal { mu: a, sigma: b },
            });
        }
        Ok(Self { tree, lifetimes, dont_care, seed, threads })
    }

    #[expect(clippy::type_complexity, reason = "it is the tuple that Python unpacks")]
    fn run(
        &self,
        py: Python<'_>,
        times: Vec<f64>,
        runs: u64,
        stream: u32,
        is_guided: bool,
    ) -> PyResult<(Vec<f64>, Vec<f64>, [f64; 2], bool)> {
        let Self { ref tree, ref lifetimes, dont_care, seed, threads } = *self;
        let experiment =
            Experiment { tree, lifetimes, times: &times, is_guided, dont_care, runs, seed, stream };
        let Tally { weights, squared_weights, moments, met_choice } =
            run(py, threads, |stop| Ok(experiment.run(stop)?))?;
        Ok((weights, squared_weights, moments, met_choice))
    }
}
