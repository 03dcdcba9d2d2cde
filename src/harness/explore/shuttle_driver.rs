//! Runs a program under shuttle.

use std::sync::Arc;

use shuttle::scheduler::{Schedule, Task, TaskId};

use super::runner::Run;
use super::scheduler::Scheduler;
use crate::runtime::instrumented::{Abort, execution};

/// Stands between shuttle and a [`Scheduler`]. It runs the main thread whenever that can run,
/// since it only spawns.
struct Adapter {
    run: Arc<dyn Run>,
    scheduler: Box<dyn Scheduler>,
    /// Whether the latest execution had no choice to make, so that any other would be the same.
    forced: bool,
    runnable: Vec<usize>,
}

fn worker(task: TaskId) -> Option<usize> {
    usize::from(task).checked_sub(1)
}

impl shuttle::scheduler::Scheduler for Adapter {
    fn new_execution(&mut self) -> Option<Schedule> {
        let more = self.run.hand_in() && !std::mem::replace(&mut self.forced, true);
        (more && self.scheduler.advance()).then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let first = tasks.iter().map(|task| task.id()).min()?;
        if worker(first).is_none() || execution::aborted() {
            return Some(first);
        }
        self.runnable.clear();
        (self.runnable).extend(tasks.iter().filter_map(|task| worker(task.id())));
        let can_run = |thread: &usize| self.runnable.contains(thread);
        let current = current.and_then(worker).filter(can_run);
        let Some(thread) = self.scheduler.next(&self.runnable, current).filter(can_run) else {
            execution::mark_aborted(Abort::Diverged);
            return Some(first);
        };
        if self.runnable.len() > 1 {
            execution::log_choice(thread);
            self.forced = false;
        }
        Some(TaskId::from(thread + 1))
    }

    /// A thread asks only whether a rare event happens.
    fn next_u64(&mut self) -> u64 {
        let happens = self.scheduler.rare_event().unwrap_or_else(|| {
            execution::mark_aborted(Abort::Diverged);
            false
        });
        execution::log_choice(happens.into());
        self.forced = false;
        happens.into()
    }
}

/// Panics if shuttle does.
pub(super) fn drive(run: Arc<dyn Run>, scheduler: Box<dyn Scheduler>) {
    let adapter = Adapter {
        run: run.clone(),
        scheduler,
        forced: false,
        runnable: Vec::new(),
    };
    let mut config = shuttle::Config::new();
    // The subject runs on fibers, and not on these.
    config.stack_size = 128 << 10;
    config.max_steps = shuttle::MaxSteps::None;
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(adapter, config).run(move || run.clone().execute());
}
