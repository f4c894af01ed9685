//! The functions that programs call.

use crate::real::{Function, Real};

/// A function that works in place on each lane of a vector. A second argument follows that vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Library {
    /// [`Real::apply`]
    Apply(Function),
    /// [`Real::raise`]
    Raise,
    /// [`Real::angle`]
    Angle,
}

impl Library {
    /// The numbers that it reads for a vector of this width.
    #[inline(always)]
    pub fn extent(self, width: u8) -> u8 {
        width << u8::from(matches!(self, Self::Raise | Self::Angle))
    }

    /// Applies it to as many `numbers` as its extent.
    #[inline(always)]
    pub fn call(self, numbers: &mut [f64]) {
        let (first, second) = numbers.split_at_mut(numbers.len() / usize::from(self.extent(1)));
        match self {
            Self::Apply(function) => first.iter_mut().for_each(|x| *x = x.apply(function)),
            Self::Raise => first.iter_mut().zip(second).for_each(|(x, exponent)| *x = x.raise(exponent)),
            Self::Angle => first.iter_mut().zip(second).for_each(|(y, x)| *y = y.angle(x)),
        }
    }
}
