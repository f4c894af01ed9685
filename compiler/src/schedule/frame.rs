//! The memory of a Taylor step's program, as its parts see it.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use odesmith_runtime::internal::{Instruction, LOWEST_ORDER, Listing, Routine, Slot};

use super::packing::Packer;
use super::scalars::{Phase, Scalar, Scalars};
use crate::program::{Address, Affine, Builder, Index, Value};
use crate::sorting::Sorting;

/// Up to this many vectors of a row are written out, and more take a loop.
const MOST_WRITTEN_OUT: usize = 2;

/// Whole vectors of a row, which hold one kind of series.
#[derive(Clone, Copy, Default)]
pub struct Section {
    /// In cells.
    pub start: usize,
    pub vectors: usize,
}

/// The regions are named as in the runtime's `Layout`.
pub struct Frame {
    pub packer: Packer,
    /// The lanes of a row's vectors.
    pub width: u8,
    /// The numbers from one row to the next.
    pub stride: i32,
    pub states: Section,
    pub watches: Section,
    /// The arguments of functions with flat tails.
    pub arguments: Section,
    /// The cell in a row of each state, and then of each observed series.
    pub places: Vec<usize>,
    pub slots: Address,
    pub constants: Address,
    pub rows: Address,
    pub ends: Address,
    pub rates: Address,
    /// The polynomials' slopes at the end of a step.
    pub slopes: Address,
    pub remainders: [Address; 2],
    pub tolerances: [Address; 2],
    pub bounds: [Address; 2],
}

/// One vector of every row.
#[derive(Clone, Copy)]
pub struct Column {
    index: Option<Index>,
    offset: i32,
}

impl Column {
    /// Its place in a region that is in row order.
    pub fn of(self, region: Address) -> Address {
        Address { index: self.index, ..region.plus(self.offset) }
    }

    /// Its place in a row, plus `more`.
    pub fn plus(self, mut more: Affine) -> Affine {
        more.terms.extend(self.index.map(|index| (index, 1)));
        Affine { constant: more.constant + self.offset, ..more }
    }
}

impl Frame {
    /// The rows have no room yet, as the orders may keep more in them.
    pub fn new(listing: &Listing, members: usize, is_unrolled: bool, highest_order: usize) -> Self {
        let counts = [listing.shape.states, listing.shape.watches, listing.saturating.len()];
        let width = if is_unrolled && members == 1 && counts.iter().all(|count| *count <= 2) { 2 } else { 4 };
        let mut places = if is_unrolled || members > 1 { (0..counts[0]).collect() } else { state_places(listing) };
        let (per_vector, mut end) = (width / members, 0);
        let [states, watches, arguments] = [0, counts[1], counts[2]].map(|more| {
            places.extend(end..end + more);
            let (start, last) = (end, places.iter().max().map_or(0, |last| last + 1));
            end = last.next_multiple_of(per_vector);
            Section { start, vectors: (end - start) / per_vector }
        });
        let mut builder = Builder::new(&[("memory", true)], [LOWEST_ORDER as i32, highest_order as i32]);
        let mut region = |name: &'static str, cells: usize| builder.region(name, 0, cells * members);
        let (slots, constants) = (region("slots", Slot::COUNT), region("constants", listing.shape.constants));
        let [rates, slopes, lost_before, lost, absolute, relative] =
            ["rates", "slopes", "lost_before", "lost", "absolute", "relative"].map(|name| region(name, watches.start));
        let [lower, upper] =
            ["lower", "upper"].map(|name| region(name, if watches.vectors > 0 { arguments.start } else { 0 }));
        let (ends, left) =
            (region("ends", end), ["steady", "partials"].map(|name| (region(name, 0), Vec::new())).into());
        let (rows, scratch) = (region("rows", 0), builder.scratch(0));
        let packer = Packer {
            builder,
            scalars: Scalars::default(),
            members: members as u8,
            packs_arithmetic: !is_unrolled,
            pads: true,
            scratch,
            left,
            shelves: HashMap::default(),
        };
        Self {
            packer,
            width: width as u8,
            stride: (end * members) as i32,
            states,
            watches,
            arguments,
            places,
            slots,
            constants,
            rows,
            ends,
            rates,
            slopes,
            remainders: [lost_before, lost],
            tolerances: [absolute, relative],
            bounds: [lower, upper],
        }
    }

    pub fn builder(&mut self) -> &mut Builder {
        &mut self.packer.builder
    }

    /// The address of a cell within a region.
    pub fn cell(&self, region: Address, cell: usize) -> Address {
        region.plus(cell as i32 * i32::from(self.packer.members))
    }

    /// A cell as a leaf of the graph.
    pub fn input(&mut self, region: Address, cell: usize, phase: Phase) -> Scalar {
        let address = self.cell(region, cell);
        self.packer.scalars.input(address, phase)
    }

    /// The cells in one of a row's vectors.
    pub fn cells_per_vector(&self) -> usize {
        (self.width / self.packer.members).into()
    }

    pub fn get(&mut self, slot: Slot) -> Value {
        self.packer.builder.load(self.cell(self.slots, slot as usize), self.packer.members)
    }

    /// A slot as wide as a row's vectors.
    pub fn spread(&mut self, slot: Slot) -> Value {
        match self.packer.members {
            1 => self.packer.builder.broadcast(self.cell(self.slots, slot as usize), self.width),
            _ => self.get(slot),
        }
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        self.packer.builder.store(self.cell(self.slots, slot as usize), value);
    }

    pub fn load(&mut self, address: Address) -> Value {
        self.packer.builder.load(address, self.width)
    }

    /// A number as wide as a row's vectors.
    pub fn number(&mut self, number: f64) -> Value {
        self.packer.builder.constant(&[number; 4][..self.width.into()])
    }

    /// The rows' address at a place that is only known when the program runs.
    pub fn rows_at(&mut self, place: Affine) -> Address {
        let terms = place.terms.iter().map(|(index, factor)| (*index, 2 * factor)).collect();
        self.rows.indexed(self.packer.builder.half(Affine { terms, constant: 2 * place.constant }))
    }

    /// Writes `body` for each vector of a section. Each gets what the one before has returned.
    pub fn fold(
        &mut self,
        section: Section,
        mut carried: Vec<Value>,
        mut body: impl FnMut(&mut Self, Column, Vec<Value>) -> Vec<Value>,
    ) -> Vec<Value> {
        let (start, step) = (self.cell(self.rows, section.start).offset, i32::from(self.width));
        if section.vectors <= MOST_WRITTEN_OUT {
            for vector in 0..section.vectors as i32 {
                carried = body(self, Column { index: None, offset: start + vector * step }, carried);
            }
            return carried;
        }
        let (cursors, carried) =
            self.builder().open_loop((section.vectors as i32).into(), &[(0.into(), step)], &carried);
        let next = body(self, Column { index: Some(cursors[0]), offset: start }, carried);
        self.builder().close(&next)
    }

    /// The same where nothing is handed on.
    pub fn each(&mut self, section: Section, mut body: impl FnMut(&mut Self, Column)) {
        self.fold(section, Vec::new(), |frame, column, nothing| {
            body(frame, column);
            nothing
        });
    }
}

/// States whose equations have one shape stand together, and many such start a vector.
fn state_places(listing: &Listing) -> Vec<usize> {
    let (code, hash) = (&listing.routines[Routine::Seed as usize], FixedState::default());
    let (mut shapes, mut classes, mut numbers) = (Vec::<u64>::new(), Vec::<Vec<usize>>::new(), HashMap::default());
    let first_rate = listing.shape.columns - listing.shape.states;
    let mut equations = vec![0; listing.shape.states];
    for instruction in code.iter() {
        let below = instruction.operands().fold(0u64, |sum, operand| sum.wrapping_add(shapes[operand as usize]));
        shapes.push(match *instruction {
            Instruction::Write(place, _) => {
                let state = (place as usize).checked_sub(first_rate).and_then(|state| equations.get_mut(state));
                state.into_iter().for_each(|shape| *shape = below);
                0
            }
            Instruction::Negate(_) => below,
            Instruction::Add(..) | Instruction::Subtract(..) => hash.hash_one((below, "sum")),
            _ => hash.hash_one((below, std::mem::discriminant(instruction))),
        });
    }
    for (state, shape) in equations.into_iter().enumerate() {
        let class = *numbers.entry(shape).or_insert(classes.len());
        classes.resize_with(classes.len().max(class + 1), Vec::new);
        classes[class].push(state);
    }
    classes.order_by(|class| class.len() < 4);
    let (mut places, mut end) = (vec![0; listing.shape.states], 0);
    for class in classes {
        class.iter().zip(end..).for_each(|(state, cell)| places[*state] = cell);
        end += if class.len() < 4 { class.len() } else { class.len().next_multiple_of(4) };
    }
    places
}
