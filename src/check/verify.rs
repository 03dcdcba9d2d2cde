//! The verifier: replays a witness against the model and the clock.
//!
//! It shares no code with the checkers, so a pass rests on this file and the model alone.

use std::borrow::Borrow;

use super::{Exhausted, Finding, Limits, Model};
use crate::history::{History, PerThread};

/// Why an order is no linearization. The numbers are positions in the history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("operation {0} is listed twice, or does not exist")]
    Surplus(usize),
    #[error("operation {0} returned, but is not listed")]
    Missing(usize),
    #[error("operation {0} is listed after one that was called after it returned")]
    RealTime(usize),
    #[error("operation {0} is listed after a later one of its own thread")]
    ThreadOrder(usize),
    #[error("operation {0} cannot have its result where it is listed")]
    Illegal(usize),
}

/// `order` as a witness once it is verified, or undecided if a limit runs out first.
pub(crate) fn certify(
    verify: Verify<'_>,
    order: Vec<usize>,
    limits: &Limits,
) -> Result<Finding, Rejection> {
    const POLL_EVERY: usize = 1 << 12;
    let verified = verify_within(verify, order.chunks(POLL_EVERY), limits)?;
    Ok(verified.map_or_else(Finding::Undecided, |()| Finding::Witness(order)))
}

/// As [`certify`], of an order of about this `length` that is still being found.
pub(crate) fn certify_stretches(
    verify: Verify<'_>,
    length: usize,
    stretches: impl Iterator<Item = Vec<usize>>,
    limits: &Limits,
) -> Result<Finding, Rejection> {
    let mut order = Vec::with_capacity(length);
    let stretches = stretches.inspect(|stretch| order.extend_from_slice(stretch));
    let verified = verify_within(verify, stretches, limits)?;
    Ok(verified.map_or_else(Finding::Undecided, |()| Finding::Witness(order)))
}

/// [`verify`] for some model and history, so that the polling is not compiled for each model.
type Verify<'a> = &'a dyn Fn(&mut dyn Iterator<Item = usize>) -> Result<(), Rejection>;

fn verify_within(
    verify: Verify<'_>,
    stretches: impl Iterator<Item: IntoIterator<Item: Borrow<usize>>>,
    limits: &Limits,
) -> Result<Result<(), Exhausted>, Rejection> {
    let mut polled = Ok(());
    let stretches = stretches.take_while(|_| {
        polled = limits.poll(0);
        polled.is_ok()
    });
    let verified = verify(&mut stretches.flatten().map(|position| *position.borrow()));
    polled.map_or(Ok(()), |()| verified).map(|()| polled)
}

/// Whether `order` is a linearization of `history`.
pub(crate) fn verify<M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: &mut dyn Iterator<Item = usize>,
) -> Result<(), Rejection> {
    let operations = history.operations();
    let mut listed = vec![false; operations.len()];
    let mut latest_call = i64::MIN;
    let mut latest_of_thread = PerThread::new(operations.len());
    let mut state = model.init();
    for position in order {
        if listed.get(position) != Some(&false) {
            return Err(Rejection::Surplus(position));
        }
        listed[position] = true;
        let op = &operations[position];
        if op.ret.is_some_and(|ret| ret < latest_call) {
            return Err(Rejection::RealTime(position));
        }
        latest_call = latest_call.max(op.call);
        let turn = |at: usize| {
            (
                operations[at].call,
                operations[at].ret.is_none(),
                operations[at].ret,
                at,
            )
        };
        let previous = latest_of_thread.replace(op.thread, position);
        if previous.is_some_and(|previous| turn(previous) > turn(position)) {
            return Err(Rejection::ThreadOrder(position));
        }
        if model.apply(&mut state, &op.action).is_none() {
            return Err(Rejection::Illegal(position));
        }
    }
    let missing = (0..operations.len()).find(|&i| !listed[i] && operations[i].ret.is_some());
    missing.map_or(Ok(()), |position| Err(Rejection::Missing(position)))
}
