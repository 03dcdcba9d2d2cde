//! A container as the harness sees it.

use itertools::Itertools;

use super::drain::Persistence;
use super::options::Options;
use super::request::{self, Request};
use super::scenarios;
use super::traits::Depq;
use super::workload::Workload;
use crate::harness::driver::action::Action;
use crate::harness::driver::interface::{Driver, RoundSize, sealed};
use crate::harness::driver::script::Script;
use crate::harness::driver::size::Size;
use crate::history::{History, Operation};
use crate::models::AnyHistory;

impl sealed::Driver for dyn Depq {}

pub(crate) const ROUND: RoundSize = RoundSize {
    threads: 8,
    operations: 2000,
    rounds: 100,
};

impl Driver for Options {
    fn round_size(&self) -> RoundSize {
        ROUND
    }

    fn has_own_model(&self) -> bool {
        true
    }

    fn drain_extra(&self) -> usize {
        self.relaxed.map_or(2, |_| 4 * Persistence::IN_A_SEARCH)
    }

    fn history(&self, operations: Vec<Operation<Action>>) -> AnyHistory {
        let operations = operations.into_iter().map(|op| op.with(op.action.op()));
        let history = History::new(operations.collect()).expect("the clock only advances");
        AnyHistory::of_container(self.container, history, None)
    }

    fn round(&self, workload: Workload, seed: u64, size: RoundSize) -> Result<Script, String> {
        self.is_consistent()?;
        let round = workload.round(self, seed, size.threads, size.operations)?;
        Ok(round.map(|it| it.action(self.container)))
    }

    fn scenario(&self, seed: u64, size: Size) -> Script {
        scenarios::random(self, seed, size).map(|it| it.action(self.container))
    }

    fn may_be_initial(&self, request: &Action) -> bool {
        Request::of(request).inserts()
    }

    fn simpler(&self, script: &Script) -> Vec<Script> {
        let mut simpler = script.simpler(&|request| self.may_be_initial(request));
        let renumbered = scenarios::renumbered(&script.map(Request::of), self);
        simpler
            .extend(Some(renumbered.map(|it| it.action(self.container))).filter(|it| it != script));
        simpler
    }

    fn admit(&self, script: &Script) -> Result<(), String> {
        self.is_consistent()?;
        match script
            .requests()
            .map(Action::container)
            .find(|&it| it != self.container)
        {
            Some(other) => Err(format!(
                "is of the {:?} model, but this scenario is of the {other:?} model",
                self.container
            )),
            None => self.allows(&script.map(Request::of)),
        }
    }

    /// Extracts at each end in turn, until each has found the queue empty, so that a key which
    /// either end has lost shows. A broken queue may never run dry. A set is asked for each key.
    fn drain(&self, script: &Script, perform: &mut dyn FnMut(&Action) -> Action) {
        if self.is_set() {
            let keys = script.requests().filter_map(|it| it.op().key()).unique();
            return keys
                .for_each(|key| _ = perform(&Request::Contains(key).action(self.container)));
        }
        let inserts = script.requests().filter(|it| self.may_be_initial(it));
        let mut empty_in_a_row = 0;
        for &end in (self.ends.iter().cycle()).take(inserts.count() + self.drain_extra()) {
            let found = perform(&Request::Extract(end).action(self.container))
                .op()
                .key();
            empty_in_a_row = found.map_or(empty_in_a_row + 1, |_| 0);
            if empty_in_a_row == self.ends.len() {
                break;
            }
        }
    }

    fn parse(&self, value: &toml::Value) -> Option<Action> {
        let insert = value.as_integer().map(Request::Insert);
        let read = || {
            request::read(&[&[value.as_str()?]], |it| it)
                .ok()
                .map(|it| it.1[0][0])
        };
        Some(insert.or_else(read)?.action(self.container))
    }
}
