//! Scenarios: a few threads with a few operations each, small enough to explore.

use std::fmt;

use derive_where::derive_where;
use itertools::Itertools;

use crate::models::depq::driver::Depq;
use crate::models::driver::{Object, Script, Testable};

/// What is done to an object before the threads start, and the operations of each thread.
#[derive_where(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scenario<O: Testable + ?Sized = dyn Depq>(pub(crate) Script<O::Request>);

impl<O: Object> Scenario<O> {
    /// A scenario in which one thread makes the `initial` requests, and then `threads` run.
    pub fn of(initial: &[<O as Object>::Request], threads: &[&[<O as Object>::Request]]) -> Self {
        Scenario(Script {
            initial: initial.to_vec(),
            threads: threads.iter().map(|requests| requests.to_vec()).collect(),
        })
    }
}

/// The `initial` and `threads` lines of a scenario file.
impl<O: Testable + ?Sized> fmt::Display for Scenario<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |requests: &[O::Request], initial| {
            format!(
                "[{}]",
                requests.iter().map(|it| O::spell(it, initial)).join(", ")
            )
        };
        let threads = self.0.threads.iter().map(|requests| list(requests, false));
        writeln!(f, "initial = {}", list(&self.0.initial, true))?;
        write!(f, "threads = [{}]", threads.format(", "))
    }
}
