//! A reduced search must see each history that the plain one does, or one with more precedences.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::SeqCst;

use itertools::Itertools;

use super::explore;
use crate::check::{Limits, Sequential};
use crate::commands::subjects::{self, Base, Options};
use crate::drop_in::sync::atomic::AtomicBool;
use crate::drop_in::sync::{Arc, Condvar, Mutex, RwLock};
use crate::drop_in::{epoch, hint};
use crate::engine::backend::Schedules;
use crate::engine::search::Bound;
use crate::harness::explore::{Executions, Judge, Program};
use crate::harness::shard::Shard;
use crate::harness::{Depq, Draw, Explore, Kind, Object, Scenario, Subject};
use crate::history::DepqOp;

/// Each thread's results, each with how many operations every thread had finished at its call.
type Seen = Vec<Vec<(DepqOp, Vec<usize>)>>;

const PLAIN_EXECUTIONS: usize = 500;

/// `seen` with the threads that have the same requests renamed in every way.
fn renamings(seen: &Seen, scenario: &Scenario) -> Vec<Seen> {
    let threads = &scenario.0.threads;
    let renamings = (0..threads.len()).permutations(threads.len());
    let renamed = |to: Vec<usize>| {
        let rename = |(op, before): &(_, Vec<_>)| (*op, to.iter().map(|&it| before[it]).collect());
        let own = to.iter().map(|&it| seen[it].iter().map(rename).collect());
        let drain = seen[threads.len()].iter().map(|it| (it.0, Vec::new()));
        own.chain([drain.collect()]).collect::<Seen>()
    };
    let alike = |to: &Vec<usize>| to.iter().zip(threads).all(|(&it, own)| threads[it] == *own);
    renamings.filter(alike).map(renamed).collect()
}

/// Whether `tight` has the results of `loose`, and if `timed` at least its precedences.
fn subsumes(tight: &Seen, loose: &Seen, timed: bool) -> bool {
    let follows_all = |more: &[usize], fewer: &[usize]| more.iter().zip(fewer).all(|(a, b)| a >= b);
    let mut pairs = tight.iter().flatten().zip(loose.iter().flatten());
    tight.last() == loose.last()
        && pairs.all(|(a, b)| a.0 == b.0 && (!timed || follows_all(&a.1, &b.1)))
}

/// The histories, or `Err` if an execution ends early. There is nothing if it takes too long.
fn histories(
    program: &Program,
    schedules: Schedules,
    most: usize,
) -> Option<Result<BTreeSet<Seen>, ()>> {
    let mut search = Executions::start(program, schedules, &Limits::default()).unwrap();
    let (threads, mut all) = (program.scenario.0.threads.len(), BTreeSet::new());
    for _ in 0..most {
        let Some(execution) = search.next().unwrap() else {
            assert!(
                search.cut.is_none() && !search.is_irreducible(),
                "{}",
                program.scenario
            );
            return Some(Ok(all
                .iter()
                .flat_map(|it| renamings(it, &program.scenario))
                .collect()));
        };
        if execution.log.abort.is_some() {
            return Some(Err(()));
        } else if execution.log.redundant {
            continue;
        }
        let of =
            |thread| (execution.operations.iter()).filter(move |op| op.thread as usize == thread);
        let finished = |call, thread| of(thread).filter(|op| op.ret < Some(call)).count();
        let seen = |thread| {
            let before = |call| (0..threads).map(|other| finished(call, other)).collect();
            of(thread)
                .map(|op| (op.action.op(), before(op.call)))
                .collect()
        };
        all.insert((0..=threads).map(seen).collect::<Seen>());
    }
    None
}

/// Returns in how many scenarios the plain search was short enough: with a bound, and without.
fn compare(subject: Subject, count: u64) -> [usize; 2] {
    let count =
        std::env::var("REDUCTION_PROGRAMS").map_or(count, |it| it.parse::<u64>().unwrap() / 100);
    let is_built_in = subject.properties.fully_seen;
    let (explore, mut compared) = (Explore::new(subject).seed(count), [0, 0]);
    for (number, (mut scenario, _)) in explore.random_scenarios(count, Shard::WHOLE).enumerate() {
        let bounded = (scenario.clone(), Bound(Some(1 + number % 2)));
        // With no bound, the plain search ends only on the smallest.
        scenario.0.threads.truncate(2 + number % 2);
        (scenario.0.threads.iter_mut().skip(number % 3 / 2)).for_each(|it| it.truncate(1));
        for (scenario, bound) in [bounded, (scenario, Bound(None))] {
            let mut program = explore.program(&scenario);
            let Some(plain) = histories(&program, Schedules::All(bound), PLAIN_EXECUTIONS) else {
                continue;
            };
            program.cross_checked = true;
            let every_step = is_built_in.then_some((Schedules::EveryStep(bound), false));
            for (schedules, timed) in every_step
                .into_iter()
                .chain([(Schedules::Reduced(bound), true)])
            {
                let reduced = histories(&program, schedules, usize::MAX).unwrap();
                let case = format!(
                    "{} within {bound}, {timed}:\n{scenario}",
                    program.subject.name
                );
                assert_eq!(plain.is_ok(), reduced.is_ok(), "{case}");
                if let (Ok(plain), Ok(reduced)) = (&plain, reduced) {
                    let is_missed =
                        |loose: &&Seen| !reduced.iter().any(|it| subsumes(it, loose, timed));
                    assert_eq!(plain.iter().find(is_missed), None, "{case}");
                    assert!(reduced.is_subset(plain), "{case}");
                }
            }
            compared[usize::from(bound.0.is_none())] += 1;
        }
    }
    compared
}

#[test]
fn on_built_in_subjects_correct_and_faulty() {
    let explorable = subjects::listed().filter(|it| it.name != "crossbeam-skipset");
    let variants = [(None, false), (None, true), (Some(Base::List), false)];
    let mut compared = [0, 0];
    for (entry, (base, delete)) in explorable.cartesian_product(variants) {
        let options = Options {
            base,
            delete,
            ..Options::NONE
        };
        if entry.heeded(options) == options {
            let more = compare(entry.subject(options).unwrap(), 6);
            compared = [compared[0] + more[0], compared[1] + more[1]];
        }
    }
    assert!(compared[0] >= 100 && compared[1] >= 50, "{compared:?}");
}

/// Each way to guard the keys uses other primitives of `drop_in`. The last two lose updates.
struct Guarded {
    how: u8,
    keys: RwLock<Vec<i64>>,
    spin_lock: AtomicBool,
    monitor: (Mutex<bool>, Condvar),
    version: epoch::Atomic<Vec<i64>>,
    shared: Mutex<Arc<Vec<i64>>>,
}

impl Guarded {
    fn new(how: u8) -> Self {
        Guarded {
            how,
            keys: RwLock::default(),
            spin_lock: false.into(),
            monitor: Default::default(),
            version: epoch::Atomic::new(Vec::new()),
            shared: Mutex::default(),
        }
    }

    fn update<T>(&self, change: impl Fn(&mut Vec<i64>) -> T) -> T {
        let changed = |keys: &Vec<i64>| {
            let mut keys = keys.clone();
            (change(&mut keys), keys)
        };
        match self.how {
            0 => {
                while (self
                    .spin_lock
                    .compare_exchange_weak(false, true, SeqCst, SeqCst))
                .is_err()
                {
                    hint::spin_loop();
                }
                let result = change(&mut self.keys.try_write().unwrap());
                self.spin_lock.store(false, SeqCst);
                result
            }
            1 => {
                let (busy, freed) = &self.monitor;
                *freed
                    .wait_while(busy.lock().unwrap(), |busy| *busy)
                    .unwrap() = true;
                let mut busy = busy.lock().unwrap();
                *busy = false;
                freed.notify_one();
                change(Arc::make_mut(&mut self.shared.lock().unwrap()))
            }
            2 => loop {
                let guard = &epoch::pin();
                let old = self.version.load(SeqCst, guard);
                #[expect(unsafe_code)]
                // SAFETY: it is retired only by the thread that replaces it, under a guard.
                unsafe {
                    let (result, keys) = changed(old.deref());
                    let new = epoch::Owned::new(keys);
                    if (self
                        .version
                        .compare_exchange(old, new, SeqCst, SeqCst, guard))
                    .is_ok()
                    {
                        guard.defer_destroy(old);
                        break result;
                    }
                }
            },
            3 => {
                let (result, keys) = changed(&self.keys.read().unwrap());
                *self.keys.write().unwrap() = keys;
                result
            }
            _ => match self.shared.try_lock() {
                Ok(mut keys) => change(Arc::make_mut(&mut keys)),
                Err(_) => change(&mut Vec::new()),
            },
        }
    }
}

impl Depq for Guarded {
    fn insert(&self, key: i64) {
        self.update(|keys| keys.insert(keys.partition_point(|&other| other < key), key));
    }

    fn extract_max(&self) -> Option<i64> {
        self.update(Vec::pop)
    }
}

#[test]
fn on_each_primitive_of_drop_in() {
    for how in 0..5 {
        let subject = Subject::new(&format!("way {how}"), move || Guarded::new(how));
        let compared = compare(subject.max_only().allow_leaks(), 12);
        assert!(compared[0] >= 4 && compared[1] >= 1, "{how}: {compared:?}");
    }
}

#[test]
fn a_full_table_only_makes_the_search_longer() {
    let scenario =
        Scenario::new(&[1], &[&["extract_min"], &["extract_max"], &["insert 2"]]).unwrap();
    let program = explore("list").program(&scenario);
    let search = |bytes| {
        let (all, limits) = (
            Schedules::EveryStep(Bound(Some(3))),
            Limits::default().max_memory(bytes),
        );
        let mut search = Executions::start(&program, all, &limits).unwrap();
        let executions = std::iter::from_fn(|| search.next().unwrap());
        let outcomes = executions
            .filter(|it| !it.log.redundant)
            .map(|it| it.outcome(3))
            .unique()
            .count();
        assert!(search.cut.is_none());
        (search.count, outcomes)
    };
    let (small, large) = (search(300 << 10), search(1 << 30));
    assert!(
        small.0 > large.0 && small.1 == large.1,
        "{small:?}, {large:?}"
    );
}

#[test]
fn outcomes_count_the_renamings_that_symmetry_skips() {
    let explore = explore("mutex-btree");
    let scenario = Scenario::new(&[1, 2], &[&["extract_min"][..]; 4]).unwrap();
    let [plain, pruned] = [false, true].map(|it| explore.clone().prune(it).run(&scenario).unwrap());
    assert_eq!(
        (plain.outcomes, pruned.outcomes, pruned.executions()),
        (12, 12, 1)
    );
}

/// It raises one flag and reads another, which is wrong only if the reading begins after the raising.
#[derive(Default)]
struct WrongFlag([AtomicBool; 2]);

impl Object for WrongFlag {
    /// Whether to raise it.
    type Request = bool;
    type Response = bool;
    type Model = Sequential<bool, bool, bool>;

    fn perform(&self, &raises: &bool) -> bool {
        self.0[usize::from(raises)].fetch_or(raises, SeqCst)
    }

    fn generate(draw: &mut Draw) -> bool {
        draw.below(2) == 0
    }

    fn model() -> Self::Model {
        Sequential::new(false, |flag, raises| {
            std::mem::replace(flag, *flag | raises)
        })
    }
}

#[test]
fn a_bug_that_shows_only_in_real_time_order_is_found() {
    let mut subject = Subject::of("flags", WrongFlag::default).retyped();
    subject.properties.fully_seen = true;
    // The first reading numbers its word, so that the search can tell the two apart.
    let scenario = Scenario::<WrongFlag>::of(&[false], &[&[false], &[true]]);
    let (program, limits) = (
        Explore::new(subject).program(&scenario.retyped()),
        Limits::default(),
    );
    let mut search = Executions::start(&program, Schedules::Reduced(Bound::NONE), &limits).unwrap();
    let judge = Judge::new(&program, &limits);
    let executions = std::iter::from_fn(|| search.next().unwrap());
    let kinds = executions
        .map(|it| judge.check(&it).unwrap().kind())
        .collect_vec();
    assert_eq!(kinds, [None, Some(Kind::NotLinearizable)]);
}
