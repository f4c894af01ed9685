//! What the types beyond `f64` share: their decimal text, their operators and their named functions.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// A finite number as d.ddd × 10^exponent.
pub struct Decimal {
    pub negative: bool,
    /// In ASCII, with no zero in front. Zero has none.
    pub digits: Vec<u8>,
    pub exponent: i64,
}

impl Decimal {
    /// `whole`·10^`unit`, where `whole` is a string of digits.
    pub fn new(negative: bool, whole: &str, unit: i64) -> Self {
        let digits = Vec::from(whole.trim_start_matches('0').as_bytes());
        let exponent = if digits.is_empty() { 0 } else { unit + digits.len() as i64 - 1 };
        Self { negative, digits, exponent }
    }

    /// Reads text that `f64` has accepted. `None` if it spells an infinity or NaN.
    pub fn parse(text: &str) -> Option<Self> {
        const FAR_OUT_OF_RANGE: i64 = 1 << 40;
        let unsigned = text.trim_start_matches(['+', '-']);
        unsigned.starts_with(|c: char| !c.is_alphabetic()).then_some(())?;
        let (mantissa, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let power = (power.parse::<f64>().ok()? as i64).clamp(-FAR_OUT_OF_RANGE, FAR_OUT_OF_RANGE);
        Some(Self::new(text.starts_with('-'), &alloc::format!("{whole}{fraction}"), power - fraction.len() as i64))
    }

    /// Keeps at most `count` digits, and no zeros at the end.
    pub fn round(&mut self, count: i64) {
        let carries = usize::try_from(count).is_ok_and(|count| self.digits.get(count) >= Some(&b'5'));
        self.digits.truncate(count.max(0) as usize);
        let redundant = if carries { b'9' } else { b'0' };
        while self.digits.pop_if(|digit| *digit == redundant).is_some() {}
        match self.digits.last_mut() {
            Some(last) => *last += u8::from(carries),
            None if carries => (self.digits, self.exponent) = ([b'1'].into(), self.exponent + 1),
            None => self.exponent = 0,
        }
    }

    /// The power of ten that the last digit stands for.
    pub fn unit(&self) -> i64 {
        self.exponent + 1 - self.digits.len() as i64
    }

    /// The digits, with the point after the one that stands for 10^`point`.
    fn positional(&self, point: i64, decimals: i64) -> String {
        let digit = |power: i64| {
            let index = usize::try_from(self.exponent - power).ok();
            char::from(*index.and_then(|index| self.digits.get(index)).unwrap_or(&b'0'))
        };
        let whole = (point..=self.exponent.max(point)).rev().map(digit);
        whole.chain((decimals > 0).then_some('.')).chain((point - decimals..point).rev().map(digit)).collect()
    }

    /// Writes `significant` digits, or the decimals that `f` asks for. Very large and small numbers are always
    /// `scientific` unless decimals are asked for.
    pub fn write(mut self, f: &mut fmt::Formatter, significant: usize, scientific: bool) -> fmt::Result {
        let asked = f.precision().map(|decimals| decimals as i64);
        let whole_digits = if scientific { 1 } else { self.exponent + 1 };
        self.round(asked.map_or(significant as i64, |decimals| whole_digits + decimals));
        let text = if scientific || asked.is_none() && !(-5..16).contains(&self.exponent) {
            format!(
                "{}e{}",
                self.positional(self.exponent, asked.unwrap_or(self.exponent - self.unit())),
                self.exponent
            )
        } else {
            self.positional(0, asked.unwrap_or((-self.unit()).max(1)))
        };
        f.pad_integral(!self.negative, "", &text)
    }
}

/// Completes a number type that has the operators on `&Self`, and `fn write(&self, formatter, scientific)`.
macro_rules! conveniences {
    ([$($generics:tt)*] $number:ty) => {
        conveniences!(operators [$($generics)*] $number, Add add AddAssign add_assign);
        conveniences!(operators [$($generics)*] $number, Sub sub SubAssign sub_assign);
        conveniences!(operators [$($generics)*] $number, Mul mul MulAssign mul_assign);
        conveniences!(operators [$($generics)*] $number, Div div DivAssign div_assign);
        conveniences!(text [$($generics)*] $number, Display false);
        conveniences!(text [$($generics)*] $number, Debug false);
        conveniences!(text [$($generics)*] $number, LowerExp true);

        impl<$($generics)*> $number {
            conveniences!(functions
                sin Sin, cos Cos, tan Tan, asin Asin, acos Acos, atan Atan, sinh Sinh, cosh Cosh, tanh Tanh,
                asinh Asinh, acosh Acosh, atanh Atanh, exp Exp, exp_m1 Expm1, ln Ln, ln_1p Log1p, log10 Log10,
                sqrt Sqrt, cbrt Cbrt, floor Floor
            );

            /// The error function.
            #[must_use]
            pub fn erf(&self) -> Self {
                self.apply(Function::Erf)
            }

            /// As [`f64::powf`].
            #[must_use]
            pub fn powf(&self, exponent: &Self) -> Self {
                self.raise(exponent)
            }

            /// As [`f64::atan2`].
            #[must_use]
            pub fn atan2(&self, x: &Self) -> Self {
                self.angle(x)
            }
        }
    };
    (operators [$($generics:tt)*] $number:ty, $operator:ident $method:ident $assigning:ident $assign:ident) => {
        impl<$($generics)*> core::ops::$operator for $number {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                core::ops::$operator::$method(self, &other)
            }
        }

        impl<$($generics)*> core::ops::$assigning for $number {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = core::ops::$operator::$method(core::mem::replace(self, Self::zero()), &other);
            }
        }
    };
    (text [$($generics:tt)*] $number:ty, $style:ident $scientific:literal) => {
        impl<$($generics)*> core::fmt::$style for $number {
            fn fmt(&self, f: &mut core::fmt::Formatter) -> core::fmt::Result {
                self.write(f, $scientific)
            }
        }
    };
    (functions $($name:ident $function:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[must_use]
        pub fn $name(&self) -> Self {
            self.apply(Function::$function)
        }
    )*};
}
