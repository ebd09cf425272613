//! Packed states, each stored once.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::cell::Cell;
use super::tree::Tree;
use crate::control::{Error, Result};
use crate::index::Index;

pub type StateId = u32;

pub struct Store {
    /// For each word of a packed state, where each of the consecutive cells in it starts.
    layout: Vec<Vec<u8>>,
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
        let mut layout: Vec<Vec<u8>> = Vec::new();
        let mut free = 0;
        for width in widths {
            if width > free {
                layout.push(Vec::new());
                free = u64::BITS;
            }
            layout.last_mut().expect("just ensured").push((u64::BITS - free) as u8);
            free -= width;
        }
        let max_states = max_states.min(StateId::MAX as usize / 2);
        Self { layout, words: Vec::new(), index: Index::default(), max_states }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.layout.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.index.bytes()
    }

    /// The state's number; new states are numbered consecutively.
    pub fn intern(&mut self, mut cells: &[Cell]) -> Result<StateId> {
        let (next, start, size) = (self.len(), self.words.len(), self.layout.len());
        self.words.try_reserve(size)?;
        for shifts in &self.layout {
            let (own, rest) = cells.split_at(shifts.len());
            let fields =
                own.iter().zip(shifts).map(|(cell, &shift)| u64::from(cell.0) << (shift & 63));
            self.words.push(fields.fold(0, |word, field| word | field));
            cells = rest;
        }
        let (stored, packed) = self.words.split_at(start);
        let hash = FxBuildHasher.hash_one(packed);
        if let Some(id) = self
            .index
            .find(hash, |id| stored[id as usize * size..].iter().zip(packed).all(|(a, b)| a == b))
        {
            self.words.truncate(start);
            return Ok(id);
        }
        if next == self.max_states {
            return Err(Error::StateLimit);
        }
        self.index.insert(hash, next as StateId)?;
        Ok(next as StateId)
    }

    pub fn unpack(&self, id: StateId, cells: &mut [Cell]) {
        let words = &self.words[id as usize * self.layout.len()..][..self.layout.len()];
        let mut cells = cells.iter_mut().rev();
        for (shifts, &(mut word)) in self.layout.iter().zip(words).rev() {
            for (shift, cell) in shifts.iter().rev().zip(cells.by_ref()) {
                *cell = Cell((word >> shift) as u32);
                word &= (1 << shift) - 1;
            }
        }
    }
}
