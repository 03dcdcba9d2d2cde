//! What a step does on a real thread, where no engine runs.

mod jitter;
mod trail;

pub(crate) use jitter::Jitter;
pub(crate) use trail::Trail;
