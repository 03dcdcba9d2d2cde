//! A reduced search against the plain one, on random programs of a few steps.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Shared, search_with};
use crate::engine::backend::Schedules;
use crate::engine::search::{Bound, tracking};
use crate::engine::wait::hint;
use crate::engine::wait::lock::Mode;
use crate::engine::{Engine, Event, Log, Place, Properties, execution};

#[derive(Clone, Debug)]
enum Step {
    Load(usize),
    Store(usize, u64),
    Swap(usize, u64, u64),
    WeakSwap(usize),
    /// Takes the step if the latest value was not 0.
    If(Box<Step>),
    Locked(usize, bool, Box<Step>),
    TryLocked(usize, Box<Step>),
    SpinLocked(Box<Step>),
    WaitFor(usize),
    SpinFor(usize),
}

impl Step {
    fn random(rng: &mut Pcg64Mcg, nests: bool) -> Self {
        let (word, value) = (rng.random_range(0..2), rng.random_range(0..3));
        let kind = rng.random_range(0..if nests { 24 } else { 11 });
        let mut inner = || Box::new(Step::random(rng, kind == 11));
        match kind {
            0..4 => Step::Load(word),
            4..8 => Step::Store(word, value),
            8..10 => Step::Swap(word, value / 2, 1 + value % 2),
            10 => Step::WeakSwap(word),
            11..14 => Step::If(inner()),
            14..18 => Step::Locked(word, value == 0, inner()),
            18 => Step::TryLocked(word, inner()),
            19..22 => Step::SpinLocked(inner()),
            22 => Step::WaitFor(word),
            _ => Step::SpinFor(word),
        }
    }

    /// Adds a digit to `seen` for each value that it reads.
    fn take(&self, shared: &Shared, seen: &mut u64) {
        let (word, place) = (|number: usize| &shared.words[number].0, Place::caller());
        let latest = *seen % 4;
        let mut see = |value| *seen = *seen * 4 + value;
        let either = |(Ok(value) | Err(value)): Result<u64, u64>| value;
        match *self {
            Step::Load(at) => see(word(at).load(SeqCst)),
            Step::Store(at, value) => word(at).store(value, SeqCst),
            Step::Swap(at, old, new) => {
                see(either(word(at).compare_exchange(old, new, [SeqCst; 2])))
            }
            Step::WeakSwap(at) => see(word(at)
                .compare_exchange_weak(0, 1, [SeqCst; 2])
                .unwrap_or(3)),
            Step::If(ref step) if latest != 0 => step.take(shared, seen),
            Step::If(_) => {}
            Step::Locked(at, shares, ref step) => {
                let _held =
                    shared.locks[at].take(if shares { Mode::Read } else { Mode::Write }, place);
                step.take(shared, seen);
            }
            Step::TryLocked(at, ref step) => match shared.locks[at].try_take(Mode::Write, place) {
                Some(_held) => step.take(shared, seen),
                None => see(3),
            },
            Step::SpinLocked(ref step) => {
                while word(2).compare_exchange(0, 1, [SeqCst; 2]).is_err() {
                    hint(|| ());
                }
                step.take(shared, seen);
                word(2).store(0, SeqCst);
            }
            Step::WaitFor(at) => see(word(at).wait_while(2, SeqCst)),
            Step::SpinFor(at) => {
                while word(at).load(SeqCst) == 2 {
                    hint(|| ());
                }
            }
        }
    }
}

/// The steps of each operation of each thread.
type Threads = Vec<Vec<Vec<Step>>>;

/// For each operation, its result and how many operations each thread had finished at its call.
type History = Vec<(u64, Vec<usize>)>;

const OPERATIONS: usize = 2;

fn history(results: &[u64], log: &Log) -> History {
    let mut history: History = results.iter().map(|&it| (it, Vec::new())).collect();
    let mut finished = vec![0; results.len() / OPERATIONS];
    for &(thread, event) in &log.events {
        match event {
            Event::Call(position) => history[position].1 = finished.clone(),
            Event::Return(_) => finished[thread] += 1,
            _ => {}
        }
    }
    history
}

/// The histories, or `Err` if an execution ends early. There is nothing if the search does not end.
fn histories(
    threads: &Threads,
    schedules: Schedules,
    most: usize,
) -> Option<Result<BTreeSet<History>, ()>> {
    let (own, count) = (threads.clone(), threads.len());
    let body = move |shared: &Shared, thread: usize, results: &Mutex<Vec<u64>>| {
        for (number, steps) in own[thread].iter().enumerate() {
            let (position, mut seen) = (thread * OPERATIONS + number, 0);
            execution::schedule();
            execution::log(Event::Call(position));
            steps.iter().for_each(|step| step.take(shared, &mut seen));
            tracking::log_return(position, &seen);
            results.lock().unwrap()[position] = seen;
        }
    };
    let size = (count, count * OPERATIONS, most);
    let (executions, control) = search_with(
        Engine::Shuttle,
        schedules,
        Properties::default(),
        size,
        Arc::new(body),
    );
    if executions.iter().any(|it| it.1.abort.is_some()) {
        return Some(Err(()));
    }
    assert!(!control.irreducible.load(SeqCst), "{threads:?}");
    (executions.len() < most).then(|| {
        Ok(executions
            .iter()
            .map(|(results, log)| history(results, log))
            .collect())
    })
}

/// Whether `tight` has the results of `loose`, and at least its precedences.
fn subsumes(tight: &History, loose: &History) -> bool {
    let follows_all = |more: &[usize], fewer: &[usize]| more.iter().zip(fewer).all(|(a, b)| a >= b);
    (tight.iter().zip(loose)).all(|(a, b)| a.0 == b.0 && follows_all(&a.1, &b.1))
}

#[test]
fn a_reduced_search_sees_every_result_under_every_real_time_order() {
    let count = std::env::var("REDUCTION_PROGRAMS").map_or(150, |it| it.parse().unwrap());
    let (mut compared, mut failing) = ([0; 3], 0);
    for seed in 0..count {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let mut threads: Threads = vec![vec![Vec::new()]; rng.random_range(2..=3)];
        for number in 0..rng.random_range(3..=6) {
            let drawn = rng.random_range(0..threads.len());
            let thread = if number < threads.len() {
                number
            } else {
                drawn
            };
            let own = &mut threads[thread];
            if own.len() < OPERATIONS && !own[0].is_empty() && rng.random_ratio(1, 3) {
                own.push(Vec::new());
            }
            own.last_mut().unwrap().push(Step::random(&mut rng, true));
        }
        for (kind, bound) in [Some(1), Some(2), None].map(Bound).into_iter().enumerate() {
            let Some(plain) = histories(&threads, Schedules::All(bound), 1500) else {
                break;
            };
            let reduced = histories(&threads, Schedules::Reduced(bound), usize::MAX).unwrap();
            let case = format!("seed {seed} within {bound}: {threads:?}");
            assert_eq!(plain.is_ok(), reduced.is_ok(), "{case}");
            compared[kind] += 1;
            let (Ok(plain), Ok(reduced)) = (plain, reduced) else {
                failing += 1;
                break;
            };
            assert!(reduced.is_subset(&plain), "{case}");
            let missed = plain
                .iter()
                .find(|&loose| !reduced.iter().any(|it| subsumes(it, loose)));
            assert_eq!(missed, None, "{case}");
        }
    }
    assert!(
        compared[2] * 2 > count && failing > 0,
        "{compared:?}, {failing}"
    );
}

/// Whether the search with no bound gives up on two threads, each of which performs one `operation`.
fn gives_up(operation: fn(&Shared, usize) -> u64) -> bool {
    let work = move |shared: &Shared, thread: usize, _: &Mutex<Vec<u64>>| {
        execution::log(Event::Call(thread));
        tracking::log_return(thread, &operation(shared, thread));
    };
    let (all, properties) = (Schedules::Reduced(Bound::NONE), Properties::default());
    let (_, control) = search_with(
        Engine::Shuttle,
        all,
        properties,
        (2, 0, 100),
        Arc::new(work),
    );
    control.irreducible.load(SeqCst)
}

/// Takes a spin lock and releases it. Returns whether it had to wait.
fn waits(shared: &Shared, _: usize) -> u64 {
    let (lock, mut waited) = (&shared.words[0].0, false);
    while lock.compare_exchange(0, 1, [SeqCst; 2]).is_err() {
        waited = true;
        hint(|| ());
    }
    lock.store(0, SeqCst);
    waited.into()
}

#[test]
fn it_gives_up_if_waiting_has_an_effect_or_something_unseen_is_shared() {
    static UNSEEN: AtomicU64 = AtomicU64::new(0);
    assert!(!gives_up(|shared, thread| waits(shared, thread) / 2));
    assert!(gives_up(waits));
    assert!(gives_up(|_, thread| UNSEEN.swap(thread as u64, SeqCst)));
}
