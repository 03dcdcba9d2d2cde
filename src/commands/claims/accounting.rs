//! Claims that count things: retries, items and retirements.

use super::progress::count;
use super::trial::{Test, Trial, Variant};
use crate::End;
use crate::engine::Event;
use crate::engine::backend::Schedules;
use crate::harness::Error;
use crate::harness::driver::queue::{Request, scenarios};
use crate::runtime::PaperStep;

pub(super) fn amortized(trial: &mut Trial, variants: &[Variant]) -> Result<(), Error> {
    let test: Test = |_, execution| {
        let mut credit = 0;
        for (_, event) in &execution.log.events {
            match event {
                Event::Step(PaperStep::TestAndSet(true), _) => credit += 1,
                Event::Step(PaperStep::TestAndSet(false), _) if credit > 0 => credit -= 1,
                Event::Step(PaperStep::TestAndSet(false), _) => {
                    return Err("failed TestAndSets outnumber successful ones".to_owned());
                }
                _ => {}
            }
        }
        Ok(())
    };
    trial.each_scenario(variants, Schedules::EveryStep, |_| (), test)
}

/// The most items by which MinPQ or MaxPQ ever holds more than the keys that are present and the
/// operations under way.
fn excess(events: &[(usize, Event)]) -> i64 {
    let (mut sizes, mut allowed, mut worst) = ([0, 0], 0, 0);
    for &(_, event) in events {
        match event {
            Event::Call(_) => allowed += 1,
            Event::Return(_) | Event::Step(PaperStep::TestAndSet(true), _) => allowed -= 1,
            Event::Step(PaperStep::BaseInsert(end), _) => {
                sizes[end as usize] += 1;
                allowed += i64::from(end == End::Min);
            }
            Event::Step(
                PaperStep::BaseExtract(end) | PaperStep::BaseDelete(end, true),
                Some(_),
            ) => sizes[end as usize] -= 1,
            _ => {}
        }
        worst = worst.max(sizes[0].max(sizes[1]) - allowed);
    }
    worst
}

pub(super) fn space(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    // Thread 1 runs a whole ExtractMin between the two halves of each Insert of thread 0.
    let adversary = |events: &[(usize, Event)]| {
        let extracts = events
            .iter()
            .filter(|&&(t, event)| t == 1 && matches!(event, Event::Return(_)));
        usize::from(count(events, 0, PaperStep::BaseInsert(End::Min)) > extracts.count())
    };
    let mut growth = Vec::new();
    for rounds in [4, 16, 64, 256] {
        let threads = vec![
            (1..=rounds).map(Request::Insert).collect(),
            vec![Request::Extract(End::Min); rounds as usize],
        ];
        trial.scripted(variant, threads, adversary, &mut |events| {
            growth.push((rounds, excess(events)));
        })?;
    }
    if growth.iter().any(|&(_, excess)| excess > 0) {
        let figures: Vec<_> = growth
            .iter()
            .map(|(rounds, excess)| format!("{excess} after {rounds}"))
            .collect();
        trial.refute(format!(
            "repeat the schedule: MinPQ.Insert(k); a whole ExtractMin, whose MaxPQ.Delete(k) misses; \
             MaxPQ.Insert(k). With n = 1 and c = 2, MaxPQ holds this many dead items: {} rounds",
            figures.join(", ")
        ));
    }
    space_in_scenarios(trial, variant)
}

pub(super) fn space_in_scenarios(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let test: Test = |_, execution| match excess(&execution.log.events) {
        0 => Ok(()),
        items => Err(format!("a base holds {items} more than n + c items")),
    };
    trial.each_scenario(&[variant], Schedules::EveryStep, |_| (), test)
}

/// The reclaimer itself reports a double retire, a use after reclaim and a leak.
pub(super) fn reclamation(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    let test: Test = |program, execution| {
        let gives_up = |step| matches!(step, PaperStep::Unlink(_, true) | PaperStep::Retire);
        let events = execution.log.events.iter();
        let given_up = events.filter(|it| matches!(it.1, Event::Step(step, _) if gives_up(step)));
        let given_up = given_up.count();
        let nodes = scenarios::inserts(&program.scenario.0.map(Request::of)) + 1;
        if given_up == nodes || execution.log.abort.is_some() {
            Ok(())
        } else {
            Err(format!("{given_up} of {nodes} nodes were given up"))
        }
    };
    trial.each_scenario(&[variant], Schedules::Reduced, |_| (), test)
}
