//! Crosses the last sliver of time before or after a surface with one Euler step, called a *bridge*.
//!
//! A method's own step fails there if a branch is undefined at or beyond the surface, as `sqrt(x)` is at x = 0.

use super::modes::{Crossing, Point};
use super::thresholds::{BRIDGE_CLEARANCE, BRIDGE_REACH, SHORTEST_BRIDGE};
use super::Switching;
use crate::driver::{resolution, Goal, Stepper, System};
use crate::real::Real;

impl<T: Real> Switching<T> {
    /// After a step has failed, moves onto or off a surface by one Euler step, if that is what stands in the way.
    /// Returns the crossing at its end, if any.
    #[cold]
    pub(super) fn bridge(
        &mut self,
        system: &mut System<T>,
        stepper: &dyn Stepper<T>,
        goal: &Goal<T>,
    ) -> Option<Option<Crossing>> {
        let point = Point { t: stepper.time(), y: stepper.state(), scale: stepper.time() };
        let crossing = if self.has_slopes(system, point.t, point.y) {
            Some(self.reach(system, &point, goal)?)
        } else {
            self.leave(system, &point, goal)?;
            None
        };
        self.is_bridged = true;
        Some(crossing)
    }

    /// Evaluates the right-hand side, and says whether it is finite.
    fn has_slopes(&mut self, system: &mut System<T>, t: &T, y: &[T]) -> bool {
        system.derivative(t, y, &mut self.slopes[..y.len()]);
        self.slopes[..y.len()].iter().all(Real::is_finite)
    }

    fn euler(&mut self, point: &Point<T>, length: T, goal: &Goal<T>) {
        let remaining = goal.time.clone() - point.t;
        self.time = match remaining.abs() <= length {
            true => goal.time.clone(),
            false => (if remaining < T::zero() { -length } else { length }) + point.t,
        };
        let h = self.time.clone() - point.t;
        self.state
            .iter_mut()
            .zip(point.y.iter().zip(&self.slopes))
            .for_each(|(state, (y, f))| *state = f.clone() * &h + y);
    }

    /// `if x > 0 { sqrt(x) } …` ends at its surface, so steps come as close as they like but never cross.
    fn reach(&mut self, system: &mut System<T>, point: &Point<T>, goal: &Goal<T>) -> Option<Crossing> {
        self.modes.measure(system, point);
        let arrival = |surface: usize| {
            let (rate, standing) = (self.modes.rate(surface), &self.modes.standings[surface]);
            let upward = rate > T::zero();
            let gap =
                (self.modes.bounds(system, surface)[usize::from(upward)].clone()? - self.modes.value(surface)).abs();
            let is_near = gap <= standing.noise.clone() * T::from_i64(BRIDGE_REACH) && standing.contact.is_none();
            let wait = (gap + &standing.noise) / rate.abs();
            (is_near && wait.is_finite() && !system.surface(surface).passive)
                .then_some((wait, Crossing { surface, upward }))
        };
        let (wait, crossing) =
            (0..self.departures.len()).filter_map(arrival).reduce(|a, b| if b.0 < a.0 { b } else { a })?;
        self.euler(point, wait, goal);
        Some(crossing)
    }

    /// `if t > 0 { sin(t)/t } else { 1 }` is undefined on its surface in the branch that follows, so the first move is
    /// made with the model's own value there.
    fn leave(&mut self, system: &mut System<T>, point: &Point<T>, goal: &Goal<T>) -> Option<()> {
        let surfaces = self.departures.len();
        let is_left = |switching: &Self, system: &System<T>, surface: usize| {
            switching.modes.standings[surface].contact.is_some()
                && !system.surface(surface).floor
                && !system.is_sliding(surface)
        };
        (0..surfaces).any(|surface| is_left(self, system, surface)).then_some(())?;
        let locked = system.save_modes();
        for surface in 0..surfaces {
            if is_left(self, system, surface) {
                system.set_mode(surface, T::zero(), false);
            }
        }
        system.bind();
        let is_defined = self.has_slopes(system, point.t, point.y);
        self.modes.measure(system, point);
        let waits = (0..surfaces).filter(|surface| is_left(self, system, *surface));
        let waits = waits.map(|surface| {
            self.modes.standings[surface].noise.clone() * T::from_i64(BRIDGE_CLEARANCE) / self.modes.rate(surface).abs()
        });
        let least = ((goal.end.clone() - point.t).abs() * T::epsilon() * T::epsilon())
            .larger(resolution(point.t) * T::from_i64(SHORTEST_BRIDGE));
        let length = waits.filter(Real::is_finite).reduce(T::larger).map(|wait| wait.larger(least));
        system.restore_modes(&locked);
        self.euler(point, length.filter(|_| is_defined)?, goal);
        // If the branch is not even integrable there, as 1/t is not, the sliver is no longer negligible.
        let (later, h) = (&mut self.slopes[point.y.len()..], self.time.clone() - point.t);
        system.derivative(&self.time, &self.state, later);
        let (earlier, later) = self.slopes.split_at(point.y.len());
        let is_negligible =
            |i: usize| ((later[i].clone() - &earlier[i]) * &h).abs() <= self.tolerances.weight(i, &self.state[i]);
        (0..point.y.len()).all(is_negligible).then_some(())
    }
}
