//! Runs of one problem, each measured against a reference of higher precision.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use odesmith_compiler::MethodName;
use odesmith_runtime::internal::{ChosenBig, Driver, Firing, Options, Row, Sampling, Sink, System, choose_digits};
use odesmith_runtime::{Auto, DoubleDouble, Statistics};

use crate::backend::{Backend, Choice};
use crate::failure::{Failure, advised, stopped};
use crate::flags::{ProblemFlags, number};
use crate::input;
use crate::method::Method;
use crate::number::Number;

/// The error is taken at the ends of this many equal parts of the span.
const SAMPLES: i64 = 200;
/// The reference's tolerance, over the working precision.
const REFERENCE_MARGIN: f64 = 1e-10;
const REFERENCE_DIGITS: usize = 48;
/// A run is repeated for this long, and its best time counts.
const TIMING: Duration = Duration::from_millis(30);

/// What sets the steps of a run.
#[derive(Clone)]
pub enum Control<T> {
    Step(T),
    Tolerance(T),
}

/// A command that works in whichever number type `--digits` picks.
pub trait Study {
    fn conduct<T: Number>(self, trials: Trials<T>) -> Result<(), Failure>;
}

pub fn conduct(
    study: impl Study,
    model: &input::ModelFile,
    flags: &ProblemFlags,
    methods: &[Method],
    choice: Choice,
) -> Result<(), Failure> {
    let names: Vec<MethodName> = methods.iter().map(|method| method.name).collect();
    let (model, digits) = (model.load()?, flags.digits()?);
    let backend = choice.backend(model, &names, digits);
    match digits {
        None | Some(..=15) => study.conduct(Trials::<f64>::new::<DoubleDouble>(backend, flags)?),
        Some(16..=31) => {
            choose_digits(REFERENCE_DIGITS);
            study.conduct(Trials::<DoubleDouble>::new::<ChosenBig>(backend, flags)?)
        }
        Some(_) => Err(Failure::usage("a study takes at most 31 digits")),
    }
}

pub struct Trials<'a, T> {
    pub backend: Backend,
    flags: &'a ProblemFlags,
    times: Vec<T>,
    solve_reference: fn(&Self) -> Result<Vec<Vec<T>>, Failure>,
    /// The states at each time, as far as a `stop` lets the run come.
    reference: Vec<Vec<T>>,
}

impl<'a, T: Number> Trials<'a, T> {
    fn new<Finer: Number>(backend: Backend, flags: &'a ProblemFlags) -> Result<Self, Failure> {
        let (system, options) = flags.apply::<T>(&backend)?;
        Driver::new(system, &options, &Auto::new()).map_err(|cause| Failure::Usage(advised(&cause)))?;
        let [start, end] =
            options.span.filter(|[start, end]| start != end).ok_or(Failure::usage("the span is empty"))?;
        let time = |index| (end.clone() - &start) * (T::from_i64(index) / T::from_i64(SAMPLES)) + &start;
        let times = (0..SAMPLES).map(time).chain([end.clone()]).collect();
        Ok(Self { backend, flags, times, solve_reference: Self::reference::<Finer>, reference: Vec::new() })
    }

    /// The steps in a flag, or the span over each of `usual`.
    pub fn steps(&self, given: &[String], usual: &[i64]) -> Result<Vec<T>, Failure> {
        let span = (self.times[SAMPLES as usize].clone() - &self.times[0]).abs();
        match given {
            [] => Ok(usual.iter().map(|count| span.clone() / T::from_i64(*count)).collect()),
            _ => given.iter().map(|text| number("--step", text)).collect(),
        }
    }

    /// Refuses any run that cannot start, and only then does the slow work that all of them need.
    pub fn prepare<'r>(&mut self, runs: impl Iterator<Item = (&'r Method, Control<T>)>) -> Result<(), Failure> {
        for (method, control) in runs {
            self.driver(method, self.problem(&control)?)?;
        }
        self.reference = (self.solve_reference)(self)?;
        Ok(())
    }

    fn reference<Finer: Number>(&self) -> Result<Vec<Vec<T>>, Failure> {
        let (system, mut options) = self.flags.apply::<Finer>(&self.backend)?;
        let times: Vec<Finer> = self.times.iter().map(converted).collect();
        options.span = Some([times[0].clone(), times[SAMPLES as usize].clone()]);
        options.rtol = vec![Finer::from_f64(T::epsilon().to_f64() * REFERENCE_MARGIN)];
        (options.atol, options.max_steps) = (options.rtol.clone(), None);
        let mut driver = Driver::new(system, &options, &Auto::new()).map_err(Failure::usage)?;
        let rows =
            states(&mut driver, times).map_err(|reason| Failure::Run(format!("the reference fails: {reason}")))?;
        Ok(rows.iter().map(|row| row.iter().map(converted).collect()).collect())
    }

    fn problem(&self, control: &Control<T>) -> Result<(System<T>, Options<T>), Failure> {
        let (system, mut options) = self.flags.apply::<T>(&self.backend)?;
        match control {
            Control::Step(step) => options.step = Some(step.clone()),
            Control::Tolerance(tolerance) => {
                (options.rtol, options.atol) = (vec![tolerance.clone()], vec![tolerance.clone()])
            }
        }
        Ok((system, options))
    }

    fn driver(&self, method: &Method, (system, options): (System<T>, Options<T>)) -> Result<Driver<T>, Failure> {
        let started = Driver::new(system, &options, &*method.scheme()?);
        let mut driver = started.map_err(|cause| Failure::Usage(format!("{}: {}", method.label(), advised(&cause))))?;
        driver.ignore_drift();
        Ok(driver)
    }

    /// The largest error in any state at any of the times, or why the run failed.
    pub fn error(&self, method: &Method, control: &Control<T>) -> Result<Result<f64, String>, Failure> {
        let span = (self.times[SAMPLES as usize].clone() - &self.times[0]).abs();
        if matches!(control, Control::Step(step) if step.clone() * T::from_i64(method.starting_steps() as i64) >= span)
        {
            return Ok(Err("so few steps would only measure the method that starts it".into()));
        }
        let rows = states(&mut self.driver(method, self.problem(control)?)?, self.times.clone());
        Ok(rows.map(|rows| {
            // After a `stop` the last rows belong together, though their times differ.
            let shared = rows.len().min(self.reference.len()).saturating_sub(1);
            let pairs = rows.iter().zip(&self.reference).take(shared).chain(rows.last().zip(self.reference.last()));
            let errors = pairs.flat_map(|(row, exact)| row.iter().zip(exact));
            errors.map(|(value, exact)| (value.clone() - exact).abs().to_f64()).fold(0.0, f64::max)
        }))
    }

    /// The work and the seconds to reach the end, with no output on the way.
    pub fn cost(&self, method: &Method, control: &Control<T>) -> Result<(Statistics, f64), Failure> {
        let (began, mut best) = (Instant::now(), Duration::MAX);
        loop {
            let (problem, started) = (self.problem(control)?, Instant::now());
            let mut driver = self.driver(method, problem)?;
            let outcome = driver.sample(&Sampling::Final, &mut Collector(Vec::new()));
            best = best.min(started.elapsed());
            outcome.map_err(|cause| Failure::Run(stopped(&driver, &cause)))?;
            if began.elapsed() > TIMING {
                return Ok((driver.statistics(), best.as_secs_f64()));
            }
        }
    }
}

/// Exact if either type has no more bits than a double-double.
fn converted<From: Number, To: Number>(value: &From) -> To {
    let high = value.to_f64();
    To::from_f64(high) + To::from_f64((value.clone() - From::from_f64(high)).to_f64())
}

struct Collector<T>(Vec<Vec<T>>);

impl<T: Number> Sink<T> for Collector<T> {
    fn row(&mut self, row: Row<T>) -> ControlFlow<()> {
        self.0.push(row.state.to_vec());
        ControlFlow::Continue(())
    }

    fn event(&mut self, _: Firing<T>) {}
}

fn states<T: Number>(driver: &mut Driver<T>, times: Vec<T>) -> Result<Vec<Vec<T>>, String> {
    let mut rows = Collector(Vec::new());
    driver.sample(&Sampling::At(times), &mut rows).map_err(|cause| stopped(driver, &cause))?;
    Ok(rows.0)
}
