//! Lyapunov exponents, by following tangent vectors and orthonormalising them at intervals (Benettin et al., 1980).

use alloc::vec;
use alloc::vec::Vec;

use crate::driver::{scatter_factor, Cause, Driver, Options, Scheme, System};
use crate::real::{dot, Function, Real};

/// Within an interval, a vector's independent part should change by about e to this power.
const AIM: f64 = 3.0;
/// No interval can part an event's change, so that may be this large.
const LARGEST_JUMP: f64 = 20.0;
/// A share of the span that is no round number. An event on the border of two intervals would fire in neither.
const ODD_SHARE: f64 = 6.180339887e-7;

/// The `count` largest exponents, in order, averaged over the span after its first `transient`.
///
/// `tangent` gives a system whose states are the model's, followed by one tangent vector. `options` has only the
/// model's. A failure comes with the time at which its interval began.
pub fn lyapunov_exponents<T: Real>(
    tangent: &dyn Fn() -> System<T>,
    options: &Options<T>,
    method: &dyn Scheme<T>,
    count: usize,
    transient: T,
) -> Result<Vec<T>, (Cause, Option<T>)> {
    let (n, mut y) = (options.initial.len(), options.initial.clone());
    let [start, end] = options.span.clone().ok_or((Cause::MissingSpan, None))?;
    let (length, sign) = ((end.clone() - &start).abs(), T::from_i64(if end < start { -1 } else { 1 }));
    if !(1..=n).contains(&count) {
        return Err((Cause::invalid("the number of exponents", "from 1 to the number of states"), None));
    }
    if !(transient >= T::zero() && transient < length && length.is_finite()) {
        return Err((Cause::invalid("the transient", "from zero to less than the span"), None));
    }
    let (mut options, has_events) = (options.doubled(), !tangent().structure().targets.is_empty());
    let transient = if has_events { transient * T::from_f64(1.0 - ODD_SHARE) } else { transient };
    let instant = length.clone() * T::from_f64(T::epsilon().to_f64().sqrt().max(1e-8));
    // Directions with no pattern, so that none lies in a subspace that the flow keeps to.
    let direction =
        |k: usize| (0..n).map(move |i| T::from_f64(scatter_factor(k * n + i) + if i == k { 3.0 } else { 0.0 }));
    let mut vectors: Vec<Vec<T>> = (0..count).map(|k| direction(k).collect()).collect();
    orthonormalise(&mut vectors);

    let (mut sums, mut elapsed, mut interval) =
        (vec![T::zero(); count], T::zero(), length.clone() * T::from_f64(ODD_SHARE));
    let (mut steps, limit) = (0, options.max_steps.unwrap_or(options.default_max_steps));
    while elapsed < length {
        let time = |elapsed: &T| elapsed.clone() * &sign + &start;
        let next =
            (elapsed.clone() + &interval).smaller(if elapsed < transient { &transient } else { &length }.clone());
        let began = (steps > 0).then(|| time(&elapsed));
        let failed = |cause: Cause| (cause, began.clone());
        if steps > limit || time(&next) == time(&elapsed) {
            return Err(failed(Cause::StepLimit { limit, stiff: false }));
        }
        options.span = Some([time(&elapsed), time(&next)]);
        let (mut moved, mut reached, mut taken) = (Vec::new(), Vec::new(), 0);
        for vector in &vectors {
            options.initial = [&y[..], vector].concat();
            let mut driver = Driver::new(tangent(), &options, method).map_err(failed)?;
            while driver.advance().map_err(|cause| (cause, Some(driver.time().clone())))? {}
            if driver.has_stopped() {
                let cause = Cause::invalid("the span", "one in which no event says `stop`");
                return Err((cause, Some(driver.time().clone())));
            }
            (reached, taken) = (driver.state()[..n].to_vec(), driver.statistics().steps);
            moved.push(driver.state()[n..].to_vec());
        }
        steps += taken;
        let growths = orthonormalise(&mut moved);
        let largest = growths.iter().fold(0.0, |largest: f64, growth| largest.max(growth.to_f64().abs()));
        let largest = if growths.iter().all(T::is_finite) { largest } else { f64::INFINITY };
        let is_jump = has_events && interval <= instant;
        if is_jump && largest > LARGEST_JUMP {
            return Err(failed(Cause::invalid(
                "an event",
                "one that scales no direction by zero, or by more than 10⁸",
            )));
        }
        interval = (next.clone() - &elapsed) * T::from_f64((AIM / largest).clamp(0.1, 4.0));
        // A larger change would lose the smaller vectors' digits, or sink them below the absolute tolerance.
        if largest <= 2.0 * AIM || is_jump {
            if elapsed >= transient {
                sums.iter_mut().zip(growths).for_each(|(sum, growth)| *sum = growth + &*sum);
            }
            (y, vectors, elapsed) = (reached, moved, next);
        }
    }
    let mut exponents: Vec<T> = sums.into_iter().map(|sum| sum / (length.clone() - &transient)).collect();
    exponents.sort_by(|a, b| b.to_f64().total_cmp(&a.to_f64()));
    Ok(exponents)
}

/// Gram-Schmidt, in the modified form. Returns the logarithm of each vector's independent part.
fn orthonormalise<T: Real>(vectors: &mut [Vec<T>]) -> Vec<T> {
    let count = vectors.len();
    let logarithm = |k: usize| {
        let (earlier, rest) = vectors.split_at_mut(k);
        for basis in earlier {
            let along = dot(basis, &rest[0]);
            rest[0].iter_mut().zip(&*basis).for_each(|(v, b)| *v = v.clone() - along.clone() * b);
        }
        let norm = dot(&rest[0], &rest[0]).apply(Function::Sqrt);
        rest[0].iter_mut().for_each(|v| *v = v.clone() / &norm);
        norm.apply(Function::Ln)
    };
    (0..count).map(logarithm).collect()
}
