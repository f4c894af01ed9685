//! What the optional features add to a model's types. The procedural macro cannot see features, so it always calls
//! these, and each is empty unless its feature is on.

#[cfg(not(feature = "nalgebra"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __nalgebra {
    ($($ignored:tt)*) => {};
}

#[cfg(feature = "nalgebra")]
#[doc(hidden)]
#[macro_export]
macro_rules! __nalgebra {
    ($model:ident, $state:ident, $scalar:ident, $states:literal) => {
        impl<$scalar: rt::Real> ::core::convert::From<$state<$scalar>> for rt::nalgebra::SVector<$scalar, $states> {
            fn from(state: $state<$scalar>) -> Self {
                rt::vectors::vector(&state)
            }
        }

        impl<$scalar: rt::Real> ::core::convert::From<rt::nalgebra::SVector<$scalar, $states>> for $state<$scalar> {
            fn from(vector: rt::nalgebra::SVector<$scalar, $states>) -> Self {
                rt::Record::read(vector.as_slice())
            }
        }

        #[allow(dead_code)]
        impl<$scalar: rt::Real> $model<$scalar> {
            /// The derivatives of the right-hand side (rows) by the states (columns), in the order of the equations.
            pub fn jacobian(
                &self,
                time: $scalar,
                state: &$state<$scalar>,
            ) -> ::core::result::Result<rt::nalgebra::SMatrix<$scalar, $states, $states>, $crate::Error<Self>> {
                rt::vectors::jacobian(self, time, state)
            }
        }
    };
}

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde {
    ($($ignored:tt)*) => {};
}

#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde {
    ($model:ident, $state:ident, $outputs:ident, $scalar:ident) => {
        $crate::__serde!($model, $scalar: $model, [parameters], ::core::option::Option::Some(Self::default()));
        $crate::__serde!($model, $scalar: $state, [states], ::core::option::Option::None);
        $crate::__serde!($model, $scalar: $outputs, [outputs invariants], ::core::option::Option::None);
    };
    ($model:ident, $scalar:ident: $record:ident, [$($names:ident)*], $defaults:expr) => {
        impl<$scalar: rt::Real + rt::serde::Serialize> rt::serde::Serialize for $record<$scalar> {
            fn serialize<__S: rt::serde::Serializer>(&self, to: __S) -> ::core::result::Result<__S::Ok, __S::Error> {
                let labels = <$model<$scalar> as $crate::Model>::labels();
                rt::serial::write(self, &[$(labels.$names),*], to)
            }
        }

        impl<'de, $scalar: rt::Real + rt::serde::Deserialize<'de>> rt::serde::Deserialize<'de> for $record<$scalar> {
            fn deserialize<__S: rt::serde::Deserializer<'de>>(from: __S) -> ::core::result::Result<Self, __S::Error> {
                let labels = <$model<$scalar> as $crate::Model>::labels();
                rt::serial::read(&[$(labels.$names),*], $defaults, from)
            }
        }
    };
}
