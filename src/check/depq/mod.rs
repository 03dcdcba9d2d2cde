//! Checks a DEPQ history: picks the checker, and certifies what it finds.

mod doubts;
mod guide;
mod ledger;
mod rank_set;
mod ranked;
mod shrink;
mod sweep;

use super::search::{ModelGuide, Progress, Search};
use super::timeline::{self, Id, Timeline};
use super::verify::verify_within;
use super::{
    CheckError, Checker, Depq, Exhausted, Finding, Limits, Outcome, Violation, verify_depq,
};
use crate::history::{Answer, DepqOp, History};
use guide::DepqGuide;
use ranked::Ranked;
use shrink::{Shrinker, Unit};

/// Checks a history of a double-ended priority queue. See [the module](super) for an example.
///
/// # Errors
///
/// If `checker` is [`Checker::Sweep`] and the history is outside its limits; if an extract or a
/// peek has a result but no return, or the reverse; or if depq-check catches itself in a mistake.
pub fn check_depq(
    history: &History<DepqOp>,
    checker: Checker,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    let mismatched = history.operations().iter().position(|op| match op.action {
        DepqOp::Insert(_) => false,
        DepqOp::Extract(_, answer) | DepqOp::Peek(_, answer) => {
            (answer == Answer::Unknown) != op.ret.is_none()
        }
    });
    if let Some(position) = mismatched {
        return Err(CheckError::MismatchedResult(position));
    }
    let mut used = match checker {
        Checker::Sweep => Checker::Sweep,
        _ => Checker::WingGong,
    };
    let finding = match find(history, checker, &limits.start(), &mut used) {
        Ok(finding) => finding,
        Err(Stop::Exhausted(limit)) => Finding::Undecided(limit),
        Err(Stop::Error(error)) => return Err(error),
    };
    Ok(Outcome {
        checker: used,
        finding,
    })
}

/// What a checker found, before it is certified.
enum Decision {
    Order(Vec<Id>),
    /// No order gets past the return of this operation.
    Stuck(Id),
    /// These units fail by themselves.
    Refuted(Vec<Unit>),
}

/// Why a check ends without a verdict.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
enum Stop {
    Exhausted(#[from] Exhausted),
    Error(#[from] CheckError),
}

fn find(
    history: &History<DepqOp>,
    checker: Checker,
    limits: &Limits,
    used: &mut Checker,
) -> Result<Finding, Stop> {
    let limits = &timeline::reserve(history, limits)?;
    let timeline = Timeline::whole(history);
    limits.poll(0)?;
    let ranked = &Ranked::new(history, timeline);
    limits.poll(0)?;
    let has_ties = ranked.timeline.has_ties;

    let mut swept = None;
    if checker != Checker::WingGong {
        match sweep::obstacle(ranked) {
            None => {
                *used = match checker {
                    Checker::Both => Checker::Both,
                    _ => Checker::Sweep,
                };
                swept = Some(sweep::sweep(ranked, limits)?);
            }
            Some(sweep::Obstacle { reason, id }) if checker == Checker::Sweep => {
                let reason = format!("{reason} ({})", ranked.original(id));
                return Err(CheckError::SweepDoesNotApply(reason).into());
            }
            Some(_) => {}
        }
    }
    if let Some(decision) = swept.take_if(|_| checker != Checker::Both) {
        let is_order = matches!(decision, Decision::Order(_));
        match certify(ranked, decision, limits) {
            Err(_) if is_order && has_ties && checker == Checker::Sweep => {
                let reason = "a thread calls an operation at the very time that its last one \
                              returned, and the sweep's order breaks the thread's own";
                return Err(CheckError::SweepDoesNotApply(reason.to_owned()).into());
            }
            Err(_) if is_order && has_ties => *used = Checker::WingGong,
            certified => return Ok(certified?),
        }
    }

    let searched = wing_gong(ranked, limits)?;
    if let Some(swept) = swept {
        cross_check(ranked, &swept, &searched)?;
    }
    Ok(certify(ranked, searched, limits)?)
}

/// Searches the whole history. To refute it may take the search through every order of all that
/// came before the fault, so whenever it bogs down, small parts near the trouble get a turn.
fn wing_gong(ranked: &Ranked, limits: &Limits) -> Result<Decision, Exhausted> {
    let mut search = Search::new(&ranked.timeline, DepqGuide::new(ranked));
    let mut allowance = 2 * ranked.timeline.len() as u64 + (1 << 14);
    loop {
        let progress = search.run(allowance, limits)?;
        match (progress, search.furthest().due) {
            (Progress::Linearized, _) => return Ok(Decision::Order(search.order().to_vec())),
            (Progress::Refuted, due) => {
                let due = due.expect("a refutation has a dead end");
                return Ok(Decision::Stuck(due.id));
            }
            (Progress::Paused, Some(due)) => {
                let mut shrinker = Shrinker::new(ranked, limits.less(search.bytes()), allowance);
                if let Some(units) = shrinker.refute(due.id)? {
                    return Ok(Decision::Refuted(units));
                }
            }
            (Progress::Paused, None) => {}
        }
        allowance = allowance.saturating_mul(2);
    }
}

fn cross_check(ranked: &Ranked, swept: &Decision, searched: &Decision) -> Result<(), CheckError> {
    let (passes, fails) = match (swept, searched) {
        (Decision::Order(_), Decision::Order(_)) => return Ok(()),
        (_, Decision::Order(_)) => ("Wing–Gong", "the sweep"),
        // The sweep ignores a thread's own order at tied times, so there its pass may be wrong.
        (Decision::Order(order), _)
            if !ranked.timeline.has_ties
                || verify_depq(ranked.history, &ranked.timeline.positions(order)).is_ok() =>
        {
            ("the sweep", "Wing–Gong")
        }
        _ => return Ok(()),
    };
    Err(CheckError::Bug(format!(
        "the checkers disagree: {passes} passes a history that {fails} rejects"
    )))
}

/// Has an order verified, or shrinks a violation to its core.
fn certify(ranked: &Ranked, decision: Decision, limits: &Limits) -> Result<Finding, CheckError> {
    // Enough for any ordinary core, and a few seconds' worth for one that is hard to shrink.
    let effort = 32 * ranked.timeline.len() as u64 + (1 << 24);
    let mut shrinker = Shrinker::new(ranked, *limits, effort);
    let mut units = match decision {
        Decision::Order(order) => {
            let order = ranked.timeline.positions(&order);
            match verify_within(&Depq, ranked.history, &order, limits) {
                Ok(verified) => verified?,
                Err(limit) => return Ok(Finding::Undecided(limit)),
            }
            return Ok(Finding::Witness(order));
        }
        Decision::Stuck(id) => match shrinker.refute(id) {
            Ok(Some(units)) => units,
            Ok(None) => shrink::suspects(ranked, id).0,
            // The violation stands, and the whole history is what is known to fail.
            Err(_) => {
                return Ok(Finding::Violation(Violation::Core {
                    positions: (0..ranked.timeline.len()).collect(),
                    minimal: false,
                }));
            }
        },
        Decision::Refuted(units) => units,
    };
    let minimal = shrinker.minimize(&mut units).unwrap_or(false);
    let core = shrinker.operations(&units);
    confirm(ranked, &core, limits)?;
    let mut positions = ranked.timeline.positions(&core);
    positions.sort_unstable();
    Ok(Finding::Violation(Violation::Core { positions, minimal }))
}

/// Gives a search of the plain model, without hints, a short while to linearize a core after all.
fn confirm(ranked: &Ranked, core: &[Id], limits: &Limits) -> Result<(), CheckError> {
    const ALLOWANCE: usize = 1 << 12;
    if core.len() > ALLOWANCE {
        return Ok(());
    }
    let positions = core.iter().map(|&id| ranked.timeline[id].position);
    let timeline = Timeline::new(ranked.history, positions);
    let guide = ModelGuide::<Depq, _, _>::new(Depq, timeline.actions(ranked.history).collect());
    match Search::new(&timeline, guide).run(ALLOWANCE as u64, limits) {
        Ok(Progress::Linearized) => Err(CheckError::Bug(
            "the core of a violation is linearizable".to_owned(),
        )),
        _ => Ok(()),
    }
}
