//! A history together with what its file says about it.

use super::values::edn_value;
use super::values::times::TimeScale;
use crate::check::read_meter::ReadMeter;
use crate::history::assumption::{Assumed, Assumption, Doubt};
use crate::history::builder::{LineError, Places, Remarks};
use crate::history::{History, Verdict};
use crate::models::container::Op;
use crate::models::jepsen::{Call, Events};
use crate::models::{AnyHistory, BuiltInModel, Parsed};

/// The optional facts in a history file's first line.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The verdict that `gate` requires.
    pub expect: Option<Verdict>,
    /// The queue that was recorded.
    pub subject: Option<String>,
    /// The seed of the run.
    pub seed: Option<u64>,
    /// The interleaving that produced the history, as `explore` wrote it.
    pub(crate) schedule: Option<serde_json::Value>,
    /// Whether the history ends with a drain that is sure to find every key of a relaxed queue.
    pub(crate) drained: bool,
}

/// What the user says of a history. What is `None` is detected, or has its default.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading<'a> {
    pub model: Option<BuiltInModel>,
    /// What a register holds at the start, in EDN or JSON.
    pub initial: Option<&'a str>,
    pub assumed: Assumed,
}

/// How a file was read, as far as its history does not show that.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ReadAs {
    /// Of each part, without repeats.
    pub formats: Vec<&'static str>,
    pub model: &'static str,
    pub assumed: Assumed,
    pub ignored: Vec<String>,
}

/// A history as read from a file, or as it would be written to one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HistoryFile {
    /// What the header says.
    pub header: Header,
    /// The operations, in the file's order.
    pub history: AnyHistory,
    /// What was odd about the file, but did not stop it from being read.
    pub warnings: Vec<String>,
    /// Empty unless the file was read.
    pub(super) places: Places,
    /// Whether the format has no threads, so that each operation was given its own.
    pub(super) threadless: bool,
    /// Whether the times are a clock's, and not just the order of the file's entries.
    pub(crate) timed: bool,
    pub(super) times: TimeScale,
    pub(crate) read_as: ReadAs,
    pub(crate) doubts: Vec<Doubt>,
    /// What about the file might explain a violation.
    pub(crate) hint: Option<String>,
}

impl HistoryFile {
    /// A file that is yet to be written.
    pub fn new(header: Header, history: History<Op>) -> Self {
        Self::unwritten(header, AnyHistory::Depq(history))
    }

    /// As [`new`](Self::new), for any model.
    pub(crate) fn unwritten(header: Header, history: AnyHistory) -> Self {
        let parsed = (history, Places::default(), Remarks::default());
        HistoryFile {
            header,
            ..Self::parsed(BuiltInModel::DEPQ, parsed)
        }
    }

    pub(super) fn of_events(
        mut events: Events,
        reading: Reading<'_>,
        meter: &ReadMeter,
    ) -> Result<Self, LineError> {
        let model = (reading.model).unwrap_or_else(|| BuiltInModel::detect(&events));
        if let Some(initial) = reading.initial {
            let line = events.calls.first().map_or(1, |call| call.invocation.line);
            if !model.has_initial {
                return Err((line, model.takes_no_initial()));
            }
            let initial = edn_value::given(initial, &mut events.values);
            events.initial = Some(initial.map_err(|cause| (line, format!("--initial: {cause}")))?);
        }
        if model.container().is_some() {
            let is_bulk = |call: &&Call| model.has_other(events.function(call));
            let bulk: Vec<_> = (events.calls.iter().filter(is_bulk))
                .filter_map(|call| call.ok?.value)
                .collect();
            for value in bulk {
                let elements = edn_value::collection(value, &mut events.values);
                events.collections.extend(elements.map(|it| (value, it)));
            }
        }
        let mut remarks = Remarks::default();
        events.assumed = reading.assumed;
        events.settle_failures(&mut remarks)?;
        let mut file = Self::parsed(model, (model.from_jepsen)(events, meter)?);
        file.timed = false;
        file.add(remarks);
        // Real runs can consist of nemesis entries alone. They pass, with a warning.
        if file.history.operations().len() == 0 {
            let warning = "no operations took effect, so this verdict says nothing";
            file.warnings.push(warning.to_owned());
        }
        Ok(file)
    }

    pub(super) fn parsed(model: BuiltInModel, (history, places, remarks): Parsed) -> Self {
        let mut file = HistoryFile {
            header: Header::default(),
            history,
            warnings: Vec::new(),
            places,
            threadless: false,
            timed: true,
            times: TimeScale::default(),
            read_as: ReadAs {
                model: model.name(),
                ..ReadAs::default()
            },
            doubts: Vec::new(),
            hint: None,
        };
        file.add(remarks);
        file
    }

    pub(super) fn add(&mut self, remarks: Remarks) {
        self.warnings.extend(remarks.warnings);
        self.doubts.extend(remarks.doubts);
        self.read_as.assumed = self.read_as.assumed.and(remarks.assumed);
        self.read_as.ignored.extend(remarks.ignored);
    }

    /// Completes the record of how it was read, and drops the doubts that the user has settled.
    pub(super) fn conclude(mut self, formats: Vec<&'static str>, given: Assumed) -> Self {
        self.doubts.retain(|it| given.answer(it.taken).is_none());
        let strong = self.doubts.iter().filter(|it| it.is_strong);
        let read_as = &mut self.read_as;
        read_as.assumed = strong.fold(read_as.assumed.and(given), |all, it| all.with(it.taken));
        self.header.drained |= read_as.assumed.has(Assumption::Drained);
        read_as.formats = formats;
        read_as.ignored.sort();
        read_as.ignored.dedup();
        self
    }

    /// The line, from 1, on which the operation at `position` stands.
    pub fn line(&self, position: usize) -> usize {
        let line = self.places.lines.get(position);
        line.map_or(position + 2, |&line| line as usize)
    }

    /// The file in which that operation stands, if the history was merged from several.
    #[cfg(feature = "harness")]
    pub(crate) fn part(&self, position: usize) -> Option<&str> {
        self.places.part(position)
    }

    /// A time of the history in the file's own unit.
    #[cfg(feature = "harness")]
    pub(crate) fn time(&self, time: i64) -> String {
        self.times.written(time)
    }

    /// What the file calls a thread, or `None` where the format has no threads.
    pub fn thread_name(&self, thread: u32) -> Option<String> {
        let name = self.places.thread_names.get(thread as usize).cloned();
        (!self.threadless).then(|| name.unwrap_or_else(|| thread.to_string()))
    }

    /// A new file of a violation's core, given as ascending positions.
    #[cfg(feature = "cli")]
    pub(crate) fn core(&self, positions: &[usize]) -> Option<Self> {
        let queue = self.history.container()?;
        let header = Header {
            expect: Some(Verdict::Violation),
            schedule: None,
            ..self.header.clone()
        };
        let operations = positions.iter().map(|&i| queue.history.operations()[i]);
        let history = History::new(operations.collect()).ok()?;
        let history = AnyHistory::of_container(queue.container, history, queue.names.cloned());
        let mut core = Self::unwritten(header, history);
        core.places.thread_names = self.places.thread_names.clone();
        core.times = self.times.clone();
        Some(core)
    }
}
