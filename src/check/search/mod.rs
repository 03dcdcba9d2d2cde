//! The search for a legal order.

mod frontier;
mod guide;
mod memo;
mod model_guide;
mod wing_gong;

pub(crate) use frontier::{Frontier, Mark, Open};
pub(crate) use guide::{Guide, Move};
pub(crate) use memo::{Domain, fingerprint};
pub(crate) use model_guide::ModelGuide;
pub(crate) use wing_gong::{Furthest, Progress, Resumable, Search};
