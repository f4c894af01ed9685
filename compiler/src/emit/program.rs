//! A program as a Rust function, over the runtime's vector types. It is text, so that it can have comments.

use std::fmt::Write;

use super::names::Namer;
use crate::program::{
    Address, Array, Binary, Condition, Operation, Program, Statement, Ternary, Unary, Value, Verified,
};

/// An expression that is read once goes into its reader while it is shorter than this.
const LONGEST_INLINED: usize = 90;

/// An `unsafe fn` of the program's argument and the start of each array. It needs `rt`, `V1`, `V2` and `V4` in scope.
pub fn function(name: &str, program: &Verified) -> String {
    write(name, program, 1, "#[cfg_attr(target_arch = \"x86_64\", target_feature(enable = \"avx2,fma\"))]")
}

/// The same for a program that runs [paired](Program::can_pair), on x86-64 only. It needs `V8`.
pub fn paired_function(name: &str, program: &Verified) -> String {
    assert!(program.can_pair());
    write(name, program, 2, "#[cfg(target_arch = \"x86_64\")]\n#[target_feature(enable = \"avx512f,avx512dq\")]")
}

fn write(name: &str, program: &Verified, scale: u8, attributes: &str) -> String {
    let mut reserved = vec![name, "rt", "V1", "V2", "V4", "V8", "None", "Some", "Ok", "Err", "LAYOUT", "PAIRED"];
    reserved.extend(program.regions.iter().map(|region| region.name).chain(program.arrays.iter().map(|it| it.name)));
    let (mut namer, count) = (Namer::reserving(&reserved), program.statements.len());
    (0..program.indices).for_each(|index| _ = namer.claim(&format!("i{index}")));
    let mut writer = Writer {
        program,
        scale,
        partners: program.partners(),
        namer,
        is_inlined: may_inline(program),
        is_early: early_values(program),
        texts: vec![String::new(); count],
        carried: Vec::new(),
        code: String::new(),
        depth: 2,
    };
    writer.line("rt::align_stack();");
    for region in &program.regions {
        let array = program.arrays[region.array].name;
        if (region.name, region.start) != (array, 0) {
            writer.line(&format!("let {} = {array}.add({});", region.name, usize::from(scale) * region.start));
        }
    }
    (0..count).for_each(|place| writer.statement(place));
    let pointer = |array: &Array| format!(", {}: *{} f64", array.name, if array.is_written { "mut" } else { "const" });
    format!(
        "{attributes}\n#[inline]\nunsafe fn {name}(i0: isize{}) {{\n    \
         // Clippy would follow every path through these values, which takes for ever.\n    #[cfg(not(clippy))]\n    \
         // SAFETY: odesmith has verified that every address lies within its array.\n    unsafe {{\n{}    }}\n}}\n",
        program.arrays.iter().map(pointer).collect::<String>(),
        writer.code
    )
}

/// Constants, and the values without a name that are read once, with no store or jump before that.
fn may_inline(program: &Program) -> Vec<bool> {
    let (mut readings, mut last_effect) = (vec![0; program.statements.len()], 0);
    for (place, statement) in program.statements.iter().enumerate() {
        for Value(operand) in statement.operation.operands() {
            readings[operand as usize] += if operand as usize >= last_effect { 1 } else { 2 };
        }
        if !statement.operation.is_pure() {
            last_effect = place;
        }
    }
    let is_inlined = |(statement, place): (&Statement, u32)| match statement.operation {
        Operation::Constant(_) => readings[place as usize] <= 2 || statement.width == 1,
        _ => readings[place as usize] == 1 && !program.names.contains_key(&Value(place)),
    };
    program.statements.iter().zip(0..).map(is_inlined).collect()
}

/// The vectors that are first read beyond the next exit. They are computed early to share loads, or to fill a wait.
fn early_values(program: &Program) -> Vec<bool> {
    let (mut is_early, mut first_reader) = (vec![false; program.statements.len()], vec![0; program.statements.len()]);
    let mut next_exit = usize::MAX;
    for (place, Statement { operation, width }) in program.statements.iter().enumerate().rev() {
        match operation {
            Operation::Exit(_) => next_exit = place,
            Operation::Binary(..) | Operation::Ternary(..) => {
                is_early[place] = *width > 1 && first_reader[place] > next_exit
            }
            _ => {}
        }
        operation.operands().for_each(|Value(operand)| first_reader[operand as usize] = place);
    }
    is_early
}

fn literal(bits: u64) -> String {
    match f64::from_bits(bits) {
        number if number.is_finite() => format!("{number:?}"),
        f64::INFINITY => "f64::INFINITY".into(),
        _ => format!("f64::from_bits({bits:#x})"),
    }
}

struct Writer<'a> {
    program: &'a Program,
    /// 2 if it is paired.
    scale: u8,
    partners: Vec<u32>,
    namer: Namer,
    is_inlined: Vec<bool>,
    is_early: Vec<bool>,
    /// Each value's variable or expression. One that ends in an operator's operand is in brackets.
    texts: Vec<String>,
    /// The variables of the loop that has just opened or closed.
    carried: Vec<String>,
    code: String,
    depth: usize,
}

impl Writer<'_> {
    fn line(&mut self, text: &str) {
        let _ = writeln!(self.code, "{:1$}{text}", "", 4 * self.depth);
    }

    /// As a receiver or an operand.
    fn tight(&self, value: Value) -> &str {
        &self.texts[value.0 as usize]
    }

    /// As an argument.
    fn loose(&self, value: Value) -> &str {
        unbracketed(self.tight(value), &self.program.statements[value.0 as usize].operation)
    }

    fn at(&self, address: Address) -> String {
        format!("{}, {}", self.program.regions[address.region as usize].name, address.place())
    }

    fn is_constant(&self, value: Value, bits: u64) -> bool {
        self.program.statements[value.0 as usize].operation == Operation::Constant([bits; 4])
    }

    fn expression(&self, operation: &Operation, width: u8) -> String {
        let call = |method: &str, receiver: Value, arguments: &[Value]| {
            format!(
                "{}.{method}({})",
                self.tight(receiver),
                Vec::from_iter(arguments.iter().map(|it| self.loose(*it))).join(", ")
            )
        };
        match *operation {
            Operation::Constant(bits) if bits == [bits[0]; 4] => format!("V{width}::splat({})", literal(bits[0])),
            Operation::Constant(bits) => format!("V{width}::new([{}])", bits.map(literal)[..width.into()].join(", ")),
            Operation::Load(address) => format!("V{width}::load({})", self.at(address)),
            Operation::Broadcast(address) => format!("V{width}::broadcast({})", self.at(address)),
            Operation::Unary(operation, a) => match operation {
                Unary::Sqrt => call("sqrt", a, &[]),
                Unary::ShiftLeft(bits) => call(&format!("shift_left::<{bits}>"), a, &[]),
                Unary::ShiftRight(bits) => call(&format!("shift_right::<{bits}>"), a, &[]),
                Unary::Splat => call(&format!("splat{width}"), a, &[]),
                Unary::Low => call("low", a, &[]),
                Unary::High => call("high", a, &[]),
            },
            Operation::Binary(Binary::Xor, a, b) if self.is_constant(b, 1 << 63) => format!("(-{})", self.tight(a)),
            Operation::Binary(Binary::And, a, b) if self.is_constant(b, u64::MAX >> 1) => call("abs", a, &[]),
            Operation::Binary(operation, a, b) => match spelling(operation) {
                operator if operator.len() == 1 => format!("({} {operator} {})", self.tight(a), self.tight(b)),
                method => call(method, a, &[b]),
            },
            Operation::Ternary(Ternary::MultiplyAdd, a, b, c) => call("plus_product", c, &[a, b]),
            Operation::Ternary(Ternary::MultiplySubtract, a, b, c) => call("minus_product", c, &[a, b]),
            Operation::Ternary(Ternary::Select, mask, yes, no) => call("select", mask, &[yes, no]),
            Operation::Carried(which) => self.carried[which as usize].clone(),
            _ => unreachable!("nothing else makes a value"),
        }
    }

    fn variables(&self, start: usize, count: usize) -> Vec<String> {
        (0..count).map(|which| format!("carried{start}_{which}")).collect()
    }

    fn statement(&mut self, place: usize) {
        let (statement, partner) = (&self.program.statements[place], self.partners[place] as usize);
        let (operation, width) = (&statement.operation, self.scale * statement.width);
        match operation {
            Operation::Store(address, value) => {
                self.line(&format!("{}.store({});", self.tight(*value), self.at(*address)))
            }
            Operation::Call(function, address) => {
                let (region, extent) = (self.program.regions[address.region as usize].name, function.extent(width));
                let function = format!("{function:?}").replace('(', "(rt::Function::");
                let place =
                    if self.scale == 1 { address.place().to_string() } else { format!("2 * ({})", address.place()) };
                let numbers = format!("::core::slice::from_raw_parts_mut({region}.offset({place}), {extent})");
                self.line(&format!("rt::Library::{function}.call({numbers});"));
            }
            Operation::Half(index, whole) => self.line(&format!("let {index}: isize = ({whole}) >> 1;")),
            Operation::Loop(head) => {
                self.carried = self.variables(place, head.initial.len());
                for (variable, value) in self.carried.clone().into_iter().zip(&head.initial) {
                    self.namer.claim(&variable);
                    self.line(&format!("let mut {variable} = {};", self.loose(*value)));
                }
                head.cursors.iter().for_each(|it| self.line(&format!("let mut {}: isize = {};", it.index, it.start)));
                self.line(&format!("for _ in 0..{} {{", head.count));
                self.depth += 1;
            }
            Operation::Block => {
                self.line(&format!("'block{partner}: {{"));
                self.depth += 1;
            }
            Operation::Exit(condition) => {
                let condition = match *condition {
                    Condition::AtMost(index, bound) => format!("{index} <= {bound}"),
                    Condition::Any(mask) => format!("{}.any()", self.tight(mask)),
                    Condition::None(mask) => format!("!{}.any()", self.tight(mask)),
                };
                self.line(&format!("if {condition} {{ break 'block{partner}; }}"));
            }
            Operation::End(next) => {
                self.carried = self.variables(partner, next.len());
                for (variable, value) in self.carried.clone().into_iter().zip(next) {
                    self.line(&format!("{variable} = {};", self.loose(*value)));
                }
                if let Operation::Loop(head) = &self.program.statements[partner].operation {
                    head.cursors.iter().for_each(|cursor| self.line(&format!("{} += {};", cursor.index, cursor.step)));
                }
                self.depth -= 1;
                self.line("}");
            }
            // A user's text in it stays on its line.
            Operation::Note(text) => self.line(&format!("// {}", text.replace(|c: char| c.is_control(), " "))),
            _ => {
                let text = self.expression(operation, width);
                // A carried value is copied, since its variable changes while the others are still being handed on.
                self.texts[place] = if self.is_inlined[place] && operation.is_pure() && text.len() < LONGEST_INLINED {
                    text
                } else {
                    let wanted =
                        self.program.names.get(&Value(place as u32)).filter(|name| !name.starts_with("carried"));
                    let variable =
                        self.namer.claim(&wanted.cloned().unwrap_or_else(|| format!("v{place}"))).to_string();
                    self.line(&format!("let {variable} = {};", unbracketed(&text, operation)));
                    if self.is_early[place] {
                        self.line(&format!("{variable}.compute_here();"));
                    }
                    variable
                };
            }
        }
    }
}

fn spelling(operation: Binary) -> &'static str {
    match operation {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::And => "&",
        Binary::Or => "|",
        Binary::Xor => "^",
        Binary::Max => "max",
        Binary::Min => "min",
        Binary::Less => "less",
        Binary::AtMost => "at_most",
        Binary::Join => "join",
    }
}

/// The text of what this operation makes, without the brackets around an operator.
fn unbracketed<'a>(text: &'a str, operation: &Operation) -> &'a str {
    let is_operator = matches!(operation, Operation::Binary(operation, ..) if spelling(*operation).len() == 1);
    let inner = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    inner.filter(|_| is_operator && !text.ends_with(".abs()")).unwrap_or(text)
}
