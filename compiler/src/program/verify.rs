//! Proves that a program is well formed and stays within its regions, so that nothing need be checked while it runs.

use std::collections::BTreeMap;
use std::ops::Deref;

use super::{Address, Affine, Binary, Condition, Index, Loop, Operation, Program, Statement, Unary, Value};

/// The most arrays and indices in use at once, and the most values that a loop carries: what x86-64 has registers for.
pub const MOST_INTEGERS: usize = 14;
/// See [`MOST_INTEGERS`].
pub const MOST_CARRIED: usize = 12;
/// The bytes of any array, and any multiple of an index, fit in 31 bits.
const LARGEST: usize = 1 << 27;

/// A program that has passed [`Program::verify`].
#[derive(Clone, Debug)]
pub struct Verified(Program);

impl Deref for Verified {
    type Target = Program;

    fn deref(&self) -> &Program {
        &self.0
    }
}

/// An affine function of the unknowns, by their numbers. Its coefficients are whole numbers, or halves of such.
#[derive(Clone, Default)]
struct Form {
    terms: BTreeMap<usize, f64>,
    constant: f64,
}

impl Form {
    fn constant(constant: f64) -> Self {
        Self { constant, ..Self::default() }
    }

    fn plus(mut self, factor: f64, other: &Self) -> Self {
        let add = |sum: &mut f64, own: f64| *sum = exact(*sum + exact(factor * own));
        other.terms.iter().for_each(|(unknown, own)| add(self.terms.entry(*unknown).or_default(), *own));
        add(&mut self.constant, other.constant);
        self
    }
}

/// NaN, which meets no bound, for a number so large that it may have been rounded. Each index in scope can add one
/// binary place.
fn exact(number: f64) -> f64 {
    const LIMIT: f64 = (1u64 << (f64::MANTISSA_DIGITS - MOST_INTEGERS as u32)) as f64;
    if number.abs() < LIMIT { number } else { f64::NAN }
}

/// An open loop or block.
struct Scope {
    start: usize,
    /// The widths of what it carries. A block has none.
    carried: Option<Vec<u8>>,
    indices: Vec<Index>,
    values: Vec<Value>,
}

struct Verifier<'a> {
    program: &'a Program,
    /// The least and the most of each unknown, in terms of earlier ones.
    unknowns: Vec<[Form; 2]>,
    /// What each index in scope equals.
    indices: Vec<Option<Form>>,
    is_in_scope: Vec<bool>,
    scopes: Vec<Scope>,
    /// The places and widths of the `Carried` statements that must come next, the last first.
    awaited: Vec<(u32, u8)>,
}

type Verdict<T = ()> = Result<T, &'static str>;

fn require(condition: bool, fault: &'static str) -> Verdict {
    if condition { Ok(()) } else { Err(fault) }
}

impl Program {
    /// The program as one that may be run, or its first fault.
    pub fn verify(self) -> Result<Verified, String> {
        self.verify_memory()?;
        let mut verifier = Verifier {
            program: &self,
            unknowns: Vec::new(),
            indices: vec![None; self.indices as usize],
            is_in_scope: vec![false; self.statements.len()],
            scopes: vec![Scope { start: 0, carried: Some(Vec::new()), indices: Vec::new(), values: Vec::new() }],
            awaited: Vec::new(),
        };
        let argument = verifier.unknown(self.argument.map(|end| Form::constant(end.into())));
        verifier.define(Index::ARGUMENT, argument)?;
        for (place, statement) in self.statements.iter().enumerate() {
            verifier.statement(place, statement).map_err(|fault| format!("statement {place} {fault}"))?;
        }
        match &verifier.scopes[1..] {
            [] if verifier.awaited.is_empty() => Ok(Verified(self)),
            [] => Err("the last loop lacks its results".into()),
            [.., open] => Err(format!("statement {} has no end", open.start)),
        }
    }

    fn verify_memory(&self) -> Verdict {
        require(self.arrays.iter().all(|array| array.length <= LARGEST), "an array is too long")?;
        let mut ends = vec![0; self.arrays.len()];
        for region in &self.regions {
            let array = self.arrays.get(region.array).ok_or("a region has no array")?;
            require(region.start >= ends[region.array], "two regions overlap")?;
            ends[region.array] = region.start.saturating_add(region.length);
            require(ends[region.array] <= array.length, "a region leaves its array")?;
        }
        Ok(())
    }
}

impl Verifier<'_> {
    fn unknown(&mut self, range: [Form; 2]) -> Form {
        self.unknowns.push(range);
        Form { terms: [(self.unknowns.len() - 1, 1.0)].into(), constant: 0.0 }
    }

    /// The least or the most that a form can be. Each unknown gives way to its own bound, the newest first.
    fn bound(&self, form: &Form, is_upper: bool) -> f64 {
        let mut form = form.clone();
        while let Some((unknown, factor)) = form.terms.pop_last() {
            form = form.plus(factor, &self.unknowns[unknown][usize::from(is_upper == (factor > 0.0))]);
        }
        if is_upper { form.constant.floor() } else { form.constant.ceil() }
    }

    fn is_small(&self, form: &Form) -> Verdict {
        let is_small = [false, true].iter().all(|is_upper| self.bound(form, *is_upper).abs() <= 4.0 * LARGEST as f64);
        require(is_small, "has too large an index")
    }

    fn form(&self, affine: &Affine) -> Verdict<Form> {
        let form = affine.terms.iter().try_fold(Form::constant(affine.constant.into()), |sum, (index, factor)| {
            let own = self.indices.get(index.0 as usize).and_then(Option::as_ref);
            let own = own.ok_or("reads an index that is not in scope")?;
            if factor.unsigned_abs() > 1 {
                self.is_small(&Form::default().plus((*factor).into(), own))?;
            }
            Verdict::Ok(sum.plus((*factor).into(), own))
        })?;
        self.is_small(&form).map(|()| form)
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("the program's own scope is never closed")
    }

    fn define(&mut self, index: Index, form: Form) -> Verdict {
        self.is_small(&form)?;
        let slot = self.indices.get_mut(index.0 as usize).ok_or("defines an index that the program lacks")?;
        require(slot.replace(form).is_none(), "defines an index twice")?;
        self.scope().indices.push(index);
        let in_use = self.program.arrays.len() + self.scopes.iter().map(|scope| scope.indices.len()).sum::<usize>();
        require(in_use <= MOST_INTEGERS, "needs too many indices at once")
    }

    fn access(&self, address: Address, extent: u8, is_write: bool) -> Verdict {
        let region = self.program.regions.get(address.region as usize).ok_or("names no region")?;
        require(!is_write || self.program.arrays[region.array].is_written, "writes to an array that is only read")?;
        require(address.offset.unsigned_abs() as usize <= LARGEST, "has too large an offset")?;
        let (first, last) = match address.index {
            None => (address.offset.into(), address.offset.into()),
            Some(_) => self.form(&address.place()).map(|form| (self.bound(&form, false), self.bound(&form, true)))?,
        };
        require(first >= 0.0 && last + f64::from(extent) <= region.length as f64, "may leave its region")
    }

    fn widths(&self, values: &[Value]) -> Vec<u8> {
        values.iter().map(|value| self.program.width(*value)).collect()
    }

    fn open(&mut self, start: usize, carried: Option<Vec<u8>>) {
        self.await_carried(carried.as_deref().unwrap_or_default());
        self.scopes.push(Scope { start, carried, indices: Vec::new(), values: Vec::new() });
    }

    fn await_carried(&mut self, widths: &[u8]) {
        self.awaited = (0..widths.len() as u32).zip(widths.iter().copied()).rev().collect();
    }

    fn open_loop(&mut self, place: usize, head: &Loop) -> Verdict {
        require(head.cursors.first().is_some_and(|first| first.step != 0), "has no first cursor that moves")?;
        require(head.initial.len() <= MOST_CARRIED, "carries too many values")?;
        let last = self.form(&head.count)?.plus(1.0, &Form::constant(-1.0));
        let turn = self.unknown([Form::default(), last]);
        let forms = head.cursors.iter().map(|cursor| Ok(self.form(&cursor.start)?.plus(cursor.step.into(), &turn)));
        let forms = forms.collect::<Verdict<Vec<_>>>()?;
        self.open(place, Some(self.widths(&head.initial)));
        head.cursors.iter().zip(forms).try_for_each(|(cursor, form)| self.define(cursor.index, form))
    }

    fn close(&mut self, next: &[Value]) -> Verdict {
        let (is_open, widths) = (self.scopes.len() > 1, self.widths(next));
        let scope = self.scopes.pop_if(|_| is_open).ok_or("ends nothing")?;
        require(scope.carried.unwrap_or_default() == widths, "hands on other values than were carried")?;
        scope.indices.iter().for_each(|index| self.indices[index.0 as usize] = None);
        scope.values.iter().for_each(|value| self.is_in_scope[value.0 as usize] = false);
        self.await_carried(&widths);
        Ok(())
    }

    fn statement(&mut self, place: usize, Statement { operation, width }: &Statement) -> Verdict {
        use Operation as O;
        let width = *width;
        let carried = if let O::Carried(place) = operation { Some((*place, width)) } else { None };
        require(self.awaited.pop() == carried, "is out of step with the values that a loop carries")?;
        let is_known = |value: Value| self.is_in_scope.get(value.0 as usize) == Some(&true);
        require(operation.operands().all(is_known), "reads a value that is not in scope")?;

        let has_lanes = !matches!(
            operation,
            O::Half(..) | O::Loop(_) | O::Block | O::End(_) | O::Note(_) | O::Exit(Condition::AtMost(..))
        );
        if has_lanes {
            let needs_vector = matches!(operation, O::Unary(Unary::Splat, _) | O::Broadcast(_));
            require(matches!(width, 2 | 4) || width == 1 && !needs_vector, "has no such width")?;
            let wanted = match operation {
                O::Unary(Unary::Splat, _) => 1,
                O::Unary(Unary::Low | Unary::High, _) => 2 * width,
                O::Binary(Binary::Join, ..) => width / 2,
                _ => width,
            };
            require(operation.operands().all(|value| self.program.width(value) == wanted), "mixes widths")?;
        }
        if operation.is_pure() || carried.is_some() {
            self.is_in_scope[place] = true;
            self.scope().values.push(Value(place as u32));
        }
        match operation {
            O::Load(address) => self.access(*address, width, false),
            O::Broadcast(address) => self.access(*address, 1, false),
            O::Store(address, _) => self.access(*address, width, true),
            O::Call(function, address) => self.access(*address, function.extent(width), true),
            O::Unary(Unary::ShiftLeft(bits) | Unary::ShiftRight(bits), _) => {
                require((1..64).contains(bits), "shifts too far")
            }
            O::Half(index, whole) => {
                let most = Form::default().plus(0.5, &self.form(whole)?);
                let half = self.unknown([most.clone().plus(1.0, &Form::constant(-0.5)), most]);
                self.define(*index, half)
            }
            O::Loop(head) => self.open_loop(place, head),
            O::Block => {
                self.open(place, None);
                Ok(())
            }
            O::End(next) => self.close(next),
            O::Exit(condition) => {
                if let Condition::AtMost(index, _) = condition {
                    self.form(&Affine::of(*index, 1, 0))?;
                }
                require(self.scopes.iter().any(|scope| scope.carried.is_none()), "is in no block")
            }
            _ => Ok(()),
        }
    }
}
