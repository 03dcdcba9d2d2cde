//! The times of a file, made into 64-bit integers with the same order.

use super::rounding::{self, Rounding};
use super::time::{Calendar, Notation, PLACES, Time, Written};
use crate::formats::syntax::cell::{Cell, Shape};
use crate::history::Operation;
use crate::history::builder::{Builder, OperationError, growing};
use crate::history::decimal::{Decimal, TEN_TO_THE};
use crate::history::spelling::{excerpt, means_nothing};

/// What the operations' times have beside their whole parts. A *slot* is twice an operation's
/// position for its call, and one more for its return.
#[derive(Default)]
pub struct Times {
    /// By slot, as far as any is not zero: the first part of the fraction.
    fractions: Vec<u64>,
    /// The slots whose fractions have a second part.
    finer: Vec<(usize, u64)>,
    /// The most decimal places that a time has.
    places: i64,
    /// For each notation, the first operation that uses it.
    first: [Option<usize>; Notation::ALL.len()],
    calendar: Calendar,
    rounding: Rounding,
}

/// How the integers in a history stand for the file's times.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TimeScale {
    notation: Notation,
    mapping: Mapping,
}

#[derive(Clone, Debug, Default, PartialEq)]
enum Mapping {
    #[default]
    Same,
    /// They count the last of so many decimal places, from a whole time.
    Scaled { origin: i64, places: usize },
    /// They are positions in this list, since no one unit fits in 64 bits.
    Ranked(std::sync::Arc<[Time]>),
}

impl Times {
    /// The whole parts of the times of the operation at `position`.
    #[inline(always)]
    pub fn read(
        &mut self,
        position: usize,
        call: &Cell<'_>,
        ret: &Cell<'_>,
    ) -> Result<(i64, Option<i64>), String> {
        if call.is_whole() && ret.is_whole() {
            self.note_number(position);
            return Ok((call.integer, Some(ret.integer)));
        }
        self.read_any(position, call, ret)
    }

    /// Notes that the times of the operation at `position` are whole numbers.
    #[inline]
    pub fn note_number(&mut self, position: usize) {
        self.first[Notation::Number as usize].get_or_insert(position);
    }

    fn read_any(
        &mut self,
        position: usize,
        call: &Cell<'_>,
        ret: &Cell<'_>,
    ) -> Result<(i64, Option<i64>), String> {
        let called = self
            .time(2 * position, call, None)
            .map_err(|why| format!("bad `call`: {why}"))?;
        let called = called.ok_or("the operation has no `call`")?;
        let returned = self
            .time(2 * position + 1, ret, Some(called))
            .map_err(|why| format!("bad `return`: {why}"))?;
        Ok((called.whole, returned.map(|time| time.whole)))
    }

    /// A return comes with the time at which its operation was `called`.
    #[inline(always)]
    fn time(
        &mut self,
        slot: usize,
        cell: &Cell<'_>,
        called: Option<Time>,
    ) -> Result<Option<Time>, String> {
        let (digits, places) = (cell.fraction.0, i64::from(cell.fraction.1));
        let (time, notation, places) = match cell.shape {
            Shape::Absent | Shape::Null => return Ok(None),
            Shape::Fixed if places <= PLACES && cell.raw[0] != b'-' => {
                let fraction = digits * TEN_TO_THE[(PLACES - places) as usize];
                (Time::new(cell.integer, fraction), Notation::Number, places)
            }
            _ => match self.calendar.recall(cell.raw) {
                Some(date) => date,
                None => match self.any_time(slot, &cell.text()?, called)? {
                    Some(time) => time,
                    None => return Ok(None),
                },
            },
        };
        self.first[notation as usize].get_or_insert(slot / 2);
        self.places = self.places.max(places);
        if time.fraction[0] != 0 {
            if self.fractions.len() < slot {
                self.fractions.resize(slot, 0);
            }
            self.fractions.push(time.fraction[0]);
        }
        if time.fraction[1] != 0 {
            self.finer.push((slot, time.fraction[1]));
        }
        Ok(Some(time))
    }

    #[inline(never)]
    fn any_time(
        &mut self,
        slot: usize,
        text: &str,
        called: Option<Time>,
    ) -> Result<Option<Written>, String> {
        let text = text.trim_ascii();
        if let Some(number) = Decimal::parse(text.as_bytes()) {
            let time = Time::of(&number, text)?;
            (self.rounding).note(slot / 2, &number, text, called >= Some(time));
            return Ok(Some((time, Notation::Number, number.places())));
        }
        match self.calendar.read(text) {
            None if !means_nothing(text) => Err(format!(
                "{} is not a number or an ISO 8601 date and time",
                excerpt(text)
            )),
            date => Ok(date),
        }
    }

    /// Adds the times of operations that come after the first `offset`.
    pub fn append(&mut self, later: Times, offset: usize) {
        if !later.fractions.is_empty() {
            self.fractions.resize(2 * offset, 0);
            self.fractions.extend(later.fractions);
        }
        for (slot, part) in later.finer {
            self.finer.push((slot + 2 * offset, part));
        }
        self.places = self.places.max(later.places);
        for (first, later) in self.first.iter_mut().zip(later.first) {
            *first = first.or(later.map(|position| position + offset));
        }
        self.rounding.append(later.rounding, offset);
    }

    /// The memory that the times take, and that it may take to rank them.
    pub fn bytes(&self) -> usize {
        let ranking = usize::from(self.places > 9) * 2 * size_of::<Time>() * self.fractions.len();
        growing(&self.fractions) + growing(&self.finer) + ranking
    }

    /// Gives the operations their final times.
    pub fn resolve<A>(self, builder: &mut Builder<A>) -> Result<TimeScale, OperationError> {
        let used = Notation::ALL.into_iter().zip(self.first);
        let mut used: Vec<_> = used
            .filter_map(|(notation, first)| Some((first?, notation)))
            .collect();
        used.sort_by_key(|it| it.0);
        if let [(first, one), (second, other), ..] = used[..] {
            let cause = format!(
                "a time here is {} and one at {} is {}, so the times have no one order",
                other.name(),
                builder.places.cite(first),
                one.name()
            );
            return Err((second, cause));
        }
        let operations = &mut builder.operations[..];
        let warning = self.rounding.verdict(operations)?;
        let mapping = match self.places {
            0 => Mapping::Same,
            _ => self
                .scale(operations)
                .unwrap_or_else(|| self.rank(operations)),
        };
        let warning = warning.or_else(|| rounding::coarse_clock(operations));
        builder.remarks.warnings.extend(warning);
        let notation = used.first().map(|it| it.1).unwrap_or_default();
        Ok(TimeScale { notation, mapping })
    }

    fn fraction(&self, slot: usize) -> u64 {
        self.fractions.get(slot).copied().unwrap_or(0)
    }

    fn scale<A>(&self, operations: &mut [Operation<A>]) -> Option<Mapping> {
        let places = Some(self.places).filter(|&places| places <= PLACES)? as usize;
        let unit = TEN_TO_THE[places] as i64;
        let last_place = TEN_TO_THE[PLACES as usize - places];
        let extremes =
            |(low, high): (i64, i64), (_, time): (_, &mut i64)| (low.min(*time), high.max(*time));
        let (low, high) = slots(operations).fold((i64::MAX, i64::MIN), extremes);
        let fits = |origin: &i64| {
            let scaled = |time: i64, more| {
                time.checked_sub(*origin)?
                    .checked_add(more)?
                    .checked_mul(unit)
            };
            scaled(low, 0).and(scaled(high, 1)).is_some()
        };
        let origin = [0, low].into_iter().find(fits)?;
        for (slot, time) in slots(operations) {
            *time = (*time - origin) * unit + (self.fraction(slot) / last_place) as i64;
        }
        Some(Mapping::Scaled { origin, places })
    }

    fn rank<A>(&self, operations: &mut [Operation<A>]) -> Mapping {
        let mut finer = self.finer.iter().peekable();
        let exact = |(slot, &mut whole): (usize, &mut i64)| {
            let second = finer.next_if(|it| it.0 == slot).map_or(0, |it| it.1);
            let fraction = [self.fraction(slot), second];
            (Time { whole, fraction }, slot)
        };
        let mut sorted: Vec<_> = slots(operations).map(exact).collect();
        sorted.sort_unstable_by_key(|entry| entry.0);
        let mut times = Vec::with_capacity(sorted.len());
        for (time, slot) in sorted {
            if times.last() != Some(&time) {
                times.push(time);
            }
            let (op, rank) = (&mut operations[slot / 2], times.len() as i64 - 1);
            match slot % 2 {
                0 => op.call = rank,
                _ => op.ret = Some(rank),
            }
        }
        Mapping::Ranked(times.into())
    }
}

/// Each time of `operations`, with its slot.
fn slots<A>(operations: &mut [Operation<A>]) -> impl Iterator<Item = (usize, &mut i64)> {
    operations
        .iter_mut()
        .enumerate()
        .flat_map(|(position, op)| {
            let ret = op.ret.as_mut().map(|ret| (2 * position + 1, ret));
            std::iter::once((2 * position, &mut op.call)).chain(ret)
        })
}

impl TimeScale {
    /// For a history whose integers are positions in `times`.
    pub fn ranked(times: Vec<Time>) -> Self {
        TimeScale {
            notation: Notation::Number,
            mapping: Mapping::Ranked(times.into()),
        }
    }

    /// A time of the history in the file's unit and notation. A date is given in UTC.
    pub fn written(&self, time: i64) -> String {
        let exact = match self.mapping {
            Mapping::Same => Time::new(time, 0),
            Mapping::Scaled { origin, places } => {
                let unit = TEN_TO_THE[places] as i64;
                let fraction = time.rem_euclid(unit) as u64 * TEN_TO_THE[PLACES as usize - places];
                Time::new(origin + time.div_euclid(unit), fraction)
            }
            Mapping::Ranked(ref times) => times[time as usize],
        };
        exact.written(self.notation)
    }

    /// Whether the file's times are the history's own integers.
    pub fn is_plain(&self) -> bool {
        *self == TimeScale::default()
    }

    /// As [`Self::written`], as a JSON value.
    pub fn json(&self, time: i64) -> String {
        match self.notation {
            Notation::Number => self.written(time),
            _ => format!("\"{}\"", self.written(time)),
        }
    }
}
