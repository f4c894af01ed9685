//! By how much a method magnifies a mode e^(λt) in each step, in the long run. It is stable at hλ if that is at most 1.

use nalgebra::{DMatrix, Matrix2};
use odesmith_engine::Method;
use odesmith_engine::dynamic::{self, Model, Problem};
use odesmith_runtime::internal::{Stability, esimm_weights};

use crate::eigenvalues::eigenvalues;
use crate::{Error, configured};

/// Allows for the rounding errors of the eigenvalues.
const LARGEST_STABLE: f64 = 1.0 + 1e-9;
/// A method that is stable this far along the real axis counts as stable along all of it.
const FARTHEST: f64 = 1e6;
const TEST_MODEL: &str = "param a = 0, b = 0; x' = a*x - b*y; y' = b*x + a*y; init x = 1, y = 0; span 0 .. 1";

/// A method on the linear test problem.
pub struct Amplification(Step);

enum Step {
    /// CD steps of length h, 2h, … on a 2×2 system whose diagonal entries have this ratio (Butusov et al. 2020).
    Semi {
        weights: Vec<f64>,
        asymmetry: f64,
    },
    Midpoint {
        weights: Vec<f64>,
    },
    /// The pairs (α, β), from the new point back.
    Linear(Vec<(f64, f64)>),
    /// A one-step method, which is simply run for a step.
    Taken(Box<Problem>),
}

impl Amplification {
    /// A method that takes an order must have one. `asymmetry` matters only to the CD step.
    pub fn of(method: &Method, asymmetry: f64) -> Result<Self, Error> {
        let problem = configured(Model::parse(TEST_MODEL)?.problem().step(1.0), method)?;
        let order = method.settings.order.unwrap_or(0);
        let step = match method.descriptor().stability {
            Stability::Cd => Ok(Step::Semi { weights: vec![1.0], asymmetry }),
            Stability::Extrapolated => esimm_weights(order).map(|weights| match method.settings.midpoint {
                Some(true) => Step::Midpoint { weights },
                _ => Step::Semi { weights, asymmetry },
            }),
            Stability::Linear(family) => family.coefficients(order).map(Step::Linear),
            Stability::OneStep => {
                problem.driver()?;
                Ok(Step::Taken(problem.into()))
            }
            Stability::Undefined(reason) => return Err(Error::Refused(format!("{} {reason}", method.name.name()))),
        };
        Ok(Self(step.map_err(dynamic::Error::before_start)?))
    }

    /// The spectral radius of a step at hλ = σ + iw.
    pub fn radius(&self, [sigma, w]: [f64; 2]) -> f64 {
        let (identity, z) = (Matrix2::identity(), Matrix2::new(sigma, -w, w, sigma));
        let quotient = |below: Matrix2<f64>, above: Matrix2<f64>| Some(below.try_inverse()? * above);
        let stages = |weights: &[f64], step: &dyn Fn(f64) -> Option<Matrix2<f64>>| {
            weights.iter().zip(1..).map(|(weight, length)| Some(step(f64::from(length) / 2.0)? * *weight)).collect()
        };
        let blocks: Option<Vec<_>> = match &self.0 {
            Step::Taken(problem) => return one_step(problem, [sigma, w]).unwrap_or(f64::INFINITY),
            Step::Midpoint { weights } => stages(weights, &|g| quotient(identity - z * g, identity + z * g)),
            Step::Semi { weights, asymmetry: k } => {
                let (d, c) = (2.0 * sigma / (1.0 + k), -w.hypot(sigma * (1.0 - k) / (1.0 + k)));
                let (lower, upper) = (Matrix2::new(0.0, 0.0, c, 0.0), Matrix2::new(k * d, -c, 0.0, d));
                stages(weights, &|g| {
                    let half = quotient(identity - lower * g, identity + upper * g)?;
                    quotient(identity - upper * g, (identity + lower * g) * half)
                })
            }
            Step::Linear(pairs) => {
                let side = |(alpha, beta): &(f64, f64)| identity * *alpha - z * *beta;
                pairs[1..].iter().map(|pair| quotient(side(&pairs[0]), -side(pair))).collect()
            }
        };
        blocks.map_or(f64::INFINITY, |blocks| companion_radius(&blocks))
    }

    /// Negative where the method is stable, and smooth enough to trace the boundary by.
    pub fn excess(&self, point: [f64; 2]) -> f64 {
        self.radius(point).min(1e3) - LARGEST_STABLE
    }

    /// How far the negative real axis is stable without a break.
    pub fn real_limit(&self) -> f64 {
        let is_stable = |distance: f64| self.excess([-distance, 0.0]) <= 0.0;
        let (mut inside, mut outside) = (0.0, 1e-3);
        while is_stable(outside) {
            if outside > FARTHEST {
                return f64::INFINITY;
            }
            (inside, outside) = (outside, outside * 1.02);
        }
        for _ in 0..40 {
            let middle = inside.midpoint(outside);
            *(if is_stable(middle) { &mut inside } else { &mut outside }) = middle;
        }
        inside
    }
}

/// `None` where the step fails.
fn one_step(problem: &Problem, [sigma, w]: [f64; 2]) -> Option<f64> {
    let mut driver = problem.clone().set("a", sigma).set("b", w).driver().ok()?;
    driver.advance().ok()?;
    Some(driver.state()[0].hypot(driver.state()[1]))
}

fn companion_radius(blocks: &[Matrix2<f64>]) -> f64 {
    let size = 2 * blocks.len();
    let entry = |i: usize, j: usize| if i < 2 { blocks[j / 2][(i, j % 2)] } else { f64::from(i == j + 2) };
    let values = eigenvalues(DMatrix::from_fn(size, size, entry));
    values.map_or(f64::INFINITY, |values| values.iter().map(|value| value.re.hypot(value.im)).fold(0.0, f64::max))
}
