//! Text in the pool, for messages.

use core::fmt::{self, Write};
use core::ops::Deref;

use super::vec::Vec;

macro_rules! formatted {
    ($($parts:tt)*) => { crate::pool::string::String::written(format_args!($($parts)*)) };
}

pub(crate) use formatted;

/// Its bytes are always UTF-8.
#[derive(Clone, Default, PartialEq)]
pub struct String(Vec<u8>);

impl String {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn written(parts: fmt::Arguments<'_>) -> Self {
        let mut text = Self::new();
        let _ = text.write_fmt(parts);
        text
    }

    pub fn as_str(&self) -> &str {
        self
    }

    pub fn push_str(&mut self, text: &str) {
        self.0.extend_from_slice(text.as_bytes());
    }

    pub fn push(&mut self, character: char) {
        self.push_str(character.encode_utf8(&mut [0; 4]));
    }
}

impl Write for String {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push_str(text);
        Ok(())
    }
}

impl Deref for String {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}

impl From<&str> for String {
    fn from(text: &str) -> Self {
        Self(text.as_bytes().into())
    }
}

impl FromIterator<char> for String {
    fn from_iter<I: IntoIterator<Item = char>>(characters: I) -> Self {
        let mut text = Self::new();
        characters.into_iter().for_each(|character| text.push(character));
        text
    }
}

impl PartialEq<str> for String {
    fn eq(&self, other: &str) -> bool {
        **self == *other
    }
}

impl PartialEq<&str> for String {
    fn eq(&self, other: &&str) -> bool {
        **self == **other
    }
}

impl fmt::Display for String {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for String {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}
