//! By how much a method magnifies a mode e^(λt) in each step, in the long run. It is stable at hλ if that is at most 1.

use nalgebra::{Complex, DMatrix, Matrix2, Schur};
use odesmith_compiler::{MethodName, compile};
use odesmith_runtime::internal::{Driver, Family, Options, Scheme, esimm_weights};

use crate::backend::{Backend, Choice};
use crate::failure::Failure;
use crate::method::{Basic, Method};

/// Allows for the rounding errors of the eigenvalues.
const LARGEST_STABLE: f64 = 1.0 + 1e-9;
/// A method that is stable this far along the real axis counts as stable along all of it.
const FARTHEST: f64 = 1e6;
const TEST_MODEL: &str = "param a = 0, b = 0; x' = a*x - b*y; y' = b*x + a*y; init x = 1, y = 0; span 0 .. 1";

pub enum Amplification {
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
    OneStep(Box<Backend>, Box<dyn Scheme<f64>>),
}

impl Amplification {
    /// A method that takes an order must have one.
    pub fn of(method: &Method, asymmetry: f64) -> Result<Self, Failure> {
        use MethodName as M;
        let (scheme, order) = (method.scheme()?, method.order.unwrap_or(0));
        let linear = |family: Family| family.coefficients(order).map(Self::Linear);
        let amplification = match method.name {
            M::Cd => Ok(Self::Semi { weights: vec![1.0], asymmetry }),
            M::Esimm | M::EsimmFull => esimm_weights(order).map(|weights| match method.basic {
                Some(Basic::Midpoint) => Self::Midpoint { weights },
                _ => Self::Semi { weights, asymmetry },
            }),
            M::AdamsBashforth => linear(Family::Bashforth),
            M::AdamsMoulton => linear(Family::Moulton),
            M::Bdf => linear(Family::Bdf),
            M::Taylor | M::Dop853 | M::Radau | M::Gauss => {
                let model =
                    compile(TEST_MODEL, Some("test")).map_err(|_| Failure::usage("the test model is broken"))?.0;
                let backend = Choice::Auto.backend(model, &[], None);
                one_step(&backend, &*scheme, [0.0; 2])?;
                Ok(Self::OneStep(backend.into(), scheme))
            }
            M::TrigRkn | M::TrigVerlet | M::Variational => {
                let name = method.name.name();
                return Err(Failure::Usage(format!("{name} takes no damping, so it has no region in the plane of hλ")));
            }
            M::Auto => return Err(Failure::usage("auto changes between methods, so it has no one stability region")),
            M::TSeries | M::TExplicit | M::TImplicit | M::TPece | M::GammaSeries | M::GammaPece => {
                let name = method.name.name();
                return Err(Failure::Usage(format!(
                    "{name} is exact on linear problems, so it has no stability limit there"
                )));
            }
        };
        amplification.map_err(Failure::usage)
    }

    /// The spectral radius of a step at hλ = σ + iw.
    pub fn radius(&self, [sigma, w]: [f64; 2]) -> f64 {
        let (identity, z) = (Matrix2::identity(), Matrix2::new(sigma, -w, w, sigma));
        let quotient = |below: Matrix2<f64>, above: Matrix2<f64>| Some(below.try_inverse()? * above);
        let stages = |weights: &[f64], step: &dyn Fn(f64) -> Option<Matrix2<f64>>| {
            weights.iter().zip(1..).map(|(weight, length)| Some(step(f64::from(length) / 2.0)? * *weight)).collect()
        };
        let blocks: Option<Vec<_>> = match self {
            Self::OneStep(backend, scheme) => return one_step(backend, &**scheme, [sigma, w]).unwrap_or(f64::INFINITY),
            Self::Midpoint { weights } => stages(weights, &|g| quotient(identity - z * g, identity + z * g)),
            Self::Semi { weights, asymmetry: k } => {
                let (d, c) = (2.0 * sigma / (1.0 + k), -w.hypot(sigma * (1.0 - k) / (1.0 + k)));
                let (lower, upper) = (Matrix2::new(0.0, 0.0, c, 0.0), Matrix2::new(k * d, -c, 0.0, d));
                stages(weights, &|g| {
                    let half = quotient(identity - lower * g, identity + upper * g)?;
                    quotient(identity - upper * g, (identity + lower * g) * half)
                })
            }
            Self::Linear(pairs) => {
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

/// Infinite where the step fails.
fn one_step(backend: &Backend, scheme: &dyn Scheme<f64>, point: [f64; 2]) -> Result<f64, Failure> {
    let mut system = backend.system(point.into());
    let mut options = Options::new(system.initial(), system.span());
    options.step = Some(1.0);
    let mut driver = Driver::new(system, &options, scheme).map_err(Failure::usage)?;
    Ok(driver.advance().map_or(f64::INFINITY, |_| driver.state()[0].hypot(driver.state()[1])))
}

fn companion_radius(blocks: &[Matrix2<f64>]) -> f64 {
    let size = 2 * blocks.len();
    let entry = |i: usize, j: usize| if i < 2 { blocks[j / 2][(i, j % 2)] } else { f64::from(i == j + 2) };
    let values = eigenvalues(DMatrix::from_fn(size, size, entry));
    values.map_or(f64::INFINITY, |values| values.iter().map(|value| value.re.hypot(value.im)).fold(0.0, f64::max))
}

/// `None` if an entry is not finite, or the QR iteration does not converge.
pub fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let (size, scale) = (matrix.nrows(), matrix.amax());
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    // The iteration can cycle on a matrix with symmetries. A shift or a reflection of the basis breaks them.
    [0.0, 0.37, -0.81, 1.9].into_iter().zip([1.0, 4.0, 64.0, 4096.0]).find_map(|(shift, slack): (f64, f64)| {
        let axis = DMatrix::from_fn(size, 1, |i, _| (shift * (i + 1) as f64).sin());
        let identity = DMatrix::identity(size, size);
        let mirror = &identity - &axis * axis.transpose() * (2.0 / axis.norm_squared().max(f64::MIN_POSITIVE));
        let moved = &mirror * &matrix * &mirror + identity * (shift * scale);
        let values = Schur::try_new(moved, f64::EPSILON * slack, 40 * size)?.complex_eigenvalues();
        let values: Vec<_> = values.iter().map(|value| value - shift * scale).collect();
        values.iter().all(|value| value.is_finite()).then_some(values)
    })
}
