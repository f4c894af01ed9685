//! Eigenvalues of a real matrix.

use nalgebra::{Complex, DMatrix, Schur};

/// `None` if an entry is not finite, or the QR iteration does not converge.
pub fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let (size, scale) = (matrix.nrows(), matrix.amax());
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    // The iteration can cycle on a matrix with symmetries. A shift or a reflection of the basis breaks them.
    [0.0, 0.37, -0.81, 1.9].into_iter().zip([1.0, 4.0, 64.0, 4096.0]).find_map(|(shift, slack): (f64, f64)| {
        let axis = DMatrix::from_fn(size, 1, |i, _| (shift * (i + 1) as f64).sin());
        let identity = DMatrix::identity(size, size);
        let mirror = &identity - &axis * axis.transpose() * (2.0 / axis.norm_squared().max(f64::MIN_POSITIVE));
        let moved = &mirror * &matrix * &mirror + identity * (shift * scale);
        let values = Schur::try_new(moved, f64::EPSILON * slack, 40 * size)?.complex_eigenvalues();
        let values: Vec<_> = values.iter().map(|value| value - shift * scale).collect();
        values.iter().all(|value| value.is_finite()).then_some(values)
    })
}
