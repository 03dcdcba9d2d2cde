//! Gathers rows from one file, or from several that are parts of one history.

use std::collections::BTreeMap;
use std::mem::take;

use rustc_hash::FxHashMap;

use super::call_rows::{CallRows, field_named};
use super::rows::{FIELDS_NAMED, Rows, is_value};
use crate::check::read_meter::ReadMeter;
use crate::formats::file::{HistoryFile, Reading};
use crate::formats::header::Stated;
use crate::formats::values::times::Times;
use crate::history::Operation;
use crate::history::assumption::Doubt;
use crate::history::builder::{Builder, LineError, OperationError, Places, no_operations};
use crate::history::decimal::count_digits;
use crate::history::spelling::excerpt;
use crate::models::container::keys::{self, Keys};
use crate::models::container::{Container, Op};
use crate::models::{AnyHistory, BuiltInModel};

#[derive(Default)]
pub struct Collector<'a> {
    pub reading: Reading<'a>,
    builder: Builder<Op>,
    threads: FxHashMap<String, u32>,
    keys: Keys,
    calls: CallRows,
    /// As [`Rows::names`].
    names: Vec<(String, usize)>,
    times: Times,
    stated: Stated,
    /// Whether some operation had no thread, and was given its own.
    threadless: bool,
    /// In the current file: the fields that were ignored, each with its first line.
    unknown: BTreeMap<String, usize>,
    /// In the current file: the first line whose `key` may be meant as its `result`.
    stray_key: Option<usize>,
    statuses: [Option<usize>; 2],
}

impl<'a> Collector<'a> {
    pub fn new(reading: Reading<'a>) -> Self {
        Collector {
            reading,
            ..Collector::default()
        }
    }

    /// Whether it has rows of another model than the DEPQ.
    pub fn has_values(&self) -> bool {
        self.names.iter().any(|it| !BuiltInModel::DEPQ.has(&it.0))
    }

    /// Starts one of several files.
    #[cfg(feature = "cli")]
    pub fn begin_part(&mut self, name: &str) {
        let first = self.len();
        self.builder.places.parts.push((first, name.to_owned()));
    }

    /// The current file, if there are several.
    fn part(&self) -> Option<&str> {
        self.builder.places.part(usize::MAX)
    }

    /// Whether each row must name its thread. Among several files, each can stand for one.
    pub fn needs_threads(&self) -> bool {
        self.part().is_none()
    }

    pub fn len(&self) -> usize {
        self.builder.operations.len()
    }

    pub fn last_line(&self) -> usize {
        (self.builder.places.lines.last()).map_or(1, |&line| line as usize)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.builder.bytes() + self.keys.bytes() + self.times.bytes() + self.calls.bytes()
    }

    fn thread(&mut self, name: &str) -> u32 {
        match self.threads.get(name) {
            Some(&number) => number,
            None => *(self.threads.entry(name.to_owned())).or_insert(self.builder.add_thread(name)),
        }
    }

    /// Adds the rows of a chunk that starts on `first_line`.
    pub fn take(&mut self, rows: Rows, first_line: usize) -> Result<(), LineError> {
        let (offset, file) = (self.len(), self.part().unwrap_or_default().to_owned());
        if offset + rows.operations.len() >= u32::MAX as usize {
            let cause = "a history may have 4 billion operations at most";
            return Err((first_line, cause.into()));
        }
        let names = rows.threads.list.iter();
        let mut threads: Vec<u32> = names
            .map(|name| match name {
                // The files of several threads may all name one `process`.
                Some(name) if rows.has_thread_alias && !file.is_empty() => {
                    self.thread(&format!("{file}:{name}"))
                }
                _ => self.thread(name.as_ref().unwrap_or(&file)),
            })
            .collect();
        // Where the format has no threads, each operation gets its own.
        if rows.is_threadless && file.is_empty() {
            (threads, self.threadless) = ((offset as u32..).take(rows.lines.len()).collect(), true);
        } else if rows.is_threadless {
            let names = rows
                .lines
                .iter()
                .map(|&line| format!("{file}:{}", first_line + line as usize));
            threads = names.map(|name| self.builder.add_thread(&name)).collect();
        }
        let operations = rows.operations.iter().map(|op| Operation {
            thread: threads[op.thread as usize],
            ..*op
        });
        // Each move of a long list interrupts the other cores, and room that is not used costs nothing.
        if self.builder.operations.capacity() < offset + rows.operations.len() {
            self.builder
                .operations
                .reserve((7 * offset).min(offset.max(1 << 20)));
        }
        self.builder.operations.extend(operations);
        let first = u32::try_from(first_line).unwrap_or(u32::MAX);
        (self.builder.places.lines)
            .extend(rows.lines.iter().map(|line| line.saturating_add(first)));
        self.keys.append(&rows.keys, offset);
        self.keys.are_untyped |= rows.is_table;
        self.calls.append(rows.calls);
        for (name, position) in rows.names {
            if self.names.iter().all(|it| it.0 != name) {
                self.names.push((name, offset + position));
            }
        }
        self.times.append(rows.times, offset);
        for (name, line) in rows.unknown {
            self.ignore(&String::from_utf8_lossy(&name), first_line + line);
        }
        let first = |own: Option<usize>, new: Option<usize>| own.or(new.map(|it| first_line + it));
        self.stray_key = first(self.stray_key, rows.stray_key);
        self.statuses = [0, 1].map(|it| first(self.statuses[it], rows.statuses[it]));
        Ok(())
    }

    /// Notes a field that is not read.
    pub fn ignore(&mut self, name: &str, line: usize) {
        if self.unknown.len() < FIELDS_NAMED {
            self.unknown.entry(name.to_owned()).or_insert(line);
        }
    }

    /// Takes what the current file's header says. Of several files' headers, only the keys count.
    pub fn state(&mut self, stated: Stated) {
        match self.part() {
            None => self.stated = stated,
            Some(_) => self.stated.key_order = self.stated.key_order.or(stated.key_order),
        }
    }

    /// Adds a warning about the current file.
    pub fn warn(&mut self, warning: &str) {
        let warning = self.in_part(warning);
        self.builder.remarks.warnings.push(warning);
    }

    /// A `remark`, with the name of the current file if there are several.
    fn in_part(&self, remark: &str) -> String {
        (self.part()).map_or(remark.to_owned(), |name| format!("in {name}, {remark}"))
    }

    /// Adds a doubt about the current file, unless an earlier file has raised the same.
    pub fn doubt(&mut self, mut doubt: Doubt) {
        doubt.seen = self.in_part(&doubt.seen);
        let doubts = &mut self.builder.remarks.doubts;
        if doubts.iter().all(|old| old.other != doubt.other) {
            doubts.push(doubt);
        }
    }

    /// Ends the current file.
    pub fn end_file(&mut self) {
        let mut unknown = take(&mut self.unknown);
        let has_calls = self
            .names
            .iter()
            .any(|it| BuiltInModel::request(&it.0).is_none());
        let is_read = |name: &[u8]| {
            has_calls && field_named(name).is_some() || self.has_values() && is_value(name)
        };
        unknown.retain(|name, _| !is_read(name.as_bytes()));
        self.builder.remarks.ignored.extend(unknown.keys().cloned());
        let names: Vec<_> = (unknown.into_iter())
            .map(|(name, line)| format!("{} (line {line})", excerpt(&name)))
            .collect();
        if !names.is_empty() {
            self.warn(&format!(
                "unknown fields are ignored: {}. Check the spelling: without `return` an operation is pending",
                names.join(", ")
            ));
        }
        if let Some(line) = self.stray_key.take() {
            self.warn(&format!("line {line} has a `key` and no `result`, so it is read as finding the queue empty; a key that was returned belongs in `result`"));
        }
        if let [Some(zero), Some(one)] = take(&mut self.statuses) {
            self.warn(&format!(r#"the insert at line {zero} has the result 0 and that at line {one} has 1, and both are read as successes; write "full" for one that was refused"#));
        }
        if (self.builder.places.parts.last()).is_some_and(|part| part.0 == self.len()) {
            self.warn("there are no operations");
        }
    }

    /// An error comes with the name of its file, if there are several.
    pub fn finish(mut self, meter: &ReadMeter) -> Result<HistoryFile, (String, LineError)> {
        if self.len() == 0 {
            return Err((self.part().unwrap_or_default().to_owned(), no_operations()));
        }
        let mut file = self.file(meter).map_err(|(position, mut cause)| {
            let strong = self.builder.remarks.doubts.iter().filter(|it| it.is_strong);
            cause.extend(strong.map(|it| format!("; note that {}", it.seen)));
            let places = &self.builder.places;
            let part = places.part(position).unwrap_or_default();
            (part.to_owned(), places.at_line((position, cause)))
        })?;
        (file.header, file.threadless) = (self.stated.header, self.threadless);
        Ok(file)
    }

    fn file(&mut self, meter: &ReadMeter) -> Result<HistoryFile, OperationError> {
        let times = take(&mut self.times).resolve(&mut self.builder)?;
        // Calls of any two other models can be told apart later.
        let can_hold = |model: &BuiltInModel, name: &str| match model.container() {
            Some(container) => container.terms().named(name).is_some(),
            None => BuiltInModel::request(name).is_none(),
        };
        let mut models = BuiltInModel::ALL.to_vec();
        for (name, position) in &self.names {
            let ruled_out = |earlier: &&(String, usize)| {
                !BuiltInModel::ALL
                    .iter()
                    .any(|it| can_hold(it, name) && can_hold(it, &earlier.0))
            };
            if let Some(earlier) = self
                .names
                .iter()
                .take_while(|it| it.1 < *position)
                .find(ruled_out)
            {
                let first = self.builder.places.cite(earlier.1);
                return Err((
                    *position,
                    format!("this operation and that at {first} are of different models"),
                ));
            }
            models.retain(|it| can_hold(it, name));
        }
        let asked = self.reading.model.map(BuiltInModel::name);
        let model = *(models.iter().find(|it| Some(it.name()) == asked)).unwrap_or(&models[0]);
        let file = match model.container() {
            Some(container) => self.container_file(model, container)?,
            None => self.file_of_calls(meter)?,
        };
        Ok(HistoryFile {
            times,
            timed: true,
            ..file
        })
    }

    fn container_file(
        &mut self,
        model: BuiltInModel,
        container: &'static dyn Container,
    ) -> Result<HistoryFile, OperationError> {
        let (builder, name) = (&mut self.builder, model.name());
        if let Some(other) = self.reading.model.filter(|it| it.name() != name) {
            let other = other.name();
            let cause = format!("this is an operation of the {name} model, not of {other}");
            return Err((0, cause));
        } else if self.reading.initial.is_some() {
            return Err((0, model.takes_no_initial()));
        }
        let (assumed, stated) = (self.reading.assumed, self.stated.key_order);
        let names = keys::resolve(
            container.terms(),
            take(&mut self.keys),
            builder,
            assumed,
            stated,
        )?;
        let history = builder.places.history(take(&mut builder.operations))?;
        let history = AnyHistory::of_container(container, history, names.map(Into::into));
        let (places, remarks) = (take(&mut builder.places), take(&mut builder.remarks));
        Ok(HistoryFile::parsed(model, (history, places, remarks)))
    }

    /// The models take each row's position for its line, since a line may be in any of the files.
    fn file_of_calls(&mut self, meter: &ReadMeter) -> Result<HistoryFile, OperationError> {
        let (builder, assumed) = (&mut self.builder, self.reading.assumed);
        let (places, remarks) = (&builder.places, &mut builder.remarks);
        if self.keys.are_untyped {
            let doubt = self.calls.doubt_of_numbers(assumed, places);
            remarks.doubts.extend(doubt);
        }
        let spans = places.history(take(&mut builder.operations))?;
        let events = take(&mut self.calls).into_events(spans.operations(), &places.thread_names)?;
        let recite = |text: &str| {
            let mut pieces = text.split("at line ");
            let start = pieces.next().unwrap_or_default().to_owned();
            pieces.fold(start, |text, piece| {
                let (number, rest) = piece.split_at(count_digits(piece.as_bytes(), 0));
                match number.parse().ok().filter(|&it| it < places.lines.len()) {
                    Some(position) => format!("{text}at {}{rest}", places.cite(position)),
                    None => format!("{text}at line {piece}"),
                }
            })
        };
        let file = HistoryFile::of_events(events, self.reading, meter);
        let mut file = file.map_err(|(position, cause)| {
            let position = position.min(places.lines.len() - 1);
            (position, recite(&cause).replace("`:", "`"))
        })?;
        file.doubts
            .iter_mut()
            .for_each(|it| it.seen = recite(&it.seen));
        let Places { lines, parts, .. } = &mut file.places;
        let kept_before = |first| lines.partition_point(|&position| (position as usize) < first);
        *parts = (places.parts.iter())
            .map(|(first, name)| (kept_before(*first), name.clone()))
            .collect();
        lines
            .iter_mut()
            .for_each(|it| *it = places.lines[*it as usize]);
        file.add(take(remarks));
        Ok(file)
    }
}
