//! A run of ESIMM steps as a program, on the runtime's `Log`. It rounds exactly as the generic stages do.

use odesmith_runtime::internal::{Instruction, Log, RING, STRIDE, StageCode};

use super::sweep::{Equations, ROOM};
use super::{Words, verified};
use crate::program::{Address, Affine, Builder, Condition, Index, MOST_CARRIED, Value, Verified};

/// So many states, and as many sums, stay in registers. Every loop within a step hands them on, or else they would wait
/// in memory.
const MOST_KEPT: usize = MOST_CARRIED / 2;
const STEPS: i32 = Log::STEPS as i32;

struct Steps<'a> {
    builder: Builder,
    equations: Equations<'a>,
    weights: Address,
    results: Address,
    run: Address,
    log: Address,
}

/// The program takes the number of stages, and reads the constants and the weights. It writes the results and a log. It
/// stops before a step that is stuck or not finite.
pub fn stages(stages: &[StageCode], words: Option<&Words>) -> Verified {
    let instructions = stages.iter().flat_map(|code| code.rate.iter().chain(&code.linearised));
    let constants = instructions.map(|it| if let Instruction::Constant(index) = it { *index as usize + 1 } else { 0 });
    let arrays = [("c", false), ("weights", false), ("results", true), ("memory", true)];
    let mut builder = Builder::new(&arrays, [1, RING as i32 - 1]);
    let [constants, weights, results, run, log, arguments, iterates] = [
        ("c", 0, constants.max().unwrap_or(0)),
        ("weights", 1, RING),
        ("results", 2, stages.len() * STRIDE),
        ("run", 3, Log::COLUMNS),
        ("log", 3, (stages.len() + 1) * Log::COLUMN),
        ("arguments", 3, ROOM),
        ("iterates", 3, ROOM),
    ]
    .map(|(name, array, length)| builder.region(name, array, length));
    let equations = Equations { stages, words, constants, arguments, iterates };
    let mut steps = Steps { builder, equations, weights, results, run, log };

    // A loop of its own spares the plain step the wait for a sum.
    steps.builder.note("Plain CD steps, if there is one stage.");
    steps.builder.open_block();
    steps.repeat(Affine::of(Index::ARGUMENT, -STEPS, 2 * STEPS), Steps::first_stage);
    steps.builder.close(&[]);

    steps.builder.note("Extrapolated steps, if there are more.");
    steps.builder.open_block();
    steps.builder.exit(Condition::AtMost(Index::ARGUMENT, 1));
    steps.repeat(STEPS.into(), Steps::extrapolate);
    steps.builder.close(&[]);
    verified(steps.builder)
}

impl Steps<'_> {
    fn states(&self) -> usize {
        self.equations.stages.len()
    }

    fn column(&self, state: usize) -> Address {
        self.log.plus(((state + 1) * Log::COLUMN) as i32)
    }

    fn result(&self, state: usize) -> Address {
        self.results.plus((state * STRIDE) as i32)
    }

    fn read(&mut self, field: usize, width: u8) -> Value {
        self.builder.broadcast(self.run.plus(field as i32), width)
    }

    /// The loop over steps. `step` is given the newest point's place in the log, its first states, and the step's end.
    fn repeat(&mut self, most: Affine, step: fn(&mut Self, Index, &[Value], Value) -> Vec<Value>) {
        let kept = self.states().min(MOST_KEPT);
        let initial = Vec::from_iter((0..kept).map(|state| self.builder.load(self.column(state).plus(STEPS), 1)));
        let (cursors, y) = self.builder.open_loop(most, &[(STEPS.into(), -1)], &initial);
        let [index, stop, spacing, origin] =
            [Log::INDEX, Log::STOP, Log::SPACING, Log::ORIGIN].map(|it| self.read(it, 1));
        let (newest, b) = (cursors[0], &mut self.builder);
        let is_over = b.at_most(stop, index);
        b.exit(Condition::Any(is_over));
        let offset = b.multiply(index, spacing);
        let end = b.add(offset, origin);
        b.name(index, "index".into());
        b.name(end, "end".into());
        b.store(self.log.indexed(newest).plus(-1), end);

        let y = step(self, newest, &y, end);

        self.builder.note("Zero times a number is zero only if that is finite.");
        let (zero, mut probe) = (self.builder.constant(&[0.0]), None);
        for (state, value) in y.iter().enumerate() {
            self.builder.store(self.column(state).indexed(newest).plus(-1), *value);
            probe = Some(self.builder.accumulate(zero, *value, probe));
        }
        let (index, b) = (self.read(Log::INDEX, 1), &mut self.builder);
        let (is_finite, one) = (b.at_most(probe.unwrap_or(zero), zero), b.constant(&[1.0]));
        b.exit(Condition::None(is_finite));
        let next = b.add(index, one);
        b.store(self.run.plus(Log::INDEX as i32), next);
        b.close(&y[..kept]);
    }

    /// The time and the states at a place in the log, and of older points in the other lanes. `kept` need no loading.
    fn start(&mut self, place: Index, width: u8, kept: &[Value]) -> (Value, Vec<Value>) {
        let (t, states) = (self.builder.load(self.log.indexed(place), width), self.states());
        self.builder.name(t, "start".into());
        let load = |state: usize| {
            let address = self.column(state).indexed(place);
            let value = kept.get(state).copied().unwrap_or_else(|| self.builder.load(address, width));
            self.equations.name(&mut self.builder, value, state, "");
            value
        };
        (t, (0..states).map(load).collect())
    }

    /// Each step waits for this stage of the one before, so it runs alone.
    fn first_stage(&mut self, newest: Index, kept: &[Value], end: Value) -> Vec<Value> {
        self.builder.note("The stage from the newest point.");
        let (t, y) = self.start(newest, 1, kept);
        let y = self.equations.sweep(&mut self.builder, [t, end], y, None);
        y.iter().enumerate().for_each(|(state, value)| self.builder.store(self.result(state), *value));
        y
    }

    /// Their points have been ready for longer, so they can share a vector.
    fn older_stages(&mut self, newest: Index, kept: &mut [Value], end: Value) {
        self.builder.note("The stages from the older points.");
        // A library call serves one lane at a time, and would be wasted on the idle ones.
        let (width, count, ages) = if self.equations.has_calls() {
            (1, Affine::of(Index::ARGUMENT, 1, -1), None)
        } else {
            let pairs = self.builder.half(Affine::of(Index::ARGUMENT, 1, 2));
            let vectors = self.builder.half(Affine::of(pairs, 1, 0));
            (4, Affine::of(vectors, 1, 0), Some(self.builder.constant(&[1.0, 2.0, 3.0, 4.0])))
        };
        let cursors = [(1.into(), width.into()), (Affine::of(newest, 1, 1), width.into())];
        let (cursors, mut carried) = self.builder.open_loop(count, &cursors, &[kept, ages.as_slice()].concat());
        let ages = carried.split_off(kept.len());
        let (stages, b) = (self.read(Log::STAGES, width), &mut self.builder);
        let is_used = ages.first().map(|ages| b.less(*ages, stages));
        is_used.inspect(|mask| b.name(*mask, "is_used".into()));
        let (end, (t, y)) = (b.splat(end, width), self.start(cursors[1], width, &[]));
        let y = self.equations.sweep(&mut self.builder, [t, end], y, is_used);
        for (state, value) in y.into_iter().enumerate() {
            self.builder.store(self.result(state).indexed(cursors[0]), value);
        }
        let stride = self.builder.number(width.into(), t);
        carried.extend(ages.iter().map(|ages| self.builder.add(*ages, stride)));
        kept.copy_from_slice(&self.builder.close(&carried)[..kept.len()]);
    }

    /// `sum` plus the weight of a result times its difference from the second.
    fn add_term(&mut self, sum: Value, state: usize, result: Value, weight: Address) -> Value {
        let (second, weight) = (self.builder.load(self.result(state).plus(1), 1), self.builder.load(weight, 1));
        let difference = self.builder.subtract(result, second);
        self.builder.multiply_add(difference, weight, sum)
    }

    /// For each state, the terms of the stages from the last down to the third.
    fn older_sums(&mut self, kept: &mut [Value]) -> Vec<Value> {
        self.builder.note("Their weighted differences from the second stage.");
        let mut all = Vec::new();
        for states in Vec::from_iter(0..self.states()).chunks(MOST_KEPT) {
            let zeros = vec![self.builder.constant(&[0.0]); states.len()];
            let [count, last] = [-2, -1].map(|less| Affine::of(Index::ARGUMENT, 1, less));
            let (cursors, mut carried) = self.builder.open_loop(count, &[(last, -1)], &[kept, &zeros[..]].concat());
            for (sum, state) in carried[kept.len()..].iter_mut().zip(states) {
                let result = self.builder.load(self.result(*state).indexed(cursors[0]), 1);
                *sum = self.add_term(*sum, *state, result, self.weights.indexed(cursors[0]));
            }
            let mut carried = self.builder.close(&carried);
            all.extend(carried.split_off(kept.len()));
            kept.copy_from_slice(&carried);
        }
        all
    }

    fn extrapolate(&mut self, newest: Index, kept: &[Value], end: Value) -> Vec<Value> {
        let kept = &mut kept.to_vec();
        self.older_stages(newest, kept, end);
        let mut first = self.first_stage(newest, kept, end);
        let sums = self.older_sums(&mut first[..kept.len()]);
        self.builder.note("The weighted sum.");
        let combine = |(state, (sum, first)): (usize, (Value, Value))| {
            self.equations.name(&mut self.builder, sum, state, "_older");
            let sum = self.add_term(sum, state, first, self.weights);
            let second = self.builder.load(self.result(state).plus(1), 1);
            let value = self.builder.add(sum, second);
            self.equations.name(&mut self.builder, value, state, "_next");
            value
        };
        sums.into_iter().zip(first).enumerate().map(combine).collect()
    }
}
