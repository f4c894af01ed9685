//! Gives values registers in one pass, in the program's own order. It evicts the value that is needed last (Belady,
//! 1966).
//!
//! A load or a constant stays in its *home* in memory until an instruction needs it. Across a jump, registers hold only
//! what a loop carries, the nth value in the nth register, and all else waits on the stack.

use foldhash::HashMap;
use odesmith_compiler::program::{
    Address, Affine, Binary, Condition, Index, Library, Loop, Mirror, Operation, Ternary, Unary, Value, Verified,
};

use super::liveness::Liveness;
use super::{Callee, Integer, Machine, Memory, Operand, Sum, Vector};

const SLOT_BYTES: u32 = 32;
/// A thread's stack must hold the frame.
const LARGEST_FRAME: u32 = 256 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Home {
    Pool(u32),
    Stack(u32),
    Array(Address),
    /// One number that fills every lane.
    Broadcast(Address),
}

struct Allocator<'a, M> {
    machine: M,
    program: &'a Verified,
    partners: Vec<u32>,
    liveness: Liveness,
    /// The statement at hand.
    now: u32,
    contents: Vec<Option<Value>>,
    registers: Vec<Option<Vector>>,
    homes: Vec<Option<Home>>,
    /// The values whose homes are in arrays.
    mirror: Mirror,
    pool: Vec<u64>,
    pooled: HashMap<([u64; 4], u8), u32>,
    frame: u32,
    free_slots: Vec<u32>,
    integers: Vec<Integer>,
    integers_in_use: Integer,
    /// For each open loop or block, the integer registers in use outside it, and the slot of a loop's limit.
    scopes: Vec<(Integer, u32)>,
}

/// The code of a program. Labels are the places of statements.
pub fn assemble<M: Machine>(
    machine: M,
    program: &Verified,
    callee: &dyn Fn(Library, u8) -> Callee,
) -> Result<Vec<u8>, String> {
    let (partners, count, arrays) = (program.partners(), program.statements.len(), program.arrays.len() as u8);
    let mut allocator = Allocator {
        machine,
        program,
        liveness: Liveness::new(program, &partners),
        partners,
        now: 0,
        contents: vec![None; M::VECTORS.into()],
        registers: vec![None; count],
        homes: vec![None; count],
        mirror: Mirror::default(),
        pool: Vec::new(),
        pooled: HashMap::default(),
        frame: 0,
        free_slots: Vec::new(),
        integers: vec![0; program.indices as usize],
        integers_in_use: 1 + arrays,
        scopes: Vec::new(),
    };
    for statement in &program.statements {
        allocator.statement(&statement.operation, statement.width, callee);
        allocator.now += 1;
    }
    if allocator.frame > LARGEST_FRAME {
        return Err("the program keeps too many values at once for machine code".into());
    }
    allocator.machine.finish(arrays, allocator.frame, &allocator.pool)
}

impl<M: Machine> Allocator<'_, M> {
    fn statement(&mut self, operation: &Operation, width: u8, callee: &dyn Fn(Library, u8) -> Callee) {
        let (result, end) = (Value(self.now), self.partners[self.now as usize] as usize);
        let mut operands = [result; 3];
        operands.iter_mut().zip(operation.operands()).for_each(|(own, operand)| *own = self.liveness.owner(operand));
        let [a, b, c] = operands;
        match *operation {
            Operation::Unary(Unary::Low, _) | Operation::Note(_) => {}
            Operation::Constant(bits) => self.homes[result.0 as usize] = Some(Home::Pool(self.constant(bits, width))),
            Operation::Load(address) => self.settle_in(result, Home::Array(address), address, width),
            Operation::Broadcast(address) => self.settle_in(result, Home::Broadcast(address), address, 1),
            Operation::Unary(operation, _) => {
                let from = self.fetch(a, &[]);
                let to = self.result(&[a]);
                self.machine.unary(operation, width, to, from);
            }
            Operation::Binary(operation, ..) => {
                let commutes =
                    matches!(operation, Binary::Add | Binary::Multiply | Binary::And | Binary::Or | Binary::Xor);
                let [a, b] = if commutes && self.prefers_memory(a, b) { [b, a] } else { [a, b] };
                let first = self.fetch(a, &[b]);
                let second = self.operand(b, &[a], M::reads_memory(Some(operation), width));
                let to = self.result(&[a, b]);
                self.machine.binary(operation, width, to, first, second);
            }
            Operation::Ternary(Ternary::Select, ..) => {
                let [mask, yes, no] = operands.map(|operand| self.fetch(operand, &operands));
                let to = self.result(&operands);
                self.machine.select(width, to, mask, yes, no);
            }
            Operation::Ternary(operation, ..) => {
                self.multiply_add(operation == Ternary::MultiplySubtract, width, [a, b, c])
            }
            Operation::Store(address, _) => {
                let from = self.fetch(a, &[]);
                self.overwrite(address, width, &[a]);
                self.machine.store(width, self.memory(address), from);
                if self.homes[a.0 as usize].is_none() && self.program.width(a) == width {
                    self.settle_in(a, Home::Array(address), address, width);
                }
                self.release(a);
            }
            Operation::Call(function, address) => {
                self.overwrite(address, function.extent(width), &[]);
                (0..M::VECTORS).for_each(|register| self.evict(register));
                self.machine.call(callee(function, width), self.memory(address), self.integers_in_use);
            }
            Operation::Half(index, ref whole) => self.define(index, whole, true),
            Operation::Loop(ref head) => self.open_loop(head, end),
            Operation::Carried(register) => self.assign(result, register as Vector),
            Operation::Block => {
                self.secure_all();
                self.scopes.push((self.integers_in_use, 0));
            }
            Operation::Exit(Condition::AtMost(index, bound)) => {
                self.machine.jump_if_at_most(self.integers[index.0 as usize], bound, end);
            }
            Operation::Exit(condition) => {
                let mask = self.fetch(a, &[]);
                self.release(a);
                self.machine.jump_on_mask(matches!(condition, Condition::Any(_)), width, mask, end);
            }
            Operation::End(ref next) => self.close(next, end),
        }
    }

    /// Overwrites an operand that dies here, if one does.
    fn multiply_add(&mut self, subtracts: bool, width: u8, [a, b, c]: [Value; 3]) {
        let (all, folds) = ([a, b, c], M::reads_memory(None, width));
        let dies = |allocator: &Self, value: Value| allocator.liveness.dies_by(value, allocator.now);
        let sum_is_free = dies(self, c) && self.register(c).is_some();
        let is_b_free = !sum_is_free && dies(self, b) && self.register(b).is_some() && !dies(self, a);
        let [a, b] = if self.prefers_memory(a, b) || is_b_free { [b, a] } else { [a, b] };
        let first = self.fetch(a, &all);
        let second = self.operand(b, &all, folds);
        let (to, third) = if !sum_is_free && dies(self, a) {
            (first, self.operand(c, &all, folds && matches!(second, Operand::Register(_))))
        } else {
            let own = self.register(c).filter(|_| sum_is_free);
            let to = own.unwrap_or_else(|| self.spare(self.liveness.wanted(Value(self.now)), &all));
            self.bring(c, to);
            (to, Operand::Register(to))
        };
        self.machine.multiply_add(subtracts, width, to, first, second, third);
        all.into_iter().for_each(|operand| self.release(operand));
        self.assign(Value(self.now), to);
    }

    fn open_loop(&mut self, head: &Loop, end: usize) {
        self.secure_all();
        self.hand_over(&head.initial);
        let (count, limit) = (self.sum(&head.count), self.slot());
        self.scopes.push((self.integers_in_use, limit));
        head.cursors.iter().for_each(|cursor| self.define(cursor.index, &cursor.start, false));
        self.machine.open_loop(&count, self.cursors(head)[0], limit, end);
        self.machine.bind(self.now as usize);
    }

    fn close(&mut self, next: &[Value], start: usize) {
        self.hand_over(next);
        let (outside, limit) = self.scopes.pop().expect("the verifier has matched each end");
        if let Operation::Loop(head) = &self.program.statements[start].operation {
            self.machine.close_loop(&self.cursors(head), limit, start);
            self.free_slots.push(limit);
        }
        while let Some(value) = self.liveness.next_held(self.now) {
            self.release(value);
        }
        self.integers_in_use = outside;
        self.machine.bind(self.now as usize);
    }

    fn cursors(&self, head: &Loop) -> Vec<(Integer, i32)> {
        head.cursors.iter().map(|cursor| (self.integers[cursor.index.0 as usize], cursor.step)).collect()
    }

    /// Puts the nth value in the nth register, and empties the rest.
    fn hand_over(&mut self, values: &[Value]) {
        let values: Vec<_> = values.iter().map(|value| self.liveness.owner(*value)).collect();
        let mut waiting: Vec<_> = (0..).zip(values.iter().copied()).collect();
        waiting.retain(|(register, value)| self.register(*value) != Some(*register));
        while let Some(&(first, _)) = waiting.first() {
            let is_free = |register: Vector| waiting.iter().all(|(_, value)| self.register(*value) != Some(register));
            match waiting.iter().position(|(register, _)| is_free(*register)) {
                Some(place) => {
                    let (register, value) = waiting.swap_remove(place);
                    self.bring(value, register);
                }
                // The moves form a cycle.
                None => self.evict(first),
            }
        }
        for value in self.contents.iter_mut().filter_map(Option::take) {
            self.registers[value.0 as usize] = None;
        }
        values.into_iter().for_each(|value| self.release(value));
    }

    /// Gives every value that outlives this statement a home that no store can spoil.
    fn secure_all(&mut self) {
        let mut values = self.mirror.clear();
        values.extend(self.contents.iter().flatten());
        values.retain(|value| !self.liveness.dies_by(*value, self.now));
        values.into_iter().for_each(|value| self.secure(value, &[]));
    }

    fn overwrite(&mut self, address: Address, extent: u8, keep: &[Value]) {
        for value in self.mirror.overwrite(address, extent) {
            self.fetch(value, keep);
            self.homes[value.0 as usize] = None;
        }
    }

    fn secure(&mut self, value: Value, keep: &[Value]) {
        if !matches!(self.homes[value.0 as usize], Some(Home::Pool(_) | Home::Stack(_))) {
            let (register, slot) = (self.fetch(value, keep), self.slot());
            self.machine.store(self.program.width(value), Memory::Stack(slot), register);
            self.homes[value.0 as usize] = Some(Home::Stack(slot));
        }
    }

    fn settle_in(&mut self, value: Value, home: Home, address: Address, extent: u8) {
        if !self.liveness.readings(value).is_empty() {
            self.homes[value.0 as usize] = Some(home);
            self.mirror.insert(address, extent, value);
        }
    }

    fn slot(&mut self) -> u32 {
        self.free_slots.pop().unwrap_or_else(|| {
            self.frame += SLOT_BYTES;
            self.frame - SLOT_BYTES
        })
    }

    fn constant(&mut self, bits: [u64; 4], width: u8) -> u32 {
        *self.pooled.entry((bits, width)).or_insert_with(|| {
            let start = self.pool.len().next_multiple_of(width.into());
            self.pool.resize(start, 0);
            self.pool.extend(&bits[..width.into()]);
            8 * start as u32
        })
    }

    fn sum(&self, affine: &Affine) -> Sum {
        let terms = affine.terms.iter().map(|(index, factor)| (self.integers[index.0 as usize], *factor));
        Sum { terms: terms.collect(), constant: affine.constant }
    }

    fn define(&mut self, index: Index, value: &Affine, is_halved: bool) {
        self.machine.set(self.integers_in_use, &self.sum(value), is_halved);
        self.integers[index.0 as usize] = self.integers_in_use;
        self.integers_in_use += 1;
    }

    fn memory(&self, address: Address) -> Memory {
        let region = &self.program.regions[address.region as usize];
        let index = address.index.map(|index| self.integers[index.0 as usize]);
        let offset = (region.start as i32 + address.offset).saturating_mul(8);
        Memory::Array { start: 1 + region.array as Integer, index, offset }
    }

    fn register(&self, value: Value) -> Option<Vector> {
        self.registers[value.0 as usize]
    }

    /// Where all the lanes of a value lie, if anywhere.
    fn whole_home(&self, value: Value) -> Option<Memory> {
        match self.homes[value.0 as usize]? {
            Home::Pool(offset) => Some(Memory::Pool(offset)),
            Home::Stack(offset) => Some(Memory::Stack(offset)),
            Home::Array(address) => Some(self.memory(address)),
            Home::Broadcast(_) => None,
        }
    }

    /// Whether a is the better of the two to leave in memory: the one that is not in a register, or is read again later.
    fn prefers_memory(&self, a: Value, b: Value) -> bool {
        let again = |value: Value| self.liveness.readings(value).get(1).copied().unwrap_or(u32::MAX);
        self.register(a).is_none()
            && (self.register(b).is_some() || self.whole_home(b).is_none() || again(a) > again(b))
    }

    /// Leaves a value in memory if it may, unless a register is free and it is read again soon.
    fn operand(&mut self, value: Value, keep: &[Value], folds: bool) -> Operand {
        const SOON: u32 = 24;
        let is_read_soon = self.liveness.readings(value).get(1).is_some_and(|next| *next <= self.now + SOON);
        let is_worth_a_register = || is_read_soon && self.contents.iter().filter(|it| it.is_none()).count() > 1;
        match self.whole_home(value) {
            Some(memory) if folds && self.register(value).is_none() && !is_worth_a_register() => {
                Operand::Memory(memory)
            }
            _ => Operand::Register(self.fetch(value, keep)),
        }
    }

    /// Copies a value to a register, with no note of it.
    fn bring(&mut self, value: Value, to: Vector) {
        let width = self.program.width(value);
        match (self.register(value), self.whole_home(value), self.homes[value.0 as usize]) {
            (Some(from), ..) if from == to => {}
            (Some(from), ..) => self.machine.copy(width, to, from),
            (_, Some(memory), _) => self.machine.load(width, to, memory),
            (_, _, Some(Home::Broadcast(address))) => self.machine.broadcast(width, to, self.memory(address)),
            _ => unreachable!("a value that is still to be read has a register or a home"),
        }
    }

    fn fetch(&mut self, value: Value, keep: &[Value]) -> Vector {
        self.register(value).unwrap_or_else(|| {
            let register = self.spare(None, keep);
            self.bring(value, register);
            self.assign(value, register);
            register
        })
    }

    /// An empty register. The low ones come last, as loops want them.
    fn spare(&mut self, wanted: Option<Vector>, keep: &[Value]) -> Vector {
        let is_empty = |register: &Vector| self.contents[usize::from(*register)].is_none();
        wanted.into_iter().chain((0..M::VECTORS).rev()).find(is_empty).unwrap_or_else(|| {
            // One with a home costs no store.
            let distance = |value: Value| {
                let wait = self.liveness.readings(value)[0] - self.now;
                wait * if self.homes[value.0 as usize].is_some() { 3 } else { 1 }
            };
            let held = self.contents.iter().zip(0..).filter_map(|(value, register)| Some(((*value)?, register)));
            let victim = held.filter(|(value, _)| !keep.contains(value)).max_by_key(|(value, _)| distance(*value));
            let (_, register) = victim.expect("no instruction needs every register");
            self.evict(register);
            register
        })
    }

    fn evict(&mut self, register: Vector) {
        let Some(value) = self.contents[usize::from(register)] else { return };
        if self.homes[value.0 as usize].is_none() {
            self.secure(value, &[]);
        }
        (self.contents[usize::from(register)], self.registers[value.0 as usize]) = (None, None);
    }

    fn assign(&mut self, value: Value, register: Vector) {
        if !self.liveness.readings(value).is_empty() {
            (self.contents[usize::from(register)], self.registers[value.0 as usize]) = (Some(value), Some(register));
        }
    }

    /// The register for the result of an instruction that has yet to read these operands.
    fn result(&mut self, operands: &[Value]) -> Vector {
        // An eviction must not take the slot of an operand that dies here.
        let frees_one = operands.iter().any(|it| self.register(*it).is_some() && self.liveness.dies_by(*it, self.now));
        let wanted = self.liveness.wanted(Value(self.now));
        let early = (!frees_one).then(|| self.spare(wanted, operands));
        operands.iter().for_each(|operand| self.release(*operand));
        let register = early.unwrap_or_else(|| self.spare(wanted, operands));
        self.assign(Value(self.now), register);
        register
    }

    /// Counts a reading, and after the last one frees what the value held.
    fn release(&mut self, value: Value) {
        if !self.liveness.read(value) {
            return;
        }
        if let Some(register) = self.registers[value.0 as usize].take() {
            self.contents[usize::from(register)] = None;
        }
        match self.homes[value.0 as usize].take() {
            Some(Home::Stack(slot)) => self.free_slots.push(slot),
            Some(Home::Array(address) | Home::Broadcast(address)) => self.mirror.remove(address, value),
            _ => {}
        }
    }
}
