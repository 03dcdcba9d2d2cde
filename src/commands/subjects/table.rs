//! The table of built-in subjects. A new one is a row here.

use std::convert::identity;

use super::adapters::Dual;
use super::baselines::{CheckThenPop, MutexBTree, SkipSet};
use super::counted::{self, Key};
use super::entry::{Base, CountedBuild, Entry, Group, NativeBuild, Takes};
use crate::engine::memory::Fault;
use crate::harness::error::refuse;
use crate::harness::{Depq, Error};
use crate::queue::faults::{Change, Changed, EarlyHandover, QuickDelete};
use crate::queue::{
    CombiningDepq, DualDepq, Heap, List, ListDepq, LockedDepq, SkipList, SkipListDepq, Tuning,
};
use crate::runtime::{Instrumented as R, Native};
use crate::words::suggestion;

/// Evaluates `$use` with `$queue` as `$new`, over the base `$Q` that `$base` and `$delete` choose.
macro_rules! with_base {
    ($K:ty, $R:ty, $base:expr, $delete:expr, $Q:ident => $new:expr, $queue:ident => $use:expr) => {
        match $base {
            Base::Heap => {
                type $Q = Heap<$K, $R>;
                let $queue = if $delete { $new.with_delete() } else { $new };
                $use
            }
            Base::SkipList => {
                type $Q = SkipList<$K, $R>;
                let $queue = if $delete { $new.with_delete() } else { $new };
                $use
            }
            Base::List => {
                type $Q = List<$K, $R>;
                let $queue = $new;
                $use
            }
        }
    };
}

/// For a subject that is `$new` over the base `$Q` that the options choose, inside `$wrap`.
macro_rules! over_base {
    ($Q:ident => $new:expr) => {
        over_base!($Q => $new, identity)
    };
    ($Q:ident => $new:expr, $wrap:path) => {
        Takes::BaseAndDelete(|base, delete| {
            with_base!(i64, R, base, delete, $Q => $new, queue => Box::new($wrap(queue)))
        })
    };
}

/// For the generic `$queue` with counted keys, inside `$wrap`.
macro_rules! counted {
    ($queue:ident, $wrap:path) => {
        |options, keys| match options.native {
            true => counted!($queue, $wrap, Native, options, keys),
            false => counted!($queue, $wrap, R, options, keys),
        }
    };
    ($queue:ident, $wrap:path, $R:ty, $options:ident, $keys:ident) => {
        with_base!(Key, $R, $options.base.unwrap_or_default(), $options.delete,
            Q => $queue::<Key, Q, $R>::default(), queue => counted::filled(Box::new($wrap(queue)), $keys))
    };
}

const LOCKED: Takes = over_base!(Q => LockedDepq::<i64, Q, R>::default());
const LIST: Takes = plain::<ListDepq<i64, R>>();

const EAGER_SKIP_LIST: Takes =
    Takes::Nothing(|| Box::new(SkipListDepq::<i64, R>::tuned(EAGER, Vec::new())));

/// Odd keys have one upper level and multiples of 4 have two. Each batch ends with a clearing.
const EAGER: Tuning<i64> = Tuning {
    backlog: 1,
    stride: 1,
    height: |key, _| [2, 1, 0, 1][key.rem_euclid(4) as usize],
};

/// For each end: a backlog, its list's deleted prefix, and a node for each of many inserts under way.
const SPARE_IN_SKIP_LISTS: usize = 2 * (256 + 16 + 16);

const fn plain<Q: Depq + Default>() -> Takes {
    Takes::Nothing(|| Box::<Q>::default())
}

fn filled(queue: impl Depq, keys: &[i64]) -> Box<dyn Depq> {
    keys.iter().for_each(|&key| queue.insert(key));
    Box::new(queue)
}

const fn row(group: Group, name: &'static str, summary: &'static str, takes: Takes) -> Entry {
    Entry {
        name,
        group,
        summary,
        takes,
        native: None,
        counted: None,
        spare: None,
        fault: None,
        dual_consumer: false,
        peeks: false,
        no_stress: None,
    }
}

const fn planted(fault: Fault, name: &'static str, summary: &'static str, takes: Takes) -> Entry {
    Entry {
        fault: Some(fault),
        ..row(Group::Faulty, name, summary, takes)
    }
}

impl Entry {
    const fn memory_unsafe(mut self) -> Self {
        self.no_stress = Some("its fault is memory-unsafe, so it runs only under `explore`");
        self
    }

    const fn peeking(mut self) -> Self {
        self.peeks = true;
        self
    }

    const fn counted(mut self, build: CountedBuild) -> Self {
        self.counted = Some(build);
        self
    }

    const fn bench(mut self, build: NativeBuild) -> Self {
        self.native = Some(build);
        self
    }
}

#[rustfmt::skip]
static ALL: &[Entry] = &[
    Entry {
        dual_consumer: true,
        ..row(Group::Paper, "generic", "Algorithm 1, one consumer at each end",
            over_base!(Q => DualDepq::<i64, Q, R>::default(), Dual::new))
            .counted(counted!(DualDepq, Dual::new))
            .bench(|keys| filled(Dual::new(DualDepq::new().with_delete()), keys))
    },
    row(Group::Paper, "generic-locked", "Algorithm 1 with a lock at each end", LOCKED)
        .counted(counted!(LockedDepq, identity))
        .bench(|keys| filled(LockedDepq::new().with_delete(), keys)),
    row(Group::Paper, "generic-combining", "Algorithm 1 with CC-Synch at each end",
        over_base!(Q => CombiningDepq::<i64, Q, R>::default()))
        .counted(counted!(CombiningDepq, identity))
        .bench(|keys| filled(CombiningDepq::new().with_delete(), keys)),
    row(Group::BenchOnly, "generic-skiplist", "generic-locked over skip lists", LOCKED)
        .bench(|keys| filled(LockedDepq::<_, SkipList<_>>::default().with_delete(), keys)),
    row(Group::Paper, "list", "The list-based DEPQ: shared nodes and CC-Synch", LIST)
        .counted(|options, keys| match options.native {
            true => Box::new(ListDepq::<_, Native>::from_iter(keys)),
            false => Box::new(ListDepq::<_, R>::from_iter(keys)),
        })
        .bench(|keys| Box::new(ListDepq::<_>::from_iter(keys.iter().copied()))),
    Entry {
        spare: Some(SPARE_IN_SKIP_LISTS),
        ..row(Group::Derived, "shared-skiplist", "Two skip lists through shared nodes", plain::<SkipListDepq<i64, R>>())
            .counted(|options, keys| match options.native {
                true => Box::new(SkipListDepq::<_, Native>::from_iter(keys)),
                false => Box::new(SkipListDepq::<_, R>::from_iter(keys)),
            })
            .bench(|keys| filled(SkipListDepq::<_>::new(), keys))
    },
    row(Group::Derived, "shared-skiplist-eager", "The same with tall towers, and a clearing after each batch", EAGER_SKIP_LIST),

    row(Group::Baseline, "mutex-btree", "A BTreeSet under a mutex", plain::<MutexBTree<R>>()).peeking()
        .bench(|keys| filled(MutexBTree::<Native>::default(), keys)),
    row(Group::Baseline, "crossbeam-skipset", "crossbeam's SkipSet", plain::<SkipSet<R>>())
        .bench(|keys| filled(SkipSet::<Native>::default(), keys)),

    row(Group::Control, "generic-max-first", "Insert visits MaxPQ first",
        over_base!(Q => Changed::<Q, R>::new(Change::MaxFirst))),
    row(Group::Control, "generic-unrepaired", "Insert as printed: Delete can miss an item",
        over_base!(Q => Changed::<Q, R>::new(Change::Unrepaired))),
    row(Group::Control, "generic-quick-delete", "Delete takes no lock on a heap that was never used",
        Takes::Nothing(|| Box::new(LockedDepq::<i64, QuickDelete<R>, R>::default().with_delete()))),

    row(Group::Faulty, "generic-unguarded", "Many consumers at an end: the paper's counterexample",
        over_base!(Q => Changed::<Q, R>::new(Change::Unguarded))),
    planted(Fault::NoReservedBit, "generic-no-reserved-bit", "Every TestAndSet succeeds", LOCKED),
    planted(Fault::BornReserved, "generic-born-reserved", "New items have their bit set", LOCKED),
    planted(Fault::SplitTestAndSet, "generic-split-test-and-set", "TestAndSet is a load and a store", LOCKED),
    row(Group::Faulty, "generic-gives-up", "An extract gives up after a failed TestAndSet",
        over_base!(Q => Changed::<Q, R>::new(Change::GivesUp))),
    planted(Fault::IgnoreMark, "list-ignores-mark", "SL-Insert ignores the mark", LIST),
    planted(Fault::LostWakeUp, "list-lost-wake-up", "The combiner does not wake those it serves", LIST),
    planted(Fault::NeverRetire, "list-never-retires", "No node is ever retired", LIST),
    planted(Fault::RetireAtFirstUnlink, "list-early-retire", "A node is retired at its first unlink", LIST).memory_unsafe(),
    planted(Fault::RelaxedPublish, "list-relaxed-publish", "The CAS that links a node is Relaxed", LIST).memory_unsafe(),
    row(Group::Faulty, "list-early-handover", "The combiner hands over before SL-UpdateHead",
        plain::<EarlyHandover<R>>()).memory_unsafe(),
    planted(Fault::TowerNotFrozen, "shared-skiplist-stale-tower", "A deleted node goes on serving as a hint", EAGER_SKIP_LIST).memory_unsafe(),
    planted(Fault::CutNotFrozen, "shared-skiplist-unfrozen-cut", "A dead node is cut out while inserts can go behind it", EAGER_SKIP_LIST).memory_unsafe(),
    row(Group::Faulty, "btree-check-then-pop", "Tests for emptiness and pops under separate locks",
        plain::<CheckThenPop>()),
];

/// The subjects that `list` names, and that `run` and `explore` take.
pub(crate) fn listed() -> impl Iterator<Item = &'static Entry> + Clone {
    ALL.iter().filter(|entry| entry.group != Group::BenchOnly)
}

/// The paper's correct queues.
pub(crate) fn paper() -> impl Iterator<Item = &'static Entry> + Clone {
    ALL.iter().filter(|entry| entry.group == Group::Paper)
}

/// Those, and what is built on them.
pub(crate) fn shipped() -> impl Iterator<Item = &'static Entry> + Clone {
    (ALL.iter()).filter(|entry| matches!(entry.group, Group::Paper | Group::Derived))
}

pub(crate) fn benchmarked() -> Vec<&'static Entry> {
    ALL.iter().filter(|entry| entry.native.is_some()).collect()
}

pub(crate) fn find(name: &str) -> Result<&'static Entry, Error> {
    match listed().find(|entry| entry.name == name) {
        Some(entry) => Ok(entry),
        None => refuse!(
            "there is no subject {name:?}{} (`depq-check list` names them all)",
            suggestion(name, listed().map(|entry| entry.name))
        ),
    }
}
