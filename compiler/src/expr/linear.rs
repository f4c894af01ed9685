//! Solves a square linear system whose entries are expressions.
//!
//! Pivots cannot be chosen by value at compile time, and a pivot that vanishes would fail where the matrix is regular.
//! Small systems therefore take Cramer's rule, which divides by the determinant alone.

use std::collections::{BTreeSet, HashMap};

use super::affine::Affine;
use super::{Graph, NodeId};

/// Cramer's rule costs n·2ⁿ products per unknown.
const LARGEST_BY_CRAMER: usize = 5;

/// The x with Σ aᵢⱼ·xⱼ + bᵢ = 0 for every row, or `None` if the matrix is singular whatever the values.
pub fn solve(graph: &mut Graph, rows: Vec<Affine>) -> Option<Vec<NodeId>> {
    let is_exact = rows.iter().flat_map(|row| row.coefficients.values()).all(|entry| graph.rational(*entry).is_some());
    if rows.len() <= LARGEST_BY_CRAMER && !is_exact { cramer(graph, &rows) } else { eliminate(graph, rows) }
}

fn cramer(graph: &mut Graph, rows: &[Affine]) -> Option<Vec<NodeId>> {
    let column = |j: usize| rows.iter().map(|row| row.coefficients.get(&j).copied()).collect::<Vec<_>>();
    let columns: Vec<_> = (0..rows.len()).map(column).collect();
    let divisor = determinant(graph, &columns).filter(|value| *value != NodeId::ZERO)?;
    let right: Vec<_> = rows.iter().map(|row| row.rest.map(|value| graph.negate(value))).collect();
    let solution = (0..rows.len()).map(|j| {
        let mut replaced = columns.clone();
        replaced[j] = right.clone();
        let numerator = determinant(graph, &replaced).unwrap_or(NodeId::ZERO);
        graph.divide(numerator, divisor)
    });
    Some(solution.collect())
}

/// Expands by columns, keeping the minor of each set of rows. `None` is a structural zero.
fn determinant(graph: &mut Graph, columns: &[Vec<Option<NodeId>>]) -> Option<NodeId> {
    let mut minors = HashMap::from([(0u32, NodeId::ONE)]);
    let all = (1u32 << columns.len()) - 1;
    for set in 1..=all {
        let column = &columns[set.count_ones() as usize - 1];
        let mut sum = None;
        for (later_rows, row) in (0..columns.len()).rev().filter(|row| set >> row & 1 == 1).enumerate() {
            if let (Some(entry), Some(minor)) = (column[row], minors.get(&(set ^ 1 << row))) {
                let (term, so_far) = (graph.multiply(entry, *minor), sum.unwrap_or(NodeId::ZERO));
                sum = Some(if later_rows % 2 == 0 { graph.add(so_far, term) } else { graph.subtract(so_far, term) });
            }
        }
        minors.extend(sum.map(|minor| (set, minor)));
    }
    minors.get(&all).copied()
}

/// Sparse Gaussian elimination. It pivots on the largest entry where all candidates are numbers, and otherwise on the
/// diagonal, which cannot vanish in a mass matrix.
fn eliminate(graph: &mut Graph, mut rows: Vec<Affine>) -> Option<Vec<NodeId>> {
    let mut holders = vec![BTreeSet::new(); rows.len()];
    for (i, row) in rows.iter().enumerate() {
        for j in row.coefficients.keys() {
            holders[*j].insert(i);
        }
    }
    let mut pivots = Vec::new();
    for j in 0..rows.len() {
        let entry = |i: usize| Some((i, *rows[i].coefficients.get(&j).filter(|entry| **entry != NodeId::ZERO)?));
        let candidates: Vec<_> = holders[j].iter().copied().filter_map(entry).collect();
        let (chosen, pivot) = choose_pivot(graph, &candidates, j)?;
        let mut pivot_row = std::mem::take(&mut rows[chosen]);
        pivot_row.coefficients.remove(&j);
        for &(i, entry) in candidates.iter().filter(|(i, _)| *i != chosen) {
            let ratio = graph.divide(entry, pivot);
            let factor = graph.negate(ratio);
            let update = pivot_row.clone().map(|value| graph.multiply(factor, value));
            for column in update.coefficients.keys() {
                holders[*column].insert(i);
            }
            rows[i].coefficients.remove(&j);
            rows[i] = std::mem::take(&mut rows[i]).add(graph, update);
            if graph.excess().is_some() {
                return None;
            }
        }
        pivots.push((pivot, pivot_row));
    }
    let mut solution = vec![NodeId::ZERO; rows.len()];
    for (j, (pivot, row)) in pivots.iter().enumerate().rev() {
        let mut right = graph.negate(row.rest.unwrap_or(NodeId::ZERO));
        for (column, entry) in row.coefficients.range(j..) {
            let term = graph.multiply(*entry, solution[*column]);
            right = graph.subtract(right, term);
        }
        solution[j] = graph.divide(right, *pivot);
    }
    Some(solution)
}

fn choose_pivot(graph: &Graph, candidates: &[(usize, NodeId)], diagonal: usize) -> Option<(usize, NodeId)> {
    let size = |entry: NodeId| graph.rational(entry).map(|value| value.to_f64().value().abs());
    let numbers = || candidates.iter().filter_map(|candidate| Some((size(candidate.1)?, *candidate)));
    let largest = numbers().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate);
    let on_diagonal = candidates.iter().find(|(row, _)| *row == diagonal).copied();
    if numbers().count() == candidates.len() {
        largest
    } else {
        on_diagonal.or(largest).or(candidates.first().copied())
    }
}
