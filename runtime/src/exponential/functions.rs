//! The public functions that evaluate the T and Γ functions for given coefficients.

use alloc::vec::Vec;
use core::array::from_fn;

use super::kernel::WideTable;
use super::{halvings, Matrix};
use crate::cause::Cause;
use crate::real::{Real, Wide, LOG_UNIT};

const MOST_FUNCTIONS: usize = 10_000;

/// Γ₀(h) to Γ_(count − 1)(h) by rows, for `columns` as the inputs. Γ₀ has all columns.
fn functions<T: Real>(rows: &[Vec<T>], columns: &[usize], h: &T, count: usize) -> Result<Vec<Vec<Vec<T>>>, Cause> {
    if count > MOST_FUNCTIONS {
        return Err(Cause::invalid("the number of functions", alloc::format!("at most {MOST_FUNCTIONS}")));
    }
    let (size, terms) = (rows.len(), count.saturating_sub(1));
    let mut matrix = Matrix::new(columns.len(), 0, terms);
    rows.iter().for_each(|row| matrix.add_row(row.iter().cloned().enumerate()));
    matrix.end_block(columns.iter().copied().enumerate());
    let doublings = halvings(&matrix, h).ok_or_else(|| Cause::invalid("each argument", "finite"))?;
    let mut table = WideTable::short(&matrix, h.clone() * T::rough_exp2(-doublings * LOG_UNIT));
    (0..doublings).for_each(|_| table.double(&matrix));

    let (entry, one) = (|i: usize, j: usize| &table.entries[i * matrix.blocks[0].width + j], T::Wide::of(&T::one()));
    let first =
        |i: usize, j: usize| if i == j && table.units[i] { entry(i, j).plus(&one) } else { entry(i, j).clone() };
    let mut functions: Vec<Vec<Vec<T>>> = Vec::new();
    functions.push((0..size).map(|i| (0..size).map(|j| first(i, j).rounded()).collect()).collect());
    let mut factor = one.clone();
    for k in 0..terms {
        let row =
            |i: usize| (0..columns.len()).map(|j| entry(i, size + j * terms + k).times(&factor).rounded()).collect();
        functions.push((0..size).map(row).collect());
        factor = factor.times(&Wide::of(h)).over(k as u32 + 1);
    }
    if functions.iter().flatten().flatten().any(|value| !value.is_finite()) {
        return Err(Cause::invalid("the step", "short enough for the functions to stay finite"));
    }
    Ok(functions)
}

/// The first `count` Γ functions of the matrix `a`, by rows (Reyes et al., 2008).
///
/// Γₖ(h) = Σⱼ hᵏ⁺ʲAʲ/(k + j)!, so Γ₀ is exp(hA). The matrix may be singular or defective. The functions are computed
/// with about 53 more bits, and rounded once. It is an error if an argument or a result is not finite.
///
/// ```
/// # use odesmith_runtime::gamma_functions;
/// let gamma = gamma_functions(&[[0.0, 1.0], [-1.0, 0.0]], 0.5, 2).unwrap();
/// assert_eq!([gamma[0][0][0], gamma[1][0][0]], [0.5f64.cos(), 0.5f64.sin()]);
/// ```
pub fn gamma_functions<T: Real, const N: usize>(
    a: &[[T; N]; N],
    h: T,
    count: usize,
) -> Result<Vec<[[T; N]; N]>, Cause> {
    if N == 0 {
        return Err(Cause::invalid("the matrix", "at least 1 by 1"));
    }
    let functions = functions(&a.each_ref().map(|row| Vec::from(&row[..])), &from_fn::<_, N, _>(|j| j), &h, count)?;
    Ok(functions.iter().take(count).map(|rows| from_fn(|i| from_fn(|j| rows[i][j].clone()))).collect())
}

/// The first `count` T functions at `h`, each followed by its derivative (Cortés-Molina et al., 2019).
///
/// With L = (D² + β²)(D² + γD + α), T₀ to T₃ solve L·T = 0 with one derivative starting at 1 and the others at 0.
/// Each later Tₙ solves L·T = tⁿ⁻⁴/(n − 4)! from rest. It is an error if an argument or a result is not finite.
///
/// ```
/// # use odesmith_runtime::t_functions;
/// let [t3, _] = t_functions(1.0f64, 0.0, 1.0, 0.9, 4).unwrap()[3];
/// assert!((t3 - (0.9f64.sin() - 0.9 * 0.9f64.cos()) / 2.0).abs() < 1e-16);
/// ```
pub fn t_functions<T: Real>(alpha: T, gamma: T, beta: T, h: T, count: usize) -> Result<Vec<[T; 2]>, Cause> {
    let (square, number) = (beta.clone() * beta, |value: i64| T::from_i64(value));
    // In the states (x, x', g, g') no coefficient is a rounded sum, as those of the companion matrix are.
    let rows = [
        [0, 1, 0, 0].map(number),
        [-alpha.clone(), -gamma.clone(), T::one(), T::zero()],
        [0, 0, 0, 1].map(number),
        [T::zero(), T::zero(), -square, T::zero()],
    ];
    let functions = functions(&rows.map(Vec::from_iter), &[3], &h, count.saturating_sub(3))?;
    // g = x'' + γx' + αx and g' = x''' + γx'' + αx' at the start.
    let first = |n: usize, u: &[T]| match n {
        0 => u[0].clone().add_product(&alpha, &u[2]),
        1 => u[1].clone().add_product(&gamma, &u[2]).add_product(&alpha, &u[3]),
        2 => u[2].clone().add_product(&gamma, &u[3]),
        _ => u[3].clone(),
    };
    let function =
        |n: usize| from_fn(|row| if n < 4 { first(n, &functions[0][row]) } else { functions[n - 3][row][0].clone() });
    Ok((0..count).map(function).collect())
}
