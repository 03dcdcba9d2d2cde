//! Runs a check in a process of its own.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::check::{Check, Job, Report};
use super::record::Finding;
use super::selection::Selection;
use crate::commands::process::journal;
use crate::commands::process::supervisor::{self, Ended};
use crate::commands::share::Share;
use crate::commands::{CommandResult, Context};
use crate::harness::error::Cause;
use crate::harness::{Error, Kind};

#[derive(Serialize, Deserialize)]
struct Order {
    check: String,
    share: Share,
    hang_timeout: Option<Duration>,
    journal: Option<PathBuf>,
}

/// What the check found, or nothing if it needs more memory than its share.
fn run_here(check: &Check, share: Share, cx: &Context) -> Option<Finding> {
    let report = match check.run(&share.budget.limits()) {
        Err(error) if error.cause == Cause::Hung => {
            Ok(Report::Unfinished(Kind::Hang, error.to_string()))
        }
        report => report,
    };
    let outgrown = share.is_outgrown(report.as_ref().ok().and_then(Report::exhausted));
    // The finding is made here, so that no whole history waits for its turn in memory.
    (!outgrown).then(|| Finding::new(check, &report, cx))
}

/// Gives nothing if the check needs more memory than its share. `hang_timeout` replaces the usual.
pub(super) fn run(
    check: &Check,
    share: Share,
    hang_timeout: Option<Duration>,
    cx: &Context,
) -> Option<Finding> {
    if !check.runs_a_queue() {
        return run_here(check, share, cx);
    }
    let journal = matches!(check.job, Job::Stress(..))
        .then(journal::create)
        .flatten();
    let order = Order {
        check: check.name.clone(),
        share,
        hang_timeout,
        journal: journal.as_deref().map(PathBuf::from),
    };
    let crashed = |how| Ok(Report::Unfinished(Kind::Crash, how));
    let report = match (supervisor::supervise(&order, cx.console), &check.job) {
        (Ok(Ended::Replied(finding)), _) => return finding,
        (Ok(Ended::Crashed(how)), Job::Stress(stress, _)) => {
            let round = journal::read(journal.as_deref(), stress.subject.options.container);
            stress.crashed(round, how).map(Report::of_stress)
        }
        (Ok(Ended::Crashed(how)), Job::Generated(_, explore, _)) => {
            crashed(format!("{how}, with seed {}", explore.seed))
        }
        (Ok(Ended::Crashed(how)), _) => crashed(how),
        (Err(message), _) => Err(Error::new(message)),
    };
    Some(Finding::new(check, &report, cx))
}

/// The child's side of [`run`].
pub(super) fn serve(job: &serde_json::Value, selection: &Selection, cx: &Context) -> CommandResult {
    supervisor::serve(job, cx.console, |order: Order| {
        let mut check = selection.find(&order.check, &cx.out)?;
        if let Job::Stress(stress, _) = &mut check.job {
            stress.journal = journal::open(order.journal.as_deref());
            stress.hang_timeout = order.hang_timeout.unwrap_or(stress.hang_timeout);
        }
        Ok(run_here(&check, order.share, cx))
    })
}
