//! The statements in our language, line for line, and after them what XPPAUT leaves unsaid.

use std::cell::Cell;
use std::collections::HashMap;

use super::lines::{Kind, Line, options};
use super::names::{Entry, Names, Role};
use super::statements::{Expression, Setting, Statement};
use super::terms::{Binding, Writer};
use odesmith_grammar::{Diagnostic, GRID_COMMENT, MAX_ERRORS, MAX_SOURCE_BYTES, Rewritten, Span, excerpt};

struct Translation<'a> {
    lines: &'a [Line],
    names: &'a Names,
    room: &'a Cell<usize>,
    /// For each state that has an initial value, the place of the name in the last line that gives one.
    starts: HashMap<usize, &'a str>,
    warnings: Vec<Diagnostic>,
}

pub fn model(lines: &[Line], statements: &[Statement]) -> Result<(Rewritten, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (names, room) = (&Names::new(lines, statements)?, &Cell::new(MAX_SOURCE_BYTES));
    let mut translation = Translation { lines, names, room, starts: HashMap::new(), warnings: Vec::new() };
    for statement in statements {
        let given: Vec<_> = match statement {
            Statement::Initial(settings) => settings.iter().map(|(name, _)| *name).collect(),
            Statement::Event(sign, function, assignments) if is_at_start(sign, function) => {
                assignments.iter().map(|(name, _)| *name).collect()
            }
            _ => continue,
        };
        translation
            .starts
            .extend(given.into_iter().filter_map(|name| Some((translation.state(name)?, name))).collect::<Vec<_>>());
    }
    let texts = statements.iter().enumerate().map(|(index, statement)| translation.statement(index, statement));
    let mut model = Rewritten::default();
    for (line, text) in lines.iter().zip(super::all(texts)?) {
        let ignored = matches!(line.kind, Kind::Ignored | Kind::Options).then_some(&line.code);
        let remarks = ignored.into_iter().chain(&line.comment).map(|remark| format!("# {}", remark.trim()));
        let parts: Vec<_> = Some(text).filter(|text| !text.is_empty()).into_iter().chain(remarks).collect();
        let is_gap = line.kind == Kind::Remark && !model.text.is_empty() && !model.text.ends_with("\n\n");
        if !parts.is_empty() || is_gap {
            model.push(&format!("{}\n", parts.join("  ").trim_end()), line.span);
        }
    }
    let states = names.entries.iter().enumerate().filter(|(_, entry)| entry.role == Role::State);
    let unset: Vec<_> = states.filter(|(place, _)| !translation.starts.contains_key(place)).collect();
    for some in unset.chunks(8) {
        let settings: Vec<_> = some.iter().map(|(_, entry)| format!("{} = 0", entry.spelling)).collect();
        model.push(&format!("init {}\n", settings.join(", ")), Span::default());
    }
    model.push(&translation.options().map_err(|error| vec![error])?, Span::default());
    Ok((model, translation.warnings))
}

/// `global 0 t {…}` is XPPAUT's way to compute initial values.
fn is_at_start(sign: &str, function: &Expression) -> bool {
    sign.ends_with('0') && function.as_str().trim().eq_ignore_ascii_case("t")
}

/// The longest start of `text` that is a number.
fn numeric_prefix(text: &str) -> &str {
    let plausible = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    // A number ends at most an exponent's mark and sign before the first character that spoils it.
    let breaks = text[..plausible].match_indices(['+', '-', '.', 'e', 'E']).take(6).map(|(at, _)| at);
    let ends: Vec<_> = breaks.chain([plausible]).collect();
    ends.into_iter().rev().map(|end| &text[..end]).find(|prefix| prefix.parse::<f64>().is_ok()).unwrap_or("")
}

impl<'a> Translation<'a> {
    fn warn(&mut self, span: Span, message: String) {
        if self.warnings.len() < MAX_ERRORS && self.warnings.last().is_none_or(|last| last.span != span) {
            self.warnings.push(Diagnostic::warning(span, message));
        }
    }

    fn state(&self, name: &str) -> Option<usize> {
        self.names.find(name).filter(|(_, entry)| entry.role == Role::State).map(|(place, _)| place)
    }

    fn entry(&self, name: &str, line: &Line) -> Result<&'a Entry, Diagnostic> {
        self.names.find(name).map(|(_, entry)| entry).ok_or_else(|| self.names.unknown(name, line))
    }

    fn is_last_start(&self, name: &str) -> bool {
        self.state(name).is_some_and(|state| std::ptr::eq(self.starts[&state], name))
    }

    fn value(&mut self, text: Option<&str>, line: &Line) -> String {
        let Some(text) = text else { return "0".into() };
        let prefix = numeric_prefix(text);
        let value = if prefix.is_empty() { "0" } else { prefix.trim_start_matches('+') };
        if prefix != text {
            self.warn(
                line.place_of(text),
                format!("XPPAUT reads `{}` as {}, and so does odesmith", excerpt(text), excerpt(value)),
            );
        }
        value.into()
    }

    fn settings(&mut self, keyword: &str, settings: &[Setting], line: &Line) -> Result<String, Diagnostic> {
        let mut texts = Vec::new();
        for (name, value) in settings {
            texts.push(format!("{} = {}", self.entry(name, line)?.spelling, self.value(*value, line)));
        }
        Ok(if texts.is_empty() { String::new() } else { format!("{keyword} {}", texts.join(", ")) })
    }

    fn statement(&mut self, index: usize, statement: &Statement) -> Result<String, Diagnostic> {
        let (names, line) = (self.names, &self.lines[index]);
        let mut writer = Writer { names, line, locals: Vec::new(), room: self.room, latest: None };
        Ok(match statement {
            Statement::Nothing => String::new(),
            Statement::Rate(name, rate) => format!("{}' = {}", self.entry(name, line)?.spelling, writer.text(rate)?),
            Statement::Auxiliary(_, value) => format!("output {} = {}", names.columns[&index], writer.text(value)?),
            Statement::Fixed(name, value) => {
                let text = format!("let {} = {}", self.entry(name, line)?.spelling, writer.text(value)?);
                if let Some(later) = writer.latest.map(|place| &names.entries[place]).filter(|entry| entry.line > index)
                {
                    let name = excerpt(&later.spelling);
                    self.warn(
                        line.span,
                        format!(
                            "`{name}` is defined later: XPPAUT reads a stale value here, and odesmith the current one"
                        ),
                    );
                }
                text
            }
            Statement::Function(name, arguments, body) => {
                let spellings: Vec<_> = arguments.iter().map(|argument| names.argument(argument)).collect();
                arguments.iter().zip(&spellings).for_each(|(name, spelling)| writer.bind(name, spelling.clone()));
                format!("fn {}({}) = {}", self.entry(name, line)?.spelling, spellings.join(", "), writer.text(body)?)
            }
            Statement::Parameters(settings) => self.settings("param", settings, line)?,
            Statement::Numbers(settings) => self.settings("const", settings, line)?,
            Statement::Initial(settings) => {
                for (name, _) in settings {
                    if self.state(name).is_none() {
                        self.warn(
                            line.place_of(name),
                            format!("`{}` has no equation, so its initial value is ignored", excerpt(name)),
                        );
                    }
                }
                let last: Vec<_> = settings.iter().copied().filter(|(name, _)| self.is_last_start(name)).collect();
                self.settings("init", &last, line)?
            }
            Statement::Event(sign, function, assignments) => self.event(writer, sign, function, assignments)?,
        })
    }

    /// XPPAUT assigns in sequence and we all at once, so each value has the earlier ones written into it.
    fn event(
        &mut self,
        mut writer: Writer,
        sign: &str,
        function: &Expression,
        assignments: &[(&str, Expression)],
    ) -> Result<String, Diagnostic> {
        let (line, crossing) = (writer.line, writer.term(function)?.number(Binding::Sum));
        let (mut body, mut stops) = (Vec::<(&str, String)>::new(), false);
        for (name, value) in assignments {
            let (key, term) = (name.to_lowercase(), writer.term(value)?);
            stops |= key == "arret" && value.as_str().trim() != "0";
            if is_at_start(sign, function) && self.state(name).is_none() {
                return Err(Diagnostic::error(
                    line.place_of(name),
                    "odesmith does not support setting a parameter at the start",
                )
                .help("write `!name=formula`"));
            }
            if !matches!(&*key, "arret" | "out_put" | "no_interp") {
                let spelling = &*self.entry(name, line)?.spelling;
                body.retain(|(earlier, _)| *earlier != spelling);
                if !is_at_start(sign, function) || self.is_last_start(name) {
                    body.push((spelling, term.clone().number(Binding::Choice)));
                }
                writer.locals.push((key, term));
            }
        }
        let body = body.into_iter().map(|(name, value)| format!("{name} = {value}"));
        if is_at_start(sign, function) {
            return Ok(Vec::from_iter(body.map(|setting| format!("init {setting}"))).join("; "));
        }
        let relation = match sign {
            "1" | "+1" => ">=",
            "-1" => "<=",
            _ => {
                self.warn(line.span, "XPPAUT fires this only at an exact zero, and odesmith at every crossing".into());
                "=="
            }
        };
        let body = Vec::from_iter(body.chain(stops.then(|| "stop".into()))).join("; ");
        Ok(format!("when {crossing} {relation} 0 {{ {body} }}"))
    }

    /// The folds of a torus, the span and the grid.
    fn options(&mut self) -> Result<String, Diagnostic> {
        let [mut start, mut total, mut step, mut stride, mut period] =
            ["0", "20", "0.05", "1", "2*pi"].map(String::from);
        let (mut folded, mut place) = (Vec::new(), Span::default());
        for line in self.lines.iter().filter(|line| line.kind == Kind::Options) {
            for (name, text) in options(line) {
                let option = match &*name {
                    "t0" => &mut start,
                    "total" => &mut total,
                    "dt" => &mut step,
                    "nout" | "njmp" => &mut stride,
                    "tor_per" => &mut period,
                    "fold" => {
                        folded.push(&self.entry(text, line)?.spelling);
                        continue;
                    }
                    _ => continue,
                };
                (*option, place) = (self.value(Some(text), line), line.span);
            }
        }
        let [step, stride] = [step, stride].map(|text| text.parse::<f64>().unwrap_or(f64::NAN));
        let spacing = format!("{:.13e}", step.abs() * stride.trunc()).parse().unwrap_or(f64::NAN);
        if !(spacing > 0.0 && spacing < f64::INFINITY) {
            return Err(Diagnostic::error(place, "`dt` must not be zero, and `nout` must be at least 1"));
        }
        let fold = |x: &String| {
            format!("when {x} > {period} {{ {x} = {x} - {period} }}\nwhen {x} < 0 {{ {x} = {x} + {period} }}\n")
        };
        let (folds, total): (String, _) = (folded.into_iter().map(fold).collect(), total.trim_start_matches('-'));
        let end = match (&*start, step < 0.0) {
            ("0", false) => total.into(),
            (_, is_backward) => format!("{start} {} {total}", if is_backward { '-' } else { '+' }),
        };
        Ok(format!("{folds}span {start} .. {end}\n{GRID_COMMENT} {spacing:?}\n"))
    }
}
