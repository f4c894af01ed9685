//! Machine code in this process's memory, which is never writable and executable at once.

#![allow(unsafe_code)]

use memmap2::{Mmap, MmapMut};
use odesmith_compiler::program::{Array, Library, MOST_INTEGERS, Operation, Verified};

use crate::machine::{self, Callee};

/// What a program works on: the arrays that it only reads, which come first, and those that it writes.
pub struct Arrays<'a, 'b> {
    #[allow(missing_docs)]
    pub read: &'a [&'b [f64]],
    #[allow(missing_docs)]
    pub written: &'a mut [&'b mut [f64]],
}

impl Arrays<'_, '_> {
    #[inline(always)]
    pub(crate) fn get(&self, array: usize) -> &[f64] {
        self.read.get(array).copied().unwrap_or_else(|| self.written[array - self.read.len()])
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, array: usize) -> &mut [f64] {
        self.written[array - self.read.len()]
    }

    /// Panics unless the call meets what the verifier took for granted.
    #[inline(always)]
    pub(crate) fn check(&self, wanted: &[Array], argument: usize, [least, most]: [i32; 2]) {
        let suits = |place: usize| {
            self.get(place).len() >= wanted[place].length && (place >= self.read.len() || !wanted[place].is_written)
        };
        let count = self.read.len() + self.written.len();
        assert!(wanted.len() == count && (0..count).all(suits), "a program was given other arrays than it works on");
        assert!(
            i32::try_from(argument).is_ok_and(|it| least <= it && it <= most),
            "a program's argument is out of range"
        );
    }
}

/// Declares functions with the calling convention that the code keeps to, on every operating system.
macro_rules! with_convention {
    ($convention:literal) => {
        type Entry = unsafe extern $convention fn(usize, *const *mut f64);

        /// `numbers` must point to as many as the function's extent.
        unsafe extern $convention fn call_library(&(function, width): &(Library, u8), numbers: *mut f64) {
            // SAFETY: the verifier has found them within an array that the program may write.
            function.call(unsafe { std::slice::from_raw_parts_mut(numbers, function.extent(width).into()) });
        }
    };
}
#[cfg(target_arch = "x86_64")]
with_convention!("sysv64");
#[cfg(not(target_arch = "x86_64"))]
with_convention!("C");

/// A program as this processor's own instructions.
pub struct Executable {
    code: Mmap,
    arrays: Vec<Array>,
    argument: [i32; 2],
    /// The code holds the addresses of these.
    _calls: Vec<(Library, u8)>,
}

impl Executable {
    /// Writes the code, or says why this machine cannot run any.
    pub fn new(program: &Verified) -> Result<Self, String> {
        let mut calls = Vec::new();
        for statement in &program.statements {
            if let Operation::Call(function, _) = statement.operation
                && !calls.contains(&(function, statement.width))
            {
                calls.push((function, statement.width));
            }
        }
        let callee = |function: Library, width: u8| {
            let entry = calls.iter().find(|call| **call == (function, width)).expect("every call is listed");
            let function = call_library as *const ();
            Callee {
                function: function.expose_provenance() as u64,
                first: (&raw const *entry).expose_provenance() as u64,
            }
        };
        let bytes = machine::for_this_processor(program, &callee)?;
        let denied = |error: std::io::Error| format!("the system denies executable memory: {error}");
        let mut memory = MmapMut::map_anon(bytes.len()).map_err(denied)?;
        memory.copy_from_slice(&bytes);
        let code = memory.make_exec().map_err(denied)?;
        Ok(Self { code, arrays: program.arrays.clone(), argument: program.argument, _calls: calls })
    }

    /// Runs it. Panics unless the argument and the arrays are as the program asks.
    #[inline(always)]
    pub fn run(&self, argument: usize, arrays: Arrays) {
        arrays.check(&self.arrays, argument, self.argument);
        let read = arrays.read.iter().map(|array| array.as_ptr().cast_mut());
        let mut starts = [std::mem::MaybeUninit::uninit(); MOST_INTEGERS];
        for (start, array) in starts.iter_mut().zip(read.chain(arrays.written.iter_mut().map(|it| it.as_mut_ptr()))) {
            start.write(array);
        }
        // SAFETY: the code starts with a function of this type, for a processor that has been found to suit. It reads
        // one start for each array. The verifier has shown that it keeps to the lengths that were just checked, and
        // writes only to arrays that are borrowed exclusively.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.code.as_ptr())(argument, starts.as_ptr().cast()) }
    }
}
