//! Checks a container's history: picks the checker, and certifies what it finds.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread::{self, ScopedJoinHandle};

use super::decision::Decision;
use super::ranked::Ranked;
use super::shrink::{self, Shrinker};
use super::{Container, Op, rank_error, refusals};
use crate::check::search::Progress;
use crate::check::timeline::{Id, Timeline};
use crate::check::verify::{self, Rejection};
use crate::check::{CheckError, Checker, Exhausted, Finding, Limits, Outcome, Stop, Violation};
use crate::history::History;

pub(crate) fn check(
    container: &dyn Container,
    history: &History<Op>,
    checker: Checker,
    limits: &Limits,
) -> Result<Outcome, CheckError> {
    let mut used = match checker {
        Checker::Sweep => Checker::Sweep,
        _ => Checker::WingGong,
    };
    let mut only_on_order = false;
    let found = refusals::rank(container.terms(), history, limits).and_then(|(ranked, limits)| {
        let (ranked, limits) = (&ranked, &limits);
        let finding = Check {
            container,
            ranked,
            limits,
        }
        .find(checker, &mut used)?;
        only_on_order = matches!(finding, Finding::Violation(_))
            && container.terms().order.is_some()
            && rank_error::keeps_its_keys(ranked);
        Ok(finding)
    });
    Ok(Outcome {
        only_on_order,
        ..Outcome::new(used, found.or_else(Stop::finding)?)
    })
}

struct Check<'a> {
    container: &'a dyn Container,
    ranked: &'a Ranked<'a>,
    limits: &'a Limits,
}

impl Check<'_> {
    fn find(&self, checker: Checker, used: &mut Checker) -> Result<Finding, Stop> {
        let Check {
            container,
            ranked,
            limits,
        } = *self;
        let has_ties = ranked.timeline.has_ties;

        let (mut swept, mut verified) = (None, None);
        if checker != Checker::WingGong {
            match container.obstacle(ranked) {
                None => {
                    *used = match checker {
                        Checker::Both => Checker::Both,
                        _ => Checker::Sweep,
                    };
                    let decision;
                    (decision, verified) = match checker {
                        Checker::Both => (container.sweep(ranked, limits, &mut |_| ()), None),
                        _ => self.sweep_and_verify(),
                    };
                    swept = Some(decision?);
                }
                Some((reason, id)) if checker == Checker::Sweep => {
                    let op = ranked.history.operations()[ranked.timeline[id].position as usize];
                    let words = container.terms().words(op.action, |key| key.to_string());
                    let reason = format!("{reason} ({words})");
                    return Err(CheckError::SweepDoesNotApply(reason).into());
                }
                Some(_) => {}
            }
        }
        if let Some(decision) = swept.take_if(|_| checker != Checker::Both) {
            let is_order = matches!(decision, Decision::Order(_));
            let certified = match verified.filter(|_| is_order) {
                Some(verified) => verified.map_err(CheckError::from),
                None => self.certify(decision),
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

        let searched = self.wing_gong()?;
        if let Some(swept) = swept {
            self.cross_check(&swept, &searched)?;
        }
        Ok(self.certify(searched)?)
    }

    /// Sweeps. In a long history a second thread verifies the order as it grows, and what it finds
    /// counts if the sweep gets to the end.
    fn sweep_and_verify(
        &self,
    ) -> (
        Result<Decision, Exhausted>,
        Option<Result<Finding, Rejection>>,
    ) {
        const WORTH_A_THREAD: usize = 1 << 14;
        let Check {
            container,
            ranked,
            limits,
        } = *self;
        let (history, length) = (ranked.history, ranked.timeline.len());
        if length < WORTH_A_THREAD || length < history.operations().len() {
            return (container.sweep(ranked, limits, &mut |_| ()), None);
        }
        thread::scope(|scope| {
            let (sender, stretches) = mpsc::channel();
            let verify = || {
                let verify = |order: &mut dyn Iterator<Item = usize>| {
                    container.model().verify(history, order)
                };
                verify::certify_stretches(&verify, length, stretches.into_iter(), limits)
            };
            let verifier = thread::Builder::new().spawn_scoped(scope, verify);
            let mut sent = 0;
            let mut send = |order: &[Id]| {
                for stretch in
                    order[std::mem::replace(&mut sent, order.len())..].chunks(WORTH_A_THREAD)
                {
                    _ = sender.send(ranked.timeline.positions(stretch));
                }
            };
            let decision = container.sweep(ranked, limits, &mut send);
            if let Ok(Decision::Order(order)) = &decision {
                send(order);
            }
            drop(sender);
            let join = |verifier: ScopedJoinHandle<_>| {
                verifier.join().unwrap_or_else(|panic| resume_unwind(panic))
            };
            (decision, verifier.ok().map(join))
        })
    }

    /// Searches the whole history. To refute it may take the search through every order of all that
    /// came before the fault, so whenever it bogs down, small parts near the trouble get a turn.
    fn wing_gong(&self) -> Result<Decision, Exhausted> {
        let Check {
            container,
            ranked,
            limits,
        } = *self;
        let mut solver = container.solver(ranked);
        let mut allowance = 2 * ranked.timeline.len() as u64 + (1 << 14);
        loop {
            if let Some(decision) = solver.solve(allowance, limits)? {
                return Ok(decision);
            }
            let mut shrinker =
                Shrinker::new(container, ranked, limits.less(solver.cost().1), allowance);
            if let Some(stuck) = solver.stuck()
                && let Some(units) = shrinker.refute(stuck)?
            {
                return Ok(Decision::Refuted(units));
            }
            allowance = allowance.saturating_mul(2);
        }
    }

    fn cross_check(&self, swept: &Decision, searched: &Decision) -> Result<(), CheckError> {
        let (model, ranked) = (self.container.model(), self.ranked);
        let (passes, fails) = match (swept, searched) {
            (Decision::Order(_), Decision::Order(_)) => return Ok(()),
            (_, Decision::Order(_)) => ("Wing–Gong", "the sweep"),
            // The sweep ignores a thread's own order at tied times, so there its pass may be wrong.
            (Decision::Order(order), _)
                if !ranked.timeline.has_ties
                    || model
                        .verify(ranked.history, &mut self.witness(order).into_iter())
                        .is_ok() =>
            {
                ("the sweep", "Wing–Gong")
            }
            _ => return Ok(()),
        };
        Err(CheckError::Bug(format!(
            "the checkers disagree: {passes} passes a history that {fails} rejects"
        )))
    }

    /// The positions of an order, with the refused inserts among them.
    fn witness(&self, order: &[Id]) -> Vec<usize> {
        let Ranked {
            history, timeline, ..
        } = self.ranked;
        match timeline.len() < history.operations().len() {
            true => refusals::restored(history, &timeline.positions(order)),
            false => timeline.positions(order),
        }
    }

    /// Has an order verified, or shrinks a violation to its core.
    fn certify(&self, decision: Decision) -> Result<Finding, CheckError> {
        let Check {
            container,
            ranked,
            limits,
        } = *self;
        // Enough for any ordinary core, and a few seconds' worth for one that is hard to shrink.
        let effort = 32 * ranked.timeline.len() as u64 + (1 << 24);
        let mut shrinker = Shrinker::new(container, ranked, *limits, effort);
        let violation =
            |positions, minimal| Finding::Violation(Violation::Core { positions, minimal });
        let mut units = match decision {
            Decision::Order(order) => {
                let verify = |order: &mut dyn Iterator<Item = usize>| {
                    container.model().verify(ranked.history, order)
                };
                return Ok(verify::certify(&verify, self.witness(&order), limits)?);
            }
            Decision::Stuck(id) => match shrinker.refute(id) {
                Ok(Some(units)) => units,
                Ok(None) => shrink::suspects(container, ranked, id).0,
                // The violation stands, and the whole history is what is known to fail.
                Err(_) => {
                    return Ok(violation(
                        (0..ranked.history.operations().len()).collect(),
                        false,
                    ));
                }
            },
            Decision::Refuted(units) => units,
        };
        let minimal = shrinker.minimize(&mut units).unwrap_or(false);
        let core = shrinker.operations(&units);
        self.confirm(&core)?;
        let mut positions = ranked.timeline.positions(&core);
        positions.sort_unstable();
        Ok(violation(positions, minimal))
    }

    /// Gives a search of the plain model, without hints, a short while to linearize a core after all.
    fn confirm(&self, core: &[Id]) -> Result<(), CheckError> {
        const ALLOWANCE: usize = 1 << 12;
        let Check {
            container,
            ranked,
            limits,
        } = *self;
        if core.len() > ALLOWANCE {
            return Ok(());
        }
        let positions = core.iter().map(|&id| ranked.timeline[id].position);
        let timeline = Timeline::new(ranked.history, positions);
        let mut search = container.model().search(ranked.history, &timeline);
        match search.run(ALLOWANCE as u64, limits) {
            Ok(Progress::Linearized) => Err(CheckError::Bug(
                "the core of a violation is linearizable".to_owned(),
            )),
            _ => Ok(()),
        }
    }
}
