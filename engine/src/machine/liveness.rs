//! Where each value is read.

use odesmith_compiler::program::{Operation, Program, Ternary, Unary, Value};

use super::Vector;

/// The readings of every value, as the allocator passes through the program.
pub struct Liveness {
    /// The value whose register each one shares: the low half of a vector is the vector itself.
    owners: Vec<Value>,
    /// The places of all readings, by value and then in order.
    readings: Vec<u32>,
    /// For each value, its next reading and the end of its readings.
    remaining: Vec<[u32; 2]>,
    /// The register in which a loop wants each value, if any does.
    wanted: Vec<Option<Vector>>,
    /// The values from outside a loop that must last until its end, by the place of that end, the last first.
    held: Vec<(u32, Value)>,
}

impl Liveness {
    pub fn new(program: &Program, partners: &[u32]) -> Self {
        let count = program.statements.len();
        let (mut owners, mut all, mut held) = (Vec::with_capacity(count), Vec::new(), Vec::new());
        let mut loops: Vec<u32> = Vec::new();
        for (statement, place) in program.statements.iter().zip(0..) {
            if let Operation::Unary(Unary::Low, whole) = statement.operation {
                owners.push(owners[whole.0 as usize]);
                continue;
            }
            owners.push(Value(place));
            for owner in statement.operation.operands().map(|operand| owners[operand.0 as usize]) {
                all.push((owner, place));
                held.extend(
                    loops.iter().find(|start| **start > owner.0).map(|start| (partners[*start as usize], owner)),
                );
            }
            match statement.operation {
                Operation::Loop(_) => loops.push(place),
                _ => _ = loops.pop_if(|start| partners[*start as usize] == place),
            }
        }
        held.sort_unstable_by(|a, b| b.cmp(a));
        held.dedup();
        all.extend(held.iter().map(|(end, value)| (*value, *end)));
        all.sort_unstable();
        let mut remaining = vec![[0; 2]; count];
        for ((value, _), place) in all.iter().zip(0..) {
            let [first, end] = &mut remaining[value.0 as usize];
            (*first, *end) = (if *end == 0 { place } else { *first }, place + 1);
        }

        let mut wanted = vec![None; count];
        for (place, statement) in program.statements.iter().enumerate().rev() {
            match statement.operation {
                Operation::Loop(_) | Operation::End(_) => {
                    (statement.operation.operands().zip(0..))
                        .for_each(|(value, own)| wanted[value.0 as usize] = Some(own));
                }
                Operation::Ternary(Ternary::MultiplyAdd, _, _, sum) if wanted[place].is_some() => {
                    wanted[sum.0 as usize] = wanted[place];
                }
                _ => {}
            }
        }
        Self { owners, readings: all.into_iter().map(|(_, place)| place).collect(), remaining, wanted, held }
    }

    pub fn owner(&self, value: Value) -> Value {
        self.owners[value.0 as usize]
    }

    pub fn wanted(&self, value: Value) -> Option<Vector> {
        self.wanted[value.0 as usize]
    }

    /// The places at which a value is still to be read.
    pub fn readings(&self, value: Value) -> &[u32] {
        let [next, end] = self.remaining[value.0 as usize];
        &self.readings[next as usize..end as usize]
    }

    /// Whether nothing reads a value after this place.
    pub fn dies_by(&self, value: Value, place: u32) -> bool {
        self.readings(value).last().is_none_or(|last| *last <= place)
    }

    /// Counts one reading as done, and returns whether it was the last.
    pub fn read(&mut self, value: Value) -> bool {
        let [next, end] = &mut self.remaining[value.0 as usize];
        *next += 1;
        next == end
    }

    /// One more of the values that were held until this end of a loop. Each counts as read there.
    pub fn next_held(&mut self, end: u32) -> Option<Value> {
        self.held.pop_if(|(place, _)| *place == end).map(|(_, value)| value)
    }
}
