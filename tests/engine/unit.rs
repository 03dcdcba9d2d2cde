//! The engine by itself, on programs of a few steps. It is private, so these are a module of it.

mod reduction;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};

use super::backend::Schedules;
use super::memory::Word;
use super::memory::cell::Watch;
use super::search::Bound;
use super::wait::hint;
use super::wait::lock::{Lock, Mode};
use super::{
    Abort, Control, Engine, Failure, Limit, Log, Place, Program, Properties, Setup, execution,
};

const ENGINES: [Engine; 2] = [Engine::Shuttle, Engine::Loom];

/// What the workers share.
#[derive(Default)]
struct Shared {
    words: [Atomic; 3],
    locks: [Lock; 2],
    cell: Watch,
}

struct Atomic(Word);

impl Default for Atomic {
    fn default() -> Self {
        Atomic(Word::new(AtomicU64::new(0)))
    }
}

/// Takes the worker's number, and gives its result.
type Body = fn(&Shared, usize) -> u64;

/// Takes the worker's number, and fills in its results.
type Work = Arc<dyn Fn(&Shared, usize, &Mutex<Vec<u64>>) + Send + Sync>;

struct Workers {
    work: Work,
    results: Mutex<Vec<u64>>,
    done: Mutex<Vec<(Vec<u64>, Log)>>,
    most: usize,
    closed: std::sync::mpsc::Sender<()>,
}

impl Program for Workers {
    fn main(self: Arc<Self>) {
        let shared = Arc::new(Shared::default());
        execution::spawn_workers(&|thread| {
            let (this, shared) = (self.clone(), shared.clone());
            Box::new(move || {
                (this.work)(&shared, thread, &this.results);
                execution::finish_worker();
            })
        });
    }

    fn take(&self, log: Option<Log>) -> bool {
        let (results, mut done) = (self.results.lock().unwrap(), self.done.lock().unwrap());
        let whole = log.as_ref().is_none_or(|log| log.abort.is_none());
        done.extend(log.map(|log| (results.clone(), log)));
        whole && done.len() < self.most
    }

    fn close(&self) {
        self.closed.send(()).unwrap();
    }
}

/// Runs at `most` so many executions of so many `workers`, who have so many `results`.
fn search_with(
    engine: Engine,
    schedules: Schedules,
    properties: Properties,
    (workers, results, most): (usize, usize, usize),
    work: Work,
) -> (Vec<(Vec<u64>, Log)>, Arc<Control>) {
    let ((closed, wait), control) = (std::sync::mpsc::channel(), Arc::<Control>::default());
    let program = Arc::new(Workers {
        work,
        results: Mutex::new(vec![0; results]),
        done: Mutex::default(),
        most,
        closed,
    });
    let setup = Setup {
        program: program.clone(),
        workers,
        operations: 2,
        properties,
        twins: Vec::new(),
        ordered: |_| false,
        cross_checked: matches!(schedules, Schedules::Reduced(_)),
        loops: Arc::default(),
        racy: Arc::default(),
        seed: 0,
        execution_bytes: 1 << 30,
        table_bytes: 1 << 30,
        control: control.clone(),
    };
    std::thread::spawn(move || {
        super::panics::silence();
        engine.search(schedules, setup);
    });
    wait.recv().unwrap();
    (std::mem::take(&mut program.done.lock().unwrap()), control)
}

/// The executions of two workers.
fn search(
    engine: Engine,
    schedules: Schedules,
    properties: Properties,
    body: Body,
) -> Vec<([u64; 2], Log)> {
    let work = move |shared: &Shared, thread, results: &Mutex<Vec<u64>>| {
        let result = body(shared, thread);
        results.lock().unwrap()[thread] = result;
    };
    let (all, _) = search_with(
        engine,
        schedules,
        properties,
        (2, 2, usize::MAX),
        Arc::new(work),
    );
    all.into_iter()
        .map(|(it, log)| ([it[0], it[1]], log))
        .collect()
}

fn all(engine: Engine, body: Body) -> Vec<([u64; 2], Log)> {
    search(
        engine,
        Schedules::All(Bound(None)),
        Properties::default(),
        body,
    )
}

fn results(executions: &[([u64; 2], Log)]) -> BTreeSet<[u64; 2]> {
    assert!(executions.iter().all(|it| it.1.abort.is_none()));
    executions.iter().map(|it| it.0).collect()
}

fn ending(executions: &[([u64; 2], Log)]) -> Option<&Abort> {
    executions.last()?.1.why()
}

fn store_then_load(shared: &Shared, thread: usize, [store, load]: [Ordering; 2]) -> u64 {
    shared.words[thread].0.store(1, store);
    shared.words[1 - thread].0.load(load)
}

const STORE_BUFFERING: Body = |shared, thread| store_then_load(shared, thread, [Release, Acquire]);

#[test]
fn only_loom_lets_both_loads_miss_the_stores_and_not_if_they_are_seq_cst() {
    let interleaved = BTreeSet::from([[0, 1], [1, 0], [1, 1]]);
    assert_eq!(results(&all(Engine::Shuttle, STORE_BUFFERING)), interleaved);
    assert!(results(&all(Engine::Loom, STORE_BUFFERING)).contains(&[0, 0]));
    let seq_cst = all(Engine::Loom, |shared, thread| {
        store_then_load(shared, thread, [SeqCst; 2])
    });
    assert!(results(&seq_cst).is_subset(&interleaved));
}

#[test]
fn a_bound_on_preemptions_leaves_out_the_schedules_that_need_more() {
    let within = |bound| {
        let schedules = Schedules::All(Bound(Some(bound)));
        results(&search(
            Engine::Shuttle,
            schedules,
            Properties::default(),
            STORE_BUFFERING,
        ))
    };
    assert_eq!(within(0), BTreeSet::from([[0, 1], [1, 0]]));
    assert!(within(1).contains(&[1, 1]));
}

#[test]
fn the_logged_choices_lead_to_the_same_execution() {
    for (expected, log) in all(Engine::Shuttle, STORE_BUFFERING) {
        let replay = Schedules::of_choices(log.choices.clone());
        let again = search(
            Engine::Shuttle,
            replay,
            Properties::default(),
            STORE_BUFFERING,
        );
        assert_eq!(
            (again.len(), again[0].0, &again[0].1.events),
            (1, expected, &log.events)
        );
    }
}

#[test]
fn a_pruned_search_sees_the_same_results_in_fewer_executions() {
    let body: Body = |shared, thread| {
        (1..4).for_each(|value| shared.words[thread].0.store(value, SeqCst));
        shared.words[1 - thread].0.load(SeqCst)
    };
    let schedules = Schedules::Reduced(Bound::NONE);
    let pruned = search(Engine::Shuttle, schedules, Properties::default(), body);
    let plain = all(Engine::Shuttle, body);
    assert_eq!(results(&pruned), results(&plain));
    assert!(5 * pruned.len() < plain.len());
}

#[test]
fn two_locks_in_opposite_orders_are_a_deadlock() {
    for engine in ENGINES {
        let executions = all(engine, |shared, thread| {
            let take = |which: usize| shared.locks[which].take(Mode::Mutex, Place::caller());
            drop((take(thread), take(1 - thread)));
            0
        });
        assert_eq!(ending(&executions), Some(&Failure::Deadlock.into()));
    }
}

fn wait_for_first_word(shared: &Shared, order: Ordering) {
    while shared.words[0].0.load(order) == 0 {
        hint(|| ());
    }
}

#[test]
fn a_spin_loop_sleeps_until_its_word_changes_and_is_a_livelock_if_none_does() {
    for engine in ENGINES {
        let ends = all(engine, |shared, thread| {
            match thread {
                0 => wait_for_first_word(shared, SeqCst),
                _ => shared.words[0].0.store(1, SeqCst),
            }
            7
        });
        assert_eq!(results(&ends), BTreeSet::from([[7, 7]]));
        let endless = all(engine, |shared, _| {
            wait_for_first_word(shared, SeqCst);
            0
        });
        assert!(
            matches!(ending(&endless), Some(Abort::Failure(Failure::Livelock(loops))) if loops.len() == 2)
        );
    }
}

#[test]
fn the_step_limit_is_a_failure_only_of_a_subject_that_never_spins() {
    for (never_spins, why) in [
        (false, Limit::Steps.into()),
        (true, Failure::Endless.into()),
    ] {
        let properties = Properties {
            never_spins,
            ..Properties::default()
        };
        let executions = search(
            Engine::Shuttle,
            Schedules::All(Bound(Some(0))),
            properties,
            |shared, _| {
                (1..u64::MAX).for_each(|count| shared.words[0].0.store(count, SeqCst));
                0
            },
        );
        assert_eq!(ending(&executions), Some(&why));
    }
}

fn hand_over(shared: &Shared, thread: usize, [store, load]: [Ordering; 2]) -> u64 {
    if thread == 1 {
        wait_for_first_word(shared, load);
    }
    drop(shared.cell.open(true));
    shared.words[0].0.store(1, store);
    0
}

#[test]
fn shuttle_finds_accesses_that_overlap_and_loom_those_that_are_unordered() {
    let races = |engine, body| {
        matches!(
            ending(&all(engine, body)),
            Some(Abort::Failure(Failure::DataRace(Some(_))))
        )
    };
    let unguarded: Body = |shared, _| u64::from(shared.cell.open(true).is_some());
    let relaxed: Body = |shared, thread| hand_over(shared, thread, [Relaxed; 2]);
    let ordered: Body = |shared, thread| hand_over(shared, thread, [Release, Acquire]);
    for (body, found) in [
        (unguarded, [true, true]),
        (relaxed, [false, true]),
        (ordered, [false, false]),
    ] {
        assert_eq!(ENGINES.map(|engine| races(engine, body)), found);
    }
}

#[test]
fn a_panic_ends_the_search_with_its_message_and_its_thread() {
    for engine in ENGINES {
        let executions = all(engine, |_, thread| {
            assert_eq!(thread, 0, "mine");
            0
        });
        let abort = &executions[0].1.abort;
        assert!(
            matches!(abort, Some((1, Abort::Failure(Failure::Panic(text)))) if text.contains("mine"))
        );
    }
}
