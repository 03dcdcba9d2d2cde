//! Runs a program under shuttle.

use std::sync::Arc;

use shuttle::scheduler::{PctScheduler, RandomScheduler, Schedule, Scheduler, Task, TaskId};

use super::dfs::Dfs;
use super::execution::{Execution, Program};
use super::search::{Freeze, Plan, Sink};
use crate::runtime::instrumented::model::{self, Event};

enum Chooser {
    Dfs(Dfs),
    /// One of shuttle's own.
    Sampling(Box<dyn Scheduler>),
    Replay(Option<std::vec::IntoIter<usize>>, std::vec::IntoIter<usize>),
    Script(Option<Script>, Option<Script>),
}

/// Names the thread to run next, given the events so far.
pub(crate) type Script = Arc<dyn Fn(&[(usize, Event)]) -> usize + Send + Sync>;

/// Stands between shuttle and a [`Chooser`]. It runs the main thread whenever that can run, since
/// it only spawns, and leaves to the chooser just the points at which there is a choice.
struct Director {
    chooser: Chooser,
    sink: Sink,
    choices: Vec<usize>,
    runnable: Vec<usize>,
    freeze: Option<Freeze>,
    /// How many more turns the thread to be frozen gets, until it is thawed.
    turns_left: Option<usize>,
    /// Whether any execution has offered a choice. PCT panics on a program that has none.
    concurrent: bool,
}

fn worker(task: TaskId) -> Option<usize> {
    usize::from(task).checked_sub(1)
}

impl Scheduler for Director {
    fn new_execution(&mut self) -> Option<Schedule> {
        if let Some(execution) = Execution::take() {
            let choices = std::mem::take(&mut self.choices);
            self.concurrent |= !choices.is_empty();
            let sampling = matches!(self.chooser, Chooser::Sampling(_));
            if !self.sink.send(Execution {
                choices,
                ..execution
            }) || (sampling && !self.concurrent)
            {
                return None;
            }
        }
        self.turns_left = self.freeze.map(|freeze| freeze.after_turns);
        let more = match &mut self.chooser {
            Chooser::Dfs(dfs) => dfs.advance(),
            Chooser::Sampling(scheduler) => scheduler.new_execution().is_some(),
            Chooser::Replay(next, current) => next.take().map(|next| *current = next).is_some(),
            Chooser::Script(next, current) => {
                *current = next.take();
                current.is_some()
            }
        };
        more.then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        if current.is_some() && model::abandoned() {
            return None;
        }
        self.runnable.clear();
        for task in tasks {
            match worker(task.id()) {
                Some(thread) => self.runnable.push(thread),
                None => return Some(task.id()),
            }
        }
        let frozen = self.freeze.map(|freeze| freeze.thread);
        if let (Some(frozen), Some(0)) = (frozen, self.turns_left) {
            if self.runnable == [frozen] {
                model::log_for(frozen, Event::Thawed);
                self.turns_left = None;
            } else {
                self.runnable.retain(|&thread| thread != frozen);
            }
        }
        let thread = match self.runnable[..] {
            [only] => only,
            _ => {
                let Some(thread) = self
                    .choose(tasks, current)
                    .filter(|t| self.runnable.contains(t))
                else {
                    model::abandon(model::Mishap::Diverged);
                    return None;
                };
                self.choices.push(thread);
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

impl Director {
    fn choose(&mut self, tasks: &[&Task], current: Option<TaskId>) -> Option<usize> {
        match &mut self.chooser {
            Chooser::Dfs(dfs) => {
                let current = current
                    .and_then(worker)
                    .filter(|t| self.runnable.contains(t));
                dfs.choose(&self.runnable, current)
            }
            Chooser::Sampling(scheduler) => worker(scheduler.next_task(tasks, current, false)?),
            Chooser::Replay(_, choices) => choices.next(),
            Chooser::Script(_, script) => script.as_deref().and_then(model::with_events),
        }
    }
}

impl Drop for Director {
    fn drop(&mut self) {
        // Shuttle's random scheduler prints its seed when dropped in mid-run.
        if let Chooser::Sampling(scheduler) =
            std::mem::replace(&mut self.chooser, Chooser::Script(None, None))
        {
            std::mem::forget(scheduler);
        }
    }
}

pub(super) fn drive(program: Arc<Program>, plan: Plan, sink: Sink) {
    let mut freeze = None;
    let chooser = match plan {
        Plan::Bounded(bound) => Chooser::Dfs(Dfs::new(bound)),
        Plan::Frozen(bound, frozen) => {
            freeze = Some(frozen);
            Chooser::Dfs(Dfs::new(bound))
        }
        Plan::Pct { seed, depth } => Chooser::Sampling(Box::new(PctScheduler::new_from_seed(
            seed,
            depth,
            usize::MAX,
        ))),
        Plan::Random { seed } => {
            Chooser::Sampling(Box::new(RandomScheduler::new_from_seed(seed, usize::MAX)))
        }
        Plan::Replay(choices) => Chooser::Replay(Some(choices.into_iter()), Default::default()),
        Plan::Scripted(script) => Chooser::Script(Some(script), None),
    };
    let director = Director {
        chooser,
        sink,
        choices: Vec::new(),
        runnable: Vec::new(),
        freeze,
        turns_left: None,
        concurrent: false,
    };
    let mut config = shuttle::Config::new();
    config.stack_size = 256 << 10;
    config.max_steps = shuttle::MaxSteps::None;
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(director, config).run(move || program.start());
}
