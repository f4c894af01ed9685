//! The whole Taylor step as one program: the orders, the choice of h, the end with its check, and the loop over steps.
//!
//! The program runs on an array that the runtime's `Layout` describes, and its argument is the order.

use odesmith_runtime::internal::{Instruction, Kernels, LANES, Layout, Listing, Recurrence, Routine, Slot, Tape};

use super::clusters::Clusters;
use super::frame::Frame;
use super::point::Point;
use super::scalars::{Phase, Scalar};
use super::tangent::{Givens, Tangent};
use super::unrolled::Unroller;
use super::{Words, looped, verified};
use crate::program::{Address, Binary, Builder, Condition, Operation, Ternary, Value, Verified};

/// The highest orders of the two schedules.
const HIGHEST_UNROLLED: usize = 24;
const HIGHEST_LOOPED: usize = 32;
/// With more vectors of inner sums, or more other terms in one order, unrolled code outgrows the processor's caches.
const MOST_UNROLLED_VECTORS: [usize; 2] = [5, 6];
const MOST_UNROLLED_TERMS: usize = 100;
/// High orders pay while the processor keeps all their code decoded, which it does for about so many statements.
const ORDERS_PER_BIT: [f64; 2] = [0.39, 0.33];
const MOST_CACHED: usize = 2200;
/// With more series than this, a single member fills the vectors, and four would only crowd the cache.
const MOST_COLUMNS_IN_LANES: usize = 64;
const FEWEST_EXPONENT_BITS: u32 = 3;
/// The runtime ends a run of plain steps long before.
const MOST_STEPS: i32 = 1 << 24;

/// What a program is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// Steps of one trajectory.
    Steps,
    /// Steps of an ensemble, with a member in each lane.
    Lanes,
    /// Only the coefficients, and how far the functions with flat tails let them serve.
    Series,
}

impl Purpose {
    fn members(self) -> usize {
        if self == Self::Lanes { LANES } else { 1 }
    }
}

/// A Taylor step for `f64`.
pub struct Step {
    #[allow(missing_docs)]
    pub program: Verified,
    #[allow(missing_docs)]
    pub layout: Layout,
}

/// The program for a model's recurrences, unless they are too many for that purpose.
pub fn step(listing: &Listing, purpose: Purpose, words: Option<&Words>) -> Option<Step> {
    if purpose == Purpose::Lanes && listing.shape.columns > MOST_COLUMNS_IN_LANES {
        return None;
    }
    let mut draft = Draft::new(listing, purpose, words, false)?;
    if is_unrolled(listing, purpose) && purpose != Purpose::Lanes {
        let lagging = Draft::new(listing, purpose, words, true)?;
        if lagging.cost < draft.cost {
            draft = lagging;
        }
    }
    let (program, mut layout) = (verified(draft.builder), draft.layout);
    let Layout { rows, ends, rates, remainders, tolerances, bounds, constants, .. } = &mut layout;
    for region in
        [rows, ends, rates, constants].into_iter().chain([remainders, tolerances, bounds].into_iter().flatten())
    {
        *region = program.regions[*region].start / purpose.members();
    }
    Some(Step { layout: Layout { length: program.arrays[0].length, ..layout }, program })
}

/// A program whose layout still has the numbers of regions for their starts.
struct Draft {
    builder: Builder,
    layout: Layout,
    /// That of its orders, if they are unrolled.
    cost: u32,
}

impl Draft {
    fn new(listing: &Listing, purpose: Purpose, words: Option<&Words>, lags: bool) -> Option<Self> {
        let (shape, members) = (listing.shape, purpose.members());
        let exponents = exponents(listing);
        let exponent_bits = exponent_bits(listing, &exponents);
        let is_unrolled = is_unrolled(listing, purpose);
        let highest_order = if is_unrolled { HIGHEST_UNROLLED } else { HIGHEST_LOOPED };
        let mut frame = Frame::new(listing, members, is_unrolled, highest_order);
        let point = Point::new(&mut frame, listing);
        let (scalars, Point { constants, seeds, scale, .. }) = (&mut frame.packer.scalars, &point);
        let mut tangent = Tangent::new(scalars, listing, &Givens { constants, seeds, scale: *scale, exponent_bits });
        tangent.melt(scalars, if is_unrolled { scalars.factor(*scale) } else { 1.0.into() });
        let names = words.map_or(Vec::new(), |words| point.name(&mut frame.packer, words, &tangent));

        let clusters = (!is_unrolled)
            .then(|| Clusters::new(&tangent, &frame.places, frame.stride as usize / members, 4 / members));
        if let Some(clusters) = &clusters {
            // An odd number of cache lines spreads a column over the cache's sets.
            frame.stride = (((clusters.end + looped::past_cells(&tangent)) * members).div_ceil(8) | 1) as i32 * 8;
        }
        let rows = Some((highest_order + 4) * frame.stride as usize).filter(|numbers| *numbers < 1 << 26)?;
        frame.packer.builder.reserve(frame.rows, rows);

        let mut outputs = point.outputs(&frame, listing);
        let (mut cost, mut statements) = (0, 0);
        write(&mut frame, purpose, |frame| {
            match &clusters {
                Some(clusters) => outputs.extend(looped::write(frame, &tangent, clusters)),
                None => {
                    let first = frame.builder().statements().len();
                    Unroller::write(frame, &tangent, &names, highest_order, lags);
                    (cost, statements) = (estimate(frame.builder(), first), frame.builder().statements().len());
                }
            }
            outputs
        });

        let number = |region: Address| region.region as usize;
        let layout = Layout {
            length: 0,
            members,
            highest_order,
            orders_per_bit: ORDERS_PER_BIT[usize::from(!is_unrolled || statements > MOST_CACHED)],
            places: frame.places[..shape.states + shape.watches].iter().map(|cell| *cell as u32).collect(),
            width: frame.stride as usize / members,
            rows: number(frame.rows),
            ends: number(frame.ends),
            rates: number(frame.rates),
            remainders: frame.remainders.map(number),
            tolerances: frame.tolerances.map(number),
            bounds: frame.bounds.map(number),
            constants: number(frame.constants),
            exponents: exponents.into(),
            exponent_bits,
        };
        Some(Self { builder: frame.packer.builder, layout, cost })
    }
}

/// `orders` writes the rows from 2 on, and returns all that is to be computed at each point.
fn write(frame: &mut Frame, purpose: Purpose, orders: impl FnOnce(&mut Frame) -> Vec<(Address, Scalar)>) {
    let unless = |frame: &mut Frame, condition: fn(_) -> Condition| {
        let is_fresh = frame.get(Slot::Fresh);
        frame.builder().exit(condition(is_fresh));
    };
    frame.builder().open_block();
    frame.builder().open_loop(if purpose == Purpose::Series { 1 } else { MOST_STEPS }.into(), &[], &[]);
    frame.builder().open_block();
    unless(frame, Condition::Any);
    frame.begin();
    let outputs = orders(frame);
    frame.builder().note("The length of the step");
    let step = if purpose == Purpose::Series { frame.remaining() } else { frame.natural_step() };
    let step = frame.approach(step);
    let step = frame.reach(step);
    if purpose != Purpose::Series {
        frame.builder().note("The states at its end");
        frame.evaluate(step);
    }
    frame.builder().close(&[]);

    let point = frame.packer.plan_requested(Phase::Point, outputs);
    let binding = frame.packer.plan_requested(Phase::Binding, Vec::new());
    frame.builder().open_block();
    unless(frame, Condition::None);
    frame.builder().note("What depends only on the parameters and the unit of time");
    frame.packer.write(&binding);
    frame.builder().close(&[]);
    if purpose == Purpose::Series {
        unless(frame, Condition::None);
    }
    frame.builder().note("The right-hand side, and the partial derivatives that the next step takes");
    frame.packer.write(&point);
    if purpose != Purpose::Series {
        unless(frame, Condition::Any);
        frame.builder().note("The check, and whether the next step may follow at once");
        let passed = frame.check();
        frame.accept(passed);
    }
    frame.builder().close(&[]);
    frame.builder().close(&[]);
}

fn exponents(listing: &Listing) -> Vec<u32> {
    let exponent =
        |recurrence: &Recurrence| if let Recurrence::GeneralPower(_, _, a, ..) = recurrence { Some(*a) } else { None };
    Vec::from_iter(std::collections::BTreeSet::from_iter(listing.recurrences.iter().filter_map(exponent)))
}

/// Enough for the whole exponents among the defaults, and for those that are usual in a Hill function.
fn exponent_bits(listing: &Listing, exponents: &[u32]) -> u32 {
    if exponents.is_empty() {
        return FEWEST_EXPONENT_BITS;
    }
    let (shape, mut tape) = (listing.shape, Tape::new(listing));
    let input = |instruction: &Instruction| {
        if let Instruction::Constant(index) = instruction { *index as usize + 1 } else { 0 }
    };
    let inputs = listing.routines[Routine::Constants as usize].iter().map(input).fold(shape.parameters, usize::max);
    let (mut inputs, mut constants) = (vec![0.0; inputs], vec![0.0; shape.constants]);
    tape.evaluate(Routine::Defaults, &[], &0.0, &[], &mut inputs);
    tape.evaluate(Routine::Constants, &inputs, &0.0, &[], &mut constants);
    let whole = exponents
        .iter()
        .map(|index| constants[*index as usize])
        .filter(|a: &f64| a.fract() == 0.0 && (1.0..32.0).contains(a));
    whole.map(|a| (a as u32).ilog2() + 1).fold(FEWEST_EXPONENT_BITS, u32::max)
}

/// Whether the program writes out every order, rather than one in a loop.
pub fn is_unrolled(listing: &Listing, purpose: Purpose) -> bool {
    use Recurrence::*;
    let members = purpose.members();
    let sums = |recurrence: &Recurrence| match recurrence {
        Square(_) | SquareRoot(..) | Product(..) | Quotient(..) | Chain(..) | InverseChain(..) => 1,
        Power(..) => 2,
        GeneralPower(..) => 2 * FEWEST_EXPONENT_BITS as usize,
        _ => 0,
    };
    let vectors = (listing.recurrences.iter().map(sums).sum::<usize>() * members).div_ceil(4);
    vectors <= MOST_UNROLLED_VECTORS[usize::from(members > 1)] && listing.recurrences.len() <= MOST_UNROLLED_TERMS
}

/// A cost for the statements from `first` on: their products, and the cycles on their critical path.
fn estimate(builder: &Builder, first: usize) -> u32 {
    let statements = &builder.statements()[first..];
    let multiplies = |operation: &Operation| {
        matches!(operation, Operation::Ternary(Ternary::MultiplyAdd, ..) | Operation::Binary(Binary::Multiply, ..))
    };
    let work = statements.iter().filter(|statement| multiplies(&statement.operation)).count() as u32;
    let path = (first..first + statements.len()).map(|value| builder.ready(Value(value as u32))).max().unwrap_or(0);
    work + path
}
