//! As [`std::sync`]. `Barrier` and `mpsc` are the standard library's own, which no engine sees.

mod arc;
pub mod atomic;
mod condvar;
mod guarded;
mod mutex;
mod notify;
mod once;
mod rwlock;

pub use std::sync::{Barrier, BarrierWaitResult, mpsc};
pub use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};

pub use arc::{Arc, Weak};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use mutex::{Mutex, MutexGuard};
pub use notify::Notify;
pub use once::{LazyLock, Once, OnceLock};
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
