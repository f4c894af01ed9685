//! Radau IIA: collocation at an odd number s of nodes, of order 2s − 1 (Hairer and Wanner, 1996 and 1999).
//!
//! ```text
//! u(0) = 0,   u′(cᵢ) = h·f(t + cᵢh, y + u(cᵢ)),   y₊ = y + u(1)
//! ```
//!
//! The error estimate has order s, like the dense output u. The tolerance applies to it as it is, with no rescaling,
//! and a second estimate in the middle of the step sees to it that events and interpolated rows are accurate too.

/// Calls a method with the number of stages as a constant, or with 0 where unrolling does not pay.
macro_rules! with_stages {
    ($stages:expr, $receiver:tt.$method:ident($($argument:expr),*)) => {
        if const { T::PRIMITIVE } {
            match $stages {
                3 => $receiver.$method::<3>($($argument),*),
                5 => $receiver.$method::<5>($($argument),*),
                _ => $receiver.$method::<7>($($argument),*),
            }
        } else {
            $receiver.$method::<0>($($argument),*)
        }
    };
}

mod attempt;
mod collocation;
mod newton;
mod refined;
mod spectrum;

use alloc::boxed::Box;
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use super::control::{first_step, shortened, step_end, step_factor, PulseGuard, STARTING_GROWTH};
use crate::driver::{
    first_not_finite, Cause, Goal, Interpolant, Jacobian, Polynomial, Scheme, Started, Stepper, System, Tolerances,
};
use crate::linear::Layout;
use crate::real::Real;
use collocation::Collocation;
use newton::Newton;

/// The tables take a time that grows with the cube of this.
const MOST_STAGES: usize = 101;
const LARGEST_GROWTH: f64 = 8.0;
/// While the iteration contracts this fast, the factors are kept, and so is a step that could grow only a little.
const FAST_CONTRACTION: f64 = 1e-3;
const SMALL_GROWTH: f64 = 1.2;
/// The steps to wait between changes of order.
const ORDER_PATIENCE: u32 = 10;

/// The implicit Runge-Kutta method Radau IIA, for stiff problems. It uses the Jacobian that the compiler derives.
#[derive(Clone, Copy, Debug, Default)]
pub struct Radau {
    order: Option<usize>,
}

impl Radau {
    /// The method, moving between orders 5, 9 and 13 as it goes. Beyond `f64`, the tolerance may call for a higher one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the order at 5, 9 or 13. Beyond `f64` it may go on in fours, up to about the number of digits.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

impl<T: Real> Scheme<T> for Radau {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        start(self, system, tolerances, fixed)
    }
}

precompiled! {
    fn start(method: &Radau, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        Ok(Box::new(method.stepper(system, tolerances, fixed)?))
    }
}

impl Radau {
    pub(super) fn stepper<T: Real>(
        &self,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Result<RadauStepper<T>, Cause> {
        let bits = tolerances.bits();
        let most = if T::PRIMITIVE { 7 } else { ((T::precision_bits() / 6) | 1).min(MOST_STAGES) };
        let natural = match bits {
            ..12.0 => 3,
            ..24.0 => 5,
            _ => ((bits as usize / 6) | 1).clamp(7, most),
        };
        let range = match self.order {
            Some(order) if order % 4 == 1 && (5..2 * most).contains(&order) => [order.div_ceil(2); 2],
            Some(_) if T::PRIMITIVE => return Err(Cause::invalid("the order", "5, 9 or 13")),
            Some(_) => return Err(Cause::invalid("the order", format!("one of 5, 9, 13, …, {}", 2 * most - 1))),
            None => [if fixed || natural > 7 { natural } else { 3 }, natural],
        };
        let n = system.states();
        let too_large = || {
            Cause::invalid(
                "the method",
                format!("another than radau: {n} states so densely coupled would not fit in memory"),
            )
        };
        let jacobian = Jacobian::new(system).ok_or_else(too_large)?;
        let states = |count: usize| vec![T::zero(); count * n];
        Ok(RadauStepper {
            newton: Newton::new(Layout::of(&jacobian).ok_or_else(too_large)?, n, range[1]),
            accuracy: if fixed { 1.0 } else { (-bits.min(56.0) / 3.0).exp2().min(0.03) },
            tolerances: if fixed { tolerances.at_rounding() } else { tolerances },
            jacobian,
            collocations: (range[0]..=range[1]).step_by(2).map(Collocation::new).collect(),
            stages: range[1],
            range,
            time: T::zero(),
            y: states(1),
            f: states(1),
            other: states(1),
            last: Last { start: T::zero(), h: T::zero(), stages: 0, error: 0.0, differences: states(range[1]) },
            memory: Memory::default(),
            guard: PulseGuard::in_time(system),
            length: None,
            factored: None,
            row_sizes: states(1),
        })
    }
}

/// The last accepted step.
struct Last<T> {
    start: T,
    h: T,
    /// Zero after a restart.
    stages: usize,
    error: f64,
    /// Of u, with those of one state together.
    differences: Vec<T>,
}

/// What is known of how the iteration behaves.
#[derive(Clone, Copy, Default)]
struct Memory {
    /// The ratio of successive corrections, once it has been seen.
    contraction: Option<f64>,
    /// Whether the Jacobian is that of the present point.
    has_jacobian: bool,
    /// Whether the factors, though older, will do for a step of the same length.
    keeps_factors: bool,
    steps_at_order: u32,
    /// Whether the error has held a step back since the restart.
    under_way: bool,
}

pub struct RadauStepper<T> {
    tolerances: Tolerances<T>,
    /// The iteration's error allowed, in tolerances. It must be small, as the step itself is better than its estimate.
    accuracy: f64,
    jacobian: Jacobian<T>,
    newton: Newton<T>,
    collocations: Vec<Collocation<T>>,
    stages: usize,
    /// The fewest and the most stages.
    range: [usize; 2],
    time: T,
    y: Vec<T>,
    f: Vec<T>,
    /// The state at the start of the last step; during a step, that at its end.
    other: Vec<T>,
    last: Last<T>,
    memory: Memory,
    guard: PulseGuard<T>,
    /// The length to try next.
    length: Option<T>,
    /// The step and the stages that the factors are for.
    factored: Option<(T, usize)>,
    /// The size of each row of hJ in the factors.
    row_sizes: Vec<T>,
}

impl<T: Real> RadauStepper<T> {
    #[inline(always)]
    fn place(&self, stages: usize) -> usize {
        (stages - self.range[0]) / 2
    }

    /// The Jacobian as it was last evaluated.
    pub fn jacobian(&mut self) -> &mut Jacobian<T> {
        &mut self.jacobian
    }

    /// Roughly the operations in one step.
    pub fn work(&self) -> f64 {
        let (stages, n) = (self.stages as f64, self.y.len());
        let (factor, solve) = self.newton.layout.work(n);
        // A complex system costs four real ones, and a step takes about three iterations.
        (2.0 * stages - 1.0) * (factor + 3.0 * solve) + 10.0 * stages * stages * n as f64
    }

    /// Offers a length for the first step after a restart.
    pub fn suggest(&mut self, length: T) {
        self.length = Some(length).filter(|length| *length > T::zero());
    }

    /// Moves to the end of the step, unless the right-hand side is not finite there.
    fn accept(&mut self, system: &mut System<T>, end: &T, error: f64) -> bool {
        system.derivative(end, &self.other, &mut self.newton.x);
        if first_not_finite(&self.newton.x).or(first_not_finite(&self.other)).is_some() {
            return false;
        }
        with_stages!(self.stages, self.remember());
        core::mem::swap(&mut self.f, &mut self.newton.x);
        core::mem::swap(&mut self.y, &mut self.other);
        self.last.start = core::mem::replace(&mut self.time, end.clone());
        (self.last.h, self.last.stages, self.last.error) = (end.clone() - &self.last.start, self.stages, error);
        true
    }

    fn remember<const S: usize>(&mut self) {
        let tables = self.collocations[self.place(self.stages)].tables::<S>();
        let s = tables.nodes.len();
        let stages = self.newton.z[..s * self.y.len()].chunks_exact(s);
        stages.zip(self.last.differences.chunks_exact_mut(s)).for_each(|(z, table)| tables.differences(z, table));
    }

    /// By how much to scale a step with this error. A run of shrinking steps is expected to go on (Gustafsson, 1994).
    fn factor_for(&self, h: &T, error: f64, iterations: usize) -> f64 {
        let (most, power) = (self.most_iterations(), self.stages + 1);
        let safety = 0.9 * (2 * most + 1) as f64 / (2 * most + iterations.min(most)) as f64;
        // At a very high order, that margin would ask for an error below the rounding noise.
        let safety = if power > 8 { safety.powf(8.0 / power as f64) } else { safety };
        let mut factor = safety * step_factor(error, power);
        if error <= 1.0 && self.last.stages == self.stages {
            let trend = (h.clone() / &self.last.h).to_f64() * step_factor(error / self.last.error.max(0.01), power);
            factor *= trend.clamp(0.2, 1.0);
        }
        factor.clamp(0.2, if self.memory.under_way { LARGEST_GROWTH } else { STARTING_GROWTH })
    }

    /// Decides the next step's order and factors, and returns the factor for its length.
    fn plan(&mut self, factor: f64, iterations: usize) -> f64 {
        let memory = &mut self.memory;
        let contraction = memory.contraction.unwrap_or(1.0);
        memory.keeps_factors = contraction <= FAST_CONTRACTION;
        memory.steps_at_order += 1;
        memory.under_way |= factor <= LARGEST_GROWTH;
        // A higher order pays while the error, not the iteration, is what limits the step.
        if memory.steps_at_order >= ORDER_PATIENCE && self.stages < self.range[1] && iterations <= 4 && factor < 1.5 {
            (self.stages, memory.steps_at_order) = (self.stages + 2, 0);
        }
        if memory.keeps_factors && (1.0..=SMALL_GROWTH).contains(&factor) {
            1.0
        } else {
            factor
        }
    }
}

impl<T: Real> Stepper<T> for RadauStepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        (self.time, self.length, self.memory) = (t.clone(), None, Memory::default());
        (self.last.stages, self.stages) = (0, self.range[1]);
        self.y.clone_from_slice(y);
        system.derivative(t, y, &mut self.f);
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let start = (&self.time, &self.y[..], &self.f[..]);
        let first = || first_step(system, &self.tolerances, start, goal, self.stages + 1, self.newton.scratch());
        let length = self.length.clone().unwrap_or_else(first);
        let mut length = self.guard.limit(system, &self.time, &self.y, length);
        for i in 0..system.states() {
            let size = if goal.fixed {
                self.y[i].abs() + (self.f[i].clone() * (goal.time.clone() - &self.time)).abs().smaller(T::one())
            } else {
                self.y[i].abs()
            };
            self.newton.inverse_weights[i] = T::one() / self.tolerances.attainable(i, &size);
        }
        let (mut rejected, mut diverged) = (false, 0);
        while let Some(end) = step_end(&self.time, &length, goal) {
            let h = end.clone() - &self.time;
            let mut factor = 0.5;
            if let Some(iterations) = self.converge(system, &end, goal.fixed, diverged == 0) {
                let error = self.error(system, &end, rejected || self.last.stages == 0);
                factor = self.factor_for(&h, error, iterations);
                let is_good = goal.fixed || error <= 1.0 && !self.has_lost_stiffness(system, &end);
                if is_good && self.accept(system, &end, error) {
                    // The check above has evaluated it at what is now the present point.
                    self.memory.has_jacobian = !goal.fixed;
                    let proposal =
                        h.abs() * T::from_f64(self.plan(if rejected { factor.min(1.0) } else { factor }, iterations));
                    // A step that was cut short says nothing against the length that was planned.
                    self.length = Some(if end == goal.time { proposal.larger(length) } else { proposal });
                    return Ok(end);
                }
                factor = if error <= 1.0 { 0.5 } else { factor };
            } else {
                diverged += 1;
                if diverged > 1 && self.stages > self.range[0] {
                    (self.stages, self.memory.steps_at_order) = (self.stages - 2, 0);
                }
            }
            if goal.fixed && (diverged != 1 || rejected) {
                return Err(Cause::NoConvergence);
            }
            system.count_rejection();
            self.memory.keeps_factors = false;
            (length, rejected) = (shortened(length, &h, factor), true);
        }
        Err(system.stalled(&self.tolerances, &self.time, &self.y, &self.f, &goal.time))
    }

    fn time(&self) -> &T {
        &self.time
    }

    fn state(&self) -> &[T] {
        &self.y
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        let tables = self.collocations[self.place(self.last.stages)].tables::<0>();
        let (x, theta) = ((t.clone() - &self.time) / &self.last.h, (t.clone() - &self.last.start) / &self.last.h);
        for ((value, start), differences) in
            y.iter_mut().zip(&self.other).zip(self.last.differences.chunks_exact(self.last.stages))
        {
            *value = tables.mean_slope(differences, &x) * &theta + start;
        }
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        let (n, stages) = (self.y.len(), self.last.stages);
        let mut coefficients = vec![T::zero(); (stages + 1) * n];
        let back = self.collocations[self.place(stages)].tables::<0>().back;
        for (i, differences) in self.last.differences.chunks_exact(stages).take(n).enumerate() {
            for (difference, node) in differences.iter().zip(back).rev() {
                // Add the difference, and multiply by x − node.
                let mut lower = T::zero();
                coefficients[i] = coefficients[i].clone() + difference;
                for coefficient in coefficients[i..].iter_mut().step_by(n) {
                    let product = lower - coefficient.clone() * node;
                    lower = core::mem::replace(coefficient, product);
                }
            }
            coefficients[i] = self.y[i].clone();
        }
        Interpolant::Polynomial(Polynomial { origin: self.time.clone(), unit: self.last.h.clone(), coefficients })
    }

    fn stability_limit(&self) -> Option<f64> {
        None
    }

    fn name(&self) -> &'static str {
        "radau"
    }
}
