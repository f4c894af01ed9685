//! Values and slopes of the states' Taylor polynomials.
//!
//! One Horner chain would wait for each product in turn. Four chains in z = h⁴ run side by side, on up to four
//! states at once:
//!
//! ```text
//! y(h)  = y[0] + h·(y[1] + h·Σ hʳ Aᵣ(z)),   Aᵣ(z) = Σ y[4m + r + 2] zᵐ
//! y'(h) = y[1] + h·(Σ (r + 2) hʳ Aᵣ(z) + 4z·Σ hʳ Aᵣ'(z))
//! ```
//!
//! The two largest terms enter last and alone, which keeps the rounding error as small as Horner's.

use core::array::from_fn;

use crate::real::Real;

const CHAINS: usize = 4;

#[inline(always)]
fn add_product<T: Real>(sum: T, a: &T, b: &T) -> T {
    super::jet::add_product::<T, false>(sum, a, b)
}

/// The rows a table needs for this order. Those above the order stay zero.
#[inline(always)]
pub fn padded(order: usize) -> usize {
    1 + (order.max(2) - 1).next_multiple_of(CHAINS)
}

/// Writes the value and the slope in τ, at τ = `h`, of the first `values.len()` columns.
#[inline(always)]
pub fn evaluate<T: Real>(seeds: &[T], rows: &[T], width: usize, h: &T, values: &mut [T], slopes: &mut [T]) {
    let count = values.len();
    let mut first = 0;
    while first + 4 <= count {
        block::<T, 4>(seeds, rows, width, first, h, values, slopes);
        first += 4;
    }
    if first + 2 <= count {
        block::<T, 2>(seeds, rows, width, first, h, values, slopes);
        first += 2;
    }
    if first < count {
        block::<T, 1>(seeds, rows, width, first, h, values, slopes);
    }
}

#[inline(always)]
fn block<T: Real, const LANES: usize>(
    seeds: &[T],
    rows: &[T],
    width: usize,
    first: usize,
    h: &T,
    values: &mut [T],
    slopes: &mut [T],
) {
    let square = h.clone() * h;
    let z = square.clone() * &square;
    let (linear, higher) = rows.split_at(width);
    let linear = &linear[first..][..LANES];
    let mut groups = higher.rchunks_exact(CHAINS * width);
    let Some(top) = groups.next() else { return };
    let mut sums: [[T; LANES]; CHAINS] = from_fn(|r| from_fn(|lane| top[r * width + first + lane].clone()));
    let mut derivatives: [[T; LANES]; CHAINS] = from_fn(|_| from_fn(|_| T::zero()));
    for group in groups {
        for r in 0..CHAINS {
            let row = &group[r * width + first..][..LANES];
            for lane in 0..LANES {
                derivatives[r][lane] = add_product(sums[r][lane].clone(), &derivatives[r][lane], &z);
                sums[r][lane] = add_product(row[lane].clone(), &sums[r][lane], &z);
            }
        }
    }
    let (seeds, values, slopes) =
        (&seeds[first..][..LANES], &mut values[first..][..LANES], &mut slopes[first..][..LANES]);
    for lane in 0..LANES {
        let [a, b, c, d] = [&sums[0][lane], &sums[1][lane], &sums[2][lane], &sums[3][lane]];
        let increment = add_product(linear[lane].clone(), &cubic([a, b, c, d], h, &square), h);
        values[lane] = add_product(seeds[lane].clone(), &increment, h);
        let weighted = [&(T::from_i64(2) * a), &(T::from_i64(3) * b), &(T::from_i64(4) * c), &(T::from_i64(5) * d)];
        let inner = [&derivatives[0][lane], &derivatives[1][lane], &derivatives[2][lane], &derivatives[3][lane]];
        let bend = add_product(cubic(weighted, h, &square), &cubic(inner, h, &square), &(T::from_i64(4) * &z));
        slopes[lane] = add_product(linear[lane].clone(), &bend, h);
    }
}

#[inline(always)]
fn cubic<T: Real>([a, b, c, d]: [&T; 4], h: &T, square: &T) -> T {
    let low = add_product(a.clone(), b, h);
    let high = add_product(c.clone(), d, h);
    add_product(low, &high, square)
}
