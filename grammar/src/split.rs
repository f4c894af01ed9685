//! Cuts the source into statements, so that one mistake does not hide the next.
//!
//! Brackets and depth are checked here, without recursion, before the grammar sees anything.

use crate::{Diagnostic, MAX_ERRORS, MAX_NESTING, MAX_NODES, Span};

/// The text of one statement, or the header of a block with its body.
pub struct Piece {
    pub span: Span,
    pub body: Option<Vec<Piece>>,
    /// The `///` comments just before it.
    pub docs: Vec<Span>,
}

/// The source with its comments blanked, byte for byte, and the statements in it.
pub fn split(source: &str) -> Result<(String, Vec<Piece>), Vec<Diagnostic>> {
    let (text, docs) = blank_comments(source);
    check_brackets(&text)?;
    let mut splitter = Splitter { text: &text, position: 0, docs: docs.into_iter().peekable() };
    let pieces = splitter.statements().map_err(|error| vec![error])?;
    Ok((text, pieces))
}

/// The length of a line without its comment.
pub fn comment_start(line: &str) -> usize {
    line.find('#').into_iter().chain(line.find("//")).min().unwrap_or(line.len())
}

fn blank_comments(source: &str) -> (String, Vec<Span>) {
    let mut text = String::with_capacity(source.len());
    let mut docs = Vec::new();
    for line in source.split_inclusive(['\n', '\r']) {
        let content = line.trim_end_matches(['\n', '\r']);
        let code = comment_start(content);
        if content.trim_start().starts_with("///") && !content[code..].starts_with("////") {
            docs.push(Span::new(text.len() + code + "///".len(), text.len() + content.len()));
        }
        text.push_str(&content[..code]);
        text.extend(std::iter::repeat_n(' ', content.len() - code));
        text.push_str(&line[content.len()..]);
    }
    (text, docs)
}

fn closer(opener: u8) -> u8 {
    match opener {
        b'(' => b')',
        b'[' => b']',
        _ => b'}',
    }
}

/// Refuses brackets that do not match, or that nest too deeply.
pub fn check_brackets(text: &str) -> Result<(), Vec<Diagnostic>> {
    let unclosed = |(position, opener): (usize, u8)| {
        Diagnostic::error(
            Span::new(position, position + 1),
            format!("unbalanced bracket: this `{}` is never closed", opener as char),
        )
        .help(format!("add the missing `{}`", closer(opener) as char))
    };
    let mut open: Vec<(usize, u8)> = Vec::new();
    let mut errors = Vec::new();
    let mut operations = 0;
    for (position, byte) in text.bytes().enumerate() {
        let here = Span::new(position, position + 1);
        match byte {
            b'(' | b'[' | b'{' if open.len() == MAX_NESTING => return Err(vec![Diagnostic::too_deep(here)]),
            b'(' | b'[' | b'{' => open.push((position, byte)),
            b')' | b']' | b'}' => match open.iter().rposition(|(_, opener)| closer(*opener) == byte) {
                Some(partner) => errors.extend(open.drain(partner..).skip(1).map(unclosed)),
                None => errors.push(
                    Diagnostic::error(here, format!("unbalanced bracket: this `{}` closes nothing", byte as char))
                        .help("remove it, or add the bracket that opens it"),
                ),
            },
            b'+' | b'-' | b'*' | b'/' | b'^' | b',' if operations == MAX_NODES => {
                return Err(vec![Diagnostic::too_large(here)]);
            }
            b'+' | b'-' | b'*' | b'/' | b'^' | b',' => operations += 1,
            _ => {}
        }
        if errors.len() >= MAX_ERRORS {
            return Err(errors);
        }
    }
    errors.extend(open.into_iter().map(unclosed));
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Whether a name can hold this character.
pub fn is_name_part(character: char) -> bool {
    pest::unicode::XID_CONTINUE(character)
}

/// The name or number that `text` begins with.
pub fn leading_word(text: &str) -> &str {
    &text[..text.find(|character| !is_name_part(character)).unwrap_or(text.len())]
}

struct Splitter<'a> {
    text: &'a str,
    position: usize,
    docs: std::iter::Peekable<std::vec::IntoIter<Span>>,
}

impl Splitter<'_> {
    /// Statements up to the end of the text, or up to and including the `}` of the enclosing block.
    fn statements(&mut self) -> Result<Vec<Piece>, Diagnostic> {
        let mut pieces = Vec::new();
        loop {
            let rest = self.text[self.position..].trim_start_matches(|c: char| c.is_whitespace() || c == ';');
            self.position = self.text.len() - rest.len();
            if rest.is_empty() {
                return Ok(pieces);
            }
            if rest.starts_with('}') {
                self.position += 1;
                return Ok(pieces);
            }
            pieces.push(self.statement()?);
        }
    }

    fn statement(&mut self) -> Result<Piece, Diagnostic> {
        let start = self.position;
        let docs = std::iter::from_fn(|| self.docs.next_if(|doc| doc.start < start)).collect();
        let may_open_block = matches!(leading_word(&self.text[start..]), "for" | "when");
        // For each open bracket, and the statement itself, the `if`s that still wait for their brace.
        let mut waiting = vec![0];
        let mut all_waiting = 0;
        let mut end = start;
        let mut last_word = "";
        while let Some(character) = self.text[self.position..].chars().next() {
            let rest = &self.text[self.position..];
            let outermost = waiting.len() == 1;
            if character.is_whitespace() {
                let next = rest.trim_start();
                let breaks_line = rest[..rest.len() - next.len()].contains(['\n', '\r']);
                let goes_on = ends_in_operator(&self.text[start..end])
                    || (self.text[..end].ends_with('}') && leading_word(next) == "else")
                    || (next.starts_with('{') && (may_open_block || waiting[0] > 0 || last_word == "else"));
                if outermost && breaks_line && !goes_on {
                    break;
                }
                self.position += rest.len() - next.len();
                continue;
            }
            let word = leading_word(rest);
            let innermost = waiting.len() - 1;
            match character {
                ';' | '}' if outermost => break,
                '{' if outermost && may_open_block && waiting[0] == 0 && last_word != "else" => {
                    self.position += 1;
                    return Ok(Piece { span: Span::new(start, end), body: Some(self.statements()?), docs });
                }
                '(' | '[' | '{' => {
                    if character == '{' && waiting[innermost] > 0 {
                        waiting[innermost] -= 1;
                        all_waiting -= 1;
                    }
                    waiting.push(0);
                }
                ')' | ']' | '}' if !outermost => all_waiting -= waiting.pop().unwrap_or(0),
                _ if word == "if" && all_waiting == MAX_NESTING => {
                    return Err(Diagnostic::too_deep(Span::new(self.position, self.position + word.len())));
                }
                _ if word == "if" => {
                    waiting[innermost] += 1;
                    all_waiting += 1;
                }
                _ => {}
            }
            self.position += word.len().max(character.len_utf8());
            end = self.position;
            last_word = word;
        }
        Ok(Piece { span: Span::new(start, end), body: None, docs })
    }
}

fn ends_in_operator(text: &str) -> bool {
    text.ends_with(['+', '-', '*', '/', '^', '%', '=', '<', '>', '&', '|', '!', ',']) || text.ends_with("..")
}
