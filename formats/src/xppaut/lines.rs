//! A file's lines, each sorted by its keyword.

use odesmith_grammar::Span;
use odesmith_grammar::leading_word;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Blank, a comment, or text after `done`.
    Remark,
    /// It has no keyword.
    Definition,
    Parameters,
    Numbers,
    Initial,
    Auxiliary,
    Event,
    Options,
    /// `%[1..n]`, or the `%` that ends its block.
    Block,
    /// It has no bearing on an initial value problem.
    Ignored,
    Done,
    Unknown,
}

#[derive(Clone)]
pub struct Line {
    pub kind: Kind,
    /// With its keyword, and without its comment.
    pub code: String,
    /// Where the keyword ends.
    pub body: usize,
    pub comment: Option<String>,
    pub span: Span,
    /// Whether `code` is just what stands at `span`.
    pub is_verbatim: bool,
}

impl Line {
    /// One with this code, and no place.
    pub fn bare(code: &str) -> Self {
        Self {
            kind: Kind::Remark,
            code: code.into(),
            body: 0,
            comment: None,
            span: Span::default(),
            is_verbatim: false,
        }
    }

    /// The place of these bytes of the code, as near as it is known.
    pub fn place(&self, start: usize, end: usize) -> Span {
        if self.is_verbatim { Span::new(self.span.start + start, self.span.start + end) } else { self.span }
    }

    /// The place of a slice of the code.
    pub fn place_of(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.code.as_ptr().addr();
        self.place(start, start + part.len())
    }

    pub fn keyword(&self) -> String {
        self.code[..self.body].to_lowercase()
    }
}

pub fn read(source: &str) -> Vec<Line> {
    let (mut lines, mut is_done) = (Vec::<Line>::new(), false);
    let (mut position, mut continues) = (0, false);
    for whole in source.split_inclusive(['\n', '\r']) {
        let start = position + whole.find(|c: char| !c.is_whitespace()).unwrap_or(0);
        let is_second_half = whole == "\n" && source[..position].ends_with('\r');
        position += whole.len();
        if is_second_half {
            continue;
        }
        let (code, comment) =
            if is_done { ("", Some(whole.trim()).filter(|it| !it.is_empty())) } else { cut(whole.trim()) };
        let (text, end) = (code.trim_end_matches('\\'), start + code.len());
        match lines.last_mut().filter(|_| continues) {
            Some(last) => {
                // A space that starts the line may be what separates two settings.
                last.code.extend([if whole.starts_with(char::is_whitespace) { " " } else { "" }, text]);
                (last.span.end, last.is_verbatim) = (end, false);
                last.comment = comment.map(String::from).or(last.comment.take());
            }
            None => {
                let (comment, span) = (comment.map(String::from), Span::new(start, end));
                lines.push(Line { comment, span, is_verbatim: true, ..Line::bare(text) });
            }
        }
        continues = text.len() < code.len() && position < source.len();
        if let Some(last) = lines.last_mut().filter(|_| !continues) {
            (last.kind, last.body) = classify(&last.code);
            is_done |= last.kind == Kind::Done;
        }
    }
    lines
}

/// The code and the comment. Inside braces, `#` is a convolution.
fn cut(line: &str) -> (&str, Option<&str>) {
    let is_block = line == "%" || line.strip_prefix('%').is_some_and(|rest| rest.trim_start().starts_with('['));
    if line.starts_with(['"', '%']) && !is_block {
        return ("", Some(&line[1..]));
    }
    let mut is_inside = false;
    let start = line.find(|character| {
        is_inside = character == '{' || is_inside && character != '}';
        character == '#' && !is_inside
    });
    match start.filter(|_| !line.starts_with("#include ")) {
        Some(start) => (line[..start].trim_end(), Some(&line[start + 1..])),
        None => (line, None),
    }
}

/// XPPAUT goes by a keyword's first letters.
fn classify(code: &str) -> (Kind, usize) {
    let word = leading_word(code);
    let (after, keyword) = (&code[word.len()..], word.to_lowercase());
    let is_name = after.trim_start().starts_with(['=', '\'', '(', '/', '[']);
    let kind = match keyword.chars().next() {
        _ if code.trim().is_empty() => Kind::Remark,
        _ if code.starts_with('@') => return (Kind::Options, 1),
        _ if code.starts_with('%') => return (Kind::Block, 1),
        _ if code.starts_with('#') => return (Kind::Unknown, "#include".len()),
        Some('d') if after.is_empty() => Kind::Done,
        Some(_) if !after.starts_with(char::is_whitespace) => return (Kind::Definition, 0),
        Some('b') if after.contains('(') && !after.contains('=') => Kind::Ignored,
        _ if is_name || keyword.is_empty() => return (Kind::Definition, 0),
        Some('p') => Kind::Parameters,
        Some('n') => Kind::Numbers,
        Some('i') if !keyword.starts_with("inc") => Kind::Initial,
        Some('a') => Kind::Auxiliary,
        Some('g') => Kind::Event,
        Some('b') => Kind::Ignored,
        _ if keyword.starts_with("se") || keyword.starts_with("on") => Kind::Ignored,
        _ => Kind::Unknown,
    };
    (kind, word.len())
}

/// The pairs in an `@` line, with each name in small letters.
pub fn options(line: &Line) -> impl Iterator<Item = (String, &str)> {
    let parts = line.code[line.body..].split('=');
    let is_gap = |character: char| character.is_whitespace() || character == ',';
    parts.clone().zip(parts.skip(1)).filter_map(move |(before, after)| {
        Some((before.trim_end().rsplit(is_gap).next()?.to_lowercase(), after.trim_start().split(is_gap).next()?))
    })
}
