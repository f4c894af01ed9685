//! The sign changes of a polynomial on [0, 1], none missed.
//!
//! From each point the polynomial is expanded afresh. An interval ahead is passed if the value, or else the slope,
//! outweighs all higher terms there: then it holds no root, or at most one. Otherwise the interval is halved.

use super::thresholds::{FEWEST_ROOT_BITS, INTERVAL_GROWTH, NARROWEST_INTERVAL, ROUNDS_PER_BIT, ROUNDS_PER_HALVING};
use crate::real::Real;

pub fn value<T: Real>(polynomial: &[T], x: &T) -> T {
    polynomial.iter().rev().fold(T::zero(), |sum, coefficient| sum * x + coefficient)
}

/// Whether the constant outweighs all other terms on [0, `width`]. With `slope`, the same for the derivative.
fn dominates<T: Real>(polynomial: &[T], width: &T, slope: bool) -> bool {
    let terms = polynomial.iter().enumerate().skip(1 + usize::from(slope)).rev();
    let term = |power: usize, coefficient: &T| {
        if slope {
            T::from_i64(power as i64) * coefficient.abs()
        } else {
            coefficient.abs()
        }
    };
    let rest = terms.fold(T::zero(), |sum, (power, coefficient)| (sum + term(power, coefficient)) * width);
    polynomial.get(usize::from(slope)).is_none_or(|leading| leading.abs() > rest)
}

/// Whether it is plain that there is no root.
#[inline]
pub fn is_clear<T: Real>(polynomial: &[T]) -> bool {
    dominates(polynomial, &T::one(), false)
}

/// Puts the sign changes within (0, 1) in `roots`, in order. `scratch` is as long as the polynomial.
pub fn sign_changes<T: Real>(polynomial: &[T], scratch: &mut [T], roots: &mut alloc::vec::Vec<T>) {
    roots.clear();
    // Dividing out the roots at 0 lets one that follows, however closely, be told from them.
    let zeros = polynomial.iter().take_while(|coefficient| **coefficient == T::zero()).count();
    let (polynomial, shifted) = (&polynomial[zeros..], &mut scratch[zeros..polynomial.len()]);
    let Some(first) = polynomial.first() else { return };
    let (mut x, mut width, mut negative) = (T::zero(), T::one(), *first < T::zero());
    let size = polynomial.iter().fold(T::zero(), |sum, coefficient| sum + coefficient.abs());
    while x < T::one() && roots.len() < polynomial.len() && size.is_finite() {
        shifted.clone_from_slice(polynomial);
        for done in 0..if x == T::zero() { 0 } else { shifted.len() - 1 } {
            (done..shifted.len() - 1).rev().for_each(|i| shifted[i] = shifted[i + 1].clone() * &x + &shifted[i]);
        }
        // Where the values are lost in rounding, no narrower interval would tell more.
        let noise =
            polynomial.iter().rev().fold(T::zero(), |sum, coefficient| sum * &x + coefficient.abs()) * T::epsilon();
        let change =
            |width: &T| shifted[1..].iter().rev().fold(T::zero(), |sum, coefficient| (sum + coefficient.abs()) * width);
        width = (width * T::from_i64(INTERVAL_GROWTH)).smaller(T::one() - &x);
        while !dominates(shifted, &width, false)
            && !dominates(shifted, &width, true)
            && change(&width) > noise
            && width > x.clone() * T::epsilon() * T::from_i64(NARROWEST_INTERVAL)
        {
            width = width * T::from_f64(0.5);
        }
        let next = if width == T::one() - &x { T::one() } else { x.clone() + &width };
        let at_next = value(polynomial, &next);
        if at_next != T::zero() && (at_next < T::zero()) != negative {
            let oriented = |x: &T| if negative { -value(polynomial, x) } else { value(polynomial, x) };
            let inside = (oriented(&x), x);
            roots.push(first_outside(inside, (-at_next.abs(), next.clone()), None, oriented));
            negative = !negative;
        }
        x = next;
    }
}

/// Narrows the bracket of a root to neighbouring numbers, and returns the one at which `function` is not positive.
///
/// Each end is a value with its place. The method is the Illinois variant of false position, with bisection whenever
/// that is slow. NaN counts as outside.
pub fn first_outside<T: Real>(
    mut inside: (T, T),
    mut outside: (T, T),
    mut guess: Option<T>,
    mut function: impl FnMut(&T) -> T,
) -> T {
    let half = T::from_f64(0.5);
    let mut moved_inside = None;
    let mut earlier_width = (outside.1.clone() - &inside.1).abs();
    for round in 0..ROUNDS_PER_BIT * T::precision_bits().max(FEWEST_ROOT_BITS) {
        let gap = outside.1.clone() - &inside.1;
        let middle = gap.clone() * &half + &inside.1;
        // Two parts can hold a far finer difference than the precision stands for.
        let is_closed = !T::PRIMITIVE && gap.abs() <= middle.abs() * T::epsilon();
        if middle == inside.1 || middle == outside.1 || is_closed {
            break;
        }
        let secant = inside.0.clone() / (inside.0.clone() - &outside.0) * &gap + &inside.1;
        let is_slow = (round + 1).is_multiple_of(ROUNDS_PER_HALVING)
            && gap.abs() > core::mem::replace(&mut earlier_width, gap.abs()) * &half;
        let mut x = guess.take().unwrap_or(secant);
        // A root within rounding of one end is closed in on from the other side by the smallest step.
        let least = x.abs() * T::epsilon() * if gap < T::zero() { -T::one() } else { T::one() };
        if x == inside.1 {
            x = x + least;
        } else if x == outside.1 {
            x = x - least;
        }
        let is_within = (x > inside.1 && x < outside.1) || (x < inside.1 && x > outside.1);
        let x = if is_within && !is_slow { x } else { middle };
        let value = function(&x);
        if value == T::zero() {
            return x;
        }
        let is_inside = value > T::zero();
        let (moved, kept) = if is_inside { (&mut inside, &mut outside) } else { (&mut outside, &mut inside) };
        *moved = (value, x);
        if moved_inside.replace(is_inside) == Some(is_inside) {
            kept.0 = kept.0.clone() * &half;
        }
    }
    outside.1
}

#[cfg(test)]
mod tests {
    use alloc::vec;
    use alloc::vec::Vec;

    fn found(roots: &[f64]) -> Vec<f64> {
        let mut polynomial = vec![1.0];
        for root in roots {
            polynomial.insert(0, 0.0);
            (0..polynomial.len() - 1).for_each(|i| polynomial[i] -= root * polynomial[i + 1]);
        }
        let mut found = Vec::new();
        super::sign_changes(&polynomial, &mut polynomial.clone(), &mut found);
        found
    }

    #[test]
    fn roots_in_clusters_and_beside_the_start() {
        let cases: [(&[f64], &[f64], f64); 5] = [
            (&[0.1, 0.3, 0.5, 0.7, 0.9, -0.2, 1.1], &[0.1, 0.3, 0.5, 0.7, 0.9], 1e-12),
            (&[0.6, 0.600001], &[0.6, 0.600001], 1e-9),
            (&[0.0, 0.0, 1e-30], &[1e-30], 1e-44),
            (&[0.25, 0.25, 0.25], &[0.25], 1e-5),
            (&[0.5, 0.5, 2.0], &[], 0.0),
        ];
        for (roots, expected, tolerance) in cases {
            let found = found(roots);
            let agrees =
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
            assert!(agrees, "{roots:?}: {found:?}");
        }
    }
}
