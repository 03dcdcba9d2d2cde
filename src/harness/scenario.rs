//! Scenarios: a few threads with a few operations each, small enough to explore.

use std::fmt;
use std::marker::PhantomData;

use derive_where::derive_where;
use itertools::Itertools;

use super::driver::object::{self, Object};
use super::driver::queue::{Depq, Request};
use super::driver::{Action, Script, Testable};
use crate::models::container::Container;

/// What is done to an object before the threads start, and the operations of each thread.
#[derive_where(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scenario<O: Testable + ?Sized = dyn Depq>(pub(crate) Script, PhantomData<fn(&O)>);

impl<O: Testable + ?Sized> Scenario<O> {
    pub(crate) fn with(script: Script) -> Self {
        Scenario(script, PhantomData)
    }

    pub(crate) fn retyped<P: Testable + ?Sized>(&self) -> Scenario<P> {
        Scenario::with(self.0.clone())
    }
}

impl Scenario {
    pub(crate) fn of_container(container: &'static dyn Container, script: Script<Request>) -> Self {
        Self::with(script.map(|request| request.action(container)))
    }

    #[cfg(feature = "cli")]
    pub(crate) fn of_queue(script: Script<Request>) -> Self {
        Self::of_container(&crate::models::depq::Depq, script)
    }
}

impl<O: Object> Scenario<O> {
    /// A scenario in which one thread makes the `initial` requests, and then `threads` run.
    pub fn of(initial: &[O::Request], threads: &[&[O::Request]]) -> Self {
        let all =
            |requests: &[O::Request]| requests.iter().cloned().map(object::request::<O>).collect();
        Self::with(Script {
            initial: all(initial),
            threads: threads.iter().copied().map(all).collect(),
        })
    }
}

/// The `initial` and `threads` lines of a scenario file.
impl<O: Testable + ?Sized> fmt::Display for Scenario<O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let threads = self.0.threads.iter().map(|requests| list(requests, false));
        writeln!(f, "initial = {}", list(&self.0.initial, true))?;
        write!(f, "threads = [{}]", threads.format(", "))
    }
}

fn list(requests: &[Action], initial: bool) -> String {
    format!(
        "[{}]",
        requests.iter().map(|it| it.spell(initial)).join(", ")
    )
}
