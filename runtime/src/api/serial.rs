//! Records and solutions in serde's formats. A record is a map from the model's names to numbers.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use std::collections::HashMap;

use serde::de::{Error as _, MapAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Event, Model, Record, Solution};
use crate::driver::{Names, Statistics};
use crate::real::{DoubleDouble, Real};

/// Writes a record whose entries have the names in these lists.
pub fn write<T: Real + Serialize, S: Serializer>(
    record: &impl Record<T>,
    names: &[Names],
    to: S,
) -> Result<S::Ok, S::Error> {
    // Some formats need the length first.
    let names: Vec<_> = names.iter().flat_map(Names::iter).collect();
    to.collect_map(names.into_iter().zip(record.to_vec()))
}

/// Reads one. An entry may be missing only if there are `defaults`.
pub fn read<'de, T: Real + Deserialize<'de>, R: Record<T>, D: Deserializer<'de>>(
    names: &[Names],
    defaults: Option<R>,
    from: D,
) -> Result<R, D::Error> {
    let names: Vec<_> = names.iter().flat_map(Names::iter).collect();
    let values = from.deserialize_map(Entries { names: &names, defaults: defaults.map(|record| record.to_vec()) })?;
    Ok(R::read(&values))
}

struct Entries<'a, T> {
    names: &'a [&'a str],
    defaults: Option<Vec<T>>,
}

impl<'de, T: Real + Deserialize<'de>> Visitor<'de> for Entries<'_, T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from the model's names to numbers")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<T>, A::Error> {
        let places: HashMap<&str, usize> = self.names.iter().copied().zip(0..).collect();
        let mut values = alloc::vec![None; self.names.len()];
        let refusal = |name: &str, fault: &str| A::Error::custom(format_args!("`{name}` is {fault}"));
        while let Some(name) = map.next_key::<String>()? {
            let place = places.get(&*name).ok_or_else(|| refusal(&name, "not one of the model's names"))?;
            if values[*place].replace(map.next_value()?).is_some() {
                return Err(refusal(&name, "given twice"));
            }
        }
        let complete = |(place, value): (usize, Option<T>)| {
            let default = || self.defaults.as_ref().map(|defaults| defaults[place].clone());
            value.or_else(default).ok_or_else(|| refusal(self.names[place], "missing"))
        };
        values.into_iter().enumerate().map(complete).collect()
    }
}

/// Its two parts, since decimal text would not read back exactly.
impl Serialize for DoubleDouble {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let high = self.to_f64();
        [high, if high.is_finite() { (*self - Self::from_f64(high)).to_f64() } else { 0.0 }].serialize(to)
    }
}

impl<'de> Deserialize<'de> for DoubleDouble {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let [high, low] = <[f64; 2]>::deserialize(from)?.map(Self::from_f64);
        Ok(if high.is_finite() { high + low } else { high })
    }
}

#[cfg(feature = "big")]
impl<const DIGITS: usize> Serialize for crate::Big<DIGITS> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

#[cfg(feature = "big")]
impl<'de, const DIGITS: usize> Deserialize<'de> for crate::Big<DIGITS> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}

macro_rules! write_fields {
    ($to:ident, $name:literal, $($field:ident: $value:expr),*) => {{
        let mut fields = $to.serialize_struct($name, [$(stringify!($field)),*].len())?;
        $(fields.serialize_field(stringify!($field), &$value)?;)*
        fields.end()
    }};
}

impl Serialize for Statistics {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        write_fields!(to, "Statistics", steps: self.steps, rejected: self.rejected, evaluations: self.evaluations)
    }
}

impl<M: Model<Scalar: Serialize, State: Serialize>> Serialize for Event<M> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        write_fields!(to, "Event", index: self.index, time: self.time, before: self.before, after: self.after)
    }
}

impl<M: Model<Scalar: Serialize, State: Serialize, Outputs: Serialize>> Serialize for Solution<M> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        write_fields!(
            to, "Solution", times: self.times(), states: self.states(), outputs: self.outputs(), events: self.events(),
            stopped: self.stopped(), statistics: self.statistics()
        )
    }
}
