//! An irregular model's convolutions in vector loops, over copies of their operands.

use alloc::vec::Vec;
use core::array::from_fn;

use super::histories::Histories;
use super::{gather, write, Convolutions, Real};
use crate::kernel::vector::{Quad, QUAD};
use crate::kernel::Jet;

pub struct Irregular {
    /// The columns that each series of vectors copies.
    sources: Vec<[u32; QUAD]>,
    histories: Histories,
}

/// Spare lanes repeat the first entry.
fn lanes<E, V>(entries: &[E], value: impl Fn(&E) -> V) -> [V; QUAD] {
    from_fn(|lane| value(entries.get(lane).unwrap_or(&entries[0])))
}

impl Irregular {
    pub fn new(all: &Convolutions) -> Self {
        let mut sources = Vec::new();
        let mut series = |columns: [u32; QUAD]| {
            sources.push(columns);
            sources.len() as u32 - 1
        };
        let halves = all.halves.chunks(QUAD).map(|four| ([series(lanes(four, |u| *u)); 2], ())).collect();
        let whole = |four: &[[u32; 2]]| ([0, 1].map(|side| series(lanes(four, |it| it[side]))), ());
        let wholes = all.wholes.chunks(QUAD).map(whole).collect();
        let power = |four: &[([u32; 2], [i32; 2])]| {
            let exponent = [0, 1].map(|side| Quad::of(lanes(four, |it| it.1[side].into())));
            ([0, 1].map(|side| series(lanes(four, |it| it.0[side]))), exponent)
        };
        let powers = all.powers.chunks(QUAD).map(power).collect();
        Self { histories: Histories::new(sources.len(), [halves, wholes], powers), sources }
    }

    /// Only for a fused jet.
    #[inline(always)]
    pub fn sum<T: Real, const FUSED: bool>(&mut self, jet: &Jet<T, FUSED>, sums: &mut [Vec<T>; 3]) {
        if jet.order() > 1 {
            for (newest, columns) in self.histories.order(jet.order() - 1).zip(&self.sources) {
                *newest = gather(jet.last_row(), columns);
            }
        }
        self.histories.sum(jet.order());
        for (vectors, sums) in self.histories.sums.iter().zip(sums) {
            for (vector, sums) in vectors.iter().zip(sums.as_chunks_mut::<QUAD>().0) {
                write(*vector, sums);
            }
        }
    }
}
