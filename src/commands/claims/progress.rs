//! Claims about who can finish when others do not.

use super::trial::{Trial, Variant};
use crate::End;
use crate::engine::Event;
use crate::engine::backend::Schedules;
use crate::harness::driver::queue::Request;
use crate::harness::{Error, Scenario};
use crate::runtime::PaperStep;

/// The threads that ever wait for another. With no bound on preemptions, the search freezes each
/// thread at each of its steps for as long as any other can run.
fn waiters(trial: &mut Trial, variant: Variant, scenario: &Scenario) -> Result<Vec<usize>, Error> {
    let (mut waiters, all) = (Vec::new(), Schedules::EveryWait);
    trial.each(&variant.program(scenario)?, all, &mut |execution| {
        for &(thread, event) in &execution.log.events {
            if event == Event::Blocked && !waiters.contains(&thread) {
                waiters.push(thread);
            }
        }
        Ok(())
    })?;
    Ok(waiters)
}

fn stuck(thread: usize) -> String {
    format!("thread {thread} cannot finish while another is frozen")
}

pub(super) fn lock_free(
    trial: &mut Trial,
    variant: Variant,
    threads: &[&[&str]],
) -> Result<(), Error> {
    if let Some(&thread) = waiters(trial, variant, &Scenario::new(&[2], threads)?)?.first() {
        trial.refute(stuck(thread));
    }
    Ok(())
}

/// Two threads extract at the min end, and a third does the `others`.
pub(super) fn frozen_combiner(
    trial: &mut Trial,
    variant: Variant,
    others: &[&str],
) -> Result<(), Error> {
    let threads: &[&[&str]] = &[&["extract_min"], &["extract_min"], others];
    let waiters = waiters(trial, variant, &Scenario::new(&[1], threads)?)?;
    if waiters.contains(&2) {
        trial.refute(stuck(2));
    } else if waiters.is_empty() {
        trial.refute("a frozen consumer never blocks its own end");
    }
    Ok(())
}

/// How many of the steps of `thread` are wanted.
pub(super) fn count(events: &[(usize, Event)], thread: usize, wanted: PaperStep) -> usize {
    events
        .iter()
        .filter(|&&(t, event)| {
            t == thread && matches!(event, Event::Step(step, _) if step == wanted)
        })
        .count()
}

/// Thread 0 takes each item from MaxPQ, and thread 1 always reserves it first from the min end.
pub(super) fn starvation(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let asked = usize::from(trial.effort.retries);
    let rival =
        (1..=asked as i64).flat_map(|key| [Request::Insert(key), Request::Extract(End::Min)]);
    let threads = vec![vec![Request::Extract(End::Max)], rival.collect()];
    let adversary = |events: &[(usize, Event)]| {
        let taken = count(events, 0, PaperStep::BaseExtract(End::Max));
        let ready = count(events, 1, PaperStep::BaseInsert(End::Max)) > taken
            && count(events, 1, PaperStep::TestAndSet(true)) == taken;
        usize::from(!ready)
    };
    let mut retries = 0;
    trial.scripted(variant, threads, adversary, &mut |events| {
        retries = count(events, 0, PaperStep::TestAndSet(false));
    })?;
    let seen = format!("one ExtractMax retries {retries} times, of {asked} asked for");
    if retries == asked {
        trial.tally.shown = Some(seen);
    } else {
        trial.refute(seen);
    }
    Ok(())
}
