//! Why a test could not be run.

use crate::check::CheckError;

/// A test that was asked for cannot be run: a bad scenario, say, or one that an engine cannot
/// hold. This is never a verdict on the queue.
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    pub(crate) cause: Cause,
}

/// What a caller may need to tell apart.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cause {
    /// The user's model is at fault, so no verdict which rests on it stands.
    FaultyModel,
    /// A subject that uses nothing which an engine cannot see has stopped stepping.
    Hung,
    /// An execution did not end, which may be a hang or just long work.
    Unended,
    Other,
}

/// A test that returns an error shows it in this way.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error {
    pub(crate) fn new(message: String) -> Self {
        Error::because(Cause::Other, message)
    }

    pub(super) fn because(cause: Cause, message: String) -> Self {
        Error { message, cause }
    }

    pub(super) fn of_check(error: &CheckError) -> Self {
        match error {
            CheckError::FaultyModel(_) => Error::because(Cause::FaultyModel, error.to_string()),
            _ => Error::new(error.to_string()),
        }
    }
}

/// Returns an [`Error`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::harness::Error::new(format!($($message)*)))
    };
}

pub(crate) use refuse;
