//! The public paths of items that are defined in a private module.

pub mod history {
    pub use crate::formats::{Header, HistoryFile, ReadError};
    pub use crate::models::depq::{Answer, DepqOp};
    pub use crate::models::{AnyHistory, OpaqueHistory, kv::KvOp, register::RegisterOp};
}

pub mod check {
    pub use crate::models::check_any;
    pub use crate::models::depq::{Depq, check_depq};
}

#[cfg(feature = "harness")]
pub mod runtime {
    pub use crate::engine::Instrumented;
}
