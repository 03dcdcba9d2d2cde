//! A saved execution: a header with the `schedule`, and then the history.
//!
//! That of a priority queue is a history file like any other. Another object's operations have no
//! file format, so they are saved in words, under a format name that `replay` does not take.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::engine::{Engine, Event};
use crate::formats::{HistoryFile, write_atomically};
use crate::harness::driver::{Size, Testable};
use crate::harness::error::{Error, refuse};
use crate::harness::explore::example::Example;
use crate::harness::explore::program::{Execution, Row};
use crate::harness::explore::report::ExploreReport;
use crate::harness::explore::settings::Explore;

const VERSION: u64 = 1;
const IN_WORDS: &str = "depq-schedule";

#[derive(Serialize, Deserialize)]
pub(super) struct Schedule {
    version: u64,
    /// The text of a scenario file.
    pub scenario: String,
    /// The seed of a generated scenario that has all its requests, for those that cannot be parsed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub generated_from: Option<u64>,
    #[serde(default, skip_serializing_if = "Size::is_default")]
    pub size: Size,
    /// For a library, the offsets of the instructions whose plain accesses were steps.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub racy: BTreeSet<u64>,
    /// Runs of shared-memory steps, as pairs of a thread and a count.
    pub steps: Vec<(usize, usize)>,
    #[serde(flatten)]
    pub route: Route,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "engine", rename_all = "lowercase")]
pub(super) enum Route {
    /// The thread that ran at each point where there was a choice.
    Shuttle { choices: Vec<usize> },
    /// Loom takes no schedule, but its search is deterministic: run it up to this execution.
    Loom {
        preemptions: Option<usize>,
        execution: u64,
    },
}

/// The first line of a file in words.
#[derive(Serialize, Deserialize)]
struct Heading {
    format: String,
    operations: usize,
    schedule: serde_json::Value,
}

pub(super) fn steps(execution: &Execution, main: usize) -> Vec<(usize, usize)> {
    let events = execution.log.events.iter();
    let accesses = events.filter(|(_, event)| matches!(event, Event::Access(..)));
    let runs = accesses.map(|&(thread, _)| thread).dedup_with_count();
    let runs = [(execution.log.setup_steps, main)].into_iter().chain(runs);
    runs.filter_map(|(count, thread)| (count > 0).then_some((thread, count)))
        .collect()
}

fn rows(file: &HistoryFile) -> Vec<Row> {
    let operations = file.history.operations();
    let row = |position| {
        let span = operations.span(position);
        // A reader numbers threads as it meets them.
        let written = file
            .thread_name(span.thread)
            .and_then(|name| name.parse().ok());
        Row {
            thread: written.unwrap_or(u32::MAX),
            op: operations.action(position),
            call: span.call,
            ret: span.ret,
        }
    };
    (0..operations.len()).map(row).collect()
}

impl Example {
    /// The history, with the schedule in its header. `scenario` is the text of a scenario file.
    pub fn with_schedule<O: Testable + ?Sized>(
        &self,
        by: &Explore<O>,
        scenario: String,
    ) -> HistoryFile {
        let (bound, execution) = self.found_at;
        let schedule = Schedule {
            version: VERSION,
            scenario,
            generated_from: self.generated_from,
            size: self.generated_from.map(|_| by.size).unwrap_or_default(),
            racy: self.execution.log.racy.sites.clone(),
            steps: steps(&self.execution, self.workers()),
            route: match by.engine {
                Engine::Shuttle => Route::Shuttle {
                    choices: self.execution.log.choices.clone(),
                },
                Engine::Loom => Route::Loom {
                    preemptions: bound.0,
                    execution,
                },
            },
        };
        let mut file = self.checked.file.clone();
        file.header.schedule = Some(serde_json::to_value(schedule).expect("it is plain data"));
        file
    }
}

impl<O: Testable + ?Sized> ExploreReport<O> {
    /// Saves the failing execution, or else the last, for [`Explore::replay`] to run again. The
    /// file is written whole or not at all.
    ///
    /// [`Explore::replay`]: crate::harness::Explore::replay
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let Some(example) = &self.example else {
            refuse!(
                "{}: no execution ran, so there is none to save",
                path.display()
            );
        };
        let file = example.with_schedule(&self.explore, format!("{}\n", example.scenario));
        let saved = if self.explore.subject.driver().has_own_model() {
            file.save(path)
        } else {
            save_in_words(file, path)
        };
        saved.map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))
    }
}

fn save_in_words(file: HistoryFile, path: &Path) -> io::Result<()> {
    let rows = rows(&file);
    let heading = Heading {
        format: IN_WORDS.to_owned(),
        operations: rows.len(),
        schedule: file.header.schedule.unwrap_or_default(),
    };
    write_atomically(path, &|out| {
        writeln!(out, "{}", serde_json::to_string(&heading)?)?;
        (rows.iter()).try_for_each(|row| writeln!(out, "{}", serde_json::to_string(row)?))
    })
}

/// The schedule and the rows of a file in words, or `None` if it is not one.
fn open_in_words(name: &str, path: &Path) -> Result<Option<(serde_json::Value, Vec<Row>)>, Error> {
    /// Far more than any scenario that a search could finish.
    const MAX_BYTES: u64 = 64 << 20;
    // Anything else may be readable only once.
    let Some(Ok(file)) = path.is_file().then(|| std::fs::File::open(path)) else {
        return Ok(None);
    };
    let mut lines = BufReader::new(file.take(MAX_BYTES)).lines();
    let first = lines.next().and_then(Result::ok).unwrap_or_default();
    let heading = serde_json::from_str(first.trim_start_matches('\u{feff}')).ok();
    let Some(heading) = heading.filter(|it: &Heading| it.format == IN_WORDS) else {
        return Ok(None);
    };
    let written = (2..)
        .zip(lines)
        .filter(|(_, text)| !text.as_ref().is_ok_and(|it| it.trim().is_empty()));
    let row = |(line, text): (usize, io::Result<String>)| {
        let row = text.and_then(|text| Ok(serde_json::from_str(&text)?));
        row.map_err(|error| {
            Error::new(format!(
                "{name}: line {line}: the operation is damaged: {error}"
            ))
        })
    };
    let rows: Vec<Row> = written.map(row).try_collect()?;
    if rows.len() != heading.operations {
        refuse!(
            "{name}: line 1: the header states {} operations, but there are {}",
            heading.operations,
            rows.len()
        );
    }
    Ok(Some((heading.schedule, rows)))
}

pub(crate) struct SavedExecution {
    pub name: String,
    pub(super) schedule: Schedule,
    pub(super) rows: Vec<Row>,
}

impl SavedExecution {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let (value, rows) = match open_in_words(&name, path)? {
            Some(saved) => saved,
            None => {
                let mut file =
                    HistoryFile::open(path).map_err(|error| Error::new(error.to_string()))?;
                let Some(value) = file.header.schedule.take() else {
                    refuse!(
                        "{name}: line 1: no `schedule` in the header; only a history that `explore` saved has one"
                    );
                };
                (value, rows(&file))
            }
        };
        if let Some(newer) = value["version"].as_u64()
            && newer > VERSION
        {
            refuse!(
                "{name}: line 1: schedule version {newer} is newer than this depq-check reads; upgrade it"
            );
        }
        match serde_json::from_value(value) {
            Ok(schedule) => Ok(SavedExecution {
                name,
                schedule,
                rows,
            }),
            Err(error) => refuse!("{name}: line 1: the `schedule` is damaged: {error}"),
        }
    }

    /// The text of a scenario file.
    pub fn scenario(&self) -> &str {
        &self.schedule.scenario
    }

    pub fn engine(&self) -> Engine {
        match self.schedule.route {
            Route::Shuttle { .. } => Engine::Shuttle,
            Route::Loom { .. } => Engine::Loom,
        }
    }
}
