//! The traits through which the harness reaches a priority queue.

use std::any::Any;

use crate::engine::panics::missing;

/// Declares the five operations of a priority queue, on the given receiver.
macro_rules! operations {
    ($($receiver:tt)*) => {
        /// Adds one copy of `key`.
        fn insert($($receiver)*, key: i64);

        /// Removes a smallest key, or returns `None` if there is none.
        fn extract_min($($receiver)*) -> Option<i64> {
            missing("extract_min; if it has one end, say so by `Subject::max_only`")
        }

        /// Removes a largest key, or returns `None` if there is none.
        fn extract_max($($receiver)*) -> Option<i64> {
            missing("extract_max; if it has one end, say so by `Subject::min_only`")
        }

        /// Returns a smallest key and leaves it in place, or returns `None` if there is none.
        fn peek_min($($receiver)*) -> Option<i64> {
            missing("peek_min")
        }

        /// Returns a largest key and leaves it in place, or returns `None` if there is none.
        fn peek_max($($receiver)*) -> Option<i64> {
            missing("peek_max")
        }
    };
}

/// A priority queue that the harness can drive. Leave out the operations that it does not have:
/// a test that calls one of those is an error, and no verdict.
///
/// Build it from the types of [`drop_in`](crate::drop_in). Stress works without that, but
/// exploration can interleave only the steps that it sees.
pub trait Depq: Any + Send + Sync {
    operations!(&self);
}

/// One thread's way into a priority queue: its handle, or the queue and the thread's index. See
/// [`Subject::with_handles`](crate::harness::Subject::with_handles).
pub trait Handle {
    operations!(&mut self);
}
