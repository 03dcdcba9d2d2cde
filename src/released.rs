//! The public paths of items that are defined in a private module.

pub mod history {
    pub use crate::formats::{Header, HistoryFile, ReadError};
    pub use crate::models::container::{Answer, Op as DepqOp};
    pub use crate::models::{AnyHistory, OpaqueHistory, kv::KvOp, register::RegisterOp};
}

pub mod check {
    pub use crate::models::container::rank_error::{RankErrors, RankOutcome};
    pub use crate::models::depq::{Depq, check_depq};
    pub use crate::models::{check_any, check_rank_error};
}

#[cfg(feature = "harness")]
pub mod runtime {
    pub use crate::engine::Instrumented;
}
