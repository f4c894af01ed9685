//! Step control and dense output for the methods for mechanics.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::pace::Pace;
use super::rule::Point;
use super::scales::radius;
use super::solver::{Length, Solver};
use crate::driver::{resolution, Cause, Goal, Interpolant, Started, Stepper, System, Tolerances};
use crate::methods::control::{first_step, shortened, step_end, step_factor, PulseGuard};
use crate::methods::hermite::Hermite;
use crate::real::{Function, Real};

/// The most values and slopes in one step's dense output.
const MOST_CONDITIONS: usize = 64;
/// Where a step is cut in two to check it. No period of a forcing divides both parts.
const CUT: f64 = 0.4714;
/// A step is kept with the very error that is estimated, and not extrapolated. So that must be this much smaller.
const MARGIN: f64 = 32.0;
/// The parts are solved to this many bits below the tolerance.
const GUARD_BITS: f64 = 12.0;
/// A paced run starts with steps of at most this share of its span, in case the force does not show its time scale.
const FIRST_SHARE: f64 = 0.06;

/// How adaptive steps are chosen.
pub enum Control<T> {
    /// Each as long as its error allows.
    Classical,
    /// By a pace. If it `is_checked`, the errors set that pace.
    Symmetric { pace: Box<Pace<T>>, is_checked: bool },
    /// By the change in the radius of curvature, as Kosmas and Vlachos (2009) propose.
    Curvature,
}

pub struct Profile {
    pub name: &'static str,
    pub order: usize,
    /// The bound on ωh that keeps a step clear of the poles of its coefficients. `None` if it is not fitted.
    pub largest_phase: Option<f64>,
}

pub struct Geometric<T> {
    solver: Solver<T>,
    profile: Profile,
    control: Control<T>,
    tolerances: Tolerances<T>,
    pulses: PulseGuard<T>,
    /// The ends of the last step, the end of the step under way, and two more points.
    before: Point<T>,
    now: Point<T>,
    next: Point<T>,
    spare: [Point<T>; 2],
    /// The last step's frequency, and the length to go by for the next.
    omega: T,
    length: Option<T>,
    dense: Hermite<T>,
    is_fitted: bool,
    scratch: Vec<T>,
}

impl<T: Real> Geometric<T> {
    pub fn start(
        solver: Solver<T>,
        profile: Profile,
        control: Control<T>,
        system: &System<T>,
        tolerances: Tolerances<T>,
    ) -> Started<T> {
        let point = || Point::new(system.states());
        Ok(Box::new(Self {
            solver,
            profile,
            control,
            tolerances,
            pulses: PulseGuard::new(system),
            before: point(),
            now: point(),
            next: point(),
            spare: [point(), point()],
            omega: T::zero(),
            length: None,
            dense: Hermite::new(system.states(), MOST_CONDITIONS + 2),
            is_fitted: false,
            scratch: vec![T::zero(); 2 * system.states()],
        }))
    }

    fn fixed_step(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let phase = ((goal.time.clone() - &self.now.t) * &self.solver.declared).abs().to_f64();
        if let Some(limit) = self.profile.largest_phase.filter(|limit| phase > *limit * (1.0 + 1e-9)) {
            let requirement = alloc::format!("ωh is {phase:.3}, and must be at most {limit}");
            return Err(Cause::NearPole { requirement });
        }
        self.solver.solve(system, &self.now, Length::Until(goal.time.clone()), &mut self.next)
    }

    /// The error of the step to `next` in tolerances, from two steps of about half its length.
    fn error(&mut self, system: &mut System<T>) -> f64 {
        let ([middle, end], omega) = (&mut self.spare, self.solver.omega.clone());
        let cut = (self.next.t.clone() - &self.now.t) * T::from_f64(CUT) + &self.now.t;
        if cut == self.now.t || cut == self.next.t {
            return 0.0;
        }
        let slack = T::precision_bits() as f64 - self.tolerances.bits() - GUARD_BITS;
        let rough = |until: T| Length::Roughly { until, slack };
        let first = self.solver.solve(system, &self.now, rough(cut), middle);
        if first.and_then(|()| self.solver.solve(system, middle, rough(self.next.t.clone()), end)).is_err() {
            return f64::INFINITY;
        }
        self.solver.omega = omega;
        let errors = (0..end.y.len()).map(|i| {
            let size = self.now.y[i].abs().larger(end.y[i].abs());
            let noise = size.clone() * T::epsilon() * T::from_i64(8);
            (((self.next.y[i].clone() - &end.y[i]).abs() - noise) / self.tolerances.attainable(i, &size)).to_f64()
        });
        let power = self.profile.order as i32 + 1;
        errors.fold(0.0, f64::max) / (1.0 - CUT.powi(power) - (1.0 - CUT).powi(power))
    }

    /// The paper's indicator in absolute tolerances: how far the radius of curvature strays from its tangent in time.
    fn indicator(&mut self, system: &mut System<T>) -> Result<f64, Cause> {
        let (coordinates, ahead, now) = (&self.solver.frame.coordinates, &mut self.spare[0], &self.now);
        let (h, share) = (self.next.t.clone() - &now.t, T::epsilon().apply(Function::Cbrt));
        let nudge = h * &share;
        ahead.y.iter_mut().zip(now.y.iter().zip(&now.f)).for_each(|(ahead, (y, f))| *ahead = f.clone() * &nudge + y);
        ahead.t = nudge + &now.t;
        ahead.evaluate(system);
        let [start, near, end] = [now, ahead, &self.next].map(|point| radius(coordinates, point));
        let indicator = ((end - &start).abs() - (near - &start).abs() / share).abs();
        let scaled = (indicator / self.tolerances.weight(coordinates[0].position, &T::zero())).to_f64();
        let refusal = || Cause::invalid("the path", "curved everywhere, for the step to follow its curvature");
        scaled.is_finite().then_some(scaled).ok_or_else(refusal)
    }

    fn stalled(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Cause {
        system.stalled(&self.tolerances, &self.now.t, &self.now.y, &self.now.f, &goal.time)
    }

    fn controlled_step(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let by_curvature = matches!(self.control, Control::Curvature);
        let power = if by_curvature { 2 } else { self.profile.order + 1 };
        let mut length = self.length.take().unwrap_or_else(|| {
            let start = (&self.now.t, &*self.now.y, &*self.now.f);
            first_step(system, &self.tolerances, start, goal, power, &mut self.scratch)
        });
        if let Some(phase) = self.profile.largest_phase {
            length = length.smaller(T::from_f64(0.8 * phase) / &self.solver.declared);
        }
        if by_curvature {
            // The indicator vanishes on a circle.
            length = length.smaller(Pace::new(None).length(&self.solver.read(system, &self.now, true).quartic_rate));
        }
        length = self.pulses.limit(system, &self.now.t, &self.now.y, length);
        loop {
            let Some(end) = step_end(&self.now.t, &length, goal) else { return Err(self.stalled(system, goal)) };
            let h = end.clone() - &self.now.t;
            let error = match self.solver.solve(system, &self.now, Length::Until(end), &mut self.next) {
                Err(_) => f64::INFINITY,
                Ok(()) if by_curvature => self.indicator(system)?,
                Ok(()) => self.error(system) * MARGIN,
            };
            let factor = (0.8 * step_factor(error, power)).clamp(0.2, 4.0);
            if error <= 1.0 {
                let next = h.abs() * T::from_f64(factor);
                self.length = Some(if self.next.t == goal.time && factor >= 1.0 { next.larger(length) } else { next });
                return Ok(());
            }
            system.count_rejection();
            length = shortened(length, &h, factor);
        }
    }

    fn symmetric_step(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let quartic_rate = self.solver.read(system, &self.now, true).quartic_rate;
        let remaining = (goal.time.clone() - &self.now.t).abs();
        let safe = self.pulses.limit(system, &self.now.t, &self.now.y, remaining.clone());
        let bound = step_end(&self.now.t, &safe, goal).unwrap_or_else(|| goal.time.clone());
        if let Control::Symmetric { pace, is_checked: true } = &mut self.control {
            let least = resolution(&self.now.t.abs().larger(goal.end.abs())) * T::from_i64(1024);
            pace.open(((goal.end.clone() - &self.now.t).abs() * T::from_f64(FIRST_SHARE)).larger(least));
        }
        while let Control::Symmetric { pace, is_checked } = &self.control {
            let (own, is_checked) = (pace.length(&quartic_rate), *is_checked);
            if !(own > resolution(&self.now.t) * T::from_i64(2) || own >= remaining) {
                break;
            }
            // The step's own length lies half way between the last step and the next.
            let ratio = self.length.take().map_or_else(T::one, |last| own.clone() / last);
            let guess = own * T::from_f64(0.7).larger(ratio).smaller(T::from_f64(1.4));
            let outcome = self.solver.solve(
                system,
                &self.now,
                Length::Symmetric { pace, guess, bound: bound.clone() },
                &mut self.next,
            );
            let length = (self.next.t.clone() - &self.now.t).abs();
            let error = match outcome {
                Ok(()) if is_checked => self.error(system),
                Ok(()) => 0.0,
                Err(_) => f64::INFINITY,
            };
            if let Control::Symmetric { pace, .. } = &mut self.control {
                let stands = match is_checked {
                    true => pace.accepts(&length, &quartic_rate, error, self.profile.order + 1),
                    false => pace.trusts(&length, &quartic_rate, (error == 0.0).then_some(&self.solver.quartic_rate)),
                };
                if stands {
                    self.length = Some(length);
                    return Ok(());
                }
            }
            system.count_rejection();
        }
        Err(self.stalled(system, goal))
    }

    /// Fits a polynomial to shorter steps from the last step's start. It has the method's order, and as much more as
    /// it takes to follow the oscillator to round-off.
    fn fit(&mut self, system: &mut System<T>) {
        if core::mem::replace(&mut self.is_fitted, true) {
            return;
        }
        let half = (self.now.t.clone() - &self.before.t) * T::from_f64(0.5);
        let (quarter_phase, mut bits) = ((half.clone() * &self.omega).abs().to_f64() / 2.0, 1.0);
        let for_oscillator = (1..MOST_CONDITIONS).find(|degree| {
            bits += (quarter_phase / *degree as f64).log2();
            bits < 4.0 - T::precision_bits() as f64
        });
        let conditions = for_oscillator.unwrap_or(MOST_CONDITIONS).max(self.profile.order + 2);
        let has_slopes = !self.solver.rule.is_stiff();
        let gaps = if has_slopes { conditions.div_ceil(2) } else { conditions } - 1;

        let middle = self.before.t.clone() + &half;
        // Powers about the start keep the digits of an early event, but cost up to 2.6 bits for each degree.
        let origin = if 3 * conditions < T::precision_bits() { self.before.t.clone() } else { middle.clone() };
        self.dense.begin(origin.clone(), half.clone());
        let mut last = self.before.t.clone();
        for node in 0..=gaps {
            let t = T::from_f64(-(core::f64::consts::PI * node as f64 / gaps as f64).cos()) * &half + &middle;
            let is_inside = (t.clone() - &last) / &half > T::zero() && (self.now.t.clone() - &t) / &half > T::zero();
            let point = match node {
                0 => &self.before,
                _ if node == gaps => &self.now,
                _ if is_inside
                    && self.solver.solve(system, &self.before, Length::Until(t), &mut self.spare[0]).is_ok() =>
                {
                    &self.spare[0]
                }
                _ => continue,
            };
            self.dense.push((point.t.clone() - &origin) / &half, &point.y, has_slopes.then_some(&point.f));
            last = point.t.clone();
        }
        self.dense.finish();
    }
}

impl<T: Real> Stepper<T> for Geometric<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.now.t = t.clone();
        self.now.y.clone_from_slice(y);
        self.now.evaluate(system);
        self.solver.frame.bind(system);
        if self.profile.largest_phase.is_some() && self.solver.estimate.is_none() {
            self.solver.declared = self.solver.frame.frequency(system);
        }
        if let Control::Symmetric { pace, .. } = &mut self.control {
            pace.respect(self.solver.declared.clone());
        }
        self.length = None;
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        if !self.solver.declared.is_finite() {
            let undefined = system.undefined_at(&self.now.t, &self.now.y);
            return Err(undefined.unwrap_or_else(|| Cause::invalid("the frequency", "finite")));
        }
        match self.control {
            _ if goal.fixed => self.fixed_step(system, goal)?,
            Control::Symmetric { .. } => self.symmetric_step(system, goal)?,
            Control::Classical | Control::Curvature => self.controlled_step(system, goal)?,
        }
        core::mem::swap(&mut self.before, &mut self.now);
        core::mem::swap(&mut self.now, &mut self.next);
        (self.omega, self.is_fitted) = (self.solver.omega.clone(), false);
        Ok(self.now.t.clone())
    }

    fn time(&self) -> &T {
        &self.now.t
    }

    fn state(&self) -> &[T] {
        &self.now.y
    }

    fn interpolate(&mut self, system: &mut System<T>, t: &T, y: &mut [T]) {
        self.fit(system);
        self.dense.polynomial.evaluate(t, y);
    }

    fn interpolant(&mut self, system: &mut System<T>) -> Interpolant<T> {
        self.fit(system);
        Interpolant::Polynomial(self.dense.polynomial.clone())
    }

    fn stability_limit(&self) -> Option<f64> {
        None
    }

    fn name(&self) -> &'static str {
        self.profile.name
    }
}
