//! Random values of the variables for which a root holds: a guide to what matters in a formula.
//! The seed is fixed, and no result rests on them.

use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::control::{Interrupt, Result};
use crate::formula::{Formula, Literal};
use crate::vote;

/// A bit for each example.
pub type Bits = [u64; WORDS];
const WORDS: usize = 32;
const EXAMPLES: usize = 64 * WORDS;
/// While a draw of `EXAMPLES` values has fewer hits than this, rare values are made likelier.
const FEW_HITS: u32 = 16;
const MAX_DRAWS: usize = 256;

/// The values of all nodes.
pub struct Examples(Vec<Bits>);

pub fn both(a: Bits, b: Bits) -> Bits {
    std::array::from_fn(|word| a[word] & b[word])
}

pub fn count(bits: Bits) -> u32 {
    bits.iter().map(|word| word.count_ones()).sum()
}

impl Examples {
    /// Where too few are found, the root does not hold in the rest.
    pub fn new(formula: &Formula, chances: &[f64], stop: &Interrupt) -> Result<Self> {
        let (mut kept, mut found) = (vec![[0; WORDS]; formula.variables], 0);
        let (mut random, mut boost) = (Pcg64Mcg::seed_from_u64(0), 1.0);
        for _ in 0..MAX_DRAWS {
            stop.check()?;
            let draw = |&chance: &f64| {
                let rare = drawn((boost * chance.min(1.0 - chance)).min(0.5), &mut random);
                if chance > 0.5 { rare.map(|word| !word) } else { rare }
            };
            let all = Self::evaluated(formula, chances.iter().map(draw).collect());
            let hits = all.of(formula.roots[0]);
            if found == 0 && count(hits) < FEW_HITS {
                boost *= 1.5;
                continue;
            }
            let is_hit = |&i: &usize| hits[i / 64] >> (i % 64) & 1 == 1;
            let hits: Vec<usize> = (0..EXAMPLES).filter(is_hit).take(EXAMPLES - found).collect();
            for (kept, values) in kept.iter_mut().zip(&all.0) {
                for (to, from) in (found..).zip(&hits) {
                    kept[to / 64] |= (values[from / 64] >> (from % 64) & 1) << (to % 64);
                }
            }
            found += hits.len();
            if found == EXAMPLES {
                break;
            }
        }
        Ok(Self::evaluated(formula, kept))
    }

    fn evaluated(formula: &Formula, variables: Vec<Bits>) -> Self {
        let mut all = Self(variables);
        for gate in &formula.gates {
            let mut cells = vec![[0; WORDS]; gate.threshold + 1];
            cells[0] = [u64::MAX; WORDS];
            for (position, cell) in vote::cells(gate.threshold, gate.inputs.len()) {
                let more = both(all.of(gate.inputs[position]), cells[cell - 1]);
                cells[cell].iter_mut().zip(more).for_each(|(word, more)| *word |= more);
            }
            all.0.push(cells[gate.threshold]);
        }
        all
    }

    pub fn of(&self, literal: Literal) -> Bits {
        self.0[literal.node()].map(|word| if literal.is_negated() { !word } else { word })
    }
}

/// Each bit is 1 with this chance. The gaps between those are geometric.
fn drawn(chance: f64, random: &mut impl RngCore) -> Bits {
    let (mut bits, mut next, scale) = ([0; WORDS], 0.0, libm::log1p(-chance));
    loop {
        let uniform = ((random.next_u64() >> 11) as f64 + 0.5) / (1u64 << 53) as f64;
        next += (libm::log(uniform) / scale).floor();
        if !(0.0..EXAMPLES as f64).contains(&next) {
            return bits;
        }
        bits[next as usize / 64] |= 1 << (next as usize % 64);
        next += 1.0;
    }
}
