//! Searches the parts of a history in rounds, so that a hard part cannot hide an easy violation in
//! another, and so that what is reported does not depend on timing.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::search::{Progress, Resumable};
use super::timeline::Timeline;
use super::{Exhausted, Limits, Refutation};
use crate::parallel::{self, Pace};

/// The steps that each part gets in the first round, which runs on the caller's thread.
const FIRST_ROUND: u64 = 1 << 10;
/// The most that a part gets in any round, so that the others get their turn.
const LONGEST_ROUND: u64 = 1 << 18;
/// The steps after which a part adds what it has taken to the memory of all the parts.
const STRETCH: u64 = 1 << 10;
/// The steps that hard parts share once the verdict is known, to tell whether they fail too.
const AFTER_VERDICT: u64 = 1 << 22;

/// What a model adds to the search of its parts.
#[derive(Clone, Copy)]
pub(crate) struct Tactics<'a> {
    /// Tries to refute a part at little cost. It is asked once, when the search has bogged down.
    pub refute: &'a dyn Fn(&Timeline, &Limits) -> Option<Refutation>,
    /// Whether to go on to the other parts once one has failed.
    pub all_parts: bool,
}

/// The parts that did not pass, by their indices.
#[derive(Default)]
pub(super) struct Failures {
    /// In the order in which they were found, each with its refutation if not by the search.
    pub refuted: Vec<(usize, Option<Refutation>)>,
    /// Those that were given up after the verdict.
    pub undecided: Vec<usize>,
}

/// Runs the searches of `parts` until one fails or all succeed.
pub(super) fn run(
    parts: &[Timeline],
    searches: Vec<&mut dyn Resumable>,
    tactics: Tactics<'_>,
    limits: &Limits,
) -> Result<Failures, Exhausted> {
    let mut running: Vec<_> = searches.into_iter().enumerate().collect();
    let (mut allowance, mut spare) = (FIRST_ROUND, AFTER_VERDICT);
    let (mut failures, mut is_hard) = (Failures::default(), vec![false; parts.len()]);
    let in_use = AtomicUsize::new(0);
    while !running.is_empty() {
        let run = |(_, search): &mut (usize, &mut dyn Resumable), _: &_| {
            run_among_others(*search, allowance, limits, &in_use)
        };
        let workers = match allowance {
            FIRST_ROUND => 1,
            _ => parallel::cores().min(running.len()),
        };
        let pace = Pace {
            workers,
            ahead: running.len(),
            joins_in: true,
        };
        let mut results = Vec::new();
        parallel::in_order(&mut running.iter_mut(), pace, &run, &mut |progress| {
            results.push(progress);
            ControlFlow::Continue(())
        });
        let (mut paused, mut exhausted) = (Vec::new(), None);
        for ((part, search), progress) in running.into_iter().zip(results) {
            let is_wanted = tactics.all_parts || failures.refuted.is_empty();
            let has_bogged_down = search.work() > 4 * parts[part].len() as u64;
            match progress {
                Ok(Progress::Linearized) => {}
                Ok(Progress::Refuted) => failures.refuted.push((part, None)),
                Ok(Progress::Paused) if is_wanted && has_bogged_down && !is_hard[part] => {
                    is_hard[part] = true;
                    match (tactics.refute)(&parts[part], &limits.less(in_use.load(Relaxed))) {
                        None => paused.push((part, search)),
                        refutation => failures.refuted.push((part, refutation)),
                    }
                }
                Ok(Progress::Paused) => paused.push((part, search)),
                Err(limit) => {
                    exhausted = exhausted.or(Some(limit));
                    failures.undecided.push(part);
                }
            }
        }
        running = paused;
        allowance = LONGEST_ROUND.min(allowance * 2);
        if failures.refuted.is_empty() {
            exhausted.map_or(Ok(()), Err)?;
            continue;
        }
        let hard = running.iter().filter(|(part, _)| is_hard[*part]).count();
        spare = spare.saturating_sub(hard as u64 * allowance);
        let goes_on =
            |part: usize| tactics.all_parts && exhausted.is_none() && (spare > 0 || !is_hard[part]);
        let given_up = running.extract_if(.., |(part, _)| !goes_on(*part));
        failures.undecided.extend(given_up.map(|(part, _)| part));
    }
    Ok(failures)
}

/// Runs one part for `allowance` steps. `in_use` is the memory of all the parts, kept up to date.
fn run_among_others(
    search: &mut dyn Resumable,
    allowance: u64,
    limits: &Limits,
    in_use: &AtomicUsize,
) -> Result<Progress, Exhausted> {
    for _ in 0..allowance.div_ceil(STRETCH) {
        let (all, before) = (in_use.load(Relaxed), search.bytes());
        limits.poll(all)?;
        let progress = search.run(STRETCH, &limits.less(all.saturating_sub(before)));
        // The sum wraps around to a subtraction when the part has shrunk.
        in_use.fetch_add(search.bytes().wrapping_sub(before), Relaxed);
        if progress != Ok(Progress::Paused) {
            return progress;
        }
    }
    Ok(Progress::Paused)
}
