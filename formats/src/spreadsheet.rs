//! A table of members, as spreadsheets save it.

use std::io::Read;
use std::str::FromStr;

use odesmith_grammar::{excerpt, nearest, with_primes};

use crate::encoding::decode;

const MOST_BYTES: u64 = 1 << 30;
const DELIMITERS: [u8; 4] = *b";\t,|";
/// The header must be among the first so many rows.
const HEADER_ROWS: usize = 20;

/// Each column's place among `names`, and the values by rows. `time` is the variable that derivatives are taken by.
pub fn read<T: FromStr>(
    source: impl Read,
    names: &[&str],
    time: &str,
    is_finite: fn(&T) -> bool,
) -> Result<(Vec<usize>, Vec<T>), String> {
    let text = text(source)?;
    let place = |cell: &str| place(cell, names, time);
    // The header is the row that has the most of the model's names, under the delimiter that shows the most.
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        let first_rows = rows(&text, delimiter).take(HEADER_ROWS).enumerate();
        first_rows
            .map(move |(index, (_, row))| (row.iter().filter(|cell| place(cell).is_ok()).count(), delimiter, index))
    });
    let (_, delimiter, index) = candidates.reduce(|a, b| if b.0 > a.0 { b } else { a }).ok_or("it is empty")?;
    let mut rows = rows(&text, delimiter).skip(index);
    let (line, header) = rows.next().ok_or("it is empty")?;

    let mut places = Vec::new();
    for cell in header.iter().filter(|cell| !cell.is_empty()) {
        let place = place(cell).map_err(|fault| format!("line {line}: {fault}"))?;
        if places.contains(&place) {
            return Err(format!("line {line}: `{}` has two columns", names[place]));
        }
        places.push(place);
    }
    let (mut values, mut marks) = (Vec::new(), Marks::default());
    let mut last_index = None;
    for (line, row) in rows {
        for column in 0..header.len().max(row.len()) {
            match [&header, &row].map(|row| row.get(column).unwrap_or_default()) {
                ["", ""] => {}
                // pandas and R number the rows in a first column with no name.
                ["", cell] if column == 0 && is_next_index(&mut last_index, cell) => {}
                ["", cell] => return Err(format!("line {line}: `{}` is in a column with no name", excerpt(cell))),
                [name, ""] => return Err(format!("line {line} has no value for `{name}`")),
                [_, cell] => values.push(marks.number(cell, line, is_finite)?),
            }
        }
    }
    marks.check(delimiter == b';' && header.len() > 1)?;
    if values.is_empty() { Err("it has a header and no member".into()) } else { Ok((places, values)) }
}

fn is_next_index(last: &mut Option<u64>, cell: &str) -> bool {
    let before = std::mem::replace(last, cell.parse().ok());
    last.is_some_and(|index| before.map_or(index <= 1, |before| index == before + 1))
}

fn text(source: impl Read) -> Result<String, String> {
    let mut bytes = Vec::new();
    source.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err("it is longer than the limit of 1 GiB".into());
    }
    decode(&bytes)
}

/// Those that are not blank, each with its line.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, csv::StringRecord)> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Text in memory has no fault that this reader could report.
    let records = format.from_reader(text.trim_start_matches('\u{feff}').as_bytes()).into_records().flatten();
    records
        .filter(|row| row.iter().any(|cell| !cell.is_empty()))
        .map(|row| (row.position().map_or(0, |it| it.line()), row))
}

/// Letter case counts only where it tells two names apart.
fn place(cell: &str, names: &[&str], time: &str) -> Result<usize, String> {
    let written: String = cell.trim_start_matches('#').split_whitespace().collect();
    let name = with_primes(written.trim_end_matches("(0)"), time);
    let small = name.to_lowercase();
    let alike: Vec<_> = (0..names.len()).filter(|place| names[*place].to_lowercase() == small).collect();
    match (alike.iter().find(|place| names[**place] == name), &alike[..]) {
        (Some(place), _) | (None, [place]) => Ok(*place),
        (None, [first, second, ..]) => Err(format!("`{name}` could be `{}` or `{}`", names[*first], names[*second])),
        (None, []) => {
            let near = nearest(&name, names.iter().copied()).map(|near| format!("; did you mean `{near}`?"));
            Err(format!(
                "the header has `{}`, which is no parameter or state{}",
                excerpt(cell),
                near.unwrap_or_default()
            ))
        }
    }
}

/// The first number with a decimal point and the first with a comma, and for each mark whether some number could not
/// have meant it to separate thousands.
#[derive(Default)]
struct Marks {
    first: [Option<(u64, String)>; 2],
    is_decimal: [bool; 2],
}

impl Marks {
    fn number<T: FromStr>(&mut self, cell: &str, line: u64, is_finite: fn(&T) -> bool) -> Result<T, String> {
        for (kind, mark) in ['.', ','].into_iter().enumerate() {
            if let Some((whole, rest)) = cell.trim_start_matches(['-', '−', '+']).split_once(mark) {
                self.first[kind].get_or_insert_with(|| (line, cell.into()));
                let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
                self.is_decimal[kind] |= !(is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0'));
            }
        }
        let value = cell.replace(',', ".").replace('−', "-").parse().ok().filter(is_finite);
        value.ok_or_else(|| format!("line {line}: `{}` is not a plain finite number", excerpt(cell)))
    }

    /// Semicolons between the cells show that the file comes from where commas are decimal.
    fn check(&self, has_semicolons: bool) -> Result<(), String> {
        let doubtful = usize::from(!has_semicolons);
        match (&self.first, &self.first[doubtful]) {
            ([Some((line, point)), Some((other, comma))], _) => {
                Err(format!("`{point}` on line {line} and `{comma}` on line {other} have different decimal marks"))
            }
            (_, Some((line, cell))) if !self.is_decimal[doubtful] => Err(format!(
                "line {line}: the mark in `{cell}` could be decimal or separate thousands; add a 0 or remove it"
            )),
            _ => Ok(()),
        }
    }
}
