//! Changes to ranges of a text, which leave the rest of it as it was.

use std::cmp::Reverse;
use std::ops::Range;

pub struct Edits<'a> {
    text: &'a str,
    changes: Vec<(Range<usize>, String)>,
}

impl<'a> Edits<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, changes: Vec::new() }
    }

    pub fn replace(&mut self, range: &Range<usize>, new: impl Into<String>) {
        self.changes.push((range.clone(), new.into()));
    }

    /// Removes a range, with its lines if no other code is on them.
    pub fn cut(&mut self, range: &Range<usize>) {
        self.replace(&self.own_lines(range).unwrap_or(range.clone()), "");
    }

    /// The same, and the comment just above it.
    pub fn cut_with_comment(&mut self, range: &Range<usize>) {
        let Some(lines) = self.own_lines(range) else { return self.replace(range, "") };
        let is_comment = |line: &&str| line.trim_start().starts_with("//") && !line.trim_start().starts_with("//!");
        let above = self.text[..lines.start].split_inclusive('\n').rev().take_while(is_comment);
        self.replace(&(lines.start - above.map(str::len).sum::<usize>()..lines.end), "");
    }

    fn own_lines(&self, range: &Range<usize>) -> Option<Range<usize>> {
        let before = self.text[..range.start].rsplit('\n').next().unwrap_or_default();
        let after = self.text[range.end..].split_inclusive('\n').next().unwrap_or_default();
        let is_alone = before.trim().is_empty() && (after.trim().is_empty() || after.trim().starts_with("//"));
        is_alone.then(|| range.start - before.len()..range.end + after.len())
    }

    /// The new text of a part that no change straddles. A change within another has no effect.
    pub fn applied(&mut self, part: Range<usize>) -> String {
        self.changes.sort_by_key(|(range, _)| (range.start, Reverse(range.end)));
        let (mut out, mut done) = (String::new(), part.start);
        for (range, new) in &self.changes {
            if (done..part.end).contains(&range.start) {
                append(&mut out, &self.text[done..range.start]);
                out += new;
                done = range.end;
            }
        }
        append(&mut out, &self.text[done..part.end]);
        out
    }
}

/// The blank lines on the two sides of a cut become one.
fn append(out: &mut String, mut text: &str) {
    while let Some(rest) = text.strip_prefix('\n') {
        if !out.ends_with("\n\n") {
            out.push('\n');
        }
        text = rest;
    }
    *out += text;
}
