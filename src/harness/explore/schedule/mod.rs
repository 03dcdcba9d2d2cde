//! Saves one execution, and runs it again.

mod file;
mod replay;

#[cfg(feature = "cli")]
pub(crate) use file::SavedExecution;
