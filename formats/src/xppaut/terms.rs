//! Formulas, with XPPAUT's precedence, written with the brackets that ours needs.
//!
//! There, every operator associates to the left. `|` binds as `+` does, `&` and a minus sign as `*`, and comparisons as
//! `^`. A comparison is a number, and any number is a condition.

use std::cell::Cell;
use std::iter::Peekable;

use pest::Parser as _;
use pest::iterators::Pairs;

use super::lines::Line;
use super::names::{Names, Role};
use super::statements::{Expression, Grammar, Rule, take};
use super::too_long;
use odesmith_grammar::check_brackets;
use odesmith_grammar::{Diagnostic, MAX_NESTING, excerpt};

const SAME: [&str; 21] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "ln", "log", "log10", "sqrt", "abs",
    "sign", "erf", "atan2", "min", "max", "mod",
];

/// How tightly a text holds together in our language. The first three are conditions.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Binding {
    Or,
    And,
    Relation,
    Choice,
    Sum,
    Product,
    Power,
    Atom,
}

#[derive(Clone)]
pub struct Term {
    text: String,
    binding: Binding,
    /// If it is made of numbers alone.
    value: Option<f64>,
}

impl Term {
    fn new(text: impl Into<String>, binding: Binding) -> Self {
        Self { text: text.into(), binding, value: None }
    }

    fn whole(value: i64) -> Self {
        Self {
            value: Some(value as f64),
            ..Self::new(value.to_string(), if value < 0 { Binding::Sum } else { Binding::Atom })
        }
    }

    fn bracketed(self, least: Binding) -> String {
        if self.binding < least { format!("({})", self.text) } else { self.text }
    }

    pub fn number(self, least: Binding) -> String {
        match self.binding {
            binding if binding > Binding::Relation => self.bracketed(least),
            _ => Self::new(format!("if {} {{ 1 }} else {{ 0 }}", self.text), Binding::Choice).bracketed(least),
        }
    }

    fn condition(self, least: Binding) -> String {
        if self.binding > Binding::Relation { self.number(Binding::Sum) + " != 0" } else { self.bracketed(least) }
    }

    fn as_whole(&self) -> Option<i64> {
        self.value.filter(|value| value.fract() == 0.0 && value.abs() < 1e15).map(|value| value as i64)
    }
}

fn combine(a: Term, operator: &str, b: Term) -> Term {
    use Binding::*;
    let value = a.value.zip(b.value).and_then(|(a, b)| match operator {
        "+" => Some(a + b),
        "-" => Some(a - b),
        "*" => Some(a * b),
        "/" => Some(a / b),
        "^" | "**" => Some(a.powf(b)),
        _ => None,
    });
    let (text, binding) = match operator {
        "|" => (a.condition(Or) + " || " + &b.condition(And), Or),
        "&" => (a.condition(And) + " && " + &b.condition(Relation), And),
        "+" | "-" => (a.number(Sum) + " " + operator + " " + &b.number(Product), Sum),
        // We would read `dx/dt` as a derivative.
        "/" if b.text.starts_with("dt") => (a.number(Product) + "/(" + &b.number(Choice) + ")", Product),
        "*" | "/" => (a.number(Product) + operator + &b.number(Power), Product),
        "^" | "**" => (a.number(Atom) + "^" + &b.number(Atom), Power),
        _ => (a.number(Sum) + " " + operator + " " + &b.number(Sum), Relation),
    };
    Term { text, binding, value }
}

fn level(operator: &str) -> u8 {
    match operator {
        "+" | "-" | "|" => 0,
        "*" | "/" | "&" => 1,
        _ => 2,
    }
}

/// Writes the formulas of one line.
pub struct Writer<'a> {
    pub names: &'a Names,
    pub line: &'a Line,
    /// Names in small letters that stand for something else here, innermost last.
    pub locals: Vec<(String, Term)>,
    /// The bytes that may still be written.
    pub room: &'a Cell<usize>,
    /// Of the fixed variables that were read, the one that is defined last.
    pub latest: Option<usize>,
}

type Parts<'a> = Peekable<Pairs<'a, Rule>>;

impl Writer<'_> {
    pub fn bind(&mut self, name: &str, spelling: String) {
        self.locals.push((name.to_lowercase(), Term::new(spelling, Binding::Atom)));
    }

    pub fn text(&mut self, expression: &Expression) -> Result<String, Diagnostic> {
        Ok(self.term(expression)?.number(Binding::Choice))
    }

    pub fn term(&mut self, expression: &Expression) -> Result<Term, Diagnostic> {
        self.chain(&mut expression.clone().into_inner().peekable(), 0)
    }

    fn chain(&mut self, parts: &mut Parts, least: u8) -> Result<Term, Diagnostic> {
        let signs = std::iter::from_fn(|| parts.next_if(|part| part.as_rule() == Rule::prefix));
        let mut term = if signs.filter(|sign| sign.as_str() == "-").count() % 2 == 1 {
            let operand = self.chain(parts, least.max(2))?;
            let value = operand.value.map(|value| -value);
            Term { value, ..Term::new(String::from("-") + &operand.number(Binding::Power), Binding::Product) }
        } else {
            self.operand(parts.next().expect("the grammar puts an operand after every operator"))?
        };
        // A change of kind may put brackets around all that came before.
        let mut wrappings = 0;
        while let Some(operator) = parts.next_if(|part| level(part.as_str()) >= least) {
            let (before, right) = (term.binding, self.chain(parts, level(operator.as_str()) + 1)?);
            term = combine(term, operator.as_str(), right);
            wrappings += usize::from(term.binding != before || level(operator.as_str()) == 2);
            if wrappings > MAX_NESTING {
                return Err(Diagnostic::too_deep(self.line.span));
            }
        }
        Ok(term)
    }

    fn operand(&mut self, pair: Expression) -> Result<Term, Diagnostic> {
        let (text, mut parts) = (pair.as_str(), pair.clone().into_inner());
        match pair.as_rule() {
            Rule::number => self.paid(Term { value: text.parse().ok(), ..Term::new(text, Binding::Atom) }),
            Rule::symbol | Rule::counter => self.name(text).and_then(|term| self.paid(term)),
            Rule::conditional => {
                let condition = self.term(&take(&mut parts))?.condition(Binding::Or);
                let (yes, no) = (self.text(&take(&mut parts))?, self.text(&take(&mut parts))?);
                Ok(Term::new(format!("if {condition} {{ {yes} }} else {{ {no} }}"), Binding::Choice))
            }
            Rule::sum => {
                let (first, last) = (self.whole(&take(&mut parts))?, self.whole(&take(&mut parts))?);
                let (body, mut total) = (take(&mut parts), None);
                for counter in first..=last {
                    self.locals.push(("i'".into(), Term::whole(counter)));
                    let term = self.term(&body)?;
                    self.locals.pop();
                    total = Some(if let Some(total) = total { combine(total, "+", term) } else { term });
                }
                total.map_or_else(|| self.paid(Term::whole(0)), Ok)
            }
            Rule::call => self.call(take(&mut parts).as_str(), parts.collect()),
            _ => self.term(&pair),
        }
    }

    /// Counts a leaf, with an operator beside it.
    fn paid(&self, term: Term) -> Result<Term, Diagnostic> {
        self.room.set(self.room.get().checked_sub(term.text.len() + 3).ok_or_else(|| too_long(self.line.span))?);
        Ok(term)
    }

    fn whole(&mut self, expression: &Expression) -> Result<i64, Diagnostic> {
        self.term(expression)?.as_whole().ok_or_else(|| {
            let message = "odesmith does not support a `sum` or `shift` whose extent is not written in whole numbers";
            Diagnostic::error(self.line.place_of(expression.as_str()), message)
        })
    }

    fn name(&mut self, name: &str) -> Result<Term, Diagnostic> {
        let key = name.to_lowercase();
        match (self.locals.iter().rfind(|(local, _)| *local == key), self.names.find(name)) {
            (Some((_, term)), _) => Ok(term.clone()),
            (_, Some((place, _))) => Ok(self.entry(place)),
            _ if matches!(&*key, "t" | "pi") => Ok(Term::new(key, Binding::Atom)),
            _ => Err(self.names.unknown(name, self.line)),
        }
    }

    fn entry(&mut self, place: usize) -> Term {
        let entry = &self.names.entries[place];
        self.latest = self.latest.max((entry.role == Role::Fixed).then_some(place));
        Term::new(&entry.spelling, Binding::Atom)
    }

    fn call(&mut self, name: &str, arguments: Vec<Expression>) -> Result<Term, Diagnostic> {
        let (key, span) = (name.to_lowercase(), self.line.place_of(name));
        let own = self.names.find(name).map(|(_, entry)| entry).filter(|entry| entry.role == Role::Function);
        let (opening, closing, binding) = match (&*key, own, &arguments[..]) {
            (_, Some(entry), _) => (format!("{}(", entry.spelling), ")", Binding::Atom),
            ("shift", _, [first, offset]) => {
                let (first, offset) = (self.names.find(first.as_str().trim()), self.whole(offset)?);
                let place = first.and_then(|(place, _)| place.checked_add_signed(offset as isize));
                let is_variable =
                    |place: usize| self.names.entries.get(place).map(|it| matches!(it.role, Role::State | Role::Fixed));
                let place =
                    place.filter(|place| is_variable(*place) == first.and_then(|(first, _)| is_variable(first)));
                let term = self.entry(place.ok_or(Diagnostic::error(span, "this `shift` leads to no variable"))?);
                return self.paid(term);
            }
            ("not", _, [operand]) => {
                return Ok(Term::new(
                    format!("(!({}))", self.term(operand)?.condition(Binding::Or)),
                    Binding::Relation,
                ));
            }
            ("heav", ..) => ("heaviside(".into(), ")", Binding::Atom),
            ("flr", ..) => ("floor(".into(), ")", Binding::Atom),
            ("ceil", _, [_]) => ("-floor(-(".into(), "))", Binding::Product),
            ("erfc", ..) => ("1 - erf(".into(), ")", Binding::Sum),
            _ if SAME.contains(&&*key) => (key.clone() + "(", ")", Binding::Atom),
            _ => return Err(Diagnostic::error(span, format!("unknown function `{}`", excerpt(name)))),
        };
        let arguments = arguments.iter().map(|argument| self.text(argument)).collect::<Result<Vec<_>, _>>()?;
        self.paid(Term::new(&opening, binding))?;
        Ok(Term::new(opening + &arguments.join(", ") + closing, binding))
    }
}

/// The value of what stands between the brackets of an array.
pub fn index(text: &str, j: Option<u32>) -> Option<i64> {
    check_brackets(text).ok()?;
    let line = Line::bare(text);
    let expression = Grammar::parse(Rule::lone, &line.code).ok()?.next()?;
    let locals = j.map(|j| ("j".into(), Term::whole(j.into()))).into_iter().collect();
    let room = &Cell::new(16 * (text.len() + 1));
    Writer { names: &Names::default(), line: &line, locals, room, latest: None }.term(&expression).ok()?.as_whole()
}
