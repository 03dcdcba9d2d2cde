//! Runs a program under loom.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::Bound;
use super::execution::{Execution, Program, mishap_of};
use super::search::Sink;
use crate::runtime::instrumented::model::{self, Abandoned};

/// Loom counts preemptions in a byte.
const MAX_BOUND: usize = u8::MAX as usize;

pub(super) fn drive(program: Arc<Program>, bound: Bound, sink: Sink) {
    // `new` reads LOOM_* variables, so every field that they set is set again.
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = bound.0.filter(|&bound| bound < MAX_BOUND);
    builder.max_branches = 4 * program.max_steps();
    (builder.max_permutations, builder.max_duration) = (None, None);
    (builder.checkpoint_file, builder.checkpoint_interval) = (None, usize::MAX);
    (builder.location, builder.log) = (false, false);

    // Loom has no hook between executions, so each one begins by handing in the one before.
    let sink = Mutex::new(sink);
    let hand_in = Arc::new(move || {
        let mut sink = sink.lock().unwrap_or_else(PoisonError::into_inner);
        Execution::take().is_none_or(|execution| sink.send(execution))
    });
    let hand_in_previous = hand_in.clone();
    let search = AssertUnwindSafe(|| {
        builder.check(move || {
            if !hand_in_previous() {
                resume_unwind(Box::new(Abandoned));
            }
            program.start();
        });
    });
    if let Err(panic) = catch_unwind(search) {
        model::abandon(mishap_of(&*panic));
    }
    hand_in();
}
