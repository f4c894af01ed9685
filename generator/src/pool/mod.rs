//! The few parts of `alloc` that the runtime uses, over a static array. Standalone source without `std` has them
//! in its place, and so needs no global allocator.
//!
//! A solver takes its room when it starts, and gives it back when it is dropped. Taking and giving never wait, so
//! threads and interrupts may solve at once. As with `alloc`, running out is a panic.

pub mod borrow;
pub mod boxed;
pub mod collections;
pub mod float;
pub mod string;
pub mod sync;
pub mod vec;

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicUsize};

pub(crate) use {boxed::erased, string::formatted as format, vec::listed as vec};

// The generator writes the size that a solver is given.
#[cfg(test)]
pub const MEMORY: usize = 65536;
const UNITS: usize = MEMORY / size_of::<Unit>();

#[repr(C, align(32))]
struct Unit([u8; 32]);

struct Pool {
    units: UnsafeCell<MaybeUninit<[Unit; UNITS]>>,
    is_taken: [AtomicBool; UNITS],
    /// How often units have been freed.
    releases: AtomicUsize,
    peak: AtomicUsize,
}

// SAFETY: a unit is only touched by whoever has set its flag.
unsafe impl Sync for Pool {}

static POOL: Pool = Pool {
    units: UnsafeCell::new(MaybeUninit::zeroed()),
    is_taken: [const { AtomicBool::new(false) }; UNITS],
    releases: AtomicUsize::new(0),
    peak: AtomicUsize::new(0),
};

/// The bytes of [`MEMORY`] that the solves so far have needed.
pub fn peak_memory() -> usize {
    POOL.peak.load(Relaxed) * size_of::<Unit>()
}

/// Room for `count` values, in the first gap that is long enough.
fn take<T>(count: usize) -> NonNull<T> {
    const { assert!(align_of::<T>() <= align_of::<Unit>()) };
    let needed = size_of::<T>().saturating_mul(count).div_ceil(size_of::<Unit>());
    if needed == 0 {
        return NonNull::dangling();
    }
    // SAFETY: `claim` gives a place within the array.
    unsafe { NonNull::new_unchecked(POOL.units.get().cast::<Unit>().add(claim(needed)).cast()) }
}

/// Takes the first gap of `needed` units. It tries again only when another thread has made progress.
fn claim(needed: usize) -> usize {
    loop {
        let releases = POOL.releases.load(Acquire);
        match first_gap(needed) {
            Some(start) if try_claim(start, needed) => {
                POOL.peak.fetch_max(start + needed, Relaxed);
                return start;
            }
            // A release during the search may have opened a gap behind it.
            None if POOL.releases.load(Acquire) == releases => {
                panic!("the solver needs more than its {MEMORY} bytes; generate it with more memory")
            }
            _ => {}
        }
    }
}

/// It only reads, so that a search hides no room from other threads.
fn first_gap(needed: usize) -> Option<usize> {
    let mut start = 0;
    for (index, flag) in POOL.is_taken.iter().enumerate() {
        if flag.load(Acquire) {
            start = index + 1;
        } else if index + 1 - start == needed {
            return Some(start);
        }
    }
    None
}

/// It works downwards while searches go upwards, so that two threads cannot keep cutting each other off.
fn try_claim(start: usize, needed: usize) -> bool {
    let flags = &POOL.is_taken[start..][..needed];
    let Some(conflict) = flags.iter().rposition(|flag| flag.swap(true, AcqRel)) else { return true };
    release(&flags[conflict + 1..]);
    false
}

fn release(flags: &[AtomicBool]) {
    flags.iter().for_each(|flag| flag.store(false, Release));
    POOL.releases.fetch_add(1, Release);
}

/// # Safety
/// `start` came from `take` for this many bytes, and is not used again.
unsafe fn give_back(start: NonNull<u8>, bytes: usize) {
    if bytes > 0 {
        let first = (start.addr().get() - POOL.units.get().addr()) / size_of::<Unit>();
        release(&POOL.is_taken[first..][..bytes.div_ceil(size_of::<Unit>())]);
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::vec::Vec;
    use super::{POOL, Relaxed, boxed::Box, sync::Arc};

    /// The same edits on this vector and on the standard one. `Rc` counts what is dropped twice or never.
    fn mirror(mut seed: u32) {
        let (token, mut ours, mut theirs) = (Rc::new(()), Vec::new(), std::vec::Vec::new());
        for round in 0..3000 {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (entry, place) = ((round, token.clone()), (seed >> 8) as usize % (theirs.len() + 1));
            macro_rules! both {
                ($($call:tt)*) => { assert_eq!(ours.$($call)*, theirs.$($call)*) };
            }
            match seed >> 29 {
                0 => both!(pop()),
                1 => both!(insert(place, entry.clone())),
                2 if place < theirs.len() => both!(remove(place)),
                3 => both!(resize(place + 3, entry.clone())),
                4 => both!(clone().into_iter().nth(place)),
                5 => both!(clone().into_iter().rev().nth(place)),
                _ => both!(push(entry.clone())),
            }
            let shared = Arc::new(Box::new(ours.clone()));
            assert_eq!(shared.clone()[..], theirs[..]);
        }
        drop((ours, theirs));
        assert_eq!(Rc::strong_count(&token), 1);
    }

    /// There is only one pool.
    static ONE_TEST_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());

    /// Wherever one third lies, there is a gap for another.
    #[test]
    fn two_threads_always_find_room_for_a_third_each() {
        let _turn = ONE_TEST_AT_A_TIME.lock();
        let work = || (0..20_000).for_each(|_| drop(Vec::<super::Unit>::with_capacity(super::UNITS / 3)));
        std::thread::scope(|scope| (0..2).for_each(|_| drop(scope.spawn(work))));
    }

    #[test]
    fn threads_share_the_pool_and_give_all_of_it_back() {
        let _turn = ONE_TEST_AT_A_TIME.lock();
        std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || mirror(seed)))));
        assert!(std::panic::catch_unwind(|| Vec::<u8>::with_capacity(super::MEMORY + 1)).is_err());
        assert!(super::peak_memory() > 0 && POOL.is_taken.iter().all(|flag| !flag.load(Relaxed)));
    }
}
