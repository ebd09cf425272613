//! What can happen in a dynamic tree: single steps, cut sets, and their orders of failure.

use std::sync::Arc;

use pyo3::prelude::*;

use super::cut_sets::Family;
use super::runner::{run, run_with_stack};
use super::states::{TreeArrays, switched_on};
use crate::cut_sets::STACK_PER_NODE;
use crate::cut_sets::dynamic::{self, Automaton, Limits, Naming};
use crate::states::{Cell, Order, Stepper, Tree};

#[pyfunction]
pub fn cut_sets_of_runs(
    py: Python<'_>,
    tree: TreeArrays,
    modules: Vec<Option<u32>>,
    reductions: Vec<String>,
    naming: (Vec<u32>, Vec<u32>),
    max_order: Option<usize>,
    limits: [usize; 4],
) -> PyResult<(Family, usize)> {
    let (tree, [states, steps, bytes, nodes]) = (tree.tree()?, limits);
    let ((levels, variables), on) = (naming, switched_on(&reductions));
    let (naming, limits) = (Naming { levels, variables }, Limits { states, steps, bytes, nodes });
    let (family, steps) = run_with_stack(py, 1, tree.len() * STACK_PER_NODE, |stop| {
        Ok(dynamic::cut_sets(&tree, &modules, on, naming, max_order, limits, stop)?)
    })?;
    Ok((Family(Arc::new(family)), steps))
}

#[pyfunction]
pub fn orders_of_runs(
    py: Python<'_>,
    tree: TreeArrays,
    classes: Vec<Vec<usize>>,
    reductions: Vec<String>,
    max_states: usize,
) -> PyResult<Automaton> {
    let tree = tree.tree()?;
    run(py, 1, |stop| {
        Ok(dynamic::orders(&tree, &classes, switched_on(&reductions), max_states, stop)?)
    })
}

#[pyclass(frozen, module = "treefall._core")]
pub struct State {
    tree: Arc<Tree>,
    cells: Vec<Cell>,
}

impl State {
    fn stepper(&self) -> Stepper<'_> {
        Stepper::new(&self.tree, true)
    }

    fn copy(&self) -> Self {
        Self { tree: Arc::clone(&self.tree), cells: self.cells.clone() }
    }
}

#[pymethods]
impl State {
    #[new]
    fn new(tree: TreeArrays) -> PyResult<Self> {
        let tree = Arc::new(tree.tree()?);
        let cells = Stepper::new(&tree, true).initial();
        Ok(Self { tree, cells })
    }

    fn fail(&self, event: usize) -> (Self, bool) {
        let mut next = self.copy();
        let is_allowed = self.stepper().fail(event, &mut next.cells);
        (next, is_allowed)
    }

    fn spend(&self, dependency: usize) -> Self {
        let mut next = self.copy();
        self.stepper().spend(dependency, &mut next.cells);
        next
    }

    fn pending(&self) -> Vec<usize> {
        let mut pending = Vec::new();
        self.stepper().list_pending(&self.cells, &mut pending);
        pending
    }

    fn goes_first(&self, dependency: usize, pending: Vec<usize>) -> bool {
        Order::new(&self.tree).goes_first(dependency, &pending, &self.cells)
    }

    fn speed(&self, event: usize) -> f64 {
        self.stepper().speed(event, &self.cells)
    }

    fn has_failed(&self, element: usize) -> bool {
        self.cells[element].is_failed()
    }

    fn changes(&self, earlier: Option<&Self>) -> Vec<(usize, bool, bool, usize, bool)> {
        let before = |element: usize| earlier.map_or(Cell::OPERATIONAL, |old| old.cells[element]);
        (self.cells.iter().enumerate())
            .filter(|&(element, &cell)| cell != before(element))
            .map(|(e, cell)| {
                (e, cell.is_failed(), cell.is_fail_safe(), cell.counter(), cell.is_active())
            })
            .collect()
    }
}
