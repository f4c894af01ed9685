//! Equal error at full `f64` accuracy.
//!
//! Errors this small are mostly rounding, and one run says little. So the error is the root mean square over many
//! starts, against a 128-bit reference. The target is heyoka's error at its default tolerance, plus the uncertainty of
//! that estimate. Each side then gets its loosest tolerance that meets the target.

use crate::Outcome;
use crate::heyoka::Heyoka;

const ERROR_MARGIN: f64 = 1.1;
const TOLERANCES: [f64; 9] = [1e-14, 4e-15, 2e-15, 1e-15, 5e-16, f64::EPSILON, 1e-16, 5e-17, 2e-17];
/// Tried only while the target is still met, as heyoka compiles anew for each.
const LOOSER: [f64; 3] = [4e-14, 1e-13, 1e-12];

/// Starts, and where they truly lead.
pub struct Sample {
    model: &'static str,
    pub starts: Vec<Vec<f64>>,
    pub end: f64,
    reference: Vec<Vec<[f64; 2]>>,
    /// Among starts that differ widely, the one nearest a separatrix would decide the mean by itself.
    pub takes_median: bool,
}

/// A tolerance, and the error that it gives.
pub type Tuned = (f64, f64);

impl Sample {
    pub fn new(heyoka: &mut Heyoka, model: &'static str, starts: Vec<Vec<f64>>, end: f64) -> Outcome<Self> {
        let reference = heyoka.solve(model, "reference", 0.0, &starts, end)?.finals;
        Ok(Self { model, starts, end, reference, takes_median: false })
    }

    pub fn error(&self, finals: impl IntoIterator<Item = Vec<f64>>) -> f64 {
        let square = |(state, exact): (Vec<f64>, &Vec<[f64; 2]>)| {
            state.iter().zip(exact).map(|(value, [high, low])| (value - high - low).powi(2)).sum()
        };
        let mut squares: Vec<f64> = finals.into_iter().zip(&self.reference).map(square).collect();
        squares.sort_by(f64::total_cmp);
        let count = squares.len();
        if self.takes_median { squares[count / 2] } else { squares.iter().sum::<f64>() / count as f64 }.sqrt()
    }

    fn peer_error(&self, heyoka: &mut Heyoka, setting: &str, tolerance: f64) -> Outcome<f64> {
        let finals = heyoka.solve(self.model, setting, tolerance, &self.starts, self.end)?.finals;
        Ok(self.error(finals.iter().map(|state| state.iter().map(|[value, _]| *value).collect())))
    }

    pub fn target(&self, heyoka: &mut Heyoka, setting: &str) -> Outcome<f64> {
        Ok(ERROR_MARGIN * self.peer_error(heyoka, setting, f64::EPSILON)?)
    }

    /// A setting that never meets the target still runs, at its default tolerance.
    pub fn tune_peer(&self, heyoka: &mut Heyoka, setting: &str, target: f64) -> Outcome<Tuned> {
        let tuned = loosest(target, |tolerance| self.peer_error(heyoka, setting, tolerance))?;
        Ok(if tuned.1 <= target { tuned } else { (f64::EPSILON, self.peer_error(heyoka, setting, f64::EPSILON)?) })
    }
}

/// The loosest tolerance that meets `target`, or else the tightest.
pub fn loosest(target: f64, mut error_at: impl FnMut(f64) -> Outcome<f64>) -> Outcome<Tuned> {
    let mut found = (f64::NAN, f64::INFINITY);
    for tolerance in TOLERANCES {
        if found.1 > target {
            found = (tolerance, error_at(tolerance)?);
        }
    }
    if found.0 == TOLERANCES[0] {
        for tolerance in LOOSER {
            match error_at(tolerance)? {
                error if error <= target => found = (tolerance, error),
                _ => break,
            }
        }
    }
    Ok(found)
}

/// Starts within `radius` of `centre` in each state, spread by an irrational rotation.
pub fn nearby(centre: &[f64], radius: f64, count: usize) -> Vec<Vec<f64>> {
    let offset = |member: usize, state: usize| 2.0 * (member as f64 * (state as f64 + 1.5).sqrt()).fract() - 1.0;
    let start = |member| centre.iter().enumerate().map(|(state, y)| y + radius * offset(member, state)).collect();
    (0..count).map(start).collect()
}
