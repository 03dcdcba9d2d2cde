//! The verifier: replays a witness against the model and the clock.
//!
//! It shares no code with the checkers, so a pass rests on this file and the model alone.

use super::{Finding, Limits, Model};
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
pub(crate) fn certify<M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: Vec<usize>,
    limits: &Limits,
) -> Result<Finding, Rejection> {
    const POLL_EVERY: usize = 1 << 12;
    let mut polled = Ok(());
    let stretches = order.chunks(POLL_EVERY).take_while(|_| {
        polled = limits.poll(0);
        polled.is_ok()
    });
    let verified = verify(model, history, stretches.flatten());
    match polled {
        Ok(()) => verified.map(|()| Finding::Witness(order)),
        Err(limit) => Ok(Finding::Undecided(limit)),
    }
}

/// Whether `order` is a linearization of `history`.
pub(crate) fn verify<'a, M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: impl IntoIterator<Item = &'a usize>,
) -> Result<(), Rejection> {
    let operations = history.operations();
    let mut listed = vec![false; operations.len()];
    let mut latest_call = i64::MIN;
    let mut latest_of_thread = PerThread::default();
    let mut state = model.init();
    for &position in order {
        if listed.get(position) != Some(&false) {
            return Err(Rejection::Surplus(position));
        }
        listed[position] = true;
        let op = &operations[position];
        if op.ret.is_some_and(|ret| ret < latest_call) {
            return Err(Rejection::RealTime(position));
        }
        latest_call = latest_call.max(op.call);
        let turn = (op.call, op.ret.is_none(), op.ret, position);
        if latest_of_thread.replace(op.thread, turn) > Some(turn) {
            return Err(Rejection::ThreadOrder(position));
        }
        if model.apply(&mut state, &op.action).is_none() {
            return Err(Rejection::Illegal(position));
        }
    }
    let missing = (0..operations.len()).find(|&i| !listed[i] && operations[i].ret.is_some());
    missing.map_or(Ok(()), |position| Err(Rejection::Missing(position)))
}
