//! Evenly spaced times that end exactly at the end of the span.

use crate::cause::{require_positive, Cause};
use crate::real::Real;

/// The times t₀ + i·spacing, each computed afresh so that no error accumulates, and then the end.
#[derive(Clone)]
pub struct Grid<T> {
    pub start: T,
    end: T,
    /// Negative when time runs backwards.
    pub spacing: T,
    /// The index of the end.
    pub intervals: u64,
}

impl<T: Real> Grid<T> {
    pub fn new(option: &'static str, start: &T, end: &T, spacing: &T) -> Result<Self, Cause> {
        require_positive(option, spacing)?;
        let length = (end.clone() - start).abs();
        let resolution = start.abs().larger(end.abs()) * T::epsilon() * T::from_i64(4);
        if *spacing <= resolution && start != end {
            return Err(Cause::invalid(option, "large enough to tell two times in the span apart"));
        }
        // A last interval that only rounding accounts for joins the one before.
        let count = ((length - resolution) / spacing).to_f64().ceil().max(1.0);
        let intervals = if start == end { 0 } else { count as u64 };
        let spacing = if end < start { -spacing.clone() } else { spacing.clone() };
        Ok(Self { start: start.clone(), end: end.clone(), spacing, intervals })
    }

    /// The same grid, ending at `time`. A point within rounding of that time moves onto it.
    pub fn ending_at(&self, time: &T) -> Self {
        let intervals = if *time == self.end { self.intervals } else { self.indices_around(time)[1] };
        Self { end: time.clone(), intervals: intervals.min(self.intervals), ..self.clone() }
    }

    /// The indices of the points before and after `time`. They are equal if it lies on a point, up to rounding.
    pub fn indices_around(&self, time: &T) -> [u64; 2] {
        let place = (time.clone() - &self.start) / &self.spacing;
        let nearest = (place.to_f64() + 0.5) as u64;
        let offset = place - T::from_i64(nearest as i64);
        let rounding = self.start.abs().larger(time.abs()) * T::epsilon() * T::from_i64(4) / self.spacing.abs();
        // A time that the caller has summed from its steps carries many roundings, so half the digits need not agree.
        if offset.abs() <= rounding || offset.clone() * &offset <= T::epsilon() {
            [nearest; 2]
        } else if offset > T::zero() {
            [nearest, nearest + 1]
        } else {
            [nearest - 1, nearest]
        }
    }

    /// An index such that all earlier ones lie before `time`, whatever the rounding.
    pub fn index_before(&self, time: &T) -> u64 {
        let steps = ((time.clone() - &self.start) / &self.spacing).to_f64();
        (steps as u64).saturating_sub(1).min(self.intervals)
    }

    #[inline]
    pub fn time(&self, index: u64) -> T {
        if index >= self.intervals {
            self.end.clone()
        } else {
            T::from_i64(index as i64) * &self.spacing + &self.start
        }
    }
}
