//! Convolutions of series of vectors, each kept with its orders side by side.
//!
//! A term takes two loads, which cost more than its multiply-add. So an even order also sums the next order's terms,
//! all but the newest, from the same loads. The terms keep the order that they have in `convolution`.

#![allow(unsafe_code)]

use alloc::vec;
use alloc::vec::Vec;

use crate::kernel::trial::UNROLLED_ORDER;
use crate::kernel::vector::Quad;
use crate::real::Real;

/// The series of one convolution, and for a power each lane's p and q.
pub type Operands<E> = ([u32; 2], E);

pub struct Histories {
    /// Order j of series u is at u·`stride` + j − 1.
    series: Vec<Quad>,
    stride: usize,
    halves: Vec<Operands<()>>,
    wholes: Vec<Operands<()>>,
    powers: Vec<Operands<[Quad; 2]>>,
    /// By kind, H(a, b) and H(b, a) of the next order, so far.
    carried: [Vec<[Quad; 2]>; 3],
    /// The halves, wholes and powers.
    pub sums: [Vec<Quad>; 3],
}

impl Histories {
    pub fn new(count: usize, [halves, wholes]: [Vec<Operands<()>>; 2], powers: Vec<Operands<[Quad; 2]>>) -> Self {
        let (counts, stride, zero) = ([halves.len(), wholes.len(), powers.len()], UNROLLED_ORDER - 2, Quad::zero());
        let (carried, sums) = (counts.map(|count| vec![[zero; 2]; count]), counts.map(|count| vec![zero; count]));
        Self { series: vec![zero; count * stride], stride, halves, wholes, powers, carried, sums }
    }

    /// The place for order j of each series.
    #[inline(always)]
    pub fn order(&mut self, j: usize) -> impl Iterator<Item = &mut Quad> {
        if j > self.stride {
            self.lengthen();
        }
        self.series.chunks_exact_mut(self.stride).map(move |series| &mut series[j - 1])
    }

    #[cold]
    fn lengthen(&mut self) {
        let twice = self.series.chunks_exact(self.stride).flat_map(|series| series.iter().chain(series));
        (self.series, self.stride) = (twice.copied().collect(), 2 * self.stride);
    }

    /// Sums the interiors at order k, which must come in turn from 1. Only for a fused jet.
    #[inline(always)]
    pub fn sum(&mut self, k: usize) {
        // SAFETY: on x86 a fused jet shows that the processor has these features.
        unsafe { self.sum_unrolled(k) }
    }

    #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,fma"))]
    #[inline(never)]
    unsafe fn sum_unrolled(&mut self, k: usize) {
        macro_rules! unroll {
            ($($k:literal)*) => {
                match k {
                    1 => self.sums.iter_mut().for_each(|sums| sums.fill(Quad::from_f64(-0.0))),
                    _ if k % 2 == 1 => self.sum_all::<false>(k),
                    $($k => self.sum_all::<true>($k),)*
                    _ => self.sum_all::<true>(k),
                }
            };
        }
        unroll!(2 4 6 8 10 12 14 16 18 20)
    }

    #[inline(always)]
    fn sum_all<const EVEN: bool>(&mut self, k: usize) {
        let Self { series, stride, halves, wholes, powers, carried, sums } = self;
        let (series, stride) = (&series[..], *stride);
        let past = |u: u32| &series[u as usize * stride..][..k - 1];
        for (((u, _), carried), sum) in halves.iter().zip(&mut carried[0]).zip(&mut sums[0]) {
            *sum = both_halves::<EVEN, false>(past(u[0]), past(u[0]), None, carried)[0];
        }
        for ((([u, v], _), carried), sum) in wholes.iter().zip(&mut carried[1]).zip(&mut sums[1]) {
            let [low, high] = both_halves::<EVEN, true>(past(*u), past(*v), None, carried);
            *sum = low + high;
        }
        for ((([w, u], exponent), carried), sum) in powers.iter().zip(&mut carried[2]).zip(&mut sums[2]) {
            let [low, high] = both_halves::<EVEN, true>(past(*w), past(*u), Some(*exponent), carried);
            *sum = low + high;
        }
    }
}

/// H(a, b), and H(b, a) if `BOTH`. With an exponent p/q, aᵢ·bⱼ has the weight pj − qi.
#[inline(always)]
fn both_halves<const EVEN: bool, const BOTH: bool>(
    a: &[Quad],
    b: &[Quad],
    exponent: Option<[Quad; 2]>,
    carried: &mut [Quad; 2],
) -> [Quad; 2] {
    let k = a.len() + 1;
    macro_rules! weighted {
        ($value:expr, $i:expr, $j:expr) => {
            match exponent {
                Some([p, q]) => (p * Quad::from_i64($j as i64)).add_product(&q, &Quad::from_i64(-($i as i64))) * $value,
                None => $value,
            }
        };
    }
    macro_rules! add_terms {
        ($sums:ident, $older:expr, $newer:expr) => {
            let (older, newer) = ($older, $newer);
            $sums[0] = $sums[0].add_product(&weighted!(a[older - 1], older, newer), &b[newer - 1]);
            if BOTH {
                $sums[1] = $sums[1].add_product(&weighted!(b[older - 1], newer, older), &a[newer - 1]);
            }
        };
    }
    if !EVEN {
        let mut sums = *carried;
        add_terms!(sums, 1, k - 1);
        return sums;
    }
    let (middle, half, mut next) = (k / 2, Quad::from_f64(0.5), [Quad::from_f64(-0.0); 2]);
    let (x, y) = (a[middle - 1], b[middle - 1]);
    let mut sums = [weighted!(x, middle, middle) * y * half, weighted!(y, middle, middle) * x * half];
    for j in (1..middle).rev() {
        add_terms!(next, j + 1, k - j);
        add_terms!(sums, j, k - j);
    }
    *carried = next;
    sums
}
