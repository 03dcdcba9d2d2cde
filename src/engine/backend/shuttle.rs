//! Shuttle as a backend. It switches between the threads, and a [`Scheduler`] says to which.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

use shuttle::rand::{RngCore, thread_rng};
use shuttle::scheduler::{Schedule, Task, TaskId};

use super::interface::{Backend, Profile};
use crate::engine::abort::Limit;
use crate::engine::execution;
use crate::engine::search::turns::Turns;
use crate::engine::search::{Scheduler, Sequels};
use crate::engine::setup::{Control, Setup};
use crate::engine::state::{is_aborted, mark_aborted, thread, with};
use crate::engine::threads::Alarm;

pub(super) struct Shuttle;

fn call(mut call: impl FnMut()) {
    execution::call_backend(&mut call).unwrap_or_else(|panic| execution::backend_failed(panic));
}

impl Backend for Shuttle {
    fn profile(&self) -> &'static Profile {
        &Profile {
            name: "shuttle",
            threads: 16,
            operations: 4096,
            steps: usize::MAX / 2,
            can_leave_its_path: true,
            needs_failed_attempts: false,
            keeps_values: false,
        }
    }

    fn before_workers(&self) {
        let recorded = with_chooser(|it| it.scheduler.needs_turns() || it.sequels.is_some());
        with(|state| state.turns = recorded.then(|| Turns::new(state.setup.workers)));
    }

    fn spawn(&self, body: Box<dyn FnOnce() + Send>) {
        let mut body = Some(body);
        call(|| _ = body.take().map(shuttle::thread::spawn));
    }

    /// Most scheduling points keep the thread that runs, and those need not go through shuttle.
    fn switch(&self, runnable: u32) {
        let threads = 0..(u32::BITS - runnable.leading_zeros()) as usize;
        let must_switch = with_chooser(|chooser| {
            let next = chooser.pick(threads.filter(|it| runnable >> it & 1 == 1), Some(thread()));
            chooser.picked = Some(next).filter(|_| next != thread() || is_aborted());
            chooser.picked.is_some()
        });
        if must_switch {
            call(|| shuttle::thread::sleep(Duration::ZERO));
        }
    }

    /// Shuttle's own `park` wakes spuriously, so a search over it would never end.
    fn sleep(&self, register: &mut dyn FnMut(Alarm)) {
        let (rung, mut register) = (Rc::new(Cell::new(false)), Some(register));
        call(|| {
            shuttle::future::block_on(std::future::poll_fn(|context| {
                if let Some(register) = register.take() {
                    let (rung, waker) = (rung.clone(), context.waker().clone());
                    register(Box::new(move || {
                        rung.set(true);
                        waker.wake();
                    }));
                }
                if rung.get() {
                    Poll::Ready(())
                } else {
                    Poll::Pending
                }
            }))
        });
    }

    fn rare_event(&self) -> bool {
        let mut happens = false;
        call(|| happens = thread_rng().next_u64() == 1);
        happens
    }
}

fn log_choice(choice: usize) {
    with(|state| state.log.choices.push(choice));
}

/// Puts each scheduling point to a [`Scheduler`].
struct Chooser {
    scheduler: Box<dyn Scheduler>,
    sequels: Option<Sequels>,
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
    CHOOSER.with_borrow_mut(|chooser| f(chooser.as_mut().expect("`search` has set it")))
}

impl Chooser {
    fn pick(&mut self, runnable: impl Iterator<Item = usize>, current: Option<usize>) -> usize {
        self.runnable.clear();
        self.runnable.extend(runnable);
        let can_run = |thread: &usize| self.runnable.contains(thread);
        let next = self.scheduler.next(&self.runnable, current.filter(can_run));
        let Some(thread) = next.filter(can_run) else {
            mark_aborted(Limit::Diverged.into());
            return self.runnable[0];
        };
        if self.runnable.len() > 1 {
            log_choice(thread);
            self.forced = false;
        }
        with(|state| {
            let known = state.variables.count();
            state.tracked().map(|turns| turns.begin(thread, known))
        });
        thread
    }

    /// Moves on from an execution that took these `turns`. A search that leaves out schedules ends
    /// once that has proved unsound.
    fn advance(&mut self, turns: Option<Turns>, control: &Control) -> bool {
        let is_sound = turns.is_none_or(|turns| {
            let agree = self.sequels.as_mut().is_none_or(|it| it.agree_with(&turns));
            agree && self.scheduler.review(turns)
        });
        control.irreducible.fetch_or(!is_sound, Relaxed);
        control.hit_bound.store(self.scheduler.hit_bound(), Relaxed);
        (is_sound || !self.scheduler.needs_turns())
            && !std::mem::replace(&mut self.forced, true)
            && self.scheduler.advance()
    }
}

/// It runs the main thread whenever that can run, since it only spawns.
struct Adapter(Arc<Setup>);

fn worker(task: TaskId) -> Option<usize> {
    usize::from(task).checked_sub(1)
}

impl shuttle::scheduler::Scheduler for Adapter {
    fn new_execution(&mut self) -> Option<Schedule> {
        let program = &self.0.program;
        let advance = |turns| with_chooser(|it| it.advance(turns, &self.0.control));
        let more = match execution::end() {
            None => advance(None),
            Some((log, _)) if log.runs_again() => {
                program.take(None) && with_chooser(|it| it.scheduler.rewind())
            }
            Some((log, turns)) => program.take(Some(log)) && advance(turns),
        };
        more.then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], current: Option<TaskId>, _: bool) -> Option<TaskId> {
        let first = tasks.iter().map(|task| task.id()).min()?;
        if worker(first).is_none() || is_aborted() {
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
            mark_aborted(Limit::Diverged.into());
            false
        });
        log_choice(happens.into());
        happens.into()
    }
}

pub(super) fn search(setup: &Arc<Setup>, scheduler: Box<dyn Scheduler>) {
    CHOOSER.set(Some(Chooser {
        scheduler,
        sequels: (setup.cross_checked).then(|| Sequels::new(setup.table_bytes / 2)),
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
    let each = setup.clone();
    shuttle::Runner::new(Adapter(setup.clone()), config)
        .run(move || execution::run(&Shuttle, &each));
}
