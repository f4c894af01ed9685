//! Applies precedence to the grammar's flat list of operands and operators.

use std::iter::Peekable;

use pest::iterators::Pair;

use crate::parser::{Parts, Rule};
use crate::syntax::{Comparison, Expr, ExprKind, Name, Operator, Range, Reference, Sum};
use crate::{Diagnostic, MAX_NESTING, Span};

enum Token {
    Prefix(char, Span),
    Operand(Expr),
    Operator(Operator),
    Power,
}

type Tokens = Peekable<std::vec::IntoIter<Token>>;

const COMPARISON_LEVEL: u8 = 2;
const UNARY_LEVEL: u8 = 5;

fn level(operator: Operator) -> u8 {
    match operator {
        Operator::Or => 0,
        Operator::And => 1,
        Operator::Compare(_) => COMPARISON_LEVEL,
        Operator::Add | Operator::Subtract => 3,
        Operator::Multiply | Operator::Divide | Operator::Remainder => 4,
    }
}

fn operator(text: &str) -> Token {
    Token::Operator(match text {
        "||" => Operator::Or,
        "&&" => Operator::And,
        "<" => Operator::Compare(Comparison::Less),
        "<=" => Operator::Compare(Comparison::LessOrEqual),
        ">" => Operator::Compare(Comparison::Greater),
        ">=" => Operator::Compare(Comparison::GreaterOrEqual),
        "==" => Operator::Compare(Comparison::Equal),
        "!=" => Operator::Compare(Comparison::NotEqual),
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "%" => Operator::Remainder,
        _ => return Token::Power,
    })
}

/// Builds the expressions of one statement.
pub struct Builder<'a> {
    /// Where the statement starts in the source.
    offset: usize,
    time: &'a str,
}

impl<'a> Builder<'a> {
    pub fn new(offset: usize, time: &'a str) -> Self {
        Self { offset, time }
    }

    fn span(&self, pair: &Pair<Rule>) -> Span {
        let start = self.offset + pair.as_span().start();
        Span::new(start, start + pair.as_str().trim_end().len())
    }

    pub fn name(&self, pair: &Pair<Rule>) -> Name {
        Name { text: pair.as_str().trim_end().to_owned(), span: self.span(pair) }
    }

    pub fn range(&mut self, pair: Pair<Rule>) -> Result<Range, Diagnostic> {
        let mut parts = Parts::of(pair);
        let counter = self.name(&parts.take_one());
        let start = self.expression(parts.take_one())?;
        let inclusive = parts.take_one().as_str() == "..=";
        Ok(Range { counter, start, end: self.expression(parts.take_one())?, inclusive })
    }

    pub fn expressions(&mut self, parts: Parts) -> Result<Vec<Expr>, Diagnostic> {
        parts.map(|pair| self.expression(pair)).collect()
    }

    pub fn expression(&mut self, pair: Pair<Rule>) -> Result<Expr, Diagnostic> {
        let mut tokens = Vec::new();
        let mut parts = Parts::of(pair);
        while let Some(part) = parts.next() {
            let span = self.span(&part);
            match part.as_rule() {
                Rule::prefix => tokens.push(Token::Prefix(part.as_str().chars().next().unwrap_or('+'), span)),
                Rule::operator => tokens.push(operator(part.as_str())),
                Rule::name => {
                    let reference = self.reference(&part, &mut parts)?;
                    if !self.join_quotient(&mut tokens, &reference)? {
                        tokens.push(Token::Operand(reference));
                    }
                }
                _ => tokens.push(Token::Operand(Expr { kind: self.operand(part)?, span })),
            }
        }
        if let Some(span) = squared_quotient(&tokens) {
            return Err(Diagnostic::error(span, "a power of this derivative is ambiguous")
                .help("write `(dx/dt)^2` for the square, or `d2x/dt2` for the second derivative"));
        }
        chain(&mut tokens.into_iter().peekable(), 0, 0)
    }

    fn operand(&mut self, pair: Pair<Rule>) -> Result<ExprKind, Diagnostic> {
        let (rule, text) = (pair.as_rule(), pair.as_str());
        let mut parts = Parts::of(pair);
        Ok(match rule {
            Rule::number => ExprKind::Number(text.to_owned()),
            // A chain of one keeps `(dx)/dt` a division.
            Rule::group => ExprKind::Chain(Box::new(self.expression(parts.take_one())?), Vec::new()),
            Rule::list => ExprKind::List(self.expressions(parts)?),
            Rule::conditional => {
                let mut branches = Vec::new();
                loop {
                    let first = self.expression(parts.take_one())?;
                    match parts.next() {
                        Some(value) => branches.push((first, self.expression(value)?)),
                        None => break ExprKind::If(branches, Box::new(first)),
                    }
                }
            }
            Rule::sum => {
                let range = self.range(parts.take_one())?;
                let first = self.expression(parts.take_one())?;
                ExprKind::Sum(Box::new(match parts.next() {
                    Some(term) => Sum { range, filter: Some(first), term: self.expression(term)? },
                    None => Sum { range, filter: None, term: first },
                }))
            }
            _ => call(self.name(&parts.take_one()), self.expressions(parts)?),
        })
    }

    fn reference(&mut self, name: &Pair<Rule>, rest: &mut Parts) -> Result<Expr, Diagnostic> {
        let mut span = self.span(name);
        let mut reference = Reference { name: self.name(name), index: None, order: 0, quotient: None };
        while let Some(suffix) = rest.take_if(Rule::primes).or_else(|| rest.take_if(Rule::index)) {
            span = span.to(self.span(&suffix));
            if suffix.as_rule() == Rule::primes {
                reference.order += suffix.as_str().len();
            } else if reference.index.is_some() {
                return Err(Diagnostic::error(span, "a name takes one index")
                    .help("number the entries in one row, as in `q[3*i + k]`"));
            } else {
                reference.index = Some(self.expression(Parts::of(suffix).take_one())?);
            }
        }
        Ok(Expr { kind: ExprKind::Reference(Box::new(reference)), span })
    }

    /// Turns a trailing `dx /` into a derivative if `below` is `dt`, and likewise `d2x /` and `dt2`.
    fn join_quotient(&self, tokens: &mut Vec<Token>, below: &Expr) -> Result<bool, Diagnostic> {
        let (ExprKind::Reference(denominator), [.., Token::Operand(above), Token::Operator(Operator::Divide)]) =
            (&below.kind, tokens.as_mut_slice())
        else {
            return Ok(false);
        };
        let ExprKind::Reference(numerator) = &mut above.kind else { return Ok(false) };
        let order_below = denominator.name.text.strip_prefix('d').and_then(|rest| rest.strip_prefix(self.time));
        let (Some(order_below), Some(rest)) = (order_below, numerator.name.text.strip_prefix('d')) else {
            return Ok(false);
        };
        let name = rest.trim_start_matches(|character: char| character.is_ascii_digit());
        let order_above = &rest[..rest.len() - name.len()];
        let plain = denominator.order == 0 && denominator.index.is_none() && numerator.quotient.is_none();
        if !plain || name.is_empty() || !order_below.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(false);
        }
        above.span = above.span.to(below.span);
        let order = if order_above.is_empty() { Ok(1) } else { order_above.parse::<u32>() };
        let (Ok(order @ 1..), true) = (order, order_above == order_below) else {
            return Err(Diagnostic::error(above.span, "this derivative needs the same order above and below")
                .help(format!("a second derivative is `d2{name}/d{}2`", self.time)));
        };
        let name = name.to_owned();
        numerator.order += order as usize;
        numerator.quotient = Some([std::mem::replace(&mut numerator.name.text, name), denominator.name.text.clone()]);
        tokens.pop();
        Ok(true)
    }
}

fn squared_quotient(tokens: &[Token]) -> Option<Span> {
    tokens.windows(2).find_map(|pair| match pair {
        [Token::Operand(Expr { kind: ExprKind::Reference(reference), span }), Token::Power] => {
            reference.quotient.is_some().then_some(*span)
        }
        _ => None,
    })
}

/// A call, or the derivative that `dot(x)` and `ddot(x)` stand for.
fn call(name: Name, mut arguments: Vec<Expr>) -> ExprKind {
    let order = match name.text.as_str() {
        "dot" => 1,
        "ddot" => 2,
        _ => 0,
    };
    if let (1.., [Expr { kind: ExprKind::Reference(reference), .. }]) = (order, arguments.as_mut_slice()) {
        reference.order += order;
        return arguments.remove(0).kind;
    }
    ExprKind::Call(Box::new(name), arguments)
}

fn chain(tokens: &mut Tokens, at_level: u8, depth: usize) -> Result<Expr, Diagnostic> {
    if at_level == UNARY_LEVEL {
        return unary(tokens, depth);
    }
    let first = chain(tokens, at_level + 1, depth)?;
    let mut rest = Vec::new();
    let same_level = |token: &Token| matches!(token, Token::Operator(operator) if level(*operator) == at_level);
    while let Some(Token::Operator(operator)) = tokens.next_if(same_level) {
        rest.push((operator, chain(tokens, at_level + 1, depth)?));
    }
    Ok(match rest.last() {
        Some((_, last)) => Expr { span: first.span.to(last.span), kind: ExprKind::Chain(Box::new(first), rest) },
        None => first,
    })
}

fn unary(tokens: &mut Tokens, depth: usize) -> Result<Expr, Diagnostic> {
    match tokens.next() {
        Some(Token::Prefix(_, span) | Token::Operand(Expr { span, .. })) if depth > MAX_NESTING => {
            Err(Diagnostic::too_deep(span))
        }
        Some(Token::Prefix(sign, span)) => {
            let operand = chain(tokens, if sign == '!' { COMPARISON_LEVEL } else { UNARY_LEVEL }, depth + 1)?;
            let span = span.to(operand.span);
            Ok(match sign {
                '-' => Expr { kind: ExprKind::Negate(Box::new(operand)), span },
                '!' => Expr { kind: ExprKind::Not(Box::new(operand)), span },
                _ => operand,
            })
        }
        Some(Token::Operand(base)) => {
            if tokens.next_if(|token| matches!(token, Token::Power)).is_none() {
                return Ok(base);
            }
            let exponent = unary(tokens, depth + 1)?;
            Ok(Expr { span: base.span.to(exponent.span), kind: ExprKind::Power(Box::new(base), Box::new(exponent)) })
        }
        _ => unreachable!("the grammar puts an operand after every operator"),
    }
}
