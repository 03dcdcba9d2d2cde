//! Works on several items at a time, and keeps their results in order.
//!
//! Each call has threads of its own. In a pool that steals work, a thread that waited inside a check
//! could pick up another item, and spend the first one's time limit on it.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;

/// As much as a main thread has, so that a file reads the same alone and among others.
const WORKER_STACK: usize = 8 << 20;

pub(crate) fn cores() -> usize {
    // Asking reads the cgroup's files.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// How many items are worked on at a time.
    pub workers: usize,
    /// How many may be begun before one is taken.
    pub ahead: usize,
    /// Whether the calling thread is one of the workers, which suits items that take little time.
    pub joins_in: bool,
}

/// The items that have been drawn and not yet taken, the earliest first.
struct Line<T, R> {
    waiting: VecDeque<T>,
    results: VecDeque<Option<thread::Result<R>>>,
    taken: usize,
}

struct Shared<T, R> {
    line: Mutex<Line<T, R>>,
    /// For the workers, and for the calling thread.
    more_items: Condvar,
    more_results: Condvar,
    unwanted: AtomicBool,
}

type Work<'a, T, R> = &'a (dyn Fn(T, &AtomicBool) -> R + Sync);

impl<T, R> Shared<T, R> {
    fn line(&self) -> MutexGuard<'_, Line<T, R>> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on the earliest item that waits.
    fn work_on_one(&self, mut line: MutexGuard<'_, Line<T, R>>, work: Work<'_, T, R>) {
        let number = line.taken + line.results.len();
        let item = line.waiting.pop_front().expect("one is waiting");
        line.results.push_back(None);
        drop(line);
        let result = catch_unwind(AssertUnwindSafe(|| work(item, &self.unwanted)));
        let line = &mut *self.line();
        line.results[number - line.taken] = Some(result);
        self.more_results.notify_one();
    }

    fn serve(&self, work: Work<'_, T, R>) {
        loop {
            let idle =
                |line: &mut Line<T, R>| line.waiting.is_empty() && !self.unwanted.load(Relaxed);
            let line = self.more_items.wait_while(self.line(), idle);
            if self.unwanted.load(Relaxed) {
                return;
            }
            self.work_on_one(line.unwrap_or_else(PoisonError::into_inner), work);
        }
    }
}

/// However the calling thread ends, the workers must hear of it.
struct Dismissal<'a, T, R>(&'a Shared<T, R>);

impl<T, R> Drop for Dismissal<'_, T, R> {
    fn drop(&mut self) {
        let _line = self.0.line();
        self.0.unwanted.store(true, Relaxed);
        self.0.more_items.notify_all();
    }
}

/// Runs `own` beside up to `count` threads that `serve`. It is told how many could be started.
fn beside(count: usize, serve: &(dyn Fn() + Sync), own: &mut dyn FnMut(usize)) {
    thread::scope(|scope| {
        let start = |_| {
            (thread::Builder::new().stack_size(WORKER_STACK))
                .spawn_scoped(scope, serve)
                .ok()
        };
        own((0..count).map_while(start).count());
    });
}

/// Does `work` on each item and gives the results to `take` in the items' order, until that breaks
/// off. `work` gets a flag that is set once no result is wanted. One worker never reads ahead.
pub(crate) fn in_order<T: Send, R: Send>(
    items: &mut dyn Iterator<Item = T>,
    pace: Pace,
    work: Work<'_, T, R>,
    take: &mut dyn FnMut(R) -> ControlFlow<()>,
) {
    let shared = &Shared {
        line: Mutex::new(Line {
            waiting: VecDeque::new(),
            results: VecDeque::new(),
            taken: 0,
        }),
        more_items: Condvar::new(),
        more_results: Condvar::new(),
        unwanted: AtomicBool::new(false),
    };
    let others = match pace.workers {
        0 | 1 => 0,
        workers => workers - usize::from(pace.joins_in),
    };
    let mut items = items.fuse();
    beside(others, &|| shared.serve(work), &mut |started| {
        let _dismissal = Dismissal(shared);
        let (ahead, mut drawn) = (if started > 0 { pace.ahead } else { 1 }, 0);
        loop {
            let mut line = shared.line();
            if let Some(result) = line.results.front_mut().and_then(Option::take) {
                line.results.pop_front();
                (line.taken, drawn) = (line.taken + 1, drawn - 1);
                drop(line);
                if take(result.unwrap_or_else(|panic| resume_unwind(panic))).is_break() {
                    return;
                }
                continue;
            }
            drop(line);
            if let Some(item) = (drawn < ahead).then(|| items.next()).flatten() {
                drawn += 1;
                shared.line().waiting.push_back(item);
                shared.more_items.notify_one();
                continue;
            }
            let line = shared.line();
            if drawn == 0 {
                return;
            } else if (pace.joins_in || started == 0) && !line.waiting.is_empty() {
                shared.work_on_one(line, work);
            } else {
                let unready =
                    |line: &mut Line<T, R>| line.results.front().is_none_or(Option::is_none);
                drop(shared.more_results.wait_while(line, unready));
            }
        }
    });
}

#[cfg(feature = "harness")]
impl Pace {
    /// For searches, whose results are small and of which any may be the last.
    pub fn of_searches(workers: usize) -> Self {
        Pace {
            workers,
            ahead: 32 * workers,
            joins_in: false,
        }
    }
}
