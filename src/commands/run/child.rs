//! Stresses each subject in a child process: what the parent asks, and what the child replies.

use std::path::PathBuf;
use std::time::Duration;

use super::Run;
use super::output::{Conclusion, Trace, heading, summary};
use crate::commands::output::json::ErrorRow;
use crate::commands::process::supervisor::{self, Ended};
use crate::commands::process::{journal, memory};
use crate::commands::{CommandResult, Console, Context, Status};
use crate::harness::{Error, Stress, StressReport};

/// What a child process is asked to stress.
#[derive(serde::Serialize, serde::Deserialize)]
struct Order {
    subject: usize,
    /// The child would draw another.
    seed: u64,
    journal: Option<PathBuf>,
    /// Whether it may write the files of `--save` and `--html`.
    shown: bool,
    /// Whether it is only to find a [`Trace`] for the round in the journal.
    trace: bool,
}

impl Run {
    /// Each subject runs in a process of its own.
    pub fn run(&self, console: &Console) -> CommandResult {
        let cx = &self.context.with(console);
        let tests = self.tests(cx)?;
        if let Some(job) = &console.job {
            return supervisor::serve(job, console, |order: Order| {
                let (named, test) = &tests[order.subject];
                let (mut test, journal) = (test.clone().seed(order.seed), order.journal.as_deref());
                if order.trace {
                    let test = test.limits(cx.budget.limits());
                    let mut report = test.crashed(
                        journal::read(journal, test.subject.options.container),
                        String::new(),
                    )?;
                    test.follow_up(&mut report);
                    return Ok(serde_json::to_value(Trace::of(&mut report, named, cx))?);
                }
                test.journal = journal::open(journal);
                if self.library.given().is_some() {
                    test.trace_timeout = Duration::ZERO;
                }
                let conclusion = self.conclude(stress(test, cx)?, named, order.shown, cx);
                Ok(serde_json::to_value(conclusion)?)
            });
        }
        console.text(heading(&tests[0].1));
        let mut conclusions: Vec<Conclusion> = Vec::new();
        for (number, (named, test)) in tests.iter().enumerate() {
            let journal = journal::create();
            let mut order = Order {
                subject: number,
                seed: test.seed,
                journal: journal.as_deref().map(PathBuf::from),
                shown: conclusions.iter().all(|it| !it.failed),
                trace: false,
            };
            let ended = supervisor::supervise(&order, console);
            // A library is explored in a process that has not run it, whose memory is undamaged.
            order.trace = self.library.given().is_some() || matches!(ended, Ok(Ended::Crashed(_)));
            let mut concluded = ended.and_then(|ended| match ended {
                Ended::Replied(conclusion) => Ok(conclusion),
                Ended::Crashed(how) => test
                    .crashed(
                        journal::read(journal.as_deref(), test.subject.options.container),
                        how,
                    )
                    .map(|report| self.conclude(report, named, order.shown, cx))
                    .map_err(|error| error.to_string()),
            });
            if let Ok(conclusion) = &mut concluded
                && order.trace
                && conclusion.failed
                && let Ok(Ended::Replied(trace)) = supervisor::supervise(&order, console)
            {
                Trace::add_to(trace, conclusion);
            }
            match concluded {
                Ok(conclusion) => {
                    memory::note(conclusion.status);
                    console.row(&conclusion.json);
                    conclusions.push(conclusion);
                }
                Err(message) => {
                    console.error(format_args!("{}: {message}", test.subject.name));
                    console.row(ErrorRow {
                        subject: Some(&test.subject.name),
                        message: &message,
                        ..ErrorRow::default()
                    });
                }
            }
        }
        if !conclusions.is_empty() {
            let findings: String = conclusions.iter().map(|it| &*it.text).collect();
            console.text(summary(&conclusions, self.relaxed.bound.is_some()) + &findings);
        }
        let statuses = conclusions.iter().map(|it| it.status);
        Ok(statuses.max().unwrap_or(Status::Error))
    }
}

fn stress(test: Stress, cx: &Context) -> Result<StressReport, Error> {
    let limits = cx.budget.after(test.duration).limits();
    let test = test.limits(limits);
    let bar = cx.console.progress(&test.subject.name, 1000);
    tracing::info!(subject = test.subject.name, seed = test.seed, "stressing");
    let report = test.run_watched(&|done| bar.set_position((1000.0 * done) as u64));
    bar.finish_and_clear();
    report
}
