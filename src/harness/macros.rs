//! What the harness's public settings have in common.

/// Builder methods, each of which sets one field.
macro_rules! setters {
    ($(
        $(#[$doc:meta])*
        fn $method:ident($($argument:ident: $type:ty)?) => $($field:ident).+ = $value:expr;
    )*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $method(mut self $(, $argument: $type)?) -> Self {
            self.$($field).+ = $value;
            self
        }
    )*};
}

/// An enum in which each variant has a name.
macro_rules! named {
    (
        $(#[$attribute:meta])*
        pub enum $enum:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }
    ) => {
        $(#[$attribute])*
        pub enum $enum { $($(#[$doc])* $variant,)* }

        impl $enum {
            #[allow(dead_code, reason = "only the command lists them")]
            pub(crate) const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// The name on the command line, or in JSON.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}
