//! Why a test could not be run.

/// A test that was asked for cannot be run: a bad scenario, say, or one that an engine cannot
/// hold. This is never a verdict on the queue.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

/// Returns an [`Error`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::harness::Error(format!($($message)*)))
    };
}

pub(crate) use refuse;
