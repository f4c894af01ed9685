//! The Jacobian as data. The driver evaluates it, and `linear` factors it.

use alloc::borrow::Cow;
use alloc::vec::Vec;

/// ∂f/∂y, by rows, holding only the entries that can differ from zero.
pub struct Jacobian<T> {
    pub(crate) rows: Cow<'static, [u32]>,
    pub(crate) columns: Cow<'static, [u32]>,
    pub(crate) values: Vec<T>,
    pub(crate) scratch: Vec<T>,
}

impl<T> Jacobian<T> {
    pub(crate) fn size(&self) -> usize {
        self.rows.len() - 1
    }

    /// The entries of a row that can differ from zero, each with its column.
    #[inline(always)]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, &T)> {
        let places = self.rows[i] as usize..self.rows[i + 1] as usize;
        self.columns[places.clone()].iter().map(|column| *column as usize).zip(&self.values[places])
    }
}
