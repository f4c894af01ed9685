//! Finds where, within the last step, a watched function first leaves its region.
//!
//! A Taylor step brings each function's own polynomial. Otherwise the functions are sampled along the dense output, in
//! windows short enough for a polynomial to follow them. Either way a root is then polished on the function itself.

use alloc::vec;
use alloc::vec::Vec;

use super::modes::{Crossing, Point};
use super::roots::{first_outside, is_clear, sign_changes, value};
use super::thresholds::{
    CHECKS, DEPTH_SAMPLES, FAR_FROM_BOUND, FIT_NOISE, FIT_TOLERANCE, HEIGHT_SAMPLES, LATE_EXIT, MOST_WINDOWS, NODES,
    SHALLOW, SHORTEST_WINDOW,
};
use super::Switching;
use crate::driver::{resolution, Stepper, System};
use crate::kernel::Routine;
use crate::real::Real;

/// Where a polynomial leaves its region, with a place on either side, all as fractions of the window.
#[derive(Clone)]
struct Exit<T> {
    at: T,
    inside: T,
    outside: T,
    /// Where it comes back, or 1.
    until: T,
    upward: bool,
}

/// Where the step must end, and the crossing there, if that is the reason.
pub struct Cut<T> {
    pub time: T,
    pub crossing: Option<Crossing>,
}

pub struct Scanner<T> {
    /// `terms` coefficients per surface, in the fraction of the window.
    polynomials: Vec<T>,
    terms: usize,
    /// The distance from one bound, and room to shift that.
    distance: Vec<T>,
    roots: Vec<T>,
    exits: Vec<Option<Exit<T>>>,
    /// The watched functions at one time.
    values: Vec<T>,
    state: Vec<T>,
    /// The polynomial's slope at the last exit, in the direction of travel, unless a mode changed before it in the
    /// step.
    pub slope: Option<T>,
    has_passed: bool,
}

impl<T: Real> Scanner<T> {
    pub fn new(surfaces: usize, states: usize, own_terms: usize) -> Self {
        let (room, zeros) = (own_terms.max(NODES.len()), |count: usize| vec![T::zero(); count]);
        let (polynomials, distance, values, state) =
            (zeros(surfaces * room), zeros(2 * room), zeros(surfaces), zeros(states));
        Self {
            polynomials,
            terms: 0,
            distance,
            roots: Vec::with_capacity(room),
            exits: vec![None; surfaces],
            values,
            state,
            slope: None,
            has_passed: false,
        }
    }

    fn sample(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>, t: &T) {
        stepper.state_at(system, t, &mut self.state);
        system.evaluate(Routine::Watches, t, &self.state, &mut self.values);
    }

    /// Fits straight lines, which is all that a window of a few representable times can show.
    fn fit_line(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>, from: &T, to: &T) -> bool {
        self.terms = 2;
        self.sample(system, stepper, from);
        self.polynomials.chunks_exact_mut(2).zip(&self.values).for_each(|(line, value)| line[0] = value.clone());
        self.sample(system, stepper, to);
        self.polynomials
            .chunks_exact_mut(2)
            .zip(&self.values)
            .for_each(|(line, value)| line[1] = value.clone() - &line[0]);
        true
    }

    /// The first exit after `from` through the lower or the upper bound.
    fn exit(&mut self, surface: usize, bound: &T, upward: bool, from: &T, noise: T) -> Option<Exit<T>> {
        let (distance, scratch) = self.distance[..2 * self.terms].split_at_mut(self.terms);
        distance.clone_from_slice(&self.polynomials[surface * self.terms..][..self.terms]);
        distance[0] = distance[0].clone() - bound;
        if upward {
            distance.iter_mut().for_each(|coefficient| *coefficient = -coefficient.clone());
        }
        if distance[0] > T::zero() && is_clear(distance) {
            return None;
        }
        sign_changes(distance, scratch, &mut self.roots);
        let extent =
            HEIGHT_SAMPLES.iter().fold(T::zero(), |extent, x| extent.larger(value(distance, &T::from_f64(*x))));
        let mut allowance = noise.larger(extent * T::from_f64(SHALLOW));
        let (mut start, mut inside) = (from.clone(), from.clone());
        for end in self.roots.iter().filter(|root| *root > from).cloned().chain([T::one()]) {
            let places = DEPTH_SAMPLES.map(|share| (end.clone() - &start) * T::from_f64(share) + &start);
            let depths = places.iter().chain((end == T::one()).then_some(&end)).map(|x| (-value(distance, x), x));
            let (depth, deepest) = depths.reduce(|a, b| if b.0 > a.0 { b } else { a })?;
            if depth > allowance {
                return Some(Exit { at: start, inside, outside: deepest.clone(), until: end, upward });
            }
            if value(distance, &places[1]) > T::zero() {
                allowance = T::zero();
            }
            (inside, start) = (places[1].clone(), end);
        }
        None
    }
}

impl<T: Real> Switching<T> {
    /// Looks through the step from `start` that `stepper` has just taken.
    pub(super) fn scan(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>, start: &T) -> Option<Cut<T>> {
        let end = stepper.time().clone();
        (self.scanner.slope, self.scanner.has_passed) = (None, false);
        if stepper.watch_polynomials(&mut self.scanner.polynomials) {
            self.scanner.terms = stepper.watch_terms();
            return self.scan_window(system, stepper, start, &end);
        }
        self.measure_noise(system, stepper, start, &end);
        let (mut from, mut width) = (start.clone(), end.clone() - start);
        for _ in 0..MOST_WINDOWS {
            let to = if width.abs() >= (end.clone() - &from).abs() { end.clone() } else { from.clone() + &width };
            width = to.clone() - &from;
            if !self.fit(system, stepper, &from, &to) {
                width = width * T::from_f64(0.5);
                continue;
            }
            let cut = self.scan_window(system, stepper, &from, &to);
            if cut.is_some() || to == end {
                return cut;
            }
            (from, width) = (to, width * T::from_i64(2));
        }
        Some(Cut { time: from, crossing: None })
    }

    /// Takes the lesser of the noise at the two ends of the step, as one end may lie at a pole.
    fn measure_noise(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>, start: &T, end: &T) {
        let scale = &start.abs().larger(end.abs());
        stepper.state_at(system, start, &mut self.scanner.state);
        self.modes.measure(system, &Point { t: start, y: &self.scanner.state, scale });
        self.scanner
            .values
            .iter_mut()
            .zip(&self.modes.standings)
            .for_each(|(first, standing)| *first = standing.noise.clone());
        self.modes.measure(system, &Point { t: end, y: stepper.state(), scale });
        for (first, standing) in self.scanner.values.iter().zip(&mut self.modes.standings) {
            standing.noise = standing.noise.clone().smaller(first.clone());
        }
    }

    /// Fits polynomials to the watched functions over a window, and says whether they follow closely enough.
    fn fit(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>, from: &T, to: &T) -> bool {
        let (scanner, terms) = (&mut self.scanner, NODES.len());
        scanner.terms = terms;
        // The places that rounding of the times really gives, or else that rounding would pass for a bad fit.
        let times = NODES.map(|node| between(from, to, &T::from_f64(node)));
        let place = |t: &T| (t.clone() - from) / (to.clone() - from);
        if (to.clone() - from).abs() <= shortest_window(from, to) {
            return scanner.fit_line(system, stepper, from, to);
        }
        let nodes = times.each_ref().map(place);
        for (index, t) in times.iter().enumerate() {
            scanner.sample(system, stepper, t);
            scanner
                .values
                .iter()
                .enumerate()
                .for_each(|(surface, value)| scanner.polynomials[surface * terms + index] = value.clone());
        }
        // Divided differences, then their expansion in powers (Björck and Pereyra, 1970).
        let polynomials = &mut scanner.polynomials[..scanner.values.len() * terms];
        for level in 1..terms {
            for i in (level..terms).rev() {
                let inverse = T::one() / (nodes[i].clone() - &nodes[i - level]);
                polynomials.chunks_exact_mut(terms).for_each(|p| p[i] = (p[i].clone() - &p[i - 1]) * &inverse);
            }
        }
        for p in polynomials.chunks_exact_mut(terms) {
            for level in (1..terms - 1).rev() {
                (level..terms - 1).for_each(|i| p[i] = p[i].clone() - nodes[level].clone() * &p[i + 1]);
            }
        }
        CHECKS.iter().all(|check| {
            let t = between(from, to, &T::from_f64(*check));
            self.scanner.sample(system, stepper, &t);
            (0..self.scanner.values.len()).all(|surface| self.follows(system, surface, &place(&t)))
        })
    }

    /// Whether a fitted polynomial's error at `x` is small beside its variation, or its distance from the bounds.
    fn follows(&self, system: &System<T>, surface: usize, x: &T) -> bool {
        let (polynomial, actual) =
            (&self.scanner.polynomials[surface * NODES.len()..][..NODES.len()], &self.scanner.values[surface]);
        let error = (value(polynomial, x) - actual).abs();
        let variation = [x.clone(), T::one()]
            .iter()
            .fold(T::zero(), |most, x| most.larger((value(polynomial, x) - &polynomial[0]).abs()));
        let spread = polynomial[1..].iter().fold(T::zero(), |sum, coefficient| sum + coefficient.abs());
        let is_far =
            |bound: &T| error.clone() * T::from_i64(FAR_FROM_BOUND) + &spread < (polynomial[0].clone() - bound).abs();
        let noise = (actual.abs() * T::epsilon() + &self.modes.standings[surface].noise) * T::from_i64(FIT_NOISE);
        error <= variation * T::from_f64(FIT_TOLERANCE) + noise
            || self.modes.bounds(system, surface).iter().flatten().all(is_far)
    }

    fn next_exit(&mut self, system: &System<T>, surface: usize, from: &T) {
        let [low, high] = self.modes.bounds(system, surface);
        let exits = [(low, false), (high, true)].map(|(bound, upward)| {
            let noise = self.modes.allowance(system, surface, bound.as_ref()?);
            self.scanner.exit(surface, &bound?, upward, from, noise)
        });
        self.scanner.exits[surface] = exits.into_iter().flatten().reduce(|a, b| if b.at < a.at { b } else { a });
    }

    fn scan_window(
        &mut self,
        system: &mut System<T>,
        stepper: &mut dyn Stepper<T>,
        from: &T,
        to: &T,
    ) -> Option<Cut<T>> {
        let count = self.scanner.exits.len();
        (0..count).for_each(|surface| self.next_exit(system, surface, &T::zero()));
        loop {
            let exits =
                self.scanner.exits.iter().enumerate().filter_map(|(surface, exit)| Some((surface, exit.as_ref()?)));
            let Some((surface, exit)) = exits.reduce(|a, b| if b.1.at < a.1.at { b } else { a }) else { break };
            let (crossing, exit) = (Crossing { surface, upward: exit.upward }, exit.clone());
            let powers = self.scanner.polynomials[surface * self.scanner.terms..][..self.scanner.terms]
                .iter()
                .enumerate()
                .skip(1);
            let slope = powers
                .rev()
                .fold(T::zero(), |sum, (power, coefficient)| sum * &exit.at + T::from_i64(power as i64) * coefficient);
            self.scanner.slope = (!self.scanner.has_passed).then(|| slope / (to.clone() - from).abs());
            if self.pass(system, crossing) {
                self.scanner.has_passed = true;
                self.next_exit(system, surface, &exit.at);
            } else if let Some(cut) = self.polish(
                system,
                stepper,
                crossing,
                [exit.inside, exit.at, exit.outside].map(|x| between(from, to, &x)),
            ) {
                return Some(cut);
            } else if exit.until < T::one() {
                self.next_exit(system, surface, &exit.until);
            } else {
                self.scanner.exits[surface] = None;
            }
        }
        self.scanner.slope = None;
        // The functions themselves have the last word on where the window ends.
        self.scanner.sample(system, stepper, to);
        let mut cut = None;
        for surface in 0..count {
            let (g, sliding) = (self.scanner.values[surface].clone(), system.is_sliding(surface));
            for (bound, upward) in self.modes.bounds(system, surface).into_iter().zip([false, true]) {
                let Some(bound) = bound else { continue };
                let distance = if upward { bound.clone() - &g } else { g.clone() - &bound };
                if distance
                    .partial_cmp(&-self.modes.allowance(system, surface, &bound))
                    .is_none_or(|ordering| ordering.is_lt())
                {
                    let before = between(from, to, &T::from_f64(LATE_EXIT));
                    return self.polish(
                        system,
                        stepper,
                        Crossing { surface, upward },
                        [before, to.clone(), to.clone()],
                    );
                }
                let is_on_it =
                    self.modes.standings[surface].contact.as_ref().is_some_and(|contact| contact.anchor == bound);
                if distance == T::zero() && !is_on_it && !sliding {
                    cut = Some(Cut { time: to.clone(), crossing: None });
                }
            }
            if !sliding {
                self.modes.release(surface, &g);
            }
        }
        cut
    }

    /// The first time at which the function itself has reached the bound, from a time inside, a guess and one outside.
    /// `None` if only the polynomial crosses.
    fn polish(
        &mut self,
        system: &mut System<T>,
        stepper: &mut dyn Stepper<T>,
        crossing: Crossing,
        [inside, guess, outside]: [T; 3],
    ) -> Option<Cut<T>> {
        let [low, high] = self.modes.bounds(system, crossing.surface);
        let bound = if crossing.upward { high } else { low }.unwrap_or_else(T::zero);
        let mut distance = |t: &T| {
            self.scanner.sample(system, stepper, t);
            let above = self.scanner.values[crossing.surface].clone() - &bound;
            if crossing.upward {
                -above
            } else {
                above
            }
        };
        let (inside, outside) = ((distance(&inside), inside), (distance(&outside), outside));
        if outside.0 > T::zero() {
            return None;
        }
        let time = if inside.0 > T::zero() { first_outside(inside, outside, Some(guess), distance) } else { guess };
        Some(Cut { time, crossing: Some(crossing) })
    }
}

fn shortest_window<T: Real>(from: &T, to: &T) -> T {
    (resolution(&from.abs().larger(to.abs())) * T::from_i64(SHORTEST_WINDOW)).larger(T::rough_exp2(i64::MIN / 2))
}

/// The time at a fraction of a window, exact at both ends and never beyond them.
fn between<T: Real>(from: &T, to: &T, fraction: &T) -> T {
    let t = (to.clone() - from) * fraction + from;
    if *fraction >= T::one() || (t > *to) == (to > from) {
        to.clone()
    } else {
        t
    }
}
