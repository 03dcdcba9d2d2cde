//! Gathers a queue's operations from one file, or from several that are parts of one history.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::file::HistoryFile;
use super::header::Stated;
use super::rows::{FIELDS_NAMED, Rows};
use super::times::Times;
use crate::history::Operation;
use crate::history::builder::{Builder, Flaw, Objection, Places, no_operations};
use crate::history::spelling::excerpt;
use crate::models::AnyHistory;
use crate::models::depq::DepqOp;
use crate::models::depq::keys::{self, Keys};

#[derive(Default)]
pub(super) struct Collector {
    builder: Builder<DepqOp>,
    threads: FxHashMap<String, u32>,
    keys: Keys,
    times: Times,
    stated: Stated,
    /// Whether some operation had no thread, and was given its own.
    threadless: bool,
    /// In the current file: the fields that were ignored, each with its first line.
    unknown: BTreeMap<String, usize>,
    /// In the current file: the first line whose `key` may be meant as its `result`.
    stray_key: Option<usize>,
}

impl Collector {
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
        self.builder.bytes() + self.keys.bytes() + self.times.bytes()
    }

    fn thread(&mut self, name: &str) -> u32 {
        match self.threads.get(name) {
            Some(&number) => number,
            None => *(self.threads.entry(name.to_owned())).or_insert(self.builder.add_thread(name)),
        }
    }

    /// Adds the rows of a chunk that starts on `first_line`.
    pub fn take(&mut self, rows: Rows, first_line: usize) -> Result<(), Flaw> {
        let (offset, file) = (self.len(), self.part().unwrap_or_default().to_owned());
        if offset + rows.operations.len() >= u32::MAX as usize {
            return Err((
                first_line,
                "a history may have 4 billion operations at most".into(),
            ));
        }
        let names = rows.threads.list.iter();
        let threads: Vec<u32> = names
            .map(|name| self.thread(name.as_ref().unwrap_or(&file)))
            .collect();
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
        self.times.append(rows.times, offset);
        for (name, line) in rows.unknown {
            self.ignore(&String::from_utf8_lossy(&name), first_line + line);
        }
        self.stray_key = self
            .stray_key
            .or(rows.stray_key.map(|line| first_line + line));
        Ok(())
    }

    /// Adds an operation of the thread called `name`, or of a thread of its own.
    pub fn push(&mut self, line: usize, name: Option<&str>, operation: Operation<DepqOp>) {
        let thread = match (name, self.part()) {
            (Some(name), _) => self.thread(name),
            (None, Some(file)) => self.builder.add_thread(&format!("{file}:{line}")),
            (None, None) => self.len() as u32,
        };
        self.threadless |= name.is_none() && self.part().is_none();
        self.times.note_number(self.len());
        self.builder.push(line, thread, operation);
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
            Some(_) => self.stated.keys_are_strings |= stated.keys_are_strings,
        }
    }

    /// Adds a warning about the current file.
    pub fn warn(&mut self, warning: &str) {
        let part = self.part().map(|name| format!("in {name}, "));
        (self.builder.remarks.warnings).push(part.unwrap_or_default() + warning);
    }

    /// Ends the current file.
    pub fn end_file(&mut self) {
        let unknown = std::mem::take(&mut self.unknown).into_iter();
        let names: Vec<_> = unknown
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
        if (self.builder.places.parts.last()).is_some_and(|part| part.0 == self.len()) {
            self.warn("there are no operations");
        }
    }

    /// A flaw comes with the name of its file, if there are several.
    pub fn finish(mut self) -> Result<HistoryFile, (Option<String>, Flaw)> {
        if self.len() == 0 {
            return Err((self.part().map(str::to_owned), no_operations()));
        }
        let place = |places: &Places, objection: Objection| {
            (
                places.part(objection.0).map(str::to_owned),
                places.flaw(objection),
            )
        };
        let builder = &mut self.builder;
        let scale = (self.times.resolve(builder)).map_err(|it| place(&builder.places, it))?;
        let names = keys::resolve(self.keys, builder, self.stated.keys_are_strings);
        let names = names.map_err(|it| place(&builder.places, it))?;
        let Builder {
            operations,
            places,
            remarks,
            ..
        } = self.builder;
        let history = places
            .history(operations)
            .map_err(|it| place(&places, it))?;
        let history = AnyHistory::of_queue(history, names.map(Into::into));
        let mut file = HistoryFile::parsed(self.stated.header, (history, places, remarks));
        (file.threadless, file.times) = (self.threadless, scale);
        Ok(file)
    }
}
