//! The standard traits that a stand-in must have because its original does.

/// Writes the `impl` of a trait whose one method is one expression. An attribute goes on the
/// method.
macro_rules! impls {
    () => {};
    ($(#[$attribute:meta])* impl[$($generics:tt)*] Default for $type:ty
        => $body:expr; $($rest:tt)*) => {
        impl<$($generics)*> Default for $type {
            $(#[$attribute])*
            fn default() -> Self {
                $body
            }
        }
        impls!($($rest)*);
    };
    ($(#[$attribute:meta])* impl[$($generics:tt)*] From<$from:ty> for $type:ty
        => |$value:ident| $body:expr; $($rest:tt)*) => {
        impl<$($generics)*> From<$from> for $type {
            $(#[$attribute])*
            fn from($value: $from) -> Self {
                $body
            }
        }
        impls!($($rest)*);
    };
    (impl[$($generics:tt)*] fmt::$format:ident for $type:ty
        => |$self:ident, $f:ident| $body:expr; $($rest:tt)*) => {
        impl<$($generics)*> std::fmt::$format for $type {
            fn fmt(&$self, $f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                $body
            }
        }
        impls!($($rest)*);
    };
    // `AsRef` and the like, which only dereference.
    ($(#[$attribute:meta])* impl[$($generics:tt)*] $trait:ident<T> for $type:ty
        => $method:ident $($mut:ident)?; $($rest:tt)*) => {
        impl<$($generics)*> $trait<T> for $type {
            $(#[$attribute])*
            fn $method(&$($mut)? self) -> &$($mut)? T {
                self
            }
        }
        impls!($($rest)*);
    };
}
