//! Inserts that a full container refused. They change nothing and show nothing, so the checkers
//! leave them out, and they are put into the witness afterwards.

use super::op::Op;
use super::ranked::Ranked;
use super::terms::Terms;
use crate::check::timeline::{self, NONE, Timeline};
use crate::check::{CheckError, Limits, Stop};
use crate::history::History;

/// Ranks all the other operations of `history`. Also gives what is then left of `limits`.
pub(super) fn rank<'h>(
    terms: &Terms,
    history: &'h History<Op>,
    limits: &Limits,
) -> Result<(Ranked<'h>, Limits), Stop> {
    let (ops, limits) = (history.operations(), limits.start());
    let mut refused = false;
    for (position, op) in ops.iter().enumerate() {
        if op.action.has_result() == Some(op.ret.is_none()) {
            return Err(CheckError::MismatchedResult(position).into());
        }
        refused |= terms.order.is_some() && is_keyed(op.action);
    }
    let limits = timeline::reserve(history, &limits)?;
    let counts = |&position: &u32| !is_keyed(ops[position as usize].action);
    let timeline = match refused {
        true => Timeline::new(history, (0..ops.len() as u32).filter(counts)),
        false => Timeline::whole(history),
    };
    limits.poll(0)?;
    let ranked = Ranked::new(history, timeline);
    limits.poll(0)?;
    Ok((ranked, limits))
}

fn is_keyed(op: Op) -> bool {
    matches!(op, Op::Keyed(..))
}

/// `order` with each refusal at the time of its call, and after all that its thread did before.
pub(super) fn restored(history: &History<Op>, order: &[usize]) -> Vec<usize> {
    let (ops, whole) = (history.operations(), Timeline::whole(history));
    // For each operation, the time at which it takes effect, and two numbers that break ties.
    let mut places = vec![None; ops.len()];
    let mut time = i64::MIN;
    for (step, &position) in (1_u32..).zip(order) {
        time = time.max(ops[position].call);
        places[position] = Some((time, step, 0));
    }
    let spans = (1_u32..).zip(&whole.spans);
    for (turn, span) in spans.filter(|it| is_keyed(ops[it.1.position as usize].action)) {
        let leader = (span.leader != NONE).then(|| whole[span.leader].position as usize);
        let after = leader.and_then(|leader| places[leader]);
        let (time, step, _) = after.unwrap_or((i64::MIN, 0, 0)).max((span.call, 0, 0));
        places[span.position as usize] = Some((time, step, turn));
    }
    let mut order: Vec<_> = (0..ops.len()).filter(|&at| places[at].is_some()).collect();
    order.sort_unstable_by_key(|&at| places[at]);
    order
}
