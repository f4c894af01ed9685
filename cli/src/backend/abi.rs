//! The C interface between the command and a compiled kernel. Both sides include this file, and they may have been
//! built by different compilers.

/// A slice, borrowed for one call.
#[repr(C)]
pub struct Slice<T> {
    pub start: *mut T,
    pub length: usize,
}
