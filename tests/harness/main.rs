//! Queues written as users write them, through the public API alone.
//!
//! `scripts/check-outsider` also runs these in a fresh crate, with the newest dependencies.

#![cfg(feature = "harness")]

mod api;
mod containers;
mod drop_in;
mod failures;
mod handles;
mod limits;
mod locks;
mod objects;
mod prefills;
mod refusals;
mod saving;
mod shapes;
mod sizes;
mod unended;

use depq_check::harness::{
    Depq, Engine, Error, Explore, ExploreReport, Kind, Scenario, Stress, Subject, Testable,
};
use depq_check::runtime::{self, Instrumented};

type Atomic<T> = runtime::Atomic<T, Instrumented>;
type Mutex<T> = runtime::Mutex<T, Instrumented>;
type Threads<'a> = &'a [&'a [&'a str]];

const ENGINES: [Engine; 2] = [Engine::Shuttle, Engine::Loom];
const RACE: Threads = &[&["insert 1"], &["extract_min"]];

/// A way to lend out a sorted vector, which makes a queue of it.
trait Guarded: Default + Send + Sync + 'static {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T;
}

#[derive(Default)]
struct Sorted<G>(G);

impl<G: Guarded> Depq for Sorted<G> {
    fn insert(&self, key: i64) {
        self.0
            .with(|keys| keys.insert(keys.partition_point(|&other| other < key), key));
    }

    fn extract_min(&self) -> Option<i64> {
        self.0
            .with(|keys| (!keys.is_empty()).then(|| keys.remove(0)))
    }

    fn extract_max(&self) -> Option<i64> {
        self.0.with(Vec::pop)
    }
}

impl Guarded for Mutex<Vec<i64>> {
    fn with<T>(&self, use_keys: impl FnOnce(&mut Vec<i64>) -> T) -> T {
        use_keys(&mut self.lock())
    }
}

fn unwrapped(report: &ExploreReport) -> String {
    report.to_string().replace('\n', " ")
}

fn explore<Q: Depq + Default>(
    engine: Engine,
    initial: &[i64],
    threads: Threads,
) -> Result<ExploreReport, Error> {
    let explore = Explore::new(Subject::new("mine", Q::default)).engine(engine);
    explore.run(&Scenario::new(initial, threads)?)
}

#[track_caller]
fn passes<Q: Depq + Default>(initial: &[i64], threads: Threads) {
    for engine in ENGINES {
        let report = explore::<Q>(engine, initial, threads).unwrap();
        assert!(report.complete() && report.executions() > 1, "{report}");
    }
}

#[track_caller]
fn fails<Q: Depq + Default>(initial: &[i64], threads: Threads, kind: Kind, words: &str) {
    for engine in ENGINES {
        let report = explore::<Q>(engine, initial, threads).unwrap();
        assert_eq!(report.kind(), Some(kind), "{report}");
        assert!(unwrapped(&report).contains(words), "{report}");
    }
}

#[track_caller]
fn is_refused<Q: Depq + Default>(initial: &[i64], threads: Threads, words: &str) {
    for engine in ENGINES {
        let error = explore::<Q>(engine, initial, threads).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[track_caller]
fn always_passes<O: Testable + ?Sized>(subject: Subject<O>) {
    let stress = Stress::new(subject.clone()).rounds(3);
    stress.run().unwrap().assert_linearizable();
    for engine in ENGINES {
        let explore = Explore::new(subject.clone()).engine(engine);
        let report = explore.preemptions(Some(1)).generate(20).unwrap();
        assert!(report.complete(), "{report}");
    }
}

/// Returns shuttle's report.
#[track_caller]
fn always_fails<O: Testable + ?Sized>(subject: Subject<O>) -> ExploreReport<O> {
    let stressed = Stress::new(subject.clone())
        .rounds(1_000_000)
        .run()
        .unwrap();
    assert_eq!(stressed.kind(), Some(Kind::NotLinearizable), "{stressed}");
    let [report, _] = ENGINES.map(|engine| {
        let report = Explore::new(subject.clone())
            .engine(engine)
            .generate(200)
            .unwrap();
        assert_eq!(report.kind(), Some(Kind::NotLinearizable), "{report}");
        report
    });
    report
}
