//! The data types whose histories can be checked, and the table of those that a file can hold.

mod any;
pub(crate) mod depq;
pub(crate) mod describe;
pub(crate) mod jepsen;
pub(crate) mod kv;
mod opaque;
#[cfg(test)]
mod random;
pub(crate) mod register;

pub(crate) use any::Parsed;
pub use any::{AnyHistory, check_any};
pub(crate) use describe::Describe;
#[cfg(feature = "harness")]
pub(crate) use opaque::Erased;
pub use opaque::OpaqueHistory;

use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use jepsen::Events;

/// A row of the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BuiltInModel {
    name: &'static str,
    /// A Jepsen history is of this model if its first call has one of these as its `:f`.
    functions: &'static [&'static str],
    /// Whether the user may say what the object holds at the start.
    pub has_initial: bool,
    pub from_jepsen: fn(Events, &ReadMeter) -> Result<Parsed, LineError>,
}

/// A row that has `mod file,` after its name also declares that file.
macro_rules! table {
    ($($name:literal: $(mod $file:ident,)? [$($function:literal),*], initial: $initial:literal, $from_jepsen:path;)*) => {
        $($(mod $file;)?)*

        impl BuiltInModel {
            pub const ALL: &[Self] = &[$(
                Self { name: $name, functions: &[$($function),*], has_initial: $initial, from_jepsen: $from_jepsen }
            ),*];
        }
    };
}

table! {
    "depq": [], initial: false, depq::jepsen::from_jepsen;
    "cas-register": ["read", "write", "cas"], initial: true, register::jepsen::from_jepsen;
    "kv": ["get", "put", "append", "delete"], initial: false, kv::jepsen::from_jepsen;
    "mutex": mod mutex, ["acquire", "release", "lock", "unlock"], initial: false, mutex::from_jepsen;
}

impl BuiltInModel {
    /// The default.
    pub const DEPQ: Self = Self::ALL[0];

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn takes_no_initial(self) -> String {
        let name = self.name;
        format!("--initial is for registers, and this is a {name} history")
    }

    /// The operations of all the models but the queue.
    pub fn functions() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().flat_map(|model| model.functions).copied()
    }

    pub fn detect(events: &Events) -> Self {
        let first = (events.calls.first()).map_or("read", |call| events.function(call));
        let mut models = Self::ALL.iter();
        *(models.find(|model| model.functions.contains(&first))).unwrap_or(&Self::DEPQ)
    }
}
