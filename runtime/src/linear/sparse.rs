//! Sparse elimination along the diagonal, with the fill worked out once.
//!
//! Without pivoting a factorisation can fail. That only rejects a step: as h shrinks, the diagonal λ dominates.

use alloc::collections::BTreeSet;
use alloc::vec;
use alloc::vec::Vec;

use super::ordering::minimum_degree;
use super::{Entry, Factors};
use crate::kernel::Jacobian;
use crate::real::Real;

/// The places of the factors' entries, with rows and columns in the order of elimination.
pub struct Pattern {
    /// The unknown that is eliminated at each turn.
    unknowns: Vec<u32>,
    /// The turn of each unknown.
    turns: Vec<u32>,
    /// For each row: its first entry, its diagonal, and one past its last.
    rows: Vec<[usize; 3]>,
    columns: Vec<u32>,
}

impl Pattern {
    pub fn of<T>(jacobian: &Jacobian<T>) -> Option<Self> {
        let size = jacobian.size();
        let mut neighbours = vec![BTreeSet::new(); size];
        for i in 0..size {
            for (j, _) in jacobian.row(i).filter(|(j, _)| *j != i) {
                neighbours[i].insert(j as u32);
                neighbours[j].insert(i as u32);
            }
        }
        let order = minimum_degree(neighbours)?;
        let mut turns = vec![0; size];
        order.iter().zip(0..).for_each(|((unknown, _), turn)| turns[*unknown as usize] = turn);
        let mut earlier = vec![Vec::new(); size];
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for ((_, later), turn) in order.iter().zip(0u32..) {
            let first = columns.len();
            columns.append(&mut earlier[turn as usize]);
            let diagonal = columns.len();
            columns.push(turn);
            for other in later.iter().map(|unknown| turns[*unknown as usize]) {
                earlier[other as usize].push(turn);
                columns.push(other);
            }
            rows.push([first, diagonal, columns.len()]);
        }
        Some(Self { unknowns: order.into_iter().map(|(unknown, _)| unknown).collect(), turns, rows, columns })
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    pub fn work(&self) -> f64 {
        self.rows.iter().map(|[_, diagonal, end]| ((end - diagonal) as f64).powi(2)).sum()
    }

    fn span<'a, E>(&'a self, entries: &'a [E], start: usize, end: usize) -> impl Iterator<Item = (usize, &'a E)> {
        self.columns[start..end].iter().map(|column| *column as usize).zip(&entries[start..end])
    }

    pub fn factor<T: Real, E: Entry<Part = T>>(
        &self,
        factors: &mut Factors<E>,
        lambda: &E,
        h: &T,
        jacobian: &Jacobian<T>,
    ) -> bool {
        let Factors { entries, work, .. } = factors;
        for (i, &[first, diagonal, end]) in self.rows.iter().enumerate() {
            self.columns[first..end].iter().for_each(|column| work[*column as usize] = E::zero());
            for (j, value) in jacobian.row(self.unknowns[i] as usize) {
                work[self.turns[j] as usize] = E::real(-h.clone() * value);
            }
            work[i] = work[i].clone().plus(lambda);
            for k in self.columns[first..diagonal].iter().map(|column| *column as usize) {
                let [_, pivot, last] = self.rows[k];
                let multiplier = work[k].times(&entries[pivot]);
                for (j, entry) in self.span(entries, pivot + 1, last) {
                    work[j] = work[j].less_product(&multiplier, entry);
                }
                work[k] = multiplier;
            }
            if !work[i].is_pivot() {
                return false;
            }
            work[i] = work[i].reciprocal();
            (first..end).for_each(|place| entries[place] = work[self.columns[place] as usize].clone());
        }
        true
    }

    pub fn solve<E: Entry>(&self, factors: &mut Factors<E>, x: &mut [E]) {
        let Factors { entries, work, .. } = factors;
        for (i, &[first, diagonal, _]) in self.rows.iter().enumerate() {
            let start = x[self.unknowns[i] as usize].clone();
            work[i] =
                self.span(entries, first, diagonal).fold(start, |rest, (j, entry)| rest.less_product(entry, &work[j]));
        }
        for (i, &[_, diagonal, end]) in self.rows.iter().enumerate().rev() {
            let rest = self
                .span(entries, diagonal + 1, end)
                .fold(work[i].clone(), |rest, (j, entry)| rest.less_product(entry, &work[j]));
            work[i] = rest.times(&entries[diagonal]);
            x[self.unknowns[i] as usize] = work[i].clone();
        }
    }
}
