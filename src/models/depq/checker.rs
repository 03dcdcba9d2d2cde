//! Checks a DEPQ history: picks the checker, and certifies what it finds.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread::{self, ScopedJoinHandle};

use super::decision::Decision;
use super::ranked::Ranked;
use super::shrink::{self, Shrinker};
use super::solver::Solver;
use super::{Answer, Depq, DepqOp, sweep};
use crate::check::search::{ModelGuide, Progress, Resumable, Search};
use crate::check::timeline::{self, Id, Timeline};
use crate::check::verify::{self, Rejection};
use crate::check::{CheckError, Checker, Exhausted, Finding, Limits, Outcome, Stop, Violation};
use crate::history::History;

/// Checks a history of a double-ended priority queue. See [the module](crate::check) for an example.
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
    let finding = find(history, checker, &limits.start(), &mut used).or_else(Stop::finding)?;
    Ok(Outcome {
        checker: used,
        finding,
    })
}

/// Whether `order` is a linearization of `history`.
pub(crate) fn verify_depq(history: &History<DepqOp>, order: &[usize]) -> Result<(), Rejection> {
    verify::verify(&Depq, history, &mut order.iter().copied())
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

    let (mut swept, mut verified) = (None, None);
    if checker != Checker::WingGong {
        match sweep::obstacle(ranked) {
            None => {
                *used = match checker {
                    Checker::Both => Checker::Both,
                    _ => Checker::Sweep,
                };
                let decision;
                (decision, verified) = match checker {
                    Checker::Both => (sweep::sweep(ranked, limits, |_| ()), None),
                    _ => sweep_and_verify(ranked, limits),
                };
                swept = Some(decision?);
            }
            Some((reason, id)) if checker == Checker::Sweep => {
                let op = history.operations()[ranked.timeline[id].position as usize];
                let reason = format!("{reason} ({})", op.action);
                return Err(CheckError::SweepDoesNotApply(reason).into());
            }
            Some(_) => {}
        }
    }
    if let Some(decision) = swept.take_if(|_| checker != Checker::Both) {
        let is_order = matches!(decision, Decision::Order(_));
        let certified = match verified.filter(|_| is_order) {
            Some(verified) => verified.map_err(CheckError::from),
            None => certify(ranked, decision, limits),
        };
        match certified {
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

/// Sweeps. In a long history a second thread verifies the order as it grows, and what it finds
/// counts if the sweep gets to the end.
fn sweep_and_verify(
    ranked: &Ranked,
    limits: &Limits,
) -> (
    Result<Decision, Exhausted>,
    Option<Result<Finding, Rejection>>,
) {
    const WORTH_A_THREAD: usize = 1 << 14;
    if ranked.timeline.len() < WORTH_A_THREAD {
        return (sweep::sweep(ranked, limits, |_| ()), None);
    }
    thread::scope(|scope| {
        let (sender, stretches) = mpsc::channel();
        let verify =
            || verify::certify_stretches(&Depq, ranked.history, stretches.into_iter(), limits);
        let verifier = thread::Builder::new().spawn_scoped(scope, verify);
        let send = move |stretch: &[Id]| _ = sender.send(ranked.timeline.positions(stretch));
        let decision = sweep::sweep(ranked, limits, send);
        let join = |verifier: ScopedJoinHandle<_>| {
            verifier.join().unwrap_or_else(|panic| resume_unwind(panic))
        };
        (decision, verifier.ok().map(join))
    })
}

/// Searches the whole history. To refute it may take the search through every order of all that
/// came before the fault, so whenever it bogs down, small parts near the trouble get a turn.
fn wing_gong(ranked: &Ranked, limits: &Limits) -> Result<Decision, Exhausted> {
    let mut solver = Solver::new(ranked);
    let mut allowance = 2 * ranked.timeline.len() as u64 + (1 << 14);
    loop {
        if let Some(decision) = solver.run(allowance, limits)? {
            return Ok(decision);
        }
        let mut shrinker = Shrinker::new(ranked, limits.less(solver.bytes()), allowance);
        if let Some(stuck) = solver.furthest()
            && let Some(units) = shrinker.refute(stuck)?
        {
            return Ok(Decision::Refuted(units));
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
    let violation = |positions, minimal| Finding::Violation(Violation::Core { positions, minimal });
    let mut units = match decision {
        Decision::Order(order) => {
            let order = ranked.timeline.positions(&order);
            return Ok(verify::certify(&Depq, ranked.history, order, limits)?);
        }
        Decision::Stuck(id) => match shrinker.refute(id) {
            Ok(Some(units)) => units,
            Ok(None) => shrink::suspects(ranked, id).0,
            // The violation stands, and the whole history is what is known to fail.
            Err(_) => return Ok(violation((0..ranked.timeline.len()).collect(), false)),
        },
        Decision::Refuted(units) => units,
    };
    let minimal = shrinker.minimize(&mut units).unwrap_or(false);
    let core = shrinker.operations(&units);
    confirm(ranked, &core, limits)?;
    let mut positions = ranked.timeline.positions(&core);
    positions.sort_unstable();
    Ok(violation(positions, minimal))
}

/// Gives a search of the plain model, without hints, a short while to linearize a core after all.
fn confirm(ranked: &Ranked, core: &[Id], limits: &Limits) -> Result<(), CheckError> {
    const ALLOWANCE: usize = 1 << 12;
    if core.len() > ALLOWANCE {
        return Ok(());
    }
    let positions = core.iter().map(|&id| ranked.timeline[id].position);
    let timeline = Timeline::new(ranked.history, positions);
    let guide = ModelGuide::new(&Depq, timeline.actions(ranked.history).collect());
    match Search::new(&timeline, guide).run(ALLOWANCE as u64, limits) {
        Ok(Progress::Linearized) => Err(CheckError::Bug(
            "the core of a violation is linearizable".to_owned(),
        )),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::{Rejection::*, *};
    use crate::End;
    use crate::history::Operation;

    #[test]
    fn each_flaw_in_a_witness_is_named() {
        let operations = [
            (0, DepqOp::Insert(1), 0, Some(5)),
            (0, DepqOp::Insert(2), 5, Some(6)),
            (1, DepqOp::Extract(End::Max, Answer::Key(1)), 0, Some(9)),
            (2, DepqOp::Insert(3), 7, None),
        ];
        let operations = operations.map(|(thread, action, call, ret)| Operation {
            thread,
            ..Operation::new(action, call, ret)
        });
        let history = History::new(operations.to_vec()).unwrap();
        let verify = |order: &[usize]| verify_depq(&history, order);
        assert_eq!(verify(&[0, 2, 1]), Ok(()));
        assert_eq!(verify(&[0, 2, 1, 3]), Ok(()));
        assert_eq!(verify(&[0, 2, 1, 1]), Err(Surplus(1)));
        assert_eq!(verify(&[0, 2, 1, 4]), Err(Surplus(4)));
        assert_eq!(verify(&[0, 2]), Err(Missing(1)));
        assert_eq!(verify(&[0, 2, 3, 1]), Err(RealTime(1)));
        assert_eq!(verify(&[1, 0, 2]), Err(ThreadOrder(0)));
        assert_eq!(verify(&[0, 1, 2]), Err(Illegal(2)));
    }
}
