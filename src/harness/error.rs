//! Why a test could not be run.

use crate::check::CheckError;

/// A test that was asked for cannot be run: a bad scenario, say, or one that an engine cannot
/// hold. This is never a verdict on the queue.
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    /// Whether the user's model is at fault, so that no verdict which rests on it stands.
    pub(super) faulty_model: bool,
    /// Whether one of our own queues, which use nothing that an engine cannot see, stopped stepping.
    pub(crate) hung: bool,
    /// Whether an execution did not end, which may be a hang or just long work.
    pub(super) unended: bool,
}

/// A test that returns an error shows it in this way.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error {
    pub(crate) fn new(message: String) -> Self {
        Error {
            message,
            faulty_model: false,
            hung: false,
            unended: false,
        }
    }

    pub(super) fn hang(message: String) -> Self {
        Error {
            hung: true,
            ..Error::new(message)
        }
    }

    pub(super) fn unended(message: String) -> Self {
        Error {
            unended: true,
            ..Error::new(message)
        }
    }

    pub(super) fn of_check(error: &CheckError) -> Self {
        Error {
            faulty_model: matches!(error, CheckError::FaultyModel(_)),
            ..Error::new(error.to_string())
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
