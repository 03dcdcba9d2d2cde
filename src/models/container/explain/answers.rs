//! What a report asks about a container: the result to blame, and the keys at each operation.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::key_table::{KeyRow, KeyTable, called, returned};
use super::{prover, sentence};
use crate::check::Limits;
use crate::check::timeline::Timeline;
use crate::models::container::ranked::Ranked;
use crate::models::container::specification::Held;
use crate::models::container::{ContainerHistory, Op, Verb, Wording};
use crate::models::describe::{Blame, Contents, Explain, Listing};
use crate::words::counted;

/// How many keys are listed from each end of a queue.
const END_KEYS: usize = 6;
/// Stands for keys that are not listed.
const MORE: &str = "…";

impl Explain for ContainerHistory<'_> {
    fn blame(
        &self,
        core: &[usize],
        place: &dyn Fn(usize) -> String,
        limits: &Limits,
    ) -> Option<Blame> {
        let ops = self.history.operations();
        // The rows cover the whole history, so the sentence is true of it whatever the core is.
        let keys: FxHashSet<i64> = core.iter().filter_map(|&i| ops[i].action.key()).collect();
        let table = KeyTable::new(self.container, ops, |key| keys.contains(&key));
        if let Some((culprit, cause)) = prover::find(&table, core, limits) {
            return Some(sentence::word(place, *self, &table, culprit, &cause));
        }
        let timeline = Timeline::new(self.history, core.iter().map(|&it| it as u32));
        let wording = Wording {
            place,
            key: &|key| self.key(key),
        };
        (self.container).blame(&Ranked::new(self.history, timeline), wording, limits)
    }

    fn along(&self, order: &[usize], shown: &dyn Fn(usize) -> bool) -> Contents {
        let ops = self.history.operations();
        // The size is kept on the way, since to count it takes a pass over the keys.
        let (mut contents, mut size, mut is_after) = (Contents::default(), 0_usize, true);
        let mut show = |position: usize, keys: Held| {
            is_after = !is_after;
            match ops[position].action {
                _ if !is_after => {}
                action if action.inserts() => size += 1,
                Op::Extract(..) | Op::Keyed(Verb::Remove, _, None | Some(true)) => {
                    size = size.saturating_sub(1)
                }
                _ => {}
            }
            if shown(position) {
                let when = if is_after { "After" } else { "Before" };
                contents.entry(position).or_default().push(Listing {
                    label: format!("{when} ({})", counted(size, self.container.terms().item)),
                    items: ends(*self, keys),
                    unsure: false,
                });
            }
        };
        (self.container.model()).perform(self.history, order, &mut show);
        contents
    }

    /// Of a long queue only the ends are listed, and the keys of the `notable` operations.
    fn by_times(&self, shown: &[usize], notable: &[usize], limits: &Limits) -> Contents {
        let ops = self.history.operations();
        let table = KeyTable::new(self.container, ops, |_| true);
        let notable = notable
            .iter()
            .filter_map(|&i| table.index(ops[i].action.key()?).ok());
        let notable = notable.unique().take(END_KEYS).collect_vec();
        let lives = (0..table.len()).filter_map(|index| {
            let row = table.at(index);
            let born = called(&ops[*row.inserts.by_call.first()?]);
            let last = row.extracts.by_return.last();
            let last = last.filter(|_| row.spare() == 0);
            Some((index, born, last.map_or(i128::MAX, |&i| returned(&ops[i]))))
        });
        let lives = lives.collect_vec();
        let mut contents = Contents::default();
        let shown = shown.iter().copied().sorted_by_cached_key(|&i| ops[i].call);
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
                contents.insert(x, listings(*self, &table, x, alive, &notable));
            }
        }
        contents
    }
}

/// Splits the rows that are `alive` around the operation at `x` into certain and possible keys.
fn listings(
    queue: ContainerHistory<'_>,
    table: &KeyTable<'_>,
    x: usize,
    alive: impl DoubleEndedIterator<Item = usize>,
    notable: &[usize],
) -> Vec<Listing> {
    let possible = |&index: &usize| table.at(index).possible(x);
    let mut rest = alive.filter(possible);
    let mut listed = rest.by_ref().take(END_KEYS).collect_vec();
    listed.extend(rest.by_ref().rev().take(END_KEYS));
    let partial = rest.next().is_some();
    listed.extend(notable.iter().copied().filter(possible));
    let rows = listed
        .into_iter()
        .sorted_unstable()
        .dedup()
        .map(|i| table.at(i));
    let (certain, unsure): (Vec<_>, Vec<_>) = rows.partition(|&row| table.certain(row, x));
    let listing = |label: &str, rows: Vec<KeyRow<'_>>, unsure| {
        let keys = rows.iter().map(|row| queue.key(row.key));
        Listing {
            label: label.to_owned(),
            items: keys.chain(partial.then(|| MORE.to_owned())).collect(),
            unsure,
        }
    };
    vec![
        listing(
            &format!("In the {} throughout", queue.container.terms().noun),
            certain,
            false,
        ),
        listing("Possibly in it", unsure, true),
    ]
}

/// The first and the last few `keys`.
fn ends(
    queue: ContainerHistory<'_>,
    mut keys: impl DoubleEndedIterator<Item = i64>,
) -> Vec<String> {
    let low = keys.by_ref().take(END_KEYS).collect_vec();
    let high = keys.by_ref().rev().take(END_KEYS).collect_vec();
    let more = keys.next().map(|_| MORE.to_owned());
    let (low, high) = (low.iter(), high.iter().rev());
    (low.map(|&key| queue.key(key)).chain(more))
        .chain(high.map(|&key| queue.key(key)))
        .collect()
}
