//! Looks for another initial value, under which a register's violation would vanish.

use std::time::Duration;

use super::model::{CasRegister, RegisterOp};
use crate::check::{CheckError, Limits, Outcome};
use crate::history::{Operation, Verdict};

/// How many values are tried, and for how long in all. The result is only a hint.
const CANDIDATES: usize = 5;
const TIME: Duration = Duration::from_secs(1);

/// Such a value in words, given the `operations` on a register that fails.
pub(super) fn better(
    register: &CasRegister,
    operations: impl Iterator<Item = Operation<RegisterOp>> + Clone,
    limits: &Limits,
    check: impl Fn(&CasRegister, &Limits) -> Result<Outcome, CheckError>,
) -> Option<String> {
    // Only an operation that is called before any write has returned can find the initial value.
    let writes = operations.clone().filter(|op| op.action.puts().is_some());
    let gone = writes.filter_map(|op| op.ret).min().unwrap_or(i64::MAX);
    let mut early: Vec<_> = operations.filter(|op| op.call <= gone).collect();
    early.sort_by_cached_key(|op| op.ret.unwrap_or(i64::MAX));
    let mut candidates = Vec::new();
    for found in early.iter().filter_map(|op| op.action.finds()) {
        if found != register.initial
            && !candidates.contains(&found)
            && candidates.len() < CANDIDATES
        {
            candidates.push(found);
        }
    }
    let limits = limits.timeout(TIME).start();
    let passes = |&initial: &Option<i64>| {
        let other = CasRegister {
            initial,
            ..register.clone()
        };
        check(&other, &limits).is_ok_and(|it| it.verdict() == Verdict::Linearizable)
    };
    candidates
        .into_iter()
        .find(passes)
        .map(|it| register.written(it))
}
