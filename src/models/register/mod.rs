//! A compare-and-set register, alone or one for each key.

mod check;
pub(super) mod jepsen;
mod keyed;
mod model;
mod refute;
mod start;

pub(super) use model::CasRegister;
pub use model::RegisterOp;
