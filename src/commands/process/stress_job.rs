//! A stress test in a child process, and what its supervisor makes of a crash.

use std::path::Path;
use std::sync::Arc;

use tempfile::TempPath;

use super::journal::{self, JournalFile};
use crate::harness::{Error, Stress, StressReport};

/// In the supervisor: a file for the child's journal, if there is anywhere to put one.
pub(crate) fn new_journal() -> Option<TempPath> {
    let file = tempfile::Builder::new().prefix("depq-check-").tempfile();
    let file = file.inspect_err(|error| tracing::warn!("a crash will lose its history: {error}"));
    Some(file.ok()?.into_temp_path()).inspect(|path| super::interrupt::remove_at_exit(path))
}

/// In the child.
pub(crate) fn with_journal(mut stress: Stress, path: Option<&Path>) -> Stress {
    let file = path.and_then(|path| JournalFile::open(path).ok());
    stress.journal = file.map(|file| Arc::new(file) as _);
    stress
}

/// In the supervisor: the report of a test whose process died in the way that `how` says.
pub(crate) fn crashed(
    stress: &Stress,
    journal: Option<&Path>,
    how: String,
) -> Result<StressReport, Error> {
    stress.crashed(journal.and_then(journal::read), how)
}
