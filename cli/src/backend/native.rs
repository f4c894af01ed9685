//! A compiled kernel library, loaded into this process.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::path::Path;
use std::sync::Arc;

use libloading::Library;
use odesmith_runtime::internal::{
    Convoy, Equations, Extrapolator, LaneKernels, Listing, Routine, Run, Shape, Structure, Trial,
};

use super::abi::Slice;

/// A library that `build` has compiled.
pub struct Loaded {
    new: unsafe extern "C" fn() -> *mut c_void,
    drop: unsafe extern "C" fn(*mut c_void),
    /// Keeps its functions in memory.
    library: Library,
}

impl Loaded {
    pub fn open(path: &Path) -> Result<Self, libloading::Error> {
        // SAFETY: the file lies in a folder that only this user can write, under a hash of the source it was built
        // from. That source runs nothing on loading, and exports these functions with these signatures.
        unsafe {
            let library = Library::new(path)?;
            Ok(Self { new: *library.get("odesmith_new")?, drop: *library.get("odesmith_drop")?, library })
        }
    }
}

/// The value that a library's functions work on.
struct Instance {
    data: *mut c_void,
    loaded: Arc<Loaded>,
}

// SAFETY: only this value can reach `data`, and the library keeps nothing per thread.
unsafe impl Send for Instance {}

impl Instance {
    fn new(loaded: &Arc<Loaded>) -> Self {
        // SAFETY: the function takes nothing, and its library is loaded.
        Self { data: unsafe { (loaded.new)() }, loaded: loaded.clone() }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: `data` came from this library, which is unloaded only after this.
        unsafe { (self.loaded.drop)(self.data) }
    }
}

pub struct Native<T> {
    description: (Shape, Structure),
    kernels: Instance,
    evaluate: unsafe extern "C" fn(*mut c_void, Routine, &T, &[Slice<T>; 3]),
    try_step: unsafe extern "C" fn(*mut c_void, &mut Trial<T>, &[Slice<T>; 5]),
}

fn shared<T>(slice: &[T]) -> Slice<T> {
    Slice { start: slice.as_ptr().cast_mut(), length: slice.len() }
}

fn exclusive<T>(slice: &mut [T]) -> Slice<T> {
    Slice { start: slice.as_mut_ptr(), length: slice.len() }
}

impl<T> Native<T> {
    /// `loaded` must have been compiled for `T` and this listing.
    pub fn new(loaded: &Arc<Loaded>, listing: &Listing) -> Result<Self, libloading::Error> {
        // SAFETY: the signatures are those in `kernels.rs.in`.
        let (evaluate, try_step) =
            unsafe { (*loaded.library.get("odesmith_evaluate")?, *loaded.library.get("odesmith_try_step")?) };
        let description = (listing.shape, listing.structure.clone());
        Ok(Self { description, kernels: Instance::new(loaded), evaluate, try_step })
    }
}

impl<T> Equations<T> for Native<T> {
    fn describe(&self) -> (Shape, Structure) {
        self.description.clone()
    }

    fn run(&mut self, program: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        // SAFETY: the slices outlive the call, and the library writes only to `out`, within its length.
        unsafe { (self.evaluate)(self.kernels.data, program, t, &[shared(c), shared(y), exclusive(out)]) }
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
        unsafe { (self.try_step)(self.kernels.data, trial, &slices) }
    }
}

pub struct NativeStages<T> {
    stages: Instance,
    extrapolate: unsafe extern "C" fn(*mut c_void, &mut Run<T>, &[Slice<T>; 4]),
}

impl<T> NativeStages<T> {
    /// `loaded` must have been compiled for `T`.
    pub fn new(loaded: &Arc<Loaded>) -> Result<Self, libloading::Error> {
        // SAFETY: the signature is that in `stages.rs.in`.
        let extrapolate = unsafe { *loaded.library.get("odesmith_extrapolate")? };
        Ok(Self { stages: Instance::new(loaded), extrapolate })
    }
}

impl<T> Extrapolator<T> for NativeStages<T> {
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]) {
        let slices = [shared(c), shared(weights), exclusive(ring), exclusive(results)];
        // SAFETY: the slices outlive the call, and only the last two are written. `Run` has the C layout.
        unsafe { (self.extrapolate)(self.stages.data, run, &slices) }
    }
}

pub struct NativeLanes {
    lanes: Instance,
    load: unsafe extern "C" fn(*mut c_void, usize, &[Slice<f64>; 2]),
    advance: unsafe extern "C" fn(*mut c_void, &mut Convoy, &Slice<f64>),
    read: unsafe extern "C" fn(*mut c_void, usize, &Slice<f64>),
}

impl NativeLanes {
    pub fn new(loaded: &Arc<Loaded>) -> Result<Self, libloading::Error> {
        let library = &loaded.library;
        // SAFETY: the signatures are those in `lanes.rs.in`.
        let (load, advance, read) = unsafe {
            (*library.get("odesmith_load")?, *library.get("odesmith_advance")?, *library.get("odesmith_read")?)
        };
        Ok(Self { lanes: Instance::new(loaded), load, advance, read })
    }
}

// SAFETY: the slices outlive each call, and only `y` is written. `Convoy` has the C layout.
impl LaneKernels for NativeLanes {
    fn load(&mut self, lane: usize, c: &[f64], seeds: &[f64]) {
        unsafe { (self.load)(self.lanes.data, lane, &[shared(c), shared(seeds)]) }
    }

    fn advance(&mut self, convoy: &mut Convoy, tolerances: &[f64]) {
        unsafe { (self.advance)(self.lanes.data, convoy, &shared(tolerances)) }
    }

    fn read(&self, lane: usize, y: &mut [f64]) {
        unsafe { (self.read)(self.lanes.data, lane, &exclusive(y)) }
    }
}
