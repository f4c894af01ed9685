//! Nodes and eigenvectors for any number of stages, in the working precision. The formulas are those of `spectrum`.
//!
//! The eigenvectors lose about two bits per stage, so `f64` cannot steer the iteration of a high order.

use alloc::vec;
use alloc::vec::Vec;

use crate::linear::{Complex, Entry};
use crate::real::{Real, LOG_UNIT};

/// The zeros of Pₛ − Pₛ₋₁ by Newton's method, with (1 + x)·(Pₛ − Pₛ₋₁)′ = s·(Pₛ + Pₛ₋₁), moved to (0, 1].
pub fn nodes<T: Real>(stages: usize) -> Vec<T> {
    let s = stages as i64;
    let improve = |x: T, _| {
        let (lower, higher) = (1..s).fold((T::one(), x.clone()), |(lower, higher), k| {
            let next = (T::from_i64(2 * k + 1) * &x * &higher - T::from_i64(k) * lower) / T::from_i64(k + 1);
            (higher, next)
        });
        x.clone() - (higher.clone() - &lower) * (T::one() + x) / ((higher + lower) * T::from_i64(s))
    };
    let node = |k: i64| {
        let guess = T::from_f64(((k as f64 + 0.25) * core::f64::consts::PI / s as f64).cos());
        ((0..T::precision_bits().ilog2() + 2).fold(guess, improve) + T::one()) * T::from_f64(0.5)
    };
    (1..s).rev().map(node).chain([T::one()]).collect()
}

/// M(x), M′(x), M″(x), …
fn derivatives<T: Real>(nodes: &[T], x: &T) -> Vec<T> {
    let mut derivatives = vec![<T as Real>::zero(); nodes.len() + 1];
    derivatives[0] = T::one();
    for node in nodes {
        let factor = x.clone() - node;
        for j in (0..derivatives.len()).rev() {
            let lower = if j > 0 { T::from_i64(j as i64) * &derivatives[j - 1] } else { <T as Real>::zero() };
            derivatives[j] = lower.add_product(&derivatives[j], &factor);
        }
    }
    derivatives
}

fn minus<T: Real>(a: &Complex<T>, b: &Complex<T>) -> Complex<T> {
    Complex { re: a.re.clone() - &b.re, im: a.im.clone() - &b.im }
}

/// Σ M⁽ʲ⁾·λˢ⁻ʲ, and its slope in λ.
fn eigenfunction<T: Real>(derivatives: &[T], lambda: &Complex<T>) -> [Complex<T>; 2] {
    derivatives.iter().fold([Entry::zero(), Entry::zero()], |[value, slope]: [Complex<T>; 2], derivative| {
        [value.times(lambda).plus(&Entry::real(derivative.clone())), slope.times(lambda).plus(&value)]
    })
}

/// The real eigenvalue, then one of each conjugate pair, by Aberth's iteration from the arc that they lie near.
fn eigenvalues<T: Real>(nodes: &[T]) -> Vec<Complex<T>> {
    const MOST_SWEEPS: usize = 200;
    let (at_zero, s) = (derivatives(nodes, &<T as Real>::zero()), nodes.len() as f64);
    let guess = |k: usize| {
        let (sine, cosine) = (2.4 * k as f64 / s).sin_cos();
        Complex { re: T::from_f64(1.4 * s * cosine), im: T::from_f64(1.7 * s * sine) }
    };
    let mut roots: Vec<_> = (0..=nodes.len() / 2).map(guess).collect();
    for _ in 0..MOST_SWEEPS {
        let mut largest = <T as Real>::zero();
        for k in 0..roots.len() {
            let [value, slope] = eigenfunction(&at_zero, &roots[k]);
            let conjugates = roots[1..].iter().map(|root| Complex { re: root.re.clone(), im: -root.im.clone() });
            let others = roots[..k].iter().chain(&roots[k + 1..]).cloned().chain(conjugates);
            let repulsion =
                others.fold(Entry::zero(), |sum: Complex<T>, other| sum.plus(&minus(&roots[k], &other).reciprocal()));
            let step = value.times(&slope.less_product(&value, &repulsion).reciprocal());
            (roots[k], largest) = (minus(&roots[k], &step), largest.larger(step.size()));
        }
        roots[0].im = <T as Real>::zero();
        // The convergence is cubic, so this sweep has reached the rounding error.
        if largest.rough_log2() < -(T::precision_bits() as i64) * LOG_UNIT / 3 {
            break;
        }
    }
    roots
}

/// Gauss-Jordan elimination with partial pivoting.
fn inverse<T: Real>(matrix: &[T], size: usize) -> Vec<T> {
    let unit = |i: usize| (0..size).map(move |j| T::from_i64((i == j).into()));
    let mut rows: Vec<Vec<T>> =
        matrix.chunks_exact(size).enumerate().map(|(i, row)| row.iter().cloned().chain(unit(i)).collect()).collect();
    for k in 0..size {
        let best = (k..size).fold(k, |best, i| if rows[i][k].abs() > rows[best][k].abs() { i } else { best });
        rows.swap(k, best);
        let pivot: Vec<T> = rows[k].iter().map(|entry| entry.clone() / &rows[k][k]).collect();
        for row in &mut rows {
            let factor = -row[k].clone();
            row.iter_mut()
                .zip(&pivot)
                .skip(k)
                .for_each(|(entry, pivot)| *entry = entry.clone().add_product(&factor, pivot));
        }
        rows[k] = pivot;
    }
    rows.into_iter().flat_map(|row| row.into_iter().skip(size)).collect()
}

/// The eigenvalues as real numbers, the eigenvectors by columns, and their inverse by columns, one after another.
pub fn spectrum<T: Real>(nodes: &[T]) -> Vec<T> {
    let at_nodes: Vec<_> = nodes.iter().map(|node| derivatives(nodes, node)).collect();
    let (mut values, mut vectors) = (Vec::new(), Vec::new());
    for (index, lambda) in eigenvalues(nodes).into_iter().enumerate() {
        let vector: Vec<_> =
            at_nodes.iter().map(|derivatives| eigenfunction(derivatives, &lambda)[0].clone()).collect();
        let unit = vector[nodes.len() - 1].reciprocal();
        let (real, imaginary): (Vec<_>, Vec<_>) =
            vector.iter().map(|entry| entry.times(&unit)).map(|entry| (entry.re, -entry.im)).unzip();
        values.push(lambda.re);
        vectors.extend(real);
        if index > 0 {
            values.push(lambda.im);
            vectors.extend(imaginary);
        }
    }
    let inverse = inverse(&vectors, nodes.len());
    [values, vectors, inverse].into_iter().flatten().collect()
}
