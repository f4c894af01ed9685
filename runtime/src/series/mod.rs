//! A model's Taylor series from a point, and one attempt at a step along them.
//!
//! With weights wᵢ = atolᵢ + rtolᵢ·|yᵢ| and Eⱼ = max |yᵢ[j]|/wᵢ, the step of order p is
//!
//! ```text
//! h = min( Eₚ^(−1/p), (Eₚ₋₁·tol^(1/p))^(−1/(p−1)) )
//! ```
//!
//! after Jorba and Zou (2005). Both coefficients can vanish, so the polynomial's slope at the end is compared with the
//! right-hand side there, which the next step needs anyway.
//!
//! In `f64` a generated program makes the attempt. The generic recurrences serve every other number type, and the
//! orders, exponents and processors that the program does not.

mod compiled;
mod generic;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

#[cfg(feature = "parallel")]
pub use compiled::{aligned, Memory};

use crate::kernel::{fused, polynomial, Equations, Layout, Routine, Shape, StepCode};
use crate::real::{first_not_finite, Real, LOG_UNIT};
use crate::tolerances::Tolerances;

/// What is asked of an attempt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plan {
    /// Expand, and go as far towards the limit as the coefficients allow.
    Adaptive,
    /// Expand, and go to the limit.
    Fixed,
    /// Go to the limit with the coefficients of the last attempt, from its start.
    Reuse,
    /// Only expand, and bring the end as near as the functions with flat tails demand.
    Expand,
}

/// A run of *plain* steps, which a program accepts by itself: they pass their check, do not grow suspiciously, and stay
/// clear of every surface. It ends with an attempt that is left to the stepper.
pub struct Haste<T> {
    /// The time that no step may pass.
    pub limit: T,
    /// The time that plain steps end before.
    pub horizon: T,
    /// The most plain steps.
    pub budget: u64,
    /// The lower and the upper bound of each watched function.
    pub bounds: Vec<T>,
}

pub struct Series<T> {
    /// The highest order of the states. Watched functions have one less.
    pub order: usize,
    pub tolerances: Tolerances<T>,
    /// The two ends of the last attempt. The next starts from its end.
    pub start: T,
    pub end: T,
    /// The states at that end.
    pub state: Vec<T>,
    /// Whether they are finite, and the slopes agree.
    pub passed: bool,
    /// The unit of τ: a power of two that keeps coefficients within range.
    pub scale: T,
    pub inverse_scale: T,
    /// Steps outside these lengths call for another scale.
    pub band: [T; 2],
    /// The largest h·|slope − f|/w that passes.
    pub allowed_defect: T,
    /// The relative accuracy asked of watched functions.
    pub watch_tolerance: T,
    /// The length of the last step that was accepted.
    pub last: T,
    pub haste: Haste<T>,
    /// After a haste and until its last attempt is settled, the plain steps that it took.
    pub pending: Option<u64>,
    shape: Shape,
    /// −1/(p − 1) and −1/p, and log₂ tol^(1/p), in log units.
    roots: [i64; 2],
    decay: i64,
    code: Option<Box<dyn StepCode<T>>>,
    /// Whether that is in use, and so whose layout this is.
    is_compiled: bool,
    layout: Layout,
    /// The layout's array starts at `origin`.
    memory: Vec<T>,
    origin: usize,
    /// The cells of a row that hold the states.
    span: usize,
    /// Whether all that the next expansion takes has been computed from the end.
    is_seeded: bool,
    /// Room for values and slopes in row order, or for seeds.
    scratch: Vec<T>,
}

impl<T: Real> Series<T> {
    pub fn new(shape: Shape, order: usize, tolerances: Tolerances<T>, code: Option<Box<dyn StepCode<T>>>) -> Self {
        let (p, code) = (order as i64, code.filter(|code| compiled::takes_order(code.layout(), order)));
        let bounds = vec![T::zero(); 2 * shape.surfaces];
        let mut series = Self {
            order,
            start: T::zero(),
            end: T::zero(),
            state: vec![T::zero(); shape.states],
            passed: false,
            scale: T::one(),
            inverse_scale: T::one(),
            band: [T::zero(), T::zero()],
            allowed_defect: T::zero(),
            watch_tolerance: T::zero(),
            last: T::zero(),
            haste: Haste { limit: T::zero(), horizon: T::zero(), budget: 0, bounds },
            pending: None,
            shape,
            roots: [-LOG_UNIT / (p - 1).max(1), -LOG_UNIT / p],
            decay: -(tolerances.bits() * LOG_UNIT as f64) as i64 / p,
            tolerances,
            is_compiled: code.is_some(),
            code,
            layout: Layout::default(),
            memory: Vec::new(),
            origin: 0,
            span: 0,
            is_seeded: false,
            scratch: Vec::new(),
        };
        series.allocate();
        series
    }

    fn allocate(&mut self) {
        let layout = self.code.as_ref().filter(|_| self.is_compiled).map(|code| code.layout().clone());
        self.layout = layout.unwrap_or_else(|| generic::layout(self.shape, self.order));
        self.span = self.layout.places[..self.shape.states].iter().max().map_or(0, |last| *last as usize + 1);
        self.scratch = vec![T::zero(); self.shape.seeds.max(2 * self.span)];
        (self.memory, self.origin) = compiled::aligned(self.layout.length);
        if self.is_compiled {
            self.configure_own();
        }
    }

    /// Stands at `y` and the time `t`, with no step behind it.
    pub fn restart(&mut self, constants: &[T], t: &T, y: &[T]) {
        let suits = self.code.as_ref().is_some_and(|code| self.suits(code.layout(), constants));
        if core::mem::replace(&mut self.is_compiled, suits) != suits {
            self.allocate();
        }
        self.state.clone_from_slice(y);
        (self.end, self.last, self.pending) = (t.clone(), T::zero(), None);
        self.stand();
    }

    /// Goes back to the start of the last attempt.
    pub fn rewind(&mut self) {
        for i in 0..self.shape.states {
            self.state[i] = self.coefficient(0, i).clone();
        }
        self.end = self.start.clone();
        self.stand();
    }

    /// Makes `state` the end, exactly.
    fn stand(&mut self) {
        let (Layout { places, ends, remainders, tolerances, .. }, memory) =
            (&self.layout, &mut self.memory[self.origin..]);
        // An overflow also leaves NaN in the cells that only fill a program's vectors, where it would spoil every step.
        let padded = tolerances[1] - tolerances[0];
        memory[*ends..][..padded].fill(T::zero());
        for (place, y) in places.iter().zip(&self.state) {
            memory[ends + *place as usize] = y.clone();
        }
        memory[remainders[1]..][..self.span.max(padded)].fill(T::zero());
        self.is_seeded = false;
    }

    /// Takes the `state` from the end.
    #[inline]
    fn read_state(&mut self) {
        let ends = &self.memory[self.origin + self.layout.ends..];
        self.state.iter_mut().zip(self.layout.places.iter()).for_each(|(y, place)| *y = ends[*place as usize].clone());
    }

    /// Sets the unit of time for the next expansion to a whole power of two, given in log units.
    pub fn set_scale(&mut self, logarithm: i64) {
        (self.scale, self.inverse_scale) = (T::rough_exp2(logarithm), T::rough_exp2(-logarithm));
        self.is_seeded &= !self.is_compiled;
    }

    /// The time up to which the steps are accepted.
    #[inline]
    pub fn time(&self) -> &T {
        if self.pending.is_some() {
            &self.start
        } else {
            &self.end
        }
    }

    /// Makes one attempt, which does not pass `limit`.
    #[inline]
    pub fn attempt(&mut self, equations: &mut dyn Equations<T>, constants: &[T], plan: Plan, limit: T) {
        if plan == Plan::Reuse {
            self.end = limit;
            self.go_to_end(equations, constants);
        } else if self.is_compiled {
            (self.haste.limit, self.haste.budget) = (limit, 0);
            self.run_own(constants, plan);
        } else {
            self.attempt_generically(equations, constants, plan, limit);
        }
    }

    /// Whether a program makes the attempts.
    pub fn is_compiled(&self) -> bool {
        self.is_compiled
    }

    /// Runs the haste, in a series that is compiled.
    pub fn run_haste(&mut self, constants: &[T]) {
        self.pending = Some(self.run_own(constants, Plan::Adaptive));
    }

    /// The coefficient of τᵏ in a state or, after those, a watched function.
    #[inline]
    pub fn coefficient(&self, k: usize, i: usize) -> &T {
        &self.memory[self.origin + self.layout.rows + k * self.layout.width + self.layout.places[i] as usize]
    }

    /// All of those, from order zero.
    #[inline]
    pub fn coefficients(&self, i: usize) -> impl Iterator<Item = &T> {
        let first = self.origin + self.layout.rows + self.layout.places[i] as usize;
        self.memory[first..].iter().step_by(self.layout.width).take(self.order + 1)
    }

    /// Its value at the end.
    pub fn at_end(&self, i: usize) -> &T {
        &self.memory[self.origin + self.layout.ends + self.layout.places[i] as usize]
    }

    /// A state's right-hand side there.
    pub fn rate_at_end(&self, i: usize) -> &T {
        &self.memory[self.origin + self.layout.rates + self.layout.places[i] as usize]
    }

    /// Whether the recurrences have finite values to start from at the end.
    pub fn has_finite_seeds(&mut self, equations: &mut dyn Equations<T>, constants: &[T]) -> bool {
        let seeds = &mut self.scratch[self.shape.states..self.shape.seeds];
        seeds.fill(T::zero());
        equations.run(Routine::Seed, constants, &self.end, &self.state, seeds);
        first_not_finite(&self.state).or(first_not_finite(seeds)).is_none()
    }

    /// Leaves the polynomials' values at `t`, and then their slopes in τ, in the scratch.
    fn evaluate_in_row_order(&mut self, t: &T) {
        let (h, width) = ((t.clone() - &self.start) * &self.inverse_scale, self.layout.width);
        let (first, rows) = self.memory[self.origin + self.layout.rows..].split_at(width);
        let (rows, (values, slopes)) =
            (&rows[..polynomial::padded(self.order) * width], self.scratch.split_at_mut(self.span));
        fused::<T, _>(
            #[inline(always)]
            || polynomial::evaluate(first, rows, width, &h, values, slopes),
        );
    }

    /// Writes the states at a time within the last attempt, and their slopes in τ.
    pub fn evaluate(&mut self, t: &T, y: &mut [T], slopes: &mut [T]) {
        self.evaluate_in_row_order(t);
        for ((y, slope), place) in y.iter_mut().zip(slopes).zip(self.layout.places.iter()) {
            core::mem::swap(y, &mut self.scratch[*place as usize]);
            core::mem::swap(slope, &mut self.scratch[self.span + *place as usize]);
        }
    }
}
