//! A compiled kernel library, loaded into this process.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::path::Path;

use libloading::Library;
use odesmith_runtime::internal::{Program, Trial};

use super::abi::Slice;

pub struct Native {
    kernels: *mut c_void,
    evaluate: unsafe extern "C" fn(*mut c_void, Program, &f64, &[Slice; 3]),
    try_step: unsafe extern "C" fn(*mut c_void, &mut Trial<f64>, &[Slice; 5]),
    drop: unsafe extern "C" fn(*mut c_void),
    /// Keeps the functions above in memory.
    _library: Library,
}

// SAFETY: `kernels` is plain data that only this value can reach, and the library keeps nothing per thread.
unsafe impl Send for Native {}

fn shared(slice: &[f64]) -> Slice {
    Slice { start: slice.as_ptr().cast_mut(), length: slice.len() }
}

fn exclusive(slice: &mut [f64]) -> Slice {
    Slice { start: slice.as_mut_ptr(), length: slice.len() }
}

impl Native {
    /// `path` must hold what `build` compiled.
    pub fn load(path: &Path) -> Result<Self, libloading::Error> {
        // SAFETY: the file lies in a folder that only this user can write, under a hash of the source it was built
        // from. That source runs nothing on loading, and exports these four functions with these signatures.
        unsafe {
            let library = Library::new(path)?;
            let new = *library.get::<unsafe extern "C" fn() -> *mut c_void>("odesmith_new")?;
            let (evaluate, try_step) = (*library.get("odesmith_evaluate")?, *library.get("odesmith_try_step")?);
            Ok(Self { evaluate, try_step, drop: *library.get("odesmith_drop")?, kernels: new(), _library: library })
        }
    }

    #[inline]
    pub fn evaluate(&mut self, program: Program, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        // SAFETY: the slices outlive the call, and the library writes only to `out`, within its length.
        unsafe { (self.evaluate)(self.kernels, program, t, &[shared(c), shared(y), exclusive(out)]) }
    }

    #[inline]
    pub fn try_step(
        &mut self,
        trial: &mut Trial<f64>,
        c: &[f64],
        tolerances: &[f64],
        start: &[f64],
        rows: &mut [f64],
        end: &mut [f64],
    ) {
        let slices = [shared(c), shared(tolerances), shared(start), exclusive(rows), exclusive(end)];
        // SAFETY: as above, with `rows` and `end` written. `Trial` has the C layout, from the same source on both sides.
        unsafe { (self.try_step)(self.kernels, trial, &slices) }
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        // SAFETY: `kernels` came from this library, which is unloaded only after this.
        unsafe { (self.drop)(self.kernels) }
    }
}
