//! The real and complex entries of a matrix.

use crate::real::Real;

/// What elimination needs of a number.
pub trait Entry: Clone {
    type Part: Real;

    fn real(value: Self::Part) -> Self;
    /// A norm that is cheap to take.
    fn size(&self) -> Self::Part;
    fn reciprocal(&self) -> Self;
    fn plus(self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// `self − a·b`
    fn less_product(&self, a: &Self, b: &Self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::real(<Self::Part as Real>::zero())
    }

    /// Whether it can be divided by.
    #[inline(always)]
    fn is_pivot(&self) -> bool {
        let size = self.size();
        size > <Self::Part as Real>::zero() && size.is_finite()
    }
}

impl<T: Real> Entry for T {
    type Part = T;

    #[inline(always)]
    fn real(value: T) -> T {
        value
    }
    #[inline(always)]
    fn size(&self) -> T {
        self.abs()
    }
    #[inline(always)]
    fn reciprocal(&self) -> T {
        T::one() / self
    }
    #[inline(always)]
    fn plus(self, other: &T) -> T {
        self + other
    }
    #[inline(always)]
    fn times(&self, other: &T) -> T {
        self.clone() * other
    }
    #[inline(always)]
    fn less_product(&self, a: &T, b: &T) -> T {
        self.clone() - a.clone() * b
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Complex<T> {
    pub re: T,
    pub im: T,
}

impl<T: Real> Entry for Complex<T> {
    type Part = T;

    #[inline(always)]
    fn real(re: T) -> Self {
        Self { re, im: <T as Real>::zero() }
    }
    #[inline(always)]
    fn size(&self) -> T {
        self.re.abs() + self.im.abs()
    }
    #[inline(always)]
    fn reciprocal(&self) -> Self {
        let unit = T::one() / (self.re.clone() * &self.re + self.im.clone() * &self.im);
        if unit > <T as Real>::zero() {
            return Self { re: self.re.clone() * &unit, im: -self.im.clone() * unit };
        }
        // The square has overflowed.
        let (re, im) = (self.re.clone() / self.size(), self.im.clone() / self.size());
        let divisor = re.clone() * &self.re + im.clone() * &self.im;
        Self { re: re / &divisor, im: -im / divisor }
    }
    #[inline(always)]
    fn plus(self, other: &Self) -> Self {
        Self { re: self.re + &other.re, im: self.im + &other.im }
    }
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self {
            re: self.re.clone() * &other.re - self.im.clone() * &other.im,
            im: self.re.clone() * &other.im + self.im.clone() * &other.re,
        }
    }
    #[inline(always)]
    fn less_product(&self, a: &Self, b: &Self) -> Self {
        let product = a.times(b);
        Self { re: self.re.clone() - product.re, im: self.im.clone() - product.im }
    }
}
