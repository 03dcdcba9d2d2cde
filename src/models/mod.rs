//! The data types whose histories can be checked, and the table of those that a file can hold.

mod any;
pub(crate) mod container;
pub(crate) mod depq;
pub(crate) mod describe;
pub(crate) mod fifo;
pub(crate) mod jepsen;
pub(crate) mod kv;
mod mutex;
mod opaque;
#[cfg(test)]
mod random;
pub(crate) mod register;
pub(crate) mod set;
pub(crate) mod stack;

pub(crate) use any::Parsed;
pub use any::{AnyHistory, check_any, check_rank_error};
pub(crate) use describe::Describe;
#[cfg(feature = "harness")]
pub(crate) use opaque::Erased;
pub use opaque::OpaqueHistory;

use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use container::{Container, Op};
use jepsen::Events;

/// A row of the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BuiltInModel {
    /// A container, or the name of another model.
    what: Result<&'static dyn Container, &'static str>,
    /// Its functions in a Jepsen history, beyond those in a container's terms.
    functions: &'static [&'static str],
    /// Whether the user may say what the object holds at the start.
    pub has_initial: bool,
    pub from_jepsen: FromJepsen,
}

type FromJepsen = fn(Events, &ReadMeter) -> Result<Parsed, LineError>;

macro_rules! container {
    ($type:expr, $functions:expr) => {
        container!($type, $functions, |events, meter| {
            container::jepsen::from_jepsen(&$type, events, meter)
        })
    };
    ($type:expr, $functions:expr, $from_jepsen:expr) => {
        BuiltInModel {
            what: Ok(&$type),
            ..other("", $functions, $from_jepsen)
        }
    };
}

const fn other(
    name: &'static str,
    functions: &'static [&'static str],
    from_jepsen: FromJepsen,
) -> BuiltInModel {
    BuiltInModel {
        what: Err(name),
        functions,
        has_initial: false,
        from_jepsen,
    }
}

impl BuiltInModel {
    pub const ALL: &[Self] = &[
        container!(depq::Depq, &[]),
        Self {
            has_initial: true,
            ..other(
                "cas-register",
                &["read", "write", "cas"],
                register::jepsen::from_jepsen,
            )
        },
        other(
            "kv",
            &["get", "put", "append", "delete"],
            kv::jepsen::from_jepsen,
        ),
        other(
            "mutex",
            &["acquire", "release", "lock", "unlock"],
            mutex::from_jepsen,
        ),
        container!(fifo::Fifo, &["drain"]),
        container!(stack::Stack, &[]),
        container!(set::Set, &["read"], set::from_jepsen),
    ];

    /// The default.
    pub const DEPQ: Self = Self::ALL[0];

    pub fn name(self) -> &'static str {
        self.what.map_or_else(|name| name, |it| it.terms().model)
    }

    pub fn container(self) -> Option<&'static dyn Container> {
        self.what.ok()
    }

    pub fn containers() -> impl Iterator<Item = &'static dyn Container> + Clone {
        Self::ALL.iter().filter_map(|model| model.container())
    }

    /// The request of some container that is called `name`. All that have the name agree on it.
    pub fn request(name: &str) -> Option<Op> {
        Self::containers().find_map(|it| it.terms().named(name))
    }

    pub fn takes_no_initial(self) -> String {
        let name = self.name();
        format!("--initial is for registers, and this is a {name} history")
    }

    /// The operations of all the models that are no containers.
    pub fn functions() -> impl Iterator<Item = &'static str> {
        let others = Self::ALL.iter().filter(|model| model.what.is_err());
        others.flat_map(|model| model.functions).copied()
    }

    /// Whether `function` is an operation of the model that is none of a container's own.
    pub fn has_other(self, function: &str) -> bool {
        self.functions.contains(&function)
    }

    pub fn has(self, function: &str) -> bool {
        self.has_other(function)
            || self
                .what
                .is_ok_and(|it| it.terms().named(function).is_some())
    }

    /// The first model that has all the functions, or else the one with that of the first call.
    pub fn detect(events: &Events) -> Self {
        let mut functions = Vec::new();
        let mut is_seen = vec![false; events.functions.len()];
        for call in &events.calls {
            if !std::mem::replace(&mut is_seen[call.function as usize], true) {
                functions.push(events.function(call));
            }
        }
        let having = |some: &[&str]| {
            Self::ALL
                .iter()
                .find(|model| some.iter().all(|it| model.has(it)))
        };
        let found = match functions[..] {
            [] => having(&["read"]),
            _ => having(&functions).or_else(|| having(&functions[..1])),
        };
        *found.unwrap_or(&Self::DEPQ)
    }
}
