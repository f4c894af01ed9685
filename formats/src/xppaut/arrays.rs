//! Arrays, which are a matter of text: `x[1..3]'=x[j-1]` is three lines, about `x1`, `x2` and `x3`.

use std::ops::RangeInclusive;

use super::lines::{Kind, Line};
use super::{terms, too_long};
use odesmith_grammar::is_name_part;
use odesmith_grammar::{Diagnostic, MAX_SOURCE_BYTES};

pub fn expand(lines: Vec<Line>) -> Result<Vec<Line>, Diagnostic> {
    let (mut expanded, mut bytes) = (Vec::new(), 0);
    let mut lines = lines.into_iter();
    while let Some(line) = lines.next() {
        if matches!(line.kind, Kind::Remark | Kind::Ignored | Kind::Options) || !line.code.contains('[') {
            expanded.push(line);
            continue;
        }
        let (counters, span) = (range(&line)?, line.span);
        let block = match line.kind {
            Kind::Block => lines.by_ref().take_while(|line| line.kind != Kind::Block).collect(),
            _ => vec![line],
        };
        let first = counters.as_ref().map(|counters| *counters.start());
        for j in counters.unwrap_or(0..=0) {
            // Each line also takes room of its own.
            bytes += 8 + block.iter().map(|line| line.code.len() + 8).sum::<usize>();
            if bytes > MAX_SOURCE_BYTES {
                return Err(too_long(span));
            }
            for line in &block {
                let comment = line.comment.as_ref().filter(|_| first.is_none_or(|first| j == first)).cloned();
                let code = substituted(line, first.map(|_| j))?;
                if comment.is_some() || line.kind != Kind::Remark {
                    expanded.push(Line { code, comment, is_verbatim: false, ..*line });
                }
            }
        }
    }
    Ok(expanded)
}

fn range(line: &Line) -> Result<Option<RangeInclusive<u32>>, Diagnostic> {
    let mut brackets = line.code.split('[').skip(1).filter_map(|part| part.split_once(']')?.0.split_once(".."));
    let Some((first, last)) = brackets.next() else { return Ok(None) };
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(low), Ok(high)) if low <= high && brackets.all(|other| other == (first, last)) => Ok(Some(low..=high)),
        _ => Err(Diagnostic::error(line.span, "a line takes one range of whole numbers, as in `x[0..9]`")),
    }
}

fn substituted(line: &Line, j: Option<u32>) -> Result<String, Diagnostic> {
    let mut parts = line.code.split('[');
    let mut code = String::from(parts.next().unwrap_or_default());
    for part in parts {
        let fault = |message: &str| Diagnostic::error(line.place_of(part), message);
        let (inside, rest) = part.split_once(']').ok_or_else(|| fault("unbalanced bracket: a `[` is never closed"))?;
        let index = if inside.contains("..") { j.map(i64::from) } else { terms::index(inside, j) };
        code += &match index.ok_or_else(|| fault("an index must be a whole number, made of numbers and `j`"))? {
            ..0 if code.ends_with(is_name_part) => return Err(fault("an index is negative")),
            index @ ..0 => format!("({index})"),
            index => index.to_string(),
        };
        code += rest;
    }
    Ok(code)
}
