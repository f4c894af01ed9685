//! Machine code in this process's memory, which is never writable and executable at once.

#![allow(unsafe_code)]

use std::io;

use memmap2::{Mmap, MmapMut};
use odesmith_compiler::program::{Array, Builder, Library, MOST_INTEGERS, Operation, Verified};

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

/// Copies code to memory of its own, where it can run.
fn install(bytes: &[u8]) -> io::Result<Mmap> {
    #[cfg(target_os = "macos")]
    refuse_hardened_runtime()?;
    let mut memory = MmapMut::map_anon(bytes.len())?;
    memory.copy_from_slice(bytes);
    let code = memory.make_exec()?;
    synchronise_instruction_cache(&code)?;
    Ok(code)
}

/// The hardened runtime may grant executable memory, and then kill the process for running unsigned code in it.
#[cfg(target_os = "macos")]
fn refuse_hardened_runtime() -> io::Result<()> {
    const CS_OPS_STATUS: u32 = 0;
    const CS_RUNTIME: u32 = 0x1_0000;
    unsafe extern "C" {
        fn csops(process: i32, operation: u32, answer: *mut u32, bytes: usize) -> i32;
    }
    let mut flags = 0;
    // SAFETY: it writes no more than the bytes that it is told of.
    match unsafe { csops(std::process::id() as i32, CS_OPS_STATUS, &raw mut flags, size_of::<u32>()) } {
        0 if flags & CS_RUNTIME == 0 => Ok(()),
        0 => Err(io::Error::other("this process has the hardened runtime")),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Only x86 sees to it that instructions are fetched as they were last written.
fn synchronise_instruction_cache(code: &[u8]) -> io::Result<()> {
    cfg_select! {
        target_arch = "x86_64" => {
            _ = code;
            Ok(())
        }
        all(target_os = "linux", target_env = "gnu") => {
            unsafe extern "C" {
                fn __clear_cache(start: *const u8, end: *const u8);
            }
            let range = code.as_ptr_range();
            // SAFETY: the range is mapped and readable.
            unsafe { __clear_cache(range.start, range.end) };
            Ok(())
        }
        target_os = "macos" => {
            unsafe extern "C" {
                fn sys_icache_invalidate(start: *const u8, bytes: usize);
            }
            // SAFETY: the range is mapped and readable.
            unsafe { sys_icache_invalidate(code.as_ptr(), code.len()) };
            Ok(())
        }
        _ => {
            _ = code;
            Err(io::Error::other("no way is known to clear its instruction cache"))
        }
    }
}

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
        Self::scaled(program, 1)
    }

    /// Why this machine can run no machine code, if it cannot.
    pub fn obstacle() -> Option<String> {
        Builder::new(&[], [0, 0]).finish().verify().and_then(|nothing| Self::new(&nothing)).err()
    }

    /// Writes the code of a program that is to run [paired](odesmith_compiler::program::Program::can_pair).
    pub fn paired(program: &Verified) -> Result<Self, String> {
        Self::scaled(program, 2)
    }

    fn scaled(program: &Verified, scale: u8) -> Result<Self, String> {
        let mut calls = Vec::new();
        for statement in &program.statements {
            if let Operation::Call(function, _) = statement.operation
                && !calls.contains(&(function, scale * statement.width))
            {
                calls.push((function, scale * statement.width));
            }
        }
        let callee = |function: Library, width: u8| {
            let entry = calls.iter().find(|call| **call == (function, scale * width)).expect("every call is listed");
            let function = call_library as *const ();
            Callee {
                function: function.expose_provenance() as u64,
                first: (&raw const *entry).expose_provenance() as u64,
            }
        };
        let bytes = if scale == 1 { machine::for_this_processor } else { machine::paired }(program, &callee)?;
        let code = install(&bytes).map_err(|error| format!("the system denies executable memory: {error}"))?;
        let arrays = program.arrays.iter().map(|array| Array { length: usize::from(scale) * array.length, ..*array });
        Ok(Self { code, arrays: arrays.collect(), argument: program.argument, _calls: calls })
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
