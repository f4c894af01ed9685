//! The nodes of Radau IIA, and the eigenvectors that split its Newton system. All is derived at compile time.
//!
//! With M(x) = Π (x − cᵢ), the collocation's differentiation matrix D has the eigenvalue λ where
//! u = Σ M⁽ʲ⁾/λʲ vanishes at 0, and then u(cᵢ) is the eigenvector: u′ − λu = −λM is zero at every node.
//!
//! These serve `f32` and `f64`, and cost nothing at run time.

use crate::linear::Complex;

const MOST_STAGES: usize = 7;

type Matrix<T> = [[T; MOST_STAGES]; MOST_STAGES];
type C = Complex<f64>;

pub struct Spectrum {
    pub nodes: [f64; MOST_STAGES],
    pub real: f64,
    /// One of each conjugate pair.
    pub complex: [C; MOST_STAGES / 2],
    /// By columns: the real eigenvector, then each pair's real part and negated imaginary part.
    pub vectors: Matrix<f64>,
    pub inverse: Matrix<f64>,
}

/// For 3, 5 and 7 stages.
pub const SPECTRA: [Spectrum; 3] = [spectrum(3), spectrum(5), spectrum(7)];

/// A `for` loop, which a constant function cannot have.
macro_rules! each {
    ($i:ident in $start:expr, $end:expr => $body:block) => {
        let mut $i = $start;
        while $i < $end {
            $body
            $i += 1;
        }
    };
}

const fn times(a: C, b: C) -> C {
    C { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re }
}

const fn over(a: C, b: C) -> C {
    let square = b.re * b.re + b.im * b.im;
    times(a, C { re: b.re / square, im: -b.im / square })
}

const fn minus(a: C, b: C) -> C {
    C { re: a.re - b.re, im: a.im - b.im }
}

/// Pₛ − Pₛ₋₁ at 2x − 1, whose zeros are the nodes.
const fn radau_polynomial(stages: usize, x: f64) -> f64 {
    let (mut lower, mut higher) = (1.0, 2.0 * x - 1.0);
    each!(k in 1, stages => {
        let next = ((2 * k + 1) as f64 * (2.0 * x - 1.0) * higher - k as f64 * lower) / (k + 1) as f64;
        (lower, higher) = (higher, next);
    });
    higher - lower
}

const fn nodes(stages: usize) -> [f64; MOST_STAGES] {
    const CELLS: usize = 64;
    let (mut nodes, mut found) = ([1.0; MOST_STAGES], 0);
    each!(cell in 0, CELLS - 1 => {
        let (mut low, mut high) = (cell as f64 / CELLS as f64, (cell + 1) as f64 / CELLS as f64);
        let rising = radau_polynomial(stages, low) < 0.0;
        if rising != (radau_polynomial(stages, high) < 0.0) {
            each!(_halving in 0, 60 => {
                let middle = (low + high) / 2.0;
                if rising == (radau_polynomial(stages, middle) < 0.0) { low = middle } else { high = middle }
            });
            nodes[found] = low;
            found += 1;
        }
    });
    nodes
}

/// Σ M⁽ʲ⁾(x)·λˢ⁻ʲ
const fn eigenfunction(nodes: &[f64; MOST_STAGES], stages: usize, lambda: C, x: f64) -> C {
    let mut derivatives = [0.0; MOST_STAGES + 1];
    derivatives[0] = 1.0;
    each!(i in 0, stages => {
        each!(back in 0, stages + 1 => {
            let j = stages - back;
            derivatives[j] = derivatives[j] * (x - nodes[i]) + if j > 0 { j as f64 * derivatives[j - 1] } else { 0.0 };
        });
    });
    let mut sum = C { re: 0.0, im: 0.0 };
    each!(j in 0, stages + 1 => {
        sum = times(sum, lambda);
        sum.re += derivatives[j];
    });
    sum
}

/// All roots at once, by Weierstrass's iteration.
const fn eigenvalues(nodes: &[f64; MOST_STAGES], stages: usize) -> [C; MOST_STAGES] {
    let mut roots = [C { re: 0.0, im: 0.0 }; MOST_STAGES];
    let mut leading = 1.0;
    each!(i in 0, stages => {
        roots[i] = C { re: stages as f64 + 0.1 * i as f64, im: 3.0 * (i as f64 - (stages / 2) as f64) };
        leading *= -nodes[i];
    });
    each!(_round in 0, 30 => {
        each!(i in 0, stages => {
            let mut divisor = C { re: leading, im: 0.0 };
            each!(j in 0, stages => {
                if j != i {
                    divisor = times(divisor, minus(roots[i], roots[j]));
                }
            });
            roots[i] = minus(roots[i], over(eigenfunction(nodes, stages, roots[i], 0.0), divisor));
        });
    });
    roots
}

/// Gauss-Jordan elimination with partial pivoting.
const fn inverse(mut matrix: Matrix<f64>, size: usize) -> Matrix<f64> {
    let mut inverse = [[0.0; MOST_STAGES]; MOST_STAGES];
    each!(i in 0, size => { inverse[i][i] = 1.0; });
    each!(k in 0, size => {
        each!(i in k + 1, size => {
            if matrix[i][k].abs() > matrix[k][k].abs() {
                matrix.swap(i, k);
                inverse.swap(i, k);
            }
        });
        let (pivot_row, inverse_row) = (matrix[k], inverse[k]);
        each!(i in 0, size => {
            let ratio = matrix[i][k] / pivot_row[k];
            each!(j in 0, size => {
                matrix[i][j] = if i == k { pivot_row[j] / pivot_row[k] } else { matrix[i][j] - ratio * pivot_row[j] };
                inverse[i][j] = if i == k { inverse_row[j] / pivot_row[k] } else { inverse[i][j] - ratio * inverse_row[j] };
            });
        });
    });
    inverse
}

const fn spectrum(stages: usize) -> Spectrum {
    let nodes = nodes(stages);
    let roots = eigenvalues(&nodes, stages);
    let (mut real, mut complex, mut pairs) = (0.0, [C { re: 0.0, im: 0.0 }; MOST_STAGES / 2], 0);
    let mut vectors = [[0.0; MOST_STAGES]; MOST_STAGES];
    each!(r in 0, stages => {
        // The imaginary parts are 0, or above 3 in size.
        let root = roots[r];
        let last = eigenfunction(&nodes, stages, root, 1.0);
        each!(i in 0, stages => {
            let entry = over(eigenfunction(&nodes, stages, root, nodes[i]), last);
            if root.im > 1.0 {
                (vectors[i][2 * pairs + 1], vectors[i][2 * pairs + 2]) = (entry.re, -entry.im);
            } else if root.im > -1.0 {
                (vectors[i][0], real) = (entry.re, root.re);
            }
        });
        if root.im > 1.0 {
            complex[pairs] = root;
            pairs += 1;
        }
    });
    Spectrum { nodes, real, complex, vectors, inverse: inverse(vectors, stages) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Hairer and Wanner (1996), section IV.8.
    #[test]
    fn three_stages_have_the_published_values() {
        let Spectrum { nodes, real, complex, .. } = SPECTRA[0];
        let (root, cube) = (6f64.sqrt(), 3f64.cbrt());
        let found = [nodes[0], nodes[1], real, complex[0].re];
        let expected =
            [(4.0 - root) / 10.0, (4.0 + root) / 10.0, 3.0 + cube * cube - cube, 3.0 + (cube - cube * cube) / 2.0];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14), "{found:?}");
    }
}
