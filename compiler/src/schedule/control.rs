//! What a step does with its coefficients: it chooses its length, evaluates the polynomials and checks them. The rules
//! are those of the runtime's generic attempt, where they are explained.

use odesmith_runtime::internal::{LOGARITHM_SHIFT, SUSPICIOUS_GROWTH, Slot};

use super::frame::{Column, Frame};
use crate::program::{Affine, Binary, Condition, Index, Ternary, Unary, Value};

const ORDER: Index = Index::ARGUMENT;
const TRUE: f64 = f64::from_bits(u64::MAX);
/// A step of at most 2¹²⁷ units keeps h⁴ finite. This is its logarithm, in the form that step control reads.
const LONGEST_STEP: f64 = 1.0 + (1023.0 + 127.0) / 4096.0;
/// So many halvings bring any number to zero.
const MOST_HALVINGS: i32 = 2100;

impl Frame {
    /// Orders zero and one, from the end of the step before.
    pub fn begin(&mut self) {
        self.each(self.states, |frame, column| {
            let [y, f, lost] = [frame.ends, frame.rates, frame.remainders[1]].map(|it| frame.load(column.of(it)));
            let scale = frame.spread(Slot::Scale);
            let first = frame.builder().multiply(f, scale);
            for (region, value) in
                [(frame.rows, y), (frame.rows.plus(frame.stride), first), (frame.remainders[0], lost)]
            {
                frame.builder().store(column.of(region), value);
            }
        });
        for section in [self.watches, self.arguments] {
            self.each(section, |frame, column| {
                let value = frame.load(column.of(frame.ends));
                frame.packer.builder.store(column.of(frame.rows), value);
            });
        }
    }

    /// atol + rtol·|y|
    fn weight(&mut self, column: Column, y: Value) -> Value {
        let [absolute, relative] = self.tolerances.map(|region| self.load(column.of(region)));
        let size = self.builder().abs(y);
        self.builder().multiply_add(size, relative, absolute)
    }

    /// The step in τ that the last two orders allow.
    pub fn natural_step(&mut self) -> Value {
        let (zero, members, is_one) = (self.number(0.0), self.packer.members, self.states.vectors == 1);
        let sizes = self.fold(self.states, vec![zero; 2], |frame, column, sizes| {
            let (y, one) = (frame.load(column.of(frame.rows)), frame.number(1.0));
            let weight = frame.weight(column, y);
            let inverse_weight = frame.builder().divide(one, weight);
            let top = frame.rows_at(column.plus(Affine::of(ORDER, frame.stride, 0)));
            let rows = [top.plus(-frame.stride), top];
            let largest = |(row, so_far): (_, Value)| {
                let (coefficient, b) = (frame.load(row), frame.builder());
                let size = b.abs(coefficient);
                let size = b.multiply(size, inverse_weight);
                if is_one { size } else { b.max(size, so_far) }
            };
            rows.into_iter().zip(sizes).map(largest).collect()
        });
        let mut least = self.number(LONGEST_STEP);
        for (size, slots) in
            sizes.into_iter().zip([[Slot::BelowSlope, Slot::BelowOffset], [Slot::TopSlope, Slot::TopOffset]])
        {
            let ([slope, offset], one, b) = (slots.map(|slot| self.spread(slot)), self.number(1.0), self.builder());
            let moved = b.unary(Unary::ShiftRight(LOGARITHM_SHIFT), size);
            let logarithm = b.or(moved, one);
            let allowed = b.multiply_add(logarithm, slope, offset);
            least = b.min(allowed, least);
        }
        let least = self.builder().reduce(Binary::Min, least, members);
        self.builder().unary(Unary::ShiftLeft(LOGARITHM_SHIFT), least)
    }

    /// The distance to the limit, in τ.
    pub fn remaining(&mut self) -> Value {
        let ([start, limit, inverse], b) =
            ([Slot::Start, Slot::Limit, Slot::InverseScale].map(|it| self.get(it)), self.builder());
        let time = b.subtract(limit, start);
        let signed = b.multiply(time, inverse);
        b.abs(signed)
    }

    /// |u₀| of the arguments in a column, and whether that is out on the flat tail.
    fn distance(&mut self, column: Column) -> [Value; 2] {
        let (argument, margin, b) = (self.load(column.of(self.rows)), self.number(4.0), self.builder());
        let distance = b.abs(argument);
        [distance, b.less(margin, distance)]
    }

    /// Halves the step until no argument on a flat tail can go more than about half the way to zero.
    pub fn approach(&mut self, step: Value) -> Value {
        if self.arguments.vectors == 0 {
            return step;
        }
        self.set(Slot::Step, step);
        self.builder().open_block();
        let nothing = vec![self.number(0.0)];
        let is_far = self.fold(self.arguments, nothing, |frame, column, so_far| {
            let [_, is_far] = frame.distance(column);
            vec![frame.builder().or(so_far[0], is_far)]
        });
        self.builder().exit(Condition::None(is_far[0]));
        self.builder().open_loop(MOST_HALVINGS.into(), &[], &[]);
        let nothing = vec![self.number(0.0)];
        let is_long = self.fold(self.arguments, nothing, |frame, column, so_far| {
            let (initial, stride) = ([frame.number(0.0), frame.spread(Slot::Step)], frame.stride);
            let cursor = (column.plus(Affine::of(ORDER, stride, -stride)), -stride);
            let (row, carried) = frame.builder().open_loop(Affine::of(ORDER, 1, -1), &[cursor], &initial);
            let (coefficient, b) = (frame.load(frame.rows.indexed(row[0])), frame.builder());
            let size = b.abs(coefficient);
            let travel = b.multiply_add(carried[0], carried[1], size);
            let last = b.close(&[travel, carried[1]]);
            let ([distance, is_far], [half, margin]) = (frame.distance(column), [0.5, 4.0].map(|it| frame.number(it)));
            let b = frame.builder();
            let (allowed, travel) = (b.multiply_add(distance, half, margin), b.multiply(last[0], last[1]));
            let is_long = b.less(allowed, travel);
            let is_long = b.and(is_far, is_long);
            vec![b.or(so_far[0], is_long)]
        });
        let (step, members, b) = (self.get(Slot::Step), self.packer.members, self.builder());
        b.exit(Condition::None(is_long[0]));
        let (is_long, half) = (b.reduce(Binary::Or, is_long[0], members), b.number(0.5, step));
        let shorter = b.multiply(half, step);
        let step = b.select(is_long, shorter, step);
        self.set(Slot::Step, step);
        self.builder().close(&[]);
        self.builder().close(&[]);
        self.get(Slot::Step)
    }

    /// Sets the time reached, and returns the step to it. Whatever rounding did to t + h is done to h as well.
    pub fn reach(&mut self, natural: Value) -> Value {
        let slots = [Slot::Start, Slot::Limit, Slot::Unit, Slot::InverseScale, Slot::LeastStep];
        let (remaining, [start, limit, unit, inverse, least], b) =
            (self.remaining(), slots.map(|it| self.get(it)), self.builder());
        let bounded = b.max(natural, least);
        let (is_short, short) = (b.less(bounded, remaining), b.multiply_add(natural, unit, start));
        let reached = b.select(is_short, short, limit);
        let time = b.subtract(reached, start);
        let step = b.multiply(time, inverse);
        self.set(Slot::Reached, reached);
        self.set(Slot::Step, step);
        step
    }

    /// The states and their slopes at the end. What rounding takes from a state is added to its next increment (Kahan,
    /// 1965).
    pub fn evaluate(&mut self, step: Value) {
        let (width, stride, b) = (self.width, self.stride, self.builder());
        let h = b.splat(step, width);
        let square = b.multiply(h, h);
        let z = b.multiply(square, square);
        let pairs = b.half(Affine::of(ORDER, 1, 2));
        let groups = b.half(Affine::of(pairs, 1, 0));
        self.each(self.states, |frame, column| {
            // Four chains in z = h⁴ run side by side, each with its derivative. The rows above the order are zero.
            let top = frame.rows_at(column.plus(Affine::of(groups, 4 * stride, -2 * stride)));
            let mut initial: Vec<_> = (0..4).map(|chain| frame.load(top.plus(chain * stride))).collect();
            initial.extend([frame.number(0.0); 4].into_iter().chain([z]));
            let cursor = (top.plus(-4 * stride).place(), -4 * stride);
            let (row, mut carried) = frame.builder().open_loop(Affine::of(groups, 1, -1), &[cursor], &initial);
            for chain in 0..4 {
                let (coefficient, b) =
                    (frame.load(frame.rows.indexed(row[0]).plus(chain as i32 * stride)), frame.builder());
                carried[4 + chain] = b.multiply_add(carried[4 + chain], carried[8], carried[chain]);
                carried[chain] = b.multiply_add(carried[chain], carried[8], coefficient);
            }
            let chains = frame.builder().close(&carried);
            let regions = [frame.rows, frame.rows.plus(stride), frame.remainders[0]];
            let ([start, linear, lost], weights) =
                (regions.map(|it| frame.load(column.of(it))), [2.0, 3.0, 4.0, 5.0].map(|it| frame.number(it)));
            let b = frame.builder();
            let weighted =
                Vec::from_iter(weights.iter().zip(&chains).map(|(weight, chain)| b.multiply(*weight, *chain)));
            let [value, plain, inner] = [&chains[..4], &weighted, &chains[4..8]].map(|parts| {
                let [low, high] = [0, 2].map(|first| b.multiply_add(parts[first + 1], h, parts[first]));
                b.multiply_add(high, square, low)
            });
            let mean_slope = b.multiply_add(value, h, linear);
            let increment = b.multiply_add(mean_slope, h, lost);
            let end = b.add(start, increment);
            let taken = b.subtract(end, start);
            let (lost, factor) = (b.subtract(increment, taken), b.multiply(weights[2], chains[8]));
            let bend = b.multiply_add(inner, factor, plain);
            let slope = b.multiply_add(bend, h, linear);
            for (region, value) in [(frame.ends, end), (frame.remainders[1], lost), (frame.slopes, slope)] {
                frame.builder().store(column.of(region), value);
            }
        });
    }

    fn all(&mut self, masks: impl IntoIterator<Item = Value>) -> Value {
        masks.into_iter().reduce(|a, b| self.builder().and(a, b)).expect("there is a condition")
    }

    /// Whether the end is finite, and the slopes agree with the right-hand side there.
    pub fn check(&mut self) -> Value {
        let (always, members) = (vec![self.number(TRUE)], self.packer.members);
        let passed = self.fold(self.states, always, |frame, column, so_far| {
            let [y, f, slope] = [frame.ends, frame.rates, frame.slopes].map(|region| frame.load(column.of(region)));
            let [scale, h, allowed] = [Slot::Scale, Slot::Step, Slot::AllowedDefect].map(|slot| frame.spread(slot));
            let (weight, infinity, b) = (frame.weight(column, y), frame.number(f64::INFINITY), frame.builder());
            let gap = b.ternary(Ternary::MultiplySubtract, f, scale, slope);
            let defect = b.multiply(gap, h);
            let (defect, allowed) = (b.abs(defect), b.multiply(weight, allowed));
            let masks = [so_far[0], b.at_most(defect, allowed), b.less(weight, infinity)];
            vec![frame.all(masks)]
        });
        let passed = self.builder().reduce(Binary::And, passed[0], members);
        self.set(Slot::Passed, passed);
        passed
    }

    /// Whether each watched function's series converges, agrees with its value at the end and cannot reach a bound. The
    /// margins are wider than the stepper's and the scanner's own, so that those would find nothing to do.
    fn is_clear(&mut self) -> Value {
        let (always, members) = (vec![self.number(TRUE)], self.packer.members);
        let is_clear = self.fold(self.watches, always, |frame, column, so_far| {
            let (h, zero, stride) = (frame.spread(Slot::Step), frame.number(0.0), frame.stride);
            let cursor = (column.plus(stride.into()), stride);
            let (row, carried) =
                frame.builder().open_loop(Affine::of(ORDER, 1, -1), &[cursor], &[h, h, zero, zero, zero, zero]);
            let (coefficient, b) = (frame.load(frame.rows.indexed(row[0])), frame.builder());
            let [h, power, change, spread, last, _] = carried[..] else { unreachable!("six are carried") };
            let term = b.multiply(coefficient, power);
            let size = b.abs(term);
            let next = [h, b.multiply(power, h), b.add(change, term), b.add(spread, size), size, last];
            let [_, _, change, spread, last, below] = b.close(&next)[..] else { unreachable!("six are carried") };

            let regions = [frame.rows, frame.ends, frame.bounds[0], frame.bounds[1]];
            let [start, end, lower, upper] = regions.map(|region| frame.load(column.of(region)));
            let (tolerance, b) = (frame.spread(Slot::WatchTolerance), frame.builder());
            let size = b.abs(start);
            let size = b.add(size, spread);
            let allowed = b.multiply(size, tolerance);
            let [tight, loose] = [0.5, 500.0].map(|factor| {
                let factor = b.number(factor, allowed);
                b.multiply(factor, allowed)
            });
            let (tail, reach, predicted) = (b.add(last, below), b.add(spread, loose), b.add(start, change));
            let (least, most, gap) = (b.subtract(start, reach), b.add(start, reach), b.subtract(predicted, end));
            let gap = b.abs(gap);
            let masks =
                [so_far[0], b.at_most(tail, tight), b.at_most(gap, loose), b.less(lower, least), b.less(most, upper)];
            vec![frame.all(masks)]
        });
        self.builder().reduce(Binary::And, is_clear[0], members)
    }

    /// Accepts the attempt in each lane where it is plain, and leaves the block if it is not in some lane.
    pub fn accept(&mut self, passed: Value) {
        use Slot::*;
        let slots = [Start, Reached, Unit, Horizon, Shortest, Longest, Last, Budget];
        let ([start, reached, unit, horizon, shortest, longest, last, budget], b) =
            (slots.map(|it| self.get(it)), self.builder());
        let [zero, one, growth, resolution] =
            [0.0, 1.0, SUSPICIOUS_GROWTH as f64, 2.0 * f64::EPSILON].map(|it| b.number(it, start));
        let (time, now, ahead) = (b.subtract(reached, start), b.abs(start), b.subtract(horizon, reached));
        let (length, resolution, grown) = (b.abs(time), b.multiply(resolution, now), b.multiply(growth, last));
        let (shortest, longest, ahead) = (b.max(resolution, shortest), b.min(grown, longest), b.multiply(ahead, unit));
        let masks =
            [b.less(zero, budget), b.less(zero, ahead), b.less(shortest, length), b.at_most(length, longest), passed];
        let mut is_plain = self.all(masks);
        self.set(Plain, is_plain);
        if self.watches.vectors > 0 {
            self.builder().open_block();
            self.builder().exit(Condition::None(is_plain));
            let masks = [is_plain, self.is_clear()];
            let is_clear = self.all(masks);
            self.set(Plain, is_clear);
            self.builder().close(&[]);
            is_plain = self.get(Plain);
        }
        let changes =
            [(Start, start, reached), (Last, last, length), (Budget, budget, self.builder().subtract(budget, one))];
        if self.packer.members == 1 {
            // A jump is predicted, whereas a selection would have the next step wait for the check.
            let is_unusual = self.builder().negate(is_plain);
            self.builder().exit(Condition::Any(is_unusual));
            changes.into_iter().for_each(|(slot, _, new)| self.set(slot, new));
            return;
        }
        for (slot, old, new) in changes {
            let value = self.builder().select(is_plain, new, old);
            self.set(slot, value);
        }
        let (is_idle, b) = (self.get(Idle), self.builder());
        let goes_on = b.or(is_plain, is_idle);
        let is_unusual = b.negate(goes_on);
        b.exit(Condition::Any(is_unusual));
    }
}
