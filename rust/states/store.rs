//! Packed states, each stored once.

use super::cell::Cell;
use super::layout::{Layout, hash, is_same};
use super::tree::Tree;
use crate::control::{Error, Result};
use crate::index::Index;

pub type StateId = u32;

pub struct Store {
    layout: Layout,
    words: Vec<u64>,
    index: Index,
    max_states: usize,
}

impl Store {
    pub fn new(tree: &Tree, max_states: usize) -> Self {
        Self::of_widths((0..tree.len()).map(|element| tree.cell_width(element)), max_states)
    }

    /// For states whose cells have so many bits each.
    pub fn of_widths(widths: impl Iterator<Item = u32>, max_states: usize) -> Self {
        let max_states = max_states.min(StateId::MAX as usize / 2);
        Self { layout: Layout::new(widths), words: Vec::new(), index: Index::default(), max_states }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.layout.words
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.index.bytes()
    }

    /// The state's number; new states are numbered consecutively.
    pub fn intern(&mut self, cells: &[Cell]) -> Result<StateId> {
        let start = self.words.len();
        self.words.try_reserve(self.layout.words)?;
        self.words.resize(start + self.layout.words, 0);
        self.layout.pack(cells, &mut self.words[start..]);
        self.intern_last()
    }

    pub(super) fn intern_packed(&mut self, packed: &[u64]) -> Result<StateId> {
        self.words.try_reserve(packed.len())?;
        self.words.extend(packed);
        self.intern_last()
    }

    fn intern_last(&mut self) -> Result<StateId> {
        let last = (self.len() - 1) as StateId;
        let hash = hash(self.packed(last));
        if let Some(id) = self.index.find(hash, |id| is_same(self.packed(id), self.packed(last))) {
            self.words.truncate(last as usize * self.layout.words);
            return Ok(id);
        }
        if last as usize == self.max_states {
            return Err(Error::StateLimit);
        }
        self.index.insert(hash, last)?;
        Ok(last)
    }

    #[inline]
    pub(super) fn packed(&self, id: StateId) -> &[u64] {
        &self.words[id as usize * self.layout.words..][..self.layout.words]
    }

    pub fn unpack(&self, id: StateId, cells: &mut [Cell]) {
        self.layout.unpack(self.packed(id), cells);
    }
}
