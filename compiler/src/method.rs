//! The methods, by the names that models and the command line use.

use std::str::FromStr;

use odesmith_grammar::{excerpt, nearest};

/// A method that can be asked for by name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MethodName {
    /// `auto`
    #[default]
    Auto,
    /// `taylor`
    Taylor,
    /// `dop853`
    Dop853,
    /// `radau`
    Radau,
}

impl MethodName {
    /// Every method.
    pub const ALL: [Self; 4] = [Self::Auto, Self::Taylor, Self::Dop853, Self::Radau];

    /// The name in models and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Taylor => "taylor",
            Self::Dop853 => "dop853",
            Self::Radau => "radau",
        }
    }
}

impl FromStr for MethodName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|method| method.name() == name).ok_or_else(|| {
            let names = Self::ALL.map(Self::name);
            match nearest(name, names) {
                Some(near) => format!("unknown method `{}`; did you mean `{near}`?", excerpt(name)),
                None => format!("unknown method `{}`; the methods are {}", excerpt(name), names.join(", ")),
            }
        })
    }
}
