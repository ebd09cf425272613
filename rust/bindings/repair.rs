//! Exploring and simulating trees with repair.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use super::runner::run;
use super::states::{TreeArrays, switched_on};
use crate::repair::{self, Action, Component, Edge, Inspection, Move, System, Wanted};
use crate::states::Limits;

/// From a state, to a state, with a weight; whether it is ageing, and whether a relapse.
type Moves = Vec<(usize, usize, f64, bool, bool)>;

#[derive(FromPyObject)]
struct ComponentLists {
    is_failed: Vec<bool>,
    moves: Moves,
    is_noticed: Vec<bool>,
    treated: Vec<usize>,
    maps: Vec<Moves>,
    is_enabler: bool,
}

#[derive(FromPyObject)]
pub struct SystemLists<'py> {
    tree: TreeArrays<'py>,
    components: Vec<ComponentLists>,
    inspections: Vec<(Vec<usize>, f64, usize)>,
    /// An action is an event with one of its maps, or an inspection with `None`.
    jumps: Vec<Vec<(usize, Option<usize>)>>,
}

fn by_state(moves: &Moves, states: usize) -> Vec<Vec<Move>> {
    let mut lists = vec![Vec::new(); states];
    for &(from, to, weight, is_ageing, is_relapse) in moves {
        lists[from].push(Move { to, weight, is_ageing, is_relapse });
    }
    lists
}

impl SystemLists<'_> {
    fn system(self) -> PyResult<System> {
        let component = |lists: ComponentLists| Component {
            moves: by_state(&lists.moves, lists.treated.len()),
            maps: lists.maps.iter().map(|map| by_state(map, lists.treated.len())).collect(),
            is_failed: lists.is_failed,
            is_noticed: lists.is_noticed,
            treated: lists.treated,
            is_enabler: lists.is_enabler,
        };
        let inspection = |(members, rate, phases)| Inspection { members, rate, phases };
        let action = |&(target, map): &(usize, Option<usize>)| {
            map.map_or(Action::Inspect(target), |map| Action::Map { event: target, map })
        };
        Ok(System {
            tree: self.tree.tree()?,
            components: self.components.into_iter().map(component).collect(),
            inspections: self.inspections.into_iter().map(inspection).collect(),
            jumps: self.jumps.iter().map(|jump| jump.iter().map(action).collect()).collect(),
        })
    }
}

#[derive(IntoPyObject)]
pub struct GraphArrays<'py> {
    labels: Bound<'py, PyArray1<u64>>,
    start: Vec<(u32, f64)>,
    sources: Bound<'py, PyArray1<u32>>,
    targets: Bound<'py, PyArray1<u32>>,
    jumps: Bound<'py, PyArray1<u32>>,
    tags: Bound<'py, PyArray1<u64>>,
    weights: Bound<'py, PyArray1<f64>>,
    rivals: Vec<usize>,
    states: usize,
}

#[pyfunction]
pub fn explore_with_repair<'py>(
    py: Python<'py>,
    system: SystemLists,
    stops: bool,
    causes: bool,
    reductions: Vec<String>,
    max_states: usize,
    max_bytes: usize,
) -> PyResult<GraphArrays<'py>> {
    let (system, limits) = (system.system()?, Limits { states: max_states, bytes: max_bytes });
    let (wanted, on) = (Wanted { stops, causes }, switched_on(&reductions));
    let graph = run(py, 1, |stop| Ok(repair::explore(&system, wanted, on, limits, stop)?))?;
    let numbers = |part: fn(&Edge) -> u32| PyArray1::from_iter(py, graph.edges.iter().map(part));
    Ok(GraphArrays {
        sources: numbers(|edge| edge.from),
        targets: numbers(|edge| edge.to),
        jumps: numbers(|edge| edge.jump),
        tags: PyArray1::from_iter(py, graph.edges.iter().map(|edge| edge.tag)),
        weights: PyArray1::from_iter(py, graph.edges.iter().map(|edge| edge.weight)),
        rivals: graph.choices.iter().flat_map(|choice| choice.dependencies).collect(),
        labels: graph.labels.into_pyarray(py),
        start: graph.start,
        states: graph.states,
    })
}

type Sums = (Vec<f64>, Vec<f64>, [f64; 4], bool);

#[pyfunction]
pub fn simulate_with_repair(
    py: Python<'_>,
    system: SystemLists,
    times: Vec<f64>,
    schedule: Vec<(f64, usize)>,
    runs: usize,
    seed: (u64, u32),
    threads: usize,
) -> PyResult<Sums> {
    let system = system.system()?;
    let tally = run(py, threads, |stop| {
        Ok(repair::simulate(&system, &times, &schedule, runs, seed, stop)?)
    })?;
    Ok((tally.down, tally.failed, tally.moments, tally.met_choice))
}
