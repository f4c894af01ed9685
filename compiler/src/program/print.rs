//! A program as text, one statement to a line.

use std::fmt::{self, Display, Formatter};

use super::{Address, Affine, Condition, Index, Operation, Program, Statement, Value};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

impl Display for Index {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "i{}", self.0)
    }
}

/// It reads the same in Rust.
impl Display for Affine {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let terms = self.terms.iter().map(|(index, factor)| match factor.unsigned_abs() {
            1 => (*factor < 0, index.to_string()),
            size => (*factor < 0, format!("{size} * {index}")),
        });
        let has_constant = self.constant != 0 || self.terms.is_empty();
        let constant = has_constant.then(|| (self.constant < 0, self.constant.unsigned_abs().to_string()));
        terms.chain(constant).enumerate().try_for_each(|(place, (is_negative, text))| {
            write!(f, "{}{text}", [["", "-"], [" + ", " - "]][place.min(1)][usize::from(is_negative)])
        })
    }
}

impl Address {
    /// Its place within its region.
    pub fn place(self) -> Affine {
        Affine { terms: self.index.map(|index| (index, 1)).into_iter().collect(), constant: self.offset }
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Program {
    fn describe(&self, Statement { operation, width }: &Statement) -> String {
        let at = |address: &Address| format!("{}[{}]", self.regions[address.region as usize].name, address.place());
        let named = |name: &dyn fmt::Debug| format!("{name:?}.{width} {}", list(operation.operands())).to_lowercase();
        let handing =
            |values: &[Value]| if values.is_empty() { String::new() } else { format!(" with {}", list(values)) };
        match operation {
            Operation::Constant(bits) => {
                let number = |bits: &u64| match f64::from_bits(*bits) {
                    number if number.is_nan() => format!("{bits:#x}"),
                    number => format!("{number:?}"),
                };
                format!("constant.{width} {}", list(bits.iter().take((*width).into()).map(number)))
            }
            Operation::Load(address) => format!("load.{width} {}", at(address)),
            Operation::Broadcast(address) => format!("broadcast.{width} {}", at(address)),
            Operation::Unary(name, _) => named(name),
            Operation::Binary(name, ..) => named(name),
            Operation::Ternary(name, ..) => named(name),
            Operation::Store(address, value) => format!("store.{width} {}, {value}", at(address)),
            Operation::Call(function, address) => format!("call.{width} {function:?}, {}", at(address)),
            Operation::Half(index, whole) => format!("{index} = half {whole}"),
            Operation::Loop(head) => {
                let cursors = head.cursors.iter().map(|it| format!("{} from {} by {}", it.index, it.start, it.step));
                format!("loop {} times, {}{}", head.count, list(cursors), handing(&head.initial))
            }
            Operation::Carried(place) => format!("carried.{width} {place}"),
            Operation::Block => "block".into(),
            Operation::Exit(Condition::AtMost(index, bound)) => format!("exit if {index} <= {bound}"),
            Operation::Exit(Condition::Any(mask)) => format!("exit if any {mask}"),
            Operation::Exit(Condition::None(mask)) => format!("exit if none {mask}"),
            Operation::End(next) => format!("end{}", handing(next)),
            Operation::Note(text) => format!("; {}", text.escape_debug()),
        }
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "{} from {} to {}", Index::ARGUMENT, self.argument[0], self.argument[1])?;
        for region in &self.regions {
            let (array, end) = (self.arrays[region.array].name, region.start + region.length);
            writeln!(f, "{} = {array}[{}..{end}]", region.name, region.start)?;
        }
        let mut depth = 0usize;
        for (statement, value) in self.statements.iter().zip((0..).map(Value)) {
            let operation = &statement.operation;
            depth = depth.saturating_sub(matches!(operation, Operation::End(_)).into());
            write!(f, "{:1$}", "", 2 * depth)?;
            if operation.is_pure() || matches!(operation, Operation::Carried(_)) {
                write!(f, "{value} = ")?;
            }
            let name = self.names.get(&value).map(|name| format!(" ; {}", name.escape_debug()));
            writeln!(f, "{}{}", self.describe(statement), name.unwrap_or_default())?;
            depth += usize::from(matches!(operation, Operation::Loop(_) | Operation::Block));
        }
        Ok(())
    }
}
