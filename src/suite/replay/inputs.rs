//! Where histories come from: files, folders and standard input.

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use walkdir::{DirEntry, WalkDir};

use crate::check::{Checker, Limits};
use crate::formats::{Format, HistoryFile, Origin, Unread};
use crate::harness::checked::Checked;
use crate::models::BuiltInModel;

/// What is known to lie beside histories. Any other file in a folder is read, so that a history
/// with an unusual name is never passed over.
const OTHER_EXTENSIONS: &[&str] = &[
    "csv", "html", "lock", "md", "pdf", "png", "py", "rs", "rst", "sh", "svg", "toml", "tsv",
    "xml", "yaml", "yml",
];
const OTHER_NAMES: &[&str] = &["readme", "license", "licence", "copying", "notice"];

/// The most characters of an input's name that go into the name of its evidence.
const STEM_LENGTH: usize = 50;

/// How histories are read and checked. What is `None` is detected.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReadOptions {
    pub checker: Checker,
    pub format: Option<Format>,
    pub model: Option<BuiltInModel>,
}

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

    pub(super) fn origin(&self) -> Result<Origin<'_>, &str> {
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

    /// What its evidence is named after. A core's own core gets the same name.
    pub fn stem(&self) -> String {
        if matches!(self, Input::Stdin) {
            return "stdin".to_owned();
        }
        let name = unpacked_name(self.name().as_ref());
        let stem = name.file_stem().unwrap_or_default().to_string_lossy();
        let stem = stem.strip_suffix(".core").unwrap_or(&stem);
        stem.chars().take(STEM_LENGTH).collect()
    }

    /// Reads the history and checks it. An error begins with the input's name.
    pub fn check(&self, options: ReadOptions, limits: &Limits) -> Result<Checked, String> {
        let (name, start, limits) = (self.name(), Instant::now(), &limits.start());
        let (origin, checker) = (self.origin()?, options.checker);
        let file = match HistoryFile::read_within(origin, options.format, options.model, limits) {
            Ok(file) => file,
            Err(Unread::Refused(error)) => return Err(error.to_string()),
            Err(Unread::Exhausted(limit)) => return Ok(Checked::unread(&name, checker, limit)),
        };
        let overlap = Some(file.history.overlap().share());
        let reading = start.elapsed();
        tracing::debug!(file = name, ?reading, "read");
        let checked = Checked::new(&name, file).check(checker, limits);
        let checked = checked.map_err(|error| format!("{name}: {error}"))?;
        let (verdict, checking) = (checked.verdict(), start.elapsed() - reading);
        tracing::info!(file = name, %verdict, ?reading, ?checking, "checked");
        Ok(Checked { overlap, ..checked })
    }
}

fn unpacked_name(path: &Path) -> PathBuf {
    match path.extension() {
        Some(last) if last == "gz" || last == "zst" => path.with_extension(""),
        _ => path.to_owned(),
    }
}

pub(crate) fn may_be_history(path: &Path) -> bool {
    let path = unpacked_name(path);
    let among = |part: Option<&std::ffi::OsStr>, names: &[&str]| {
        part.is_some_and(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
    };
    !among(path.extension(), OTHER_EXTENSIONS) && !among(path.file_stem(), OTHER_NAMES)
}

/// The `wanted` files under `folder` in order of name, without hidden ones and those under `out`.
///
/// Finding none is an error, which calls them `what`.
pub(crate) fn files_in(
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
