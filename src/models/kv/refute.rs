//! Refutes the history of one key without trying each set of its pending writes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::one_key::OneKey;
use super::op::{Access, Held};
use crate::check::search::{Progress, Resumable, Search};
use crate::check::timeline::Timeline;
use crate::check::{Limits, Refutation};

/// The most steps for each operation in the search that reuses pending writes.
const STEPS_PER_OPERATION: u64 = 1 << 11;

/// `ops` are those of `part`.
pub(super) fn refute(part: &Timeline, ops: Vec<Access<'_>>, limits: &Limits) -> Option<Refutation> {
    never_written(part, &ops).or_else(|| despite_reuse(part, ops, limits))
}

/// Every linearization is also one in which pending writes may be repeated.
fn despite_reuse(part: &Timeline, ops: Vec<Access<'_>>, limits: &Limits) -> Option<Refutation> {
    part.pending.first()?;
    let mut search = Search::new(part, OneKey::new(part, ops)).reusing_pending();
    let progress = search.run(STEPS_PER_OPERATION * part.len() as u64, limits);
    let due = (search.furthest().due).filter(|_| progress == Ok(Progress::Refuted))?;
    Some(Refutation {
        operation: part[due.id].position as usize,
        reason: "no order leads to it, even if pending writes may take effect repeatedly"
            .to_owned(),
        nearby: Vec::new(),
    })
}

/// A get of a value that is not blank needs a last write: a put of that value or an append of its
/// end, called before the get returns.
fn never_written<'a>(part: &Timeline, ops: &[Access<'a>]) -> Option<Refutation> {
    let (mut first_call, mut lengths) = (FxHashMap::default(), FxHashSet::default());
    for (&op, span) in ops.iter().zip(&part.spans) {
        first_call.entry(op).or_insert(span.call);
        if let Access::Append(tail) = op {
            lengths.insert(tail.len());
        }
    }
    let mut finished = (ops.iter().zip(&part.spans)).filter(|(_, span)| !span.is_pending());
    let (_, span) = finished.find(|&(&op, span)| {
        let in_time = |write| first_call.get(&write).is_some_and(|&call| call <= span.ret);
        let is_appended = |text: &'a str| {
            let mut ends = lengths
                .iter()
                .filter_map(|&length| text.get(text.len().checked_sub(length)?..));
            ends.any(|end| !end.is_empty() && in_time(Access::Append(end)))
        };
        match op {
            Access::Get(found) if found.is_blank("") || in_time(Access::Put(found)) => false,
            Access::Get(Held::String(text)) => !is_appended(text),
            Access::Get(Held::Other(_)) => true,
            Access::Put(_) | Access::Append(_) | Access::Delete => false,
        }
    })?;
    Some(Refutation {
        operation: span.position as usize,
        reason: "by then, nothing had put that value or appended its end".to_owned(),
        nearby: Vec::new(),
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::check::partition::check_trusted;
    use crate::history::Verdict;
    use crate::models::kv::op::ValueType;
    use crate::models::kv::{Kv, KvOp, Strings};
    use crate::models::random;

    #[test]
    fn only_what_the_search_refutes_is_refuted() {
        let (rng, mut refuted) = (&mut rand_pcg::Pcg64Mcg::seed_from_u64(1), 0);
        for _ in 0..10_000 {
            let history = random::history(rng, 8, 0.6, |rng| {
                let delete = |key, _| KvOp::Delete(key);
                let kind = [KvOp::Get, KvOp::Put, KvOp::Append, delete][rng.random_range(0..4)];
                let value = ["", "a", "é", "aé", "éa"][rng.random_range(0..5)];
                kind(String::new(), value.to_owned())
            });
            let whole = Timeline::whole(&history);
            let ops = whole.actions(&history).map(|op| Strings.access(op));
            if refute(&whole, ops.collect(), &Limits::default()).is_some() {
                let outcome = check_trusted(&Kv(Strings), &history, &Limits::default()).unwrap();
                assert_eq!(outcome.verdict(), Verdict::Violation, "{history:?}");
                refuted += 1;
            }
        }
        assert!(refuted > 100);
    }
}
