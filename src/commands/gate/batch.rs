//! CC-Synch's bound on a batch, which keeps a combiner's own operation from taking for ever.

use crate::End;
use crate::check::Limits;
use crate::commands::claims::trial::{Effort, Tally, Trial, Variant, scripted};
use crate::engine::Event;
use crate::harness::driver::Script;
use crate::harness::driver::queue::Request;
use crate::harness::{Error, Scenario};
use crate::runtime::PaperStep;

/// As documented. It is not read from the queue, where a change must not go unnoticed.
pub(super) const BOUND: usize = 64;

/// Thread 1 announces a new request each time that the combiner, thread 0, has served one.
pub(super) fn test(subject: &'static str, limits: &Limits) -> Result<Tally, Error> {
    let adversary = |events: &[(usize, Event)]| {
        let combines = (0, Event::Step(PaperStep::Combine(End::Min), None));
        usize::from(events.contains(&combines))
    };
    let extracts = |count| vec![Request::Extract(End::Min); count];
    let program = Variant::of(subject).program(&Scenario::of_queue(Script {
        initial: Vec::new(),
        threads: vec![extracts(1), extracts(2 * BOUND)],
    }))?;
    let (mut trial, mut served) = (Trial::new(Effort::USUAL, &[], *limits), 0);
    trial.each(&program, scripted(adversary), |execution| {
        let is_service = |event| {
            matches!(
                event,
                Event::Step(PaperStep::BaseExtract(_) | PaperStep::Mark(_), _)
            )
        };
        let events = execution.log.events.iter();
        served = events
            .filter(|&&(thread, event)| thread == 0 && is_service(event))
            .count();
        Ok(())
    })?;
    if served != BOUND {
        trial.refute(format!("one combiner serves {served} requests"));
    }
    Ok(trial.tally)
}
