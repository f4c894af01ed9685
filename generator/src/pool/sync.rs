//! A value in the pool with several owners.

use core::fmt;
use core::ops::Deref;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::boxed::Box;

/// Points at the count of owners, and the value. Every owner lies in the pool or on a stack, so the count cannot wrap.
pub struct Arc<T>(*mut (AtomicUsize, T));

// SAFETY: the value is shared, and dropped by whichever owner is last.
unsafe impl<T: Send + Sync> Send for Arc<T> {}
unsafe impl<T: Send + Sync> Sync for Arc<T> {}

impl<T> Arc<T> {
    pub fn new(value: T) -> Self {
        Self(Box::into_raw(Box::new((AtomicUsize::new(1), value))))
    }

    fn shared(&self) -> &(AtomicUsize, T) {
        // SAFETY: it lives as long as any owner.
        unsafe { &*self.0 }
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        self.shared().0.fetch_add(1, Relaxed);
        Self(self.0)
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        if self.shared().0.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this was the last owner.
            drop(unsafe { Box::from_raw(self.0) });
        }
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.shared().1
    }
}

impl<T: fmt::Debug> fmt::Debug for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
