//! Many solves of one model, over all threads and, where the method has a form for them, vector lanes.
//!
//! What a member does never depends on its neighbours or its thread. One that meets trouble in a lane is solved again
//! from its start by the ordinary solver, which has the means and the messages for that.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::any::Any;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::driver::{first_not_finite, Jacobian, LaneForm, Options, Row, Statistics, System, Tolerances, NEAR_LIMIT};
use crate::kernel::{lane_count, Convoy, LaneKernels, Routine, Status, LANES};
use crate::methods::taylor;
use crate::real::Real;

/// A member's first step is at most three times this share of its span.
const FIRST_SHARE: f64 = 1.0 / 96.0;
/// The fewest and the most steps between two looks at a member.
const INTERVALS: [u64; 2] = [128, 8192];
/// A stiff member stays in its lane if it has fewer steps than this to go.
const WORTH_LEAVING: f64 = 500.0;

/// The members, which are known by their numbers.
pub trait Ensemble: Sync {
    /// The number type. Lanes are for `f64` alone.
    type Number: Real;
    /// What is kept of each.
    type Outcome: Send;

    /// Solves a member by itself. `None` if it was interrupted.
    fn solve(&self, member: usize) -> Option<Self::Outcome>;

    /// A thread's lanes, if the members can use them.
    fn lanes(&self) -> Option<Carrier>;
    /// Writes the parameters of a member that takes a lane.
    fn parameters(&self, member: usize, parameters: &mut [Self::Number]);
    /// Changes the model's own initial state and span to the member's.
    fn start(&self, member: usize, initial: &mut [Self::Number], span: &mut Option<[Self::Number; 2]>);
    /// Takes its last row.
    fn arrive(&self, member: usize, row: Row<Self::Number>, statistics: Statistics) -> Self::Outcome;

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
    let work = |_| match ensemble.lanes() {
        Some(carrier) => carrier.carry(ensemble, take),
        None => core::iter::from_fn(take).filter_map(|member| Some((member, ensemble.solve(member)?))).collect(),
    };
    let shares: Vec<_> = (0..rayon::current_num_threads().min(members.len())).into_par_iter().map(work).collect();
    let mut places: Vec<_> = members.clone().map(|_| None).collect();
    shares.into_iter().flatten().for_each(|(member, outcome)| places[member - members.start] = Some((member, outcome)));
    places.into_iter().flatten().collect()
}

/// `value` as the type that it is. A carrier exists only where the members' numbers are `f64`.
fn same<T: 'static>(value: &mut dyn Any) -> &mut T {
    value.downcast_mut().expect("lanes are only made for f64")
}

/// One thread's lanes.
pub struct Carrier {
    system: System<f64>,
    kernels: Box<dyn LaneKernels>,
    convoy: Convoy,
    tolerances: Tolerances<f64>,
    max_steps: u64,
    /// Present if a stiff member is to leave.
    jacobian: Option<Jacobian<f64>>,
    /// The member in each lane, with its constants.
    members: [(usize, Vec<f64>); LANES],
    state: Vec<f64>,
    seeds: Vec<f64>,
    outputs: Vec<f64>,
}

impl Carrier {
    /// `None` unless the method, the options and the model allow lanes.
    pub fn new<T: Real>(
        system: System<T>,
        options: &Options<T>,
        method: Option<LaneForm>,
        kernels: impl FnOnce() -> Option<Box<dyn LaneKernels>>,
    ) -> Option<Self> {
        let options: &Options<f64> = (options as &dyn Any).downcast_ref()?;
        let system = same::<Option<System<f64>>>(&mut Some(system)).take()?;
        let (LaneForm { order, is_auto }, tolerances) = (method?, Tolerances::new(options).ok()?);
        let is_plain = [options.step, options.max_step, options.frequency] == [None; 3] && options.max_steps != Some(0);
        let is_smooth = system.shape.surfaces == 0 && system.structure.actions.is_empty();
        // Exact steps can beat any number of lanes.
        let is_exact = is_auto && system.structure.split.perturbed.is_empty();
        (is_plain && is_smooth && !is_exact).then_some(())?;
        let trial = taylor::trial(order, &tolerances, false).ok()?;
        let (time, end, steps, rejected, due) = Default::default();
        Some(Self {
            kernels: kernels()?,
            convoy: Convoy {
                trial,
                time,
                end,
                last: [1.0; LANES],
                steps,
                rejected,
                due,
                status: [Status::Empty; LANES],
            },
            tolerances,
            max_steps: options.max_steps.unwrap_or(options.default_max_steps),
            jacobian: is_auto.then(|| Jacobian::new(&system)).flatten(),
            members: core::array::from_fn(|_| (0, system.constants.clone())),
            state: vec![0.0; system.states()],
            seeds: vec![0.0; system.shape.seeds],
            outputs: vec![0.0; system.shape.outputs],
            system,
        })
    }

    fn carry<E: Ensemble>(mut self, ensemble: &E, take: impl Fn() -> Option<usize>) -> Vec<(usize, E::Outcome)> {
        let mut outcomes = Vec::new();
        loop {
            for lane in 0..lane_count() {
                while self.convoy.status[lane] != Status::Moving {
                    let member = self.members[lane].0;
                    self.convoy.status[lane] = match self.convoy.status[lane] {
                        Status::Paused if !ensemble.is_interrupted() => self.review(lane),
                        Status::Arrived => {
                            outcomes.push((member, self.arrive(ensemble, lane)));
                            Status::Empty
                        }
                        Status::Lost => {
                            outcomes.extend(ensemble.solve(member).map(|outcome| (member, outcome)));
                            Status::Empty
                        }
                        _ => {
                            (self.convoy.status[lane], self.convoy.end[lane]) = (Status::Empty, self.convoy.time[lane]);
                            let Some(member) = take() else { break };
                            self.board(ensemble, lane, member)
                        }
                    };
                }
            }
            if !self.convoy.status.contains(&Status::Moving) {
                return outcomes;
            }
            self.kernels.advance(&mut self.convoy, self.tolerances.as_slice());
        }
    }

    fn arrive<E: Ensemble>(&mut self, ensemble: &E, lane: usize) -> E::Outcome {
        let ((member, constants), mut time) = (&self.members[lane], self.convoy.time[lane]);
        self.kernels.read(lane, &mut self.state);
        self.system.equations.run(Routine::Outputs, constants, &time, &self.state, &mut self.outputs);
        let (steps, rejected) = (self.convoy.steps[lane], self.convoy.rejected[lane]);
        let (state, outputs) = (same::<Vec<E::Number>>(&mut self.state), same::<Vec<E::Number>>(&mut self.outputs));
        let row = Row { time: same::<E::Number>(&mut time), state, outputs };
        ensemble.arrive(*member, row, Statistics { steps, rejected, evaluations: steps + rejected + 1 })
    }

    fn board<E: Ensemble>(&mut self, ensemble: &E, lane: usize, member: usize) -> Status {
        let (system, convoy) = (&mut self.system, &mut self.convoy);
        ensemble.parameters(member, same::<Vec<E::Number>>(&mut system.inputs));
        system.bind();
        self.state.fill(f64::NAN);
        system.evaluate(Routine::Initial, &0.0, &[], &mut self.state);
        let mut span = system.span();
        ensemble.start(member, same::<Vec<E::Number>>(&mut self.state), same(&mut span));
        let (y, rest) = self.seeds.split_at_mut(system.states());
        y.copy_from_slice(&self.state);
        self.members[lane].0 = member;
        let is_finite = first_not_finite(&system.inputs).or(first_not_finite(y)).is_none();
        let Some([start, end]) = span.filter(|[start, end]| is_finite && ((end - start) * FIRST_SHARE).is_normal())
        else {
            return Status::Lost;
        };
        system.evaluate(Routine::Seed, &start, y, rest);
        self.kernels.load(lane, &system.constants, &self.seeds);
        self.members[lane].1.copy_from_slice(&system.constants);
        (convoy.time[lane], convoy.end[lane], convoy.last[lane]) = (start, end, (end - start).abs() * FIRST_SHARE);
        (convoy.steps[lane], convoy.rejected[lane], convoy.due[lane]) = (0, 0, INTERVALS[0].min(self.max_steps));
        Status::Moving
    }

    fn review(&mut self, lane: usize) -> Status {
        let (convoy, y) = (&mut self.convoy, &mut self.state);
        let (steps, time, last) = (convoy.steps[lane], convoy.time[lane], convoy.last[lane]);
        convoy.due[lane] = (steps + steps.min(INTERVALS[1])).min(self.max_steps);
        let is_stiff = |jacobian: &mut Jacobian<f64>| {
            self.kernels.read(lane, y);
            self.system.constants.copy_from_slice(&self.members[lane].1);
            jacobian.update(&mut self.system, &time, y);
            jacobian.spectral_radius() * last > NEAR_LIMIT * taylor::stability_limit(convoy.trial.order)
        };
        let ahead = (convoy.end[lane] - time).abs() / last;
        let is_hopeless = steps == self.max_steps || steps > INTERVALS[1] && ahead > 100.0 * self.max_steps as f64;
        if is_hopeless || ahead > WORTH_LEAVING && self.jacobian.as_mut().is_some_and(is_stiff) {
            Status::Lost
        } else {
            Status::Moving
        }
    }
}
