//! Times `generate(30)` on a sorted vector under each kind of lock, built from `drop_in`. It uses
//! only what the second release has, so `scripts/bench-search` can run it against that too.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use depq_check::check::Limits;
use depq_check::drop_in::cell::UnsafeCell;
use depq_check::drop_in::hint::spin_loop;
use depq_check::drop_in::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize};
use depq_check::drop_in::sync::{Condvar, Mutex};
use depq_check::harness::{Depq, Explore, ExploreReport, Scenario, Subject};

trait Lock: Default + Send + Sync + 'static {
    fn hold<T>(&self, work: impl FnOnce() -> T) -> T;
}

#[derive(Default)]
struct SpinLock(AtomicBool);

impl Lock for SpinLock {
    fn hold<T>(&self, work: impl FnOnce() -> T) -> T {
        while self
            .0
            .compare_exchange_weak(false, true, Acquire, Relaxed)
            .is_err()
        {
            spin_loop();
        }
        let result = work();
        self.0.store(false, Release);
        result
    }
}

#[derive(Default)]
struct TicketLock {
    tickets: AtomicUsize,
    serving: AtomicUsize,
}

impl Lock for TicketLock {
    fn hold<T>(&self, work: impl FnOnce() -> T) -> T {
        let own = self.tickets.fetch_add(1, Relaxed);
        while self.serving.load(Acquire) != own {
            spin_loop();
        }
        let result = work();
        self.serving.store(own + 1, Release);
        result
    }
}

#[derive(Default)]
struct Monitor {
    busy: Mutex<bool>,
    freed: Condvar,
}

impl Lock for Monitor {
    fn hold<T>(&self, work: impl FnOnce() -> T) -> T {
        *self
            .freed
            .wait_while(self.busy.lock().unwrap(), |busy| *busy)
            .unwrap() = true;
        let result = work();
        *self.busy.lock().unwrap() = false;
        self.freed.notify_one();
        result
    }
}

trait Keys: Default + Send + Sync + 'static {
    fn with<T>(&self, work: impl FnOnce(&mut Vec<i64>) -> T) -> T;
}

impl Keys for Mutex<Vec<i64>> {
    fn with<T>(&self, work: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        work(&mut self.lock().unwrap())
    }
}

#[derive(Default)]
struct Under<L>(L, UnsafeCell<Vec<i64>>);

#[expect(unsafe_code)]
// SAFETY: the lock guards the cell.
unsafe impl<L: Lock> Sync for Under<L> {}

impl<L: Lock> Keys for Under<L> {
    #[expect(unsafe_code)]
    fn with<T>(&self, work: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        // SAFETY: the lock is held.
        self.0
            .hold(|| self.1.with_mut(|keys| work(unsafe { &mut *keys })))
    }
}

/// Each key is in a word of its own, so that a critical section has many steps.
#[derive(Default)]
struct InWords<L> {
    lock: L,
    length: AtomicUsize,
    keys: [AtomicI64; 8],
}

impl<L: Lock> Keys for InWords<L> {
    fn with<T>(&self, work: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        self.lock.hold(|| {
            let words = &self.keys[..self.length.load(Relaxed)];
            let mut keys = words.iter().map(|word| word.load(Relaxed)).collect();
            let result = work(&mut keys);
            (self.keys.iter().zip(&keys)).for_each(|(word, &key)| word.store(key, Relaxed));
            self.length.store(keys.len(), Relaxed);
            result
        })
    }
}

#[derive(Default)]
struct Sorted<K>(K);

impl<K: Keys> Depq for Sorted<K> {
    fn insert(&self, key: i64) {
        (self.0).with(|keys| keys.insert(keys.partition_point(|&other| other < key), key));
    }

    fn extract_min(&self) -> Option<i64> {
        (self.0).with(|keys| (!keys.is_empty()).then(|| keys.remove(0)))
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.with(Vec::pop)
    }
}

fn row<K: Keys>(title: &str, search: impl FnOnce(Explore) -> ExploreReport) {
    let seconds = std::env::args()
        .find_map(|it| it.parse().ok())
        .unwrap_or(60);
    let limits = Limits::default().timeout(Duration::from_secs(seconds));
    let start = Instant::now();
    let report = search(Explore::new(Subject::new(title, Sorted::<K>::default)).limits(limits));
    assert_eq!(report.kind(), None, "{report}");
    let more = if report.complete() { "" } else { "over " };
    let (executions, seconds) = (report.executions(), start.elapsed().as_secs_f64());
    println!("{title}\t{more}{executions} in {seconds:.2} s");
}

fn main() {
    let threads: &[&[&str]] = &[
        &["insert 1", "extract_min"],
        &["insert 3", "extract_min"],
        &["extract_min"],
    ];
    let orders = Scenario::new(&[2], threads).unwrap();
    row::<Mutex<Vec<i64>>>("Rust, a mutex: 30 orders, no bound", |it| {
        it.preemptions(None).run(&orders).unwrap()
    });
    let generate = |explore: Explore| explore.generate(30).unwrap();
    row::<Under<SpinLock>>("Rust, a spin lock", generate);
    row::<Under<TicketLock>>("Rust, a ticket lock", generate);
    row::<Under<Monitor>>("Rust, a condition variable", generate);
    row::<InWords<SpinLock>>("Rust, a spin lock, keys in atomics", generate);
    row::<InWords<TicketLock>>("Rust, a ticket lock, keys in atomics", generate);
    row::<InWords<Monitor>>("Rust, a condition variable, keys in atomics", generate);
}
