//! A vector as a number type, so that a model's own kernels work on several numbers at once.
//!
//! Arithmetic is by lane, and no lane affects another. A comparison holds only if it holds in every lane, and whatever
//! gives one plain number speaks of the first lane.

use core::array::from_fn;
use core::cmp::Ordering;
use core::num::ParseFloatError;
use core::ops::{Add, Div, Mul, Neg, Sub};
use core::{fmt, str::FromStr};

use super::{elementary, Block, Vector};
use crate::real::{Function, Literals, Real, Sealed, Wide};

/// Several numbers.
#[derive(Clone, Copy)]
pub struct Lanes<V, const N: usize>(pub V);

impl<V: Vector<N>, const N: usize> Lanes<V, N> {
    #[inline(always)]
    pub(crate) fn get(&self) -> [f64; N] {
        self.0.block().0
    }

    #[inline(always)]
    pub(crate) fn of(values: [f64; N]) -> Self {
        Self(V::load(Block(values)))
    }

    #[cfg(feature = "parallel")]
    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, value: f64) {
        let mut values = self.get();
        values[lane] = value;
        *self = Self::of(values);
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $lanewise:ident,)*) => {$(
        impl<V: Vector<N>, const N: usize> $operator for Lanes<V, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$lanewise(other.0))
            }
        }

        impl<V: Vector<N>, const N: usize> $operator<&Self> for Lanes<V, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: &Self) -> Self {
                Self(self.0.$lanewise(other.0))
            }
        }
    )*};
}

operators! { Add add plus, Sub sub minus, Mul mul times, Div div over, }

impl<V: Vector<N>, const N: usize> Neg for Lanes<V, N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(V::splat(-0.0).minus(self.0))
    }
}

impl<V: Vector<N>, const N: usize> PartialEq for Lanes<V, N> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<V: Vector<N>, const N: usize> PartialOrd for Lanes<V, N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let orderings = self.get().into_iter().zip(other.get()).map(|(a, b)| a.partial_cmp(&b));
        orderings.reduce(|a, b| a.filter(|_| a == b))?
    }
}

macro_rules! formats {
    ($($format:ident)*) => {$(
        impl<V: Vector<N>, const N: usize> fmt::$format for Lanes<V, N> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_list().entries(self.get()).finish()
            }
        }
    )*};
}

formats!(Debug Display LowerExp);

impl<V: Vector<N>, const N: usize> FromStr for Lanes<V, N> {
    type Err = ParseFloatError;

    fn from_str(text: &str) -> Result<Self, ParseFloatError> {
        text.parse().map(Self::from_f64)
    }
}

impl<V, const N: usize> Sealed for Lanes<V, N> {}

impl<V: Vector<N>, const N: usize> Real for Lanes<V, N> {
    type Wide = [<f64 as Real>::Wide; N];
    const PRIMITIVE: bool = true;
    const MAX_EXPONENT: i64 = f64::MAX_EXPONENT;

    #[inline(always)]
    fn from_i64(value: i64) -> Self {
        Self::from_f64(value as f64)
    }
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self(V::splat(value))
    }
    fn to_f64(&self) -> f64 {
        self.get()[0]
    }
    #[inline(always)]
    fn pi() -> Self {
        Self::from_f64(f64::pi())
    }
    fn epsilon() -> Self {
        Self::from_f64(f64::EPSILON)
    }
    #[inline(always)]
    fn abs(&self) -> Self {
        Self(self.0.max((-*self).0))
    }
    fn is_finite(&self) -> bool {
        self.get().iter().all(|value| value.is_finite())
    }
    #[inline(always)]
    fn literal(_: &str, rounded: Literals) -> Self {
        Self::from_f64(rounded.0)
    }
    fn default_tolerance() -> Self {
        Self::from_f64(f64::default_tolerance())
    }
    #[inline(always)]
    fn add_product(self, a: &Self, b: &Self) -> Self {
        Self(a.0.mul_add(b.0, self.0))
    }
    #[inline(always)]
    fn apply(&self, function: Function) -> Self {
        Self(elementary::apply(self.0, function))
    }
    #[inline(always)]
    fn raise(&self, exponent: &Self) -> Self {
        Self::of(from_fn(|lane| self.get()[lane].powf(exponent.get()[lane])))
    }
    #[inline(always)]
    fn angle(&self, x: &Self) -> Self {
        Self::of(from_fn(|lane| self.get()[lane].atan2(x.get()[lane])))
    }
    fn rough_log2(&self) -> i64 {
        self.to_f64().rough_log2()
    }
    fn rough_exp2(power: i64) -> Self {
        Self::from_f64(f64::rough_exp2(power))
    }
    #[inline(always)]
    fn select(&self, yes: &Self, no: &Self) -> Self {
        let (mut values, yes, no) = (self.get(), yes.get(), no.get());
        for lane in 0..values.len() {
            values[lane] = values[lane].select(&yes[lane], &no[lane]);
        }
        Self::of(values)
    }
    #[inline(always)]
    fn pick(sources: [(&Self, usize); 4]) -> Self {
        let mut values = [0.0; N];
        for lane in 0..N {
            let (source, from) = sources[lane % sources.len()];
            values[lane] = source.get()[from % N];
        }
        Self::of(values).in_register()
    }
    #[inline(always)]
    fn in_register(self) -> Self {
        Self(self.0.in_register())
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self(other.0.max(self.0))
    }
}

impl<V: Vector<N>, W: Wide<f64>, const N: usize> Wide<Lanes<V, N>> for [W; N] {
    fn of(value: &Lanes<V, N>) -> Self {
        value.get().each_ref().map(W::of)
    }
    fn rounded(&self) -> Lanes<V, N> {
        Lanes::of(self.each_ref().map(W::rounded))
    }
    fn plus(&self, other: &Self) -> Self {
        from_fn(|lane| self[lane].plus(&other[lane]))
    }
    fn times(&self, other: &Self) -> Self {
        from_fn(|lane| self[lane].times(&other[lane]))
    }
    fn over(&self, divisor: u32) -> Self {
        from_fn(|lane| self[lane].over(divisor))
    }
    fn shifted(&self, power: i32) -> Self {
        from_fn(|lane| self[lane].shifted(power))
    }
    fn is_zero(&self) -> bool {
        self.iter().all(W::is_zero)
    }
}
