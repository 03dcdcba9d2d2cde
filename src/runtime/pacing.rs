//! Keeps retired blocks from piling up while a pinned thread has lost its core.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_epoch::Guard;

/// How long a thread that has waited for a while sleeps between looks.
pub(super) const NAP: Duration = Duration::from_micros(100);
/// Each handing over seals a bag of 2 KiB, which has room for 64 batches. So many blocks share it.
const BAGFUL: usize = 60;
/// A few batches more than wait for the epoch when every thread runs.
const MOST_WAITING: usize = 2048;
/// Many time slices. A thread that is pinned for longer is not worth waiting for.
const PATIENCE: Duration = Duration::from_millis(100);

// Both are Relaxed, since they decide only when to wait.
static WAITING: AtomicUsize = AtomicUsize::new(0);
static GAVE_UP: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The blocks that this thread has retired since it last handed them over.
    static KEPT: Cell<usize> = const { Cell::new(0) };
}

/// Notes that this thread has retired so many `blocks`, and hands them over to the epoch once there
/// are enough. Left to itself, crossbeam-epoch would wait for 64 batches of any size.
pub(super) fn hand_over(pinned: &Guard, blocks: usize) {
    let kept = KEPT.replace(0) + blocks;
    if kept < BAGFUL {
        return KEPT.set(kept);
    }
    WAITING.fetch_add(kept, Relaxed);
    pinned.defer(move || WAITING.fetch_sub(kept, Relaxed));
    pinned.flush();
}

/// Whether this thread surely holds no guard.
fn is_unpinned() -> bool {
    // Once a thread that exits has lost crossbeam-epoch's thread-local, no guard of its shows.
    let guards_show = || {
        let _pinned = crossbeam_epoch::pin();
        crossbeam_epoch::is_pinned()
    };
    !crossbeam_epoch::is_pinned() && guards_show()
}

/// Helps the epoch along while too many blocks wait for it. A caller that may be pinned could wait
/// for itself, and returns at once.
pub(super) fn let_epoch_catch_up() {
    let mut start = None;
    while WAITING.load(Relaxed) > MOST_WAITING {
        if GAVE_UP.load(Relaxed) || !is_unpinned() {
            return;
        }
        let waited = start.get_or_insert_with(Instant::now).elapsed();
        if waited > PATIENCE {
            return GAVE_UP.store(true, Relaxed);
        }
        crossbeam_epoch::pin().flush();
        match waited < NAP {
            true => std::thread::yield_now(),
            false => std::thread::sleep(NAP),
        }
    }
    GAVE_UP.store(false, Relaxed);
}

#[test]
fn a_guard_in_a_thread_locals_destructor_is_never_waited_for() {
    use std::sync::mpsc::{Sender, channel};

    struct Probe(Sender<bool>);
    impl Drop for Probe {
        fn drop(&mut self) {
            let _pinned = crossbeam_epoch::pin();
            self.0.send(is_unpinned()).unwrap();
        }
    }
    thread_local! {
        static EARLY: Cell<Option<Probe>> = const { Cell::new(None) };
        static LATE: Cell<Option<Probe>> = const { Cell::new(None) };
    }
    let (sender, answers) = channel();
    // In whichever order destructors run, one of these comes after crossbeam-epoch's.
    let running = std::thread::spawn(move || {
        EARLY.set(Some(Probe(sender.clone())));
        let answer = is_unpinned();
        LATE.set(Some(Probe(sender)));
        answer
    });
    assert!(running.join().unwrap());
    assert_eq!(Vec::from_iter(answers), [false, false]);
}
