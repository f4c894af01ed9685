//! Programs that are written as Rust, and the choice at run time between them and the generic kernels.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::any::Any;

use super::{
    boxed, Equations, Extrapolator, Generic, Kernels, Layout, Log, Routine, Run, Shape, StepCode, Structure,
    LOWEST_ORDER, RING,
};
use crate::real::Real;

/// Whether this processor has fused multiply-adds and vectors. Without them the generic kernels are faster.
pub fn runs_programs() -> bool {
    #[cfg(target_arch = "x86_64")]
    return super::dispatch::has_fma();
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(target_arch = "aarch64")
}

/// Whether it also has vectors of eight, in which a program for lanes takes twice as many members.
pub fn runs_paired() -> bool {
    #[cfg(target_arch = "x86_64")]
    return runs_programs() && std::is_x86_feature_detected!("avx512f") && std::is_x86_feature_detected!("avx512dq");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// `value` as an `Other`, if that is its type.
#[inline]
pub fn cast<Own: 'static, Other: 'static>(value: Own) -> Option<Other> {
    (&mut Some(value) as &mut dyn Any).downcast_mut::<Option<Other>>()?.take()
}

/// A Taylor step.
#[derive(Clone, Copy)]
pub struct WrittenStep {
    layout: &'static Layout,
    program: unsafe fn(isize, *mut f64),
}

impl WrittenStep {
    /// # Safety
    ///
    /// With AVX2 and FMA on x86-64, the program must be safe to run on any array and order that the layout allows.
    /// A paired one may be given only if this processor [runs such](runs_paired).
    #[inline]
    pub unsafe fn new(layout: &'static Layout, program: unsafe fn(isize, *mut f64)) -> Self {
        Self { layout, program }
    }

    /// Its code, if `T` is `f64` and the processor runs programs.
    #[inline]
    pub fn code<T: Real>(self) -> Option<Box<dyn StepCode<T>>> {
        runs_programs().then(|| cast::<Box<dyn StepCode<f64>>, _>(Box::new(Runnable(self))))?
    }
}

struct Runnable(WrittenStep);

impl StepCode<f64> for Runnable {
    fn layout(&self) -> &Layout {
        self.0.layout
    }

    fn run(&mut self, order: usize, memory: &mut [f64]) {
        let WrittenStep { layout, program } = self.0;
        assert!((LOWEST_ORDER..=layout.highest_order).contains(&order) && memory.len() >= layout.length);
        // SAFETY: this value exists only on a processor that suits, and the rest was just checked.
        unsafe { program(order as isize, memory.as_mut_ptr()) }
    }
}

/// A routine, which takes the constants, the time, the states, its results and room to work in.
type RoutineProgram = unsafe fn(isize, *const f64, *const f64, *const f64, *mut f64, *mut f64);

/// A large model's routine.
pub struct WrittenRoutine {
    routine: Routine,
    lengths: [usize; 4],
    work: Vec<f64>,
    program: RoutineProgram,
}

impl WrittenRoutine {
    /// # Safety
    ///
    /// With AVX2 and FMA on x86-64, the program must be safe to run on arrays of these lengths.
    pub unsafe fn new(routine: Routine, [c, t, y, out, work]: [usize; 5], program: RoutineProgram) -> Self {
        Self { routine, lengths: [c, t, y, out], work: vec![0.0; work], program }
    }
}

/// Those of a model.
pub struct Programs {
    /// Absent if no method takes it, or if it would be too long to compile.
    pub step: Option<WrittenStep>,
    /// Likewise.
    pub routines: Vec<WrittenRoutine>,
}

struct Programmed<K> {
    generic: Generic<K>,
    programs: Programs,
}

/// The equations that `kernels` compute. In `f64`, those are `in_f64`, and the programs take their place where they
/// can.
#[inline]
pub fn with_programs<T: Real, Any: Kernels<T> + Send + 'static, Double: Kernels<f64> + Send + 'static>(
    kernels: impl FnOnce() -> Any,
    in_f64: impl FnOnce() -> Double,
    programs: impl FnOnce() -> Programs,
) -> Box<dyn Equations<T>> {
    if const { T::PRIMITIVE && size_of::<T>() == size_of::<f64>() } {
        let mut programs = programs();
        programs.routines.retain(|_| runs_programs());
        let equations: Box<dyn Equations<f64>> = Box::new(Programmed { generic: Generic(in_f64()), programs });
        cast(equations).expect("the only primitive of this size is f64")
    } else {
        boxed(kernels())
    }
}

impl<K: Kernels<f64> + Send> Equations<f64> for Programmed<K> {
    fn describe(&self) -> (Shape, Structure) {
        self.generic.describe()
    }

    fn run(&mut self, routine: Routine, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        let Some(written) = self.programs.routines.iter_mut().find(|written| written.routine == routine) else {
            return self.generic.run(routine, c, t, y, out);
        };
        assert!([c.len(), 1, y.len(), out.len()].iter().zip(&written.lengths).all(|(given, least)| given >= least));
        // SAFETY: routines are kept only on a processor that suits, and the lengths were just checked.
        unsafe { (written.program)(0, c.as_ptr(), t, y.as_ptr(), out.as_mut_ptr(), written.work.as_mut_ptr()) }
    }

    fn expand(&mut self, order: usize, scale: &f64, c: &[f64], seeds: &[f64], rows: &mut [f64]) {
        self.generic.expand(order, scale, c, seeds, rows);
    }

    fn saturating(&self) -> &[u32] {
        self.generic.saturating()
    }

    fn step_code(&self) -> Option<Box<dyn StepCode<f64>>> {
        self.programs.step?.code()
    }
}

/// ESIMM steps, which take the number of stages, the constants, the weights, the results and a [`Log`].
type StageProgram = unsafe fn(isize, *const f64, *const f64, *mut f64, *mut f64);

/// A model's CD stages.
pub struct WrittenStages {
    states: usize,
    lengths: [usize; 4],
    program: StageProgram,
}

impl WrittenStages {
    /// # Safety
    ///
    /// With AVX2 and FMA on x86-64, the program must be safe to run on arrays of these lengths, for 1 to 7 stages.
    #[inline]
    pub unsafe fn new(states: usize, lengths: [usize; 4], program: StageProgram) -> Self {
        Self { states, lengths, program }
    }
}

struct ProgrammedStages {
    generic: Box<dyn Extrapolator<f64>>,
    written: WrittenStages,
    log: Log,
}

/// The stages `generic`. In `f64`, the program takes their place where it can.
#[inline]
pub fn with_stage_program<T: Real>(
    generic: Box<dyn Extrapolator<T>>,
    program: impl FnOnce() -> WrittenStages,
) -> Option<Box<dyn Extrapolator<T>>> {
    if const { T::PRIMITIVE && size_of::<T>() == size_of::<f64>() } && runs_programs() {
        let (generic, written) = (cast(generic)?, program());
        let log = Log::new(written.states, written.lengths[3]);
        return cast::<Box<dyn Extrapolator<f64>>, _>(Box::new(ProgrammedStages { generic, written, log }));
    }
    Some(generic)
}

impl Extrapolator<f64> for ProgrammedStages {
    fn extrapolate(&mut self, run: &mut Run<f64>, c: &[f64], weights: &[f64], ring: &mut [f64], results: &mut [f64]) {
        let (WrittenStages { lengths, program, .. }, stages) = (&self.written, run.stages);
        self.log.take_steps(run, ring, |memory| {
            let given = [c.len(), weights.len(), results.len(), memory.len()];
            assert!((1..RING).contains(&stages) && given.iter().zip(lengths).all(|(given, least)| given >= least));
            // SAFETY: this value exists only on a processor that suits, and the rest was just checked.
            unsafe { program(stages as isize, c.as_ptr(), weights.as_ptr(), results.as_mut_ptr(), memory.as_mut_ptr()) }
        });
        if run.index < run.stop {
            self.generic.extrapolate(run, c, weights, ring, results);
        }
    }
}
