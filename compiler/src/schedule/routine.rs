//! A routine as a program: the right-hand side, the Jacobian and their like. It rounds exactly as the tape does.

use foldhash::HashMap;
use odesmith_runtime::internal::{Instruction, Listing, Routine};

use super::packing::Packer;
use super::scalars::{Phase, Scalar, Scalars, Sources};
use super::verified;
use crate::program::{Address, Builder, Verified};

/// Shorter routines are written out one number at a time.
const SHORTEST_PACKED: usize = 200;

struct Arguments([Address; 3]);

impl Sources for Arguments {
    const HAS_VECTOR_FORMS: bool = false;

    fn constant(&self, scalars: &mut Scalars, index: u32) -> Scalar {
        scalars.input(self.0[0].plus(index as i32), Phase::Binding)
    }

    fn time(&self, scalars: &mut Scalars) -> Scalar {
        scalars.input(self.0[1], Phase::Binding)
    }

    fn state(&self, scalars: &mut Scalars, index: u32) -> Scalar {
        scalars.input(self.0[2].plus(index as i32), Phase::Binding)
    }
}

/// The program reads the constants, the time and the states. It writes the results, and then an array of its own.
pub fn routine(listing: &Listing, routine: Routine) -> Verified {
    let code = &listing.routines[routine as usize];
    let mut lengths = [0, 1, 0, 0];
    for instruction in code.iter() {
        match *instruction {
            Instruction::Constant(index) => lengths[0] = lengths[0].max(index + 1),
            Instruction::State(index) => lengths[2] = lengths[2].max(index + 1),
            Instruction::Write(place, _) => lengths[3] = lengths[3].max(place + 1),
            _ => {}
        }
    }
    let arrays = [("c", false), ("t", false), ("y", false), ("out", true), ("work", true)];
    let mut builder = Builder::new(&arrays, [0, 0]);
    let [c, t, y, out] = std::array::from_fn(|array| builder.region(arrays[array].0, array, lengths[array] as usize));
    let scratch = builder.scratch(4);
    let mut packer = Packer {
        builder,
        scalars: Scalars::default(),
        members: 1,
        packs_arithmetic: code.len() >= SHORTEST_PACKED,
        pads: false,
        scratch,
        left: Vec::new(),
        shelves: HashMap::default(),
    };
    let written = packer.scalars.import(code, &listing.literals, &Arguments([c, t, y]));
    let outputs: Vec<_> = written.into_iter().map(|(place, value)| (out.plus(place as i32), value)).collect();
    let plan = packer.plan(Phase::Binding, &outputs);
    packer.write(&plan);
    verified(packer.builder)
}
