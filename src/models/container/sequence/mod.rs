//! What a FIFO queue and a stack share: their model, and the search that follows a plan.

mod model;
mod planned;

pub(crate) use model::Sequence;
pub(crate) use planned::Planned;
