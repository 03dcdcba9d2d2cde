//! The public paths of items that are defined in a private module.

pub mod history {
    pub use crate::formats::{Header, HistoryFile, ReadError};
    pub use crate::models::depq::{Answer, DepqOp};
    pub use crate::models::{AnyHistory, OpaqueHistory, kv::KvOp, register::RegisterOp};

    // Temporary: the layers above still import these from here.
    #[cfg(feature = "cli")]
    pub(crate) use crate::formats::{Format, Origin, Unread, decode_text, write_atomically};
    #[cfg(feature = "cli")]
    pub(crate) use crate::models::BuiltInModel as ModelName;
    #[cfg(feature = "harness")]
    pub(crate) use crate::{history::spelling::whole_number, models::depq::operation_named};
}

pub mod check {
    pub use crate::models::check_any;
    pub use crate::models::depq::{Depq, check_depq};

    // Temporary, as above.
    #[cfg(feature = "cli")]
    pub(crate) use crate::models::depq::checker::verify_depq;
}
