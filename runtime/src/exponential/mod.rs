//! The exact flow of a linear system under polynomial inputs, which the T-function and Γ-function methods step with.

mod functions;
mod kernel;
mod matrix;
mod table;

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;

pub use functions::{gamma_functions, t_functions};
pub use matrix::{leaders, Matrix, LARGEST_BLOCK};
pub use table::{rescale, Segment, Table};

use crate::real::{Real, LOG_UNIT};
use kernel::WideTable;

/// Past this many tables, or numbers in them, all are forgotten.
#[cfg(feature = "std")]
const MOST_TABLES: usize = 1024;
#[cfg(not(feature = "std"))]
const MOST_TABLES: usize = 64;
const MOST_NUMBERS: usize = 1 << 25;
/// The tables that are also kept unrounded, so that they can be doubled further.
const MOST_TOPS: usize = 6;
/// Blocks larger than this get one step per doubling instead of four.
const LARGEST_FINELY_STEPPED: usize = 16;

/// The tables of one matrix, by their steps, which all have one sign.
pub struct Tables<T: Real> {
    pub matrix: Arc<Matrix<T>>,
    known: BTreeMap<i64, Arc<Table<T>>>,
    tops: Vec<(WideTable<T>, Arc<Table<T>>)>,
}

/// How often `h` must be halved for the kernel's series. `None` if the matrix is not finite, or far too large.
fn halvings<T: Real>(matrix: &Matrix<T>, h: &T) -> Option<i64> {
    let reach = matrix.reach(h);
    reach.is_finite().then(|| if reach <= 0.5 { 0 } else { reach.rough_log2() / LOG_UNIT + 2 })
}

impl<T: Real> Tables<T> {
    pub fn new(matrix: Matrix<T>) -> Self {
        Self { matrix: Arc::new(matrix), known: BTreeMap::new(), tops: Vec::new() }
    }

    /// Rounds a length down to {4, 5, 6, 7}·2ʲ. A run then needs few tables, and its times add up exactly.
    pub fn round_down(&self, length: &T) -> T {
        let octave = T::rough_exp2(length.rough_log2().div_euclid(LOG_UNIT) * LOG_UNIT);
        if self.matrix.extra_terms > LARGEST_FINELY_STEPPED {
            return octave;
        }
        T::from_f64(((length.clone() / &octave).to_f64().clamp(1.0, 1.9) * 4.0).floor() / 4.0) * octave
    }

    /// Whether [`Table::adjust`] can make up the difference.
    fn is_near(&self, a: &T, b: &T) -> bool {
        a == b || {
            let (gap, share) = (a.clone() - b, T::one() - a.clone() / b);
            share.clone() * share <= T::epsilon() && self.matrix.reach(&gap) <= 0.25
        }
    }

    /// A table whose step is `h`, or very near it. It allocates unless it is known.
    pub fn get(&mut self, h: &T) -> Option<Arc<Table<T>>> {
        let key = h.abs().rough_log2();
        if let Some((_, table)) = self.known.range(key - 1..=key + 1).find(|(_, table)| self.is_near(&table.h, h)) {
            return Some(table.clone());
        }
        if self.known.len() > MOST_TABLES.min(MOST_NUMBERS / self.matrix.table_length()) {
            (self.known, self.tops) = Default::default();
        }
        let most = halvings(&self.matrix, h)?;
        let below = |(wide, _): &(WideTable<T>, _)| {
            let doublings = (key - wide.h.abs().rough_log2() + LOG_UNIT / 2).div_euclid(LOG_UNIT);
            let reached = wide.h.clone() * T::rough_exp2(doublings * LOG_UNIT);
            ((1..=most).contains(&doublings) && self.is_near(&reached, h)).then_some(doublings)
        };
        let start = self.tops.iter().enumerate().find_map(|(index, top)| Some((index, below(top)?)));
        let (mut wide, mut table) = match start {
            Some((index, _)) => self.tops.remove(index),
            None => {
                let wide = WideTable::short(&self.matrix, h.clone() * T::rough_exp2(-most * LOG_UNIT));
                let table = self.keep(&wide, None);
                (wide, table)
            }
        };
        for _ in 0..start.map_or(most, |(_, doublings)| doublings) {
            wide.double(&self.matrix);
            table = self.keep(&wide, Some(table));
        }
        if most > 0 {
            self.tops.truncate(MOST_TOPS - 1);
            self.tops.insert(0, (wide, table.clone()));
        }
        Some(table)
    }

    fn keep(&mut self, wide: &WideTable<T>, half: Option<Arc<Table<T>>>) -> Arc<Table<T>> {
        let table = Arc::new(Table::rounded(wide, &self.matrix, half));
        self.known.insert(table.h.abs().rough_log2(), table.clone());
        table
    }
}
