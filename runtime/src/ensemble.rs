//! Many solves of one model, over all threads and, for Taylor steps in `f64`, vector lanes.
//!
//! Each member has a driver of its own, with all its events, rows and changes of method. Only its hastes run in a lane.
//! What a member does never depends on its neighbours or its thread.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};
use core::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::driver::{Cause, Driver, Options, Sampler, Sampling, Scheme, Sink, System};
use crate::kernel::{Layout, Slot, StepCode};
use crate::real::Real;
use crate::series::{aligned, Memory};

/// The members, which are known by their numbers.
pub trait Ensemble: Sync {
    /// The number type.
    type Number: Real;
    /// What takes a member's rows and events.
    type Sink<'a>: Sink<Self::Number>
    where
        Self: 'a;
    /// What is kept of each.
    type Outcome: Send;

    /// The method of them all.
    fn method(&self) -> &dyn Scheme<Self::Number>;
    /// The options of them all, but for the initial state and the span.
    fn options(&self) -> &Options<Self::Number>;
    /// When they have rows, which is not at every step.
    fn sampling(&self) -> &Sampling<Self::Number>;
    /// The program for a thread's lanes, if there is one.
    fn lanes(&self) -> Option<Box<dyn StepCode<Self::Number>>>;

    /// A member's system. It also sets the initial state and the span.
    fn system(&self, member: usize, options: &mut Options<Self::Number>) -> System<Self::Number>;
    /// The sink of a member that stands at its start.
    fn sink(&self, member: usize, driver: &Driver<Self::Number>) -> Self::Sink<'_>;
    /// The outcome of a member that cannot start.
    fn refuse(&self, member: usize, cause: Cause) -> Self::Outcome;
    /// The outcome of a member that has run.
    fn conclude(
        &self,
        sink: Self::Sink<'_>,
        driver: &mut Driver<Self::Number>,
        ending: Result<(), Cause>,
    ) -> Self::Outcome;

    /// Whether to give up.
    fn is_interrupted(&self) -> bool {
        false
    }
}

/// Solves on rayon's current pool. The outcomes are in order, and only an interrupt leaves any out.
pub fn solve_ensemble<E: Ensemble>(ensemble: &E, members: Range<usize>) -> Vec<(usize, E::Outcome)> {
    let next = AtomicUsize::new(members.start);
    let take =
        || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|it| *it < members.end && !ensemble.is_interrupted());
    let work = |_| Worker::new(ensemble, &take).run();
    let shares: Vec<_> = (0..rayon::current_num_threads().min(members.len())).into_par_iter().map(work).collect();
    let mut places: Vec<_> = members.clone().map(|_| None).collect();
    shares.into_iter().flatten().for_each(|(member, outcome)| places[member - members.start] = Some((member, outcome)));
    places.into_iter().flatten().collect()
}

/// What a driver returns from a step.
type Advanced = Result<bool, Cause>;

/// A member under way.
struct Job<'a, E: Ensemble + 'a> {
    member: usize,
    driver: Driver<E::Number>,
    sampler: Sampler<'a, E::Number>,
    sink: E::Sink<'a>,
}

/// One thread's share.
struct Worker<'a, E: Ensemble> {
    ensemble: &'a E,
    take: &'a dyn Fn() -> Option<usize>,
    options: Options<E::Number>,
    lanes: Option<Lanes<E::Number>>,
    outcomes: Vec<(usize, E::Outcome)>,
}

struct Lanes<T> {
    code: Box<dyn StepCode<T>>,
    /// A copy of the code's layout, which can be borrowed while the code runs.
    layout: Layout,
    /// The layout's array starts at `origin`.
    numbers: Vec<T>,
    origin: usize,
    /// The Taylor order, which all members share. It is known once one has been loaded.
    order: Option<usize>,
}

impl<T: Real> Lanes<T> {
    fn memory(&mut self, lane: usize) -> Memory<'_, T> {
        Memory { numbers: &mut self.numbers[self.origin..], layout: &self.layout, members: self.layout.members, lane }
    }

    /// Loads the member into the lane and returns `true`, if its next step is one that the lanes can take.
    fn load(&mut self, lane: usize, driver: &mut Driver<T>, row: Option<&T>) -> bool {
        let ready = driver.ready_haste(row).filter(|(series, system)| series.suits(&self.layout, system.constants()));
        let Some((series, system)) = ready else { return false };
        if self.order.replace(series.order).is_none() {
            // Lanes that never get a member then hold numbers that are quick to work on.
            for lane in 0..self.layout.members {
                self.memory(lane).configure(series);
                self.memory(lane).load(series, system.constants());
            }
        }
        self.memory(lane).load(series, system.constants());
        true
    }

    /// Steps until the attempt in some lane is not plain.
    fn run(&mut self) {
        for is_fresh in [true, false] {
            (0..self.layout.members).for_each(|lane| self.memory(lane).set_flag(Slot::Fresh, is_fresh));
            self.code.run(self.order.unwrap_or(0), &mut self.numbers[self.origin..]);
        }
    }

    fn set_idle(&mut self, lane: usize, is_idle: bool) {
        let mut memory = self.memory(lane);
        memory.set_flag(Slot::Idle, is_idle);
        if is_idle {
            let time = memory.slot(Slot::Reached).clone();
            (*memory.slot(Slot::Start), *memory.slot(Slot::Limit)) = (time.clone(), time);
        }
    }
}

impl<'a, E: Ensemble> Worker<'a, E> {
    fn new(ensemble: &'a E, take: &'a dyn Fn() -> Option<usize>) -> Self {
        let options = ensemble.options().clone();
        let is_suited = ensemble.method().suits_lanes() && options.step.is_none() && options.max_step.is_none();
        let lanes = is_suited.then(|| ensemble.lanes()).flatten().map(|code| {
            let (numbers, origin) = aligned(code.layout().length);
            Lanes { layout: code.layout().clone(), code, numbers, origin, order: None }
        });
        Self { ensemble, take, options, lanes, outcomes: Vec::new() }
    }

    fn run(mut self) -> Vec<(usize, E::Outcome)> {
        let count = self.lanes.as_ref().map_or(1, |lanes| lanes.layout.members);
        let mut jobs: Vec<_> = (0..count).map(|lane| self.fill(lane, None)).collect();
        while jobs.iter().any(Option::is_some) {
            let Some(lanes) = &mut self.lanes else { break };
            (0..count).for_each(|lane| lanes.set_idle(lane, jobs[lane].is_none()));
            lanes.run();
            for (lane, place) in jobs.iter_mut().enumerate() {
                let (Some(job), Some(lanes)) = (&mut *place, &mut self.lanes) else { continue };
                if !lanes.memory(lane).flag(Slot::Plain) {
                    job.driver.series().into_iter().for_each(|series| lanes.memory(lane).store(series));
                    job.driver.count_haste();
                    let outcome = job.driver.advance_into(&mut job.sink);
                    if let ControlFlow::Break(ending) = self.carry_on(lane, job, outcome) {
                        *place = self.fill(lane, place.take().zip(ending));
                    }
                }
            }
        }
        self.outcomes
    }

    /// Concludes a job that has ended, and solves members until one is loaded into the lane.
    fn fill(&mut self, lane: usize, mut ended: Option<(Box<Job<'a, E>>, Advanced)>) -> Option<Box<Job<'a, E>>> {
        loop {
            if let Some((mut job, outcome)) = ended.take() {
                let ending = job.sampler.finish(&mut job.driver, outcome, &mut job.sink);
                self.outcomes.push((job.member, self.ensemble.conclude(job.sink, &mut job.driver, ending)));
            }
            let member = (self.take)()?;
            match self.start(member) {
                Ok(mut job) => match self.carry_on(lane, &mut job, Ok(true)) {
                    ControlFlow::Continue(()) => return Some(job),
                    ControlFlow::Break(ending) => ended = Some(job).zip(ending),
                },
                Err(cause) => self.outcomes.push((member, self.ensemble.refuse(member, cause))),
            }
        }
    }

    fn start(&mut self, member: usize) -> Result<Box<Job<'a, E>>, Cause> {
        let (mut system, sampling) = (self.ensemble.system(member, &mut self.options), self.ensemble.sampling());
        self.lanes.iter().for_each(|lanes| system.run_in_lanes(&lanes.layout));
        let mut driver = Driver::new(system, &self.options, self.ensemble.method())?;
        driver.ignore_drift();
        driver.check_sampling(sampling)?;
        let sampler = Sampler::new(&driver, sampling)?;
        Ok(Box::new(Job { member, sink: self.ensemble.sink(member, &driver), driver, sampler }))
    }

    /// Goes on from a step with this outcome until the job is loaded into the lane. Otherwise it breaks with the
    /// outcome that has ended it, or with none if it is interrupted.
    fn carry_on(
        &mut self,
        lane: usize,
        Job { driver, sampler, sink, .. }: &mut Job<'a, E>,
        mut outcome: Advanced,
    ) -> ControlFlow<Option<Advanced>> {
        while matches!(outcome, Ok(true)) && sampler.deliver(driver, sink).is_continue() {
            if self.ensemble.is_interrupted() {
                return ControlFlow::Break(None);
            }
            if self.lanes.as_mut().is_some_and(|lanes| lanes.load(lane, driver, sampler.due())) {
                return ControlFlow::Continue(());
            }
            outcome = driver.advance_towards_into(sampler.due(), sink);
        }
        ControlFlow::Break(Some(outcome))
    }
}
