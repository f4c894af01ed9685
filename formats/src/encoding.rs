//! The text in a file, however it was saved.

use std::io::Read;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use odesmith_grammar::MAX_SOURCE_BYTES;

/// The text of a model, or why it has none. An endless stream is refused at the limit.
pub fn read_source(reader: impl Read) -> Result<String, String> {
    let mut bytes = Vec::new();
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() > MAX_SOURCE_BYTES {
        return Err("the source is longer than the limit of 16 MiB".into());
    }
    decode(&bytes)
}

/// UTF-8 or UTF-16, with or without a byte order mark, and otherwise Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    // In UTF-16 most characters of a formula have one zero byte.
    let has_zeros =
        |side: usize| 4 * bytes.iter().skip(side).step_by(2).filter(|byte| **byte == 0).count() > bytes.len();
    let (encoding, mark) = match (Encoding::for_bom(bytes), std::str::from_utf8(bytes)) {
        (Some(marked), _) => marked,
        _ if has_zeros(1) => (UTF_16LE, 0),
        _ if has_zeros(0) => (UTF_16BE, 0),
        (_, Ok(text)) => return Ok(text.into()),
        // Taking part of it for another encoding would turn its letters into others.
        (_, Err(error)) if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count();
            return Err(format!(
                "line {line} is not UTF-8, though other parts are: it is binary, or needs saving as UTF-8"
            ));
        }
        _ if bytes.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) => {
            return Err("it is binary, not text".into());
        }
        _ => (WINDOWS_1252, 0),
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    text.map(String::from).ok_or_else(|| format!("it is binary, or damaged {} text", encoding.name()))
}
