//! What the queue, the register or the store holds at each operation on the page.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::End;
use crate::check::Limits;
use crate::history::{AnyHistory, DepqOp, KvOp, Operation, RegisterOp};
use crate::report::evidence::ledger::{Ledger, called, returned};
use crate::report::evidence::plain::{count, shorten};
use crate::report::evidence::source::Source;

/// How many keys are listed from each end of a queue.
const END_KEYS: usize = 6;
/// Stands for keys that are not listed.
const MORE: &str = "…";
/// The longest that a stored value is shown, in columns.
const VALUE_WIDTH: usize = 100;

/// One labelled list of keys or values. All are text, so that large numbers stay exact.
#[derive(Serialize)]
pub(super) struct Shelf {
    label: String,
    items: Vec<String>,
    /// Whether the items only may be present.
    unsure: bool,
}

pub(super) type Contents = FxHashMap<usize, Vec<Shelf>>;

/// The state before and after each `shown` operation of a legal `order`.
pub(super) fn along(source: Source<'_>, order: &[usize], shown: &[usize]) -> Contents {
    let shown: FxHashSet<usize> = shown.iter().copied().collect();
    match &source.file.history {
        AnyHistory::Depq(history) => {
            let apply = |queue: &mut BTreeSet<(i64, usize)>, position, action: &DepqOp| {
                match *action {
                    DepqOp::Insert(key) => drop(queue.insert((key, position))),
                    DepqOp::Extract(End::Min, _) => drop(queue.pop_first()),
                    DepqOp::Extract(End::Max, _) => drop(queue.pop_last()),
                    DepqOp::Peek(..) => {}
                };
            };
            replay(history.operations(), order, &shown, apply, |queue, _| {
                let keys = ends(queue.iter().map(|&(key, _)| key));
                (format!(" ({})", count(queue.len(), "key")), keys)
            })
        }
        AnyHistory::CasRegister(history) => {
            let apply = |held: &mut Option<i64>, _, action: &RegisterOp| match *action {
                RegisterOp::Write(value) | RegisterOp::Cas(_, value) => *held = value,
                RegisterOp::Read(_) => {}
            };
            replay(history.operations(), order, &shown, apply, |held, _| {
                let value = held.map_or("nil".to_owned(), |value| value.to_string());
                (String::new(), vec![value])
            })
        }
        AnyHistory::Kv(history) => {
            let apply = |store: &mut FxHashMap<String, String>, _, action: &KvOp| match action {
                KvOp::Put(key, value) => drop(store.insert(key.clone(), value.clone())),
                KvOp::Append(key, value) => store.entry(key.clone()).or_default().push_str(value),
                KvOp::Get(..) => {}
            };
            replay(history.operations(), order, &shown, apply, |store, op| {
                let value = format!("{:?}", store.get(op.key()).map_or("", String::as_str));
                (String::new(), vec![shorten(&value, VALUE_WIDTH)])
            })
        }
        AnyHistory::Other(history) => {
            let shelf = |label: &str, state: String| Shelf {
                label: label.to_owned(),
                items: vec![shorten(&state, VALUE_WIDTH)],
                unsure: false,
            };
            let states = history.0.states(order, &|at| shown.contains(&at));
            let shelves = |(position, [before, after]): (usize, [String; 2])| {
                (
                    position,
                    vec![shelf("Before", before), shelf("After", after)],
                )
            };
            states.into_iter().map(shelves).collect()
        }
    }
}

fn replay<A, S: Default>(
    ops: &[Operation<A>],
    order: &[usize],
    shown: &FxHashSet<usize>,
    apply: impl Fn(&mut S, usize, &A),
    describe: impl Fn(&S, &A) -> (String, Vec<String>),
) -> Contents {
    let mut state = S::default();
    let mut contents = Contents::default();
    for &position in order {
        let action = &ops[position].action;
        let mut record = |when: &str, state: &S| {
            if shown.contains(&position) {
                let (size, items) = describe(state, action);
                contents.entry(position).or_default().push(Shelf {
                    label: format!("{when}{size}"),
                    items,
                    unsure: false,
                });
            }
        };
        record("Before", &state);
        apply(&mut state, position, action);
        record("After", &state);
    }
    contents
}

/// For a queue with no legal order: the keys that the times alone put in it at each operation.
///
/// Of a long queue only the ends are listed, and whichever of the `notable` keys lie between.
pub(super) fn bounds(
    ops: &[Operation<DepqOp>],
    shown: &[usize],
    notable: &[i64],
    limits: &Limits,
) -> Contents {
    let ledger = Ledger::new(ops, |_| true);
    let notable = notable.iter().filter_map(|&key| ledger.index(key).ok());
    let notable = notable.unique().take(END_KEYS).collect_vec();
    let lives = (0..ledger.len()).filter_map(|index| {
        let account = ledger.at(index);
        let born = called(&ops[*account.inserts.by_call.first()?]);
        let last = account.extracts.by_return.last();
        let last = last.filter(|_| account.spare() == 0);
        Some((index, born, last.map_or(i128::MAX, |&i| returned(&ops[i]))))
    });
    let lives = lives.collect_vec();
    let mut contents = Contents::default();
    let shown = shown.iter().copied().sorted_by_key(|&i| ops[i].call);
    // Operations near in time share one pass over all the keys.
    for batch in shown.collect_vec().chunks(64) {
        let from = called(&ops[batch[0]]);
        let until = batch
            .iter()
            .map(|&i| returned(&ops[i]))
            .fold(from, i128::max);
        let near = lives
            .iter()
            .filter(|life| life.1 <= until && life.2 >= from);
        let near = near.collect_vec();
        for &x in batch {
            if !limits.allow_pass(ops.len()) {
                return contents;
            }
            let (from, until) = (called(&ops[x]), returned(&ops[x]));
            let alive = near.iter().filter(|life| life.1 <= until && life.2 >= from);
            let alive = alive.map(|life| life.0);
            contents.insert(x, shelves(&ledger, x, alive, &notable));
        }
    }
    contents
}

/// Splits the accounts that are `alive` around the operation at `x` into certain and possible keys.
fn shelves(
    ledger: &Ledger<'_>,
    x: usize,
    alive: impl DoubleEndedIterator<Item = usize>,
    notable: &[usize],
) -> Vec<Shelf> {
    let possible = |&index: &usize| ledger.at(index).possible(x);
    let mut rest = alive.filter(possible);
    let mut listed = rest.by_ref().take(END_KEYS).collect_vec();
    listed.extend(rest.by_ref().rev().take(END_KEYS));
    let partial = rest.next().is_some();
    listed.extend(notable.iter().copied().filter(possible));
    let accounts = listed.into_iter().sorted().dedup().map(|i| ledger.at(i));
    let (certain, unsure): (Vec<_>, Vec<_>) =
        accounts.partition(|&account| ledger.certain(account, x));
    [
        ("In the queue throughout", certain),
        ("Possibly in it", unsure),
    ]
    .into_iter()
    .enumerate()
    .map(|(index, (label, accounts))| {
        let keys = accounts.iter().map(|account| account.key.to_string());
        Shelf {
            label: label.to_owned(),
            items: keys.chain(partial.then(|| MORE.to_owned())).collect(),
            unsure: index == 1,
        }
    })
    .collect()
}

/// The first and the last few `keys`.
fn ends(mut keys: impl DoubleEndedIterator<Item = i64>) -> Vec<String> {
    let low = keys.by_ref().take(END_KEYS).collect_vec();
    let high = keys.by_ref().rev().take(END_KEYS).collect_vec();
    let more = keys.next().map(|_| MORE.to_owned());
    let (low, high) = (low.iter(), high.iter().rev());
    (low.map(i64::to_string).chain(more))
        .chain(high.map(i64::to_string))
        .collect()
}
