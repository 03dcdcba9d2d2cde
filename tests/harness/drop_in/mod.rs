//! Queues on `drop_in`: for each primitive a correct use, and the usual ways to get it wrong.

#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod arcs;
mod facade;
mod locks;
mod memory;
mod pruning;
mod signals;
mod spins;
mod statics;
mod stress;

/// The same source, against the originals and against their stand-ins.
mod originals {
    use std::{alloc, boxed, hint, sync, thread, thread_local};

    use crossbeam_epoch as epoch;

    include!("signatures.rs");
}

mod stand_ins {
    use depq_check::drop_in::{alloc, boxed, epoch, hint, sync, thread, thread_local};

    include!("signatures.rs");

    #[test]
    fn they_behave_alike_under_each_engine() {
        super::runs_under_each_engine(all_on_one_thread);
    }
}

use depq_check::drop_in::cell::UnsafeCell;
use depq_check::drop_in::sync::Mutex;
use depq_check::harness::{Engine, Explore, Kind, Scenario, Subject};

use crate::{ENGINES, Guarded, Sorted, Threads, explore};

const THREE: Threads = &[&["insert 1"], &["extract_min"], &["extract_max"]];
const BOTH_ENDS: Threads = &[&["extract_min"], &["extract_max"]];

impl Guarded for Mutex<Vec<i64>> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        use_keys(&mut self.lock().unwrap())
    }
}

/// A lock that is written by hand.
trait Lock: Default + Send + Sync + 'static {
    fn lock(&self);
    fn unlock(&self);
}

#[derive(Default)]
struct Behind<L>(L, UnsafeCell<Vec<i64>>);

unsafe impl<L: Lock> Sync for Behind<L> {}

impl<L: Lock> Guarded for Behind<L> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        self.0.lock();
        let result = self.1.with_mut(|keys| use_keys(unsafe { &mut *keys }));
        self.0.unlock();
        result
    }
}

#[track_caller]
fn lock_passes<L: Lock>() {
    crate::passes::<Sorted<Behind<L>>>(&[2], THREE);
    let stress =
        depq_check::harness::Stress::new(Subject::new("mine", Sorted::<Behind<L>>::default));
    let report = stress.threads(3).operations(60).rounds(3).run().unwrap();
    report.assert_linearizable();
}

#[track_caller]
fn lock_fails<L: Lock>(kind: Kind, words: &str) {
    crate::fails::<Sorted<Behind<L>>>(&[2], BOTH_ENDS, kind, words);
}

#[track_caller]
fn only_loom_finds<Q: depq_check::harness::Depq + Default>(
    threads: Threads,
    kind: Kind,
    words: &str,
) {
    let shuttle = explore::<Q>(Engine::Shuttle, &[2], threads).unwrap();
    assert!(shuttle.complete(), "{shuttle}");
    let loom = explore::<Q>(Engine::Loom, &[2], threads).unwrap();
    assert_eq!(loom.kind(), Some(kind), "{loom}");
    assert!(crate::unwrapped(&loom).contains(words), "{loom}");
}

/// Runs `body` in several executions of each engine, as it builds a queue.
fn runs_under_each_engine(body: fn()) {
    let subject = Subject::new("mine", move || {
        body();
        Sorted::<Mutex<_>>::default()
    });
    for engine in ENGINES {
        let explore = Explore::new(subject.clone()).engine(engine);
        let report = explore
            .run(&Scenario::new(&[], BOTH_ENDS).unwrap())
            .unwrap();
        assert!(report.complete() && report.executions() > 1, "{report}");
    }
}
