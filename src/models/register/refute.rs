//! Refutes a register's history without trying every subset of its pending operations.
//!
//! `docs/checking.md` argues both rules.

use rustc_hash::FxHashMap;

use super::model::{CasRegister, RegisterOp};
use crate::check::search::{ModelGuide, Progress, Resumable, Search};
use crate::check::timeline::{Id, Span, Timeline};
use crate::check::{Limits, Refutation};
use crate::history::History;

/// The steps that the search of the finished operations gets: so many, and some for each of them.
const STEPS: u64 = 1 << 18;
const STEPS_PER_OPERATION: u64 = 32;

/// How many operations from the end of the longest order are drawn, and of those that were open.
const NEARBY: usize = 3;

/// When the first operation that puts each value is called.
type Puts = FxHashMap<Option<i64>, i64>;

pub(super) fn refute<A: Eq + std::hash::Hash>(
    register: &CasRegister,
    part: &Timeline,
    history: &History<A>,
    on_register: fn(&A) -> RegisterOp,
    limits: &Limits,
) -> Option<Refutation> {
    let op = |span: &Span| on_register(&history.operations()[span.position as usize].action);
    let (mut by_any, mut by_pending) = (Puts::default(), Puts::default());
    for span in &part.spans {
        // A cas that puts back what it found brings no value about.
        if let Some(new) = op(span).puts().filter(|&new| Some(new) != op(span).finds()) {
            by_any.entry(new).or_insert(span.call);
            if span.is_pending() {
                by_pending.entry(new).or_insert(span.call);
            }
        }
    }
    let in_time =
        |puts: &Puts, value, span: &Span| puts.get(&value).is_some_and(|&call| call <= span.ret);
    let finished = || part.spans.iter().filter(|span| !span.is_pending());

    let unwritten = |span: &Span| {
        (op(span).finds()).filter(|&it| it != register.initial && !in_time(&by_any, it, span))
    };
    if let Some((span, value)) = finished().find_map(|span| Some((span, unwritten(span)?))) {
        let when = if by_any.contains_key(&value) {
            "not written until afterwards"
        } else {
            "never written"
        };
        return Some(Refutation {
            operation: span.position as usize,
            reason: format!("{} was {when}", register.written(value)),
            nearby: Vec::new(),
        });
    }
    if by_pending.is_empty() {
        return None;
    }

    // An operation that finds what a pending one puts is legal in any state, like a write.
    let relaxed = |span: &Span| match op(span) {
        RegisterOp::Read(found @ new) | RegisterOp::Cas(found, new)
            if in_time(&by_pending, found, span) =>
        {
            RegisterOp::Write(new)
        }
        other => other,
    };
    let timeline = Timeline::new(history, finished().map(|span| span.position));
    let guide = ModelGuide::new(register, timeline.spans.iter().map(relaxed).collect());
    let mut search = Search::new(&timeline, guide);
    let allowance = STEPS + STEPS_PER_OPERATION * timeline.len() as u64;
    let refuted = search.run(allowance, limits) == Ok(Progress::Refuted);
    let furthest = search.furthest();
    let due = furthest.due.filter(|_| refuted)?.id;
    let concurrent = |&id: &Id| {
        id != due
            && timeline[id].ret >= timeline[due].call
            && timeline[id].call <= timeline[due].ret
    };
    let mut nearby: Vec<Id> = (0..timeline.len() as Id)
        .filter(concurrent)
        .take(NEARBY)
        .collect();
    nearby.extend(furthest.order.iter().rev().take(NEARBY));
    nearby.sort_unstable();
    nearby.dedup();
    Some(Refutation {
        operation: timeline[due].position as usize,
        reason: "no order gets past it, even if each pending operation could take effect again and again".to_owned(),
        nearby: timeline.positions(&nearby),
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::check::partition::check_trusted;
    use crate::history::Verdict;
    use crate::models::random;

    #[test]
    fn only_what_the_search_refutes_is_refuted() {
        let (rng, limits) = (
            &mut rand_pcg::Pcg64Mcg::seed_from_u64(1),
            &Limits::default(),
        );
        let mut reasons = FxHashMap::<_, usize>::default();
        for _ in 0..20_000 {
            let register = CasRegister {
                names: None,
                initial: rng.random_bool(0.5).then_some(0),
            };
            let history = random::history(rng, 12, 0.7, |rng| {
                let [a, b] = [(); 2].map(|()| Some(rng.random_range(0..3)));
                let kinds = [
                    RegisterOp::Read(a),
                    RegisterOp::Write(a),
                    RegisterOp::Cas(a, b),
                ];
                kinds[rng.random_range(0..3)]
            });
            let whole = Timeline::whole(&history);
            if let Some(found) = refute(&register, &whole, &history, |op| *op, limits) {
                let outcome = check_trusted(&register, &history, limits).unwrap();
                assert_eq!(outcome.verdict(), Verdict::Violation, "{history:?}");
                *reasons
                    .entry(found.reason.rsplit(' ').next().map(String::from))
                    .or_default() += 1;
            }
        }
        assert!(
            reasons.len() == 3 && reasons.values().all(|&count| count > 100),
            "{reasons:?}"
        );
    }
}
