//! Runs a program under shuttle.

use std::sync::Arc;

use shuttle::scheduler::{Schedule, Task, TaskId};

use super::program::Program;
use super::scheduler::{Dfs, Pct, Random, Replay, Scheduler};
use super::schedules::{Freeze, Schedules};
use super::sink;
use crate::runtime::instrumented::{Abort, Event, execution};

/// Stands between shuttle and a [`Scheduler`]. It runs the main thread whenever that can run,
/// since it only spawns, and leaves to the scheduler just the points at which there is a choice.
struct Adapter {
    scheduler: Box<dyn Scheduler>,
    /// Whether the latest execution had no choice to make, so that any other would be the same.
    forced: bool,
    runnable: Vec<usize>,
    freeze: Option<Freeze>,
    /// How many more turns the thread to be frozen gets, until it is thawed.
    turns_left: Option<usize>,
}

fn worker(task: TaskId) -> Option<usize> {
    usize::from(task).checked_sub(1)
}

impl shuttle::scheduler::Scheduler for Adapter {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.turns_left = self.freeze.map(|freeze| freeze.after_turns);
        let more = sink::hand_in() && !std::mem::replace(&mut self.forced, true);
        (more && self.scheduler.advance()).then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let first = tasks.iter().map(|task| task.id()).min()?;
        if worker(first).is_none() || execution::aborted() {
            return Some(first);
        }
        self.runnable.clear();
        (self.runnable).extend(tasks.iter().filter_map(|task| worker(task.id())));
        let frozen = self.freeze.map(|freeze| freeze.thread);
        if let (Some(frozen), Some(0)) = (frozen, self.turns_left) {
            if self.runnable == [frozen] {
                execution::log_for(frozen, Event::Thawed);
                self.turns_left = None;
            } else {
                self.runnable.retain(|&thread| thread != frozen);
            }
        }
        let thread = match self.runnable[..] {
            [only] => only,
            _ => {
                let can_run = |thread: &usize| self.runnable.contains(thread);
                let current = current.and_then(worker).filter(can_run);
                let chosen = self.scheduler.choose(&self.runnable, current);
                let Some(thread) = chosen.filter(can_run) else {
                    execution::mark_aborted(Abort::Diverged);
                    return Some(first);
                };
                execution::log_choice(thread);
                self.forced = false;
                thread
            }
        };
        if Some(thread) == frozen {
            self.turns_left = self.turns_left.map(|turns| turns - 1);
        }
        Some(TaskId::from(thread + 1))
    }

    fn next_u64(&mut self) -> u64 {
        0
    }
}

/// Panics if shuttle does.
pub(super) fn drive(program: Arc<Program>, schedules: Schedules) {
    let mut freeze = None;
    let scheduler: Box<dyn Scheduler> = match schedules {
        Schedules::Bounded(bound) => Box::new(Dfs::new(bound)),
        Schedules::Frozen(bound, frozen) => {
            freeze = Some(frozen);
            Box::new(Dfs::new(bound))
        }
        Schedules::Pct { seed, changes } => {
            Box::new(Pct::new(seed, program.scenario.threads.len(), changes))
        }
        Schedules::Random { seed } => Box::new(Random::new(seed)),
        Schedules::Replay(choices) => {
            let mut choices = choices.into_iter();
            Box::new(Replay::new(move || choices.next()))
        }
        Schedules::Scripted(script) => {
            Box::new(Replay::new(move || Some(execution::with_events(&*script))))
        }
    };
    let adapter = Adapter {
        scheduler,
        forced: false,
        runnable: Vec::new(),
        freeze,
        turns_left: None,
    };
    let mut config = shuttle::Config::new();
    // The subject runs on fibers, and not on these.
    config.stack_size = 128 << 10;
    config.max_steps = shuttle::MaxSteps::None;
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(adapter, config).run(move || sink::execute(&program));
}
