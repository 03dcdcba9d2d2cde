//! CC-Synch's bound on a batch, which keeps a combiner's own operation from taking for ever.

use crate::End;
use crate::check::Limits;
use crate::commands::Status;
use crate::commands::claims::trial::{Effort, Tally, Trial, Variant};
use crate::engine::Event;
use crate::harness::Error;
use crate::harness::driver::queue::Request;
use crate::runtime::PaperStep;

/// As documented. It is not read from the queue, where a change must not go unnoticed.
const BOUND: usize = 64;

/// Thread 1 announces a new request each time that the combiner, thread 0, has served one.
pub(super) fn test(subject: &'static str, limits: &Limits) -> Result<Tally, Error> {
    let adversary = |events: &[(usize, Event)]| {
        let combines = (0, Event::Step(PaperStep::Combine(End::Min), None));
        usize::from(events.contains(&combines))
    };
    let extracts = |count| vec![Request::Extract(End::Min); count];
    let threads = vec![extracts(1), extracts(2 * BOUND)];
    let (mut trial, mut served) = (Trial::new(Effort::USUAL, &[], *limits), 0);
    trial.scripted(Variant::of(subject), threads, adversary, &mut |events| {
        let serves = |step| matches!(step, PaperStep::BaseExtract(_) | PaperStep::Mark(_));
        let is_service =
            |it: &&(usize, Event)| matches!(**it, (0, Event::Step(step, _)) if serves(step));
        served = events.iter().filter(is_service).count();
    })?;
    if served != BOUND {
        trial.refute(format!("one combiner serves {served} requests"));
    }
    Ok(trial.tally)
}

/// The status and the message for what [`test`] found.
pub(super) fn judge(tally: &Tally) -> (Status, String) {
    let found = tally.finding().unwrap_or_default();
    match tally.holds() {
        Some(true) => (Status::Passed, format!("a batch ends at {BOUND} requests")),
        Some(false) => {
            let message = format!("a batch must end at {BOUND} requests, but {found}");
            (Status::Failed, message)
        }
        None => (Status::Undecided, format!("undecided: {found}")),
    }
}
