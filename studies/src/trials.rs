//! Runs of one problem, each measured against a reference of higher precision.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use odesmith_engine::Method;
use odesmith_engine::dynamic::{self, Problem};
use odesmith_runtime::internal::{Driver, Firing, Row, Sampling, Sink};
use odesmith_runtime::{Auto, Real, Statistics};

use crate::{Error, configured};

/// The error is taken at the ends of this many equal parts of the span.
const SAMPLES: i64 = 200;
/// The reference's tolerance, over the working precision.
const REFERENCE_MARGIN: f64 = 1e-10;
/// The highest order that a multistep method takes unless it is given one.
const USUAL_MULTISTEP_ORDER: usize = 6;
/// A run is repeated for this long, and its best time counts.
const TIMING: Duration = Duration::from_millis(30);

/// What sets the steps of a run.
#[derive(Clone)]
pub enum Control<T> {
    /// A fixed step.
    Step(T),
    /// Both tolerances.
    Tolerance(T),
}

/// One problem, and its solution at even times.
pub struct Trials<T: Real> {
    problem: Problem<T>,
    times: Vec<T>,
    /// The states at each time, as far as a `stop` lets the run come.
    reference: Vec<Vec<T>>,
}

impl<T: Real> Trials<T> {
    /// Refuses a problem that cannot start. There is no reference until [`Self::prepare`].
    pub fn new(problem: Problem<T>) -> Result<Self, Error<T>> {
        let problem = problem.method(Auto::new());
        problem.driver()?;
        let span = problem.parts().1.span.filter(|[start, end]| start != end);
        let [start, end] = span.ok_or(Error::Refused("the span is empty".into()))?;
        let time = |index| (end.clone() - &start) * (T::from_i64(index) / T::from_i64(SAMPLES)) + &start;
        let times = (0..SAMPLES).map(time).chain([end.clone()]).collect();
        Ok(Self { problem, times, reference: Vec::new() })
    }

    /// The length of the span.
    pub fn span(&self) -> T {
        (self.times[SAMPLES as usize].clone() - &self.times[0]).abs()
    }

    /// Refuses any run that cannot start. Only then does it solve for the reference, from the same problem in a
    /// `finer` number type.
    pub fn prepare<'r, Finer: Real>(
        &mut self,
        runs: impl Iterator<Item = (&'r Method, Control<T>)>,
        finer: Problem<Finer>,
    ) -> Result<(), Error<T>> {
        for (method, control) in runs {
            self.driver(method, &control)?;
        }
        let times: Vec<Finer> = self.times.iter().map(converted).collect();
        let (system, mut options) = finer.span(times[0].clone(), times[SAMPLES as usize].clone()).parts();
        options.rtol = vec![Finer::from_f64(T::epsilon().to_f64() * REFERENCE_MARGIN)];
        (options.atol, options.max_steps) = (options.rtol.clone(), None);
        let mut driver = Driver::new(system, &options, &Auto::new()).map_err(dynamic::Error::before_start)?;
        let rows =
            states(&mut driver, times).map_err(|error| Error::Failed(format!("the reference fails: {error}")))?;
        self.reference = rows.iter().map(|row| row.iter().map(converted).collect()).collect();
        Ok(())
    }

    fn problem(&self, method: &Method, control: &Control<T>) -> Result<Problem<T>, Error<T>> {
        let problem = configured(self.problem.clone(), method)?;
        Ok(match control {
            Control::Step(step) => problem.step(step.clone()),
            Control::Tolerance(tolerance) => problem.tol(tolerance.clone()),
        })
    }

    fn driver(&self, method: &Method, control: &Control<T>) -> Result<Driver<T>, Error<T>> {
        let started = self.problem(method, control)?.driver();
        let mut driver = started.map_err(|error| Error::Solve(Some(method.label()), error))?;
        driver.ignore_drift();
        Ok(driver)
    }

    /// The largest error in any state at any of the times.
    pub fn error(&self, method: &Method, control: &Control<T>) -> Result<f64, Error<T>> {
        let order = method.settings.order.unwrap_or(USUAL_MULTISTEP_ORDER);
        let starting_steps = if method.descriptor().is_multistep { order.saturating_sub(1) } else { 0 };
        if matches!(control, Control::Step(step) if step.clone() * T::from_i64(starting_steps as i64) >= self.span()) {
            return Err(Error::Refused("so few steps would only measure the method that starts it".into()));
        }
        let rows = states(&mut self.driver(method, control)?, self.times.clone())?;
        // After a `stop` the last rows belong together, though their times differ.
        let shared = rows.len().min(self.reference.len()).saturating_sub(1);
        let pairs = rows.iter().zip(&self.reference).take(shared).chain(rows.last().zip(self.reference.last()));
        let errors = pairs.flat_map(|(row, exact)| row.iter().zip(exact));
        // Without its sign, a NaN is the largest number in this order.
        Ok(errors.map(|(value, exact)| (value.clone() - exact).to_f64().abs()).max_by(f64::total_cmp).unwrap_or(0.0))
    }

    /// The work and the seconds to reach the end, with no output on the way.
    pub fn cost(&self, method: &Method, control: &Control<T>) -> Result<(Statistics, f64), Error<T>> {
        let (problem, began, mut best) = (self.problem(method, control)?, Instant::now(), Duration::MAX);
        loop {
            let ((system, options), started) = (problem.parts(), Instant::now());
            let mut driver = Driver::new(system, &options, problem.scheme()).map_err(dynamic::Error::before_start)?;
            driver.ignore_drift();
            let outcome = driver.sample(&Sampling::Final, &mut Collector(Vec::new()));
            best = best.min(started.elapsed());
            outcome.map_err(|cause| dynamic::Error::during(&driver, cause))?;
            if began.elapsed() > TIMING {
                return Ok((driver.statistics(), best.as_secs_f64()));
            }
        }
    }
}

/// Exact if either type has no more bits than a double-double.
fn converted<From: Real, To: Real>(value: &From) -> To {
    let high = value.to_f64();
    To::from_f64(high) + To::from_f64((value.clone() - From::from_f64(high)).to_f64())
}

struct Collector<T>(Vec<Vec<T>>);

impl<T: Real> Sink<T> for Collector<T> {
    fn row(&mut self, row: Row<T>) -> ControlFlow<()> {
        self.0.push(row.state.to_vec());
        ControlFlow::Continue(())
    }

    fn event(&mut self, _: Firing<T>) {}
}

fn states<T: Real>(driver: &mut Driver<T>, times: Vec<T>) -> Result<Vec<Vec<T>>, dynamic::Error<T>> {
    let mut rows = Collector(Vec::new());
    driver.sample(&Sampling::At(times), &mut rows).map_err(|cause| dynamic::Error::during(driver, cause))?;
    Ok(rows.0)
}
