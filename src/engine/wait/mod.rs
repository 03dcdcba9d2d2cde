//! How a thread waits: on a lock, for a signal, or in a spin loop.

pub(crate) mod lock;
pub(crate) mod signals;
pub(super) mod sleep;
pub(super) mod spins;
pub(super) mod stalls;

pub(crate) use sleep::hint;
pub(crate) use spins::Loops;
