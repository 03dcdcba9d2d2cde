//! The times on Jepsen's entries. The order of the entries is the clock unless the user says
//! otherwise, so the times only have to agree with it.

use super::time::{Calendar, PLACES, Time};
use super::times::TimeScale;
use crate::formats::syntax::cell::{Cell, Shape};
use crate::history::assumption::Assumption::{EntryOrder, EntryTimes};
use crate::history::assumption::{Assumed, Doubt};
use crate::history::builder::{LineError, growing};
use crate::history::decimal::{Decimal, TEN_TO_THE};
use crate::models::jepsen::Events;

/// The whole part of a time, and the first part of its fraction.
pub type Stamp = (i64, u64);

/// The time in `cell`, if it holds a number or a date.
#[inline(always)]
pub fn stamp(cell: &Cell<'_>, calendar: &mut Calendar) -> Option<Stamp> {
    let (digits, places) = (cell.fraction.0, i64::from(cell.fraction.1));
    let time = match cell.shape {
        Shape::Absent | Shape::Null => return None,
        Shape::Integer | Shape::WholeFloat => return Some((cell.integer, 0)),
        Shape::Fixed if places <= PLACES && cell.raw[0] != b'-' => {
            let fraction = digits * TEN_TO_THE[(PLACES - places) as usize];
            return Some((cell.integer, fraction));
        }
        _ => any_time(cell.raw, calendar)?,
    };
    Some((time.whole, time.fraction[0]))
}

fn any_time(written: &[u8], calendar: &mut Calendar) -> Option<Time> {
    let untagged = written.strip_prefix(b"#inst").unwrap_or(written);
    let text = match untagged.trim_ascii_start() {
        [b'"', text @ .., b'"'] | [text @ .., b'N' | b'M'] | text => text,
    };
    if let Some((time, ..)) = calendar.recall(text) {
        return Some(time);
    }
    match Decimal::parse(text) {
        Some(number) => Time::of(&number, "").ok(),
        None => Some(calendar.read(str::from_utf8(text).ok()?)?.0),
    }
}

#[derive(Default)]
pub struct Stamps {
    /// If they are the clock: each time, with the number of its entry.
    kept: Option<Vec<(Stamp, i64)>>,
    /// The latest time, and its line.
    latest: Option<(Stamp, usize)>,
    /// The first line whose time is before that of an earlier line, and that line.
    backwards: Option<(usize, usize)>,
}

impl Stamps {
    pub fn new(assumed: Assumed) -> Self {
        Stamps {
            kept: assumed.has(EntryTimes).then(Vec::new),
            ..Stamps::default()
        }
    }

    /// Notes the time of an invocation or an `:ok`, which is the file's `entry`th.
    #[inline(always)]
    pub fn note(&mut self, stamp: Option<Stamp>, entry: i64, line: usize) -> Result<(), String> {
        if let Some(kept) = &mut self.kept {
            kept.push((stamp.ok_or(UNTIMED)?, entry));
        } else if let Some(stamp) = stamp
            && let Some((earlier, earlier_line)) = self.latest.replace((stamp, line))
            && stamp < earlier
        {
            self.backwards.get_or_insert((line, earlier_line));
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.kept.as_deref().map_or(0, |kept| 2 * growing(kept))
    }

    /// Whether there were times that are not the clock.
    pub fn were_ignored(&self) -> bool {
        self.latest.is_some()
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.backwards.map(|(line, earlier)| Doubt {
            seen: format!("the times run backwards from line {earlier} to line {line}, and the order of the entries was taken for the clock"),
            taken: EntryOrder,
            other: EntryTimes,
            is_strong: true,
        })
    }

    /// If the times are the clock, gives each entry the rank of its time.
    pub fn apply(self, events: &mut Events) -> Result<TimeScale, LineError> {
        let Some(mut kept) = self.kept else {
            return Ok(TimeScale::default());
        };
        if let (true, Some(call)) = (kept.is_empty(), events.calls.first()) {
            return Err((call.invocation.line, UNTIMED.into()));
        }
        kept.sort_unstable();
        let (mut ranks, mut times) = (vec![0; events.time as usize + 1], Vec::new());
        for same in kept.chunk_by(|a, b| a.0 == b.0) {
            same.iter()
                .for_each(|it| ranks[it.1 as usize] = times.len() as i64);
            let (whole, fraction) = same[0].0;
            times.push(Time::new(whole, fraction));
        }
        for call in &mut events.calls {
            for entry in std::iter::once(&mut call.invocation).chain(&mut call.ok) {
                entry.time = ranks[entry.time as usize];
            }
        }
        Ok(TimeScale::ranked(times))
    }
}

const UNTIMED: &str =
    "--assume entry-times needs a `time` on each entry, as a number or an ISO 8601 date";
