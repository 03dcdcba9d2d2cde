//! Runs a stress test's rounds one after another, and checks each.

use std::time::{Duration, Instant};

use super::report::StressReport;
use super::round::{self, Recording, Remains, Trouble};
use super::settings::Stress;
use crate::check::{Checker, Finding};
use crate::harness::checked::{Checked, Inserts, Kind};
use crate::harness::driver::{Action, Testable};
use crate::harness::error::{Error, refuse};
use crate::harness::recorder::Totals;
use crate::harness::shard::seed_of;
use crate::history::Operation;

/// A check that takes longer than this, or more memory, starts again with its history on disk.
const QUICK_CHECK: (Duration, u64) = (Duration::from_secs(1), 256 << 20);

/// A history of this many operations goes to disk without a try.
const LONG_HISTORY: usize = 200_000;

/// About what a round holds for each operation: its request, its record and the history's copy,
/// the same for its share of the prefill or the drain, and the object's node.
const BYTES_PER_OPERATION: usize = 250;
const BYTES_PER_THREAD: usize = 16 << 10;

impl<O: Testable + ?Sized> Stress<O> {
    /// Runs rounds until one fails or all have passed.
    pub fn run(&self) -> Result<StressReport<O>, Error> {
        Ok(self.clone().retyped().run_watched(&|_| ())?.retyped())
    }
}

impl Stress {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let (name, size) = (&self.subject.name, self.size);
        let rounds = size.rounds;
        if let Some(reason) = self.subject.no_stress {
            refuse!("`{name}` cannot run on real threads: {reason}");
        }
        if size.threads == 0 || size.operations == 0 || rounds == 0 {
            refuse!("a stress test needs at least one thread, one operation and one round");
        }
        if self.duration.is_none() && self.shard.share(rounds) == 0 {
            refuse!("this shard has none of the {rounds} rounds; ask for more rounds");
        }
        Ok(())
    }

    /// As `run`, telling `progress` after each round what share of the test is done.
    pub(crate) fn run_watched(&self, progress: &dyn Fn(f64)) -> Result<StressReport, Error> {
        self.validate()?;
        let (start, running) = (Instant::now(), self.clone().limits(self.limits.start()));
        let mut report = self.no_rounds();
        let operations = self.size.operations.saturating_mul(self.workload.growth());
        let memory = (operations.saturating_mul(BYTES_PER_OPERATION))
            .saturating_add(self.size.threads.saturating_mul(BYTES_PER_THREAD));
        let total = self.duration.map_or(self.size.rounds, |_| u64::MAX);
        for number in self.shard.pieces(total) {
            let seed = seed_of(self.seed, number);
            let dealt = running
                .limits
                .poll(memory)
                .and_then(|()| round::deal(&running, seed));
            let script = match dealt {
                Ok(script) => {
                    script.map_err(|why| Error::new(format!("`{}` {why}", self.subject.name)))?
                }
                Err(limit) => {
                    report.exhausted = Some(limit);
                    break;
                }
            };
            let (recording, remains) = round::record(&running, script, (seed, report.totals))?;
            let failed = running.conclude(&mut report, seed, recording, Some(remains))?;
            let done = match self.duration {
                Some(duration) => start.elapsed().div_duration_f64(duration),
                None => report.totals.rounds as f64 / self.shard.share(total) as f64,
            };
            progress(done);
            if failed || report.exhausted.is_some() || done >= 1.0 {
                break;
            }
        }
        running.follow_up(&mut report);
        Ok(report)
    }

    fn no_rounds(&self) -> StressReport {
        StressReport {
            stress: self.clone(),
            totals: Totals::default(),
            exhausted: None,
            rank_errors: Default::default(),
            last: None,
            explored: None,
            unended: None,
        }
    }

    /// The report of a test whose process died `how`, from what its journal held: the rounds
    /// before, and the seed and the history of the last.
    #[cfg(feature = "cli")]
    pub(crate) fn crashed(
        &self,
        journal: Option<(Totals, u64, Vec<Operation<Action>>)>,
        how: String,
    ) -> Result<StressReport, Error> {
        let (totals, seed, history) = journal.unwrap_or((Totals::default(), self.seed, Vec::new()));
        let mut report = StressReport {
            totals,
            ..self.no_rounds()
        };
        let mut recording = Recording::new(history, self.size.threads, Trouble::default());
        recording.trouble.failure = Some((Kind::Crash, how));
        self.conclude(&mut report, seed, recording, None)?;
        Ok(report)
    }

    /// Checks a round and adds it to `report`. Returns whether it has failed.
    fn conclude(
        &self,
        report: &mut StressReport,
        seed: u64,
        recording: Recording,
        remains: Option<Remains>,
    ) -> Result<bool, Error> {
        let Trouble { failure, exhausted } = recording.trouble;
        let mut checked = self.check((seed, recording.is_drained), recording.history, failure)?;
        (checked.ranks.iter()).for_each(|it| report.rank_errors.add(&it.errors));
        report.exhausted = exhausted.or(checked.exhausted());
        if checked.kind().is_none() {
            let mut inserts = Inserts::default();
            inserts.add(&checked);
            inserts.require_any(&self.subject.name, 16)?;
        }
        // An object that has given a wrong result may be too broken to drop.
        if let Some(remains) = remains.filter(|_| checked.kind().is_none()) {
            let trouble = remains.destroy(self, exhausted.is_none())?;
            checked.failure = trouble.failure;
            report.exhausted = trouble.exhausted.or(report.exhausted);
        }
        let (operations, failed) = (checked.operations() as u64, checked.kind().is_some());
        tracing::debug!(seed, operations, verdict = %checked.judgement(), "round");
        report.last = Some(checked);
        if failed || report.exhausted.is_none() {
            let totals = &mut report.totals;
            totals.rounds += 1;
            totals.operations += operations;
            totals.overlap.operations += recording.overlap.operations;
            totals.overlap.overlapping += recording.overlap.overlapping;
        }
        Ok(failed)
    }

    fn check(
        &self,
        (seed, is_drained): (u64, bool),
        history: Vec<Operation<Action>>,
        failure: Option<(Kind, String)>,
    ) -> Result<Checked, Error> {
        let all_returned = history.iter().all(|op| op.ret.is_some());
        let mut unchecked = Checked::recorded(&self.subject, history, failure);
        (unchecked.file.header.seed, unchecked.file.header.drained) = (Some(seed), is_drained);
        let (time, memory) = QUICK_CHECK;
        let quick = self.limits.timeout(time).max_memory(memory);
        if unchecked.failure.is_some() {
            // The verdict stands already. Neither the sweep nor a user's model can judge the
            // operations that were left pending.
            if !self.subject.driver().has_own_model() {
                return Ok(unchecked);
            }
            let mut checked = unchecked.check(Checker::Auto, &quick)?;
            // With no operation pending, a wrong result came before whatever else went wrong.
            if all_returned && matches!(checked.finding(), Some(Finding::Violation(_))) {
                checked.failure = None;
            }
            return Ok(checked);
        }
        let Some(path) = &self.backup else {
            return unchecked.check(self.checker, &self.limits);
        };
        if unchecked.operations() < LONG_HISTORY {
            unchecked = unchecked.check(self.checker, &quick)?;
            if unchecked.exhausted().is_none() {
                return Ok(unchecked);
            }
        }
        let new_folder = path.parent().filter(|folder| !folder.exists());
        if let Err(error) = unchecked.file.save(path) {
            let path = path.display();
            tracing::warn!("cannot keep the history in {path} while it is checked: {error}");
        }
        let checked = unchecked.check(self.checker, &self.limits);
        // The caller saves what is worth keeping. A file that is left behind does no harm.
        let _ = std::fs::remove_file(path);
        new_folder.map(std::fs::remove_dir);
        checked
    }
}
