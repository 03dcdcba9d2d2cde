//! What a stress test is to do.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use derive_where::derive_where;

use crate::check::{Checker, Limits};
use crate::harness::driver::queue::{Depq, Workload};
use crate::harness::driver::{RoundSize, Testable};
use crate::harness::recorder::Journal;
use crate::harness::shard::Shard;
use crate::harness::subject::Subject;

/// A stress test, built up from its defaults: seed 0, and yields injected inside operations.
///
/// A priority queue gets 100 rounds of 2,000 operations by 8 threads. Any other object gets 2,000
/// rounds of 18 by 3, which a model with no hints can decide.
#[derive_where(Clone, Debug)]
pub struct Stress<O: Testable + ?Sized = dyn Depq> {
    pub(crate) subject: Subject<O>,
    pub(crate) size: RoundSize,
    /// Goes on for this long, in place of the rounds in `size`.
    pub(crate) duration: Option<Duration>,
    pub(crate) seed: u64,
    pub(crate) workload: Workload,
    pub(crate) jitter: bool,
    pub(crate) hang_timeout: Duration,
    pub(crate) trace_timeout: Duration,
    pub(crate) checker: Checker,
    pub(crate) limits: Limits,
    pub(crate) shard: Shard,
    /// Where a history lies while a long check runs, in case the process does not survive it.
    pub(crate) backup: Option<PathBuf>,
    #[derive_where(skip(Debug))]
    pub(crate) journal: Option<Arc<dyn Journal>>,
    /// What is explored after a failure, if that is not the subject itself.
    pub(crate) explored: Option<Subject>,
}

impl<O: Testable + ?Sized> Stress<O> {
    /// A test of `subject`.
    pub fn new(subject: Subject<O>) -> Self {
        Stress {
            workload: match subject.options.peeks {
                true => Workload::Peeks,
                false => Workload::Balanced,
            },
            size: subject.driver().round_size(),
            subject,
            duration: None,
            seed: 0,
            jitter: true,
            hang_timeout: Duration::from_secs(5),
            trace_timeout: Duration::from_secs(4),
            checker: Checker::Both,
            limits: Limits::default(),
            shard: Shard::WHOLE,
            backup: None,
            journal: None,
            explored: None,
        }
    }

    pub(super) fn retyped<P: Testable + ?Sized>(self) -> Stress<P> {
        Stress {
            subject: self.subject.retyped(),
            size: self.size,
            duration: self.duration,
            seed: self.seed,
            workload: self.workload,
            jitter: self.jitter,
            hang_timeout: self.hang_timeout,
            trace_timeout: self.trace_timeout,
            checker: self.checker,
            limits: self.limits,
            shard: self.shard,
            backup: self.backup,
            journal: self.journal,
            explored: self.explored,
        }
    }

    /// How many threads run at once.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.size.threads = threads;
        self
    }

    /// How many operations a round has, over all threads.
    #[must_use]
    pub fn operations(mut self, operations: usize) -> Self {
        self.size.operations = operations;
        self
    }

    /// How many rounds to run, each on a fresh object.
    #[must_use]
    pub fn rounds(mut self, rounds: u64) -> Self {
        self.size.rounds = rounds;
        self
    }

    /// Fixes the operations and the yields. The operating system's schedule still varies.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// How long no operation may return before that counts as a hang. The default is 5 s.
    #[must_use]
    pub fn hang_timeout(mut self, time: Duration) -> Self {
        self.hang_timeout = time;
        self
    }

    /// How long to search, after a failure, for a small scenario that fails too. The default is
    /// 4 s, and zero means not at all.
    #[must_use]
    pub fn trace_timeout(mut self, time: Duration) -> Self {
        self.trace_timeout = time;
        self
    }

    /// When to give up as undecided.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }
}
