//! Taylor steps as a generated program, and the one array of numbers that it shares with the stepper.
//!
//! The array is made of *cells*. A cell is one number, or in an ensemble one for each lane. The first cells are the
//! [`Slot`]s. The rest are in *row order*, in which like states stand together, with zeros to fill each vector.

use alloc::borrow::Cow;

/// The members that share the vectors of an ensemble's program. Paired, it has twice as many.
pub const LANES: usize = 4;
/// The lowest order that programs take.
pub const LOWEST_ORDER: usize = 4;
/// Step control reads the bits of a positive number x as 1 + (1023 + log₂ x)/4096, by moving them this far.
pub const LOGARITHM_SHIFT: u8 = 12;

/// The single values of a step. A flag is set while its sign bit is.
#[derive(Clone, Copy, Debug)]
pub enum Slot {
    /// A flag: take no step, but prepare to start from the ends, at the time `Reached`.
    Fresh,
    /// The start of the last attempt.
    Start,
    /// Its end.
    Reached,
    /// The time not to pass.
    Limit,
    /// The unit of τ.
    Scale,
    /// Its reciprocal.
    InverseScale,
    /// The scale, with the sign of the direction.
    Unit,
    /// The least step in τ: zero, or infinite where steps are fixed.
    LeastStep,
    /// The logarithm of the step is this multiple of that of the last order but one,
    BelowSlope,
    /// plus this.
    BelowOffset,
    /// Likewise for the last order.
    TopSlope,
    /// Likewise.
    TopOffset,
    /// The largest h·|slope − f|/w that passes.
    AllowedDefect,
    /// A flag: the last attempt passed that check.
    Passed,
    /// How many more plain steps may be taken. Each is accepted, and followed by another attempt.
    Budget,
    /// A plain step ends before this time.
    Horizon,
    /// It is longer than this,
    Shortest,
    /// and no longer than this,
    Longest,
    /// or than a few times this, the length of the one before.
    Last,
    /// The relative accuracy that it asks of the watched functions' series.
    WatchTolerance,
    /// A flag: the last attempt was plain.
    Plain,
    /// A flag: the lane has no member.
    Idle,
    /// The step in τ.
    Step,
}

impl Slot {
    /// How many there are.
    pub const COUNT: usize = Self::Step as usize + 1;
}

/// A step this many times longer than the last is not one that the coefficients vouch for.
pub const SUSPICIOUS_GROWTH: i64 = 3;

/// Where things lie in a program's array, in cells.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The numbers in the array.
    pub length: usize,
    /// The numbers in a cell.
    pub members: usize,
    /// The highest order that it takes.
    pub highest_order: usize,
    /// The orders per bit of accuracy at which it runs fastest.
    pub orders_per_bit: f64,
    /// The place in a row of each state, and then of each watched function.
    pub places: Cow<'static, [u32]>,
    /// The cells from one row to the next.
    pub width: usize,
    /// The Taylor coefficients of the last attempt, from order zero.
    pub rows: usize,
    /// The values at its end.
    pub ends: usize,
    /// The right-hand side there.
    pub rates: usize,
    /// What rounding has taken from the states at its start, and at its end.
    pub remainders: [usize; 2],
    /// The absolute and the relative tolerances.
    pub tolerances: [usize; 2],
    /// The lower and the upper bounds that plain steps keep the watched functions within.
    pub bounds: [usize; 2],
    /// The model's constants, in their own order.
    pub constants: usize,
    /// Those of them that are exponents.
    pub exponents: Cow<'static, [u32]>,
    /// The bits of a whole exponent that it raises to by products.
    pub exponent_bits: u32,
}

#[cfg(feature = "std")]
impl Layout {
    /// That of the same program for lanes when it runs on vectors of eight.
    #[must_use]
    pub fn paired(self) -> Self {
        Self { length: 2 * self.length, members: 2 * self.members, ..self }
    }
}

/// A model's Taylor steps as a program. There are such for `f64` alone.
pub trait StepCode<T>: Send {
    /// Where things lie in its array.
    fn layout(&self) -> &Layout;

    /// Runs it. Panics unless the order and the length of the array are as its layout says.
    fn run(&mut self, order: usize, memory: &mut [T]);
}
