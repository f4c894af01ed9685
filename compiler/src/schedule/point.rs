//! The model's values at the end of a step, from which the next one starts.

use odesmith_runtime::internal::{Listing, Recurrence, Routine, Slot};

use super::Words;
use super::frame::Frame;
use super::packing::Packer;
use super::scalars::{Phase, Scalar, Scalars, Sources};
use super::tangent::{Definition, Tangent};
use crate::program::Address;

pub struct Point {
    pub constants: Vec<Scalar>,
    pub scale: Scalar,
    /// The states come first.
    pub seeds: Vec<Option<Scalar>>,
    time: Scalar,
    states: Vec<Scalar>,
    /// What rounding has taken from each state, in a model that takes roots, as of the distance between two bodies. Far
    /// from the origin that rounding is otherwise the largest error in their force.
    remainders: Vec<Scalar>,
}

impl Sources for Point {
    const HAS_VECTOR_FORMS: bool = true;

    fn constant(&self, _: &mut Scalars, index: u32) -> Scalar {
        self.constants[index as usize]
    }

    fn time(&self, _: &mut Scalars) -> Scalar {
        self.time
    }

    fn state(&self, _: &mut Scalars, index: u32) -> Scalar {
        self.states[index as usize]
    }

    fn remainder(&self, index: u32) -> Option<Scalar> {
        self.remainders.get(index as usize).copied()
    }
}

impl Point {
    pub fn new(frame: &mut Frame, listing: &Listing) -> Self {
        let shape = listing.shape;
        let [states, mut remainders] = [frame.ends, frame.remainders[1]].map(|region| {
            Vec::from_iter((0..shape.states).map(|state| frame.input(region, frame.places[state], Phase::Point)))
        });
        if !listing.recurrences.iter().any(|it| matches!(it, Recurrence::Power(..) | Recurrence::SquareRoot(..))) {
            remainders.clear();
        }
        let mut point = Self {
            constants: (0..shape.constants).map(|index| frame.input(frame.constants, index, Phase::Binding)).collect(),
            scale: frame.input(frame.slots, Slot::Scale as usize, Phase::Binding),
            seeds: (0..shape.seeds).map(|seed| states.get(seed).copied()).collect(),
            time: frame.input(frame.slots, Slot::Reached as usize, Phase::Point),
            states,
            remainders,
        };
        let code = &listing.routines[Routine::Seed as usize];
        for (place, seed) in frame.packer.scalars.import(code, &listing.literals, &point) {
            point.seeds[shape.states + place as usize] = Some(seed);
        }
        point
    }

    /// The right-hand side and the observed series, each with its place.
    pub fn outputs(&self, frame: &Frame, listing: &Listing) -> Vec<(Address, Scalar)> {
        let shape = listing.shape;
        let rates = (0..shape.states).map(|state| (frame.rates, shape.columns + state));
        let arguments = listing.saturating.iter().map(|column| *column as usize);
        let observed = (shape.states..shape.states + shape.watches).chain(arguments).map(|column| (frame.ends, column));
        let all = rates.chain(observed).zip(&frame.places);
        all.filter_map(|((region, seed), cell)| Some((frame.cell(region, *cell), self.seeds[seed]?))).collect()
    }

    /// Names these values, and notes what each series is. Returns the names of the series.
    pub fn name(&self, Packer { builder, scalars, .. }: &mut Packer, words: &Words, tangent: &Tangent) -> Vec<String> {
        scalars.names.extend(self.constants.iter().copied().zip(words.constants.iter().cloned()));
        scalars.names.extend(self.states.iter().copied().zip(words.states.iter().cloned()));
        scalars.names.insert(self.time, "time".into());
        let (mut names, mut count) = (words.states.clone(), 0);
        for (series, definition) in tangent.definitions.iter().enumerate().skip(names.len()) {
            count += usize::from(!matches!(definition, Definition::None));
            names.push(format!("u{count}"));
            if let Some(&(column, is_negative)) = tangent.columns.get(&series)
                && let Some(text) = words.columns.get(column)
            {
                builder.note(format!("u{count} varies as {}{text}", if is_negative { "the negative of " } else { "" }));
                scalars
                    .names
                    .extend(self.seeds[column].filter(|_| !is_negative).map(|seed| (seed, format!("u{count}"))));
            }
        }
        names
    }
}
