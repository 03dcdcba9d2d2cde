//! The priority queue as the harness sees it.

use super::options::Options;
use super::request::Request;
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
        2
    }

    fn history(&self, operations: Vec<Operation<Action>>) -> AnyHistory {
        let operations = operations
            .into_iter()
            .map(|op| op.with(op.action.on_queue()));
        AnyHistory::Depq(History::new(operations.collect()).expect("the clock only advances"))
    }

    fn round(&self, workload: Workload, seed: u64, size: RoundSize) -> Result<Script, String> {
        let round = workload.round(self, seed, size.threads, size.operations)?;
        Ok(round.map(Request::action))
    }

    fn scenario(&self, seed: u64, size: Size) -> Script {
        scenarios::random(self, seed, size).map(Request::action)
    }

    fn may_be_initial(&self, request: &Action) -> bool {
        Request::of(request).key().is_some()
    }

    fn simpler(&self, script: &Script) -> Vec<Script> {
        let mut simpler = script.simpler(&|request| self.may_be_initial(request));
        let renumbered = scenarios::renumbered(&script.map(Request::of), self);
        simpler.extend(Some(renumbered.map(Request::action)).filter(|it| it != script));
        simpler
    }

    fn admit(&self, script: &Script) -> Result<(), String> {
        self.allows(&script.map(Request::of))
    }

    /// Extracts at each end in turn, until each has found the queue empty, so that a key which
    /// either end has lost shows. A broken queue may never run dry.
    fn drain(&self, script: &Script, perform: &mut dyn FnMut(&Action) -> Action) {
        let inserts = script.requests().filter(|it| self.may_be_initial(it));
        let mut empty_in_a_row = 0;
        for &end in (self.ends.iter().cycle()).take(inserts.count() + self.drain_extra()) {
            let found = perform(&Request::Extract(end).action()).on_queue().key();
            empty_in_a_row = found.map_or(empty_in_a_row + 1, |_| 0);
            if empty_in_a_row == self.ends.len() {
                break;
            }
        }
    }

    fn parse(&self, value: &toml::Value) -> Option<Action> {
        let insert = value.as_integer().map(Request::Insert);
        Some(insert.or_else(|| value.as_str()?.parse().ok())?.action())
    }
}
