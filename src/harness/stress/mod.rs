//! Stress: rounds of seeded operations on real threads, each recorded and checked.

mod round;
mod text;
mod workload;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use workload::Workload;

use super::checked::{self, Checked};
use super::error::refuse;
use super::shard::{Shard, seed_of};
use super::{Error, Kind, Subject};
use crate::check::{Checker, Exhausted, Limits};
use crate::history::{DepqOp, Header, History, HistoryFile, Verdict};

/// A check that takes longer than this, or more memory, starts again with its history on disk.
const QUICK_CHECK: (Duration, u64) = (Duration::from_secs(1), 256 << 20);

/// A history of this many operations goes to disk without a try.
const LONG_HISTORY: usize = 200_000;

/// About what a round holds for each operation: its request, its record and the history's copy,
/// the same for its share of the prefill or the drain, and the queue's node.
const BYTES_PER_OPERATION: usize = 250;
const BYTES_PER_THREAD: usize = 16 << 10;

/// A stress test, built up from its defaults: 8 threads, 100 rounds of 2,000 balanced operations,
/// seed 0, and yields injected inside operations.
#[derive(Clone, Debug)]
pub struct Stress {
    pub(crate) subject: Subject,
    pub(crate) threads: usize,
    pub(crate) operations: usize,
    pub(crate) rounds: u64,
    /// Goes on for this long, in place of `rounds`.
    pub(crate) duration: Option<Duration>,
    pub(crate) seed: u64,
    pub(crate) workload: Workload,
    pub(crate) jitter: bool,
    pub(crate) hang_timeout: Duration,
    pub(crate) checker: Checker,
    pub(crate) limits: Limits,
    pub(crate) shard: Shard,
    /// Where a history lies while a long check runs, in case the process does not survive it.
    pub(crate) safekeeping: Option<PathBuf>,
}

/// What a [`Stress`] test found. Its `Display` explains a failure.
#[derive(Clone, Debug)]
pub struct StressReport {
    pub(crate) stress: Stress,
    pub(crate) rounds: u64,
    pub(crate) operations: u64,
    contested: (u64, u64),
    pub(crate) exhausted: Option<Exhausted>,
    /// The failing round, or else the last.
    pub(crate) last: Option<Checked>,
}

impl Stress {
    pub(crate) const THREADS: usize = 8;
    pub(crate) const OPERATIONS: usize = 2000;
    pub(crate) const ROUNDS: u64 = 100;

    /// A test of `subject`.
    pub fn new(subject: Subject) -> Self {
        Stress {
            subject,
            threads: Self::THREADS,
            operations: Self::OPERATIONS,
            rounds: Self::ROUNDS,
            duration: None,
            seed: 0,
            workload: Workload::default(),
            jitter: true,
            hang_timeout: Duration::from_secs(5),
            checker: Checker::Both,
            limits: Limits::default(),
            shard: Shard::WHOLE,
            safekeeping: None,
        }
    }

    /// How many threads run at once.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Stress { threads, ..self }
    }

    /// How many operations a round has, over all threads.
    #[must_use]
    pub fn operations(self, operations: usize) -> Self {
        Stress { operations, ..self }
    }

    /// How many rounds to run, each on a fresh queue.
    #[must_use]
    pub fn rounds(self, rounds: u64) -> Self {
        Stress { rounds, ..self }
    }

    /// Fixes the operations and the yields. The operating system's schedule still varies.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Stress { seed, ..self }
    }

    /// The mix of operations.
    #[must_use]
    pub fn workload(self, workload: Workload) -> Self {
        Stress { workload, ..self }
    }

    /// How long no operation may return before that counts as a hang. The default is 5 s.
    #[must_use]
    pub fn hang_timeout(self, hang_timeout: Duration) -> Self {
        Stress {
            hang_timeout,
            ..self
        }
    }

    /// When to give up as undecided.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Stress { limits, ..self }
    }

    /// Runs rounds until one fails or all have passed.
    pub fn run(&self) -> Result<StressReport, Error> {
        self.run_watched(|_| ())
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if let Some(reason) = self.subject.no_stress {
            refuse!(
                "`{}` cannot run on real threads: {reason}",
                self.subject.name
            );
        }
        if self.threads == 0 || self.operations == 0 || self.rounds == 0 {
            refuse!("a stress test needs at least one thread, one operation and one round");
        }
        if self.duration.is_none() && self.shard.share(self.rounds) == 0 {
            refuse!(
                "this shard has none of the {} rounds; ask for more rounds",
                self.rounds
            );
        }
        Ok(())
    }

    /// As `run`, telling `progress` after each round what share of the test is done.
    pub(crate) fn run_watched(&self, progress: impl Fn(f64)) -> Result<StressReport, Error> {
        self.validate()?;
        self.clone()
            .limits(self.limits.start())
            .run_rounds(progress)
    }

    fn run_rounds(&self, progress: impl Fn(f64)) -> Result<StressReport, Error> {
        let start = Instant::now();
        let mut report = StressReport {
            stress: self.clone(),
            rounds: 0,
            operations: 0,
            contested: (0, 0),
            exhausted: None,
            last: None,
        };
        let memory = (self.operations.saturating_mul(BYTES_PER_OPERATION))
            .saturating_add(self.threads.saturating_mul(BYTES_PER_THREAD));
        let total = self.duration.map_or(self.rounds, |_| u64::MAX);
        for number in self.shard.pieces(total) {
            report.exhausted = self.limits.poll(memory).err();
            if report.exhausted.is_some() {
                break;
            }
            let seed = seed_of(self.seed, number);
            let recording = match round::plan(self, seed) {
                Ok(plan) => round::record(self, plan, seed)?,
                Err(limit) => {
                    report.exhausted = Some(limit);
                    break;
                }
            };
            let operations = recording.history.operations().len() as u64;
            let checked = self.check(seed, recording.history, recording.mishap)?;
            tracing::debug!(number, seed, operations, verdict = %checked.verdict(), "round");
            let failed = checked.kind().is_some();
            report.exhausted = recording.exhausted.or(checked.exhausted());
            report.last = Some(checked);
            if failed || report.exhausted.is_none() {
                report.rounds += 1;
                report.operations += operations;
                report.contested.0 += recording.contested.0;
                report.contested.1 += recording.contested.1;
            }
            let done = match self.duration {
                Some(duration) => start.elapsed().div_duration_f64(duration),
                None => report.rounds as f64 / self.shard.share(total) as f64,
            };
            progress(done);
            if failed || report.exhausted.is_some() || done >= 1.0 {
                break;
            }
        }
        Ok(report)
    }

    fn check(
        &self,
        seed: u64,
        history: History<DepqOp>,
        mishap: Option<(Kind, String)>,
    ) -> Result<Checked, Error> {
        let header = Header {
            subject: Some(self.subject.name.clone()),
            seed: Some(seed),
            ..Header::default()
        };
        let (name, file) = (&self.subject.name, HistoryFile::new(header, history));
        let (time, memory) = QUICK_CHECK;
        let quick = self.limits.timeout(time).max_memory(memory);
        if mishap.is_some() {
            // The verdict stands already, and the sweep refuses pending extracts.
            return Checked::new(name, file, mishap, Checker::Auto, &quick);
        }
        let Some(path) = &self.safekeeping else {
            return Checked::new(name, file, None, self.checker, &self.limits);
        };
        if file.history.operations().len() < LONG_HISTORY {
            let checked = Checked::new(name, file.clone(), None, self.checker, &quick)?;
            if checked.exhausted().is_none() {
                return Ok(checked);
            }
        }
        let new_folder = path.parent().filter(|folder| !folder.exists());
        if let Err(error) = file.save(path) {
            tracing::warn!(
                "cannot keep the history in {} while it is checked: {error}",
                path.display()
            );
        }
        let checked = Checked::new(name, file, None, self.checker, &self.limits);
        // The caller saves what is worth keeping. A file that is left behind does no harm.
        let _ = std::fs::remove_file(path);
        new_folder.map(std::fs::remove_dir);
        checked
    }
}

impl StressReport {
    /// `Linearizable` means that every round passed, which is evidence and no proof.
    pub fn verdict(&self) -> Verdict {
        checked::verdict(self.kind(), self.exhausted)
    }

    /// How the queue failed, if it did.
    pub fn kind(&self) -> Option<Kind> {
        self.last.as_ref()?.kind()
    }

    /// The history of the failing round, or else of the last.
    pub fn history(&self) -> Option<&HistoryFile> {
        Some(&self.last.as_ref()?.file)
    }

    /// The share, from 0 to 1, of operations that were called while another was running. A pass
    /// with little overlap says little.
    pub fn overlap(&self) -> f64 {
        let (all, overlapping) = self.contested;
        overlapping as f64 / all.max(1) as f64
    }
}
