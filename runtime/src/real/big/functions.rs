//! dashu's elementary functions, kept from arguments on which they would fail or take very long.

use core::cell::RefCell;

use dashu_float::{ConstCache, Repr};

use super::value::{top, Precision, Value, MAX_EXPONENT};
use crate::real::{Function, Real};

/// Reducing an angle takes π to as many bits as the angle has. Past this many, its sine is NaN.
const LARGEST_ANGLE: i64 = 1 << 16;

fn with_constants<R>(work: impl FnOnce(Option<&mut ConstCache>) -> R) -> R {
    std::thread_local!(static CONSTANTS: RefCell<ConstCache> = const { RefCell::new(ConstCache::new()) });
    CONSTANTS.with_borrow_mut(|constants| work(Some(constants)))
}

pub fn pi(precision: Precision) -> Value {
    Value::from_outcome(Ok(with_constants(|constants| precision.pi(constants))))
}

/// Every function but `erf` and `nearness`.
pub fn apply(value: &Value, function: Function, precision: Precision) -> Value {
    use Function::*;
    let one = Value::Finite(Repr::one());
    let x = match (value, function) {
        (_, Floor) => return value.floor(),
        (_, Clamp) if !value.is_negative() => return value.clone(),
        (_, Sign | Side | Clamp) => return Value::from_f64(value.class().apply(function)),
        (_, SechSquared) => {
            let cosh = apply(value, Cosh, precision);
            return one.over(&cosh.times(&cosh, precision), precision);
        }
        (Value::Other(_), Atan) => return angle(value, &one, precision),
        (Value::Finite(x), _) if !value.is_zero() || function == Acos => x,
        _ => return Value::from_f64(value.class().apply(function)),
    };
    let (size, bits) = (top(x), precision.precision() as i64);
    match function {
        Sin | Cos | Tan if size > LARGEST_ANGLE => return Value::NAN,
        Exp | Expm1 | Sinh | Cosh | Tanh if size > MAX_EXPONENT.ilog2().into() => {
            return Value::from_f64((value.class() * f64::INFINITY).apply(function));
        }
        Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Expm1 | Log1p if size < -bits => return value.clone(),
        Cos | Cosh | Exp if size < -bits => return one,
        _ => {}
    }
    Value::from_outcome(with_constants(|constants| match function {
        Sin => precision.sin(x, constants),
        Cos => precision.cos(x, constants),
        Tan => precision.tan(x, constants),
        Asin => precision.asin(x, constants),
        Acos => precision.acos(x, constants),
        Atan => precision.atan(x, constants),
        Sinh => precision.sinh(x, constants),
        Cosh => precision.cosh(x, constants),
        Tanh => precision.tanh(x, constants),
        Asinh => precision.asinh(x, constants),
        Acosh => precision.acosh(x, constants),
        Atanh => precision.atanh(x, constants),
        Exp => precision.exp(x, constants),
        Expm1 => precision.exp_m1(x, constants),
        Ln => precision.ln(x, constants),
        Log1p => precision.ln_1p(x, constants),
        Log10 => precision.log10(x, constants),
        Sqrt => precision.sqrt(x),
        Cbrt => precision.cbrt(x),
        Erf | Nearness | SechSquared | Sign | Side | Floor | Clamp => unreachable!("these are not dashu's"),
    }))
}

pub fn angle(y: &Value, x: &Value, precision: Precision) -> Value {
    match (y, x) {
        (Value::Finite(rise), Value::Finite(run)) if !y.is_zero() => {
            Value::from_outcome(with_constants(|constants| precision.atan2(rise, run, constants)))
        }
        _ => {
            let eighths = (y.class().atan2(x.class()) / core::f64::consts::FRAC_PI_4).round();
            pi(precision).times(&Value::from_f64(eighths / 4.0), precision)
        }
    }
}

pub fn raise(base: &Value, exponent: &Value, precision: Precision) -> Value {
    if base.is_negative() && exponent.finite().is_some() {
        let size = raise(&base.clone().negated(), exponent, precision);
        return exponent.parity().map_or(Value::NAN, |is_odd| if is_odd { size.negated() } else { size });
    }
    let (Value::Finite(x), Value::Finite(y), false) = (base, exponent, base.is_zero()) else {
        let power = if exponent.finite().is_some() { exponent.class() } else { exponent.to_f64() };
        return Value::from_f64(base.to_f64().powf(power));
    };
    let (whole, fraction) = base.log2();
    let doublings = (whole as f64 + fraction) * exponent.to_f64();
    // The estimate is too coarse to tell for a base very near 1.
    if doublings.abs() > 2.0 * MAX_EXPONENT as f64 && (whole as f64 + fraction).abs() > 1e-6 {
        return Value::from_f64(doublings.exp2());
    }
    Value::from_outcome(with_constants(|constants| precision.powf(x, y, constants)))
}
