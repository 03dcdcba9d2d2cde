//! The verifier: replays a witness against the model and the clock.
//!
//! It shares no code with the checkers, so a pass rests on this file and the model alone.

use rustc_hash::FxHashMap;

use super::{Exhausted, Limits, Model};
use crate::history::History;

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

pub(super) fn verify<M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: &[usize],
) -> Result<(), Rejection> {
    verify_steps(model, history, order.iter())
}

/// As [`verify`], unless a limit runs out first.
pub(super) fn verify_within<M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: &[usize],
    limits: &Limits,
) -> Result<Result<(), Rejection>, Exhausted> {
    const POLL_EVERY: usize = 1 << 12;
    let mut polled = Ok(());
    let stretches = order.chunks(POLL_EVERY).take_while(|_| {
        polled = limits.poll(0);
        polled.is_ok()
    });
    let verified = verify_steps(model, history, stretches.flatten());
    polled.map(|()| verified)
}

fn verify_steps<'a, M: Model>(
    model: &M,
    history: &History<M::Op>,
    order: impl Iterator<Item = &'a usize>,
) -> Result<(), Rejection> {
    let operations = history.operations();
    let mut listed = vec![false; operations.len()];
    let mut latest_call = i64::MIN;
    let mut latest_of_thread = FxHashMap::default();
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
        if latest_of_thread.insert(op.thread, turn) > Some(turn) {
            return Err(Rejection::ThreadOrder(position));
        }
        if model.apply(&mut state, &op.action).is_none() {
            return Err(Rejection::Illegal(position));
        }
    }
    let missing = (0..operations.len()).find(|&i| !listed[i] && operations[i].ret.is_some());
    missing.map_or(Ok(()), |position| Err(Rejection::Missing(position)))
}

#[cfg(test)]
mod tests {
    use super::Rejection::*;
    use crate::End;
    use crate::check::verify_depq;
    use crate::history::{Answer, DepqOp, History, Operation};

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
            action,
            call,
            ret,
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
