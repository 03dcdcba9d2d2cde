//! A [`Cause`] in words, with the lines that a reader can check it against.

use std::cell::RefCell;

use itertools::Itertools;

use super::cause::{Cause, Stay, Window};
use super::key_table::{KeyRow, KeyTable};
use crate::models::container::{ContainerHistory, Op, Order, Terms};
use crate::models::describe::Blame;
use crate::words::{counted, grouped};

/// The most keys of a relay that are named.
const RELAY_KEYS: usize = 4;
/// The most characters of a key that are shown.
const KEY_LENGTH: usize = 80;

struct Writer<'a> {
    place: &'a dyn Fn(usize) -> String,
    queue: ContainerHistory<'a>,
    terms: &'a Terms,
    order: &'a Order,
    table: &'a KeyTable<'a>,
    culprit: usize,
    cited: RefCell<Vec<usize>>,
}

pub(super) fn word(
    place: &dyn Fn(usize) -> String,
    queue: ContainerHistory<'_>,
    table: &KeyTable<'_>,
    culprit: usize,
    cause: &Cause,
) -> Blame {
    let writer = Writer {
        place,
        queue,
        terms: queue.container.terms(),
        order: (queue.container.terms().order.as_ref())
            .expect("only such a container has extracts"),
        table,
        culprit,
        cited: RefCell::default(),
    };
    let sentence = format!(
        "At {}, {} returned {}{}, but {}.",
        place(culprit),
        writer.name(culprit),
        writer.result(),
        writer.origin(cause),
        writer.error(cause)
    );
    Blame {
        culprit,
        sentence,
        counted: counted_by(table, culprit, cause),
        cited: writer.cited.into_inner(),
    }
}

/// The operations that a sentence rests on without naming each.
fn counted_by(table: &KeyTable<'_>, culprit: usize, cause: &Cause) -> Vec<usize> {
    let action = table.ops[culprit].action;
    match *cause {
        Cause::Gone { .. } | Cause::TooOften { .. } => {
            let row = action.key().and_then(|key| table.row(key));
            let both = row.iter().flat_map(|row| [row.inserts, row.extracts]);
            let latest = both.flat_map(|group| {
                group.by_call[..group.maybe_before(culprit)]
                    .iter()
                    .rev()
                    .take(2)
            });
            latest.copied().collect()
        }
        Cause::Outnumbered { .. } => {
            let rivals = (0..table.len())
                .map(|index| table.at(index))
                .filter(table.in_the_way(culprit));
            let lasting = rivals.flat_map(|row| {
                let earlier = row
                    .inserts
                    .by_return
                    .iter()
                    .rev()
                    .filter(|&&it| table.precedes(it, culprit));
                earlier.take(row.lasting(culprit, culprit))
            });
            let pending = table
                .pending()
                .by_call
                .iter()
                .filter(|&&it| !table.precedes(culprit, it));
            lasting.chain(pending).copied().collect()
        }
        Cause::Relay { ref stays, .. } => stays
            .iter()
            .flat_map(|stay| stay.removal.into_iter().chain([stay.insert]))
            .collect(),
        _ => Vec::new(),
    }
}

impl Writer<'_> {
    fn error(&self, cause: &Cause) -> String {
        let (
            key,
            Order {
                inserted,
                extracted,
                ..
            },
        ) = (self.result(), self.order);
        match *cause {
            Cause::NeverInserted => format!("{key} was never {inserted}"),
            Cause::TooEarly { insert } => {
                let insert = self.cite(insert);
                format!("{key} was not {inserted} until afterwards, at {insert}")
            }
            Cause::Gone { copies: 1, extract } => {
                let extract = self.cite(extract);
                format!("{key} was gone: {inserted} once by then, and already removed at {extract}")
            }
            Cause::Gone { copies, extract } => format!(
                "{key} was gone: {inserted} {} by then, and already removed as often, last at {}",
                times(copies),
                self.cite(extract)
            ),
            Cause::TooOften {
                extracts,
                inserts,
                other,
            } => format!(
                "by then {key} was {extracted} {} (also at {}) and {inserted} only {}",
                times(extracts),
                self.cite(other),
                times(inserts)
            ),
            Cause::Rival {
                key,
                window,
                shielded,
            } => {
                let rival = self.table.row(key).expect("a rival has a row");
                let during = self.during(window);
                let proof = match rival.inserts.only() {
                    Some(insert) => self.single_copy(rival, insert, window, shielded),
                    None => self.many_copies(rival, window),
                };
                let which = match self.order.is_by_key
                    || self.table.ops[self.culprit].action.key().is_none()
                {
                    true => String::new(),
                    false => format!("the {} ", self.rivals()),
                };
                format!(
                    "{which}{} was in the {} {during}: {proof}",
                    self.key(key),
                    self.terms.noun
                )
            }
            Cause::Outnumbered { rivals, pending } => format!(
                "{} {}s were {inserted} before it that no finished {} can have removed in time, \
                 and only {} can have taken any",
                grouped(rivals),
                self.rivals(),
                self.extract(),
                counted(pending, &format!("pending {}", self.extract()))
            ),
            Cause::Relay { ref stays, window } => self.relay(stays, window),
            Cause::Stalled { rival, obstacle } => self.stalled(rival, obstacle),
        }
    }

    fn single_copy(
        &self,
        rival: KeyRow<'_>,
        insert: usize,
        window: Window,
        shielded: bool,
    ) -> String {
        let inserted = format!("{} at {}", self.order.inserted, self.cite(insert));
        let pending = self.table.pending();
        let in_time = |&&p: &&usize| !self.table.precedes(window.until, p);
        let threats = pending.by_call.iter().filter(in_time).collect_vec();
        let threat = || match threats[..] {
            [&only] => format!("the pending {} at {}", self.name(only), self.cite(only)),
            _ => format!("the pending {}s", self.extract()),
        };
        match rival.extracts.by_call.first() {
            Some(&extract) if threats.is_empty() => {
                format!("{inserted}, not removed before {}", self.cite(extract))
            }
            Some(&extract) => {
                let extract = self.cite(extract);
                format!(
                    "{inserted}, not removed before {extract} ({} cannot have taken it, since \
                     {extract} returned the only copy)",
                    threat()
                )
            }
            None if shielded => format!(
                "{inserted}, and out of reach of {} while {} was there",
                threat(),
                self.result()
            ),
            None => match pending.by_call.first() {
                Some(&first) => format!("{inserted}, not removed before {}", self.cite(first)),
                None => format!("{inserted}, never removed"),
            },
        }
    }

    fn many_copies(&self, rival: KeyRow<'_>, Window { from, until }: Window) -> String {
        let entered = rival.inserts.surely_before(from);
        let taken = self.table.pending().maybe_before(until).min(rival.spare());
        let mut inserts = rival.inserts.by_return.iter();
        let last = inserts.rfind(|&&insert| self.table.precedes(insert, from));
        let last = self.cite(*last.expect("a copy entered"));
        let removed = match rival.extracts.maybe_before(until) + taken {
            0 => "not yet removed".to_owned(),
            removed => format!("removed at most {} by the end", times(removed)),
        };
        format!(
            "{} {} beforehand (last at {last}), and {removed}",
            self.order.inserted,
            times(entered)
        )
    }

    fn relay(&self, stays: &[Stay], window: Window) -> String {
        let describe = |stay: &Stay| {
            let (key, insert) = (self.key(stay.key), self.cite(stay.insert));
            match stay.removal {
                Some(removal) => format!("{key} from {insert} to {}", self.cite(removal)),
                None => format!("{key} from {insert} on"),
            }
        };
        let legs = match stays {
            [first, second, .., last] if stays.len() > RELAY_KEYS => {
                let more = format!("{} more", grouped(stays.len() - 3));
                vec![describe(first), describe(second), more, describe(last)]
            }
            _ => stays.iter().map(describe).collect(),
        };
        format!(
            "some {} was in the {} {}, each {} before the last was removed: {}",
            self.rivals(),
            self.terms.noun,
            self.during(window),
            self.order.inserted,
            legs.join(", then ")
        )
    }

    fn stalled(&self, rival: Stay, obstacle: Stay) -> String {
        let removal = |stay: Stay| stay.removal.expect("both keys are extracted");
        let inserted = self.order.inserted;
        let ending = if removal(obstacle) == self.culprit {
            "each had to wait for the other".to_owned()
        } else {
            let extract = self.cite(removal(obstacle));
            format!("that was not until afterwards, at {extract}")
        };
        format!(
            "{} ({inserted} at {}) had to leave first, and the {} at {} could return it only after \
             {} ({inserted} at {}) had left: {ending}",
            self.key(rival.key),
            self.cite(rival.insert),
            self.name(removal(rival)),
            self.cite(removal(rival)),
            self.key(obstacle.key),
            self.cite(obstacle.insert)
        )
    }

    fn during(&self, Window { from, until }: Window) -> String {
        let key = self.result();
        let entry = || format!("the {} of {key} ({})", self.name(from), self.cite(from));
        let exit = || format!("the {} of {key} ({})", self.extract(), self.cite(until));
        match (from == self.culprit, until == self.culprit) {
            (true, true) => "throughout".to_owned(),
            (false, true) => format!("from {} to the return", entry()),
            (true, false) => format!("from the call to {}", exit()),
            (false, false) => format!("from {} to {}", entry(), exit()),
        }
    }

    /// What a key that rules out the culprit's result is called, such as "smaller key".
    fn rivals(&self) -> String {
        let (action, item) = (self.table.ops[self.culprit].action, self.terms.item);
        match action {
            Op::Extract(end, _) | Op::Peek(end, _) if action.key().is_some() => {
                format!("{} {item}", self.order.ahead[end as usize])
            }
            _ => item.to_owned(),
        }
    }

    /// Where the culprit's key came in, if that decides which others are in its way.
    fn origin(&self, cause: &Cause) -> String {
        let own = self.table.ops[self.culprit]
            .action
            .key()
            .and_then(|key| self.table.row(key));
        let is_on_order = matches!(
            cause,
            Cause::Rival { .. }
                | Cause::Outnumbered { .. }
                | Cause::Relay { .. }
                | Cause::Stalled { .. }
        );
        let insert = own
            .and_then(|own| own.inserts.only())
            .filter(|_| is_on_order && !self.order.is_by_key);
        insert.map_or(String::new(), |it| {
            format!(" ({} at {})", self.order.inserted, self.cite(it))
        })
    }

    /// What an extract at any end is called.
    fn extract(&self) -> &'static str {
        self.terms.operations[1].0.trim_end_matches("_min")
    }

    fn result(&self) -> String {
        let key = self.table.ops[self.culprit].action.key();
        key.map_or("empty".to_owned(), |key| self.key(key))
    }

    /// A key as it was written, or the start of a long one.
    fn key(&self, key: i64) -> String {
        let written = self.queue.key(key);
        let start: String = written.chars().take(KEY_LENGTH).collect();
        let more = if start.len() < written.len() {
            "…"
        } else {
            ""
        };
        start + more
    }

    fn name(&self, position: usize) -> &'static str {
        self.terms.name(self.table.ops[position].action)
    }

    fn cite(&self, position: usize) -> String {
        self.cited.borrow_mut().push(position);
        (self.place)(position)
    }
}

fn times(number: usize) -> String {
    match number {
        1 => "once".to_owned(),
        2 => "twice".to_owned(),
        _ => counted(number, "time"),
    }
}
