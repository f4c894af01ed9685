//! Whether a Lagrangian's mass matrix can be inverted.

use odesmith_runtime::DoubleDouble;
use odesmith_runtime::internal::Real;

use crate::expr::affine::Affine;
use crate::expr::derivative::Gradient;
use crate::expr::{Graph, Node, NodeId, linear};

/// A larger matrix is only checked by its pattern.
const LARGEST_PROBED: usize = 200;
/// A pivot this small beside the largest entry of its row is a rounding error.
const NOISE: f64 = 1e-27;

/// A value that is finite wherever the matrix is regular, or `None` if it is singular everywhere. `rates` are the
/// gradients of the momenta.
pub fn inverse(graph: &mut Graph, rates: &[Gradient], velocities: &[u32]) -> Option<NodeId> {
    let places: std::collections::HashMap<_, _> = velocities.iter().zip(0..).collect();
    let row = |rate: &Gradient| Affine {
        coefficients: rate.iter().filter_map(|(slot, entry)| Some((*places.get(slot)?, *entry))).collect(),
        rest: Some(NodeId::ONE),
    };
    let rows: Vec<_> = rates.iter().map(row).collect();
    if rows.iter().any(|row| row.coefficients.is_empty()) || rows.len() <= LARGEST_PROBED && vanishes(graph, &rows) {
        return None;
    }
    // Elimination fails just where the solution of the equations of motion would.
    let is_diagonal = rows.iter().enumerate().all(|(i, row)| row.coefficients.keys().eq([&i]));
    let solution = match is_diagonal {
        true => rows.iter().flat_map(|row| row.coefficients.values()).map(|mass| graph.reciprocal(*mass)).collect(),
        false => linear::solve(graph, rows)?,
    };
    Some(solution.into_iter().fold(NodeId::ZERO, |sum, value| graph.add(sum, value)))
}

/// Algebra misses cos² + sin² − 1 and its like, so the matrix is tried at arbitrary states and parameters.
fn vanishes(graph: &Graph, rows: &[Affine]) -> bool {
    let n = rows.len();
    let entry = |place: usize| rows[place / n].coefficients.get(&(place % n)).copied().unwrap_or(NodeId::ZERO);
    let entries: Vec<_> = (0..n * n).map(entry).collect();
    let samples = (0..4).map(|seed| graph.evaluate(&entries, |input| arbitrary(input, seed)));
    let verdicts: Vec<_> =
        samples.filter(|matrix| matrix.iter().all(Real::is_finite)).map(|matrix| is_singular(matrix, n)).collect();
    !verdicts.is_empty() && !verdicts.contains(&false)
}

/// A value between 0 and 1, which differs from input to input and from seed to seed.
fn arbitrary(input: Node, seed: u32) -> f64 {
    let index = match input {
        Node::Parameter(index) => 2 * index + 2,
        Node::State(index) => 2 * index + 3,
        _ => 1,
    };
    0.05 + 0.9 * (f64::from(index).sqrt() * f64::from(seed + 11).cbrt() * 7.0).fract()
}

fn is_singular(matrix: Vec<DoubleDouble>, n: usize) -> bool {
    let size = |value: &DoubleDouble| value.to_f64().abs();
    // Scaling by the diagonal takes out the units of the coordinates.
    let scales: Vec<_> =
        (0..n).map(|i| Some(size(&matrix[i * n + i]).sqrt()).filter(|scale| *scale > 0.0).unwrap_or(1.0)).collect();
    let scaled =
        |i: usize, j: usize| matrix[i * n + j] / DoubleDouble::from_f64(scales[i]) / DoubleDouble::from_f64(scales[j]);
    let mut rows: Vec<Vec<_>> = (0..n).map(|i| (0..n).map(|j| scaled(i, j)).collect()).collect();
    (0..n).any(|column| {
        let best = (0..rows.len()).max_by(|a, b| size(&rows[*a][column]).total_cmp(&size(&rows[*b][column])));
        let pivot = rows.swap_remove(best.unwrap_or(0));
        for row in rows.iter_mut().filter(|row| size(&row[column]) > 0.0) {
            let factor = row[column] / pivot[column];
            (column..n).for_each(|j| row[j] -= factor * pivot[j]);
        }
        size(&pivot[column]) <= NOISE
    })
}
