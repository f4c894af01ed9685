//! The memory of a Taylor step's program, as its parts see it.

use odesmith_runtime::internal::Slot;

use super::packing::Packer;
use crate::program::{Address, Affine, Builder, Index, Value};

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
    pub fn builder(&mut self) -> &mut Builder {
        &mut self.packer.builder
    }

    /// The address of a cell within a region.
    pub fn cell(&self, region: Address, cell: usize) -> Address {
        region.plus(cell as i32 * i32::from(self.packer.members))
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
