//! The result of a study: aligned for reading, or as CSV with every digit.

use crate::number::Number;

#[derive(Clone)]
pub enum Cell {
    Empty,
    Text(String),
    Count(u64),
    /// Shown with three digits and an exponent.
    Magnitude(f64),
    /// Shown with this many decimals.
    Decimal(f64, usize),
}

impl Cell {
    fn shown(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Count(count) => count.to_string(),
            Self::Magnitude(value) => format!("{value:.2e}"),
            Self::Decimal(value, decimals) => format!("{value:.decimals$}"),
        }
    }

    /// No text starts with a user's words, so none can be taken for a spreadsheet formula.
    fn stored(&self) -> String {
        match self {
            Self::Text(text) => quoted(text),
            Self::Magnitude(value) | Self::Decimal(value, _) => {
                let mut text = String::new();
                value.print(&mut text);
                text
            }
            _ => self.shown(),
        }
    }
}

/// Text as a cell of CSV.
pub fn quoted(text: &str) -> String {
    if text.contains([',', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.into() }
}

/// The first row holds the headings.
pub struct Table(Vec<Vec<Cell>>);

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(vec![headings.into_iter().map(|heading| Cell::Text(heading.into())).collect()])
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        self.0.push(row);
    }

    pub fn csv(&self) -> String {
        self.0.iter().map(|row| row.iter().map(Cell::stored).collect::<Vec<_>>().join(",") + "\n").collect()
    }

    /// Columns with nothing in them are left out.
    pub fn aligned(&self) -> String {
        let mut lines = vec![String::new(); self.0.len()];
        for column in 0..self.0[0].len() {
            let cells = || self.0.iter().map(|row| &row[column]);
            let Some(first) = cells().skip(1).find(|cell| !matches!(cell, Cell::Empty)) else { continue };
            let width = cells().map(|cell| cell.shown().chars().count()).max().unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(cells().map(Cell::shown)) {
                *line += &if matches!(first, Cell::Text(_)) {
                    format!("{text:<width$}  ")
                } else {
                    format!("{text:>width$}  ")
                };
            }
        }
        lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
    }
}
