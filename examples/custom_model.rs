//! Checks histories of an object that depq-check does not know: a stack.
//!
//! Run it with `cargo run --example custom_model`.

use std::error::Error;

use depq_check::check::{Finding, Limits, Model, Violation, check};
use depq_check::history::{History, Operation};

/// An operation together with its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum StackOp {
    Push(u32),
    Pop(Option<u32>),
}

struct Stack;

impl Model for Stack {
    type Op = StackOp;
    type State = Vec<u32>;
    /// An operation says all that it takes to reverse it.
    type Undo = StackOp;

    fn init(&self) -> Vec<u32> {
        Vec::new()
    }

    fn apply(&self, stack: &mut Vec<u32>, &op: &StackOp) -> Option<StackOp> {
        match op {
            StackOp::Push(value) => stack.push(value),
            StackOp::Pop(result) if result == stack.last().copied() => _ = stack.pop(),
            StackOp::Pop(_) => return None,
        }
        Some(op)
    }

    fn undo(&self, stack: &mut Vec<u32>, op: StackOp) {
        match op {
            StackOp::Push(_) => _ = stack.pop(),
            StackOp::Pop(result) => stack.extend(result),
        }
    }

    // Optional: a pop that finds nothing changes nothing, so it may go as soon as it is legal.
    fn is_safe(&self, op: &StackOp) -> bool {
        *op == StackOp::Pop(None)
    }

    // Optional: for the report of a violation.
    fn allowed(&self, stack: &Vec<u32>, _: &StackOp) -> Vec<String> {
        vec![format!("{:?}", stack.last())]
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let op = |thread, action, call, ret| Operation {
        thread,
        action,
        call,
        ret: Some(ret),
    };
    // The pop may return 1 only if the push of 2 can have come first.
    for (name, second_call) in [("overlapping pushes", 5), ("one push after the other", 15)] {
        let history = History::new(vec![
            op(0, StackOp::Push(1), 0, 10),
            op(1, StackOp::Push(2), second_call, 20),
            op(0, StackOp::Pop(Some(1)), 30, 40),
        ])?;
        let action = |position: usize| history.operations()[position].action;
        match check(&Stack, &history, &Limits::default())?.finding {
            Finding::Witness(order) => {
                let order: Vec<_> = order.into_iter().map(action).collect();
                println!("{name}: linearizable as {order:?}");
            }
            Finding::Violation(Violation::Stuck(stuck)) => {
                let (op, allowed) = (action(stuck.operation), stuck.allowed.join(" or "));
                println!("{name}: {op:?} cannot be placed; the stack allows {allowed}");
            }
            other => println!("{name}: {other:?}"),
        }
    }
    Ok(())
}
