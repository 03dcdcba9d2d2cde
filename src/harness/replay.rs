//! Finds saved histories, reads them and checks them, several at a time.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use walkdir::{DirEntry, WalkDir};

use crate::check::{Checker, Finding, Limits, Outcome, Violation, check_any};
use crate::history::{Format, HistoryFile, ModelName};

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
    pub file: HistoryFile,
    pub outcome: Outcome,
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
        let file = self.read(input).map_err(|message| Refusal {
            message,
            bug_on: None,
        })?;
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
                })
            }
            Err(error) => Err(Refusal {
                message: format!("{name}: {error}"),
                bug_on: error.is_bug().then(|| Box::new(file)),
            }),
        }
    }

    fn read(&self, input: &Input) -> Result<HistoryFile, String> {
        let (name, Replay { format, model, .. }) = (input.name(), *self);
        let file = match input {
            Input::File(path) => HistoryFile::open_as(path, format, model),
            Input::Stdin => HistoryFile::read("standard input", io::stdin(), format, model),
            Input::BuiltIn(_, bytes) => HistoryFile::read(&name, *bytes, format, model),
            Input::Unusable(_, why) => return Err(why.clone()),
        };
        file.map_err(|error| error.to_string())
    }
}

impl Replayed {
    pub fn operations(&self) -> usize {
        self.file.operation_count()
    }

    /// The part of a DEPQ violation that fails by itself.
    pub fn core(&self) -> Option<HistoryFile> {
        let Finding::Violation(Violation::Core { positions, .. }) = &self.outcome.finding else {
            return None;
        };
        self.file.core(positions)
    }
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
    let workers = thread::available_parallelism().map_or(1, |cores| items.len().min(cores.get()));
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
