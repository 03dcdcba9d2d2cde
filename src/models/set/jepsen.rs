//! Jepsen's calls as the operations of a set.

use super::Set;
use super::snapshots::{SetOp, Snapshots};
use crate::check::read_meter::ReadMeter;
use crate::history::builder::LineError;
use crate::models::container::jepsen::{self, key_and_reply};
use crate::models::container::{Container, Op};
use crate::models::jepsen::{Call, Events};
use crate::models::{AnyHistory, OpaqueHistory, Parsed};

/// Jepsen's own set tests read the whole set, and their adds have no result. Those get a model of their
/// own, in which the keys are not independent.
pub(crate) fn from_jepsen(events: Events, meter: &ReadMeter) -> Result<Parsed, LineError> {
    let is_read = |call: &Call| events.function(call) == "read";
    let has_reply = |call| key_and_reply(&events, call).is_ok_and(|it| it.1.is_some());
    let is_plain = |call| !is_read(call) && (call.ok.is_none() || has_reply(call));
    if events.effective().all(is_plain) {
        return jepsen::from_jepsen(&Set, events, meter);
    }
    let has_reads = events.effective().any(is_read);
    let built = events.build(meter, |call, bytes| {
        if let Some(Op::Keyed(verb, ..)) = Set.terms().named(events.function(call)) {
            let (key, reply) = key_and_reply(&events, call)?;
            return Ok(Some(SetOp::Keyed(verb, key, reply)));
        } else if !is_read(call) {
            return Err(events.unknown(call, "set"));
        }
        jepsen::require_one(Set.terms(), &events, call)?;
        let Some(ok) = call.ok else { return Ok(None) };
        let mut keys = events.elements(ok)?.to_vec();
        keys.sort_unstable();
        *bytes += size_of_val(&*keys);
        Ok(Some(SetOp::Read(keys)))
    })?;
    let values = events.values;
    built.finish(|history| {
        AnyHistory::Other(OpaqueHistory::new(Snapshots { values, has_reads }, history))
    })
}
