//! The moves of some states in a few bytes each, kept until their targets have become nodes.

use super::expand::Expansion;
use super::rules::Cause;
use super::store::StateId;
use crate::control::Result;

/// Numbers in groups of seven bits. A target is given by its distance from the one before.
#[derive(Default)]
pub struct Record(Vec<u8>);

const MORE: u8 = 0x80;

#[inline]
fn write(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= u64::from(MORE) {
        bytes.push(number as u8 | MORE);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
fn read(bytes: &[u8], position: &mut usize) -> u64 {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = bytes[*position];
        *position += 1;
        number |= u64::from(byte & !MORE) << shift;
        if byte < MORE {
            return number;
        }
        shift += 7;
    }
}

impl Record {
    pub fn new(ids: &[StateId], found: &Expansion, targets: &[StateId]) -> Result<Self> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(25 * ids.len() + 15 * targets.len())?;
        let (mut start, mut last) = (0, 0);
        for (&id, &(label, end)) in ids.iter().zip(&found.states) {
            write(&mut bytes, id.into());
            write(&mut bytes, 2 * (end - start) as u64 + u64::from(label.is_some()));
            label.into_iter().for_each(|label| write(&mut bytes, label));
            for (&cause, &target) in found.causes[start..end].iter().zip(&targets[start..end]) {
                let distance = i64::from(target) - std::mem::replace(&mut last, target.into());
                write(&mut bytes, cause);
                write(&mut bytes, (distance << 1 ^ distance >> 63) as u64);
            }
            start = end;
        }
        bytes.shrink_to_fit();
        Ok(Self(bytes))
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// Shows each state with its label and its moves, as `convert` makes them.
    pub fn replay<M>(
        &self,
        convert: impl Fn(Cause, StateId) -> M,
        mut visit: impl FnMut(StateId, Option<u64>, &[M]) -> Result<()>,
    ) -> Result<()> {
        let (bytes, mut position, mut last, mut moves) = (&self.0[..], 0, 0i64, Vec::new());
        while position < bytes.len() {
            let (id, count) = (read(bytes, &mut position), read(bytes, &mut position));
            let label = (count % 2 == 1).then(|| read(bytes, &mut position));
            moves.clear();
            for _ in 0..count / 2 {
                let (cause, distance) = (read(bytes, &mut position), read(bytes, &mut position));
                last += (distance >> 1) as i64 ^ -((distance & 1) as i64);
                moves.push(convert(cause, last as StateId));
            }
            visit(id as StateId, label, &moves)?;
        }
        Ok(())
    }
}
