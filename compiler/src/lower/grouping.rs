//! Packs the recurrences of a large model into vectors: those of one kind and depth go together, four at a time.
//!
//! Picks bring each operand's lanes into place. Every lane does just what its own recurrence did, so no result changes.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use odesmith_runtime::internal::{Grouping, Recurrence, convolutions};

use super::operands::{Role, mapped, operands};
use super::recurrences::Taylor;

const LANES: usize = 4;

/// A register of vectors, and a lane of it.
type Place = (u32, u32);

/// `None` if the model is too irregular to gain, or has a power whose recurrence branches on its values.
pub fn group(taylor: &Taylor, states: usize) -> Option<(Vec<Recurrence>, Grouping)> {
    let code = &taylor.recurrences[..];
    if code.iter().any(|recurrence| matches!(recurrence, Recurrence::GeneralPower(..))) {
        return None;
    }
    let mut packer = Packer::new(code, states, taylor.columns.len());
    for members in packer.levels().into_values() {
        packer.best_order(members).chunks(LANES).for_each(|lanes| packer.pack(lanes));
    }
    // The watched series are stored after the states have moved on.
    let (mut rates, mut exported) = (Vec::new(), taylor.saturating.clone());
    for recurrence in code {
        match *recurrence {
            Recurrence::Integrate(_, rate) => rates.push(rate),
            Recurrence::Store(column, _) if !rates.is_empty() => exported.push(column),
            _ => {}
        }
    }
    exported.retain(|column| *column as usize >= states);
    let (grouped, grouping) = packer.finish(&rates, &exported);
    (cost(&grouped, 12) < cost(code, 6)).then_some((grouped, grouping))
}

fn cost(code: &[Recurrence], per_convolution: usize) -> usize {
    let all = convolutions(code);
    code.len() + per_convolution * (all.halves.len() + all.wholes.len() + all.powers.len())
}

/// Lists of four indices, numbered in order of first use.
#[derive(Default)]
struct Tuples {
    all: Vec<[u32; LANES]>,
    numbers: HashMap<Vec<u32>, u32>,
}

impl Tuples {
    /// Spare lanes repeat the first.
    fn number(&mut self, lanes: &[u32]) -> u32 {
        let tuple = std::array::from_fn(|lane| *lanes.get(lane).unwrap_or(&lanes[0]));
        *self.numbers.entry(lanes.into()).or_insert_with(|| {
            self.all.push(tuple);
            self.all.len() as u32 - 1
        })
    }
}

/// A value is known by its register. State i counts as the register i past the last.
struct Packer<'a> {
    code: &'a [Recurrence],
    states: usize,
    /// The value that each column keeps.
    kept: Vec<u32>,
    places: Vec<Place>,
    grouped: Vec<Recurrence>,
    picks: HashMap<Recurrence, u32>,
    constants: Tuples,
    seeds: Tuples,
    columns: Tuples,
    /// For each column of vectors, how many lanes still await their store.
    unstored: Vec<usize>,
}

impl<'a> Packer<'a> {
    fn new(code: &'a [Recurrence], states: usize, columns: usize) -> Self {
        let state = |index: u32| (index / LANES as u32, index % LANES as u32);
        let mut kept: Vec<_> = (code.len() as u32..).take(columns).collect();
        let mut places = vec![(0, 0); code.len()];
        places.extend((0..states as u32).map(state));
        for (register, recurrence) in code.iter().enumerate() {
            match *recurrence {
                Recurrence::Coefficient(index) => places[register] = state(index),
                Recurrence::Store(column, value) => kept[column as usize] = value,
                _ => {}
            }
        }
        let (picks, constants, seeds, mut columns): (_, _, _, Tuples) = Default::default();
        let indices = Vec::from_iter(0..states as u32);
        let grouped: Vec<_> =
            indices.chunks(LANES).map(|lanes| Recurrence::Coefficient(columns.number(lanes))).collect();
        Self { code, states, kept, places, unstored: vec![0; grouped.len()], grouped, picks, constants, seeds, columns }
    }

    /// The values at this order that a register is computed from.
    fn inputs(&self, register: u32) -> Vec<u32> {
        let value = |(role, operand): (Role, u32)| match role {
            Role::Register => Some(operand),
            Role::Present => Some(self.kept[operand as usize]),
            _ => None,
        };
        operands(self.code[register as usize]).into_iter().filter_map(value).collect()
    }

    /// The registers by depth and kind.
    fn levels(&self) -> BTreeMap<(usize, Recurrence), Vec<u32>> {
        let (mut depths, mut levels) = (vec![0; self.places.len()], BTreeMap::<_, Vec<_>>::new());
        for (recurrence, register) in self.code.iter().zip(0..) {
            if !matches!(recurrence, Recurrence::Coefficient(_) | Recurrence::Store(..) | Recurrence::Integrate(..)) {
                let depth = 1 + self.inputs(register).iter().map(|input| depths[*input as usize]).max().unwrap_or(0);
                depths[register as usize] = depth;
                levels.entry((depth, mapped(*recurrence, |_, _| 0))).or_default().push(register);
            }
        }
        levels
    }

    /// The model's own order, or that of one operand, whichever takes the fewest shuffles.
    fn best_order(&self, members: Vec<u32>) -> Vec<u32> {
        let places = |register| self.inputs(register).iter().map(|input| self.places[*input as usize]).collect();
        let members: Vec<(u32, Vec<Place>)> =
            members.into_iter().map(|register| (register, places(register))).collect();
        let arity = members[0].1.len();
        let by_operand = |operand: usize| {
            let mut sorted = members.clone();
            sorted.sort_by_key(|(_, places)| places[operand]);
            sorted
        };
        let shuffles = |order: &Vec<(u32, Vec<Place>)>| -> usize {
            let of_operand = |lanes: &[(u32, Vec<Place>)], operand: usize| {
                shuffles(&Vec::from_iter(lanes.iter().map(|(_, places)| places[operand])))
            };
            order.chunks(LANES).flat_map(|lanes| (0..arity).map(|operand| of_operand(lanes, operand))).sum()
        };
        // What reads the results is mostly in the model's order, so another must be clearly better.
        let best = (0..arity).map(by_operand).min_by_key(shuffles);
        best.filter(|best| 3 * shuffles(best) < 2 * shuffles(&members))
            .unwrap_or(members)
            .into_iter()
            .map(|(register, _)| register)
            .collect()
    }

    fn push(&mut self, recurrence: Recurrence) -> u32 {
        self.grouped.push(recurrence);
        self.grouped.len() as u32 - 1
    }

    fn pack(&mut self, registers: &[u32]) {
        let all: Vec<_> = registers.iter().map(|register| operands(self.code[*register as usize])).collect();
        let mut position = 0;
        let recurrence = mapped(self.code[registers[0] as usize], |role, _| {
            let lanes: Vec<_> = all.iter().map(|operands| operands[position].1).collect();
            position += 1;
            match role {
                Role::Register => self.gathered(&lanes),
                Role::Constant => self.constants.number(&lanes),
                Role::Seed => self.seeds.number(&lanes),
                Role::Past | Role::Target => self.column(&lanes),
                Role::Present => {
                    let column = self.column(&lanes);
                    self.store(column);
                    column
                }
            }
        });
        let vector = self.push(recurrence);
        registers.iter().zip(0..).for_each(|(register, lane)| self.places[*register as usize] = (vector, lane));
    }

    fn column(&mut self, lanes: &[u32]) -> u32 {
        let column = self.columns.number(lanes);
        if column as usize == self.unstored.len() {
            self.unstored.push(lanes.len());
        }
        column
    }

    fn store(&mut self, column: u32) {
        let lanes = &self.columns.all[column as usize][..std::mem::take(&mut self.unstored[column as usize])];
        if !lanes.is_empty() {
            let values: Vec<_> = lanes.iter().map(|column| self.kept[*column as usize]).collect();
            let vector = self.gathered(&values);
            self.push(Recurrence::Store(column, vector));
        }
    }

    /// A register whose first lanes hold these values.
    fn gathered(&mut self, values: &[u32]) -> u32 {
        let places: Vec<_> = values.iter().map(|value| self.places[*value as usize]).collect();
        if shuffles(&places) == 0 {
            return places[0].0;
        }
        let pick = Recurrence::Pick(std::array::from_fn(|lane| {
            let (register, source) = places.get(lane).copied().unwrap_or((places[0].0, lane as u32));
            LANES as u32 * register + source
        }));
        let vector = self.picks.get(&pick).copied().unwrap_or_else(|| self.push(pick));
        self.picks.insert(pick, vector);
        vector
    }

    fn finish(mut self, rates: &[u32], exported: &[u32]) -> (Vec<Recurrence>, Grouping) {
        let mut exports = Vec::new();
        for lanes in exported.chunks(LANES) {
            let first = self.column(lanes) * LANES as u32;
            exports.extend(lanes.iter().zip(first..).map(|(column, place)| [*column, place]));
        }
        let width = self.unstored.len();
        (0..width as u32).for_each(|column| self.store(column));
        for (lanes, column) in rates.chunks(LANES).zip(0..) {
            let vector = self.gathered(lanes);
            self.push(Recurrence::Integrate(column, vector));
        }
        // The columns' own seeds come first.
        let shifted = |role, operand| if role == Role::Seed { operand + width as u32 } else { operand };
        let grouped: Vec<_> = self.grouped.into_iter().map(|recurrence| mapped(recurrence, shifted)).collect();
        let grouping = Grouping {
            states: self.states,
            width,
            registers: grouped.len(),
            looks_back: grouped.iter().any(|it| matches!(it, Recurrence::RampProduct(..) | Recurrence::RampChain(..))),
            convolutions: convolutions(&grouped),
            constants: self.constants.all.into(),
            seeds: [self.columns.all, self.seeds.all].concat().into(),
            exports: exports.into(),
        };
        (grouped, grouping)
    }
}

/// Roughly the instructions that bring these places into one vector.
fn shuffles(places: &[Place]) -> usize {
    let registers = BTreeSet::from_iter(places.iter().map(|(register, _)| register)).len();
    registers - usize::from(places.iter().zip(0..).all(|((_, source), lane)| *source == lane))
}
