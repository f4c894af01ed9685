//! Runs the grammar on each statement and builds the tree.

use pest::Parser as _;
use pest::error::InputLocation;
use pest::iterators::Pair;

use crate::expression::Builder;
use crate::split::{Piece, leading_word, split};
use crate::syntax::{Equation, Expr, Function, Role, Statement, StatementKind};
use crate::{Diagnostic, MAX_ERRORS, MAX_SOURCE_BYTES, Span, mistakes};

use generated::Grammar;
pub use generated::Rule;

#[allow(dead_code, clippy::all)]
mod generated {
    pub struct Grammar;
    include!("model.pest.generated");
}

/// Parses a whole model, or reports every statement that is malformed.
pub fn parse(source: &str) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    check_text(source).map_err(|error| vec![error])?;
    let (text, pieces) = split(source)?;
    let mut parser = Parser { source, text: &text, time: time_name(&text, &pieces), errors: Vec::new() };
    let statements = parser.statements(&pieces);
    if parser.errors.is_empty() { Ok(statements) } else { Err(parser.errors) }
}

/// Parses one expression, such as the value of a command-line flag.
pub fn parse_expression(source: &str) -> Result<Expr, Diagnostic> {
    check_text(source)?;
    split(source).map_err(|mut errors| errors.remove(0))?;
    let whole = Span::new(0, source.len());
    let pair = run(Rule::lone_expression, source, whole).map_err(|at| mistakes::in_expression(source, whole, at))?;
    Builder::new(0, "t").expression(pair)
}

/// The name in the `model` statement, found even if the rest does not parse.
pub fn declared_name(source: &str) -> Option<&str> {
    let statements = source.lines().flat_map(|line| line.split(['#', '/']).next()).flat_map(|code| code.split(';'));
    statements.filter(|statement| statement.contains("model")).find_map(|statement| {
        let mut words = statement.split_whitespace().skip_while(|word| {
            word.starts_with("pub") || word.contains([')', '(']) || matches!(*word, "crate" | "super")
        });
        let name = words.next().filter(|word| *word == "model").and(words.next()).map(leading_word);
        name.filter(|name| name.starts_with(|first| pest::unicode::XID_START(first) || first == '_'))
    })
}

/// Refuses a source that is too long, or is not text.
pub fn check_text(source: &str) -> Result<(), Diagnostic> {
    if source.len() > MAX_SOURCE_BYTES {
        return Err(Diagnostic::error(Span::default(), "the source is longer than the limit of 16 MiB"));
    }
    let starts_line = |at: &usize| *at == 0 || source[..*at].ends_with(['\n', '\r']);
    if let Some(at) = source.match_indices("\x1b[").map(|(at, _)| at).find(starts_line) {
        let error = Diagnostic::error(Span::new(at, at + 2), "the text holds a terminal's colour codes");
        return Err(error.help("save it again without colour"));
    }
    match source.find('\0') {
        Some(at) => Err(Diagnostic::error(Span::new(at, at + 1), "this is binary data, not the text of a model")),
        None => Ok(()),
    }
}

/// The pair that `rule` matches in `text[span]`, or the furthest position that made sense.
fn run(rule: Rule, text: &str, span: Span) -> Result<Pair<'_, Rule>, usize> {
    match Grammar::parse(rule, &text[span.range()]) {
        Ok(mut pairs) => pairs.next().ok_or(span.start),
        Err(error) => match error.location {
            InputLocation::Pos(at) | InputLocation::Span((at, _)) => Err(span.start + at),
        },
    }
}

/// Whether `dr/dθ` is a derivative depends on this name, wherever its statement stands.
fn time_name<'a>(text: &'a str, pieces: &[Piece]) -> &'a str {
    pieces
        .iter()
        .filter(|piece| leading_word(&text[piece.span.range()]) == "time")
        .filter_map(|piece| run(Rule::statement, text, piece.span).ok())
        .find(|pair| pair.as_rule() == Rule::time)
        .and_then(|pair| pair.into_inner().next())
        .map_or("t", |name| name.as_str())
}

struct Parser<'a> {
    source: &'a str,
    text: &'a str,
    time: &'a str,
    errors: Vec<Diagnostic>,
}

impl Parser<'_> {
    fn statements(&mut self, pieces: &[Piece]) -> Vec<Statement> {
        let mut statements = Vec::new();
        for piece in pieces {
            if self.errors.len() >= MAX_ERRORS {
                break;
            }
            match self.statement(piece) {
                Ok(kind) => statements.push(Statement { kind, span: piece.span }),
                // However it is worded, a sentence may be a title.
                Err(error) if self.is_title(piece) => self.errors.push(mistakes::or_title(error)),
                Err(error) => self.errors.push(error),
            }
        }
        statements
    }

    fn is_title(&self, piece: &Piece) -> bool {
        let text = &self.text[piece.span.range()];
        let is_word = |word: &&str| {
            word.chars().count() > 1 && word.trim_end_matches([',', ':']).chars().all(char::is_alphabetic)
        };
        text.split_whitespace().take(2).filter(is_word).count() == 2 && text.starts_with(char::is_uppercase)
    }

    fn statement(&mut self, piece: &Piece) -> Result<StatementKind, Diagnostic> {
        let body = piece.body.as_deref().map(|body| self.statements(body));
        let rule = if body.is_some() { Rule::block_header } else { Rule::statement };
        let pair = run(rule, self.text, piece.span).map_err(|at| mistakes::in_statement(self.text, piece.span, at))?;
        let mut build = Builder::new(piece.span.start, self.time);
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        Ok(match rule {
            Rule::model => {
                let visibility = parts.take_if(Rule::visibility).map_or("", |pair| pair.as_str());
                StatementKind::Model {
                    visibility: visibility.split_whitespace().collect(),
                    name: build.name(&parts.take_one()),
                    docs: piece.docs.iter().map(|doc| self.source[doc.range()].to_owned()).collect(),
                }
            }
            Rule::definitions => {
                let role = role(parts.take_one().as_str());
                let definitions = parts.map(|pair| equation(&mut build, Parts::of(pair)));
                StatementKind::Definitions(role, definitions.collect::<Result<_, _>>()?)
            }
            Rule::function => {
                let name = build.name(&parts.take_one());
                let arguments =
                    std::iter::from_fn(|| parts.take_if(Rule::name)).map(|pair| build.name(&pair)).collect();
                StatementKind::Function(Function { name, arguments, body: build.expression(parts.take_one())? })
            }
            Rule::span => {
                let start = build.expression(parts.take_one())?;
                parts.take_if(Rule::dots);
                StatementKind::Span(start, build.expression(parts.take_one())?)
            }
            Rule::time => StatementKind::Time(build.name(&parts.take_one())),
            Rule::frequency => StatementKind::Frequency(build.expression(parts.take_one())?),
            Rule::method => {
                let mut name = build.name(&parts.take_one());
                name.text.retain(|character| !character.is_whitespace());
                StatementKind::Method(name)
            }
            Rule::stages => StatementKind::Stages(build.expressions(parts)?),
            Rule::lagrangian => StatementKind::Lagrangian(build.expression(parts.take_one())?),
            Rule::hamiltonian => {
                let (function, mut pairs) = (build.expression(parts.take_one())?, Vec::new());
                for mut pair in parts.map(|pair| Parts(pair.into_inner())) {
                    pairs.push([build.expression(pair.take_one())?, build.expression(pair.take_one())?]);
                }
                StatementKind::Hamiltonian(function, pairs)
            }
            Rule::stop => StatementKind::Stop,
            Rule::for_header => StatementKind::For(build.range(parts.take_one())?, body.unwrap_or_default()),
            Rule::when_header => StatementKind::When(build.expression(parts.take_one())?, body.unwrap_or_default()),
            _ => StatementKind::Equation(equation(&mut build, parts)?),
        })
    }
}

fn role(keyword: &str) -> Role {
    match keyword {
        "param" => Role::Param,
        "const" => Role::Const,
        "let" => Role::Let,
        "init" => Role::Init,
        "output" => Role::Output,
        _ => Role::Invariant,
    }
}

fn equation(build: &mut Builder, mut parts: Parts) -> Result<Equation, Diagnostic> {
    Ok(Equation { left: build.expression(parts.take_one())?, right: build.expression(parts.take_one())? })
}

/// The children of a pair, without the punctuation that is named only to place errors.
pub struct Parts<'a>(pest::iterators::Pairs<'a, Rule>);

impl<'a> Parts<'a> {
    pub fn of(pair: Pair<'a, Rule>) -> Self {
        Self(pair.into_inner())
    }

    /// The next child, which the grammar guarantees.
    pub fn take_one(&mut self) -> Pair<'a, Rule> {
        self.next().expect("the grammar requires this part")
    }

    pub fn take_if(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        self.skip_punctuation();
        if self.0.peek()?.as_rule() == rule { self.0.next() } else { None }
    }

    fn skip_punctuation(&mut self) {
        while self.0.peek().is_some_and(|pair| matches!(pair.as_rule(), Rule::comma | Rule::equals)) {
            self.0.next();
        }
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a, Rule>;

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_punctuation();
        self.0.next()
    }
}
