//! One pass over the calls and the returns in the order of time, with calls first at a tie.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::check::timeline::{Id, Timeline};
use crate::check::{Exhausted, Limits};

/// Is shown an order now and then while it grows, if no part of it will change.
pub(crate) type Placed<'a> = &'a mut dyn FnMut(&[Id]);

pub(crate) trait Sweep {
    /// Says whether it needs to hear of the return.
    fn on_call(&mut self, id: Id) -> bool;

    /// False if the operation can no longer be placed.
    fn on_return(&mut self, id: Id) -> bool;

    /// The start of the order, as far as that is settled.
    fn settled(&self) -> &[Id] {
        &[]
    }

    /// Goes through `timeline`, and gives the operation at which it got stuck, if it did.
    fn pass(
        &mut self,
        timeline: &Timeline,
        limits: &Limits,
        placed: Placed,
    ) -> Result<Option<Id>, Exhausted> {
        const POLL_EVERY: Id = 1 << 12;
        let mut returns = BinaryHeap::new();
        for (id, span) in (0..).zip(&timeline.spans) {
            if id % POLL_EVERY == POLL_EVERY - 1 {
                limits.poll(returns.capacity() * size_of::<(i64, Id)>())?;
                placed(self.settled());
            }
            while let Some(&Reverse((ret, returning))) = returns.peek()
                && ret < span.call
            {
                returns.pop();
                if !self.on_return(returning) {
                    return Ok(Some(returning));
                }
            }
            if self.on_call(id) && !span.is_pending() {
                returns.push(Reverse((span.ret, id)));
            }
        }
        let mut rest = std::iter::from_fn(|| Some(returns.pop()?.0.1));
        Ok(rest.find(|&id| !self.on_return(id)))
    }
}
