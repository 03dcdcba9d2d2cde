//! The built-in models.

mod cas_register;
mod depq;
mod kv;
mod opaque;
mod typed_kv;
mod typed_register;

pub(super) use cas_register::CasRegister;
pub use depq::Depq;
pub(super) use kv::Kv;
use opaque::Describe;
pub use opaque::OpaqueHistory;
pub(crate) use opaque::Operations;
pub(crate) use typed_kv::{TypedKv, TypedKvOp};
pub(crate) use typed_register::TypedRegister;
