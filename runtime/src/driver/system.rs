//! A model's kernels, bound to values of its parameters.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::{first_not_finite, Cause, Labels, Misfits, Statistics, Tolerances};
use crate::kernel::{Equations, Extrapolator, Routine, Run, Shape, StepCode, Structure, Surface};
use crate::real::Real;

/// The equations as a method sees them. The public fields are for those who put a system together.
pub struct System<T> {
    /// The model's code.
    pub equations: Box<dyn Equations<T>>,
    /// The recurrences of the perturbation, for the methods that need them.
    pub perturbation: Option<Box<dyn Equations<T>>>,
    /// The CD stages, likewise.
    pub stages: Option<Box<dyn Extrapolator<T>>>,
    /// The model's names.
    pub labels: Labels,
    shape: Shape,
    structure: Structure,
    /// The parameters, then for each surface its mode and whether the solution slides along it.
    inputs: Vec<T>,
    /// All that depends on the inputs alone.
    constants: Vec<T>,
    statistics: Statistics,
    /// Overrides the model's frequency.
    frequency: Option<T>,
    /// In an ensemble whose lanes take the Taylor steps, the orders per bit of tolerance that suit their program.
    orders_per_bit_in_lanes: Option<f64>,
    is_in_control_loop: bool,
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
            orders_per_bit_in_lanes: None,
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

    /// Replaces them, and binds the new ones.
    pub(super) fn set_parameters(&mut self, parameters: &[T]) {
        self.inputs[..self.shape.parameters].clone_from_slice(parameters);
        self.bind();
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
        let state = self.name_of_state(first_not_finite(&f)?);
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
        let state = self.name_of_state(fastest);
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
        Cause::UndefinedCondition { function: self.name_of_surface(surface), expression }
    }

    fn first_hazard(&mut self, t: &T, y: &[T]) -> Option<usize> {
        let mut values = vec![T::zero(); self.labels.hazards.iter().count()];
        self.evaluate(Routine::Hazards, t, y, &mut values);
        first_not_finite(&values)
    }
}

/// What the compiler found out, and the names for messages.
impl<T> System<T> {
    #[inline]
    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    #[inline]
    pub(crate) fn structure(&self) -> &Structure {
        &self.structure
    }

    pub(super) fn labels(&self) -> &Labels {
        &self.labels
    }

    pub(crate) fn misfits(&self) -> &Misfits {
        &self.labels.misfits
    }

    pub(crate) fn name_of_state(&self, index: usize) -> String {
        self.labels.states.get(index)
    }

    pub(super) fn name_of_parameter(&self, index: usize) -> String {
        self.labels.parameters.get(index)
    }

    pub(super) fn name_of_event(&self, index: usize) -> String {
        self.labels.events.get(index)
    }

    pub(super) fn name_of_surface(&self, index: usize) -> String {
        self.labels.surfaces.get(index)
    }
}

/// The count of work.
impl<T> System<T> {
    #[inline]
    pub(crate) fn statistics(&self) -> Statistics {
        self.statistics
    }

    #[inline]
    pub(super) fn count_steps(&mut self, steps: u64) {
        self.statistics.steps += steps;
    }

    /// For evaluations that do not go through [`Self::derivative`], which counts its own.
    #[inline]
    pub(crate) fn count_evaluations(&mut self, evaluations: u64) {
        self.statistics.evaluations += evaluations;
    }

    #[inline]
    pub(crate) fn count_rejection(&mut self) {
        self.statistics.rejected += 1;
    }

    /// Forgets the rejections since there were this many.
    pub(crate) fn reset_rejections(&mut self, rejected: u64) {
        self.statistics.rejected = rejected;
    }
}

/// The circumstances of a solve that methods adapt to.
impl<T> System<T> {
    /// The frequency that the caller gave instead of the model's.
    #[inline]
    pub(crate) fn frequency(&self) -> Option<&T> {
        self.frequency.as_ref()
    }

    pub(super) fn override_frequency(&mut self, frequency: Option<T>) {
        self.frequency = frequency;
    }

    /// Whether it is a member of an ensemble whose lanes take the Taylor steps.
    #[inline]
    pub(crate) fn is_in_lanes(&self) -> bool {
        self.orders_per_bit_in_lanes.is_some()
    }

    #[cfg(feature = "parallel")]
    pub(crate) fn run_in_lanes(&mut self, layout: &crate::kernel::Layout) {
        self.orders_per_bit_in_lanes = Some(layout.orders_per_bit);
    }

    /// Whether the caller has chosen a time to land on, or changed the parameters, and so will probably keep doing so.
    #[inline]
    pub(crate) fn is_in_control_loop(&self) -> bool {
        self.is_in_control_loop
    }

    pub(super) fn enter_control_loop(&mut self) {
        self.is_in_control_loop = true;
    }
}

/// The kernels that only some methods use.
impl<T: Real> System<T> {
    /// What programs and recurrences take in place of the parameters and modes.
    #[inline]
    pub(crate) fn constants(&self) -> &[T] {
        &self.constants
    }

    /// The model's code with those constants, for a Taylor expansion.
    #[inline]
    pub(crate) fn kernels(&mut self) -> (&mut dyn Equations<T>, &[T]) {
        (&mut *self.equations, &self.constants)
    }

    /// The program for Taylor steps, and the orders per bit of tolerance that suit it. A member of an ensemble needs no
    /// program of its own, and takes the order that suits the lanes.
    pub(crate) fn taylor_program(&self) -> (Option<Box<dyn StepCode<T>>>, Option<f64>) {
        let code = if self.is_in_lanes() { None } else { self.equations.step_code() };
        let orders_per_bit = self.orders_per_bit_in_lanes.or(code.as_ref().map(|code| code.layout().orders_per_bit));
        (code, orders_per_bit)
    }

    /// Writes the entries of A in y' = A·y + g, and then each oscillator's frequency β.
    pub(crate) fn linear_part(&mut self, values: &mut [T]) {
        self.equations.run(Routine::Linear, &self.inputs, &T::zero(), &[], values);
    }

    /// The recurrences of g, if they have been added.
    pub(crate) fn perturbation(&self) -> Option<&dyn Equations<T>> {
        self.perturbation.as_deref()
    }

    #[inline]
    pub(crate) fn perturbation_mut(&mut self) -> Option<&mut (dyn Equations<T> + 'static)> {
        self.perturbation.as_deref_mut()
    }

    /// Writes the constants of those recurrences, which are not the model's own.
    pub(crate) fn perturbation_constants(&mut self, t: &T, constants: &mut [T]) {
        if let Some(kernels) = &mut self.perturbation {
            kernels.run(Routine::Constants, &self.inputs, t, &[], constants);
        }
    }

    /// Whether the CD stages have been added.
    pub(crate) fn has_stages(&self) -> bool {
        self.stages.is_some()
    }

    /// Takes a run of ESIMM steps with them.
    #[inline]
    pub(crate) fn extrapolate(&mut self, run: &mut Run<T>, weights: &[T], ring: &mut [T], results: &mut [T]) {
        if let Some(stages) = &mut self.stages {
            stages.extrapolate(run, &self.constants, weights, ring, results);
        }
    }
}

/// The modes of the surfaces, and what events change.
impl<T: Real> System<T> {
    #[inline]
    pub(super) fn surface(&self, index: usize) -> Surface {
        self.structure.surfaces[index]
    }

    #[inline]
    pub(super) fn mode(&self, surface: usize) -> &T {
        &self.inputs[self.shape.parameters + 2 * surface]
    }

    #[inline]
    pub(super) fn is_sliding(&self, surface: usize) -> bool {
        self.inputs[self.shape.parameters + 2 * surface + 1] > T::zero()
    }

    /// Returns whether anything changed. The constants are stale until the next `bind`.
    pub(super) fn set_mode(&mut self, surface: usize, mode: T, sliding: bool) -> bool {
        let (old, place) = (self.mode(surface), self.shape.parameters + 2 * surface);
        let changed = (*old != mode && (old.is_finite() || mode.is_finite())) || self.is_sliding(surface) != sliding;
        (self.inputs[place], self.inputs[place + 1]) = (mode, T::from_i64(sliding.into()));
        changed
    }

    pub(super) fn save_modes(&self) -> Vec<T> {
        Vec::from(&self.inputs[self.shape.parameters..])
    }

    pub(super) fn restore_modes(&mut self, saved: &[T]) {
        self.inputs[self.shape.parameters..].clone_from_slice(saved);
        self.bind();
    }

    /// Gives `values` to the targets of these assignments: states in `y`, or parameters.
    pub(super) fn assign(&mut self, assignments: Range<usize>, values: &[T], y: &mut [T]) {
        for (value, target) in values.iter().zip(&self.structure.targets[assignments]) {
            match (*target as usize).checked_sub(y.len()) {
                Some(parameter) => self.inputs[parameter] = value.clone(),
                None => y[*target as usize] = value.clone(),
            }
        }
        if !values.is_empty() {
            self.bind();
        }
    }

    /// The outputs under the constants that held before a switch or an event.
    pub(super) fn outputs_under(&mut self, constants: &[T], t: &T, y: &[T], outputs: &mut [T]) {
        self.equations.run(Routine::Outputs, constants, t, y, outputs);
    }
}
