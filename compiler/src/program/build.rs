//! Writes a program. Within a straight stretch, nothing is computed or loaded twice.

use foldhash::HashMap;

use super::{
    Address, Affine, Array, Binary, Condition, Cursor, Index, Library, Loop, Mirror, Operation, Program, Region,
    Statement, Ternary, Unary, Value,
};

/// Regions start on cache lines.
const LINE: usize = 8;

/// A program under way.
#[derive(Default)]
pub struct Builder {
    program: Program,
    known: HashMap<Statement, Value>,
    memory: Mirror,
    /// The cycle in which each value could be ready, given any number of execution units.
    ready: Vec<u32>,
    /// The region that nothing reads once the program has ended.
    scratch: Option<u32>,
}

macro_rules! binary {
    ($($name:ident $operation:ident,)*) => {$(
        #[doc = concat!("See [`Binary::", stringify!($operation), "`].")]
        pub fn $name(&mut self, a: Value, b: Value) -> Value {
            self.binary(Binary::$operation, a, b)
        }
    )*};
}

impl Builder {
    /// An empty program on these arrays, each with whether it is written, and with an argument in this range.
    pub fn new(arrays: &[(&'static str, bool)], argument: [i32; 2]) -> Self {
        let arrays = arrays.iter().map(|&(name, is_written)| Array { name, length: 0, is_written }).collect();
        Self { program: Program { arrays, argument, indices: 1, ..Program::default() }, ..Self::default() }
    }

    /// The start of a new region, which follows the array's earlier ones.
    pub fn region(&mut self, name: &'static str, array: usize, length: usize) -> Address {
        self.program.regions.push(Region { name, array, start: 0, length });
        Address { region: self.program.regions.len() as u32 - 1, index: None, offset: 0 }
    }

    /// An empty region for passing values on. A store to it that is never loaded is dropped.
    pub fn scratch(&mut self, array: usize) -> Address {
        let start = self.region("scratch", array, 0);
        self.scratch = Some(start.region);
        start
    }

    /// Adds room to the end of a region. Vectors lie at multiples of their size.
    pub fn reserve(&mut self, region: Address, numbers: usize) -> Address {
        let length = &mut self.program.regions[region.region as usize].length;
        let start = length.next_multiple_of(numbers.clamp(1, 4).next_power_of_two());
        *length = start + numbers;
        Address { offset: start as i32, ..region }
    }

    /// The numbers in the region of this address so far.
    pub fn length(&self, region: Address) -> usize {
        self.program.regions[region.region as usize].length
    }

    /// The lanes of a value.
    pub fn width(&self, value: Value) -> u8 {
        self.program.width(value)
    }

    /// Roughly when a value is ready, in cycles.
    pub fn ready(&self, value: Value) -> u32 {
        self.ready[value.0 as usize]
    }

    /// The statements so far.
    pub fn statements(&self) -> &[Statement] {
        &self.program.statements
    }

    fn push(&mut self, operation: Operation, width: u8) -> Value {
        // Those of Zen 3, which other recent processors are close to.
        let latency = match operation {
            Operation::Unary(Unary::Sqrt, _) => 20,
            Operation::Binary(Binary::Divide, ..) => 13,
            Operation::Ternary(..) => 4,
            Operation::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..) => 3,
            Operation::Unary(Unary::High, _) if width == 2 => 4,
            Operation::Unary(Unary::Splat, _) if width == 4 => 4,
            Operation::Unary(Unary::Low, _) | Operation::Constant(_) | Operation::Load(_) => 0,
            _ => 1,
        };
        self.ready.push(operation.operands().map(|operand| self.ready(operand)).max().unwrap_or(0) + latency);
        self.program.statements.push(Statement { operation, width });
        Value(self.program.statements.len() as u32 - 1)
    }

    fn pure(&mut self, operation: Operation, width: u8) -> Value {
        let statement = Statement { operation, width };
        self.known.get(&statement).copied().unwrap_or_else(|| {
            let value = self.push(statement.operation.clone(), width);
            self.known.insert(statement, value);
            value
        })
    }

    /// These numbers, one in each lane.
    pub fn constant(&mut self, lanes: &[f64]) -> Value {
        let bits = std::array::from_fn(|lane| lanes[lane % lanes.len()].to_bits());
        self.pure(Operation::Constant(bits), lanes.len() as u8)
    }

    /// One number in as many lanes as `like` has.
    pub fn number(&mut self, number: f64, like: Value) -> Value {
        self.constant(&[number; 4][..self.width(like).into()])
    }

    /// The number in every lane of a value, if it is such a constant.
    pub fn number_in(&self, value: Value) -> Option<f64> {
        let Operation::Constant(bits) = self.program.statements[value.0 as usize].operation else { return None };
        (bits == [bits[0]; 4]).then(|| f64::from_bits(bits[0]))
    }

    fn read(&mut self, operation: Operation, address: Address, width: u8, extent: u8) -> Value {
        let held = self.memory.at(address).find(|(value, own)| *own == extent && self.width(*value) == width);
        held.map(|(value, _)| value).unwrap_or_else(|| {
            let value = self.push(operation, width);
            self.memory.insert(address, extent, value);
            value
        })
    }

    /// The numbers from this address on.
    pub fn load(&mut self, address: Address, width: u8) -> Value {
        self.read(Operation::Load(address), address, width, width)
    }

    /// One number in every lane.
    pub fn broadcast(&mut self, address: Address, width: u8) -> Value {
        self.read(if width == 1 { Operation::Load(address) } else { Operation::Broadcast(address) }, address, width, 1)
    }

    /// Writes every lane.
    pub fn store(&mut self, address: Address, value: Value) {
        let width = self.width(value);
        self.memory.overwrite(address, width);
        self.memory.insert(address, width, value);
        self.push(Operation::Store(address, value), width);
    }

    /// Applies a function in place.
    pub fn call(&mut self, function: Library, address: Address, width: u8) {
        self.memory.overwrite(address, function.extent(width));
        self.push(Operation::Call(function, address), width);
    }

    /// An operation that keeps the width, or takes half of the lanes.
    pub fn unary(&mut self, operation: Unary, a: Value) -> Value {
        let is_half = matches!(operation, Unary::Low | Unary::High);
        self.pure(Operation::Unary(operation, a), self.width(a) >> u8::from(is_half))
    }

    /// Any operation on two values.
    pub fn binary(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        self.pure(Operation::Binary(operation, a, b), self.width(a) << u8::from(operation == Binary::Join))
    }

    binary! {
        add Add, subtract Subtract, divide Divide, max Max, min Min, and And, or Or, less Less, at_most AtMost,
    }

    /// a·b, with no product if a is ±1.
    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        match self.number_in(a) {
            Some(1.0) => b,
            Some(-1.0) => self.negate(b),
            _ => self.binary(Binary::Multiply, a, b),
        }
    }

    /// Any operation on three values.
    pub fn ternary(&mut self, operation: Ternary, a: Value, b: Value, c: Value) -> Value {
        self.pure(Operation::Ternary(operation, a, b, c), self.width(a))
    }

    /// c + a·b, with no product if a is ±1.
    pub fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        match self.number_in(a) {
            Some(1.0) => self.add(c, b),
            Some(-1.0) => self.subtract(c, b),
            _ => self.ternary(Ternary::MultiplyAdd, a, b, c),
        }
    }

    /// The same, or only the product where there is no sum yet.
    pub fn accumulate(&mut self, a: Value, b: Value, sum: Option<Value>) -> Value {
        match sum {
            Some(sum) => self.multiply_add(a, b, sum),
            None => self.multiply(a, b),
        }
    }

    /// See [`Ternary::Select`].
    pub fn select(&mut self, mask: Value, yes: Value, no: Value) -> Value {
        self.ternary(Ternary::Select, mask, yes, no)
    }

    /// Flips the sign bits, and so also negates a mask.
    pub fn negate(&mut self, a: Value) -> Value {
        let sign = self.number(-0.0, a);
        self.binary(Binary::Xor, a, sign)
    }

    /// Clears them.
    pub fn abs(&mut self, a: Value) -> Value {
        let rest = self.number(f64::from_bits(u64::MAX >> 1), a);
        self.and(a, rest)
    }

    /// A single number in `width` lanes. A value of that width stays as it is.
    pub fn splat(&mut self, a: Value, width: u8) -> Value {
        if self.width(a) == width { a } else { self.pure(Operation::Unary(Unary::Splat, a), width) }
    }

    /// One, two or four values side by side.
    pub fn pack(&mut self, values: &[Value]) -> Value {
        if let [only] = values {
            return *only;
        }
        let (low, high) = values.split_at(values.len() / 2);
        let (low, high) = (self.pack(low), self.pack(high));
        self.binary(Binary::Join, low, high)
    }

    /// `width` lanes from the lane `first` on, which is a multiple of that.
    pub fn lanes(&mut self, mut vector: Value, mut first: u8, width: u8) -> Value {
        while self.width(vector) > width {
            let half = self.width(vector) / 2;
            vector = self.unary(if first < half { Unary::Low } else { Unary::High }, vector);
            first %= half;
        }
        vector
    }

    /// Combines halves until `width` lanes are left.
    pub fn reduce(&mut self, operation: Binary, mut vector: Value, width: u8) -> Value {
        while self.width(vector) > width {
            let [high, low] = [Unary::High, Unary::Low].map(|half| self.unary(half, vector));
            vector = self.binary(operation, low, high);
        }
        vector
    }

    fn index(&mut self) -> Index {
        self.program.indices += 1;
        Index(self.program.indices - 1)
    }

    /// Half of `whole`, rounded down.
    pub fn half(&mut self, whole: Affine) -> Index {
        let index = self.index();
        self.push(Operation::Half(index, whole), 0);
        index
    }

    /// Values stay usable, but are no longer offered: beyond a jump they would have to wait in memory.
    fn jump(&mut self, operation: Operation) {
        self.known = HashMap::default();
        self.memory.clear();
        self.push(operation, 0);
    }

    fn carried(&mut self, like: &[Value]) -> Vec<Value> {
        like.iter().zip(0..).map(|(like, place)| self.push(Operation::Carried(place), self.width(*like))).collect()
    }

    /// Opens a loop with cursors that have these starts and steps. Returns them, and what each turn is handed.
    pub fn open_loop(
        &mut self,
        count: Affine,
        cursors: &[(Affine, i32)],
        initial: &[Value],
    ) -> (Vec<Index>, Vec<Value>) {
        let counter = cursors.first().is_none_or(|(_, step)| *step == 0).then(|| (0.into(), 1));
        let all = counter.iter().chain(cursors).cloned();
        let all: Vec<_> = all.map(|(start, step)| Cursor { index: self.index(), start, step }).collect();
        let indices = all[all.len() - cursors.len()..].iter().map(|cursor| cursor.index).collect();
        self.jump(Operation::Loop(Box::new(Loop { count, cursors: all, initial: initial.into() })));
        (indices, self.carried(initial))
    }

    /// Opens a block.
    pub fn open_block(&mut self) {
        self.jump(Operation::Block);
    }

    /// Closes the innermost block, or loop. Returns what the last turn handed on.
    pub fn close(&mut self, next: &[Value]) -> Vec<Value> {
        self.jump(Operation::End(next.into()));
        self.carried(next)
    }

    /// Leaves the innermost block.
    pub fn exit(&mut self, condition: Condition) {
        let operation = Operation::Exit(condition);
        let width = operation.operands().next().map_or(0, |mask| self.width(mask));
        self.push(operation, width);
    }

    /// Adds a comment.
    pub fn note(&mut self, text: impl Into<String>) {
        self.push(Operation::Note(text.into()), 0);
    }

    /// Names a value, unless it has a name.
    pub fn name(&mut self, value: Value, name: String) {
        self.program.names.entry(value).or_insert(name);
    }

    /// Which numbers of the scratch region may be loaded.
    fn loaded_scratch(&self) -> Vec<bool> {
        let mut is_loaded = vec![false; self.scratch.map_or(0, |region| self.program.regions[region as usize].length)];
        for Statement { operation, width } in &self.program.statements {
            let (address, extent) = match *operation {
                Operation::Load(address) | Operation::Broadcast(address) => (address, *width),
                Operation::Call(function, address) => (address, function.extent(*width)),
                _ => continue,
            };
            match address.index {
                _ if Some(address.region) != self.scratch => {}
                Some(_) => return vec![true; is_loaded.len()],
                None => {
                    is_loaded.iter_mut().skip(address.offset as usize).take(extent.into()).for_each(|it| *it = true)
                }
            }
        }
        is_loaded
    }

    /// Places the regions, and drops what nothing reads.
    pub fn finish(self) -> Program {
        let is_loaded = self.loaded_scratch();
        let mut program = self.program;
        for region in &mut program.regions {
            let array = &mut program.arrays[region.array];
            region.start = array.length.next_multiple_of(LINE);
            array.length = region.start + region.length;
        }
        let mut is_needed = vec![false; program.statements.len()];
        for (place, Statement { operation, width }) in program.statements.iter().enumerate().rev() {
            is_needed[place] |= match *operation {
                Operation::Store(Address { region, index: None, offset }, _) if Some(region) == self.scratch => {
                    is_loaded[offset as usize..][..(*width).into()].contains(&true)
                }
                _ => !operation.is_pure(),
            };
            if is_needed[place] {
                operation.operands().for_each(|operand| is_needed[operand.0 as usize] = true);
            }
        }
        let (mut places, mut kept) = (Vec::with_capacity(is_needed.len()), 0);
        program.statements.retain_mut(|statement| {
            let is_kept = is_needed[places.len()];
            statement.operation.operands_mut(|operand| *operand = places[operand.0 as usize]);
            places.push(Value(kept));
            kept += u32::from(is_kept);
            is_kept
        });
        let names = program.names.into_iter().filter(|(value, _)| is_needed[value.0 as usize]);
        program.names = names.map(|(value, name)| (places[value.0 as usize], name)).collect();
        program
    }
}
