//! Which side of each surface the solution is on, decided afresh wherever a step starts after a jump or a crossing.
//!
//! Away from a surface that is the sign of its function g. On it, to within rounding, g's rate decides. If the rates on
//! both sides point at the surface, the solution slides along it (Filippov, 1988).

use alloc::vec;
use alloc::vec::Vec;

use super::thresholds::{DEEPEST_CONTACT, RELEASE_OFFSETS, ROUNDS_PER_SURFACE, SLIDING_NOISE, STATE_NUDGE, TIME_NOISE};
use crate::driver::{resolution, scatter_factor, Cause, System};
use crate::kernel::{Routine, Surface};
use crate::real::{Function, Real};

/// A watched function leaving its region.
#[derive(Clone, Copy, PartialEq)]
pub struct Crossing {
    pub surface: usize,
    pub upward: bool,
}

/// The solution's contact with a surface.
#[derive(Clone)]
pub struct Contact<T> {
    /// The surface: 0 for a sign, and a whole number for a floor.
    pub level: T,
    /// g there, which rounding keeps from being `level`. It stands in for `level` until g has moved away.
    pub anchor: T,
}

/// How the solution stands towards one surface.
#[derive(Clone)]
pub struct Standing<T> {
    pub contact: Option<Contact<T>>,
    /// How much of g is rounding noise.
    pub noise: T,
    /// Whether the last decision found it newly on the surface, or passing through.
    pub touched: bool,
    decided: bool,
}

pub struct Modes<T> {
    pub standings: Vec<Standing<T>>,
    /// Each g, then each rate.
    values: Vec<T>,
    /// The same, at a nudged state or in a trial mode.
    others: Vec<T>,
    nudged: Vec<T>,
    backward: bool,
}

/// Where a decision is made. Rounding in time is judged at `scale`.
pub struct Point<'a, T> {
    pub t: &'a T,
    pub y: &'a [T],
    pub scale: &'a T,
}

fn plain_mode<T: Real>(surface: Surface, g: &T) -> T {
    g.apply(if surface.floor { Function::Floor } else { Function::Sign })
}

impl<T: Real> Modes<T> {
    pub fn new(surfaces: usize, states: usize, backward: bool) -> Self {
        let standing = Standing { contact: None, noise: T::zero(), touched: false, decided: false };
        let (values, nudged) = (vec![T::zero(); 2 * surfaces], vec![T::zero(); states]);
        Self { standings: vec![standing; surfaces], others: values.clone(), values, nudged, backward }
    }

    /// g, as last measured.
    pub fn value(&self, surface: usize) -> &T {
        &self.values[surface]
    }

    /// How fast g rises in the direction of travel, as last measured.
    pub fn rate(&self, surface: usize) -> T {
        self.directed(&self.values[self.standings.len() + surface])
    }

    fn directed(&self, rate: &T) -> T {
        if self.backward {
            -rate.clone()
        } else {
            rate.clone()
        }
    }

    /// The lower and the upper bound on a watched function in the present mode. While sliding, that function is the
    /// share of the upper side's field in the motion.
    pub fn bounds(&self, system: &System<T>, index: usize) -> [Option<T>; 2] {
        let mode = system.mode(index);
        let at = |level: T| match &self.standings[index].contact {
            Some(contact) if contact.level == level => contact.anchor.clone(),
            _ => level,
        };
        if system.is_sliding(index) {
            [Some(T::zero()), Some(T::one())]
        } else if system.surface(index).floor {
            [Some(at(mode.clone())), Some(at(T::one() + mode))]
        } else {
            [(*mode >= T::zero()).then(|| at(T::zero())), (*mode <= T::zero()).then(|| at(T::zero()))]
        }
    }

    /// How far past `bound` a watched function can be without that meaning anything.
    pub fn allowance(&self, system: &System<T>, index: usize, bound: &T) -> T {
        match &self.standings[index] {
            _ if system.is_sliding(index) => T::epsilon() * T::from_i64(SLIDING_NOISE),
            Standing { contact: Some(contact), noise, .. } if contact.anchor == *bound => noise.clone(),
            _ => T::zero(),
        }
    }

    /// Evaluates each g with its rate and its noise.
    pub fn measure(&mut self, system: &mut System<T>, point: &Point<T>) {
        system.evaluate(Routine::Surfaces, point.t, point.y, &mut self.values);
        for (i, (nudged, y)) in self.nudged.iter_mut().zip(point.y).enumerate() {
            *nudged = T::epsilon() * T::from_f64(STATE_NUDGE * scatter_factor(i)) * y + y;
        }
        system.evaluate(Routine::Surfaces, point.t, &self.nudged, &mut self.others);
        let (count, finite) = (self.standings.len(), |part: T| if part.is_finite() { part.abs() } else { T::zero() });
        for (index, standing) in self.standings.iter_mut().enumerate() {
            let in_time = resolution(point.scale) * T::from_i64(TIME_NOISE) * &self.values[count + index];
            standing.noise = finite(self.others[index].clone() - &self.values[index]) + finite(in_time);
        }
    }

    /// Forgets a contact once g is clear of it.
    pub fn release(&mut self, index: usize, g: &T) {
        let Standing { contact, noise, .. } = &mut self.standings[index];
        contact.take_if(|contact| {
            (g.clone() - &contact.anchor).abs()
                > (contact.anchor.clone() - &contact.level).abs() * T::from_i64(RELEASE_OFFSETS) + &*noise
        });
    }

    /// Brings the contacts up to date at the end of a stretch, before anything there changes.
    pub fn arrive(&mut self, system: &mut System<T>, point: &Point<T>) {
        self.measure(system, point);
        for index in 0..self.standings.len() {
            let g = self.values[index].clone();
            match &mut self.standings[index].contact {
                // The error of each step has carried the solution a little off the surface.
                Some(contact) if system.is_sliding(index) => contact.anchor = g,
                _ => self.release(index, &g),
            }
        }
    }

    /// Sets every mode. A surface may lie inside another's function, so this repeats until nothing changes.
    pub fn decide(
        &mut self,
        system: &mut System<T>,
        point: &Point<T>,
        crossing: Option<Crossing>,
    ) -> Result<(), Cause> {
        self.standings.iter_mut().for_each(|standing| (standing.decided, standing.touched) = (false, false));
        match crossing {
            Some(crossing) => self.cross(system, point, crossing)?,
            None => self.measure(system, point),
        }
        for _ in 0..ROUNDS_PER_SURFACE * (self.standings.len() + 1) {
            let mut changed = false;
            for index in 0..self.standings.len() {
                if self.level_at(system, index).is_none() {
                    changed |= system.set_mode(index, plain_mode(system.surface(index), &self.values[index]), false);
                    (self.standings[index].contact, self.standings[index].decided) = (None, false);
                }
            }
            // Rates mean something only once the surfaces that are far off have their modes.
            for index in 0..if changed { 0 } else { self.standings.len() } {
                if let Some(level) = self.level_at(system, index).filter(|_| !self.standings[index].decided) {
                    changed |= self.depart(system, point, index, level, None)?;
                }
            }
            if !changed {
                break;
            }
            system.bind();
            self.measure(system, point);
        }
        match (0..self.standings.len()).find(|index| !system.mode(*index).is_finite()) {
            Some(index) => Err(system.undefined_surface(index, point.t, point.y)),
            None => Ok(()),
        }
    }

    /// Sets the modes of the instant of a crossing: zero for each surface that was touched, and the side of any
    /// surface that matters only then, as that of `v` does in `x == 0 && v > 0`.
    pub fn enter_instant(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        let mut changed = false;
        for (index, standing) in self.standings.iter().enumerate() {
            if standing.touched && !system.surface(index).floor {
                changed |= system.set_mode(index, T::zero(), system.is_sliding(index));
            }
        }
        if changed {
            self.activate(system, t, y);
        }
    }

    /// Evaluates the surfaces in trial modes, giving a side to each that matters only in those.
    fn activate(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        for _ in 0..=self.standings.len() {
            system.bind();
            system.evaluate(Routine::Surfaces, t, y, &mut self.others);
            let mut changed = false;
            for (index, (g, earlier)) in self.others.iter().zip(&self.values).take(self.standings.len()).enumerate() {
                if *earlier == T::zero() && *g != T::zero() {
                    changed |= system.set_mode(index, plain_mode(system.surface(index), g), system.is_sliding(index));
                }
            }
            if !changed {
                break;
            }
        }
    }

    /// Whether any g, as last measured, is on a level that it was not known to touch.
    pub fn has_new_contact(&self, system: &System<T>) -> bool {
        let is_new = |index: usize| self.standings[index].contact.is_none() && self.level_at(system, index).is_some();
        (0..self.standings.len()).any(is_new)
    }

    /// The level that g is on, if any.
    fn level_at(&self, system: &System<T>, index: usize) -> Option<T> {
        let (g, standing) = (&self.values[index], &self.standings[index]);
        let is_at = |value: &T| (g.clone() - value).abs() <= standing.noise;
        let nearest =
            if system.surface(index).floor { (T::from_f64(0.5) + g).apply(Function::Floor) } else { T::zero() };
        match &standing.contact {
            Some(contact) if is_at(&contact.anchor) => Some(contact.level.clone()),
            _ => is_at(&nearest).then_some(nearest),
        }
    }

    /// Acts on a crossing that a step has shown. The values are those that `arrive` measured.
    fn cross(&mut self, system: &mut System<T>, point: &Point<T>, crossing: Crossing) -> Result<(), Cause> {
        let Crossing { surface: index, upward } = crossing;
        let (surface, mode) = (system.surface(index), system.mode(index).clone());
        if system.is_sliding(index) {
            let level = if surface.floor { mode } else { T::zero() };
            system.set_mode(index, side(surface, &level, upward), false);
            self.standings[index].decided = true;
        } else {
            let level = if surface.floor { mode + T::from_i64(upward.into()) } else { T::zero() };
            let beyond = if upward { self.values[index].clone() - &level } else { level.clone() - &self.values[index] };
            // A function that jumps across, as `tan` does at a pole, makes no contact.
            if beyond <= self.standings[index].noise.clone() * T::from_i64(DEEPEST_CONTACT) {
                self.depart(system, point, index, level, Some(upward))?;
            }
        }
        system.bind();
        self.measure(system, point);
        Ok(())
    }

    /// Chooses the mode for a surface that the solution is on. Returns whether that is a change.
    fn depart(
        &mut self,
        system: &mut System<T>,
        point: &Point<T>,
        index: usize,
        level: T,
        crossed: Option<bool>,
    ) -> Result<bool, Cause> {
        let (surface, old, was_sliding) = (system.surface(index), system.mode(index).clone(), system.is_sliding(index));
        let way = match surface.group {
            Some(_) => self.across_jump(system, point, index, &level, crossed),
            None => crossed.or(direction(&self.rate(index))).map_or(Way::Unknown, Way::Leave),
        };
        let sliding = way == Way::Slide;
        let was_on = self.standings[index].contact.as_ref().is_some_and(|contact| contact.level == level);
        let mode = match way {
            Way::Slide | Way::Rest => level.clone(),
            Way::Leave(upward) => side(surface, &level, upward),
            // The rate does not tell, so the next step will: if it goes the other way, it is taken again.
            Way::Unknown if was_on && old.is_finite() => old.clone(),
            Way::Unknown => plain_mode(surface, &self.values[index]),
        };
        let is_rival = |other: &usize| {
            *other != index && system.is_sliding(*other) && system.surface(*other).group == surface.group
        };
        if let Some(other) = (0..if sliding { self.standings.len() } else { 0 }).find(is_rival) {
            return Err(Cause::Sliding { surfaces: [other, index].map(|index| system.name_of_surface(index)).into() });
        }
        let changed = mode != old || sliding != was_sliding;
        let contact = Some(Contact { level, anchor: self.values[index].clone() });
        let standing = &mut self.standings[index];
        (standing.contact, standing.decided, standing.touched) = (contact, true, changed || !was_on);
        system.set_mode(index, mode, sliding);
        if surface.group.is_some() {
            system.bind();
        }
        Ok(changed)
    }

    /// The way on from a surface at which the right-hand side jumps.
    fn across_jump(
        &mut self,
        system: &mut System<T>,
        point: &Point<T>,
        index: usize,
        level: &T,
        crossed: Option<bool>,
    ) -> Way {
        let (surface, old, was_sliding) = (system.surface(index), system.mode(index).clone(), system.is_sliding(index));
        let was_on = self.standings[index].contact.is_some() && !was_sliding;
        let sides = [side(surface, level, false), side(surface, level, true)];
        let [below, above, exactly_on] = [&sides[0], &sides[1], level].map(|mode| {
            system.set_mode(index, mode.clone(), false);
            self.activate(system, point.t, point.y);
            self.directed(&self.others[self.standings.len() + index])
        });
        // A model that says what happens exactly on the surface, and says rest, is taken at its word.
        let has_left = crossed.is_some() && old == T::zero() || crossed.is_none() && was_on && old != T::zero();
        if !surface.floor && exactly_on == T::zero() && !has_left && !was_sliding {
            return Way::Rest;
        }
        // A side that was just left is known to push towards the surface, and one just entered not to, even if
        // rounding in a tangential rate says otherwise.
        let margin = (below.clone() - &above).abs() * T::epsilon() * T::from_i64(SLIDING_NOISE);
        let pushes = |rate: T, from_above: bool| match crossed {
            Some(upward) if upward != from_above => rate >= -margin.clone(),
            None if was_on && old == sides[usize::from(from_above)] => rate > margin,
            _ => rate > T::zero(),
        };
        if pushes(below.clone(), false) && pushes(-above.clone(), true) && below > above {
            return Way::Slide;
        }
        let carries_on = |upward: &bool| direction(if *upward { &above } else { &below }) == Some(*upward);
        let agreed = direction(&below).filter(carries_on).filter(|upward| Some(*upward) == direction(&above));
        crossed.or(agreed).or(direction(&exactly_on).filter(carries_on)).map_or(Way::Unknown, Way::Leave)
    }
}

/// How the solution goes on from a surface.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// Upwards, or downwards.
    Leave(bool),
    Slide,
    Rest,
    Unknown,
}

/// The mode just above or below a level.
fn side<T: Real>(surface: Surface, level: &T, upward: bool) -> T {
    match (surface.floor, upward) {
        (true, true) => level.clone(),
        (false, true) => T::one(),
        (_, false) => level.clone() - T::one(),
    }
}

fn direction<T: Real>(rate: &T) -> Option<bool> {
    rate.partial_cmp(&T::zero()).filter(|ordering| ordering.is_ne()).map(|ordering| ordering.is_gt())
}
