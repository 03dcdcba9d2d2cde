//! How the harness drives a user's own [`Object`].

mod driver;
mod observed;
mod traits;

pub(crate) use driver::{ObjectDriver, perform, request};
pub use traits::{Draw, Object};
