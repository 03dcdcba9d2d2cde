//! A compare-and-set register.

pub(super) mod jepsen;
mod model;

pub(super) use model::CasRegister;
pub use model::RegisterOp;
