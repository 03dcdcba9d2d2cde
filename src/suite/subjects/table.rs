//! The table of built-in subjects. A new one is a row here.

use super::adapters::Dual;
use super::baselines::{CheckThenPop, MutexBTree, SkipSet};
use super::{Base, Depq, Entry, Group, Options};
use crate::queue::faults::{Change, Changed, EarlyHandover};
use crate::queue::{CombiningDepq, DualDepq, Heap, List, ListDepq, LockedDepq, SkipList};
use crate::runtime::Instrumented as R;
use crate::runtime::instrumented::Fault;

/// A builder that makes `$new` over the base `$Q` that the options choose, and wraps it.
macro_rules! over_base {
    ($Q:ident => $new:expr) => {
        over_base!($Q => $new, std::convert::identity)
    };
    ($Q:ident => $new:expr, $wrap:path) => {
        |options: Options| -> Box<dyn Depq> {
            match options.base {
                Base::Heap => {
                    type $Q = Heap<i64, R>;
                    Box::new($wrap(if options.delete { $new.with_delete() } else { $new }))
                }
                Base::SkipList => {
                    type $Q = SkipList<i64, R>;
                    Box::new($wrap(if options.delete { $new.with_delete() } else { $new }))
                }
                Base::List => {
                    type $Q = List<i64, R>;
                    Box::new($wrap($new))
                }
            }
        }
    };
}

type Build = fn(Options) -> Box<dyn Depq>;

const LOCKED: Build = over_base!(Q => LockedDepq::<i64, Q, R>::default());
const LIST: Build = plain::<ListDepq<i64, R>>;

fn plain<Q: Depq + Default>(_: Options) -> Box<dyn Depq> {
    Box::<Q>::default()
}

const fn row(group: Group, name: &'static str, summary: &'static str, build: Build) -> Entry {
    Entry {
        name,
        group,
        summary,
        build,
        fault: None,
        dual_consumer: false,
        no_stress: None,
    }
}

const fn planted(fault: Fault, name: &'static str, summary: &'static str, build: Build) -> Entry {
    Entry {
        fault: Some(fault),
        ..row(Group::Faulty, name, summary, build)
    }
}

const fn memory_unsafe(entry: Entry) -> Entry {
    Entry {
        no_stress: Some("its fault is memory-unsafe, so it runs only under `explore`"),
        ..entry
    }
}

#[rustfmt::skip]
pub(crate) static ALL: &[Entry] = &[
    Entry {
        dual_consumer: true,
        ..row(Group::Paper, "generic", "Algorithm 1, one consumer at each end",
            over_base!(Q => DualDepq::<i64, Q, R>::default(), Dual::new))
    },
    row(Group::Paper, "generic-locked", "Algorithm 1 with a lock at each end", LOCKED),
    row(Group::Paper, "generic-combining", "Algorithm 1 with CC-Synch at each end",
        over_base!(Q => CombiningDepq::<i64, Q, R>::default())),
    row(Group::Paper, "list", "The list-based DEPQ: shared nodes and CC-Synch", LIST),

    row(Group::Baseline, "mutex-btree", "A BTreeSet under a mutex", plain::<MutexBTree<R>>),
    row(Group::Baseline, "crossbeam-skipset", "crossbeam's SkipSet", plain::<SkipSet<R>>),

    row(Group::Control, "generic-max-first", "Insert visits MaxPQ first",
        over_base!(Q => Changed::<Q>::new(Change::MaxFirst))),
    row(Group::Control, "generic-unrepaired", "Insert as printed: Delete can miss an item",
        over_base!(Q => Changed::<Q>::new(Change::Unrepaired))),

    row(Group::Faulty, "generic-unguarded", "Many consumers at an end: the paper's counterexample",
        over_base!(Q => Changed::<Q>::new(Change::Unguarded))),
    planted(Fault::NoReservedBit, "generic-no-reserved-bit", "Every TestAndSet succeeds", LOCKED),
    planted(Fault::BornReserved, "generic-born-reserved", "New items have their bit set", LOCKED),
    planted(Fault::SplitTestAndSet, "generic-split-test-and-set", "TestAndSet is a load and a store", LOCKED),
    row(Group::Faulty, "generic-gives-up", "An extract gives up after a failed TestAndSet",
        over_base!(Q => Changed::<Q>::new(Change::GivesUp))),
    planted(Fault::IgnoreMark, "list-ignores-mark", "SL-Insert ignores the mark", LIST),
    planted(Fault::LostWakeUp, "list-lost-wake-up", "The combiner does not wake those it serves", LIST),
    planted(Fault::NeverRetire, "list-never-retires", "No node is ever retired", LIST),
    memory_unsafe(planted(Fault::RetireAtFirstUnlink, "list-early-retire", "A node is retired at its first unlink", LIST)),
    memory_unsafe(planted(Fault::RelaxedPublish, "list-relaxed-publish", "The CAS that links a node is Relaxed", LIST)),
    memory_unsafe(row(Group::Faulty, "list-early-handover", "The combiner hands over before SL-UpdateHead",
        plain::<EarlyHandover>)),
    row(Group::Faulty, "btree-check-then-pop", "Tests for emptiness and pops under separate locks",
        plain::<CheckThenPop>),
];
