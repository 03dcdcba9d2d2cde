//! A set that can also be read as a whole, and whose operations need not say whether they succeeded.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::model::{flip, perform};
use crate::check::partition::check_trusted;
use crate::check::verify::{certify, verify};
use crate::check::{
    CheckError, Checker, Finding, Limits, Model, Outcome, Refutation, Stuck, Violation,
};
use crate::history::{History, Operation};
use crate::models::Describe;
use crate::models::container::Verb;
use crate::models::jepsen::{Value, Values};

#[derive(PartialEq, Eq, Hash)]
pub(super) enum SetOp {
    Keyed(Verb, Value, Option<bool>),
    /// The keys, ascending.
    Read(Vec<Value>),
}

pub(super) struct Snapshots {
    pub values: Values,
    pub has_reads: bool,
}

impl Model for Snapshots {
    type Op = SetOp;
    type State = BTreeSet<Value>;
    type Undo = Option<Value>;

    fn init(&self) -> Self::State {
        BTreeSet::new()
    }

    fn apply(&self, keys: &mut Self::State, op: &SetOp) -> Option<Self::Undo> {
        match *op {
            SetOp::Keyed(verb, key, reply) => Some(perform(keys, verb, key, reply)?.then_some(key)),
            SetOp::Read(ref found) => {
                (found.len() == keys.len() && keys.iter().eq(found)).then_some(None)
            }
        }
    }

    fn undo(&self, keys: &mut Self::State, changed: Self::Undo) {
        changed.into_iter().for_each(|key| flip(keys, key));
    }

    fn is_safe(&self, op: &SetOp) -> bool {
        matches!(
            op,
            SetOp::Read(_) | SetOp::Keyed(Verb::Contains, ..) | SetOp::Keyed(.., Some(false))
        )
    }

    fn partition(&self, op: &SetOp) -> impl Eq + Hash {
        match *op {
            SetOp::Keyed(_, key, _) if !self.has_reads => Some(key),
            _ => None,
        }
    }
}

impl Describe for Snapshots {
    fn operation(&self, op: &SetOp) -> String {
        match *op {
            SetOp::Keyed(verb, key, reply) => {
                let reply = reply.map_or(String::new(), |reply| format!(" → {reply}"));
                format!(
                    "{} {}{reply}",
                    format!("{verb:?}").to_lowercase(),
                    self.values.written(key)
                )
            }
            SetOp::Read(ref keys) => format!("read → {}", self.listed(keys.iter())),
        }
    }

    fn state(&self, keys: &Self::State, _: &SetOp) -> String {
        self.listed(keys.iter())
    }

    fn check(&self, history: &History<SetOp>, limits: &Limits) -> Result<Outcome, CheckError> {
        let (ops, limits) = (history.operations(), &limits.start());
        let only_grows =
            |op: &Operation<_>| matches!(op.action, SetOp::Read(_) | SetOp::Keyed(Verb::Add, ..));
        let finding = match ops.iter().all(only_grows).then(|| self.growth(ops)) {
            // The order may contradict the result of an add, or at tied times a thread's own order.
            Some(Ok(order)) => certify(&|order| verify(self, history, order), order, limits).ok(),
            Some(Err(refutation)) => Some(Finding::Violation(Violation::Stuck(Stuck {
                operation: refutation.operation,
                order: Vec::new(),
                allowed: Vec::new(),
                refutation: Some(refutation),
                parts: None,
            }))),
            None => None,
        };
        finding.map_or_else(
            || check_trusted(self, history, limits),
            |it| Ok(Outcome::new(Checker::Sweep, it)),
        )
    }
}

impl Snapshots {
    fn listed<'a>(&self, keys: impl Iterator<Item = &'a Value>) -> String {
        let keys: Vec<_> = keys.map(|&key| self.values.written(key)).collect();
        format!("{{{}}}", keys.join(" "))
    }

    /// Orders a history of nothing but adds and reads. The reads go by their sizes, each as early as
    /// it can, and the adds of a key come after the last read that lacks it.
    fn growth(&self, ops: &[Operation<SetOp>]) -> Result<Vec<usize>, Refutation> {
        let (mut reads, mut adds) = (Vec::new(), FxHashMap::<Value, Vec<usize>>::default());
        for (position, op) in ops.iter().enumerate() {
            match &op.action {
                SetOp::Read(keys) => reads.push((keys, position)),
                SetOp::Keyed(_, key, _) => adds.entry(*key).or_default().push(position),
            }
        }
        reads.sort_by_key(|&(keys, position)| (keys.len(), ops[position].call));
        let refuted = |operation, nearby: &[usize], reason| Refutation {
            operation,
            reason,
            nearby: nearby.to_vec(),
        };
        let (name, returns_before) = (
            |key: &Value| self.values.written(*key),
            |a: usize, b: usize| ops[a].ret.is_some_and(|ret| ret < ops[b].call),
        );
        let lacked = |keys: &[Value], by: &[Value]| {
            keys.iter()
                .find(|key| by.binary_search(key).is_err())
                .map(name)
        };
        let invented = |read, key: &Value, add: &[usize]| {
            refuted(
                read,
                add,
                format!("it has {}, which nobody had begun to add", name(key)),
            )
        };
        // The previous read, and the latest call that has to come before it.
        let (mut previous, mut order) = (None::<(&[Value], usize, usize)>, Vec::new());
        // Places the adds of a key, which the `previous` read lacks.
        let place = |key: &Value,
                     adds: &[usize],
                     previous: Option<(&[Value], usize, usize)>,
                     order: &mut Vec<_>,
                     step| {
            for &add in adds {
                if let Some((_, read, latest)) = previous.filter(|it| returns_before(add, it.2)) {
                    let before = match &ops[latest].action {
                        SetOp::Keyed(_, other, _) => format!("{}, which it has", name(other)),
                        _ if latest == read => "it was called".to_owned(),
                        _ => "the call of another read that lacks it too".to_owned(),
                    };
                    return Err(refuted(
                        read,
                        &[add, latest],
                        format!("it lacks {}, which was added before {before}", name(key)),
                    ));
                }
                let earliest = previous.map_or(i64::MIN, |it| ops[it.2].call);
                order.push((earliest.max(ops[add].call), step, add));
            }
            Ok(())
        };
        for (step, &(keys, read)) in (0..).step_by(2).zip(&reads) {
            let (before, other, mut latest) = previous.unwrap_or((&[], read, read));
            if let Some(twice) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(refuted(
                    read,
                    &[],
                    format!("it has {} twice", name(&twice[0])),
                ));
            } else if let Some((own, theirs)) =
                lacked(before, keys).and_then(|it| Some((lacked(keys, before)?, it)))
            {
                return Err(refuted(
                    read,
                    &[other],
                    format!(
                        "it has {own} and lacks {theirs}, and another read has only the latter"
                    ),
                ));
            }
            for key in keys.iter().filter(|key| before.binary_search(key).is_err()) {
                let own = adds.remove(key).unwrap_or_default();
                let first = own.iter().copied().min_by_key(|&add| ops[add].call);
                let Some(first) = first.filter(|&add| !returns_before(read, add)) else {
                    return Err(invented(read, key, first.as_slice()));
                };
                place(key, &own, previous, &mut order, step)?;
                latest = std::cmp::max_by_key(latest, first, |&it| ops[it].call);
            }
            match &ops[latest].action {
                _ if !returns_before(read, latest) => {}
                SetOp::Keyed(_, key, _) => return Err(invented(read, key, &[latest])),
                SetOp::Read(fewer) => {
                    let key = lacked(keys, fewer).unwrap_or_default();
                    return Err(refuted(
                        latest,
                        &[read],
                        format!("it lacks {key}, which an earlier read had"),
                    ));
                }
            }
            latest = std::cmp::max_by_key(latest, read, |&it| ops[it].call);
            order.push((ops[latest].call, step + 1, read));
            previous = Some((keys, read, latest));
        }
        let mut unread: Vec<_> = adds.into_iter().collect();
        unread.sort_unstable_by_key(|it| it.1[0]);
        for (key, adds) in &unread {
            place(key, adds, previous, &mut order, usize::MAX)?;
        }
        order.sort_unstable();
        Ok(order.into_iter().map(|it| it.2).collect())
    }
}
