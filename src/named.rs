//! Declares an enum together with the name of each variant.

macro_rules! named {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $enum:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }
    ) => {
        $(#[$attribute])*
        $visibility enum $enum { $($(#[$doc])* $variant,)* }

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
