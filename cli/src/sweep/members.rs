//! The members of a sweep: a grid, or the rows of a table.

use std::ops::Range;
use std::path::Path;

use odesmith_compiler::excerpt;
use odesmith_engine::Role;
use odesmith_engine::dynamic::Model;
use odesmith_formats::spreadsheet;
use odesmith_runtime::Real;

use crate::failure::Failure;
use crate::input;
use crate::number::{count, number};

const MOST_MEMBERS: usize = 1_000_000_000;

enum Axis<T> {
    /// Both ends, and how many values there are.
    Even([T; 2], usize),
    Listed(Vec<T>),
}

impl<T: Real> Axis<T> {
    fn read(text: &str) -> Result<Self, Failure> {
        let Some((start, rest)) = text.split_once("..") else {
            let mut depth = 0;
            let values = text.split(|character| {
                depth += i32::from(character == '(') - i32::from(character == ')');
                character == ',' && depth == 0
            });
            return values.map(|value| number("--vary", value)).collect::<Result<_, _>>().map(Self::Listed);
        };
        let (end, values) =
            rest.rsplit_once(':').ok_or(Failure::usage("--vary takes the form NAME=A..B:N, or NAME=A,B,C"))?;
        match usize::try_from(count("the count in --vary", values)?).unwrap_or(usize::MAX) {
            1 => Err(Failure::usage("a range in --vary needs at least its two ends")),
            values => Ok(Self::Even([number("--vary", start)?, number("--vary", end)?], values)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Even(_, values) => *values,
            Self::Listed(values) => values.len(),
        }
    }

    fn value(&self, index: usize) -> T {
        match self {
            Self::Even([_, end], values) if index + 1 == *values => end.clone(),
            Self::Even([start, end], values) => {
                (end.clone() - start) * T::from_i64(index as i64) / T::from_i64(*values as i64 - 1) + start
            }
            Self::Listed(values) => values[index].clone(),
        }
    }
}

enum Values<T> {
    /// The last axis runs fastest.
    Grid(Vec<Axis<T>>),
    /// By rows.
    Table(Vec<T>),
}

pub struct Members<T> {
    /// What is varied, by its place among the parameters and then the states.
    pub places: Vec<usize>,
    values: Values<T>,
    pub count: usize,
}

impl<T: Real> Members<T> {
    pub fn grid(flags: &[String], model: &Model) -> Result<Self, Failure> {
        let (mut places, mut axes) = (Vec::new(), Vec::new());
        for flag in flags {
            let (name, values) = flag.split_once('=').ok_or(Failure::usage("--vary takes the form NAME=A..B:N"))?;
            let place = model.place(Role::Either, name).map_err(Failure::in_flag("--vary"))?;
            if places.contains(&place) {
                return Err(Failure::Usage(format!("`{}` is varied twice", excerpt(name))));
            }
            places.push(place);
            axes.push(Axis::read(values)?);
        }
        match axes.iter().fold(1, |count: usize, axis| count.saturating_mul(axis.len())) {
            count @ ..=MOST_MEMBERS => Ok(Self { places, values: Values::Grid(axes), count }),
            _ => Err(Failure::Usage(format!("the grid has more than the limit of {MOST_MEMBERS} members"))),
        }
    }

    pub fn table(path: &Path, model: &Model) -> Result<Self, Failure> {
        let names = Vec::from_iter(model.parameters().iter().chain(model.states()).map(String::as_str));
        let (places, values) = input::open(path)
            .and_then(|source| spreadsheet::read(source, &names, &model.columns()[0], T::is_finite))
            .map_err(|reason| Failure::Usage(format!("cannot read {}: {reason}", path.display())))?;
        Ok(Self { count: values.len() / places.len(), places, values: Values::Table(values) })
    }

    /// One for each of the `places`.
    pub fn values(&self, member: usize) -> impl Iterator<Item = T> {
        let mut stride = self.count;
        (0..self.places.len()).map(move |column| match &self.values {
            Values::Table(values) => values[member * self.places.len() + column].clone(),
            Values::Grid(axes) => {
                stride /= axes[column].len();
                axes[column].value(member / stride % axes[column].len())
            }
        })
    }
}

/// The members in the shard `I/N`. Shards are stretches, so that their rows are in order when joined.
pub fn shard(text: &str, members: usize) -> Result<Range<usize>, Failure> {
    let parts = text.split_once('/').and_then(|(i, n)| i.trim().parse::<u32>().ok().zip(n.trim().parse::<u32>().ok()));
    let (index, shards) = parts
        .filter(|(index, shards)| (1..=*shards).contains(index))
        .ok_or(Failure::usage("--shard takes the form I/N, with I from 1 to N"))?;
    let boundary = |index: u32| (members as u128 * u128::from(index) / u128::from(shards)) as usize;
    Ok(boundary(index - 1)..boundary(index))
}
