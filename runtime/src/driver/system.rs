//! A model's kernels, bound to values of its parameters.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::{first_not_finite, Cause, Labels, Statistics, Tolerances};
use crate::kernel::{Equations, Extrapolator, Routine, Shape, Structure};
use crate::real::Real;

/// The equations as a method sees them.
pub struct System<T> {
    /// The model's code.
    pub equations: Box<dyn Equations<T>>,
    /// The recurrences of the perturbation, for the methods that need them.
    pub perturbation: Option<Box<dyn Equations<T>>>,
    /// The CD stages, likewise.
    pub stages: Option<Box<dyn Extrapolator<T>>>,
    /// Overrides the model's frequency.
    pub(crate) frequency: Option<T>,
    /// In an ensemble whose lanes take the Taylor steps, the orders per bit that suit them.
    pub(crate) lanes: Option<f64>,
    /// Whether the caller has chosen a time to land on, or changed the parameters, and so will probably keep doing so.
    pub(crate) is_in_control_loop: bool,
    pub(crate) shape: Shape,
    pub(crate) structure: Structure,
    /// The model's names.
    pub labels: Labels,
    /// The parameters, then the modes of the surfaces.
    pub(crate) inputs: Vec<T>,
    pub(crate) constants: Vec<T>,
    pub(crate) statistics: Statistics,
}

impl<T: Real> System<T> {
    /// The model's default parameters.
    pub fn defaults(equations: &mut dyn Equations<T>) -> Vec<T> {
        let mut parameters = vec![T::zero(); equations.describe().0.parameters];
        equations.run(Routine::Defaults, &[], &T::zero(), &[], &mut parameters);
        parameters
    }

    /// Binds `parameters`, and evaluates what depends on them alone.
    pub fn new(equations: Box<dyn Equations<T>>, labels: Labels, parameters: Vec<T>) -> Self {
        let ((shape, structure), mut inputs) = (equations.describe(), parameters);
        inputs.resize(shape.parameters + 2 * shape.surfaces, T::zero());
        let constants = vec![T::zero(); shape.constants];
        let mut system = Self {
            equations,
            perturbation: None,
            stages: None,
            frequency: None,
            lanes: None,
            is_in_control_loop: false,
            shape,
            structure,
            labels,
            inputs,
            constants,
            statistics: Statistics::default(),
        };
        system.bind();
        system
    }

    /// Brings the constants up to date with the parameters and modes.
    pub(crate) fn bind(&mut self) {
        self.equations.run(Routine::Constants, &self.inputs, &T::zero(), &[], &mut self.constants);
    }

    #[inline]
    pub(crate) fn states(&self) -> usize {
        self.shape.states
    }

    #[inline]
    pub(crate) fn evaluate(&mut self, routine: Routine, t: &T, y: &[T], out: &mut [T]) {
        self.equations.run(routine, &self.constants, t, y, out);
    }

    /// The right-hand side.
    #[inline]
    pub(crate) fn derivative(&mut self, t: &T, y: &[T], f: &mut [T]) {
        self.statistics.evaluations += 1;
        self.equations.run(Routine::Derivative, &self.constants, t, y, f);
    }

    /// The parameters.
    pub fn parameters(&self) -> &[T] {
        &self.inputs[..self.shape.parameters]
    }

    /// The model's initial state, with NaN where it gives none.
    pub fn initial(&mut self) -> Vec<T> {
        let mut y = vec![T::from_f64(f64::NAN); self.states()];
        self.evaluate(Routine::Initial, &T::zero(), &[], &mut y);
        y
    }

    /// The model's span.
    pub fn span(&mut self) -> Option<[T; 2]> {
        let mut ends = [T::zero(), T::zero()];
        self.evaluate(Routine::Span, &T::zero(), &[], &mut ends);
        self.labels.has_span.then_some(ends)
    }

    /// Why the right-hand side is not finite at this point, if it is not.
    #[cold]
    pub(crate) fn undefined_at(&mut self, t: &T, y: &[T]) -> Option<Cause> {
        let mut f = vec![T::zero(); y.len()];
        self.evaluate(Routine::Derivative, t, y, &mut f);
        let state = self.labels.states.get(first_not_finite(&f)?);
        let hazard = self.first_hazard(t, y);
        let is_singular_mass = hazard.is_some() && hazard == self.labels.mass_hazard;
        Some(Cause::Undefined { state, expression: hazard.map(|it| self.labels.hazards.get(it)), is_singular_mass })
    }

    /// Why no step from `y` at `t`, where the right-hand side is `f`, is long enough to move time towards `next`.
    #[cold]
    pub(crate) fn stalled(&mut self, tolerances: &Tolerances<T>, t: &T, y: &[T], f: &[T], next: &T) -> Cause {
        // Singularities are approached to within a few hundred units in the last place.
        let reach = t.abs().larger(T::epsilon()) * T::epsilon() * T::from_i64(if next < t { -1024 } else { 1024 });
        let speed = |i: &usize| (f[*i].abs() / tolerances.weight(*i, &y[*i])).to_f64();
        let fastest = (0..y.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        let state = self.labels.states.get(fastest);
        let growth = f[fastest].clone() * &reach / &y[fastest];
        if growth > T::from_f64(0.01) && y[fastest].abs() > T::from_i64(1000) {
            return Cause::BlowUp { state };
        }
        let ahead: Vec<T> = y.iter().zip(f).map(|(y, f)| f.clone() * &reach + y).collect();
        self.undefined_at(&(reach + t), &ahead).unwrap_or(Cause::StepTooSmall { state })
    }

    /// The failure of a surface whose function is not a number at this point.
    #[cold]
    pub(crate) fn undefined_surface(&mut self, surface: usize, t: &T, y: &[T]) -> Cause {
        let expression = self.first_hazard(t, y).map(|hazard| self.labels.hazards.get(hazard));
        Cause::UndefinedCondition { function: self.labels.surfaces.get(surface), expression }
    }

    fn first_hazard(&mut self, t: &T, y: &[T]) -> Option<usize> {
        let mut values = vec![T::zero(); self.labels.hazards.iter().count()];
        self.evaluate(Routine::Hazards, t, y, &mut values);
        first_not_finite(&values)
    }
}
