//! What the engine knows once an object has been built and filled, so that later executions can begin
//! there. It serves a subject whose own memory can be restored too, and which has no Rust primitives.

use super::log::Log;
use super::memory::blocks::Blocks;
use super::memory::variables::Numbering;
use super::state::with;
use super::step_limit::StepLimit;

pub(crate) struct Checkpoint {
    log: Log,
    steps: StepLimit,
    numbering: Numbering,
    blocks: Blocks,
}

impl Checkpoint {
    pub fn take() -> Self {
        with(|state| Checkpoint {
            log: state.log.clone(),
            steps: state.steps.clone(),
            numbering: state.variables.numbering.clone(),
            blocks: state.reclaimer.blocks.clone(),
        })
    }

    /// For an execution that has just begun.
    pub fn resume(&self) {
        with(|state| {
            state.log.clone_from(&self.log);
            state.steps = self.steps.clone();
            state.variables.numbering.clone_from(&self.numbering);
            state.reclaimer.blocks.clone_from(&self.blocks);
        });
    }
}
