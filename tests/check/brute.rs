//! Linearizability straight from its definition. It shares no code with the checkers.

use std::collections::HashSet;
use std::hash::Hash;

use depq_check::End;
use depq_check::history::{Answer, DepqOp, Operation};

/// Tries every order of at most 32 operations. `step` gives the state after a legal operation.
pub fn linearizable<A, S: Clone + Eq + Hash + Default>(
    ops: &[Operation<A>],
    step: impl Fn(&S, &A) -> Option<S>,
) -> bool {
    let turn = |i: usize| (ops[i].call, ops[i].ret.is_none(), ops[i].ret, i);
    let precedes = |a: usize, b: usize| {
        ops[a].ret.is_some_and(|ret| ret < ops[b].call)
            || (ops[a].thread == ops[b].thread && turn(a) < turn(b))
    };
    let set = |member: &dyn Fn(usize) -> bool| -> u32 {
        (0..ops.len()).filter(|&i| member(i)).map(|i| 1 << i).sum()
    };
    let before: Vec<u32> = (0..ops.len()).map(|b| set(&|a| precedes(a, b))).collect();
    let finished = set(&|i| ops[i].ret.is_some());
    let mut seen = HashSet::new();
    let mut stack = vec![(0, S::default())];
    while let Some((done, state)) = stack.pop() {
        if finished & !done == 0 {
            return true;
        }
        for i in (0..ops.len()).filter(|&i| done & 1 << i == 0 && before[i] & !done == 0) {
            let next = step(&state, &ops[i].action).map(|state| (done | 1 << i, state));
            stack.extend(next.filter(|next| seen.insert(next.clone())));
        }
    }
    false
}

/// A DEPQ as a sorted list.
pub fn depq(keys: &[i64], op: &DepqOp) -> Option<Vec<i64>> {
    let (end, answer) = match *op {
        DepqOp::Insert(key) => {
            let (below, above) = keys.split_at(keys.partition_point(|&other| other < key));
            return Some([below, &[key], above].concat());
        }
        DepqOp::Extract(end, answer) | DepqOp::Peek(end, answer) => (end, answer),
        _ => unreachable!("no test makes {op}"),
    };
    let split = match end {
        End::Min => keys.split_first(),
        End::Max => keys.split_last(),
    };
    let legal = answer == Answer::Unknown || answer == split.map(|(&key, _)| key).into();
    legal.then(|| match (op, split) {
        (DepqOp::Extract(..), Some((_, rest))) => rest.to_vec(),
        _ => keys.to_vec(),
    })
}

pub fn depq_linearizable(ops: &[Operation<DepqOp>]) -> bool {
    linearizable(ops, |keys: &Vec<i64>, op| depq(keys, op))
}
