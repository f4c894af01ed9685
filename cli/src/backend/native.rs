//! A compiled kernel library, loaded into this process.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::path::Path;

use libloading::Library;
use odesmith_runtime::internal::{Equations, Listing, Program, Shape, Structure, Trial};

use super::abi::Slice;

pub struct Native<T> {
    description: (Shape, Structure),
    kernels: *mut c_void,
    evaluate: unsafe extern "C" fn(*mut c_void, Program, &T, &[Slice<T>; 3]),
    try_step: unsafe extern "C" fn(*mut c_void, &mut Trial<T>, &[Slice<T>; 5]),
    drop: unsafe extern "C" fn(*mut c_void),
    /// Keeps the functions above in memory.
    _library: Library,
}

// SAFETY: `kernels` is plain data that only this value can reach, and the library keeps nothing per thread.
unsafe impl<T> Send for Native<T> {}

fn shared<T>(slice: &[T]) -> Slice<T> {
    Slice { start: slice.as_ptr().cast_mut(), length: slice.len() }
}

fn exclusive<T>(slice: &mut [T]) -> Slice<T> {
    Slice { start: slice.as_mut_ptr(), length: slice.len() }
}

impl<T> Native<T> {
    /// `path` must hold what `build` compiled for `T` and this listing.
    pub fn load(path: &Path, listing: &Listing) -> Result<Self, libloading::Error> {
        // SAFETY: the file lies in a folder that only this user can write, under a hash of the source it was built
        // from. That source runs nothing on loading, and exports these four functions with these signatures.
        unsafe {
            let library = Library::new(path)?;
            let new = *library.get::<unsafe extern "C" fn() -> *mut c_void>("odesmith_new")?;
            let (evaluate, try_step) = (*library.get("odesmith_evaluate")?, *library.get("odesmith_try_step")?);
            let description = (listing.shape, listing.structure.clone());
            Ok(Self {
                description,
                evaluate,
                try_step,
                drop: *library.get("odesmith_drop")?,
                kernels: new(),
                _library: library,
            })
        }
    }
}

impl<T> Equations<T> for Native<T> {
    fn describe(&self) -> (Shape, Structure) {
        self.description.clone()
    }

    fn run(&mut self, program: Program, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        // SAFETY: the slices outlive the call, and the library writes only to `out`, within its length.
        unsafe { (self.evaluate)(self.kernels, program, t, &[shared(c), shared(y), exclusive(out)]) }
    }

    fn try_step(
        &mut self,
        trial: &mut Trial<T>,
        c: &[T],
        tolerances: &[T],
        start: &[T],
        rows: &mut [T],
        end: &mut [T],
    ) {
        let slices = [shared(c), shared(tolerances), shared(start), exclusive(rows), exclusive(end)];
        // SAFETY: as above, with `rows` and `end` written. `Trial` has the C layout, from the same source on both sides.
        unsafe { (self.try_step)(self.kernels, trial, &slices) }
    }
}

impl<T> Drop for Native<T> {
    fn drop(&mut self) {
        // SAFETY: `kernels` came from this library, which is unloaded only after this.
        unsafe { (self.drop)(self.kernels) }
    }
}
