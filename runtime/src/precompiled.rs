//! Generic code is compiled anew in every crate that uses it. The methods are large, and nearly everyone uses `f64`,
//! so that one copy can be compiled here, once. The features say for which methods that pays.

/// Defines a function that is generic over `T: Real`, and that calls this crate's own copy when `T` is `f64`.
#[cfg(feature = "precompiled")]
macro_rules! precompiled {
    (fn $name:ident($($argument:ident: $kind:ty),* $(,)?) -> $result:ty $body:block) => {
        #[inline]
        fn $name<T: Real>($($argument: $kind),*) -> $result {
            fn generic<T: Real>($($argument: $kind),*) -> $result $body

            // Chosen within a constant, since rustc walks even the dead branch of an `if`.
            let own: Option<fn($($kind),*) -> $result> =
                const { if T::PRIMITIVE && size_of::<T>() == size_of::<f64>() { None } else { Some(generic::<T>) } };
            let function = own.unwrap_or_else(|| {
                let double: &dyn core::any::Any = {
                    type T = f64;
                    #[inline(never)]
                    fn double($($argument: $kind),*) -> $result {
                        generic($($argument),*)
                    }
                    &(double as fn($($kind),*) -> $result)
                };
                let double = double.downcast_ref::<fn($($kind),*) -> $result>();
                *double.expect("the only primitive of this size is f64")
            });
            function($($argument),*)
        }
    };
}

#[cfg(not(feature = "precompiled"))]
macro_rules! precompiled {
    (fn $name:ident($($argument:ident: $kind:ty),* $(,)?) -> $result:ty $body:block) => {
        fn $name<T: Real>($($argument: $kind),*) -> $result $body
    };
}

/// The same for a method that `auto` does not take, and so most programs never use.
#[cfg(feature = "all-precompiled")]
macro_rules! precompiled_on_request {
    ($($function:tt)*) => { precompiled! { $($function)* } };
}

#[cfg(not(feature = "all-precompiled"))]
macro_rules! precompiled_on_request {
    (fn $name:ident($($argument:ident: $kind:ty),* $(,)?) -> $result:ty $body:block) => {
        fn $name<T: Real>($($argument: $kind),*) -> $result $body
    };
}
