//! The file formats for rows.

use std::path::Path;

use crate::failure::Failure;
use crate::number::Number;

/// An NPY header is padded to a multiple of 64 bytes. This one has room for any count of rows.
const NPY_HEADER: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Csv,
    Json,
    Npy,
}

/// The choice that a file's extension names, in any letter case. Without an extension it is the first.
pub fn by_extension<C: Copy>(path: &Path, choices: &[(&str, C)]) -> Result<C, Failure> {
    let is_named = |name: &str| path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case(name));
    choices.iter().find(|(name, _)| is_named(name)).map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!(".{name}")).collect();
        Failure::Usage(format!("cannot write {}: the extension must be {}", path.display(), names.join(" or ")))
    })
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Failure> {
        by_extension(path, &[("csv", Self::Csv), ("json", Self::Json), ("npy", Self::Npy)])
    }

    /// What comes before the rows. Only NPY's depends on their count, and its length does not.
    pub fn header(self, columns: &[String], rows: u64) -> Vec<u8> {
        match self {
            // Names hold no comma or quote, and none begins as a spreadsheet formula does.
            Self::Csv => (columns.join(",") + "\n").into(),
            Self::Json => format!("{{\"columns\":{},\"rows\":[", serde_json::json!(columns)).into(),
            Self::Npy => {
                let fields =
                    format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {}), }}", columns.len());
                let (magic, length) = (b"\x93NUMPY\x01\x00", NPY_HEADER - 10);
                let text = format!("{fields:0$}\n", length - 1);
                [magic, &(length as u16).to_le_bytes()[..], text.as_bytes()].concat()
            }
        }
    }

    /// Appends rows of `width` values. `are_first` says that none came before.
    pub fn encode<T: Number>(self, values: &[T], width: usize, are_first: bool, bytes: &mut Vec<u8>) {
        if self == Self::Npy {
            return bytes.extend(values.iter().flat_map(|value| value.to_f64().to_le_bytes()));
        }
        let mut text = String::with_capacity(24 * values.len());
        for (index, row) in values.chunks_exact(width).enumerate() {
            if self == Self::Json {
                text.push_str(if are_first && index == 0 { "\n[" } else { ",\n[" });
            }
            for value in row {
                if self == Self::Json && !value.is_finite() {
                    text.push_str("null");
                } else {
                    value.print(&mut text);
                }
                text.push(',');
            }
            text.pop();
            text.push(if self == Self::Json { ']' } else { '\n' });
        }
        bytes.extend_from_slice(text.as_bytes());
    }

    pub fn footer(self) -> &'static [u8] {
        if self == Self::Json { b"\n]}\n" } else { b"" }
    }
}
