//! A model's kernels for any number type. In `f64` they are programs, which are generated when they are first needed.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use odesmith_compiler::program::Verified;
use odesmith_compiler::schedule::{self, Purpose};
use odesmith_compiler::{Lowered, MethodName, Model, lower, lower_perturbation};
use odesmith_runtime::internal::{
    Equations, ExtraKernels, Extrapolator, Generic, Labels, Layout, Listing, Log, Real, Routine, Run, Shape, StageCode,
    StageListing, StageTape, StepCode, Structure, System, Tape, boxed, cast, runs_programs,
};

use crate::{Arrays, Executable, Interpreter};

/// A routine's first calls are on the tape, which rounds alike. Writing its code costs about as much as this many.
const CALLS_ON_THE_TAPE: u64 = 64;

/// How programs are run. The results are the same to the bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Execution {
    /// As machine code, where this machine allows it.
    Native,
    /// On the interpreter.
    Interpreted,
}

/// A model, and the code that has been written for it so far. Threads can share it.
pub struct Backend {
    model: Model,
    labels: Labels,
    kernels: Arc<Part>,
    /// Derived when a method first needs them.
    perturbation: OnceLock<Arc<Part>>,
    stages: OnceLock<Arc<Stages>>,
    workshop: Arc<Workshop>,
}

/// Writes machine code, and keeps count.
struct Workshop {
    execution: Execution,
    has_written: AtomicBool,
    nanoseconds: AtomicU64,
}

/// One listing, with its programs.
struct Part {
    listing: Arc<Listing>,
    workshop: Arc<Workshop>,
    /// What its step is for.
    purpose: Purpose,
    step: OnceLock<Option<Step>>,
    lanes: OnceLock<Option<Step>>,
    routines: [LazyRoutine; Routine::ALL.len()],
}

/// The CD stages, with their program.
struct Stages {
    listing: StageListing,
    /// Absent if they are too many for a program.
    written: Option<Vec<StageCode>>,
    workshop: Arc<Workshop>,
    /// With the length of its log.
    code: OnceLock<(Code, usize)>,
}

#[derive(Default)]
struct LazyRoutine {
    calls: AtomicU64,
    /// With the room that it works in.
    code: OnceLock<Option<(Executable, usize)>>,
}

#[derive(Clone)]
struct Step {
    layout: Arc<Layout>,
    code: Code,
}

/// A program that is ready to run. Each user has a copy.
#[derive(Clone)]
enum Code {
    Native(Arc<Executable>),
    Interpreted(Interpreter),
}

impl Code {
    #[inline]
    fn run(&mut self, argument: usize, arrays: Arrays) {
        match self {
            Self::Native(code) => code.run(argument, arrays),
            Self::Interpreted(interpreter) => interpreter.run(argument, arrays),
        }
    }
}

impl Workshop {
    fn timed<R>(&self, work: impl FnOnce() -> R) -> R {
        let (started, result) = (Instant::now(), work());
        self.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    fn native(&self, program: &Verified) -> Option<Executable> {
        let code = (self.execution == Execution::Native).then(|| Executable::new(program).ok()).flatten()?;
        self.has_written.store(true, Relaxed);
        Some(code)
    }

    fn code(&self, program: Verified) -> Code {
        self.native(&program)
            .map_or_else(|| Code::Interpreted(Interpreter::new(program.into())), |it| Code::Native(it.into()))
    }
}

/// Where a fused multiply-add would be a library call, the tape is far faster than the interpreter.
fn has_programs<T: Real>() -> bool {
    cast::<f64, T>(0.0).is_some() && runs_programs()
}

impl Backend {
    /// Derives the kernels that every method needs.
    pub fn new(model: Model, execution: Execution) -> Self {
        let workshop = Arc::new(Workshop { execution, has_written: false.into(), nanoseconds: 0.into() });
        let Lowered { labels, listing, .. } = lower(&model);
        let (kernels, perturbation, stages) =
            (Part::new(listing, Purpose::Steps, &workshop), OnceLock::new(), OnceLock::new());
        Self { labels, kernels, perturbation, stages, model, workshop }
    }

    /// How it runs programs.
    pub fn execution(&self) -> Execution {
        self.workshop.execution
    }

    /// How many parameters the model has.
    pub fn parameter_count(&self) -> usize {
        self.kernels.listing.shape.parameters
    }

    /// The model's default parameters.
    pub fn defaults<T: Real>(&self) -> Vec<T> {
        System::defaults(&mut *self.kernels.equations())
    }

    /// The model bound to these parameters, with the kernels that this method needs.
    pub fn system<T: Real>(&self, parameters: Vec<T>, method: MethodName) -> System<T> {
        let mut system = System::new(self.kernels.equations(), self.labels.clone(), parameters);
        match method.descriptor().kernels {
            Some(ExtraKernels::perturbation) => {
                let derive = || Part::new(lower_perturbation(&self.model).listing, Purpose::Series, &self.workshop);
                system.perturbation = Some(self.perturbation.get_or_init(derive).equations());
            }
            Some(ExtraKernels::stages) => {
                let derive = || {
                    let (lowered, workshop) = (lower(&self.model), self.workshop.clone());
                    let written = lowered.written_stages();
                    Arc::new(Stages { listing: lowered.stages, written, workshop, code: OnceLock::new() })
                };
                system.stages = self.stages.get_or_init(derive).extrapolator();
            }
            None => {}
        }
        system
    }

    /// The steps for one thread's lanes of an ensemble, if the model and the number type suit them.
    pub fn lanes<T: Real>(&self) -> Option<Box<dyn StepCode<T>>> {
        has_programs::<T>().then_some(())?;
        cast(self.kernels.step(&self.kernels.lanes, Purpose::Lanes)?)
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its names.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// The time spent on generating programs and their code so far.
    pub fn compiling(&self) -> Duration {
        Duration::from_nanos(self.workshop.nanoseconds.load(Relaxed))
    }

    /// Whether any machine code has been written.
    pub fn is_native(&self) -> bool {
        self.workshop.has_written.load(Relaxed)
    }
}

impl Part {
    fn new(listing: Listing, purpose: Purpose, workshop: &Arc<Workshop>) -> Arc<Self> {
        let (step, lanes, routines) = Default::default();
        Arc::new(Self { listing: listing.into(), workshop: workshop.clone(), purpose, step, lanes, routines })
    }

    fn equations<T: Real>(self: &Arc<Self>) -> Box<dyn Equations<T>> {
        if !has_programs::<T>() {
            return boxed(Tape::new(self.listing.clone()));
        }
        let compiled =
            Compiled { part: self.clone(), tape: Generic(Tape::new(self.listing.clone())), work: Vec::new() };
        cast::<Box<dyn Equations<f64>>, _>(Box::new(compiled)).expect("the number type is f64")
    }

    fn step(&self, cell: &OnceLock<Option<Step>>, purpose: Purpose) -> Option<Box<dyn StepCode<f64>>> {
        let generate = || {
            let schedule::Step { program, layout, .. } = schedule::step(&self.listing, purpose, None)?;
            if purpose == Purpose::Lanes
                && self.workshop.execution == Execution::Native
                && let Ok(code) = Executable::paired(&program)
            {
                self.workshop.has_written.store(true, Relaxed);
                return Some(Step { layout: layout.paired().into(), code: Code::Native(code.into()) });
            }
            Some(Step { layout: layout.into(), code: self.workshop.code(program) })
        };
        Some(Box::new(cell.get_or_init(|| self.workshop.timed(generate)).clone()?))
    }

    fn routine(&self, routine: Routine) -> Option<&(Executable, usize)> {
        let generate = || {
            let program = schedule::routine(&self.listing, routine);
            Some((self.workshop.native(&program)?, program.arrays.last()?.length))
        };
        self.routines[routine as usize].code.get_or_init(|| self.workshop.timed(generate)).as_ref()
    }
}

impl StepCode<f64> for Step {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn run(&mut self, order: usize, memory: &mut [f64]) {
        self.code.run(order, Arrays { read: &[], written: &mut [memory] });
    }
}

/// A part's equations in `f64`.
struct Compiled {
    part: Arc<Part>,
    tape: Generic<Tape<f64, Arc<Listing>>>,
    work: Vec<f64>,
}

impl Equations<f64> for Compiled {
    fn describe(&self) -> (Shape, Structure) {
        self.tape.describe()
    }

    fn run(&mut self, routine: Routine, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        let LazyRoutine { calls, code } = &self.part.routines[routine as usize];
        let is_due =
            || self.part.workshop.execution == Execution::Native && calls.fetch_add(1, Relaxed) >= CALLS_ON_THE_TAPE;
        match code.get().map_or_else(|| is_due().then(|| self.part.routine(routine)).flatten(), Option::as_ref) {
            Some((code, room)) => {
                if self.work.len() < *room {
                    self.work.resize(*room, 0.0);
                }
                code.run(0, Arrays { read: &[c, std::slice::from_ref(t), y], written: &mut [out, &mut self.work] });
            }
            None => self.tape.run(routine, c, t, y, out),
        }
    }

    fn expand(&mut self, order: usize, scale: &f64, c: &[f64], seeds: &[f64], rows: &mut [f64]) {
        self.tape.expand(order, scale, c, seeds, rows);
    }

    fn saturating(&self) -> &[u32] {
        self.tape.saturating()
    }

    fn step_code(&self) -> Option<Box<dyn StepCode<f64>>> {
        self.part.step(&self.part.step, self.part.purpose)
    }
}

impl Stages {
    fn extrapolator<T: Real>(self: &Arc<Self>) -> Option<Box<dyn Extrapolator<T>>> {
        if self.written.is_none() || !has_programs::<T>() {
            return Some(Box::new(StageTape::new(&self.listing)?));
        }
        let compiled = CompiledStages { stages: self.clone(), tape: StageTape::new(&self.listing)?, ready: None };
        cast::<Box<dyn Extrapolator<f64>>, _>(Box::new(compiled))
    }

    fn prepare(&self) -> (Code, Log) {
        let written = self.written.as_deref().unwrap_or_default();
        let generate = || {
            let program = schedule::stages(written, None);
            let length = program.arrays.last().map_or(0, |log| log.length);
            (self.workshop.code(program), length)
        };
        let (code, length) = self.code.get_or_init(|| self.workshop.timed(generate));
        (code.clone(), Log::new(written.len(), *length))
    }
}

/// The CD stages in `f64`.
struct CompiledStages {
    stages: Arc<Stages>,
    /// Retakes a step that has failed.
    tape: StageTape<f64>,
    ready: Option<(Code, Log)>,
}

impl Extrapolator<f64> for CompiledStages {
    fn extrapolate(&mut self, run: &mut Run<f64>, c: &[f64], weights: &[f64], ring: &mut [f64], results: &mut [f64]) {
        let ((code, log), stages) = (self.ready.get_or_insert_with(|| self.stages.prepare()), run.stages);
        log.take_steps(run, ring, |log| code.run(stages, Arrays { read: &[c, weights], written: &mut [results, log] }));
        if run.index < run.stop {
            self.tape.extrapolate(run, c, weights, ring, results);
        }
    }
}
