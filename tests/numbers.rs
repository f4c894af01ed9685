//! The number types and their functions.

#[path = "common/largest.rs"]
mod largest;

use largest::largest;
use odesmith::internal::{Function, LOG_UNIT};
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

/// Each function at 0.7, or `acosh` at 1.7, from mpmath.
const VALUES: [(Function, &str); 21] = [
    (Function::Sin, "0.64421768723769105367261435139872018306581384457369"),
    (Function::Cos, "0.7648421872844884262558599901918649092682105503737"),
    (Function::Tan, "0.8422883804630794481281350022129377171872212508042"),
    (Function::Asin, "0.77539749661075306374035335271498711355578873864116"),
    (Function::Acos, "0.79539883018414355549096833892476432854279596104639"),
    (Function::Atan, "0.61072596438920861654375887649023609381850306612883"),
    (Function::Sinh, "0.75858370183953350345987464759276815415493761421703"),
    (Function::Cosh, "1.2551690056309430181646747409902971158626047799288"),
    (Function::Tanh, "0.60436777711716349630868718310382647501556664741686"),
    (Function::SechSquared, "0.63473958998245858736701475785102111102123123121772"),
    (Function::Asinh, "0.65266656608235578680868634410967589744239743329899"),
    (Function::Acosh, "1.1232309825872958895311457962279854072130811849927"),
    (Function::Atanh, "0.8673005276940531944271446904753004154703562273815"),
    (Function::Exp, "2.0137527074704765216245493885830652700175423941459"),
    (Function::Expm1, "1.0137527074704765216245493885830652700175423941459"),
    (Function::Ln, "-0.35667494393873237891263871124118447796401675904691"),
    (Function::Log1p, "0.53062825106217039623154316318876232798710152395697"),
    (Function::Log10, "-0.15490195998574316928778374140736380651642760367603"),
    (Function::Sqrt, "0.83666002653407554797817202578518748939281536929867"),
    (Function::Cbrt, "0.88790400174260070842926895525287714068233602143858"),
    (Function::Erf, "0.67780119383741847297562880924415139671628817433487"),
];

type Long = Big<50>;

fn lengthened(x: DoubleDouble) -> Long {
    Long::from_f64(x.to_f64()) + Long::from_f64((x - DoubleDouble::from_f64(x.to_f64())).to_f64())
}

fn relative_error(found: &Long, expected: &Long) -> f64 {
    if found == expected { 0.0 } else { ((found.clone() - expected) / expected).abs().to_f64() }
}

/// Numbers of both signs from 1e-12 to 600 with every bit in use, many of them near 1 or a multiple of π/2.
fn arguments() -> impl Iterator<Item = DoubleDouble> {
    let number = DoubleDouble::from_f64;
    (1..120).flat_map(move |i| {
        let share = (f64::from(i) * 0.618_033_988_749_895).fract();
        let [tiny, plain] =
            [1e-12f64.powf(share), 600f64.powf(share) - 1.0].map(|x| number(x) * number(3.0) / number(7.0));
        let quarter = DoubleDouble::pi() * number(f64::from(i) / 2.0);
        [tiny, plain, number(1.0) + tiny, number(1.0) - tiny, quarter + tiny].into_iter().flat_map(|x| [x, -x])
    })
}

#[test]
fn long_functions_match_published_digits() {
    for (function, value) in VALUES {
        let x: Long = if function == Function::Acosh { "1.7" } else { "0.7" }.parse().unwrap();
        assert!(relative_error(&x.apply(function), &value.parse().unwrap()) < 2e-49, "{function:?}");
    }
}

#[test]
fn double_double_functions_have_30_digits() {
    for ((function, _), x) in VALUES.into_iter().flat_map(|value| arguments().map(move |x| (value, x))) {
        let (found, expected) = (x.apply(function), lengthened(x).apply(function));
        if expected.is_finite() {
            assert!(
                relative_error(&lengthened(found), &expected) < 1e-30,
                "{function:?}({x}) = {found}, not {expected}"
            );
        } else {
            assert!(!found.is_finite(), "{function:?}({x}) = {found}");
        }
    }
    for (x, y) in arguments().zip(arguments().skip(13)) {
        let (a, b) = (lengthened(x), lengthened(y));
        let exponent = y.sin() * DoubleDouble::from_i64(3);
        for (found, expected) in [
            (x + y, a.clone() + &b),
            (x * y, a.clone() * &b),
            (x / y, a.clone() / &b),
            (x.atan2(&y), a.atan2(&b)),
            (x.abs().powf(&exponent), a.abs().powf(&lengthened(exponent))),
        ] {
            assert!(relative_error(&lengthened(found), &expected) < 1e-30, "{found}, not {expected}, from {x} and {y}");
        }
    }
}

#[test]
fn long_sums_of_products_equal_their_terms() {
    let numbers: Vec<_> = arguments().map(|x| lengthened(x) / Long::from_i64(3)).collect();
    for window in numbers.chunks_exact(7) {
        let terms = (-3..).zip(window).zip(window.iter().rev()).map(|((weight, a), b)| (weight * 1000 + 1, a, b));
        let products: Vec<_> = terms.clone().map(|(weight, a, b)| Long::from_i64(weight) * a * b).collect();
        let size = largest(products.iter().map(|product| product.to_f64()));
        let gap = products.iter().fold(Long::sum_products(terms), |sum, product| sum - product);
        assert!(gap.abs().to_f64() < 1e-51 * size);
    }
}

fn text_and_edges<T: Real>() {
    let number = |text: &str| text.parse::<T>().unwrap();
    for text in ["0.1", "-1234.56789012345678901234", "0.0", "inf", "NaN"] {
        assert_eq!(number(text).to_string(), text);
    }
    assert_eq!(
        format!("{:.3} {:.2e} {:>6}", number("2.71828"), number("-0.0009996"), number("1e2")),
        "2.718 -1.00e-3  100.0"
    );
    assert!(["", "1e", "0x1", "1,5"].iter().all(|text| text.parse::<T>().is_err()));
    assert!(number("1e999999999999") == number("inf") && number("1e-999999999999") == number("0"));
    assert!(number("1") / number("0") == number("inf") && number("-1e9").apply(Function::Exp) == number("0"));
    assert!(number("-1").apply(Function::Sqrt).to_f64().is_nan() && number("-2").raise(&number("3")) == number("-8"));
}

#[test]
fn wide_numbers_read_print_and_overflow_as_f64_does() {
    text_and_edges::<DoubleDouble>();
    text_and_edges::<Long>();
}
