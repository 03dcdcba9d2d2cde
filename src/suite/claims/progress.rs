//! Claims about who can finish when others do not.

use super::freeze::Freeze;
use super::trial::{Trial, Variant, scripted};
use crate::End;
use crate::harness::explore::Bound;
use crate::harness::explore::Program;
use crate::harness::explore::Schedules;
use crate::harness::{Error, Scenario};
use crate::models::depq::driver::Request;
use crate::models::driver::Script;
use crate::runtime::Step;
use crate::runtime::instrumented::Event;

/// Freezes `thread` after each number of turns until it needs no more, and gives `check` the
/// other threads that could not finish meanwhile.
fn freeze_everywhere(
    trial: &mut Trial,
    program: &Program,
    thread: usize,
    mut check: impl FnMut(&[usize]) -> Result<(), String>,
) -> Result<(), Error> {
    for after_turns in 1.. {
        let mut ever_frozen = false;
        trial.each(
            program,
            Schedules::by(Freeze::new(Bound(Some(1)), thread, after_turns)),
            |execution| {
                let Some(thaw) = execution
                    .log
                    .events
                    .iter()
                    .position(|&(_, event)| event == Event::Thawed)
                else {
                    return Ok(());
                };
                ever_frozen = true;
                let late = execution.log.events[thaw..]
                    .iter()
                    .filter(|&&(t, event)| t != thread && event == Event::Finished);
                check(&late.map(|&(t, _)| t).collect::<Vec<_>>())
            },
        )?;
        if !ever_frozen {
            break;
        }
    }
    Ok(())
}

fn stuck(waiting: &[usize], frozen: usize) -> String {
    format!("threads {waiting:?} cannot finish while thread {frozen} is frozen")
}

pub(super) fn lock_free(
    trial: &mut Trial,
    variant: Variant,
    threads: &[&[&str]],
) -> Result<(), Error> {
    let program = variant.program(&Scenario::new(&[2], threads)?)?;
    (0..threads.len()).try_for_each(|frozen| {
        freeze_everywhere(trial, &program, frozen, |waiting| {
            waiting
                .is_empty()
                .then_some(())
                .ok_or_else(|| stuck(waiting, frozen))
        })
    })
}

pub(super) fn frozen_combiner(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let threads: &[&[&str]] = &[
        &["extract_min"],
        &["extract_min"],
        &["insert 2", "extract_max"],
    ];
    let mut blocks_its_end = false;
    freeze_everywhere(
        trial,
        &variant.program(&Scenario::new(&[1], threads)?)?,
        0,
        |waiting| {
            blocks_its_end |= waiting.contains(&1);
            if waiting.contains(&2) {
                Err(stuck(waiting, 0))
            } else {
                Ok(())
            }
        },
    )?;
    if !blocks_its_end {
        trial.refute("a frozen consumer never blocks its own end");
    }
    Ok(())
}

/// How many of the steps of `thread` are wanted.
pub(super) fn count(events: &[(usize, Event)], thread: usize, wanted: Step) -> usize {
    events
        .iter()
        .filter(|&&(t, event)| {
            t == thread && matches!(event, Event::Step(step, _) if step == wanted)
        })
        .count()
}

/// Thread 0 takes each item from MaxPQ, and thread 1 always reserves it first from the min end.
pub(super) fn starvation(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let asked = trial.retries;
    let rival =
        (1..=asked as i64).flat_map(|key| [Request::Insert(key), Request::Extract(End::Min)]);
    let scenario = Scenario(Script {
        initial: Vec::new(),
        threads: vec![vec![Request::Extract(End::Max)], rival.collect()],
    });
    let adversary = |events: &[(usize, Event)]| {
        let taken = count(events, 0, Step::BaseExtract(End::Max));
        let ready = count(events, 1, Step::BaseInsert(End::Max)) > taken
            && count(events, 1, Step::TestAndSet(true)) == taken;
        usize::from(!ready)
    };
    let mut retries = 0;
    trial.each(
        &variant.program(&scenario)?,
        scripted(adversary),
        |execution| {
            retries = count(&execution.log.events, 0, Step::TestAndSet(false));
            Ok(())
        },
    )?;
    let seen = format!("one ExtractMax retries {retries} times, of {asked} asked for");
    if retries == asked {
        trial.tally.shown = Some(seen);
    } else {
        trial.refute(seen);
    }
    Ok(())
}
