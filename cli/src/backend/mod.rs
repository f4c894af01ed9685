//! The two ways to run a model's kernels: on the tape, or compiled with `rustc`. Both give the same numbers.

mod abi;
mod build;
mod cache;
mod moving;
mod native;

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use odesmith_compiler::{Lowered, MethodName, Model, kernels_source, lower, lower_perturbation, stages_source};
use odesmith_runtime::internal::{
    Equations, Extrapolator, Labels, LaneKernels, StageTape, System, Tape, boxed, boxed_lanes,
};

use crate::number::Number;
use moving::{MovingKernels, MovingStages};
use native::{Loaded, Native, NativeLanes, NativeStages};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Choice {
    /// Start on the tape, and compile if the run is long and rustc is at hand
    #[default]
    Auto,
    /// Compile the kernels with rustc
    Native,
    /// Run the kernels on the tape
    Interpret,
}

/// The pieces of a model that are compiled separately, so that a run waits only for those it uses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Kernels,
    Perturbation,
    Stages,
    Lanes,
}

/// The outcome of compiling a part for one number type, and how long that took.
type Attempt = (Result<Arc<Loaded>, String>, Duration);

/// A model, and what has become of compiling it.
pub struct Backend {
    model: Model,
    kernels: Lowered,
    /// Present if a method needs it.
    perturbation: Option<Lowered>,
    needs_stages: bool,
    compiled: Mutex<HashMap<(Part, TypeId), Attempt>>,
}

impl Backend {
    pub fn new(model: Model, methods: &[MethodName]) -> Arc<Self> {
        let perturbation = methods.iter().any(|method| method.needs_perturbation()).then(|| lower_perturbation(&model));
        let needs_stages = methods.iter().any(|method| method.needs_stages());
        Arc::new(Self { kernels: lower(&model), model, perturbation, needs_stages, compiled: Mutex::default() })
    }

    /// The model on the tape, with the parameters that `adjust` leaves. With `may_compile`, it moves to native code
    /// after a fixed amount of work.
    pub fn system<T: Number, E>(
        self: &Arc<Self>,
        may_compile: bool,
        adjust: impl FnOnce(&Labels, &mut [T]) -> Result<(), E>,
    ) -> Result<System<T>, E> {
        let may_compile = may_compile && T::NATIVE_NAME.is_some();
        let (mut equations, labels) = (self.interpreted(Part::Kernels, may_compile), self.kernels.labels.clone());
        let mut parameters = System::defaults(&mut *equations);
        adjust(&labels, &mut parameters)?;
        let mut system = System::new(equations, labels, parameters);
        system.perturbation = self.perturbation.is_some().then(|| self.interpreted(Part::Perturbation, may_compile));
        if let Some(tape) = self.needs_stages.then(|| StageTape::new(&self.kernels.stages)).flatten() {
            let may_compile = may_compile && self.kernels.written_stages().is_some();
            system.stages = Some(if may_compile { Box::new(MovingStages::new(self, tape)) } else { Box::new(tape) });
        }
        Ok(system)
    }

    /// The same with these parameters, and on native code from the start if that has been compiled already.
    pub fn system_with<T: Number>(self: &Arc<Self>, parameters: &[T], may_compile: bool) -> System<T> {
        let Ok(mut system) = self.system(may_compile, |_, own| {
            own.clone_from_slice(parameters);
            Ok::<_, std::convert::Infallible>(())
        });
        if self.attempts().contains_key(&(Part::Kernels, TypeId::of::<T>())) {
            // If that failed, the tape gives the same numbers.
            let _ = self.make_native(&mut system);
        }
        system
    }

    fn lowered(&self, part: Part) -> &Lowered {
        self.perturbation.as_ref().filter(|_| part == Part::Perturbation).unwrap_or(&self.kernels)
    }

    fn interpreted<T: Number>(self: &Arc<Self>, part: Part, may_compile: bool) -> Box<dyn Equations<T>> {
        let tape = boxed(Tape::new(self.lowered(part).listing.clone()));
        if may_compile && !self.lowered(part).is_tabled() {
            Box::new(MovingKernels::new(self, part, tape))
        } else {
            tape
        }
    }

    /// Moves a system to native code.
    pub fn make_native<T: Number>(&self, system: &mut System<T>) -> Result<(), String> {
        system.equations = self.native_kernels(Part::Kernels)?;
        if system.perturbation.is_some() {
            system.perturbation = Some(self.native_kernels(Part::Perturbation)?);
        }
        if system.stages.is_some() && self.kernels.written_stages().is_some() {
            system.stages = Some(self.native_stages()?);
        }
        Ok(())
    }

    fn native_kernels<T: Number>(&self, part: Part) -> Result<Box<dyn Equations<T>>, String> {
        let native = Native::new(&self.compile::<T>(part)?, &self.lowered(part).listing);
        Ok(Box::new(native.map_err(|error| error.to_string())?))
    }

    fn native_stages<T: Number>(&self) -> Result<Box<dyn Extrapolator<T>>, String> {
        Ok(Box::new(NativeStages::new(&self.compile::<T>(Part::Stages)?).map_err(|error| error.to_string())?))
    }

    /// The kernels for an ensemble's lanes, if the model suits them. They are native if that is asked and can be had.
    pub fn lanes(&self, is_native: bool) -> Option<Box<dyn LaneKernels>> {
        self.kernels.suits_lanes().then_some(())?;
        let loaded = (is_native && !self.kernels.is_tabled()).then(|| self.compile::<f64>(Part::Lanes).ok()).flatten();
        let listing = || self.kernels.listing.clone();
        Some(match loaded.and_then(|loaded| NativeLanes::new(&loaded).ok()) {
            Some(native) => Box::new(native),
            None => boxed_lanes(|| Tape::new(listing()), || Tape::new(listing()), || Tape::new(listing())),
        })
    }

    /// Whether this many Taylor steps on the tape would take longer than compiling.
    pub fn is_worth_compiling(&self, steps: f64) -> bool {
        !self.kernels.is_tabled()
            && steps * moving::work_per_step(&self.kernels.listing) as f64 > moving::WORK_BEFORE_COMPILING as f64
    }

    pub fn labels(&self) -> &Labels {
        &self.kernels.labels
    }

    fn compile<T: Number>(&self, part: Part) -> Result<Arc<Loaded>, String> {
        let attempt = || {
            let (started, lowered) = (Instant::now(), self.lowered(part));
            let loaded = match part {
                Part::Stages => build::load::<T>(include_str!("stages.rs.in"), &stages_source(&self.model, lowered)),
                Part::Lanes => build::load::<T>(include_str!("lanes.rs.in"), &kernels_source(&self.model, lowered)),
                _ => build::load::<T>(include_str!("kernels.rs.in"), &kernels_source(&self.model, lowered)),
            };
            (loaded.map(Arc::new), started.elapsed())
        };
        self.attempts().entry((part, TypeId::of::<T>())).or_insert_with(attempt).0.clone()
    }

    fn attempts(&self) -> std::sync::MutexGuard<'_, HashMap<(Part, TypeId), Attempt>> {
        self.compiled.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn grid(&self) -> Option<&str> {
        self.model.grid()
    }

    pub fn model_name(&self) -> &str {
        self.model.name()
    }

    /// The time spent compiling so far.
    pub fn compiling(&self) -> Duration {
        self.attempts().values().map(|(_, time)| *time).sum()
    }

    pub fn name(&self) -> &'static str {
        if self.attempts().values().any(|(loaded, _)| loaded.is_ok()) { "native" } else { "interpret" }
    }
}
