//! Jepsen's `:drain`, which dequeues until the queue is empty and returns all that it got.

use std::mem::take;

use super::events::{Call, Entry, Events};
use super::value::Value;
use crate::history::builder::LineError;

impl Events {
    /// Replaces each drain by its dequeues. Says whether one began after every enqueue had returned.
    /// `inserts` says which functions are enqueues.
    pub fn split_drains(&mut self, inserts: &[bool]) -> Result<bool, LineError> {
        let is_drain =
            |events: &Self, call: &Call| !call.failed && events.function(call) == "drain";
        if !self.calls.iter().any(|call| is_drain(self, call)) {
            return Ok(false);
        }
        let (calls, function) = (take(&mut self.calls), self.function_number("dequeue"));
        let entries = calls
            .iter()
            .filter(|call| !call.failed)
            .flat_map(|call| [Some(call.invocation), call.ok]);
        let mut times: Vec<i64> = entries.flatten().map(|entry| entry.time).collect();
        times.sort_unstable();
        let enqueues =
            (calls.iter()).filter(|call| inserts.get(call.function as usize) == Some(&true));
        let (count, last) = (
            enqueues.clone().count(),
            enqueues.filter_map(|call| Some(call.ok?.time)).max(),
        );
        let (mut is_drained, mut unordered, mut has_crashed) = (false, None, false);
        for call in calls {
            if !is_drain(self, &call) {
                self.calls.push(call);
                continue;
            }
            let start = call.invocation.time;
            let (results, is_alone) = match call.ok {
                Some(ok) => {
                    is_drained |= last < Some(start);
                    let within = times.partition_point(|&it| it <= ok.time)
                        - times.partition_point(|&it| it < start);
                    let values = self.elements(ok)?.iter().chain([&Value::Nil]);
                    let is_set = ok
                        .value
                        .is_some_and(|it| self.values.written(it).starts_with('#'));
                    let results = values.map(|&value| {
                        Some(Entry {
                            value: Some(value),
                            ..ok
                        })
                    });
                    (results.collect(), within == 2 && !is_set)
                }
                // It may have taken any number of values, and leaves none for a later one.
                None if std::mem::replace(&mut has_crashed, true) => continue,
                None => (vec![None; count], false),
            };
            if !is_alone && call.ok.is_some() && results.len() > 1 {
                unordered.get_or_insert(call.invocation.line);
            }
            // If nothing else begins or ends meanwhile, one thread can do them all at one time.
            for (number, ok) in results.into_iter().enumerate() {
                let (process, ok) = match is_alone || ok.is_none() {
                    true => (call.process, ok.map(|ok| Entry { time: start, ..ok })),
                    false => (
                        self.process(&format!("{}.{number}", self.processes.text(call.process))),
                        ok,
                    ),
                };
                self.calls.push(Call {
                    process,
                    function,
                    ok,
                    ..call
                });
            }
        }
        self.warnings.extend(unordered.map(|line| {
            format!("the order of the values within the drain at line {line} is not checked, since it overlaps other operations or returns a set")
        }));
        Ok(is_drained)
    }
}
