//! The classical linear multistep methods at a fixed step, as baselines to compare with.

mod weights;

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::multistep::{Formula, Implicit, Multistep, Past, Profile, Ratio};
use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::kernel::RING;
use crate::real::Real;
use weights::Weights;

const DEFAULT_ORDER: usize = 4;

/// A family of linear multistep methods.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// Adams-Bashforth.
    Bashforth,
    /// Adams-Moulton.
    Moulton,
    /// Backward differences.
    Bdf,
}

impl Family {
    fn name(self) -> &'static str {
        match self {
            Self::Bashforth => "adams-bashforth",
            Self::Moulton => "adams-moulton",
            Self::Bdf => "bdf",
        }
    }

    fn points(self, order: usize) -> usize {
        (order - usize::from(self == Self::Moulton)).max(1)
    }

    fn check(self, order: usize) -> Result<(), Cause> {
        let refusal = || Cause::invalid("the order", format!("from 1 to 6 for {}", self.name()));
        (1..=6).contains(&order).then_some(()).ok_or_else(refusal)
    }

    /// The pairs (α, β) in Σ α·y = h·Σ β·f at an even step, from the new point back.
    pub fn coefficients(self, order: usize) -> Result<Vec<(f64, f64)>, Cause> {
        self.check(order)?;
        let Weights { known, gamma, .. } = Weights::even(self, order).map(Ratio::rounded::<f64>);
        let past = known[..self.points(order)].iter().enumerate().map(|(age, weight)| match self {
            Self::Bdf => (-weight, 0.0),
            _ => (if age == 0 { -1.0 } else { 0.0 }, *weight),
        });
        Ok([(1.0, gamma)].into_iter().chain(past).collect())
    }
}

macro_rules! baseline {
    ($(#[$doc:meta])* $name:ident, $family:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name {
            order: Option<usize>,
        }

        impl $name {
            /// The method at order 4. It needs a fixed step.
            pub fn new() -> Self {
                Self::default()
            }

            /// Sets the order, from 1 to 6.
            #[must_use]
            pub fn order(self, order: usize) -> Self {
                Self { order: Some(order) }
            }
        }

        impl<T: Real> Scheme<T> for $name {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
                start($family, self.order.unwrap_or(DEFAULT_ORDER), system, tolerances, fixed)
            }
        }
    };
}

baseline! {
    /// The explicit Adams methods: one evaluation per step. Order 1 is Euler's method.
    AdamsBashforth, Family::Bashforth
}

baseline! {
    /// The implicit Adams methods, solved to round-off. Order 1 is backward Euler, and order 2 the trapezoidal rule.
    AdamsMoulton, Family::Moulton
}

baseline! {
    /// The backward differentiation formulas, solved to round-off.
    Bdf, Family::Bdf
}

precompiled! {
    fn start(family: Family, order: usize, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        family.check(order)?;
        if !fixed {
            return Err(Cause::invalid("the step", format!("given, as {} has no step control", family.name())));
        }
        let formula = Linear {
            family,
            order,
            even: Weights::even(family, order).map(Ratio::rounded),
            slopes: vec![T::zero(); RING * system.states()],
            implicit: (family != Family::Bashforth).then(|| Implicit::new(system)),
            sum: vec![T::zero(); system.states()],
        };
        let is_stiff = family == Family::Bdf || family == Family::Moulton && order <= 2;
        let profile = Profile { name: family.name(), points: family.points(order), is_stiff, growth: 1.0 };
        Multistep::start(formula, profile, system, tolerances, fixed)
    }
}

struct Linear<T> {
    family: Family,
    order: usize,
    even: Weights<T>,
    /// For Adams, f at each row of the past.
    slopes: Vec<T>,
    implicit: Option<Implicit<T>>,
    sum: Vec<T>,
}

impl<T: Real> Formula<T> for Linear<T> {
    fn take_up(&mut self, system: &mut System<T>, past: &Past<T>) {
        if self.family != Family::Bdf {
            let n = system.states();
            system.derivative(past.time(0), past.state(0), &mut self.slopes[past.slot(0) * n..][..n]);
        }
    }

    #[inline]
    fn attempt(&mut self, system: &mut System<T>, past: &mut Past<T>, end: &T, is_even: bool) -> Result<(), Cause> {
        let (n, h, family) = (system.states(), end.clone() - past.time(0), self.family);
        let uneven;
        let weights = if is_even {
            &self.even
        } else {
            uneven = Weights::new(family, self.order, &from_fn(|age| (past.time(age).clone() - past.time(0)) / &h));
            &uneven
        };
        // The oldest terms come first: they are the smallest, and have been ready the longest.
        let advance = |weights: &[T; RING], out: &mut [T]| {
            let (now, ages) = (past.state(0), (0..family.points(self.order)).rev());
            for (i, out) in out.iter_mut().enumerate() {
                let sum = ages.clone().fold(T::zero(), |sum, age| {
                    let term = match family {
                        Family::Bdf => past.state(age)[i].clone() - &now[i],
                        _ => self.slopes[past.slot(age) * n + i].clone() * &h,
                    };
                    term * &weights[age] + sum
                });
                *out = sum + &now[i];
            }
        };
        let next = past.slot(RING - 1) * n;
        let Some(implicit) = &mut self.implicit else {
            advance(&weights.known, &mut self.sum);
            system.derivative(end, &self.sum, &mut self.slopes[next..][..n]);
            past.propose(end).iter_mut().zip(&self.sum).for_each(|(value, sum)| value.clone_from(sum));
            return Ok(());
        };
        advance(&weights.known, &mut implicit.base);
        advance(&weights.guess, &mut implicit.z);
        let gamma = h * &weights.gamma;
        implicit.solve(system, end, &gamma, past.state(0))?;
        if family == Family::Moulton {
            // The equation itself gives the slope, with no evaluation for stiffness to magnify.
            for ((slope, z), base) in self.slopes[next..].iter_mut().zip(&implicit.z).zip(&implicit.base) {
                *slope = (z.clone() - base) / &gamma;
            }
        }
        past.propose(end).clone_from_slice(&implicit.z);
        Ok(())
    }
}
