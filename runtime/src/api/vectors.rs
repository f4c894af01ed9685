//! States and Jacobians in nalgebra's types.

use nalgebra::{SMatrix, SVector};

use super::{Error, Model, Record};
use crate::driver::{Cause, Driver, Jacobian, Options, System};
use crate::methods::Dop853;
use crate::real::Real;

/// The fields in the order of the model's equations.
pub fn vector<T: Real, const N: usize>(state: &impl Record<T>) -> SVector<T, N> {
    SVector::from_vec(state.to_vec())
}

/// ∂f/∂y, on the branch of a piecewise model that a solve from this point would take.
pub fn jacobian<M: Model, const N: usize>(
    model: &M,
    time: M::Scalar,
    state: &M::State,
) -> Result<SMatrix<M::Scalar, N, N>, Error<M>> {
    let (system, y) = (System::new(M::equations(), M::labels(), model.to_vec()), state.to_vec());
    let options = Options::new(y.clone(), Some([time.clone(), time.clone()]));
    let mut driver = Driver::new(system, &options, &Dop853::new()).map_err(Error::before_start)?;
    let refusal = |cause: Cause| Err(Error::before_start(cause));
    if let Some(cause) = driver.advance().err().or_else(|| driver.system.undefined_at(&time, &y)) {
        return refusal(cause);
    }
    let Some(mut jacobian) = Jacobian::new(&driver.system) else {
        return refusal(Cause::invalid("the model", "smaller, to have a dense Jacobian"));
    };
    jacobian.evaluate(&mut driver.system, &time, &y);
    let mut matrix = SMatrix::from_element(M::Scalar::zero());
    for (row, (column, value)) in (0..N).flat_map(|row| jacobian.row(row).map(move |entry| (row, entry))) {
        if !value.is_finite() {
            return refusal(Cause::invalid("the state", "one at which the right-hand side has finite slopes"));
        }
        matrix[(row, column)] = value.clone();
    }
    Ok(matrix)
}
