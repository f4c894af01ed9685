//! One value in the pool.

use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

/// Stands for `Box::new`. Only `alloc`'s boxes turn into boxes of trait objects by themselves, but a pointer does too.
macro_rules! erased {
    ($value:expr $(,)?) => {{
        let pointer = Box::into_raw(Box::new($value));
        // SAFETY: it has just come from a box.
        #[allow(unsafe_code, unused_unsafe)]
        unsafe {
            Box::from_raw(pointer)
        }
    }};
}

pub(crate) use erased;

pub struct Box<T: ?Sized>(NonNull<T>);

// SAFETY: it owns its value, and nothing else.
unsafe impl<T: ?Sized + Send> Send for Box<T> {}
unsafe impl<T: ?Sized + Sync> Sync for Box<T> {}

impl<T> Box<T> {
    pub fn new(value: T) -> Self {
        let place = super::take::<T>(1);
        // SAFETY: the room is new, and fits the value.
        unsafe { place.write(value) };
        Self(place)
    }
}

impl<T: ?Sized> Box<T> {
    pub fn into_raw(this: Self) -> *mut T {
        ManuallyDrop::new(this).0.as_ptr()
    }

    /// # Safety
    /// The pointer came from [`Self::into_raw`], and is not used again.
    pub unsafe fn from_raw(pointer: *mut T) -> Self {
        Self(unsafe { NonNull::new_unchecked(pointer) })
    }
}

impl<T: ?Sized> Drop for Box<T> {
    fn drop(&mut self) {
        let bytes = size_of_val::<T>(self);
        // SAFETY: the value and its room are this box's.
        unsafe {
            self.0.drop_in_place();
            super::give_back(self.0.cast(), bytes);
        }
    }
}

impl<T: ?Sized> Deref for Box<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the value lives as long as the box.
        unsafe { self.0.as_ref() }
    }
}

impl<T: ?Sized> DerefMut for Box<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: likewise, and the borrow is exclusive.
        unsafe { self.0.as_mut() }
    }
}

impl<T: Clone> Clone for Box<T> {
    fn clone(&self) -> Self {
        Self::new(T::clone(self))
    }
}
