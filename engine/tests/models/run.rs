//! A model's solves by each kind of kernel, and what they leave to compare.

use std::ops::ControlFlow;

use odesmith_compiler::{MethodName, Model, compile, lower, lower_perturbation, render};
use odesmith_engine::{Backend, Execution};
use odesmith_runtime::internal::{
    Driver, Firing, Interpolant, Options, Row, Sampling, Scheme, Sink, System, Tape, boxed,
};
use odesmith_runtime::{Cause, Statistics};

use crate::largest::largest;

pub struct Case {
    pub model: Model,
    pub method: MethodName,
    pub native: Backend,
    pub interpreted: Backend,
}

impl Case {
    pub fn new(source: &str, method: MethodName) -> Self {
        let (model, _) =
            compile(source, Some("test")).unwrap_or_else(|errors| panic!("{}", render(&errors[0], source, "test")));
        let [native, interpreted] =
            [Execution::Native, Execution::Interpreted].map(|execution| Backend::new(model.clone(), execution));
        Self { model, method, native, interpreted }
    }

    /// The defaults, with this for the first.
    pub fn parameters(&self, first: f64) -> Vec<f64> {
        [&[first], &self.native.defaults()[1..]].concat()
    }

    /// With the generic recurrences, and no program.
    pub fn generic(&self, parameters: Vec<f64>) -> System<f64> {
        let mut system = self.interpreted.system(parameters, self.method);
        system.equations = boxed(Tape::new(lower(&self.model).listing));
        system.perturbation = system.perturbation.map(|_| boxed(Tape::new(lower_perturbation(&self.model).listing)));
        system
    }
}

/// All that a solve shows.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Each with its time first.
    pub rows: Vec<Vec<f64>>,
    /// Each with its time, and the states before and after it.
    pub events: Vec<Vec<f64>>,
    /// Those of the first step that was shown, by orders.
    pub coefficients: Vec<f64>,
    pub statistics: Statistics,
    pub methods: Vec<(&'static str, u64)>,
    pub failure: Option<Cause>,
    /// The steps that were shown, which leaves out the plain steps of a haste.
    pub shown: u64,
    pub is_unhurried: bool,
}

impl Sink<f64> for Trace {
    fn row(&mut self, row: Row<f64>) -> ControlFlow<()> {
        self.rows.push([&[*row.time], row.state].concat());
        ControlFlow::Continue(())
    }

    fn event(&mut self, firing: Firing<f64>) {
        self.events.push([&[*firing.time], firing.before, firing.after].concat());
    }

    fn wants_every_step(&self) -> bool {
        self.is_unhurried
    }

    fn stepped(&mut self, driver: &mut Driver<f64>) {
        if self.shown == 0
            && let Interpolant::Polynomial(polynomial) = driver.interpolant()
        {
            self.coefficients = polynomial.coefficients;
        }
        self.shown += 1;
    }
}

/// A solve, but for its kernels.
pub struct Request {
    pub method: Box<dyn Scheme<f64> + Sync>,
    pub options: Options<f64>,
    pub sampling: Sampling<f64>,
}

impl Request {
    pub fn new(method: impl Scheme<f64> + 'static, end: f64, tolerance: f64) -> Self {
        let mut options = Options::new(Vec::new(), Some([0.0, end]));
        (options.rtol, options.atol, options.max_steps) = (vec![tolerance], vec![tolerance], Some(5000));
        Self { method: Box::new(method), options, sampling: Sampling::Final }
    }

    pub fn solve(&self, system: System<f64>) -> Trace {
        self.solve_into(system, Trace::default())
    }

    pub fn solve_into(&self, mut system: System<f64>, mut trace: Trace) -> Trace {
        let mut options = self.options.clone();
        options.initial = system.initial();
        match Driver::new(system, &options, &*self.method) {
            Ok(mut driver) => {
                let ending = driver.sample(&self.sampling, &mut trace);
                trace.concluded(&driver, ending)
            }
            Err(cause) => Trace::refused(cause),
        }
    }
}

impl Trace {
    pub fn refused(cause: Cause) -> Self {
        Self { failure: Some(cause), ..Self::default() }
    }

    pub fn concluded(self, driver: &Driver<f64>, ending: Result<(), Cause>) -> Self {
        let methods = driver.methods().iter().map(|usage| (usage.method, usage.steps)).collect();
        Self { statistics: driver.statistics(), methods, failure: ending.err(), ..self }
    }

    fn numbers(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().chain(&self.events).flatten().copied()
    }

    #[track_caller]
    pub fn assert_identical(&self, other: &Self) {
        let outline =
            |it: &Self| format!("{:?}", (it.rows.len(), it.events.len(), it.statistics, &it.methods, &it.failure));
        assert_eq!(outline(self), outline(other));
        for (a, b) in self.numbers().zip(other.numbers()) {
            assert!(a == b && a.to_bits() == b.to_bits(), "{a:?} is not {b:?}");
        }
    }

    /// Of solves that fail, only the kind of failure is compared.
    #[track_caller]
    pub fn assert_close(&self, other: &Self, tolerance: f64) {
        let [own, others] = [self, other].map(|it| it.failure.as_ref().map(std::mem::discriminant));
        assert!(own == others, "{:?} is not {:?}", self.failure, other.failure);
        if self.failure.is_none() {
            assert_eq!((self.rows.len(), self.events.len()), (other.rows.len(), other.events.len()));
            for (a, b) in self.numbers().zip(other.numbers()) {
                assert!((a - b).abs() <= tolerance * (1.0 + b.abs()), "{a:?} is not {b:?}");
            }
        }
    }

    /// Rounding is relative to the largest coefficient of an order or, where terms cancel, of the orders before it.
    #[track_caller]
    pub fn assert_same_series(&self, other: &Self, states: usize) {
        assert!(self.coefficients.len() == other.coefficients.len() && self.coefficients.len() > states);
        let mut earlier = 0.0;
        for (k, (found, expected)) in
            self.coefficients.chunks(states).zip(other.coefficients.chunks(states)).enumerate()
        {
            let size = largest(expected.iter().copied());
            for (a, b) in found.iter().zip(expected) {
                assert!((a - b).abs() <= 1e-10 * size + 1e-13 * earlier, "at order {k}, {a:?} is not {b:?}");
            }
            earlier = size.max(earlier);
        }
    }
}
