//! Runs a program under shuttle.

use std::cell::RefCell;
use std::sync::Arc;

use shuttle::scheduler::{Schedule, Task, TaskId};

use super::runner::Run;
use super::scheduler::Scheduler;
use crate::runtime::instrumented::Abort;
use crate::runtime::instrumented::execution::{self, Guide};

/// Puts each scheduling point to a [`Scheduler`].
struct Chooser {
    scheduler: Box<dyn Scheduler>,
    /// Whether the latest execution had no choice to make, so that any other would be the same.
    forced: bool,
    runnable: Vec<usize>,
    /// The thread that was picked just before shuttle came to ask.
    picked: Option<usize>,
}

thread_local! {
    /// Both shuttle and the threads that it runs consult this.
    static CHOOSER: RefCell<Option<Chooser>> = const { RefCell::new(None) };
}

fn with_chooser<T>(f: impl FnOnce(&mut Chooser) -> T) -> T {
    CHOOSER.with_borrow_mut(|chooser| f(chooser.as_mut().expect("`drive` has set it")))
}

impl Chooser {
    fn pick(&mut self, runnable: impl Iterator<Item = usize>, current: Option<usize>) -> usize {
        self.runnable.clear();
        self.runnable.extend(runnable);
        let can_run = |thread: &usize| self.runnable.contains(thread);
        let next = self.scheduler.next(&self.runnable, current.filter(can_run));
        let Some(thread) = next.filter(can_run) else {
            execution::mark_aborted(Abort::Diverged);
            return self.runnable[0];
        };
        if self.runnable.len() > 1 {
            execution::log_choice(thread);
            self.forced = false;
        }
        thread
    }
}

/// Most scheduling points keep the thread that runs, and those need not go through shuttle.
fn must_switch(runnable: u32, current: usize) -> bool {
    with_chooser(|chooser| {
        let threads = 0..(u32::BITS - runnable.leading_zeros()) as usize;
        let next = chooser.pick(threads.filter(|it| runnable >> it & 1 == 1), Some(current));
        chooser.picked = Some(next).filter(|_| next != current || execution::aborted());
        chooser.picked.is_some()
    })
}

/// It runs the main thread whenever that can run, since it only spawns.
struct Adapter(Arc<dyn Run>);

fn worker(task: TaskId) -> Option<usize> {
    usize::from(task).checked_sub(1)
}

impl shuttle::scheduler::Scheduler for Adapter {
    fn new_execution(&mut self) -> Option<Schedule> {
        let more = match self.0.hand_in() {
            true => with_chooser(|it| {
                !std::mem::replace(&mut it.forced, true) && it.scheduler.advance()
            }),
            false => self.0.begins_again(false) && with_chooser(|it| it.scheduler.rewind()),
        };
        more.then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let first = tasks.iter().map(|task| task.id()).min()?;
        if worker(first).is_none() || execution::aborted() {
            return Some(first);
        }
        let runnable = tasks.iter().filter_map(|task| worker(task.id()));
        let thread = with_chooser(|chooser| match chooser.picked.take() {
            Some(thread) => thread,
            None => chooser.pick(runnable, current.and_then(worker)),
        });
        Some(TaskId::from(thread + 1))
    }

    /// A thread asks only whether a rare event happens.
    fn next_u64(&mut self) -> u64 {
        let happens = with_chooser(|chooser| {
            chooser.forced = false;
            chooser.scheduler.rare_event()
        });
        let happens = happens.unwrap_or_else(|| {
            execution::mark_aborted(Abort::Diverged);
            false
        });
        execution::log_choice(happens.into());
        happens.into()
    }
}

/// Panics if shuttle does.
pub(super) fn drive(run: Arc<dyn Run>, scheduler: Box<dyn Scheduler>) {
    CHOOSER.set(Some(Chooser {
        scheduler,
        forced: false,
        runnable: Vec::new(),
        picked: None,
    }));
    let mut config = shuttle::Config::new();
    // The subject runs on fibers, and not on these.
    config.stack_size = 128 << 10;
    config.max_steps = shuttle::MaxSteps::None;
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(Adapter(run.clone()), config).run(move || {
        let tracking = with_chooser(|chooser| chooser.scheduler.tracking());
        run.clone().execute(Some(Guide {
            must_switch,
            tracking,
        }));
    });
}
