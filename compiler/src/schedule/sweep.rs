//! CD steps as part of a program, one in each lane. They round exactly as the runtime's `Sweep` does.

use odesmith_runtime::internal::{Function, Instruction, MOST_STAGE_ITERATIONS, Real, STAGE_NOISE, Stage, StageCode};

use super::Words;
use crate::program::{Address, Binary, Builder, Condition, Library, Ternary, Unary, Value};

/// The numbers that a sweep needs for itself: a vector for each of two arguments, or results.
pub const ROOM: usize = 8;
/// A denominator up to this has vanished.
const NOISE: f64 = f64::EPSILON * STAGE_NOISE as f64;

/// What all the sweeps of a program share.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub stages: &'a [StageCode],
    pub words: Option<&'a Words>,
    pub constants: Address,
    /// Each has [`ROOM`].
    pub arguments: Address,
    pub iterates: Address,
}

/// Steps under way.
struct Sweep<'a> {
    builder: &'a mut Builder,
    equations: Equations<'a>,
    t: Value,
    y: Vec<Value>,
    half: Value,
    /// The mask of the lanes that count, unless all do.
    is_used: Option<Value>,
}

impl Equations<'_> {
    /// Whether the stages call the library.
    pub fn has_calls(self) -> bool {
        let mut instructions = self.stages.iter().flat_map(|code| code.rate.iter().chain(&code.linearised));
        instructions.any(|instruction| match instruction {
            Instruction::Apply(function, _) => *function != Function::Sqrt,
            _ => matches!(instruction, Instruction::Raise(..) | Instruction::Angle(..)),
        })
    }

    /// Names a value after a state.
    pub fn name(self, builder: &mut Builder, value: Value, state: usize, suffix: &str) {
        if let Some(words) = self.words {
            builder.name(value, format!("{}{suffix}", words.states[state]));
        }
    }

    /// The states at `end`, from `y` at `t`. Leaves the innermost block if a lane that is used gets stuck.
    pub fn sweep(
        self,
        builder: &mut Builder,
        [t, end]: [Value; 2],
        y: Vec<Value>,
        is_used: Option<Value>,
    ) -> Vec<Value> {
        let (length, one_half) = (builder.subtract(end, t), builder.number(0.5, t));
        let half = builder.multiply(length, one_half);
        builder.name(half, "half".into());
        let mut sweep = Sweep { builder, equations: self, t, y, half, is_used };
        for StageCode { stage, rate, .. } in self.stages {
            sweep.explicit(stage.state(), rate, if matches!(stage, Stage::Merged(_)) { length } else { half });
        }
        sweep.t = end;
        let mut least = None;
        for StageCode { stage, rate, linearised } in self.stages.iter().rev() {
            match stage {
                Stage::Merged(_) => {}
                Stage::Explicit(_) => sweep.explicit(stage.state(), rate, half),
                Stage::Affine(_) => {
                    // One that is NaN may hide the others, but then the step fails for not being finite.
                    let denominator = sweep.affine(stage.state(), linearised);
                    least = Some(least.map_or(denominator, |least| sweep.builder.min(denominator, least)));
                }
                Stage::Newton(_) => sweep.newton(stage.state(), linearised),
            }
        }
        if let Some(least) = least {
            let has_vanished = has_vanished(sweep.builder, least);
            let is_stuck = is_used.map_or(has_vanished, |is_used| sweep.builder.and(has_vanished, is_used));
            sweep.builder.exit(Condition::Any(is_stuck));
        }
        sweep.y
    }
}

impl Sweep<'_> {
    fn set(&mut self, state: usize, value: Value) {
        self.equations.name(self.builder, value, state, "");
        self.y[state] = value;
    }

    fn advance(&mut self, state: usize, rate: Value, length: Value) {
        let value = self.builder.multiply_add(rate, length, self.y[state]);
        self.set(state, value);
    }

    fn explicit(&mut self, state: usize, code: &[Instruction], length: Value) {
        let [rate, _] = self.evaluate(code);
        self.advance(state, rate, length);
    }

    /// Returns its denominator.
    fn affine(&mut self, state: usize, code: &[Instruction]) -> Value {
        let ([rate, slope], one) = (self.evaluate(code), self.builder.number(1.0, self.half));
        let denominator = self.builder.ternary(Ternary::MultiplySubtract, slope, self.half, one);
        self.equations.name(self.builder, denominator, state, "_denominator");
        let length = self.builder.divide(self.half, denominator);
        self.advance(state, rate, length);
        denominator
    }

    /// A lane that has converged keeps its value while the others go on.
    fn newton(&mut self, state: usize, code: &[Instruction]) {
        let (start, half, width) = (self.y[state], self.half, self.builder.width(self.half));
        let (value_place, open_place) = (self.equations.iterates, self.equations.iterates.plus(4));
        let b = &mut *self.builder;
        b.note("Newton's method, to round-off.");
        let mut initial = vec![start, b.number(0.0, half)];
        initial.extend(self.is_used);
        b.open_block();
        let turns = MOST_STAGE_ITERATIONS + f64::precision_bits();
        let (_, carried) = b.open_loop((turns as i32).into(), &[], &initial);
        let (z, last, was_open) = (carried[0], carried[1], carried.get(2).copied());
        b.name(last, "last_change".into());
        self.set(state, z);

        let ([rate, slope], b) = (self.evaluate(code), &mut *self.builder);
        let ([zero, one], has_slope) = ([0.0, 1.0].map(|number| b.number(number, half)), is_finite(b, slope));
        let slope = b.select(has_slope, slope, zero);
        let (shrinkage, shortfall, advance) = (b.multiply(slope, half), b.subtract(start, z), b.multiply(rate, half));
        let (denominator, residual) = (b.subtract(one, shrinkage), b.add(shortfall, advance));
        let change = b.divide(residual, denominator);
        let (next, distance) = (b.add(z, change), b.abs(change));
        let (has_vanished, is_finite) = (has_vanished(b, denominator), is_finite(b, change));
        let is_wild = b.negate(is_finite);
        let is_stuck = b.or(has_vanished, is_wild);
        let has_converged = has_converged(b, [distance, last], [start, next], half);
        let goes_on = b.negate(has_converged);
        let is_open = b.or(goes_on, is_stuck);
        let [is_stuck, is_open] = [is_stuck, is_open].map(|mask| was_open.map_or(mask, |open| b.and(mask, open)));
        let next = was_open.map_or(next, |open| b.select(open, next, z));
        for (value, name) in
            [(denominator, "denominator"), (change, "change"), (is_stuck, "is_stuck"), (is_open, "is_open")]
        {
            b.name(value, name.into());
        }
        b.store(value_place, next);
        b.store(open_place, is_open);
        b.exit(Condition::None(is_open));
        b.exit(Condition::Any(is_stuck));
        b.close(&[next, distance, is_open][..initial.len()]);
        b.close(&[]);

        let (value, is_open) = (b.load(value_place, width), b.load(open_place, width));
        b.exit(Condition::Any(is_open));
        self.set(state, value);
    }

    /// The rate, and the slope if the code writes one.
    fn evaluate(&mut self, code: &[Instruction]) -> [Value; 2] {
        let (b, t, Equations { constants, arguments, words, .. }) = (&mut *self.builder, self.t, self.equations);
        let (mut registers, mut written, width) = (Vec::with_capacity(code.len()), [t; 2], b.width(t));
        let call = |b: &mut Builder, function: Library, values: &[Value]| {
            values.iter().zip(0..).for_each(|(value, i)| b.store(arguments.plus(i * i32::from(width)), *value));
            b.call(function, arguments, width);
            b.load(arguments, width)
        };
        for instruction in code {
            let r = |register: u32| registers[register as usize];
            let value = match *instruction {
                Instruction::Literal(_) => unreachable!("the stages hold no literal"),
                Instruction::Pi => b.number(std::f64::consts::PI, t),
                Instruction::Constant(index) => {
                    let constant = b.broadcast(constants.plus(index as i32), width);
                    words.inspect(|words| b.name(constant, words.constants[index as usize].clone()));
                    constant
                }
                Instruction::Time => t,
                Instruction::State(index) => self.y[index as usize],
                Instruction::Negate(u) => b.negate(r(u)),
                Instruction::Add(u, v) => b.add(r(u), r(v)),
                Instruction::Subtract(u, v) => b.subtract(r(u), r(v)),
                Instruction::Multiply(u, v) => b.binary(Binary::Multiply, r(u), r(v)),
                Instruction::Divide(u, v) => b.divide(r(u), r(v)),
                Instruction::Raise(u, v) => call(b, Library::Raise, &[r(u), r(v)]),
                Instruction::Angle(u, v) => call(b, Library::Angle, &[r(u), r(v)]),
                Instruction::Apply(Function::Sqrt, u) => b.unary(Unary::Sqrt, r(u)),
                Instruction::Apply(function, u) => call(b, Library::Apply(function), &[r(u)]),
                Instruction::Select(condition, yes, no) => {
                    // A condition that is NaN is the result.
                    let (condition, zero) = (r(condition), b.number(0.0, t));
                    let (holds, fails) = (b.less(zero, condition), b.at_most(condition, zero));
                    let otherwise = b.select(fails, r(no), condition);
                    b.select(holds, r(yes), otherwise)
                }
                Instruction::Write(place, u) => {
                    written[place as usize] = r(u);
                    r(u)
                }
            };
            registers.push(value);
        }
        written
    }
}

fn is_finite(b: &mut Builder, value: Value) -> Value {
    let (size, infinity) = (b.abs(value), b.number(f64::INFINITY, value));
    b.less(size, infinity)
}

fn has_vanished(b: &mut Builder, denominator: Value) -> Value {
    let noise = b.number(NOISE, denominator);
    b.at_most(denominator, noise)
}

/// The rule of the runtime's function of this name.
fn has_converged(b: &mut Builder, [change, last]: [Value; 2], ends: [Value; 2], half: Value) -> Value {
    let scaled = |b: &mut Builder, factor: f64, value: Value| {
        let factor = b.number(factor, value);
        b.multiply(factor, value)
    };
    let [start, end, half] = [ends[0], ends[1], half].map(|value| b.abs(value));
    let (size, ratio, zero) = (b.add(start, end), b.divide(change, last), b.number(0.0, half));
    let (rounding, expected) = (scaled(b, f64::EPSILON, size), b.multiply(ratio, change));
    let (of_state, of_rate) = (scaled(b, f64::EPSILON.sqrt(), size), scaled(b, NOISE, half));
    let noise = b.add(of_state, of_rate);
    let (is_later, is_noise) = (b.less(zero, last), b.at_most(change, noise));
    let (shrinks, will_do, has_stalled) =
        (b.less(change, last), b.at_most(expected, rounding), b.and(is_later, is_noise));
    let (is_rounding, is_enough) = (b.at_most(change, rounding), b.select(shrinks, will_do, has_stalled));
    let has_converged = b.or(is_rounding, is_enough);
    b.name(has_converged, "has_converged".into());
    has_converged
}
