//! Finds saved histories, reads them and checks them, several at a time.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use itertools::Itertools;
use walkdir::{DirEntry, WalkDir};

use crate::check::{Checker, Exhausted, Finding, Limits, Outcome, Violation, check_any};
use crate::history::{Format, Header, History, HistoryFile, ModelName, Origin, Unread};

/// What is known to lie beside histories. Any other file in a folder is read, so that a history
/// with an unusual name is never passed over.
const OTHER_EXTENSIONS: &[&str] = &[
    "csv", "html", "lock", "md", "pdf", "png", "py", "rs", "rst", "sh", "svg", "toml", "tsv",
    "xml", "yaml", "yml",
];
const OTHER_NAMES: &[&str] = &["readme", "license", "licence", "copying", "notice"];

/// As much as a main thread has, so that a file reads the same alone and among others.
const WORKER_STACK: usize = 8 << 20;

/// Where one history comes from.
#[derive(Clone, Debug)]
pub(crate) enum Input {
    File(PathBuf),
    Stdin,
    /// A name and the contents.
    BuiltIn(&'static str, &'static [u8]),
    /// An argument that yields no history, and why.
    Unusable(PathBuf, String),
}

impl Input {
    /// The inputs that command-line arguments name, in order. Folders are searched, `out` aside.
    pub fn gather(arguments: &[PathBuf], out: &Path) -> Vec<Input> {
        let mut inputs = Vec::new();
        for path in arguments {
            if path.as_os_str() == "-" {
                let again = inputs.iter().any(|input| matches!(input, Input::Stdin));
                inputs.push(if again {
                    Input::Unusable(path.clone(), "-: standard input is read only once".into())
                } else {
                    Input::Stdin
                });
            } else if path.is_dir() {
                match files_in(path, out, "histories", may_be_history) {
                    Ok(files) => inputs.extend(files.into_iter().map(Input::File)),
                    Err(why) => inputs.push(Input::Unusable(path.clone(), why)),
                }
            } else {
                inputs.push(Input::File(path.clone()));
            }
        }
        inputs
    }

    fn origin(&self) -> Result<Origin<'_>, &str> {
        match self {
            Input::File(path) => Ok(Origin::File(path)),
            Input::Stdin => Ok(Origin::Stdin),
            Input::BuiltIn(name, bytes) => Ok(Origin::Memory(name, bytes)),
            Input::Unusable(_, why) => Err(why),
        }
    }

    /// The name as it was given.
    pub fn name(&self) -> String {
        match self {
            Input::File(path) | Input::Unusable(path, _) => path.display().to_string(),
            Input::Stdin => "-".to_owned(),
            Input::BuiltIn(name, _) => (*name).to_owned(),
        }
    }
}

pub(crate) fn may_be_history(path: &Path) -> bool {
    let among = |part: Option<&std::ffi::OsStr>, names: &[&str]| {
        part.is_some_and(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
    };
    !among(path.extension(), OTHER_EXTENSIONS) && !among(path.file_stem(), OTHER_NAMES)
}

/// The `wanted` files under `folder` in order of name, without hidden ones and those under `out`.
///
/// Finding none is an error, which calls them `what`.
pub(super) fn files_in(
    folder: &Path,
    out: &Path,
    what: &str,
    wanted: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, String> {
    let out = fs::canonicalize(out).ok();
    let passed_over = |entry: &DirEntry| {
        let is_out = || out.is_some() && fs::canonicalize(entry.path()).ok() == out;
        entry.file_name().as_encoded_bytes().starts_with(b".")
            || entry.file_type().is_dir() && is_out()
    };
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in (walk.into_iter()).filter_entry(|entry| entry.depth() == 0 || !passed_over(entry))
    {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) if entry.file_type().is_file() && wanted(entry.path()) => {
                files.push(entry.into_path());
            }
            Ok(entry) => tracing::info!(file = %entry.path().display(), "skipped"),
            // Reading it fails in its turn, and the other files are still tried.
            Err(error) if error.depth() > 0 && error.path().is_some() => {
                files.extend(error.path().map(Path::to_owned));
            }
            Err(error) => {
                let cause = error
                    .io_error()
                    .map_or(error.to_string(), io::Error::to_string);
                return Err(format!("{}: cannot read it: {cause}", folder.display()));
            }
        }
    }
    if files.is_empty() {
        return Err(format!("{}: there are no {what} in it", folder.display()));
    }
    Ok(files)
}

/// How histories are read and checked. What is `None` is detected.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Replay {
    pub checker: Checker,
    pub format: Option<Format>,
    pub model: Option<ModelName>,
}

/// A history that was read and checked.
pub(crate) struct Replayed {
    pub name: String,
    /// Empty if a limit ran out before it was read.
    pub file: HistoryFile,
    pub outcome: Outcome,
    /// The share of operations called while another was running, if the file was read.
    pub overlap: Option<f64>,
    /// The limits of the check, whose clock runs on while it is reported.
    pub limits: Limits,
}

/// Why an input has no verdict.
pub(crate) struct Refusal {
    /// It begins with the input's name.
    pub message: String,
    /// The history, if the fault is depq-check's own.
    pub bug_on: Option<Box<HistoryFile>>,
}

impl Replay {
    pub fn run(&self, input: &Input, limits: &Limits) -> Result<Replayed, Refusal> {
        let (name, start) = (input.name(), Instant::now());
        let limits = &limits.start();
        let refusal = |message| Refusal {
            message,
            bug_on: None,
        };
        let origin = input.origin().map_err(|why| refusal(why.to_owned()))?;
        let file = match HistoryFile::read_within(origin, self.format, self.model, limits) {
            Ok(file) => file,
            Err(Unread::Refused(error)) => return Err(refusal(error.to_string())),
            Err(Unread::Exhausted(limit)) => return Ok(self.unread(name, limit)),
        };
        let overlap = Some(file.history.overlap().share());
        let reading = start.elapsed();
        tracing::debug!(file = name, ?reading, "read");
        match check_any(&file.history, self.checker, limits) {
            Ok(outcome) => {
                let (verdict, checking) = (outcome.verdict(), start.elapsed() - reading);
                tracing::info!(file = name, %verdict, ?reading, ?checking, "checked");
                Ok(Replayed {
                    name,
                    file,
                    outcome,
                    overlap,
                    limits: *limits,
                })
            }
            Err(error) => Err(Refusal {
                message: format!("{name}: {error}"),
                bug_on: error.is_bug().then(|| Box::new(file)),
            }),
        }
    }

    fn unread(&self, name: String, limit: Exhausted) -> Replayed {
        let nothing = History::new(Vec::new()).expect("no operations break no rule");
        Replayed {
            name,
            file: HistoryFile::new(Header::default(), nothing),
            outcome: Outcome {
                checker: self.checker,
                finding: Finding::Undecided(limit),
            },
            overlap: None,
            limits: Limits::default(),
        }
    }

    /// Replays `inputs` in parallel within `memory` bytes for all of them. `conclude` gets each
    /// result with its number, while its memory still counts, and `take` gets the conclusions in
    /// order. `limits` gives what is left for an input that has spent some of its time.
    ///
    /// Each input gets a share of the memory. One that needs more is replayed again, alone and
    /// with all of it, so that no verdict depends on what else was running.
    pub fn run_all<R: Send>(
        &self,
        inputs: &[Input],
        memory: u64,
        limits: impl Fn(Duration) -> Limits + Sync,
        conclude: impl Fn(usize, Result<Replayed, Refusal>) -> R + Sync,
        mut take: impl FnMut(R),
    ) {
        // The allocator keeps for a thread much of what that has freed. So the workers' shares add
        // up to half of the memory, and only the calling thread ever has the whole.
        let workers = workers(inputs.len()) as u64;
        let turns = RwLock::new(());
        let with_share = |&(number, input): &(usize, &Input)| {
            if workers == 1 || input.origin().is_ok_and(Origin::is_stream) {
                return Err((number, Duration::ZERO));
            }
            let _shared = turns.read().unwrap_or_else(PoisonError::into_inner);
            let share = limits(Duration::ZERO).max_memory(memory / (2 * workers));
            let start = Instant::now();
            match self.run(input, &share) {
                Ok(it) if it.outcome.finding == Finding::Undecided(Exhausted::Memory) => {
                    Err((number, start.elapsed()))
                }
                result => Ok(conclude(number, result)),
            }
        };
        let alone = |(number, spent)| {
            let _alone = turns.write().unwrap_or_else(PoisonError::into_inner);
            conclude(number, self.run(&inputs[number], &limits(spent)))
        };
        let numbered: Vec<_> = inputs.iter().enumerate().collect();
        in_order(&numbered, with_share, |first| {
            take(first.unwrap_or_else(alone))
        });
    }
}

/// Which of `files`, each a name and its threads, look like parts of one history: all of them if
/// no two share a thread, or else those with one thread each, unless that is always the same.
pub(crate) fn parts_of_one_history(files: &[(String, Vec<String>)]) -> Vec<&str> {
    let disjoint = files.iter().flat_map(|(_, threads)| threads).all_unique();
    let parts = files.iter().filter(|(_, threads)| match threads.len() {
        0 => false,
        1 => true,
        _ => disjoint,
    });
    if parts.clone().map(|(_, threads)| threads).all_equal() {
        return Vec::new();
    }
    parts.map(|(name, _)| name.as_str()).collect()
}

impl Replayed {
    pub fn operations(&self) -> usize {
        self.file.history.operations().len()
    }

    /// False if a limit ran out before the end of the file.
    pub fn was_read(&self) -> bool {
        self.overlap.is_some()
    }

    /// The part of a DEPQ violation that fails by itself, unless there is no time left to copy it.
    pub fn core(&self) -> Option<HistoryFile> {
        let Finding::Violation(Violation::Core { positions, .. }) = &self.outcome.finding else {
            return None;
        };
        let in_time = self.limits.allow_pass(positions.len());
        in_time.then(|| self.file.core(positions))?
    }
}

/// How many of so many `items` are worked on at a time.
fn workers(items: usize) -> usize {
    thread::available_parallelism().map_or(1, |cores| items.min(cores.get()))
}

/// Does `work` on each item, on every core, and gives the results to `take` in the items' order.
///
/// The threads are not rayon's: one of those that waited inside a check could pick up another
/// item, and spend the first one's time limit on it.
pub(crate) fn in_order<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
    mut take: impl FnMut(R),
) {
    let workers = workers(items.len());
    let (next, work) = (&AtomicUsize::new(0), &work);
    let mut taken = 0;
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for sender in vec![sender; if workers > 1 { workers } else { 0 }] {
            let worker = move || {
                loop {
                    let number = next.fetch_add(1, Ordering::Relaxed);
                    let Some(item) = items.get(number) else { break };
                    if sender.send((number, work(item))).is_err() {
                        break;
                    }
                }
            };
            let builder = thread::Builder::new().stack_size(WORKER_STACK);
            if let Err(error) = builder.spawn_scoped(scope, worker) {
                tracing::debug!("going on with fewer threads: {error}");
            }
        }
        let mut early = BTreeMap::new();
        for (number, result) in results {
            early.insert(number, result);
            while let Some(result) = early.remove(&taken) {
                take(result);
                taken += 1;
            }
        }
    });
    // With no workers, that is all of them.
    items[taken..].iter().map(work).for_each(take);
}
