//! The built-in models.

mod cas_register;
mod depq;
mod kv;

pub(super) use cas_register::CasRegister;
pub use depq::Depq;
pub(super) use kv::Kv;
