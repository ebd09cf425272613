//! Runs the steps over consecutive slices, forward for the sum and back for its derivatives.
//!
//! From one slice to the next only the tables that read a changed bit are made again. The others
//! gather their adjoints until they are about to change.

use std::marker::PhantomData;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::arithmetic::{Arithmetic, Entry, exactly};
use super::schedule::{Cell, Step, Work};
use super::table::{TILE, TILE_BITS, Table, Tile};
use crate::control::{Error, Interrupt, Result};

/// What one thread needs.
#[derive(Default)]
pub struct Workspace<const P: usize> {
    tables: Vec<Table<P>>,
    /// Empty where there is none.
    adjoints: Vec<Vec<Entry<P>>>,
    /// By width. Buffers of several tiles are passed around, so that few are in use.
    spare: [Vec<Vec<Entry<P>>>; 32],
    /// The entries for which all buffers together have room.
    capacity: usize,
}

pub struct Pass<'a, A, const P: usize> {
    pub steps: &'a [Step],
    /// As many as a power of two, and aligned to that.
    pub slices: Range<u64>,
    /// `None` for a weight that is left out.
    pub weights: &'a [Option<Entry<P>>],
    /// The weights by which the derivatives are wanted.
    pub derivatives: Range<usize>,
    pub keeps_zeros: bool,
    pub max_bytes: usize,
    pub workspace: &'a mut Workspace<P>,
    pub stop: &'a Interrupt,
    pub arithmetic: PhantomData<A>,
}

impl<A: Arithmetic<P>, const P: usize> WithSimd for Pass<'_, A, P> {
    /// The sum, and then its derivatives.
    type Output = Result<Vec<Entry<P>>>;

    // Inlined into pulp's dispatcher, this is compiled once for each instruction set.
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> Self::Output {
        self.workspace.tables.resize_with(self.steps.len(), Table::default);
        self.workspace.adjoints.resize_with(self.steps.len(), Vec::new);
        let mut results = vec![Entry::ZERO; 1 + self.derivatives.len()];
        let (mut sums, root) = ([Entry::ZERO; TILE], self.steps.len() - 1);
        let Range { start, end } = self.slices;
        for slice in start..end {
            for (number, step) in self.steps.iter().enumerate() {
                if slice == start || step.reads & (slice ^ (slice - 1)) != 0 {
                    self.forward(number, slice, &mut sums)?;
                }
            }
            if let Some(sum) = self.workspace.tables[root].entries.first() {
                results[0].add_product::<A>(sum, &in_lanes(u8::MAX));
                if !self.derivatives.is_empty() {
                    self.workspace.open_adjoint(root, 0)?;
                    self.workspace.adjoints[root][0].add_product::<A>(&in_lanes(!0), &in_lanes(!0));
                }
            }
            for (number, step) in self.steps.iter().enumerate().rev() {
                let is_due = slice + 1 == end || step.reads & (slice ^ (slice + 1)) != 0;
                if is_due && !self.derivatives.is_empty() {
                    self.reverse(number, slice, &mut results[1..])?;
                }
            }
        }
        Ok(results)
    }
}

#[inline(always)]
fn in_lanes<const P: usize>(lanes: u8) -> Entry<P> {
    Entry::new(|lane| exactly(f64::from(lanes >> lane & 1)))
}

impl<A: Arithmetic<P>, const P: usize> Pass<'_, A, P> {
    /// The cell's weight, if it counts in this slice.
    #[inline(always)]
    fn weight(&self, cell: &Cell, step: &Step, slice: u64) -> Option<Entry<P>> {
        let weight = cell.weight.map_or(Some(in_lanes(u8::MAX)), |w| self.weights[w as usize]);
        weight.filter(|_| slice & step.reads == cell.slice)
    }

    #[inline(always)]
    fn forward(&mut self, number: usize, slice: u64, sums: &mut [Entry<P>; TILE]) -> Result<()> {
        let step = &self.steps[number];
        let mut table = std::mem::take(&mut self.workspace.tables[number]);
        if table.entries.capacity() == 0 {
            table.entries = self.workspace.spare[step.width].pop().unwrap_or_default();
        }
        let before = table.entries.capacity();
        match &step.work {
            Work::Leaf(cells) => self.fill(&mut table, cells, step, slice),
            Work::Join { operands, join } => {
                let Workspace { tables, spare, .. } = self.workspace;
                let both = operands.map(|operand| &tables[operand]);
                join.forward::<A, P>(both, &mut table, sums, self.keeps_zeros, self.stop)?;
                // An operand that changes whenever the result does is not read again.
                let changing = self.slices.end - self.slices.start - 1;
                let pace = |step: &Step| (step.reads & changing).trailing_zeros();
                for &operand in operands.iter().filter(|_| self.derivatives.is_empty()) {
                    let own = &self.steps[operand];
                    if own.width > TILE_BITS && pace(own) == pace(step) {
                        spare[own.width].push(std::mem::take(&mut tables[operand].entries));
                    }
                }
            }
        }
        self.workspace.capacity += table.entries.capacity() - before;
        self.workspace.tables[number] = table;
        self.check_memory()
    }

    #[inline(always)]
    fn check_memory(&self) -> Result<()> {
        let fits = self.workspace.capacity * size_of::<Entry<P>>() <= self.max_bytes;
        if fits { Ok(()) } else { Err(Error::OutOfMemory) }
    }

    #[inline(always)]
    fn fill(&self, table: &mut Table<P>, cells: &[Cell], step: &Step, slice: u64) {
        table.entries.clear();
        table.tiles.clear();
        table.tiles.resize((1usize << step.width).div_ceil(TILE), Tile::default());
        for cell in cells {
            let Some(weight) = self.weight(cell, step, slice) else { continue };
            let (tile, bit) = (&mut table.tiles[cell.address / TILE], 1 << (cell.address % TILE));
            if tile.present == 0 {
                tile.start = table.entries.len();
            }
            if tile.present & bit == 0 {
                tile.present |= bit;
                table.entries.push(Entry::ZERO);
            }
            let last = table.entries.len() - 1;
            table.entries[last].add_product::<A>(&weight, &in_lanes(cell.lanes));
        }
    }

    #[inline(always)]
    fn reverse(&mut self, number: usize, slice: u64, results: &mut [Entry<P>]) -> Result<()> {
        let step = &self.steps[number];
        if self.workspace.adjoints[number].is_empty() {
            return Ok(());
        }
        let adjoint = std::mem::take(&mut self.workspace.adjoints[number]);
        match &step.work {
            Work::Leaf(cells) => {
                for cell in cells.iter().filter(|cell| self.weight(cell, step, slice).is_some()) {
                    let weight = cell.weight.map(|weight| weight as usize);
                    if let Some(weight) = weight.filter(|w| self.derivatives.contains(w)) {
                        let own = &adjoint[self.workspace.tables[number].from(cell.address).start];
                        results[weight - self.derivatives.start]
                            .add_product::<A>(own, &in_lanes(cell.lanes));
                    }
                }
            }
            Work::Join { operands, join } => {
                operands.iter().try_for_each(|&operand| {
                    self.workspace.open_adjoint(operand, self.steps[operand].width)
                })?;
                let Workspace { tables, adjoints, .. } = self.workspace;
                let targets = adjoints.get_disjoint_mut(*operands).expect("two different steps");
                join.reverse::<A, P>(
                    operands.map(|operand| &tables[operand]),
                    targets.map(|target| &mut target[..]),
                    (&tables[number].tiles, &adjoint),
                    self.stop,
                )?;
            }
        }
        self.workspace.spare[step.width].push(adjoint);
        self.check_memory()
    }
}

impl<const P: usize> Workspace<P> {
    /// Gives a table an adjoint of zeros, unless it has one.
    fn open_adjoint(&mut self, number: usize, width: usize) -> Result<()> {
        let (len, adjoint) = (self.tables[number].entries.len(), &mut self.adjoints[number]);
        if adjoint.is_empty() && len > 0 {
            *adjoint = self.spare[width].pop().unwrap_or_default();
            adjoint.clear();
            let before = adjoint.capacity();
            adjoint.try_reserve_exact(len)?;
            adjoint.resize(len, Entry::ZERO);
            self.capacity += adjoint.capacity() - before;
        }
        Ok(())
    }
}
