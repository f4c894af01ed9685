//! The number trait: its own functions, and a type that is not `Copy`.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use odesmith::internal::{Function, LOG_UNIT, Sealed};
use odesmith::prelude::*;

#[test]
fn erf_is_within_a_few_units_of_the_last_place() {
    for x in (-7000..7000).map(|i| f64::from(i) / 1000.0).chain([1e-300, 1e-9, 1e300]) {
        let (found, expected) = (x.apply(Function::Erf), libm::erf(x));
        assert!((found - expected).abs() <= 3.0 * f64::EPSILON * expected.abs(), "erf({x}) = {found}, not {expected}");
        let (found, expected) = ((x as f32).apply(Function::Erf), libm::erff(x as f32));
        assert!((found - expected).abs() <= 3.0 * f32::EPSILON * expected.abs(), "erf({x}) = {found}, not {expected}");
    }
}

#[test]
fn rough_logarithms_keep_their_stated_accuracy() {
    for power in (-1000..1000).map(|i| f64::from(i) * 0.117) {
        let fixed = (power * LOG_UNIT as f64) as i64;
        assert!((f64::rough_exp2(fixed) / power.exp2() - 1.0).abs() < 0.01);
        assert!((f64::from(f32::rough_exp2(fixed)) / power.exp2() - 1.0).abs() < 0.01);
        assert!((power.exp2().rough_log2() - fixed).abs() < LOG_UNIT * 9 / 100);
    }
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
struct Boxed(Box<f64>);

fn boxed(value: f64) -> Boxed {
    Boxed(Box::new(value))
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Boxed {
            type Output = Self;
            fn $method(self, other: Self) -> Self { self.$method(&other) }
        }
        impl $operator<&Self> for Boxed {
            type Output = Self;
            fn $method(self, other: &Self) -> Self { boxed((*self.0).$method(*other.0)) }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Boxed {
    type Output = Self;
    fn neg(self) -> Self {
        boxed(-*self.0)
    }
}

impl fmt::Display for Boxed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Sealed for Boxed {}

#[rustfmt::skip]
impl Real for Boxed {
    const PRIMITIVE: bool = false;
    const MAX_EXPONENT: i64 = <f64 as Real>::MAX_EXPONENT;
    fn from_i64(value: i64) -> Self { boxed(value as f64) }
    fn from_f64(value: f64) -> Self { boxed(value) }
    fn to_f64(&self) -> f64 { *self.0 }
    fn pi() -> Self { boxed(f64::pi()) }
    fn epsilon() -> Self { boxed(f64::EPSILON) }
    fn abs(&self) -> Self { boxed(f64::abs(*self.0)) }
    fn is_finite(&self) -> bool { f64::is_finite(*self.0) }
    fn literal(_: &str, double: f64, _: f32) -> Self { boxed(double) }
    fn default_tolerance() -> Self { boxed(f64::default_tolerance()) }
    fn add_product(self, a: &Self, b: &Self) -> Self { boxed(self.0.add_product(&a.0, &b.0)) }
    fn apply(&self, function: Function) -> Self { boxed(self.0.apply(function)) }
    fn raise(&self, exponent: &Self) -> Self { boxed(self.0.raise(&exponent.0)) }
    fn angle(&self, x: &Self) -> Self { boxed(self.0.angle(&x.0)) }
    fn rough_log2(&self) -> i64 { self.0.rough_log2() }
    fn rough_exp2(power: i64) -> Self { boxed(f64::rough_exp2(power)) }
}

#[test]
fn a_number_on_the_heap_gives_the_same_bits() {
    ode!(file = "examples/models/kepler.ode");
    let (plain, heap) =
        (Kepler::new().problem().solve_final().unwrap(), Kepler::<Boxed>::default().problem().solve_final().unwrap());
    assert_eq!([plain.x, plain.dy], [*heap.x.0, *heap.dy.0]);
}
