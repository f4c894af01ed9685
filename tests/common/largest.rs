//! The one way in which tests sum up errors. The other crates' tests take this file by its path.

/// The largest magnitude. Unlike a fold with `f64::max`, it fails on NaN, and when there is nothing to judge.
#[track_caller]
pub fn largest(errors: impl IntoIterator<Item = f64>) -> f64 {
    let worst = errors.into_iter().map(f64::abs).max_by(f64::total_cmp).expect("there is no error to judge");
    assert!(!worst.is_nan(), "an error is NaN");
    worst
}
