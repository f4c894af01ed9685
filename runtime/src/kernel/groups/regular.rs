//! A regular model's whole expansion in vectors.
//!
//! The compiler has packed like operations four at a time, into recurrences of the usual kinds whose numbers are
//! vectors. They run in memory of their own, and the series that others read are copied back.

use alloc::vec::Vec;

use super::histories::Histories;
use super::{gather, write, Expansion, Grouped, Grouping};
use crate::kernel::vector::{Quad, QUAD};
use crate::kernel::Jet;
use crate::real::Real;

pub struct Regular {
    /// The constants, the seeds, the registers, and the rows of orders k − 1, k and k + 1.
    vectors: Vec<Quad>,
    histories: Histories,
}

impl Regular {
    pub fn new(grouping: &Grouping) -> Self {
        let Grouping { constants, seeds, registers, width, convolutions: all, .. } = grouping;
        let plain =
            [all.halves.iter().map(|u| ([*u; 2], ())).collect(), all.wholes.iter().map(|it| (*it, ())).collect()];
        let powers = all.powers.iter().map(|(pair, exponent)| (*pair, exponent.map(|it| Quad::from_i64(it.into()))));
        Self {
            vectors: alloc::vec![Quad::zero(); constants.len() + seeds.len() + registers + 3 * width],
            histories: Histories::new(*width, plain, powers.collect()),
        }
    }

    /// Only for a fused jet.
    #[inline(always)]
    pub fn expand<T: Real>(&mut self, code: &impl Grouped, expansion: &mut Expansion<T>) {
        let (grouping, Expansion { order, scale, c, seeds, rows, width }) = (code.grouping(), expansion);
        let (own_c, rest) = self.vectors.split_at_mut(grouping.constants.len());
        let (own_seeds, rest) = rest.split_at_mut(grouping.seeds.len());
        let (registers, rest) = rest.split_at_mut(grouping.registers);
        let (last, window) = rest[..3 * grouping.width].split_at_mut(grouping.width);
        let state_vectors = grouping.states.div_ceil(QUAD);
        gather_all(c, &grouping.constants, own_c);
        gather_all(seeds, &grouping.seeds, own_seeds);
        gather_all(rows, &grouping.seeds[..state_vectors], window);

        let scale = Quad::from_f64(scale.to_f64());
        for k in 1..*order {
            self.histories.sum(k);
            let jet = &mut Jet::within(own_seeds, last, window, grouping.width, &scale, k);
            code.recur(own_c, jet, registers, &mut self.histories.sums);

            let (now, next) = rows[(k - 1) * *width..].split_at_mut(*width);
            let (own_now, own_next) = window.split_at_mut(grouping.width);
            if k + 1 < *order {
                for (newest, vector) in self.histories.order(k).zip(&*own_now) {
                    *newest = *vector;
                }
            }
            if grouping.looks_back {
                last.copy_from_slice(own_now);
            }
            for [column, place] in grouping.exports.iter().map(|pair| pair.map(|index| index as usize)) {
                now[column] = T::from_f64(own_now[place / QUAD].get()[place % QUAD]);
            }
            let (whole, part) = next[..grouping.states].as_chunks_mut::<QUAD>();
            for ((states, own), vector) in whole.iter_mut().zip(&mut *own_now).zip(&*own_next) {
                *own = *vector;
                write(*vector, states);
            }
            if !part.is_empty() {
                own_now[whole.len()] = own_next[whole.len()];
                write(own_next[whole.len()], part);
            }
        }
    }
}

#[inline(always)]
fn gather_all<T: Real>(values: &[T], places: &[[u32; QUAD]], vectors: &mut [Quad]) {
    for (vector, places) in vectors.iter_mut().zip(places) {
        *vector = gather(values, places);
    }
}
