//! Runs a program under loom.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use super::bound::Bound;
use super::program::LOOM_MOST_STEPS;
use super::runner::Run;

/// Loom counts preemptions in a byte.
const MAX_BOUND: usize = u8::MAX as usize;

/// The payload of the panic that stops loom between two executions.
struct Stop;

/// Panics if loom does.
pub(super) fn drive(run: Arc<dyn Run>, bound: Bound) {
    // `new` reads LOOM_* variables, so every field that they set is set again.
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = bound.0.filter(|&bound| bound < MAX_BOUND);
    // A step is at most four branches, so that our own limit comes first.
    builder.max_branches = 5 * LOOM_MOST_STEPS;
    (builder.max_permutations, builder.max_duration) = (None, None);
    (builder.checkpoint_file, builder.checkpoint_interval) = (None, usize::MAX);
    (builder.location, builder.log) = (false, false);

    loop {
        // Loom has no hook between executions, so each one begins by handing in the one before.
        let each = run.clone();
        let execute = move || {
            if !each.hand_in() {
                resume_unwind(Box::new(Stop));
            }
            each.clone().execute(None);
        };
        match catch_unwind(AssertUnwindSafe(|| builder.check(execute))) {
            Err(panic) if !panic.is::<Stop>() => resume_unwind(panic),
            _ if run.begins_again(true) => {}
            _ => return,
        }
    }
}
