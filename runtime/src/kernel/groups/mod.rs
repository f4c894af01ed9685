//! A large model's like operations, grouped into vectors. They round just as they do one at a time.
//!
//! In a regular model, that is every operation. In any other it is the interiors of the convolutions: at order k they
//! read only lower orders, so they are all independent, whatever their depth in the model.

#[cfg(feature = "std")]
mod histories;
#[cfg(feature = "std")]
mod irregular;
#[cfg(feature = "std")]
mod regular;

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;

#[cfg(feature = "std")]
use super::vector::{Quad, QUAD};
use super::{Expansion, Jet};
use crate::real::Real;

/// The columns of every convolution.
#[derive(Clone, Debug, Default)]
pub struct Convolutions {
    /// For [`Jet::half_interior`].
    pub halves: Cow<'static, [u32]>,
    /// For [`Jet::interior`].
    pub wholes: Cow<'static, [[u32; 2]]>,
    /// For [`Jet::power_interior`], with its p and q.
    pub powers: Cow<'static, [([u32; 2], [i32; 2])]>,
}

/// Where the vectors of a regular model come from and go to. It is empty for any other.
#[derive(Clone, Debug, Default)]
pub struct Grouping {
    /// The model's states, which fill the first columns in order.
    pub states: usize,
    /// The columns of vectors.
    pub width: usize,
    /// The registers that the tape needs.
    pub registers: usize,
    /// Whether a recurrence reads the order before its own, outside a convolution.
    pub looks_back: bool,
    /// Among the columns of vectors.
    pub convolutions: Convolutions,
    /// For each vector of constants, the entry of `c` in each lane.
    pub constants: Cow<'static, [[u32; 4]]>,
    /// Likewise for the seeds.
    pub seeds: Cow<'static, [[u32; 4]]>,
    /// Each further column that is read outside the recurrences, and its place among the lanes of a row.
    pub exports: Cow<'static, [[u32; 2]]>,
}

/// The recurrences of a regular model, on vectors.
pub trait Grouped {
    /// The tables that go with them.
    fn grouping(&self) -> &Grouping;

    /// As [`Kernels::recur`](super::Kernels::recur), given the interiors.
    fn recur<T: Real>(&self, c: &[T], jet: &mut Jet<T, true>, registers: &mut [T], sums: &mut [Vec<T>; 3]);
}

/// The memory for a model's groups.
pub struct Groups<T> {
    all: Convolutions,
    /// The halves, wholes and powers, each padded to whole vectors.
    sums: [Vec<T>; 3],
    #[cfg(feature = "std")]
    irregular: Option<irregular::Irregular>,
    #[cfg(feature = "std")]
    regular: Option<regular::Regular>,
}

impl<T: Real> Groups<T> {
    #[cfg(feature = "std")]
    const IS_F64: bool = T::PRIMITIVE && size_of::<T>() == size_of::<f64>();

    /// Allocates.
    #[allow(unused_variables)]
    pub fn new(all: Convolutions, grouping: &Grouping) -> Self {
        let counts = [all.halves.len(), all.wholes.len(), all.powers.len()];
        Self {
            sums: counts.map(|count| vec![T::zero(); count.next_multiple_of(4)]),
            #[cfg(feature = "std")]
            irregular: (Self::IS_F64 && grouping.width == 0).then(|| irregular::Irregular::new(&all)),
            #[cfg(feature = "std")]
            regular: (Self::IS_F64 && grouping.width > 0).then(|| regular::Regular::new(grouping)),
            all,
        }
    }

    /// Fills in a regular model's rows from order 2, if vectors suit the number type. Returns whether they do.
    #[allow(unused_variables)]
    #[inline(always)]
    pub fn expand<const FUSED: bool>(&mut self, code: &impl Grouped, expansion: &mut Expansion<T>) -> bool {
        #[cfg(feature = "std")]
        if const { FUSED && Self::IS_F64 } {
            if let Some(regular) = &mut self.regular {
                regular.expand(code, expansion);
            }
            return true;
        }
        false
    }

    /// The interiors at the jet's order. The orders must come in turn, from 1.
    #[inline(always)]
    pub fn sums<const FUSED: bool>(&mut self, jet: &Jet<T, FUSED>) -> &mut [Vec<T>; 3] {
        #[cfg(feature = "std")]
        if const { FUSED && Self::IS_F64 } {
            if let Some(irregular) = &mut self.irregular {
                irregular.sum(jet, &mut self.sums);
                return &mut self.sums;
            }
        }
        let ([halves, wholes, powers], at) = (&mut self.sums, |column: &u32| *column as usize);
        for (sum, u) in halves.iter_mut().zip(self.all.halves.iter()) {
            *sum = jet.half_interior(at(u));
        }
        for (sum, [u, v]) in wholes.iter_mut().zip(self.all.wholes.iter()) {
            *sum = jet.interior(at(u), at(v));
        }
        for (sum, ([w, u], [p, q])) in powers.iter_mut().zip(self.all.powers.iter()) {
            *sum = jet.power_interior(at(w), at(u), (*p).into(), (*q).into());
        }
        &mut self.sums
    }
}

#[cfg(feature = "std")]
#[inline(always)]
fn gather<T: Real>(values: &[T], places: &[u32; QUAD]) -> Quad {
    let mut lanes = [0.0; QUAD];
    for lane in 0..QUAD {
        lanes[lane] = values[places[lane] as usize].to_f64();
    }
    Quad::of(lanes)
}

#[cfg(feature = "std")]
#[inline(always)]
fn write<T: Real>(vector: Quad, out: &mut [T]) {
    for (out, value) in out.iter_mut().zip(vector.get()) {
        *out = T::from_f64(value);
    }
}
