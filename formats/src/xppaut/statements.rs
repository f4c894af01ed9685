//! Runs the grammar on each line.

use pest::Parser as _;
use pest::error::InputLocation;
use pest::iterators::{Pair, Pairs};

use super::lines::{Kind, Line};
use odesmith_grammar::check_brackets;
use odesmith_grammar::{Diagnostic, excerpt, or_title};

pub use generated::{Grammar, Rule};

#[allow(dead_code, clippy::all)]
mod generated {
    pub struct Grammar;
    include!("xppaut.pest.generated");
}

pub type Expression<'a> = Pair<'a, Rule>;

/// Every text is a slice of its line.
pub enum Statement<'a> {
    Nothing,
    Rate(&'a str, Expression<'a>),
    Function(&'a str, Vec<&'a str>, Expression<'a>),
    /// A fixed variable, or a derived parameter.
    Fixed(&'a str, Expression<'a>),
    Auxiliary(&'a str, Expression<'a>),
    Parameters(Vec<Setting<'a>>),
    Numbers(Vec<Setting<'a>>),
    Initial(Vec<Setting<'a>>),
    /// The direction, the function that crosses zero, and the assignments.
    Event(&'a str, Expression<'a>, Vec<(&'a str, Expression<'a>)>),
}

/// A name, and its value as written.
pub type Setting<'a> = (&'a str, Option<&'a str>);

pub fn parse(line: &Line) -> Result<Statement<'_>, Diagnostic> {
    let settings = || -> Result<_, Diagnostic> {
        let setting = |pair: Pair<'_, Rule>| {
            let mut parts =
                pair.into_inner().map(|part| &line.code[line.body..][part.as_span().start()..part.as_span().end()]);
            Some((parts.next()?, parts.next()))
        };
        Ok(run(Rule::settings, line)?.filter_map(setting).collect())
    };
    Ok(match line.kind {
        Kind::Remark | Kind::Ignored | Kind::Options | Kind::Done | Kind::Block => Statement::Nothing,
        Kind::Unknown => {
            let message = format!("unknown statement `{}`", excerpt(&line.code[..line.body]));
            return Err(or_title(Diagnostic::error(line.place(0, line.body), message)));
        }
        Kind::Parameters => Statement::Parameters(settings()?),
        Kind::Numbers => Statement::Numbers(settings()?),
        Kind::Initial => Statement::Initial(settings()?),
        Kind::Auxiliary => {
            let (label, value) = named(&mut run(Rule::auxiliary, line)?);
            Statement::Auxiliary(label, value)
        }
        Kind::Event => {
            let mut parts = run(Rule::event, line)?;
            let (sign, function) = named(&mut parts);
            let assignments =
                parts.filter(|part| part.as_rule() == Rule::fixed).map(|part| named(&mut part.into_inner()));
            Statement::Event(sign, function, assignments.collect())
        }
        Kind::Definition => definition(take(&mut run(Rule::definition, line)?)),
    })
}

fn definition(pair: Pair<'_, Rule>) -> Statement<'_> {
    let (rule, mut parts) = (pair.as_rule(), pair.into_inner());
    let (name, last) = (take(&mut parts).as_str(), parts.next_back().expect("the grammar requires a right side"));
    match rule {
        Rule::rate => Statement::Rate(name, last),
        Rule::start => Statement::Initial(vec![(name, Some(last.as_str()))]),
        Rule::function => Statement::Function(name, parts.map(|part| part.as_str()).collect(), last),
        _ => Statement::Fixed(name, last),
    }
}

pub fn take<'a>(parts: &mut Pairs<'a, Rule>) -> Pair<'a, Rule> {
    parts.next().expect("the grammar requires this part")
}

fn named<'a>(parts: &mut Pairs<'a, Rule>) -> (&'a str, Expression<'a>) {
    (take(parts).as_str(), take(parts))
}

fn run(rule: Rule, line: &Line) -> Result<Pairs<'_, Rule>, Diagnostic> {
    let placed = |error: Diagnostic| Diagnostic { span: line.place(error.span.start, error.span.end), ..error };
    check_brackets(&line.code).map_err(|mut errors| placed(errors.remove(0)))?;
    let body = &line.code[line.body..];
    Grammar::parse(rule, body).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        let form = match rule {
            Rule::settings => "the form is `par a=1, b=2`",
            Rule::auxiliary => "the form is `aux name=formula`",
            Rule::event => "the form is `global 1 x-1 {x=0; y=y+1}`",
            _ => "the forms are `x'=formula`, `name=formula`, `f(a,b)=formula` and `x(0)=1`; a remark starts with `#`",
        };
        match body[at..].trim() {
            "" => Diagnostic::error(line.span, "this XPPAUT statement is not complete").help(form),
            rest => Diagnostic::error(line.place_of(rest), format!("unexpected `{}`", excerpt(rest))).help(form),
        }
    })
}
